//! The steps that all operations share: reading the files, lowering them, and passing on what is wrong.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nmlcc_equations::SetForm;
use wildmatch::WildMatch;

use super::diagnostic::Diagnostic;
use super::error::{Error, ErrorKind};
use super::options::LoadOptions;
use super::watch::Watch;
use crate::lower::{self, Goal, Request, Untouched};
use crate::model::Model;
use crate::run::arbor::IdleDriver;
use crate::run::live::{Fault, Provenance};
use crate::run::{self, Boundary, Engine};
use crate::source::stimuli::Protocol;
use crate::source::{self, Code, DiskLoader, Documents, Remembering, Report, SourceFile, Span, WithTexts, render};
use crate::target::arbor::bundle::Backend;
use crate::target::arbor::nmodl;
use crate::target::arbor::plan::{self, Plan};
use crate::validation;

/// The files of a model, and the state of the operation that is under way on them.
pub struct Session {
    pub documents: Documents,
    /// The diagnostics that have not been passed on yet.
    pub report: Report,
    pub options: lower::Options,
    pub watch: Arc<Watch>,
    /// During a sweep, it keeps what the variants have in common.
    pub untouched: Option<Untouched>,
    pub inputs: Inputs,
    /// A model that is to save memory has none.
    pub idle_driver: Option<IdleDriver>,
    /// What the operation that is under way adds to the inputs.
    reading: Reading,
    /// The changes that the documents have at present, each a path and a value.
    pub overrides: Vec<(String, String)>,
    /// So many of them, at their end, are those of a sweep's variant.
    pub variant_changes: usize,
    /// If the last errors have missed definitions, these are the files beside the model's that alone have one of them.
    pub missed_files: Option<Vec<PathBuf>>,
}

/// What a model is made from, in every operation.
#[derive(Clone)]
pub struct Inputs {
    loader: Remembering<WithTexts>,
    pub files: Vec<PathBuf>,
    search: Vec<PathBuf>,
    ions: Vec<String>,
    saves_memory: bool,
    /// Each changed parameter's path, with its value.
    pub changes: Vec<(String, String)>,
    protocol: Protocol,
    /// The values of an `.eqs` text's `#names`.
    pub variables: Vec<(&'static str, f64)>,
    arrays: Vec<(String, source::Array)>,
}

/// How one operation reads the files.
#[derive(Clone, Default)]
pub struct Reading {
    /// The seed, in place of an `.eqs` file's.
    pub seed: Option<u64>,
    /// Changes to parameters, which come after those of the model.
    pub changes: Vec<(String, String)>,
    /// What is done to the cells, besides what the model's options say.
    pub protocol: Protocol,
    /// Turn an `.eqs` file into LEMS that any simulator runs.
    pub for_sharing: bool,
    /// The engine that the model is read for. A conversion counts as one for Arbor.
    pub engine: Engine,
    /// The simulation is one that a caller steps, saves or restores.
    pub is_live: bool,
}

impl Reading {
    /// Returns the way to read for a conversion, whose result cannot stop between two runs.
    pub fn for_conversion() -> Self {
        Self { engine: Engine::Arbor, ..Self::default() }
    }
}

/// Returns a change as `--set` takes it, and as a snapshot stores it.
pub fn as_option((path, value): &(String, String)) -> String {
    format!("{path}={value}")
}

/// Returns the path and the number of a change that is a factor.
pub fn as_factor((path, value): &(String, String)) -> Option<(&str, &str)> {
    source::as_factor(path, value)
}

/// Returns the path of a change, without the `*` of a factor.
pub fn path_of(change: &(String, String)) -> &str {
    as_factor(change).map_or(&change.0, |(path, _)| path)
}

/// Adds a change to a list. A new value makes the earlier changes of its path needless, and a factor does not.
pub fn add_change(changes: &mut Vec<(String, String)>, change: (String, String)) {
    if as_factor(&change).is_none() {
        changes.retain(|earlier| path_of(earlier) != change.0);
    }
    changes.push(change);
}

impl Session {
    /// Makes a session that has read nothing yet.
    pub fn new(files: Vec<PathBuf>, options: &LoadOptions) -> Self {
        let inputs = Inputs {
            loader: Remembering::new(WithTexts::new(&options.texts)),
            files,
            search: options.include.clone(),
            ions: options.ions.iter().map(|ion| ion.trim().to_owned()).filter(|ion| !ion.is_empty()).collect(),
            saves_memory: options.saves_memory,
            changes: options.set.clone(),
            protocol: Protocol {
                stimuli: options.stimuli.iter().map(|stimulus| stimulus.0.clone()).collect(),
                no_inputs: options.no_inputs,
                cell: options.cell.clone(),
                copies: None,
            },
            variables: Vec::new(),
            arrays: options.arrays.clone(),
        };
        let watch = Watch::new(options.observer.clone()).into();
        let idle_driver = (!options.saves_memory).then(IdleDriver::default);
        Self { idle_driver, ..Self::unread(inputs, Reading::default(), lower::Options::default(), watch) }
    }

