//! Writes a bundle for one run, and starts the driver on it.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::driver::{Driver, Remarks};
use super::idle::Circumstances;
use super::messages::Request;
use crate::codegen::File;
use crate::model::Simulation;
use crate::run::{Error, Options, cache_folder, digest, python, scratch_folder, unwritable_cache, write};
use crate::target::arbor::bundle::{self, Backend};
use crate::target::arbor::plan::Plan;
use crate::target::arbor::{live, nmodl};

const START: (&str, &str) = ("start.py", include_str!("start.py"));

/// How the driver runs a simulation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// From its start to its end.
    Whole,
    /// As the driver is asked to.
    Live,
}

/// Fails if the back end cannot run one of the plan's kernels.
pub fn check_backend(plan: &Plan, backend: Backend) -> Result<(), Error> {
    if backend == Backend::Nmodl
        && let Some(reason) = plan.kernels.iter().find_map(nmodl::obstacle)
    {
        return Err(Error::Setup(format!("{reason}. Use the native back end, or another method")));
    }
    Ok(())
}

/// A driver that is at work on a simulation.
pub struct Launched {
    pub driver: Driver,
    pub circumstances: Circumstances,
    /// The driver reads this folder for as long as the simulation lasts.
    pub bundle: TempDir,
}

/// Gives a simulation of a plan to the idle driver if that will do, and else starts a driver on it.
pub fn launch(plan: &Plan, simulation: &Simulation, options: &Options, mode: Mode) -> Result<Launched, Error> {
    let mut packages = Vec::new();
    if options.plot.is_some() {
        packages.push(python::MATPLOTLIB);
    }
    if options.backend == Backend::Nmodl {
        packages.push(python::CMAKE);
    }
    let remarks = if options.is_quiet || mode == Mode::Live { Remarks::ToLog } else { Remarks::ToTerminal };
    let circumstances = Circumstances::at_present(&options.python, packages.clone(), remarks);
    let idle_driver = options.idle_driver.as_ref().filter(|_| mode == Mode::Whole);

    let bundle = scratch_folder()?;
    prepare(plan, simulation, options, bundle.path())?;
    if mode == Mode::Live {
        write::write_scratch(bundle.path(), &[live::roles(plan, options.backend)])?;
    }
    let mut choices = serde_json::json!({
        "backend": if options.backend == Backend::Nmodl { "nmodl" } else { "native" },
        "gpu": options.gpu,
        "threads": options.threads,
        "timing": tracing::enabled!(tracing::Level::INFO),
        "outlives_faults": options.outlives_faults,
        "is_open_ended": mode == Mode::Live,
    });
    if mode == Mode::Live {
        choices["pauses_loosely"] = options.pauses_loosely.into();
    }
    let choices = choices.to_string();

    if let Some(mut driver) = idle_driver.and_then(|idle| idle.take(&circumstances)) {
        driver.send(&Request::Run { bundle: bundle.path(), choices: &choices });
        return Ok(Launched { driver, circumstances, bundle });
    }
    let cache = cache_folder()?;
    let mut command = Command::new(python::find(&options.python, &packages, &cache)?);
    command.arg(cached_driver(&cache)?.join(START.0)).arg(bundle.path()).arg(choices);
    if idle_driver.is_some() {
        command.arg("--stay");
    }
    Ok(Launched { driver: Driver::start(command, remarks)?, circumstances, bundle })
}

/// Writes what the driver needs to run a simulation.
pub fn prepare(plan: &Plan, simulation: &Simulation, options: &Options, folder: &Path) -> Result<(), Error> {
    let mut files = bundle::files_for_run(plan, simulation, options.backend);
    files.push(bundle::settings_as_json(simulation, &cache_folder()?.join("kernels")));
    write::write_scratch(folder, &files)
}

/// Returns a folder in the cache that has the driver, which Python then translates only once.
fn cached_driver(cache: &Path) -> Result<PathBuf, Error> {
    let files = bundle::DRIVER.iter().chain(bundle::LIVE_DRIVER).chain([&START]);
    let folder = cache.join("drivers").join(digest(files.clone().flat_map(|(path, text)| [path, text])));
    let mut missing = Vec::new();
    for (path, text) in files {
        if !std::fs::read_to_string(folder.join(path)).is_ok_and(|cached| cached == *text) {
            missing.push(File::new(path, *text));
        }
    }
    match write::write_files(&folder, &missing) {
        Ok(()) => Ok(folder),
        Err(Error::File { reason, .. }) => Err(unwritable_cache(cache, reason)),
        Err(error) => Err(error),
    }
}
