//! A folder that runs on Arbor without nmlcc. `docs/bundles.md` describes its format.

mod clock;
mod description;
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
use crate::model::Simulation;

/// Raised whenever the files of a bundle change their meaning. A bundle carries its own driver, so old ones still run.
pub const FORMAT_VERSION: u32 = 2;

macro_rules! embed {
    ($source:literal as $folder:literal: $($name:literal),*) => {
        &[$((concat!($folder, $name), include_str!(concat!($source, $name)))),*]
    };
}

const DRIVER: &[(&str, &str)] = embed!("../../../../python/nmlcc/driver/" as "nmlcc_driver/":
    "__init__.py", "catalogue.py", "clock.py", "cluster.py", "command.py", "engine.py", "faults.py", "format_1.py",
    "model.py", "output.py", "packing.py", "plot.py", "recipe.py", "report.py", "simulation.py", "template.py", "timing.py",
    "wiring.py"
);
const STANDALONE: &[(&str, &str)] = embed!("standalone/" as "standalone/":
    "clock.hpp", "command.hpp", "model.hpp", "output.hpp", "recipe.hpp", "simulation.hpp", "uniform.hpp"
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Native,
    Nmodl,
}

#[derive(Clone, Copy)]
pub struct Options {
    /// The one that the scripts use.
    pub backend: Backend,
    /// Add a C++ program, which uses native kernels.
    pub standalone: bool,
}

pub fn files(plan: &Plan, Options { backend, standalone }: Options) -> Vec<File<'_>> {
    let mut files: Vec<_> = DRIVER.iter().map(|(path, text)| File::new(path, *text)).collect();
    files.extend(nmodl::files(plan).map(|file| file.within("cat")));
    if backend == Backend::Native || standalone {
        files.extend(native::HEADERS.map(|(name, text)| File::new(name, text).within("native")));
        files.extend(plan.kernels.iter().map(|kernel| native::file(kernel).within("native")));
    }
    for cell in &plan.model.cells {
        let name = &cell.name;
        let paths = [format!("acc/{name}.acc"), format!("mrf/{name}.tree.acc"), format!("mrf/{name}.labels.acc")];
        files.extend(acc::parts(plan, cell).into_iter().flatten().zip(paths).map(|(text, path)| File::new(path, text)));
        files.extend(cell.as_cable().map(|cable| {
            File::streamed(format!("mrf/{name}.nml"), |out| morphology::write(out, name, &cable.morphology))
        }));
    }
    for simulation in &plan.model.simulations {
        files.extend(simulation_files(plan, simulation, backend));
    }
    if standalone {
        files.extend(STANDALONE.iter().map(|(path, text)| File::new(path, *text)));
        files.push(File::new("CMakeLists.txt", include_str!("standalone/CMakeLists.txt")));
        files.push(settings::cpp(&plan.model.simulations));
    }
    files
}

fn simulation_files<'a>(plan: &'a Plan, simulation: &'a Simulation, backend: Backend) -> Vec<File<'a>> {
    let placements = Placements::new(plan, simulation);
    let description = File::new("model.json", description::json(plan, simulation, &placements));
    let clamps = if settings::has_table_of_clamps(simulation) { &simulation.network.clamps } else { &[][..] };
    let folder = Path::new("net").join(&simulation.name);
    let data = [description].into_iter().chain(tables::files(placements, clamps)).map(|file| file.within(&folder));
    [settings::python(simulation, backend)].into_iter().chain(data).collect()
}
