//! What a run takes from the machine: cores, stack, programs, and folders for scratch files and the cache.

use std::path::PathBuf;

use sha2::{Digest, Sha256};
use tempfile::TempDir;

use super::error::{Error, cannot};

/// Passes recurse as deep as an expression is, which the front end limits. Only what is used is ever allocated.
const STACK_BYTES: usize = 256 << 20;

/// Does some work on a new thread, whose stack is deep enough for the passes, and waits for it. It fails if the thread
/// cannot be started.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let worker = worker.map_err(|error| Error::Setup(format!("cannot start a thread: {error}")))?;
        Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Does some work on this thread, and first switches to a stack that is deep enough unless the thread has one.
pub fn on_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, work)
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Creates a temporary folder, which vanishes when the result is dropped.
pub fn scratch_folder() -> Result<TempDir, Error> {
    tempfile::Builder::new().prefix("nmlcc-").tempdir().map_err(cannot("create a folder in", &std::env::temp_dir()))
}

/// Returns the absolute path of a program. A name with no `/` is looked for in the folders of `PATH`, and the first
/// file with that name counts.
pub fn executable(name: &str) -> Option<PathBuf> {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let on_path = std::env::split_paths(&folders).map(|folder| folder.join(name));
    let candidates = if name.contains('/') { vec![name.into()] } else { on_path.collect() };
    candidates.into_iter().find(|path: &PathBuf| path.is_file()).and_then(|path| std::path::absolute(path).ok())
}

/// Returns the absolute path of nmlcc's cache, which need not exist yet. It fails if there is neither `XDG_CACHE_HOME`
/// nor a home folder.
pub fn cache_folder() -> Result<PathBuf, Error> {
    let chosen = std::env::var_os("XDG_CACHE_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folder = chosen.or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let folder =
        folder.ok_or_else(|| Error::Setup("there is no home folder to keep a cache in: set XDG_CACHE_HOME".into()))?;
    std::path::absolute(folder.join("nmlcc")).map_err(cannot("find", &folder))
}

/// Returns 32 hexadecimal digits that stand for a list of parts, to name something in the cache.
pub fn digest(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update(part);
        hasher.update([0]);
    }
    hasher.finalize().iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}
