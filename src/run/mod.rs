//! Everything that touches the outside: writing files, finding Python, and running a simulation on either engine.

pub mod arbor;
mod batch;
pub mod bundle_folder;
mod direct;
pub mod ledger;
mod links;
pub mod omv;
pub mod orphan;
mod plan;
mod python;
pub mod results;
pub mod stepper;
pub mod sweep_folder;
mod terminal;
mod write;

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Command;

use sha2::{Digest, Sha256};
use tempfile::TempDir;

pub use self::batch::{Batch, Written};
pub use self::links::Boundary;
pub use self::plan::{OnProgress, Options, Outcome, Plan, Stop};
pub use self::terminal::{Interrupt, Progress, outlive_size_limit};
pub use self::write::write_files;

use crate::codegen::File;
use crate::model::{Model, Simulation};
use crate::source::{Code, Diagnostic, Report, Sources};
use crate::target;

/// What runs a simulation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// [`Self::Direct`] where no cell has a second compartment, and else [`Self::Arbor`].
    #[default]
    Auto,
    /// nmlcc's own loop, for point cells and single compartments. It needs a C++ compiler and no Python.
    Direct,
    Arbor,
}

impl Engine {
    /// Decides for a model, and reports what the chosen engine cannot run. The result is never [`Self::Auto`].
    pub(crate) fn accept(self, model: &mut Model, report: &Report) -> Self {
        let has_simulation = model.simulations.iter().any(|simulation| !simulation.is_optional);
        let chosen = match (self, target::direct::obstacle(model)) {
            (Self::Auto, Some((cell, reason))) => {
                tracing::info!("the engine is Arbor, since `{}` {reason}", cell.id);
                Self::Arbor
            }
            (Self::Auto, None) if has_simulation => {
                tracing::info!("the engine is the direct one, since no cell has a second compartment");
                Self::Direct
            }
            (Self::Auto, None) => Self::Arbor,
            (named, _) => named,
        };
        match chosen {
            Self::Direct => target::direct::accept(model, report),
            _ => target::arbor::plan::accept(model, report),
        }
        chosen
    }
}

/// A fault outside the model.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot {action} {}: {}", path.display(), explained(reason))]
    File { action: &'static str, path: PathBuf, reason: std::io::Error },
    #[error("{0}")]
    Setup(String),
    #[error("the simulation was killed ({0})")]
    Killed(std::process::ExitStatus),
    /// The driver has explained it.
    #[error("the simulation failed")]
    Failed,
    /// A state is no longer finite.
    #[error("{0}")]
    Lost(String),
    /// Only if the caller has offered to start again with another method. The engine has said where.
    #[error("the simulation diverged")]
    Diverged,
    #[error("interrupted")]
    Interrupted,
}

fn explained(reason: &std::io::Error) -> String {
    match reason.kind() {
        ErrorKind::StorageFull => "the disk is full".into(),
        ErrorKind::QuotaExceeded => "your quota of disk space is used up".into(),
        ErrorKind::FileTooLarge => "it has reached the limit on file size, which `ulimit -f` shows".into(),
        _ => reason.to_string(),
    }
}

/// For `map_err`.
fn cannot(action: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Error {
    move |reason| Error::File { action, path: path.to_owned(), reason }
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

/// Turns the descriptions of [`crate::target::pictures`] into files of a format.
pub fn draw(pictures: &[File], format: &str, python: Option<&OsStr>) -> Result<Vec<File<'static>>, Error> {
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

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn scratch_folder() -> Result<TempDir, Error> {
    tempfile::Builder::new().prefix("nmlcc-").tempdir().map_err(cannot("create a folder in", &std::env::temp_dir()))
}

/// The error for each output that would replace a file of the model.
pub fn overwritten_inputs(simulation: &Simulation, sources: &Sources) -> Vec<Diagnostic> {
    let inputs = || sources.files().filter(|file| !file.is_core).filter_map(|file| file.path.canonicalize().ok());
    let is_input = |name: &str| Path::new(name).canonicalize().is_ok_and(|path| inputs().any(|own| own == path));
    let error = |(name, span)| {
        Code::UnsafeOutput.at(span, format!("`{name}` is one of the model's own files")).hint(links::HINT)
    };
    simulation.output_files().filter(|(name, _)| is_input(name)).map(error).collect()
}

/// The error for each file of results that a link would take out of the current folder.
pub fn outputs_through_links(simulation: &Simulation) -> Vec<Diagnostic> {
    let traces = simulation.trace_files.iter().map(|file| (Path::new(&file.name), file.span));
    let events = simulation.event_files.iter().map(|file| (Path::new(&file.name), file.span));
    let error = |(file, span)| {
        let link = Boundary::current_folder().way_out(file)?;
        Some(Code::UnsafeOutput.at(span, links::explanation(file, &link)).hint(links::HINT))
    };
    traces.chain(events).filter_map(error).collect()
}

/// A name with no `/` is looked for in the folders of `PATH`.
fn executable(name: &str) -> Option<PathBuf> {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let on_path = std::env::split_paths(&folders).map(|folder| folder.join(name));
    let found = if name.contains('/') { vec![name.into()] } else { on_path.collect() };
    found.into_iter().find(|path: &PathBuf| path.is_file()).and_then(|path| std::path::absolute(path).ok())
}

fn unwritable_cache(folder: &Path, error: std::io::Error) -> Error {
    let folder = folder.display();
    Error::Setup(format!("cannot write to the cache folder {folder}: {error}. Choose another with XDG_CACHE_HOME"))
}

fn cache_folder() -> Result<PathBuf, Error> {
    let chosen = std::env::var_os("XDG_CACHE_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folder = chosen.or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let folder =
        folder.ok_or_else(|| Error::Setup("there is no home folder to keep a cache in: set XDG_CACHE_HOME".into()))?;
    std::path::absolute(folder.join("nmlcc")).map_err(cannot("find", &folder))
}

fn digest(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let all = parts.into_iter().fold(Sha256::new(), |all, part| all.chain_update(part).chain_update([0]));
    all.finalize().iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}
