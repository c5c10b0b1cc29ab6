//! Runs a simulation on Arbor: it writes a bundle to a scratch folder, and starts the bundle's script.

mod child;
mod rows;

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub use self::rows::{COMMAND as PRINT_ROWS, print_rows};
use super::{Error, cache_folder, cannot, python, scratch_folder, write};
use crate::model::{Method, Simulation};
use crate::target::arbor::bundle::{self, Backend};
use crate::target::arbor::nmodl;
use crate::target::arbor::plan::Plan;

pub struct Options {
    pub backend: Backend,
    pub gpu: bool,
    pub threads: Option<u32>,
    /// The format of the pictures, if any are wanted.
    pub plot: Option<String>,
    pub python: Option<OsString>,
    /// If the run diverges, the caller will start it again with this method.
    pub restart_with: Option<Method>,
}

pub fn check_backend(plan: &Plan, backend: Backend) -> Result<(), Error> {
    match plan.kernels.iter().find_map(nmodl::obstacle).filter(|_| backend == Backend::Nmodl) {
        Some(reason) => Err(Error::Setup(format!("{reason}. Use the native back end, or another method"))),
        None => Ok(()),
    }
}

/// Runs a simulation for the command line. Returns the names of the files that it wrote.
pub fn run(plan: &Plan, simulation: &Simulation, options: &Options) -> Result<Vec<String>, Error> {
    let (mut command, _bundle) = driver(plan, simulation, options)?;
    command.args(tracing::enabled!(tracing::Level::INFO).then_some("--timing"));
    if let Ok(own) = std::env::current_exe() {
        command.arg("--row-printer").arg(own).arg(PRINT_ROWS);
    }
    let outputs: Vec<_> = simulation.output_files().map(|(name, _)| name).collect();
    child::run(command, &outputs)
}

/// Runs a simulation for another program, whose signals and terminal it leaves alone.
/// Returns a scratch folder with an array of `f64` in the place of each output file, and the driver's warnings.
pub fn run_quietly(plan: &Plan, simulation: &Simulation, options: &Options) -> Result<(TempDir, String), Error> {
    let ((mut command, _bundle), results) = (driver(plan, simulation, options)?, scratch_folder()?);
    command.args(["--as-arrays", "--output"]).arg(results.path()).stdin(Stdio::null());
    let output = command.output().map_err(cannot("start", Path::new(command.get_program())))?;
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    match output.status.code() {
        Some(0) => Ok((results, said)),
        Some(_) => Err(Error::Setup(said.trim_end().trim_start_matches("error: ").into())),
        None => Err(Error::Killed(output.status)),
    }
}

/// Writes what the Python package needs to run a simulation in its own process.
pub fn prepare(plan: &Plan, simulation: &Simulation, options: &Options, folder: &Path) -> Result<(), Error> {
    let mut files = bundle::files(plan, bundle::Options { backend: options.backend, standalone: false });
    files.push(bundle::settings_as_json(simulation, &cache_folder()?.join("kernels"), options.restart_with));
    write::write_scratch(folder, &files)
}

/// The command that runs a simulation, and the scratch folder with its bundle.
fn driver(plan: &Plan, simulation: &Simulation, options: &Options) -> Result<(Command, TempDir), Error> {
    let cache = cache_folder()?;
    let extras = [(options.plot.is_some(), python::MATPLOTLIB), (options.backend == Backend::Nmodl, python::CMAKE)];
    let extras: Vec<_> = extras.into_iter().filter_map(|(is_needed, package)| is_needed.then_some(package)).collect();
    let python = python::find(options.python.as_deref(), &extras, &cache)?;

    let scratch = scratch_folder()?;
    let contents = bundle::Options { backend: options.backend, standalone: false };
    write::write_scratch(scratch.path(), &bundle::files(plan, contents))?;
    let mut command = Command::new(python);
    // A scratch copy of the driver is never imported twice.
    command.arg("-B").arg(scratch.path().join(bundle::script_name(simulation)));
    command.arg("--cache").arg(cache.join("kernels")).args(options.gpu.then_some("--gpu"));
    match &options.plot {
        Some(format) => command.args(["--plot", "--plot-format", format]),
        None => command.arg("--no-plot"),
    };
    command.args(options.restart_with.map(|method| format!("--restart-with={}", method.name())));
    command.args(options.threads.map(|threads| format!("--threads={threads}")));
    Ok((command, scratch))
}