    fn unread(inputs: Inputs, reading: Reading, options: lower::Options, watch: Arc<Watch>) -> Self {
        let (documents, report) = Default::default();
        Self {
            documents,
            report,
            options,
            watch,
            untouched: None,
            inputs,
            idle_driver: None,
            reading,
            overrides: Vec::new(),
            variant_changes: 0,
            missed_files: None,
        }
    }

    /// Forgets the warnings and the progress of the last operation.
    pub fn start_operation(&mut self) {
        self.watch = Watch::new(Some(self.watch.observer.clone())).into();
    }

    /// Does one operation, on a stack that is deep enough for the passes. Returns its result and its warnings.
    pub fn operate<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(T, Vec<Diagnostic>), Error> {
        self.start_operation();
        let result = run::on_deep_stack(|| {
            let result = work(self);
            self.untouched = None;
            result
        });
        let warnings = self.watch.take_warnings();
        match result {
            Ok(value) => Ok((value, warnings)),
            Err(error) => Err(error.after_warnings(warnings)),
        }
    }

    /// Brings the documents up to date for a new operation, and resets the options of the lowering. The report then has
    /// just the faults of the reading, which the next [`Self::finish`] passes on.
    pub fn read(&mut self, reading: Reading) {
        if reading.for_sharing || self.reading.for_sharing {
            self.forget_documents();
        }
        let is_first = self.is_unread();
        self.reading = reading;
        self.options = lower::Options { ions: self.inputs.ions.clone(), ..lower::Options::default() };
        self.vary(&[]);
        if is_first {
            let files = self.documents.sources.files().filter(|file| !file.is_core);
            tracing::info!("read {} files", HashSet::<_>::from_iter(files.map(|file| &file.path)).len());
        }
    }

    fn is_unread(&self) -> bool {
        self.documents.sources.files().next().is_none()
    }

    /// Makes the documents what the operation's changes and these further ones say, in place of the last call's. It
    /// starts a new report, which gets the faults of the reading.
    pub fn vary(&mut self, further_changes: &[(String, String)]) {
        let Inputs { loader, files, search, changes, protocol, variables, arrays, .. } = &self.inputs;
        let protocol = Some(&protocol.followed_by(&self.reading.protocol));
        let changes = changes.iter().chain(&self.reading.changes).chain(further_changes);
        self.overrides = changes.cloned().collect();
        self.variant_changes = further_changes.len();
        let overrides = &Vec::from_iter(self.overrides.iter().map(as_option));
        let Reading { seed, for_sharing, engine, is_live, .. } = self.reading;
        // An `.eqs` file on its own has only point cells, which the direct engine takes unless another is named.
        let is_direct = engine != Engine::Arbor && files.len() == 1;
        // A cell that runs alone leaves out the changes between runs, which must therefore not be in its equations.
        let set_form = match (is_live || protocol.is_some_and(|protocol| protocol.cell.is_some()), is_direct) {
            (true, _) => SetForm::Live,
            (false, true) => SetForm::Cheaper,
            (false, false) => SetForm::Compiled,
        };
        let schema = Some(validation::attributes_of as _);
        let options = source::Options {
            search,
            seed,
            overrides,
            schema,
            protocol,
            variables,
            arrays,
            for_sharing,
            set_form,
            is_live,
        };
        self.report = Report::default();
        if self.is_unread() {
            self.documents = source::load(loader, files, &options, &self.report);
        } else {
            self.documents.load_again(loader, files, &options, &self.report);
        }
    }

