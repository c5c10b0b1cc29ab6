//! An `.eqs` file enters as the LEMS that it stands for, with its connections beside that as tables.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use nmlcc_equations::{Audience, Column, Surroundings};

use super::rows::{Table, Tables};
use super::{Conventions, Documents, Loader, Options, Report, Result, SourceFile, Span, columns, overrides};

/// Those of some `PATH=VALUE`s that may bear on the translation. The others only change an attribute of its result.
pub fn changes(overrides: &[String], copied_owners: &[String]) -> Vec<String> {
    overrides.iter().filter(|text| nmlcc_equations::may_change(text, copied_owners)).cloned().collect()
}

/// A `PATH=VALUE` with the usual spellings of units turned into those of the language.
fn with_own_units(change: &str) -> String {
    const POWERS: [(&str, &str); 8] = [
        ("_per_", "/"),
        ("per_ms", "/ms"),
        ("per_s", "/s"),
        ("cm2", "cm^2"),
        ("um2", "um^2"),
        ("/m2", "/m^2"),
        ("²", "^2"),
        ("³", "^3"),
    ];
    const LETTERS: [(&str, &str); 4] = [("\u{b5}", "u"), ("\u{3bc}", "u"), ("\u{3a9}", "ohm"), ("°C", "degC")];
    let (path, value) = change.split_at(change.find('=').unwrap_or(change.len()));
    path.to_owned() + &LETTERS.iter().chain(&POWERS).fold(value.to_owned(), |value, (old, new)| value.replace(old, new))
}

/// `None` if the file has errors. The file itself is added to the documents' sources.
pub fn translate(
    file: SourceFile,
    loader: &dyn Loader,
    Documents { sources, roots, translated_with, copied_owners, taken, .. }: &mut Documents,
    options: &Options,
    report: &Report,
) -> Option<(SourceFile, Tables)> {
    let (path, included_at) = (file.path.clone(), file.included_at);
    if included_at.is_none() {
        *copied_owners = nmlcc_equations::copied_owners(&file.text);
    }
    let id = sources.add(file);
    let variable = |name: &str| Some(options.variables.iter().find(|(own, _)| *own == name)?.1);
    let offered = if included_at.is_none() { changes(options.overrides, copied_owners) } else { Vec::new() };
    let respelled = Vec::from_iter(offered.iter().map(|text| with_own_units(text)));
    let texts: Vec<_> = respelled.iter().map(|text| (text.as_str(), overrides::add_source(text, sources))).collect();
    let data_files = RefCell::new(Vec::new());
    let column = |name: &str, column: &Column| {
        let found = find(loader, &path, name)?;
        data_files.borrow_mut().push(found.clone());
        columns::read(bytes_of(loader, &found)?, column)
    };
    let surroundings = Surroundings { variable: &variable, column: &column };
    let program = nmlcc_equations::read((&sources.get(id)?.text, id), surroundings, &texts, report)?;
    // No output may replace a source.
    data_files.take().into_iter().for_each(|path| _ = sources.add(SourceFile { path, ..SourceFile::default() }));
    if included_at.is_none() {
        taken.extend(program.changes.iter().map(|&index| offered[index].clone()));
        *translated_with = Some((options.seed, offered));
    }
    let core = roots.iter().filter(|root| sources.is_core(root.span));
    let types = core.flat_map(|root| root.children_named("ComponentType"));
    let options = nmlcc_equations::Options {
        audience: if options.for_sharing { Audience::Others } else { Audience::Nmlcc },
        only_definitions: included_at.is_some(),
        seed: options.seed,
        taken: &types.filter_map(|ty| Some(ty.get("name")?.text)).collect::<Vec<_>>(),
    };
    let lems = program.to_lems(&options, report)?;
    let tables = lems.tables.into_iter().map(|(offset, table)| (offset, Rc::new(table) as Rc<dyn Table>)).collect();
    let (text, origins, conventions) = (lems.text, lems.origins, Conventions::EQUATIONS);
    Some((SourceFile { path, text, included_at, origins, conventions, ..SourceFile::default() }, tables))
}

/// A file of numbers lies beside the file that names it, or else in the current folder.
fn find(loader: &dyn Loader, beside: &Path, name: &str) -> std::result::Result<PathBuf, String> {
    let mut places = [beside.with_file_name("").join(name), name.into()].into_iter();
    places.find(|path| loader.identify(path).is_some()).ok_or_else(|| "there is no such file".into())
}

fn bytes_of(loader: &dyn Loader, path: &Path) -> std::result::Result<Vec<u8>, String> {
    let content = loader.open(path).map_err(|error| error.to_string())?;
    if content.size() > columns::MAX_BYTES {
        return Err("it is larger than the limit of 1 GiB".into());
    }
    content.read(0..content.size()).map_err(|error| error.to_string())
}

impl Table for nmlcc_equations::Table {
    fn attributes(&self) -> &[&'static str] {
        match self {
            Self::Chemical(_) => &["preCellId", "postCellId", "weight", "delay"],
            Self::Graded(_) => &["preCell", "postCell", "weight"],
            Self::Numbers(_) => &[],
        }
    }

    fn row_count(&self) -> usize {
        match self {
            Self::Chemical(all) | Self::Graded(all) => all.count(),
            Self::Numbers(_) => 0,
        }
    }

    fn for_each_row(&self, element: Span, visit: &mut dyn FnMut(&[f64], Span)) -> Result<()> {
        match self {
            Self::Chemical(all) => {
                all.rows().for_each(|row| visit(&[row.pre.into(), row.post.into(), row.weight, row.delay], element))
            }
            Self::Graded(all) => {
                all.rows().for_each(|row| visit(&[row.pre.into(), row.post.into(), row.weight], element))
            }
            Self::Numbers(_) => {}
        }
        Ok(())
    }

    fn numbers(&self) -> Option<&[f64]> {
        if let Self::Numbers(all) = self { Some(all) } else { None }
    }
}
