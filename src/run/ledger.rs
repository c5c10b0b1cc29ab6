//! Writes converted files into a folder that may hold others, and loses none of those.
//!
//! A ledger in the folder says which files nmlcc wrote, and from what. `docs/nmodl.md` describes its format.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use siphasher::sip128::SipHasher13;

use super::error::Error;
use super::write::{Staged, digest_on_disk, move_aside, read_earlier};
use crate::codegen::File;
use crate::source::Sources;

const NAME: &str = ".nmlcc.json";
const FORMAT: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
struct Ledger {
    format: u32,
    #[serde(default)]
    files: BTreeMap<PathBuf, Entry>,
}

/// What the ledger knows of one file, as nmlcc last wrote it.
#[derive(Default, Serialize, Deserialize)]
struct Entry {
    digest: String,
    /// The [`digest_of_way`] of the file with the definition.
    source: String,
    /// Which of the definition's mechanisms it holds.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    form: String,
    /// The ids of the cells that need it in this form.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    cells: BTreeSet<String>,
}

/// What a conversion has read.
pub struct Conversion<'a> {
    pub sources: &'a Sources,
    /// The first of the files that the user has named.
    pub main: &'a Path,
    /// The ids of its cells.
    pub cells: BTreeSet<String>,
}

/// Writes the files, enters them into the folder's ledger, and returns the paths that it wrote. A file in the way that
/// would be missed is moved aside, with a warning. A copy under a short name is left out, with a warning, if another
/// cell needs the form that is there.
pub fn write(
    folder: &Path,
    files: &[File],
    conversion: &Conversion,
    warn: &dyn Fn(String),
) -> Result<Vec<PathBuf>, Error> {
    let staged = files.iter().map(|file| Staged::new(folder, file)).collect::<Result<Vec<_>, _>>()?;
    // Commands that run side by side take turns, where the file system has locks.
    let _turn = fs::File::open(folder).and_then(|folder| folder.lock().map(|()| folder));
    let mut ledger = read(folder, warn)?;
    let mut written = Vec::new();
    for (file, staged) in files.iter().zip(staged) {
        // A file with no origin comes from the model as a whole.
        let origin = file.origin.clone().unwrap_or_default();
        let defining = file.origin.as_ref().and_then(|origin| conversion.sources.get(origin.span.file));
        let source = digest_of_way(folder, defining.map_or(conversion.main, |defining| &defining.path));
        let mut new = Entry { digest: staged.digest.clone(), source, form: origin.form, cells: origin.cells };
        let on_disk = digest_on_disk(&staged.path);
        let recorded = ledger.files.get(&file.path);
        let unedited = recorded.filter(|old| Some(&old.digest) == on_disk.as_ref());
        let reason_to_move = match unedited {
            None if staged.path.symlink_metadata().is_err() || on_disk.as_ref() == Some(&new.digest) => None,
            None if recorded.is_some() => Some("it was edited".into()),
            None => Some("nmlcc has no record of writing it".into()),
            Some(old) if old.source != new.source && old.digest != new.digest && file.origin.is_none() => {
                Some("it came from another model".into())
            }
            Some(old) if old.source != new.source && old.digest != new.digest => {
                Some("it came from another definition; --prefix keeps the mechanisms of two models apart".into())
            }
            Some(old) => {
                let mut other_cells = old.cells.difference(&conversion.cells).peekable();
                if old.form != new.form
                    && let Some(cell) = other_cells.peek()
                {
                    if origin.is_alias {
                        warn(format!("kept {}, since `{cell}` needs the form that it has", staged.path.display()));
                        continue;
                    }
                    Some(format!("`{cell}` needs it in another form; convert the cells together, or use --prefix"))
                } else {
                    new.cells.extend(other_cells.cloned());
                    None
                }
            }
        };
        if let Some(reason) = reason_to_move {
            warn(move_aside(&staged.path, &reason)?);
        }
        written.push(staged.path.clone());
        staged.complete()?;
        ledger.files.insert(file.path.clone(), new);
    }
    if !written.is_empty() {
        save(folder, ledger)?;
    }
    Ok(written)
}

/// Enters one file that the caller writes into the folder's ledger, and saves that. Returns whether the file last came
/// from another source.
pub fn note(folder: &Path, name: &str, digest: &str, source: &Path, warn: &dyn Fn(String)) -> Result<bool, Error> {
    let mut ledger = read(folder, warn)?;
    let source = digest_of_way(folder, source);
    let new = Entry { digest: digest.into(), source: source.clone(), ..Entry::default() };
    let old = ledger.files.insert(name.into(), new);
    save(folder, ledger)?;
    Ok(old.is_some_and(|old| old.source != source))
}

/// Returns a digest of the relative path from a folder to a model's file, which stands for that file in the ledger.
/// It shows no path, and stays the same if both move together.
fn digest_of_way(folder: &Path, source: &Path) -> String {
    let [folder, source] = [folder, source].map(|path| path.canonicalize().unwrap_or_else(|_| path.into()));
    let shared = folder.components().zip(source.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let way = PathBuf::from_iter(up.chain(source.components().skip(shared)));
    format!("{:032x}", SipHasher13::new().hash(way.as_os_str().as_encoded_bytes()).as_u128())
}

fn save(folder: &Path, ledger: Ledger) -> Result<(), Error> {
    Staged::of_json(folder, NAME, &Ledger { format: FORMAT, ..ledger })?.complete()
}

/// Reads the ledger of a folder. A missing one is empty, a damaged one is moved aside with a warning, and a newer one
/// is an error.
fn read(folder: &Path, warn: &dyn Fn(String)) -> Result<Ledger, Error> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }

    let path = folder.join(NAME);
    let Some(bytes) = read_earlier(&path) else { return Ok(Ledger::default()) };
    if serde_json::from_slice(&bytes).is_ok_and(|Version { format }| format > FORMAT) {
        return Err(Error::Setup(format!("a newer nmlcc wrote {}: upgrade, or choose another folder", path.display())));
    }
    serde_json::from_slice(&bytes).or_else(|_| {
        warn(move_aside(&path, "it is damaged")?);
        Ok(Ledger::default())
    })
}
