//! Writes a bundle over an earlier one, and loses none of a user's files.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::error::{Error, cannot};
use super::ledger;
use super::links::Boundary;
use super::write::{Staged, digest_on_disk, move_aside, read_earlier};
use crate::codegen::File;
use crate::target::arbor::bundle::FORMAT_VERSION;

const MANIFEST: &str = "bundle.json";
const OTHER_MODEL: &str = "it came from another model";

/// What nmlcc last wrote in a bundle, to tell its own files from those that a user edited or added.
#[derive(Default, Serialize, Deserialize)]
struct Manifest {
    format: u32,
    /// Each file's digest.
    files: BTreeMap<PathBuf, String>,
}

/// What the user allows a bundle to do in its folder.
pub struct Permissions {
    /// Whether a file that a user edited or added is moved aside and replaced, and not kept. Either gives a warning.
    pub force: bool,
    /// Whether files may leave the folder through a link.
    pub write_anywhere: bool,
}

/// Writes a bundle of the model in `source`, and removes the rest of the earlier one. Returns the paths that it wrote.
///
/// A file that a user has edited stays, unless `force` moves it aside, and a file from another model is moved aside.
/// Each of these gives a warning.
pub fn write(
    folder: &Path,
    files: &[File],
    source: &Path,
    Permissions { force, write_anywhere }: Permissions,
    warn: &dyn Fn(String),
) -> Result<Vec<PathBuf>, Error> {
    let check = |path: &Path| if write_anywhere { Ok(()) } else { Boundary(folder).check(path) };
    files.iter().try_for_each(|file| check(&folder.join(&file.path)))?;
    let old = read_manifest(folder)?;
    let staged = files.iter().map(|file| Staged::new(folder, file)).collect::<Result<Vec<_>, _>>()?;
    let new = Manifest {
        format: FORMAT_VERSION,
        files: files.iter().zip(&staged).map(|(file, staged)| (file.path.clone(), staged.digest.clone())).collect(),
    };
    let manifest = Staged::of_json(folder, MANIFEST, &new)?;
    let is_other_model = ledger::note(folder, MANIFEST, &manifest.digest, source, warn)?;
    let mut written = Vec::new();
    for (file, staged) in files.iter().zip(staged) {
        if let Some(on_disk) = digest_on_disk(&staged.path).filter(|on_disk| *on_disk != staged.digest) {
            let is_edited = old.files.get(&file.path) != Some(&on_disk);
            if is_edited && !force {
                warn(format!("kept {}, which was edited; --force replaces it", staged.path.display()));
                continue;
            } else if is_edited || is_other_model {
                warn(move_aside(&staged.path, if is_edited { "it was edited" } else { OTHER_MODEL })?);
            }
        }
        written.push(staged.path.clone());
        staged.complete()?;
    }
    if old.format == 0 && manifest.path.exists() {
        warn(move_aside(&manifest.path, "nmlcc did not write it")?);
    }
    written.push(manifest.path.clone());
    manifest.complete()?;

    for (name, old_digest) in old.files.iter().filter(|(name, _)| !new.files.contains_key(*name)) {
        let path = folder.join(name);
        let is_inside = name.components().all(|part| matches!(part, Component::Normal(_)));
        if !is_inside || check(&path).is_err() || digest_on_disk(&path).as_ref() != Some(old_digest) {
            continue;
        } else if is_other_model {
            warn(move_aside(&path, OTHER_MODEL)?);
        } else {
            fs::remove_file(&path).map_err(cannot("remove", &path))?;
            if let Some(parent) = path.parent().filter(|parent| *parent != folder) {
                // This fails, as it should, unless the folder is now empty.
                drop(fs::remove_dir(parent));
            }
        }
    }
    Ok(written)
}

/// Reads the manifest of the earlier bundle. With no readable one, every file that is there counts as the user's. It
/// fails if the manifest has a newer format.
fn read_manifest(folder: &Path) -> Result<Manifest, Error> {
    let read = read_earlier(&folder.join(MANIFEST)).and_then(|bytes| serde_json::from_slice::<Manifest>(&bytes).ok());
    match read.unwrap_or_default() {
        manifest if manifest.format > FORMAT_VERSION => {
            Err(Error::Setup(format!("a newer nmlcc wrote {}: upgrade, or choose another folder", folder.display())))
        }
        manifest => Ok(manifest),
    }
}
