//! Runs plans into their destination, and starts again with a more stable method where the references' diverges.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::error::{Error, PartialFiles};
use super::job::{Destination, Job};
use super::results::Results;
use super::session::Session;
use super::snapshot::Snapshot;
use crate::model::{CellKind, Method, Model};
use crate::run::live::Script;
use crate::run::results::{Measures, Store};
use crate::run::{self, Batch, BatchOutcome, Boundary, Member, Plan};

/// Does the runs of one thread.
pub struct Runner<'a> {
    pub job: Job<'a>,
    pub session: &'a mut Session,
    /// How many threads each run may take.
    pub threads: Option<u32>,
    /// Where the measures for the curve of a sweep are gathered.
    pub measures: Option<&'a Mutex<BTreeMap<usize, Measures>>>,
    /// The number of this runner among those of a sweep.
    number: usize,
    /// The store that takes the results, if the destination is [`Destination::Store`].
    store: Option<Store>,
    harvest: Harvest,
    last_batch: BatchOutcome,
}

/// What the runs that have reached their end have given, as far as their destination is not a store.
#[derive(Default)]
pub struct Harvest {
    pub files: Vec<PathBuf>,
    /// The results in memory, by the place of each run in its sweep.
    pub results: BTreeMap<usize, Results>,
}

/// The shares of a runner's work that are done before and after a batch.
#[derive(Clone, Copy)]
pub struct Shares {
    pub before: f64,
    pub after: f64,
}

/// Runs a simulation that is no sweep.
pub fn run(session: &mut Session, job: Job) -> Result<Harvest, Error> {
    job.begin(session)?;
    let mut runner = Runner::new(job, session, 0)?;
    let result = runner.run_alone(Member::alone(), Shares { before: 0.0, after: 1.0 });
    runner.finish(result)
}

impl<'a> Runner<'a> {
    /// Makes a runner. For [`Destination::Store`] it creates the store, which for any runner but the first lies in a
    /// folder named after its `number`.
    pub fn new(job: Job<'a>, session: &'a mut Session, number: usize) -> Result<Self, Error> {
        let store = match job.destination {
            Destination::Store(folder) if number == 0 => Some(Store::new(folder)?),
            Destination::Store(folder) => Some(Store::new(&folder.join(number.to_string()))?),
            Destination::Files | Destination::Memory => None,
        };
        let threads = job.options.threads;
        let (harvest, last_batch) = Default::default();
        Ok(Self { job, session, threads, measures: None, number, store, harvest, last_batch })
    }

    /// Completes any store, and hands the results over. After an error, it completes a store only if that has partial
    /// results, and returns the error with the names of any partial files.
    pub fn finish(mut self, result: Result<(), Error>) -> Result<Harvest, Error> {
        if let Some(store) = &self.store
            && (result.is_ok() || self.last_batch.partial_until.is_some())
        {
            store.complete()?;
        }
        result.map_err(|error| error.keeping(self.take_partial_files()))?;
        Ok(self.harvest)
    }

    /// Returns what an engine is told for the first try at a model.
    pub fn engine_options(&self, model: &Model) -> run::Options {
        run::Options { threads: self.threads, ..self.job.engine_options(self.session, model) }
    }

    /// Lowers, plans and runs the documents as they are, and saves the last state if that is asked for. If the run
    /// diverges, it may warn and start again with a more stable method. This is the one place that decides that.
    pub fn run_alone(&mut self, member: Member, shares: Shares) -> Result<(), Error> {
        self.session.options.method = self.job.options.numerics.method;
        let mut accepted = self.job.lower(self.session)?;
        let mut options = self.engine_options(&accepted.model);
        let state_file = self.state_file(member);
        if let Some(file) = &state_file {
            Snapshot::check_destination(file)?;
        }
        loop {
            if self.job.is_sweep {
                move_outputs(&mut accepted.model, member.folder);
            } else if options.restart_with.is_none() {
                self.session.free_tables();
            }
            let reports = report_names([&accepted.model]);
            let has_point_cell = accepted.model.cells.iter().any(|cell| matches!(cell.kind, CellKind::Point { .. }));
            let plan = self.job.plan(self.session, accepted, &options)?;
            let result = self.simulate(&plan, &options, vec![member], reports, shares);
            if let (Ok(_), Some(file), Plan::InPieces(script)) = (&result, &state_file, &plan) {
                self.save_state(script, file)?;
            }
            drop(plan);
            let (Err(run::Error::Diverged(fault)), Some(method)) = (&result, options.restart_with) else {
                return Ok(result.map(drop)?);
            };
            self.session.watch.warn(format!(
                "Euler's step diverges: {fault}. Starting again with `--method {}`, which is more stable, \
                 so the results are not jNeuroML's",
                method.name()
            ));
            self.session.options.method = Some(method);
            options.passes.solving.method = Some(method);
            // With `mixed`, point cells still take Euler's step.
            options.restart_with = (method == Method::Mixed && has_point_cell).then_some(Method::Exact);
            accepted = self.job.lower(self.session)?;
        }
    }

