//! The steps that commands share: reading the files, lowering them, planning for Arbor, and printing what is wrong.

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::arguments::{Common, Format, Names, Numerics, Random};
use super::{Failure, say};
use crate::lower::{self, Goal, Request, Untouched};
use crate::model::Model;
use crate::run;
use crate::source::{self, Code, DiskLoader, Documents, Remembering, Report, SourceFile, Span, render};
use crate::target::arbor::bundle::Backend;
use crate::target::arbor::nmodl;
use crate::target::arbor::plan::{self, Plan};

/// The files of one command, and what is wrong with them.
pub struct Session {
    pub documents: Documents,
    pub report: Report,
    pub options: lower::Options,
    reading: Reading,
    printed: Arc<Mutex<Printed>>,
    /// During a sweep.
    pub untouched: Option<Untouched>,
    /// It will be used for more than one command.
    is_kept: bool,
}

/// What the variants of a sweep, on any thread, should not say again.
#[derive(Default)]
struct Printed {
    warnings: HashSet<(Code, Option<Span>, String)>,
    has_errors: bool,
}

/// What the documents are made from.
#[derive(Clone)]
struct Reading {
    loader: Remembering<DiskLoader>,
    files: Vec<PathBuf>,
    search: Vec<PathBuf>,
    seed: Option<u64>,
    /// Those of `--set`.
    overrides: Vec<String>,
}

impl Session {
    pub fn open(files: &[PathBuf], common: &Common) -> Self {
        Self::open_with(files, common, source::Options::default())
    }

    pub fn open_with(files: &[PathBuf], common: &Common, options: source::Options) -> Self {
        let report = Report::default();
        let options = source::Options { search: &common.include, overrides: &common.set, ..options };
        let loader = Remembering::new(DiskLoader);
        let documents = source::load(&loader, files, &options, &report);
        let paths: HashSet<_> = documents.sources.files().filter(|own| !own.is_core).map(|own| &own.path).collect();
        tracing::info!("read {} files", paths.len());
        let ions = common.ions.iter().map(|ion| ion.trim().to_owned()).filter(|ion| !ion.is_empty()).collect();
        let (search, overrides) = (common.include.clone(), common.set.clone());
        let reading = Reading { loader, files: files.into(), search, seed: options.seed, overrides };
        let options = lower::Options { ions, ..lower::Options::default() };
        Self { documents, report, options, reading, printed: Arc::default(), untouched: None, is_kept: false }
    }

    /// Makes a session on the same files for another thread. That has no documents before it is varied.
    pub fn twin(&self) -> impl FnOnce() -> Self + Send + use<> {
        let (options, reading, printed) = (self.options.clone(), self.reading.clone(), self.printed.clone());
        move || {
            let (documents, report) = Default::default();
            Self { documents, report, options, reading, printed, untouched: None, is_kept: false }
        }
    }

    pub fn kept(self) -> Self {
        Self { is_kept: true, ..self }
    }

    /// For another command on the same files, which are not read again.
    pub fn reopened(&mut self, common: &Common, seed: Option<u64>) -> &mut Self {
        (self.reading.overrides, self.reading.seed) = (common.set.clone(), seed);
        self.printed.lock().unwrap_or_else(PoisonError::into_inner).has_errors = false;
        self.untouched = None;
        self.vary(&[]);
        self
    }

    /// Makes the documents what `--set` and these further changes say, and forgets those of the last call.
    pub fn vary(&mut self, changes: &[String]) {
        let Reading { loader, files, search, seed, overrides } = &self.reading;
        let overrides = &[overrides, changes].concat();
        let options = source::Options { search, seed: *seed, overrides, ..source::Options::default() };
        self.report = Report::default();
        self.documents.load_again(loader, files, &options, &self.report);
    }

    /// The tables of an `.eqs` file's connections hang on the documents, which a last run no longer needs.
    pub fn free_tables(&mut self) {
        if !self.is_kept {
            self.documents.roots.clear();
        }
    }

