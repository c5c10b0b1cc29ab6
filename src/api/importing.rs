//! Turns NEURON's files into NeuroML, each by itself, into memory or into a folder.

use std::collections::{BTreeSet, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nmlcc_import::lems::MechanismFile;
use nmlcc_import::morphology::LambdaRule;

use super::conversion::{Converted, ConvertedFile};
use super::error::Error;
use super::neuron::{files_of_simulation, model_name, read_description, write_model};
use super::observer::Observer;
use super::options::LoadOptions;
use super::results::Written;
use super::session::Session;
use super::verifying::verify;
use crate::codegen::File;
use crate::run::{ledger, neuron};
use crate::source::{self, Code, DiskLoader, FileKind, Loader, WithTexts};

/// How to import files.
#[derive(Clone, Default)]
pub struct ImportOptions {
    /// How the sections of an SWC or ASC file are cut into compartments.
    pub compartments: LambdaRule,
    /// Files that are only in memory, each with its path. They come before those on the disk.
    pub texts: Vec<(PathBuf, String)>,
    /// The observer that hears each warning, and can stop the import between two files.
    pub observer: Option<Arc<dyn Observer>>,
    /// A Python that has NEURON. With none, it is the first that has, of `NMLCC_PYTHON` and the active ones.
    pub python: Option<OsString>,
    /// Run each model and mechanism in NEURON too, and add a report and a picture of the differences to its files.
    pub verify: bool,
    /// The mechanisms to leave out of a script's model, by their names in NEURON.
    pub without: Vec<String>,
}

/// What has come of importing one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imported<T> {
    /// The file that was read, or a folder that has nothing to import.
    pub source: PathBuf,
    pub result: Result<T, Error>,
}

/// Turns NEURON's files into NeuroML in memory, and returns a result for each. A fault in one does not stop the next.
///
/// A folder stands for the `.mod`, `.swc` and `.asc` files in it. A script is only run if it is named, and
/// the `.mod` files among the paths are then its mechanisms.
pub fn import(paths: impl IntoIterator<Item = impl AsRef<Path>>, options: &ImportOptions) -> Vec<Imported<Converted>> {
    import_each(paths, options, |session, mechanisms| {
        let (files, warnings) = session.operate(|session| translate(session, mechanisms, options))?;
        Ok(Converted { files, warnings })
    })
}

/// Does what [`import`] does, and writes the files into a folder. A file there that was edited, or comes from another
/// source, is never lost. A source fails if it would replace what an earlier one of this call has given.
pub fn import_to_folder(
    paths: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &ImportOptions,
    folder: impl AsRef<Path>,
) -> Vec<Imported<Written>> {
    let mut destination = Destination { folder: folder.as_ref(), written: HashMap::new() };
    import_each(paths, options, |session, mechanisms| {
        let (files, warnings) = session.operate(|session| {
            let files = translate(session, mechanisms, options)?;
            destination.write(session, files)
        })?;
        Ok(Written { files, warnings, ..Written::default() })
    })
}

/// Calls `work` with a session for each file that the paths stand for, once, and with the mechanisms that are
/// named for the scripts. It ends after an interruption.
fn import_each<T>(
    paths: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &ImportOptions,
    mut work: impl FnMut(&mut Session, &[PathBuf]) -> Result<T, Error>,
) -> Vec<Imported<T>> {
    let loader = WithTexts::new(&options.texts);
    let loading = LoadOptions { observer: options.observer.clone(), saves_memory: true, ..LoadOptions::default() };
    let mut seen = BTreeSet::new();
    let mut all = Vec::new();
    let files = Vec::from_iter(paths.into_iter().flat_map(|path| files_of(&loader, path.as_ref())));
    let has_script = files.iter().any(|file| FileKind::of(file) == FileKind::Script);
    let (mechanisms, files): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| has_script && FileKind::of(file) == FileKind::Mechanism);
    for source in files {
        if loader.identify(&source).is_some_and(|identity| !seen.insert(identity)) {
            continue;
        }
        let mut session = Session::new(vec![source.clone()], &loading);
        if let Err(interruption) = session.watch.check() {
            all.push(Imported { source, result: Err(interruption.into()) });
            break;
        }
        all.push(Imported { source, result: work(&mut session, &mechanisms) });
    }
    all
}

/// Returns the files of a folder that can be imported without running anything, in the order of their names. Any other
/// path, and a folder with no such file, stands for itself.
fn files_of(loader: &dyn Loader, path: &Path) -> Vec<PathBuf> {
    let names = BTreeSet::from_iter(loader.list(path));
    // The copies that macOS makes of a file's attributes start with a dot.
    let visible = names.iter().filter(|name| !name.starts_with('.')).map(|name| path.join(name));
    let is_taken = |file: &PathBuf| matches!(FileKind::of(file), FileKind::Mechanism | FileKind::Reconstruction(_));
    let files = Vec::from_iter(visible.filter(is_taken).filter(|file| loader.identify(file).is_some()));
    if files.is_empty() { vec![path.into()] } else { files }
}