    /// Returns the name of the file for a run's last state. That of a variant lies straight in its folder.
    fn state_file(&self, member: Member) -> Option<PathBuf> {
        let name = self.job.files.save_state.as_ref()?;
        if self.job.is_sweep {
            Some(member.folder.join(name.file_name()?))
        } else {
            Some(self.job.files.folder.join(name))
        }
    }

    /// Writes a script's present state to a file, tells the observer, and lists the file in the harvest.
    fn save_state(&mut self, script: &Script, file: &Path) -> Result<(), Error> {
        let mut snapshot = script.snapshot_without_attributes().map_err(|fault| self.session.error_of(fault))?;
        snapshot.attributes = self.job.saved_attributes().into();
        Snapshot(snapshot.into()).save(file)?;
        self.session.watch.observer.wrote(file);
        self.harvest.files.push(file.into());
        Ok(())
    }

    /// Runs a plan that holds one or more runs, and adds its results to the harvest or the store. It tells the observer
    /// of the progress, the warnings and the files. Returns the places of the runs in which a cell has lost a state.
    pub fn simulate(
        &mut self,
        plan: &Plan,
        options: &run::Options,
        members: Vec<Member>,
        reports: Vec<String>,
        shares: Shares,
    ) -> Result<BTreeSet<usize>, run::Error> {
        let (boundary, archive) = (self.job.boundary(), self.archive());
        let batch = Batch {
            members,
            reports,
            archive: archive.as_deref(),
            boundary: boundary.as_deref().map(Boundary),
            measures: self.measures,
        };
        let Self { session, store, harvest, last_batch, number, .. } = self;
        let watch = &session.watch;
        let mut on_progress = |share: f64| {
            watch.show_progress(*number, shares.before + (shares.after - shares.before) * share);
            watch.check()
        };
        watch.observer.starting();
        *last_batch = BatchOutcome::default();
        if let Some(store) = store {
            batch.run_into_store(plan, options, store, &mut on_progress, last_batch)?;
        } else if self.job.destination == Destination::Memory {
            let arrays = batch.run_into_arrays(plan, options, &mut on_progress, last_batch)?;
            harvest.results.extend(Results::of_batch(plan, arrays, &batch));
        } else {
            batch.run_into_files(plan, options, &mut on_progress, last_batch)?;
        }

        watch.warn_of_engine(&last_batch.said);
        for reason in &last_batch.left_out {
            watch.warn(format!("the report is not written: {reason}"));
        }
        for path in &last_batch.files {
            watch.observer.wrote(path);
        }
        harvest.files.append(&mut last_batch.files);
        Ok(std::mem::take(&mut last_batch.lost))
    }

    /// Returns the name of the archive. That of a variant lies straight in its folder.
    fn archive(&self) -> Option<PathBuf> {
        let files = self.job.files;
        let name = files.archive.as_ref()?;
        if self.job.is_sweep { name.file_name().map(PathBuf::from) } else { Some(files.folder.join(name)) }
    }

    /// Marks a variant in the store as having no results.
    pub fn note_fault(&mut self, place: usize, fault: &Error) {
        if let Some(store) = &mut self.store {
            store.runs.entry(place).or_default().error = Some(fault.to_string());
        }
    }

    /// Returns the files that the last batch has kept, if it has stopped early, and forgets that batch.
    pub fn take_partial_files(&mut self) -> Option<PartialFiles> {
        let BatchOutcome { files, partial_until, .. } = std::mem::take(&mut self.last_batch);
        if files.is_empty() {
            return None;
        }
        Some(PartialFiles { paths: files, until: partial_until? })
    }
}

pub fn move_outputs(model: &mut Model, folder: &Path) {
    for simulation in &mut model.simulations {
        simulation.move_outputs_into(folder);
    }
}

/// Returns the name of each model's `reportFile`, which a plan no longer has once the models are joined.
pub fn report_names<'m>(models: impl IntoIterator<Item = &'m Model>) -> Vec<String> {
    let simulations = models.into_iter().flat_map(|model| &model.simulations);
    simulations.filter_map(|simulation| simulation.report_file.as_ref()).map(|file| file.name.clone()).collect()
}
