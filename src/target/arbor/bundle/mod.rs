//! A folder that runs on Arbor without nmlcc. `docs/bundles.md` describes its format.

mod clock;
mod description;
mod digests;
mod grouping;
mod morphology;
mod options;
mod placements;
mod settings;
mod tables;

use std::path::Path;

pub use self::description::FORMAT_VERSION;
pub use self::options::{Backend, Options};
pub use self::placements::Placements;
pub use self::settings::{has_table_of_clamps, json as settings_as_json, script_name};
use super::plan::Plan;
use super::{acc, native, nmodl};
use crate::codegen::File;
use crate::model::{Cell, Simulation};

/// Embeds files of the folder `$source`, as pairs of their path in the bundle's `$folder` and their text.
macro_rules! embed {
    ($source:literal as $folder:literal: $($name:literal),*) => {
        &[$((concat!($folder, $name), include_str!(concat!($source, $name)))),*]
    };
}

/// The path in a bundle and the text of each file of the Python driver.
pub const DRIVER: &[(&str, &str)] = embed!("../../../../python/nmlcc/driver/" as "nmlcc_driver/":
    "__init__.py", "added_probes.py", "catalogue.py", "clock.py", "cluster.py", "command.py", "compiler.py", "engine.py",
    "faults.py", "field.py", "flags.txt", "format_1.py", "gathering.py", "model.py", "output.py", "packing.py",
    "plot.py", "recipe.py", "report.py", "requirements.py", "scaling.py", "simulation.py", "stream.py", "template.py",
    "timing.py", "wiring.py", "writer.py"
);
/// The further files of the driver that a live simulation needs. No bundle has them.
pub const LIVE_DRIVER: &[(&str, &str)] = embed!("../../../../python/nmlcc/driver/live/" as "nmlcc_driver/live/":
    "__init__.py", "abi.py", "events.py", "memory.py", "run.py", "server.py", "snapshot.py", "states.py", "timeline.py",
    "volumes.py"
);
/// The path in a bundle and the text of each header of the C++ driver.
const STANDALONE: &[(&str, &str)] = embed!("standalone/" as "standalone/":
    "clock.hpp", "command.hpp", "model.hpp", "output.hpp", "recipe.hpp", "simulation.hpp", "uniform.hpp"
);

/// Returns all the files of a bundle, with paths relative to its folder.
pub fn files(plan: &Plan, options: Options) -> Vec<File<'_>> {
    let Options { backend, standalone, .. } = options;
    let mut files: Vec<_> = DRIVER.iter().map(|(path, text)| File::new(path, *text)).collect();
    files.extend(mechanism_files(plan, Backend::Nmodl));
    if backend == Backend::Native || standalone {
        files.extend(mechanism_files(plan, Backend::Native));
        files.push(digests::of_mechanisms(&files));
    }
    for cell in &plan.model.cells {
        let tree = || File::new(format!("mrf/{}.tree.acc", cell.name), acc::morphology(cell));
        files.extend(cell_files(plan, cell, tree));
        if let Some(cable) = cell.as_cable() {
            let path = format!("mrf/{}.nml", cell.name);
            files.push(File::streamed(path, |out| morphology::write(out, &cell.name, &cable.morphology)));
        }
    }
    files.extend(plan.model.cells.indices().flat_map(|cell| acc::whole_cell(plan, cell, acc::Home::Bundle)));
    for simulation in &plan.model.simulations {
        files.push(settings::python(simulation, options));
        files.extend(simulation_files(plan, simulation));
    }
    if standalone {
        files.extend(STANDALONE.iter().map(|(path, text)| File::new(path, *text)));
        files.push(File::new("CMakeLists.txt", include_str!("standalone/CMakeLists.txt")));
        files.push(settings::cpp(&plan.model.simulations, options));
    }
    files
}

/// Returns only the files that the driver reads to run one simulation, with nothing that is there for a user to see.
pub fn files_for_run<'a>(plan: &'a Plan, simulation: &'a Simulation, backend: Backend) -> Vec<File<'a>> {
    let cells = plan.model.cells.iter().flat_map(|cell| cell_files(plan, cell, || tables::tree(cell)));
    mechanism_files(plan, backend).into_iter().chain(cells).chain(simulation_files(plan, simulation)).collect()
}

/// Returns the sources of all kernels for one back end, in the folder `cat` or `native`.
fn mechanism_files(plan: &Plan, backend: Backend) -> Vec<File<'_>> {
    if backend == Backend::Nmodl {
        return nmodl::files(plan).into_iter().map(|file| file.within("cat")).collect();
    }
    let headers = native::HEADERS.into_iter().map(|(name, text)| File::new(name, text));
    headers.chain(plan.kernels.iter().map(native::file)).map(|file| file.within("native")).collect()
}

/// Returns a cell's decor, the file that `tree` makes, and its labels. A spike source has no files.
fn cell_files<'a>(plan: &Plan, cell: &Cell, tree: impl FnOnce() -> File<'a>) -> Vec<File<'a>> {
    let Some([decor, labels]) = acc::decor_and_labels(plan, cell) else { return Vec::new() };
    let name = &cell.name;
    vec![File::new(format!("acc/{name}.acc"), decor), tree(), File::new(format!("mrf/{name}.labels.acc"), labels)]
}

/// Returns a simulation's `model.json` and its tables, in its folder under `net`.
fn simulation_files<'a>(plan: &'a Plan, simulation: &'a Simulation) -> Vec<File<'a>> {
    let placements = Placements::new(plan, simulation);
    let description = File::new("model.json", description::json(plan, simulation, &placements));
    let clamps =
        if settings::has_table_of_clamps(simulation) { simulation.network.clamps.as_raw_slice() } else { &[][..] };
    let folder = Path::new("net").join(&simulation.name);
    [description].into_iter().chain(tables::files(placements, clamps)).map(|file| file.within(&folder)).collect()
}