/// Reads the session's file, and returns its NeuroML. The warnings go to the session's watch.
fn translate(
    session: &mut Session,
    mechanisms: &[PathBuf],
    options: &ImportOptions,
) -> Result<Vec<ConvertedFile>, Error> {
    let path = session.main_file().to_owned();
    let loader = WithTexts::new(&options.texts);
    let (sources, report) = (&mut session.documents.sources, &session.report);
    let kind = if DiskLoader.is_folder(&path) { FileKind::Other } else { FileKind::of(&path) };
    let files = match kind {
        FileKind::Mechanism => source::read_mechanism(&loader, &path, sources, report).and_then(|mechanism| {
            let written = MechanismFile::new(&mechanism).finish()?;
            Ok(vec![ConvertedFile { path: written.file_name.into(), content: written.document.document().into() }])
        }),
        FileKind::Reconstruction(_) if !options.compartments.is_valid() => {
            return Err(Error::usage("d_lambda, the resistivity and the capacitance must be finite and above 0"));
        }
        FileKind::Reconstruction(format) => {
            let cell = source::read_reconstruction(&loader, &path, format, options.compartments, sources, report);
            cell.map(|cell| vec![ConvertedFile { path: cell.name.into(), content: cell.text.into() }])
        }
        FileKind::Script if DiskLoader.identify(&path).is_some() => {
            return run_in_neuron(session, Some(&path), mechanisms, options);
        }
        FileKind::Description => {
            let mut description = session.planned(read_description(&loader, &path))?;
            let without = [&description.without[..], &options.without].concat();
            session.planned(description.leave_out(&without))?;
            return write_model(session, &description, &model_name(&path)).map(files_of_simulation);
        }
        FileKind::Script | FileKind::Equations | FileKind::Other => Err(not_importable(&path)),
    };
    let mut files = session.planned(files)?;
    if options.verify && kind == FileKind::Mechanism {
        files.extend(run_in_neuron(session, None, &[path], options)?);
    }
    Ok(files)
}

/// Runs NEURON on a script or on mechanisms alone. Returns the files of the script's model, and those of the
/// verification if the options ask for that.
fn run_in_neuron(
    session: &mut Session,
    script: Option<&Path>,
    mechanisms: &[PathBuf],
    options: &ImportOptions,
) -> Result<Vec<ConvertedFile>, Error> {
    let python = neuron::find_python(options.python.as_ref())?;
    let task = neuron::Task { script, mechanisms, verifies: options.verify, without: &options.without };
    session.watch.observer.starting();
    let mut built = neuron::ask(&python, &task, &|| session.watch.check())?;
    if let Some(model) = &mut built.model {
        session.planned(model.leave_out(&options.without))?;
    }
    let name = model_name(session.main_file());
    let simulation = built.model.as_ref().map(|model| write_model(session, model, &name)).transpose()?;
    let mut findings = Vec::new();
    if options.verify {
        let python = session.watch.python(None);
        findings = verify(session, &built, simulation.as_ref(), &name, &python)?;
    }
    Ok(simulation.into_iter().flat_map(files_of_simulation).chain(findings).collect())
}

/// Makes the error for a path that is of no kind that can be imported.
fn not_importable(path: &Path) -> source::Diagnostic {
    if DiskLoader.is_folder(path) {
        let error = Code::Missing.plain(format!("the folder {} has no .mod, .swc or .asc file", path.display()));
        return error.hint("folders inside it are not searched, and a script is only run if it is named");
    }
    if DiskLoader.identify(path).is_none() {
        return Code::Unreadable.plain(format!("cannot read {}: there is no such file or folder", path.display()));
    }
    let error = Code::WrongType.plain(format!("cannot import {}", path.display()));
    error.hint("the name must end in .mod, .swc, .asc, .hoc or .py")
}

/// The folder that one import writes to.
struct Destination<'a> {
    folder: &'a Path,
    /// The source and the content of each file that this import has written.
    written: HashMap<PathBuf, (PathBuf, Vec<u8>)>,
}

impl Destination<'_> {
    /// Writes the files of one source through the folder's ledger, and returns their paths. It leaves out those that
    /// an earlier source has given alike, and fails if one has given another content under the same name.
    fn write(&mut self, session: &mut Session, mut files: Vec<ConvertedFile>) -> Result<Vec<PathBuf>, Error> {
        let main = session.main_file().to_owned();
        for ConvertedFile { path, content } in &files {
            if let Some((earlier, _)) = self.written.get(path).filter(|(_, written)| written != content) {
                let message = format!("{} and {} both give {}", earlier.display(), main.display(), path.display());
                session.report.add(Code::Duplicate.plain(message).hint("import the second into another folder"));
            }
        }
        session.finish()?;
        files.retain(|file| !self.written.contains_key(&file.path));
        let staged = Vec::from_iter(files.iter().map(|file| File::new(&file.path, file.content.clone())));
        let conversion =
            ledger::Conversion { sources: &session.documents.sources, main: &main, cells: BTreeSet::new() };
        let paths = ledger::write(self.folder, &staged, &conversion, &|message| session.watch.warn(message))?;
        self.written.extend(files.into_iter().map(|file| (file.path, (main.clone(), file.content))));
        Ok(paths)
    }
}
