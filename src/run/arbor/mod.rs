//! Runs a simulation on Arbor: it writes a bundle to a scratch folder, starts the driver, and takes its results.

mod child;

use std::path::{Path, PathBuf};
use std::process::Command;

use super::results::Output;
use super::{
    Error, OnProgress, Options, Outcome, cache_folder, digest, python, scratch_folder, unwritable_cache, write,
};
use crate::codegen::File;
use crate::model::Simulation;
use crate::target::arbor::bundle::{self, Backend};
use crate::target::arbor::nmodl;
use crate::target::arbor::plan::Plan;

const START: (&str, &str) = ("start.py", include_str!("start.py"));

pub fn check_backend(plan: &Plan, backend: Backend) -> Result<(), Error> {
    match plan.kernels.iter().find_map(nmodl::obstacle).filter(|_| backend == Backend::Nmodl) {
        Some(reason) => Err(Error::Setup(format!("{reason}. Use the native back end, or another method"))),
        None => Ok(()),
    }
}

pub fn simulate(
    plan: &Plan,
    simulation: &Simulation,
    options: &Options,
    outputs: &mut [&mut dyn Output],
    on_progress: OnProgress,
) -> Result<Outcome, Error> {
    let (cache, is_nmodl) = (cache_folder()?, options.backend == Backend::Nmodl);
    let extras = [(options.plot.is_some(), python::MATPLOTLIB), (is_nmodl, python::CMAKE)];
    let extras: Vec<_> = extras.into_iter().filter_map(|(is_needed, package)| is_needed.then_some(package)).collect();
    let mut command = Command::new(python::find(&options.python, &extras, &cache)?);
    let scratch = scratch_folder()?;
    prepare(plan, simulation, options, scratch.path())?;
    let choices = serde_json::json!({
        "backend": if is_nmodl { "nmodl" } else { "native" },
        "gpu": options.gpu,
        "threads": options.threads,
        "timing": tracing::enabled!(tracing::Level::INFO),
        "outlives_faults": options.outlives_faults,
    });
    command.arg(driver(&cache)?.join(START.0)).arg(scratch.path()).arg(choices.to_string());
    child::run(command, options.is_quiet, outputs, on_progress)
}

/// Writes what the driver needs to run a simulation.
pub fn prepare(plan: &Plan, simulation: &Simulation, options: &Options, folder: &Path) -> Result<(), Error> {
    let mut files = bundle::least_files(plan, simulation, options.backend);
    files.push(bundle::settings_as_json(simulation, &cache_folder()?.join("kernels")));
    write::write_scratch(folder, &files)
}

/// A folder in the cache that has the driver. There, Python translates it only once.
fn driver(cache: &Path) -> Result<PathBuf, Error> {
    let files = bundle::DRIVER.iter().chain([&START]);
    let folder = cache.join("drivers").join(digest(files.clone().flat_map(|(path, text)| [path, text])));
    let is_whole =
        |(path, text): &&(&str, &str)| std::fs::read_to_string(folder.join(path)).is_ok_and(|own| own == *text);
    let missing = Vec::from_iter(files.filter(|file| !is_whole(file)).map(|(path, text)| File::new(path, *text)));
    match write::write_files(&folder, &missing) {
        Err(Error::File { reason, .. }) => Err(unwritable_cache(cache, reason)),
        other => other.map(|()| folder),
    }
}
