//! The faults of a run, and of the machine that it runs on.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// A fault outside the model's files.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot {action} {}: {}", path.display(), explained(reason))]
    File { action: &'static str, path: PathBuf, reason: std::io::Error },
    /// Something that the work needs is missing or has failed, such as a compiler.
    #[error("{0}")]
    Setup(String),
    #[error("the simulation was killed ({0})")]
    Killed(std::process::ExitStatus),
    /// Arbor's driver has failed, and has said why on standard error.
    #[error("the simulation failed")]
    Failed,
    /// A state is no longer finite. The text says which, and when.
    #[error(
        "{0}. A smaller step or another method may help; else look for a division by zero, \
         or a state that grows without bound"
    )]
    Diverged(String),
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

/// Returns a function for `map_err`, which says that an action on a path has failed.
pub fn cannot(action: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Error {
    move |reason| Error::File { action, path: path.to_owned(), reason }
}

pub fn unwritable_cache(folder: &Path, error: std::io::Error) -> Error {
    let folder = folder.display();
    Error::Setup(format!("cannot write to the cache folder {folder}: {error}. Choose another with XDG_CACHE_HOME"))
}
