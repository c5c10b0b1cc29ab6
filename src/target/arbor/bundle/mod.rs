//! A folder that runs on Arbor without nmlcc. `docs/bundles.md` describes its format.

mod description;
mod morphology;
mod npy;
mod settings;
mod tables;

use std::collections::BTreeSet;
use std::path::Path;

pub use self::settings::{json as settings_as_json, script_name};
use self::tables::Tables;
use super::{acc, native, nmodl};
use crate::codegen::File;
use crate::model::Simulation;
use crate::passes::Program;

/// Raised whenever the files of a bundle change their meaning. A bundle carries its own driver, so old ones still run.
pub const FORMAT_VERSION: u32 = 1;

macro_rules! embed {
    ($source:literal as $folder:literal: $($name:literal),*) => {
        &[$((concat!($folder, $name), include_str!(concat!($source, $name)))),*]
    };
}

const DRIVER: &[(&str, &str)] = embed!("../../../../python/nmlcc/driver/" as "nmlcc_driver/":
    "__init__.py", "body.py", "catalogue.py", "clock.py", "cluster.py", "command.py", "engine.py", "faults.py", "model.py",
    "output.py", "packing.py", "plot.py", "recipe.py", "report.py", "simulation.py", "timing.py", "wiring.py"
);
const STANDALONE: &[(&str, &str)] = embed!("standalone/" as "standalone/":
    "clock.hpp", "command.hpp", "json.hpp", "model.hpp", "output.hpp", "recipe.hpp", "simulation.hpp",
    "uniform.hpp"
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

pub fn files(program: &Program, Options { backend, standalone }: Options) -> Vec<File> {
    let mut files: Vec<_> = DRIVER.iter().map(|(path, text)| File::new(path, *text)).collect();
    let within = |folder: &str, file: File| File { path: Path::new(folder).join(file.path), ..file };
    files.extend(program.kernels.iter().filter_map(nmodl::file).map(|file| within("cat", file)));
    if backend == Backend::Native || standalone {
        files.extend(native::HEADERS.map(|(name, text)| within("native", File::new(name, text))));
        files.extend(program.kernels.iter().map(|kernel| within("native", native::file(kernel))));
    }
    for cell in &program.model.cells {
        let name = &cell.name;
        let paths = [format!("acc/{name}.acc"), format!("mrf/{name}.tree.acc"), format!("mrf/{name}.labels.acc")];
        files.extend(
            acc::parts(program, cell).into_iter().flatten().zip(paths).map(|(text, path)| File::new(path, text)),
        );
        files.extend(
            cell.as_cable()
                .map(|cable| File::new(format!("mrf/{name}.nml"), morphology::neuroml(name, &cable.morphology))),
        );
    }
    for simulation in &program.model.simulations {
        files.extend(simulation_files(program, simulation, backend));
    }
    if standalone {
        files.extend(STANDALONE.iter().map(|(path, text)| File::new(path, *text)));
        files.push(File::new("CMakeLists.txt", include_str!("standalone/CMakeLists.txt")));
        files.push(settings::cpp(&program.model.simulations));
    }
    files
}

fn simulation_files(program: &Program, simulation: &Simulation, backend: Backend) -> Vec<File> {
    let recorded: BTreeSet<_> = description::recorded_instances(simulation).collect();
    let tables = Tables::new(program, &simulation.network, &recorded);
    let folder = Path::new("net").join(&simulation.name);
    let mut files = vec![
        settings::python(simulation, backend),
        File::new(folder.join("model.json"), description::json(program, simulation, &tables)),
    ];
    let clamps = if settings::has_table_of_clamps(simulation) { &simulation.network.clamps } else { &[][..] };
    files.extend(tables.encode(clamps).map(|(name, bytes)| File::new(folder.join(format!("{name}.npy")), bytes)));
    files
}
