//! Writes converted files into a folder that may hold others, and loses none of those.
//!
//! A ledger in the folder says which files nmlcc wrote, and from what. `docs/nmodl.md` describes its format.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use siphasher::sip128::SipHasher13;

use super::Error;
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

#[derive(Default, Serialize, Deserialize)]
struct Entry {
    digest: String,
    /// Stands for the file with the definition.
    source: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    form: String,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    cells: BTreeSet<String>,
}

/// What a command has read.
pub struct Conversion<'a> {
    pub sources: &'a Sources,
    /// The first file on the command line.
    pub main: &'a Path,
    /// The ids of its cells.
    pub cells: BTreeSet<String>,
}

/// Returns the paths that it wrote.
pub fn write(
    folder: &Path,
    files: &[File],
    conversion: &Conversion,
    warn: &dyn Fn(String),
) -> Result<Vec<PathBuf>, Error> {
    let staged = files.iter().map(|file| Staged::new(folder, file)).collect::<Result<Vec<_>, _>>()?;
    // Commands that run side by side take turns, where the file system has locks.
    let _turn = fs::File::open(folder).and_then(|folder| folder.lock().map(|()| folder));
    let (mut ledger, mut written) = (read(folder, warn)?, Vec::new());
    for (file, staged) in files.iter().zip(staged) {
        let origin = file.origin.clone().unwrap_or_default();
        let defining = file.origin.as_ref().and_then(|origin| conversion.sources.get(origin.span.file));
        let source = digest_of_way(folder, defining.map_or(conversion.main, |found| &found.path));
        let mut new = Entry { digest: staged.digest.clone(), source, form: origin.form, cells: origin.cells };
        let found = digest_on_disk(&staged.path);
        let known = ledger.files.get(&file.path);
        let reason = match known.filter(|old| Some(&old.digest) == found.as_ref()) {
            None if staged.path.symlink_metadata().is_err() || found.as_ref() == Some(&new.digest) => None,
            None if known.is_some() => Some("it was edited".into()),
            None => Some("nmlcc has no record of writing it".into()),
            Some(old) if old.source != new.source && old.digest != new.digest => {
                Some("it came from another definition; --prefix keeps the mechanisms of two models apart".into())
            }
            Some(old) => match old.cells.difference(&conversion.cells).next().filter(|_| old.form != new.form) {
                Some(cell) if origin.is_alias => {
                    warn(format!("kept {}, since `{cell}` needs the form that it has", staged.path.display()));
                    continue;
                }
                Some(cell) => {
                    Some(format!("`{cell}` needs it in another form; convert the cells together, or use --prefix"))
                }
                None => {
                    new.cells.extend(old.cells.difference(&conversion.cells).cloned());
                    None
                }
            },
        };
        if let Some(reason) = reason {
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

/// Enters one file that the caller writes, and returns whether it last came from another source.
pub fn note(folder: &Path, name: &str, digest: &str, source: &Path, warn: &dyn Fn(String)) -> Result<bool, Error> {
    let (mut ledger, source) = (read(folder, warn)?, digest_of_way(folder, source));
    let new = Entry { digest: digest.into(), source: source.clone(), ..Entry::default() };
    let old = ledger.files.insert(name.into(), new);
    save(folder, ledger)?;
    Ok(old.is_some_and(|old| old.source != source))
}

/// Stands for a model's file in a ledger. It names no path, and stays the same if both move together.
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
