//! Reads the given files and everything that they include, each once.

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use indexmap::IndexSet;
use nmlcc_import::morphology::LambdaRule;

use super::documents::{Documents, Options};
use super::large_xml::LargeXml;
use super::loader::{MAX_TEXT_BYTES, too_large};
use super::reconstruction::{CellFile, read_reconstruction};
use super::table::Tables;
use super::{
    Code, Diagnostic, Element, FileKind, Loader, Report, Result, SourceFile, Span, Text, encoding, equations, hdf5,
    mod_elements, overrides, stimuli,
};

const MAX_INCLUDE_DEPTH: usize = 100;

macro_rules! core_files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!(env!("NMLCC_CORE_TYPES_DIR"), "/", $name)))),*] };
}

const CORE_FILES: [(&str, &str); 10] = core_files![
    "NeuroMLCoreDimensions.xml",
    "NeuroMLCoreCompTypes.xml",
    "Channels.xml",
    "Inputs.xml",
    "Synapses.xml",
    "Cells.xml",
    "Networks.xml",
    "PyNN.xml",
    "Simulation.xml",
    "NeuroML2CoreTypes.xml"
];

impl Documents {
    /// Makes the documents what [`load`] would give with the same files and new options, and reports the faults. It
    /// reads nothing again if the last load had no errors, and each translation of an `.eqs` file is still up to date.
    pub fn load_again(&mut self, loader: &dyn Loader, files: &[PathBuf], options: &Options, report: &Report) {
        if self.is_complete && self.translated.iter().all(|translated| equations::is_up_to_date(translated, options)) {
            overrides::undo(self);
            if !std::mem::take(&mut self.experiment).stimuli.is_empty() {
                self.roots.pop();
            }
            self.sources.remove_from(self.first_change);
            self.change(loader, options, report);
        } else {
            *self = load(loader, files, options, report);
        }
    }

    /// Adds the caller's stimuli, and applies each `PATH=VALUE` that no translation has applied, unless the files have
    /// errors. It reports each that fails, and notes whether the documents are complete.
    fn change(&mut self, loader: &dyn Loader, options: &Options, report: &Report) {
        self.first_change = self.sources.next_id();
        if let Some(protocol) = options.protocol
            && let Some((experiment, root)) = report.keep(stimuli::read(protocol, loader, &mut self.sources))
        {
            self.experiment = experiment;
            self.roots.extend(root);
        }
        if !report.has_errors() {
            for change in options.overrides {
                if self.translated.iter().any(|translated| translated.applied_changes.contains(change)) {
                    overrides::follow_translation(change, self);
                } else {
                    report.note(self.apply(change, options, report));
                }
            }
        }
        self.is_complete = !report.has_errors();
    }

    /// Applies a `PATH=VALUE`. The id of a stimulus hides all that the files have of that name.
    fn apply(&mut self, change: &str, options: &Options, report: &Report) -> Result<()> {
        let first_step = change.split_once(['/', '.']).map_or("", |(step, _)| step.trim());
        if !self.stimuli().any(|(stimulus, _)| stimulus.has("id", first_step)) {
            return overrides::apply(change, self, options.schema, report);
        }
        let mut of_files = std::mem::take(&mut self.roots);
        self.roots.extend(of_files.pop());
        let result = overrides::apply(change, self, options.schema, report);
        self.roots.splice(..0, of_files);
        result
    }
}

/// Reads the core types, these files and all that they include, and then applies the changes of `--set`.
/// It reports each fault, and goes on with the other files.
pub fn load(loader: &dyn Loader, files: &[PathBuf], options: &Options, report: &Report) -> Documents {
    let mut reader = Reader {
        loader,
        report,
        options,
        folders: Vec::new(),
        main_folder: None,
        seen: HashSet::new(),
        documents: Documents::default(),
    };
    for (name, text) in CORE_FILES {
        let path = Path::new("<core>").join(name);
        let file = SourceFile { path, text: text.into(), is_core: true, ..SourceFile::default() };
        let root = report.keep(reader.parse(file, &Tables::new()));
        reader.documents.roots.extend(root);
    }
    for path in files {
        reader.folders.extend([folder_of(path), PathBuf::new()]);
        report.keep(reader.read(path, None, 0));
    }
    reader.documents.change(loader, options, report);
    reader.documents
}

struct Reader<'a> {
    loader: &'a dyn Loader,
    report: &'a Report,
    options: &'a Options<'a>,
    /// The main file's folder, the current one, then those of earlier includes.
    folders: Vec<PathBuf>,
    /// The folder of the main file, if that is LEMS.
    main_folder: Option<PathBuf>,
    /// The identities of the files that have been read.
    seen: HashSet<PathBuf>,
    documents: Documents,
}