    /// Makes the next operation parse the files again, and so find the warnings of that step again.
    pub fn forget_documents(&mut self) {
        self.documents = Documents::default();
    }

    /// Frees the tables of connections that hang on the documents, if the model is to save memory.
    /// Nothing more can be lowered before the documents are next read or varied.
    pub fn free_tables(&mut self) {
        if self.inputs.saves_memory {
            self.documents.roots.clear();
            self.documents.is_complete = false;
        }
    }

    /// Returns a function that makes a session for the same operation on another thread.
    /// That session has no documents before it is varied.
    pub fn twin(&self) -> impl FnOnce() -> Self + Send + use<> {
        let parts = (self.inputs.clone(), self.reading.clone(), self.options.clone(), self.watch.clone());
        let idle_driver = self.idle_driver.clone();
        move || {
            let (inputs, reading, options, watch) = parts;
            Self { idle_driver, ..Self::unread(inputs, reading, options, watch) }
        }
    }

    /// Adds the value of an option to the sources, so that diagnostics can point at it until the documents are next
    /// varied. Returns the value with its span.
    pub fn add_option_text(&mut self, name: &str, value: &str) -> Request {
        let source = SourceFile { path: name.into(), text: value.into(), ..Default::default() };
        (value.into(), Span::new(self.documents.sources.add(source), 0..value.len()))
    }

    /// Returns the first of the files that the caller has named.
    pub fn main_file(&self) -> &Path {
        self.inputs.files.first().map_or(Path::new(""), PathBuf::as_path)
    }

    /// Builds the model, and adds its faults to the report. With a file missing the model is empty, since every use of
    /// what that defines would be one more error.
    pub fn lower(&self, goal: Goal) -> Model {
        let Self { documents, options, report, .. } = self;
        match &self.untouched {
            _ if !documents.is_complete => Model::default(),
            None => lower::lower(documents, goal, options, report),
            Some(untouched) => {
                let mut model = lower::lower_variant(documents, goal, options, Some(untouched), report);
                for simulation in &mut model.simulations {
                    simulation.choose_stimulus(|id| self.is_swept(id));
                }
                model
            }
        }
    }

    /// Returns whether a path of the present variant names the component with an id. A lone `*` names none.
    fn is_swept(&self, id: &str) -> bool {
        let paths = self.overrides.iter().rev().take(self.variant_changes).map(path_of);
        let mut owners = paths.filter_map(|path| path.rsplit(['/', '.']).nth(1));
        owners.any(|owner| owner != "*" && WildMatch::new(owner).matches(id))
    }

    /// Builds the model for a conversion. It removes and reports what Arbor cannot run without nmlcc.
    pub fn lower_for_arbor(&self, goal: Goal) -> Model {
        let mut model = self.lower(goal);
        plan::decline_timed_changes(&mut model, &self.report);
        plan::accept(&mut model, &self.report);
        model
    }

    pub fn report_all(&self, diagnostics: impl IntoIterator<Item = source::Diagnostic>) {
        for diagnostic in diagnostics {
            self.report.add(diagnostic);
        }
    }

    /// Reports each output of the main simulation that would replace one of the model's files. It does nothing if the
    /// options allow writing anywhere.
    pub fn protect_inputs(&self, model: &Model) {
        if let Some(main) = model.simulations.first()
            && !self.options.write_anywhere
        {
            self.report_all(run::overwritten_inputs(main, &self.documents.sources));
        }
    }

