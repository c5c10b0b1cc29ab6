//! Writes files so that a fault leaves the old ones as they were.

use std::collections::BTreeMap;
use std::fs;
use std::hash::Hasher;
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use siphasher::sip128::{Hasher128, SipHasher13};
use tempfile::{NamedTempFile, TempPath};

use super::{Error, cannot};
use crate::codegen::File;
use crate::target::arbor::bundle::FORMAT_VERSION;

const MANIFEST: &str = "bundle.json";

/// What nmlcc last wrote in a bundle, to tell its own files from those that a user edited or added.
#[derive(Default, Serialize, Deserialize)]
struct Manifest {
    format: u32,
    /// Each file's digest.
    files: BTreeMap<PathBuf, String>,
}

/// Passes bytes on, and keeps their digest.
struct Digesting<W>(W, SipHasher13);

impl<W: Write> Write for Digesting<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.write(bytes)?;
        self.1.write(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Returns the digest of what `content` writes.
fn write_with_digest(out: impl Write, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<String> {
    let mut out = BufWriter::new(Digesting(out, SipHasher13::new()));
    content(&mut out)?;
    out.flush()?;
    Ok(format!("{:032x}", out.get_ref().1.finish128().as_u128()))
}

/// `None` if it cannot be read.
fn digest_on_disk(path: &Path) -> Option<String> {
    write_with_digest(io::sink(), |out| io::copy(&mut fs::File::open(path)?, out).map(drop)).ok()
}

/// A file that is whole, under a temporary name.
struct Staged {
    temporary: TempPath,
    path: PathBuf,
    digest: String,
}

impl Staged {
    fn new(folder: &Path, file: &File) -> Result<Self, Error> {
        let path = folder.join(&file.path);
        let staged = temporary_beside(&path)?;
        let digest = write_with_digest(staged.as_file(), |out| file.write_to(out)).map_err(cannot("write", &path))?;
        Ok(Self { temporary: staged.into_temp_path(), path, digest })
    }

    fn complete(self) -> Result<(), Error> {
        self.temporary.persist(&self.path).map_err(|error| cannot("write", &self.path)(error.error))
    }
}

/// Writes all files under temporary names before any takes its own.
pub fn write_files(folder: &Path, files: &[File]) -> Result<(), Error> {
    let staged = files.iter().map(|file| Staged::new(folder, file)).collect::<Result<Vec<_>, _>>()?;
    staged.into_iter().try_for_each(Staged::complete)
}

/// An empty file that can later take the place of `path`.
pub fn temporary_beside(path: &Path) -> Result<NamedTempFile, Error> {
    let parent = create_parent(path)?;
    if path.is_dir() {
        return Err(cannot("write", path)(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder")));
    }
    // Unlike `tempfile_in`, this gives the file the usual permissions.
    let created = tempfile::Builder::new().suffix(".partial").make_in(parent, |path| fs::File::create_new(path));
    created.map_err(cannot("write", path))
}

fn create_parent(path: &Path) -> Result<&Path, Error> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder).map_err(cannot("create", folder))?;
    Ok(folder)
}

/// For a folder that nobody else sees.
pub fn write_scratch(folder: &Path, files: &[File]) -> Result<(), Error> {
    files.iter().try_for_each(|file| {
        let path = folder.join(&file.path);
        create_parent(&path)?;
        let mut out = BufWriter::new(fs::File::create(&path).map_err(cannot("write", &path))?);
        file.write_to(&mut out).and_then(|()| out.flush()).map_err(cannot("write", &path))
    })
}

/// Returns the files that it left alone, because a user edited them.
pub fn write_bundle(folder: &Path, files: &[File], force: bool) -> Result<Vec<PathBuf>, Error> {
    let old = read_manifest(folder)?;
    let on_disk = |path: &Path| digest_on_disk(&folder.join(path));
    let mut new = Manifest { format: FORMAT_VERSION, files: BTreeMap::new() };
    let (mut to_write, mut kept) = (Vec::new(), Vec::new());
    for file in files {
        let (staged, last) = (Staged::new(folder, file)?, old.files.get(&file.path));
        new.files.insert(file.path.clone(), staged.digest.clone());
        let found = if force { None } else { on_disk(&file.path) };
        if found.is_some_and(|found| found != staged.digest && Some(&found) != last) {
            kept.push(file.path.clone());
        } else {
            to_write.push(staged);
        }
    }
    let manifest = File::streamed(MANIFEST, |out| {
        serde_json::to_writer_pretty(&mut *out, &new)?;
        writeln!(out)
    });
    to_write.push(Staged::new(folder, &manifest)?);
    to_write.into_iter().try_for_each(Staged::complete)?;

    for (path, last) in &old.files {
        let is_inside = path.components().all(|part| matches!(part, Component::Normal(_)));
        if is_inside && !new.files.contains_key(path) && on_disk(path).as_ref() == Some(last) {
            fs::remove_file(folder.join(path)).map_err(cannot("remove", &folder.join(path)))?;
            // This fails, as it should, unless the folder is now empty.
            path.parent()
                .filter(|parent| !parent.as_os_str().is_empty())
                .map(|parent| fs::remove_dir(folder.join(parent)));
        }
    }
    Ok(kept)
}

/// With no readable manifest, every file that is there counts as the user's.
fn read_manifest(folder: &Path) -> Result<Manifest, Error> {
    let read = fs::read(folder.join(MANIFEST)).ok().and_then(|bytes| serde_json::from_slice::<Manifest>(&bytes).ok());
    match read.unwrap_or_default() {
        manifest if manifest.format > FORMAT_VERSION => {
            Err(Error::Setup(format!("a newer nmlcc wrote {}: upgrade, or choose another folder", folder.display())))
        }
        manifest => Ok(manifest),
    }
}