impl Reader<'_> {
    /// Adds an XML file to the sources, and returns its root.
    fn parse(&mut self, file: SourceFile, tables: &Tables) -> Result<Element> {
        let root = Element::parse(&file.text, tables, self.documents.sources.next_id());
        self.documents.sources.add(file);
        root
    }

    /// Reads a file in any format, adds it to the sources, and returns its root or the fault in its XML. For an `.eqs`
    /// file with errors, which are reported, it returns `None`. It fails if the file cannot be read or decoded, or is
    /// too large.
    fn root_of(&mut self, mut file: SourceFile) -> io::Result<Option<Result<Element>>> {
        let content = self.loader.open(&file.path)?;
        let sources = &mut self.documents.sources;
        let kind = FileKind::of(&file.path);
        if let FileKind::Reconstruction(format) = kind {
            let cell =
                read_reconstruction(self.loader, &file.path, format, LambdaRule::default(), sources, self.report);
            // A fault of the cell points into the NeuroML that `nmlcc import` would write.
            let as_neuroml =
                |cell: CellFile| SourceFile { path: Path::new("<imported>").join(cell.name), text: cell.text, ..file };
            return Ok(Some(cell.and_then(|cell| self.parse(as_neuroml(cell), &Tables::new()))));
        }
        if kind == FileKind::Mechanism {
            return Ok(Some(mod_elements::translate(file, self.loader, sources, self.report)));
        }
        if hdf5::is_hdf5(&*content) {
            let (text, tables) =
                hdf5::read(content, &file, sources).map_err(|error| io::Error::other(error.to_string()))?;
            return Ok(Some(self.parse(SourceFile { text, ..file }, &tables)));
        }
        if content.is_on_disk()
            && kind != FileKind::Equations
            && let Some((on_disk, root)) = LargeXml::read(content.clone(), sources.next_id())?
        {
            sources.add(SourceFile { on_disk: Some(Rc::new(on_disk)), ..file });
            return Ok(Some(root));
        }
        if content.size() > MAX_TEXT_BYTES {
            return Err(too_large());
        }
        file.text = encoding::decode(content.read(0..content.size())?).map_err(io::Error::other)?;
        if kind == FileKind::Equations {
            return Ok(equations::translate(file, self.loader, &mut self.documents, self.options, self.report).map(Ok));
        }
        Ok(Some(self.parse(file, &Tables::new())))
    }

    /// Reads a file and its includes, and adds their roots to the documents, unless it has been read. A fault in an
    /// include is reported, and the others are still read. `depth` counts the includes that led to it. It fails if the
    /// file itself cannot be read, or lies deeper than [`MAX_INCLUDE_DEPTH`].
    fn read(&mut self, path: &Path, included_at: Option<Span>, depth: usize) -> Result<()> {
        if self.loader.identify(path).is_some_and(|identity| !self.seen.insert(identity)) {
            return Ok(());
        }
        let unreadable = |code: Code, reason: String| {
            let error = code.plain(format!("cannot read {}: {reason}", path.display()));
            Diagnostic { span: included_at, ..error }
        };
        if depth > MAX_INCLUDE_DEPTH {
            return Err(unreadable(Code::Limit, format!("includes are nested more than {MAX_INCLUDE_DEPTH} deep")));
        }
        let kind = FileKind::of(path);
        if kind == FileKind::Script {
            let hint = "`nmlcc import` runs a script of NEURON, and writes NeuroML that the other commands take";
            return Err(unreadable(Code::Unreadable, "it is a script".into()).hint(hint));
        }
        let file = SourceFile { path: path.to_owned(), included_at, is_core: is_core_name(path), ..Default::default() };
        let root = self.root_of(file).map_err(|error| match error.kind() {
            ErrorKind::NotFound => {
                self.suggest_file(unreadable(Code::Unreadable, "there is no such file".into()), path)
            }
            ErrorKind::FileTooLarge => unreadable(Code::Limit, error.to_string()),
            _ => unreadable(Code::Unreadable, error.to_string()),
        })?;
        let Some(root) = root.transpose()? else { return Ok(()) };
        check_format(&root)?;

        let folder = folder_of(path);
        if included_at.is_none() {
            self.main_folder = (root.name == "Lems").then(|| folder.clone());
        }
        if !self.folders.contains(&folder) {
            self.folders.push(folder.clone());
        }
        let is_include = |child: &&Element| child.name.eq_ignore_ascii_case("include") && kind != FileKind::Equations;
        for include in root.children.iter().filter(is_include) {
            let name = include.get("href").map_or_else(|| include.require("file"), Ok);
            let result = name.and_then(|name| match self.find(name, &folder)? {
                Some(path) => self.read(&path, Some(name.span), depth + 1),
                None => Ok(()),
            });
            self.report.keep(result);
        }
        if included_at.is_none() {
            self.documents.entries.push(root.span);
        }
        self.documents.roots.push(root);
        Ok(())
    }

    /// Returns the path of the file that an include in the folder `beside` names. `None` stands for a core file, which
    /// is loaded already. It warns if it passes over a different file of that name in `beside`. The first in jLEMS's
    /// order of folders counts, then `beside`, and then the further folders. It fails if there is none.
    fn find(&self, name: Text, beside: &Path) -> Result<Option<PathBuf>> {
        let relative = PathBuf::from(name.text.replace('\\', "/"));
        // jLEMS looks beside the main file, in the current folder, and then where it has found files, the latest first.
        let as_jlems = self.main_folder.iter().flat_map(|main| {
            [main.as_path(), Path::new("")].into_iter().chain(self.folders.iter().rev().map(PathBuf::as_path))
        });
        let further = self.folders.iter().chain(self.options.search).map(PathBuf::as_path);
        let folders = IndexSet::<_>::from_iter(as_jlems.chain([beside]).chain(further));
        // It takes a name with a slash in front as one inside the main file's folder first.
        let inside = |folder: &Path| folder.join(relative.strip_prefix("/").unwrap_or(&relative));
        let first =
            self.main_folder.iter().map(|main| inside(main)).chain(relative.is_absolute().then(|| relative.clone()));
        let mut candidates = first.chain(folders.iter().map(|folder| inside(folder)));
        if let Some(path) = candidates.find(|path| self.loader.identify(path).is_some()) {
            self.warn_of_namesake(name, &path, &beside.join(&relative));
            return Ok(Some(path));
        }
        if is_core_name(&relative) {
            return Ok(None);
        }
        let error = Code::MissingInclude.at(name.span, format!("cannot find `{name}`"));
        if name.text.contains("://") {
            return Err(error.hint("includes are never downloaded: save the file beside this one, and name that copy"));
        }
        let shown =
            |folder: &&Path| if folder.as_os_str().is_empty() { ".".into() } else { folder.display().to_string() };
        let places = folders.iter().map(shown).collect::<Vec<_>>().join(", ");
        let error = self.suggest_file(error, &beside.join(&relative));
        Err(error.hint(format!("looked in {places} and among the core types; -I adds a folder")))
    }

    /// Warns if another file than `taken` lies at `nearer`, where the includer's author may expect it to be found.
    fn warn_of_namesake(&self, name: Text, taken: &Path, nearer: &Path) {
        let content =
            |path| self.loader.open(path).ok().and_then(|file| file.read(0..file.size().min(MAX_TEXT_BYTES)).ok());
        let namesake = self.loader.identify(nearer);
        if namesake.is_some() && namesake != self.loader.identify(taken) && content(taken) != content(nearer) {
            let warning =
                Code::Approximation.at(name.span, format!("this is {}, and not {}", taken.display(), nearer.display()));
            self.report
                .add(warning.hint("as in jLEMS, the folder of the main file comes first: rename one of the two"));
        }
    }

    /// Adds a hint that names a file whose name is close to that of a missing one.
    fn suggest_file(&self, error: Diagnostic, path: &Path) -> Diagnostic {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut names = self.loader.list(&folder_of(path));
        names.extend(CORE_FILES.map(|(name, _)| name.to_owned()));
        match names.iter().find(|candidate| candidate.eq_ignore_ascii_case(&name)) {
            Some(recased) => error.hint(format!("`{recased}` differs only in case, and case matters here")),
            None => error.suggest(&name, names),
        }
    }
}

fn folder_of(path: &Path) -> PathBuf {
    path.parent().unwrap_or(Path::new("")).to_owned()
}

fn is_core_name(path: &Path) -> bool {
    CORE_FILES.iter().any(|(name, _)| path.file_name().is_some_and(|file_name| file_name == *name))
}

/// Refuses a root that is neither NeuroML 2 nor LEMS.
fn check_format(root: &Element) -> Result<()> {
    let has_version_1_child =
        ["cells", "channels", "populations"].iter().any(|tag| root.children_named(tag).count() > 0);
    if matches!(root.name.as_str(), "morphml" | "channelml" | "networkml") || has_version_1_child {
        let error = Code::NotNeuroml.at(root.span, "this is a NeuroML 1 file, and nmlcc reads NeuroML 2");
        return Err(error.hint("neuroConstruct converts NeuroML 1 to NeuroML 2"));
    }
    if !matches!(root.name.as_str(), "neuroml" | "Lems") {
        return Err(Code::NotNeuroml.at(root.span, format!("expected <neuroml> or <Lems>, found <{}>", root.name)));
    }
    Ok(())
}
