//! A folder that runs on Arbor without nmlcc. `docs/bundles.md` describes its format.

mod clock;
mod description;
mod digests;
mod grouping;
mod morphology;
mod placements;
mod settings;
mod tables;

use std::path::Path;

use self::placements::Placements;
pub use self::settings::{json as settings_as_json, script_name};
use super::plan::Plan;
use super::{acc, native, nmodl};
use crate::codegen::File;
use crate::model::{Cell, Simulation};

/// Raised whenever the files of a bundle change their meaning. A bundle carries its own driver, so old ones still run.
pub const FORMAT_VERSION: u32 = 2;

macro_rules! embed {
    ($source:literal as $folder:literal: $($name:literal),*) => {
        &[$((concat!($folder, $name), include_str!(concat!($source, $name)))),*]
    };
}

pub const DRIVER: &[(&str, &str)] = embed!("../../../../python/nmlcc/driver/" as "nmlcc_driver/":
    "__init__.py", "added_probes.py", "catalogue.py", "clock.py", "cluster.py", "command.py", "compiler.py", "engine.py",
    "faults.py", "field.py", "format_1.py", "model.py", "output.py", "packing.py", "plot.py", "recipe.py", "report.py",
    "requirements.py", "scaling.py", "simulation.py", "stream.py", "template.py", "timing.py", "wiring.py"
);
const STANDALONE: &[(&str, &str)] = embed!("standalone/" as "standalone/":
    "clock.hpp", "command.hpp", "model.hpp", "output.hpp", "recipe.hpp", "simulation.hpp", "uniform.hpp"
);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Backend {
    #[default]
    Native,
    Nmodl,
}

#[derive(Clone, Copy)]
pub struct Options {
    /// The one that the scripts use.
    pub backend: Backend,
    /// Add a C++ program, which uses native kernels.
    pub standalone: bool,
    /// Their results may leave the folder of a run through a link.
    pub write_anywhere: bool,
}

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
        files.extend(cell.as_cable().map(|cable| {
            File::streamed(format!("mrf/{}.nml", cell.name), |out| {
                morphology::write(out, &cell.name, &cable.morphology)
            })
        }));
    }
    files.extend((0..plan.model.cells.len()).flat_map(|cell| acc::whole_cell(plan, cell, acc::Home::Bundle)));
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

/// Only what the driver reads for one simulation, which is less than a user may want to see.
pub fn least_files<'a>(plan: &'a Plan, simulation: &'a Simulation, backend: Backend) -> Vec<File<'a>> {
    let cells = plan.model.cells.iter().flat_map(|cell| cell_files(plan, cell, || tables::tree(cell)));
    mechanism_files(plan, backend).into_iter().chain(cells).chain(simulation_files(plan, simulation)).collect()
}

fn mechanism_files(plan: &Plan, backend: Backend) -> Vec<File<'_>> {
    if backend == Backend::Nmodl {
        return nmodl::files(plan).into_iter().map(|file| file.within("cat")).collect();
    }
    let headers = native::HEADERS.into_iter().map(|(name, text)| File::new(name, text));
    headers.chain(plan.kernels.iter().map(native::file)).map(|file| file.within("native")).collect()
}

fn cell_files<'a>(plan: &Plan, cell: &Cell, tree: impl FnOnce() -> File<'a>) -> Vec<File<'a>> {
    let (name, Some([decor, labels])) = (&cell.name, acc::decor_and_labels(plan, cell)) else { return Vec::new() };
    vec![File::new(format!("acc/{name}.acc"), decor), tree(), File::new(format!("mrf/{name}.labels.acc"), labels)]
}

fn simulation_files<'a>(plan: &'a Plan, simulation: &'a Simulation) -> Vec<File<'a>> {
    let placements = Placements::new(plan, simulation);
    let description = File::new("model.json", description::json(plan, simulation, &placements));
    let clamps = if settings::has_table_of_clamps(simulation) { &simulation.network.clamps } else { &[][..] };
    let folder = Path::new("net").join(&simulation.name);
    [description].into_iter().chain(tables::files(placements, clamps)).map(|file| file.within(&folder)).collect()
}
