//! The folder of a sweep, which has a numbered folder for each variant, and a table that says which is which.

use std::fs::{self, TryLockError};
use std::path::{Path, PathBuf};

use super::error::{Error, cannot};
use super::links::Boundary;
use super::write::{first_free_name, open_earlier, write_files};
use crate::codegen::File;

/// The folder of a sweep, unless the user names one.
pub const DEFAULT: &str = "sweep";
/// The file that says which variant has which values.
pub const TABLE: &str = "values.csv";
/// The name of the curve's picture and of its table, without their extensions.
pub const CURVE: &str = "curve";
const FIRST_COLUMN: &str = "folder";
/// The folder below which earlier sweeps are kept.
const EARLIER: &str = "earlier";

/// Returns the folder of each variant. Their numbers all have as many digits as the last.
pub fn folders(root: &Path, count: usize) -> Vec<PathBuf> {
    let digits = count.saturating_sub(1).to_string().len();
    (0..count).map(|place| root.join(format!("{place:0digits$}"))).collect()
}

/// What the table says of one variant.
pub struct Row<'a> {
    pub folder: &'a Path,
    pub values: Vec<&'a str>,
    /// Why it has no results. It is empty if it has them.
    pub fault: String,
}

/// Writes the table, which has a column for each of the swept paths.
pub fn write_table(root: &Path, paths: &[&str], rows: &[Row]) -> Result<(), Error> {
    let table = File::streamed(TABLE, |out| {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record([&[FIRST_COLUMN], paths, &["fault"]].concat())?;
        for Row { folder, values, fault } in rows {
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            writer.write_record([&[&*name], values.as_slice(), &[fault.as_str()]].concat())?;
        }
        writer.flush()
    });
    write_files(root, &[table])
}

/// Keeps other sweeps out of a folder while it lives, where the file system has locks.
pub struct Claim {
    _locked: fs::File,
}

/// Creates and locks the folder of a sweep. It fails if another sweep has it, since one that waited would take the
/// folder just as the first one's user reads it.
pub fn claim(root: &Path, boundary: Option<Boundary>) -> Result<Claim, Error> {
    boundary.map(|boundary| boundary.check(&root.join(TABLE))).transpose()?;
    let folder = fs::create_dir_all(root).and_then(|()| fs::File::open(root)).map_err(cannot("create", root))?;
    if let Err(TryLockError::WouldBlock) = folder.try_lock() {
        let remedy = "wait for it, or choose another folder with --sweep-dir";
        return Err(Error::Setup(format!("another sweep is writing to {}: {remedy}", root.display())));
    }
    Ok(Claim { _locked: folder })
}

/// Moves an earlier sweep out of the way, so that its results are neither lost nor taken for new ones.
/// Returns where to, or `None` if the folder has no table of a sweep.
pub fn set_earlier_aside(root: &Path, boundary: Option<Boundary>) -> Result<Option<PathBuf>, Error> {
    let Some(mut table) = open_earlier(&root.join(TABLE)).map(csv::Reader::from_reader) else { return Ok(None) };
    if table.headers().ok().and_then(|headings| headings.get(0)) != Some(FIRST_COLUMN) {
        return Ok(None);
    }
    let is_number = |name: &String| !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_digit());
    let names = table.into_records().filter_map(|row| Some(row.ok()?.get(0)?.to_owned())).filter(is_number);
    let curves = ["csv", "png", "svg"].map(|extension| format!("{CURVE}.{extension}"));
    let curves = curves.into_iter().filter(|name| root.join(name).is_file());
    let names: Vec<_> = names.filter(|name| root.join(name).is_dir()).chain(curves).chain([TABLE.into()]).collect();
    let place = first_free_name(|number| root.join(EARLIER).join(number.to_string()));
    boundary.map(|boundary| boundary.check(&place)).transpose()?;
    fs::create_dir_all(&place).map_err(cannot("create", &place))?;
    for name in names {
        fs::rename(root.join(&name), place.join(&name)).map_err(cannot("move", &root.join(&name)))?;
    }
    Ok(Some(place))
}