    /// Makes the value of an option a text that diagnostics can point at, until the documents are next varied.
    pub fn option(&mut self, name: &str, value: &str) -> Request {
        let file =
            self.documents.sources.add(SourceFile { path: name.into(), text: value.into(), ..Default::default() });
        (value.into(), Span::new(file, 0..value.len()))
    }

    pub fn choose_numerics(&mut self, numerics: &Numerics, random: Random) {
        (self.options.method, self.options.own_random) = (numerics.method, random == Random::Own);
    }

    pub fn choose_names(&mut self, names: &Names) {
        (self.options.prefix, self.options.legacy_names) =
            (names.prefix.clone().unwrap_or_default(), names.legacy_names);
    }

    /// The first on the command line.
    pub fn main_file(&self) -> &Path {
        self.reading.files.first().map_or(Path::new(""), PathBuf::as_path)
    }

    /// With a file missing, every use of what it defines would be one more error.
    pub fn lower(&self, goal: Goal) -> Model {
        if self.documents.is_complete {
            lower::lower_variant(&self.documents, goal, &self.options, self.untouched.as_ref(), &self.report)
        } else {
            Model::default()
        }
    }

    /// Also reports what Arbor cannot run.
    pub fn lower_for_arbor(&self, goal: Goal) -> Model {
        let mut model = self.lower(goal);
        plan::accept(&mut model, &self.report);
        model
    }

    pub fn protect_inputs(&self, model: &Model) {
        let dangers =
            model.simulations.iter().take(1).flat_map(|main| run::overwritten_inputs(main, &self.documents.sources));
        dangers.filter(|_| !self.options.write_anywhere).for_each(|error| self.report.add(error));
    }

    /// For a run that writes to the current folder.
    pub fn refuse_links(&self, model: &Model) {
        let dangers = model
            .simulations
            .iter()
            .take(1)
            .flat_map(|main| run::outputs_through_links(main, run::Boundary::current_folder()));
        dangers.filter(|_| !self.options.write_anywhere).for_each(|error| self.report.add(error));
    }

    /// For what follows from another error more often than not.
    pub fn complain(&self, code: Code, message: String) {
        if !self.report.has_errors() {
            self.report.add(code.plain(message));
        }
    }

    /// Prints the diagnostics so far, and fails if one is an error.
    pub fn finish(&mut self, format: Format) -> Result<(), Failure> {
        let has_errors = self.report.has_errors();
        let mut diagnostics = render::located(std::mem::take(&mut self.report), &self.documents.sources);
        let mut printed = self.printed.lock().unwrap_or_else(PoisonError::into_inner);
        if has_errors && std::mem::replace(&mut printed.has_errors, true) {
            return Err(Failure::Reported);
        }
        diagnostics.retain(|own| has_errors || printed.warnings.insert((own.code, own.span, own.message.clone())));
        source::neighbours::point_to_definitions(&mut diagnostics, &self.documents.sources, &DiskLoader);
        match format {
            Format::Text => {
                let text = render::text(&diagnostics, &self.documents.sources, super::wants_colour());
                drop(std::io::stderr().write_all(text.as_bytes()));
            }
            Format::Json => say(&render::json(&diagnostics, &self.documents.sources)),
        }
        if has_errors { Err(Failure::Reported) } else { Ok(()) }
    }

    /// Prints the error of a target's plan, if there is one.
    pub fn planned<T>(&mut self, plan: source::Result<T>) -> Result<T, Failure> {
        let plan = self.report.keep(plan);
        self.finish(Format::Text)?;
        plan.ok_or(Failure::Reported)
    }

    pub fn check_backend(&mut self, plan: &Plan, backend: Backend) -> Result<(), Failure> {
        nmodl::other_streams(plan).filter(|_| backend == Backend::Nmodl).for_each(|warning| self.report.add(warning));
        self.finish(Format::Text)?;
        Ok(run::arbor::check_backend(plan, backend)?)
    }
}
