//! Writes files so that a fault leaves the old ones as they were.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use siphasher::sip128::SipHasher13;
use tempfile::TempPath;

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

fn digest(bytes: &[u8]) -> String {
    format!("{:032x}", SipHasher13::new().hash(bytes).as_u128())
}

/// Writes all files under temporary names before any takes its own.
pub fn write_files<'a>(folder: &Path, files: impl IntoIterator<Item = &'a File>) -> Result<(), Error> {
    let staged =
        files.into_iter().map(|file| stage(&folder.join(&file.path), &file.bytes)).collect::<Result<Vec<_>, _>>()?;
    staged
        .into_iter()
        .try_for_each(|(temporary, path)| temporary.persist(&path).map_err(|error| cannot("write", &path)(error.error)))
}

fn stage(path: &Path, bytes: &[u8]) -> Result<(TempPath, PathBuf), Error> {
    let folder = create_parent(path)?;
    if path.is_dir() {
        return Err(cannot("write", path)(std::io::ErrorKind::IsADirectory.into()));
    }
    // Unlike `tempfile_in`, this gives the file the usual permissions.
    let staged = tempfile::Builder::new().suffix(".partial").make_in(folder, |path| fs::File::create_new(path));
    let mut file = staged.map_err(cannot("write", path))?;
    file.as_file_mut().write_all(bytes).map_err(cannot("write", path))?;
    Ok((file.into_temp_path(), path.to_owned()))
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
        fs::write(&path, &file.bytes).map_err(cannot("write", &path))
    })
}

/// Returns the files that it left alone, because a user edited them.
pub fn write_bundle(folder: &Path, files: &[File], force: bool) -> Result<Vec<PathBuf>, Error> {
    let old = read_manifest(folder)?;
    let on_disk = |path: &Path| fs::read(folder.join(path)).ok().map(|bytes| digest(&bytes));
    let mut new = Manifest { format: FORMAT_VERSION, files: BTreeMap::new() };
    let (mut to_write, mut kept) = (Vec::new(), Vec::new());
    for file in files {
        let (wanted, last) = (digest(&file.bytes), old.files.get(&file.path));
        let found = on_disk(&file.path).filter(|_| !force);
        if found.is_some_and(|found| found != wanted && Some(&found) != last) {
            kept.push(file.path.clone());
        } else {
            to_write.push(file);
        }
        new.files.insert(file.path.clone(), wanted);
    }
    let manifest = serde_json::to_string_pretty(&new).unwrap_or_default() + "\n";
    write_files(folder, to_write.into_iter().chain([&File { path: MANIFEST.into(), bytes: manifest.into() }]))?;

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
