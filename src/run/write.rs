//! Writes files so that a fault leaves the old ones as they were.

use std::fs;
use std::hash::Hasher;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use siphasher::sip128::{Hasher128, SipHasher13};
use tempfile::{NamedTempFile, TempPath};

use super::error::{Error, cannot};
use crate::codegen::File;

/// Passes bytes on, and keeps their digest.
struct Digesting<W> {
    out: W,
    hasher: SipHasher13,
}

impl<W: Write> Write for Digesting<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.out.write(bytes)?;
        self.hasher.write(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Lets `content` write to `out`, and returns the digest of what it wrote.
fn write_with_digest(out: impl Write, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<String> {
    let mut out = BufWriter::new(Digesting { out, hasher: SipHasher13::new() });
    content(&mut out)?;
    out.flush()?;
    Ok(format!("{:032x}", out.get_ref().hasher.finish128().as_u128()))
}

/// Opens what an earlier command may have written, if that is a plain file. A device or a pipe might never end.
pub fn open_earlier(path: &Path) -> Option<fs::File> {
    if path.is_file() { fs::File::open(path).ok() } else { None }
}

/// Reads all of what [`open_earlier`] opens.
pub fn read_earlier(path: &Path) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    open_earlier(path)?.read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

/// Returns the digest of a file, or `None` if it cannot be read.
pub fn digest_on_disk(path: &Path) -> Option<String> {
    let mut file = open_earlier(path)?;
    write_with_digest(io::sink(), |out| io::copy(&mut file, out).map(drop)).ok()
}

/// Returns the first of the names for 1, 2, 3 and so on that nothing on the disk has, not even a broken link.
pub fn first_free_name(numbered: impl Fn(u64) -> PathBuf) -> PathBuf {
    let mut number = 1;
    while numbered(number).symlink_metadata().is_ok() {
        number += 1;
    }
    numbered(number)
}

/// Renames a file to the first free one of `<name>.bak`, `<name>.bak2` and so on, and returns the warning about that.
pub fn move_aside(path: &Path, reason: &str) -> Result<String, Error> {
    let numbered = |number: u64| {
        let mut name = path.as_os_str().to_owned();
        name.push(if number == 1 { ".bak".into() } else { format!(".bak{number}") });
        PathBuf::from(name)
    };
    let aside = first_free_name(numbered);
    fs::rename(path, &aside).map_err(cannot("move", path))?;
    Ok(format!("moved {} to {}, since {reason}", path.display(), aside.display()))
}

/// A file that is whole, under a temporary name.
pub struct Staged {
    temporary: TempPath,
    /// The name that it will take.
    pub path: PathBuf,
    pub digest: String,
}

impl Staged {
    /// Writes a file under a temporary name beside its place in a folder. It takes its name only with
    /// [`Self::complete`].
    pub fn new(folder: &Path, file: &File) -> Result<Self, Error> {
        let path = folder.join(&file.path);
        let staged = temporary_beside(&path)?;
        let digest = write_with_digest(staged.as_file(), |out| file.write_to(out)).map_err(cannot("write", &path))?;
        Ok(Self { temporary: staged.into_temp_path(), path, digest })
    }

    /// Does what [`Self::new`] does, for a file that holds a value as JSON.
    pub fn of_json(folder: &Path, name: &str, value: &impl Serialize) -> Result<Self, Error> {
        let content = |out: &mut dyn Write| {
            serde_json::to_writer_pretty(&mut *out, value)?;
            writeln!(out)
        };
        Self::new(folder, &File::streamed(name, content))
    }

    /// Gives the file its name, in place of any file that has it.
    pub fn complete(self) -> Result<(), Error> {
        self.temporary.persist(&self.path).map_err(|error| cannot("write", &self.path)(error.error))
    }
}

/// Writes all files under temporary names before any takes its own.
pub fn write_files(folder: &Path, files: &[File]) -> Result<(), Error> {
    let staged = files.iter().map(|file| Staged::new(folder, file)).collect::<Result<Vec<_>, _>>()?;
    staged.into_iter().try_for_each(Staged::complete)
}

/// Creates an empty file that can later take the place of `path`, and the folder of that if it is missing. It fails if
/// `path` is a folder, or if either cannot be created.
pub fn temporary_beside(path: &Path) -> Result<NamedTempFile, Error> {
    let parent = create_parent(path)?;
    if path.is_dir() {
        return Err(cannot("write", path)(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder")));
    }
    // Unlike `tempfile_in`, this gives the file the usual permissions.
    let created = tempfile::Builder::new().suffix(".partial").make_in(parent, |path| fs::File::create_new(path));
    created.map_err(cannot("write", path))
}

/// Creates the folder of a file, and returns it.
fn create_parent(path: &Path) -> Result<&Path, Error> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder).map_err(cannot("create", folder))?;
    Ok(folder)
}

/// Writes files straight under their names, which is safe only in a folder that nobody else sees.
pub fn write_scratch(folder: &Path, files: &[File]) -> Result<(), Error> {
    files.iter().try_for_each(|file| {
        let path = folder.join(&file.path);
        create_parent(&path)?;
        let mut out = BufWriter::new(fs::File::create(&path).map_err(cannot("write", &path))?);
        file.write_to(&mut out).and_then(|()| out.flush()).map_err(cannot("write", &path))
    })
}
