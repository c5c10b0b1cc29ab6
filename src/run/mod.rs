//! Everything that touches the outside: writing files, finding Python, and running a bundle.

mod child;
mod python;
mod rows;
mod write;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub use rows::{COMMAND as PRINT_ROWS, print_rows};
pub use write::{write_bundle, write_files};

use crate::export::bundle::{self, Backend};
use crate::export::{File, nmodl};
use crate::model::{Method, Simulation};
use crate::passes::Program;
use crate::source::{Code, Diagnostic, Sources};

/// A fault outside the model.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot {action} {}: {reason}", path.display())]
    File { action: &'static str, path: PathBuf, reason: std::io::Error },
    #[error("{0}")]
    Setup(String),
    #[error("the simulation was killed ({0})")]
    Killed(std::process::ExitStatus),
    /// The driver has explained it.
    #[error("the simulation failed")]
    Failed,
    /// Only if there is an [`Options::restart_with`]. The driver has said where.
    #[error("the simulation diverged")]
    Diverged,
    #[error("interrupted")]
    Interrupted,
}

/// For `map_err`.
fn cannot(action: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Error {
    move |reason| Error::File { action, path: path.to_owned(), reason }
}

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

/// Passes recurse as deep as an expression is, which the front end limits. Only what is used is ever allocated.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Error> {
    const STACK_BYTES: usize = 256 << 20;
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let worker = worker.map_err(|error| Error::Setup(format!("cannot start a thread: {error}")))?;
        Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

pub fn check_backend(program: &Program, backend: Backend) -> Result<(), Error> {
    match program.kernels.iter().find_map(nmodl::obstacle).filter(|_| backend == Backend::Nmodl) {
        Some(reason) => Err(Error::Setup(format!("{reason}. Use the native back end, or another method"))),
        None => Ok(()),
    }
}

/// Runs a simulation for the command line. Returns the names of the files that it wrote.
pub fn run(program: &Program, simulation: &Simulation, options: &Options) -> Result<Vec<String>, Error> {
    let (mut command, _bundle) = driver(program, simulation, options)?;
    command.args(tracing::enabled!(tracing::Level::INFO).then_some("--timing"));
    if let Ok(own) = std::env::current_exe() {
        command.arg("--row-printer").arg(own).arg(PRINT_ROWS);
    }
    let outputs: Vec<_> = simulation.output_files().map(|(name, _)| name).collect();
    child::run(command, &outputs)
}

/// Runs a simulation for another program, whose signals and terminal it leaves alone.
/// Returns a scratch folder with the output files, and the driver's warnings.
pub fn run_quietly(program: &Program, simulation: &Simulation, options: &Options) -> Result<(TempDir, String), Error> {
    let ((mut command, _bundle), results) = (driver(program, simulation, options)?, scratch_folder()?);
    command.arg("--output").arg(results.path()).stdin(Stdio::null());
    let output = command.output().map_err(cannot("start", Path::new(command.get_program())))?;
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    match output.status.code() {
        Some(0) => Ok((results, said)),
        Some(_) => Err(Error::Setup(said.trim_end().trim_start_matches("error: ").into())),
        None => Err(Error::Killed(output.status)),
    }
}

/// Writes what the Python package needs to run a simulation in its own process.
pub fn prepare(program: &Program, simulation: &Simulation, options: &Options, folder: &Path) -> Result<(), Error> {
    let mut files = bundle::files(program, bundle::Options { backend: options.backend, standalone: false });
    files.push(bundle::settings_as_json(simulation, &cache_folder()?.join("kernels"), options.restart_with));
    write::write_scratch(folder, &files)
}

/// Turns the descriptions of [`crate::export::pictures`] into files of a format.
pub fn draw(pictures: &[File], format: &str, python: Option<&OsStr>) -> Result<Vec<File>, Error> {
    let (python, scratch) = (python::find(python, &[python::MATPLOTLIB], &cache_folder()?)?, scratch_folder()?);
    write::write_scratch(scratch.path(), pictures)?;
    let mut command = Command::new(python);
    command.args(["-c", include_str!("pictures.py"), format]).current_dir(scratch.path());
    python::execute(&mut command, "cannot draw", "Please report this")?;
    let drawn = pictures.iter().map(|picture| {
        let name = picture.path.with_extension(format);
        Ok(File::new(&name, std::fs::read(scratch.path().join(&name)).map_err(cannot("read", &name))?))
    });
    drawn.collect()
}

fn scratch_folder() -> Result<TempDir, Error> {
    tempfile::Builder::new().prefix("nmlcc-").tempdir().map_err(cannot("create a folder in", &std::env::temp_dir()))
}

/// The command that runs a simulation, and the scratch folder with its bundle.
fn driver(program: &Program, simulation: &Simulation, options: &Options) -> Result<(Command, TempDir), Error> {
    let cache = cache_folder()?;
    let extras = [(options.plot.is_some(), python::MATPLOTLIB), (options.backend == Backend::Nmodl, python::CMAKE)];
    let extras: Vec<_> = extras.into_iter().filter_map(|(is_needed, package)| is_needed.then_some(package)).collect();
    let python = python::find(options.python.as_deref(), &extras, &cache)?;

    let scratch = scratch_folder()?;
    let contents = bundle::Options { backend: options.backend, standalone: false };
    write::write_scratch(scratch.path(), &bundle::files(program, contents))?;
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

/// The error for each output that would replace a file of the model.
pub fn overwritten_inputs(simulation: &Simulation, sources: &Sources) -> Vec<Diagnostic> {
    let inputs: Vec<_> = sources.files().filter_map(|file| file.path.canonicalize().ok()).collect();
    let is_input = |name: &str| Path::new(name).canonicalize().is_ok_and(|path| inputs.contains(&path));
    let error = |(name, span)| {
        Code::UnsafeOutput
            .at(span, format!("`{name}` is one of the model's own files"))
            .hint("--write-anywhere allows it")
    };
    simulation.output_files().filter(|(name, _)| is_input(name)).map(error).collect()
}

fn cache_folder() -> Result<PathBuf, Error> {
    let chosen = std::env::var_os("XDG_CACHE_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folder = chosen.or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let folder =
        folder.ok_or_else(|| Error::Setup("there is no home folder to keep a cache in: set XDG_CACHE_HOME".into()))?;
    std::path::absolute(folder.join("nmlcc")).map_err(cannot("find", &folder))
}
