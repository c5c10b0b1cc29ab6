//! The one way that files come in.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// Also keeps byte offsets within `u32`, even when decoding triples the size.
pub const MAX_FILE_BYTES: u64 = 1 << 30;

pub trait Loader {
    /// One name for all paths to a file, or `None` if there is no such file.
    fn identify(&self, path: &Path) -> Option<PathBuf>;

    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// The names in a folder, for suggestions.
    fn list(&self, folder: &Path) -> Vec<String>;
}

pub struct DiskLoader;

impl Loader for DiskLoader {
    fn identify(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok().filter(|path| path.is_file())
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let too_large = || io::Error::new(io::ErrorKind::FileTooLarge, "it is larger than the limit of 1 GiB");
        let file = std::fs::File::open(path)?;
        let size = file.metadata()?.len();
        if size > MAX_FILE_BYTES {
            return Err(too_large());
        }
        // A pipe or a device has no size.
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let entries = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect()
    }
}

/// A file that is only in memory, and includes nothing.
pub struct OneText<'a>(pub &'a str);

impl Loader for OneText<'_> {
    fn identify(&self, path: &Path) -> Option<PathBuf> {
        Some(path.to_owned())
    }

    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Ok(self.0.into())
    }

    fn list(&self, _: &Path) -> Vec<String> {
        Vec::new()
    }
}