    /// Reports each output of the main simulation that a link would take out of its folder. It does nothing if the
    /// options allow writing anywhere.
    pub fn refuse_links(&self, model: &Model, boundary: Boundary) {
        if let Some(main) = model.simulations.first()
            && !self.options.write_anywhere
        {
            self.report_all(run::outputs_through_links(main, boundary));
        }
    }

    /// Reports a fault unless there is an error already, from which it would most likely follow.
    pub fn complain(&self, code: Code, message: String) {
        if !self.report.has_errors() {
            self.report.add(code.plain(message));
        }
    }

    /// Empties the report, and returns its diagnostics with their places looked up. Unless it has an error, the
    /// warnings that this operation has had already are left out, and the others are noted as seen.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        let has_errors = self.report.has_errors();
        let sources = &self.documents.sources;
        let mut diagnostics = render::located(std::mem::take(&mut self.report), sources);
        if !has_errors {
            diagnostics.retain(|warning| self.watch.note_as_seen(warning));
        }
        let defining = source::neighbours::point_to_definitions(&mut diagnostics, sources, &DiskLoader);
        self.missed_files = (has_errors && diagnostics.iter().any(|diagnostic| diagnostic.lacks.is_some()))
            .then(|| Vec::from_iter(defining));
        let in_colour = self.watch.observer.wants_colour();
        diagnostics.iter().map(|diagnostic| Diagnostic::resolve(diagnostic, sources, in_colour)).collect()
    }

    /// Ends a step, and empties the report. It fails if the report had an error, and else passes the warnings on to the
    /// watch.
    pub fn finish(&mut self) -> Result<(), Error> {
        if self.report.has_errors() {
            return Err(self.take_failure());
        }
        for warning in self.take_diagnostics() {
            self.watch.add_warning(warning);
        }
        Ok(())
    }

    /// Returns what the documents are made from, by which a saved state is told from another model's.
    pub fn provenance(&self) -> Provenance {
        // The texts of options are among the sources too.
        let is_of_model = |file: &&SourceFile| file.included_at.is_some() || self.inputs.files.contains(&file.path);
        let files = self.documents.sources.files().filter(|file| !file.is_core).filter(is_of_model);
        let mut paths = HashSet::new();
        let texts = files.filter(|file| paths.insert(&file.path)).map(|file| file.text.as_str());
        Provenance::of(texts, &Vec::from_iter(self.overrides.iter().map(as_option)))
    }

    /// Turns the fault of a live simulation into an error, which may point into the documents. For a fault of the
    /// request, it empties the report into that error.
    pub fn error_of(&mut self, fault: Fault) -> Error {
        match fault {
            Fault::Run(error) => error.into(),
            Fault::NoMatch(diagnostic) | Fault::Refused(diagnostic) => {
                self.report.add(diagnostic);
                self.take_failure()
            }
        }
    }

    /// Empties a report that has an error, and returns all its diagnostics as one error.
    fn take_failure(&mut self) -> Error {
        Error::with_diagnostics(ErrorKind::Model, self.take_diagnostics())
    }

    /// Returns the plan that a target has made, or fails with the reason why it has declined. Either way it ends the
    /// step, as [`Self::finish`] does.
    pub fn planned<T>(&mut self, plan: source::Result<T>) -> Result<T, Error> {
        let plan = self.report.keep(plan).ok_or_else(|| self.take_failure())?;
        self.finish()?;
        Ok(plan)
    }

    /// Fails if a back end cannot carry a plan, and warns where it draws other random numbers. It also ends the step,
    /// as [`Self::finish`] does.
    pub fn check_backend(&mut self, plan: &Plan, backend: Backend) -> Result<(), Error> {
        if backend == Backend::Nmodl {
            self.report_all(nmodl::warnings_of_other_streams(plan));
        }
        self.finish()?;
        Ok(run::arbor::check_backend(plan, backend)?)
    }
}
