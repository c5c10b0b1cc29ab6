//! Runs a plan into files, a store or memory, and keeps what there is if the run stops early.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use chrono::{DateTime, Local};
use foldhash::HashMap;
use tempfile::TempDir;

use super::error::{Error, cannot};
use super::links::Boundary;
use super::machine::{cache_folder, scratch_folder};
use super::options::{OnProgress, Options, Outcome};
use super::plan::{Plan, Stop};
use super::python;
use super::results::{
    self, Arrays, Files, Filling, Measures, Measuring, Output, Purpose, Store, Timing, partial_name, report_name,
    write_archive,
};
use super::write::temporary_beside;
use crate::model::Simulation;

/// One run, or the variants of a sweep that run together.
#[derive(Default)]
pub struct Batch<'a> {
    /// The runs, in the order in which their models were joined.
    pub members: Vec<Member<'a>>,
    /// The names of their `reportFile`s.
    pub reports: Vec<String>,
    /// The name of each one's archive, within its folder.
    pub archive: Option<&'a Path>,
    /// No link may take a file out of this folder.
    pub boundary: Option<Boundary<'a>>,
    /// This gets the measures of each run that writes its files, by the place of that run.
    pub measures: Option<&'a Mutex<BTreeMap<usize, Measures>>>,
}

/// One run of a [`Batch`].
#[derive(Clone, Copy)]
pub struct Member<'a> {
    /// Its place in its sweep.
    pub place: usize,
    /// The folder that its outputs have been moved into.
    pub folder: &'a Path,
}

impl Member<'static> {
    /// Returns the run that is no part of a sweep, whose outputs stay where they are.
    pub fn alone() -> Self {
        Self { place: 0, folder: Path::new("") }
    }
}

/// What a batch has left behind. It is filled in even if the batch fails.
#[derive(Default)]
pub struct BatchOutcome {
    pub files: Vec<PathBuf>,
    /// For each report that could not be written, why not.
    pub left_out: Vec<Error>,
    /// The places of the runs in which a cell has lost a state. Those leave no files.
    pub lost: BTreeSet<usize>,
    /// For a batch that has stopped early: the time in seconds up to which the results go.
    pub partial_until: Option<f64>,
    /// The warnings of a quiet engine.
    pub said: String,
}

/// A store that only feeds an archive or pictures, and vanishes afterwards.
struct ScratchStore {
    store: Store,
    _folder: TempDir,
}

impl ScratchStore {
    fn new() -> Result<Self, Error> {
        let folder = scratch_folder()?;
        Ok(Self { store: Store::new(folder.path())?, _folder: folder })
    }
}

impl<'a> Batch<'a> {
    /// Returns a function that finds the run which a file belongs to.
    pub fn member_finder(&self) -> impl Fn(&Path) -> Option<Member<'a>> {
        let by_folder: HashMap<_, _> = self.members.iter().map(|&member| (member.folder, member)).collect();
        move |path| match self.members[..] {
            [only] => Some(only),
            _ => path.ancestors().find_map(|folder| by_folder.get(folder).copied()),
        }
    }

    /// Notes in `batch_outcome` which runs have lost a state, and what the engine has warned of, once it has reached
    /// its end.
    fn note_end(&self, simulation: &Simulation, outcome: Outcome, batch_outcome: &mut BatchOutcome) {
        // In a joined model, the populations of the runs take turns.
        let place_of =
            |&gid: &u32| self.members[simulation.network.population_index(gid).index() % self.members.len()].place;
        batch_outcome.lost = outcome.lost_cells.iter().map(place_of).collect();
        batch_outcome.said = outcome.said;
    }

    /// Writes what a filling still holds to its store, and lists there the results of each run before the row `end`.
    fn finish(&self, filling: Filling, end: u64) -> Result<(), Error> {
        let member_of = self.member_finder();
        let places = self.members.iter().map(|member| member.place);
        filling.finish(end, places, |name| Some(member_of(Path::new(name))?.place))
    }

    /// Runs a plan, and returns the results of all its runs. It notes their end in `batch_outcome`. A batch that stops
    /// early keeps no results.
    pub fn run_into_arrays(
        &self,
        plan: &Plan,
        options: &Options,
        on_progress: OnProgress,
        batch_outcome: &mut BatchOutcome,
    ) -> Result<Arrays, Error> {
        let mut arrays = Arrays::new(plan.simulation());
        let outcome = plan.simulate(options, &mut [&mut arrays], on_progress).map_err(|stop| stop.error)?;
        self.note_end(plan.simulation(), outcome, batch_outcome);
        Ok(arrays)
    }

    /// Runs a plan, adds its results to a store, even partial ones, and writes any archives. It notes in
    /// `batch_outcome` how the run has ended.
    pub fn run_into_store(
        &self,
        plan: &Plan,
        options: &Options,
        store: &mut Store,
        on_progress: OnProgress,
        batch_outcome: &mut BatchOutcome,
    ) -> Result<(), Error> {
        let (simulation, clock) = (plan.simulation(), plan.clock());
        if self.archive.is_some() {
            self.check_sweep_folders()?;
        }
        let mut filling = Filling::new(store, simulation, clock, Purpose::Results);
        match plan.simulate(options, &mut [&mut filling], on_progress) {
            Ok(outcome) => {
                self.note_end(simulation, outcome, batch_outcome);
                self.finish(filling, clock.steps + 1)?;
                self.archives().try_for_each(|(place, path)| save_archive(store, place, &path))
            }
            Err(stop) => {
                if stop.is_worth_keeping(options) && self.finish(filling, stop.end).is_ok() {
                    batch_outcome.partial_until = Some(clock.in_seconds()((stop.end - 1) as f64));
                }
                Err(stop.error)
            }
        }
    }

    /// Runs a plan, and writes the output files, and any archives, pictures and reports. They take their names only
    /// once all are whole, and a run that stops early may leave `.partial` files. `batch_outcome` gets the names.
    pub fn run_into_files(
        &self,
        plan: &Plan,
        options: &Options,
        on_progress: OnProgress,
        batch_outcome: &mut BatchOutcome,
    ) -> Result<(), Error> {
        let started = Local::now();
        let (simulation, clock) = (plan.simulation(), plan.clock());
        // A run should not end in the discovery that nothing can draw it, or that a file cannot be written.
        let find_python = |_| python::find(&options.python, &[python::MATPLOTLIB], &cache_folder()?);
        let python = options.plot.as_ref().map(find_python).transpose()?;
        self.check_outputs(simulation)?;

        let mut files = Files::new(simulation, clock, self.archive)?;
        let mut picture_store = python.as_ref().map(|_| ScratchStore::new()).transpose()?;
        let mut archive_store = self.archive.map(|_| ScratchStore::new()).transpose()?;
        let mut drawing = picture_store
            .as_mut()
            .map(|scratch| Filling::new(&mut scratch.store, simulation, clock, Purpose::Pictures));
        let mut archiving =
            archive_store.as_mut().map(|scratch| Filling::new(&mut scratch.store, simulation, clock, Purpose::Results));
        let mut measuring = self.measures.map(|_| Measuring::new(simulation, clock, self.members.len()));
        let mut outputs: Vec<&mut dyn Output> = vec![&mut files];
        outputs.extend(measuring.iter_mut().map(|measuring| measuring as &mut dyn Output));
        outputs.extend(drawing.iter_mut().chain(&mut archiving).map(|filling| filling as &mut dyn Output));
        let result = plan.simulate(options, &mut outputs, on_progress);

        let end = result.as_ref().map_or_else(|stop| stop.end, |_| clock.steps + 1);
        let archiving = archiving.map(|filling| self.finish(filling, end)).transpose();
        let drawing = drawing.map(|filling| self.finish(filling, end)).transpose();
        if archiving.is_err() {
            archive_store = None;
        }
        let archive_store = archive_store.as_ref().map(|scratch| &scratch.store);
        let result = result.and_then(|outcome| {
            let add_the_rest = || {
                archiving.and(drawing)?;
                files.add_places()?;
                if let Some(store) = archive_store {
                    for (place, path) in self.archives() {
                        files.add_large_file(&path, |file| write_archive(store, place, BufWriter::new(file)))?;
                    }
                }
                if let (Some(python), Some(format), Some(scratch)) = (python, &options.plot, &picture_store) {
                    let pictures = results::draw(&python, format, &scratch.store);
                    // Ctrl-C also stops the drawing, whose failure is then no news.
                    for (name, content) in on_progress(1.0).and(pictures)? {
                        files.add_file(&name, content)?;
                    }
                }
                batch_outcome.left_out = self.add_reports(&mut files, started, outcome.timing)?;
                files.flush(end)
            };
            add_the_rest().map(|()| outcome).map_err(|error| Stop { error, end })
        });
        match result {
            Ok(outcome) => {
                self.note_end(simulation, outcome, batch_outcome);
                self.complete(files, measuring, batch_outcome)
            }
            Err(stop) => {
                if stop.is_worth_keeping(options) {
                    self.keep_partial(files, archive_store, stop.end, batch_outcome);
                }
                Err(stop.error)
            }
        }
    }

    /// Adds each report that stays within the boundary, and returns why the others do not. No result depends on one.
    fn add_reports(&self, files: &mut Files, started: DateTime<Local>, timing: Timing) -> Result<Vec<Error>, Error> {
        let mut left_out = Vec::new();
        for name in self.reports.iter().map(|name| report_name(name, started)) {
            match self.check(Path::new(&name)) {
                Ok(()) => files.add_report(&name, started, timing)?,
                Err(reason) => left_out.push(reason),
            }
        }
        Ok(left_out)
    }

    /// Gives the files their names, lists those in `batch_outcome`, and hands the measures over. It leaves out the
    /// files and the measures of the runs that have lost a state.
    fn complete(
        &self,
        files: Files,
        measuring: Option<Measuring>,
        batch_outcome: &mut BatchOutcome,
    ) -> Result<(), Error> {
        let member_of = self.member_finder();
        let is_sound = |member: Member| !batch_outcome.lost.contains(&member.place);
        let names = files.complete(|path| member_of(path).is_none_or(is_sound))?;
        if let Some((measuring, all_measures)) = measuring.zip(self.measures) {
            let sound_place = |name: &str| Some(member_of(Path::new(name)).filter(|&member| is_sound(member))?.place);
            all_measures.lock().unwrap_or_else(PoisonError::into_inner).extend(measuring.finish(sound_place));
        }
        batch_outcome.files = names;
        Ok(())
    }

    /// Fails if a link would take a file out of the boundary.
    fn check(&self, file: &Path) -> Result<(), Error> {
        self.boundary.map_or(Ok(()), |boundary| boundary.check(file))
    }

    /// Fails if an output would leave the boundary, or an archive cannot be created. Trying that creates the folder of
    /// each archive.
    fn check_outputs(&self, simulation: &Simulation) -> Result<(), Error> {
        self.check_sweep_folders()?;
        // Each picture lies beside one of these, or else in the folder of its run.
        let names = simulation.trace_files.iter().map(|file| &file.name);
        for name in names.chain(simulation.event_files.iter().map(|file| &file.name)) {
            self.check(Path::new(name))?;
        }
        self.archives().try_for_each(|(_, path)| temporary_beside(&path).map(drop))
    }

    /// Fails if the folder of a variant leaves the boundary, since its archive and pictures go straight into that.
    /// The archive of a single run goes where the user has said.
    fn check_sweep_folders(&self) -> Result<(), Error> {
        let mut variants = self.members.iter().filter(|member| !member.folder.as_os_str().is_empty());
        variants.try_for_each(|member| self.check(&member.folder.join("*")))
    }

    /// Returns the place of each run and the name of its archive, or nothing if no archives are wanted.
    fn archives(&self) -> impl Iterator<Item = (usize, PathBuf)> {
        self.members.iter().filter_map(|member| Some((member.place, member.folder.join(self.archive?))))
    }

    /// Keeps the rows before `end` in files whose names end in `.partial`, as far as that succeeds.
    fn keep_partial(&self, files: Files, archive_store: Option<&Store>, end: u64, batch_outcome: &mut BatchOutcome) {
        let (names, seconds) = files.keep_partial(end);
        batch_outcome.files = names;
        batch_outcome.partial_until = Some(seconds);
        let Some(store) = archive_store else { return };
        for (place, path) in self.archives() {
            let path = partial_name(&path);
            if save_archive(store, place, &path).is_ok() {
                batch_outcome.files.push(path);
            }
        }
    }
}

/// Writes the archive of one run, whole or not at all.
fn save_archive(store: &Store, place: usize, path: &Path) -> Result<(), Error> {
    let file = temporary_beside(path)?;
    write_archive(store, place, BufWriter::new(file.as_file())).map_err(cannot("write", path))?;
    file.persist(path).map(drop).map_err(|error| cannot("write", path)(error.error))
}

impl Stop {
    /// Says whether the run has any rows, and is not about to start again.
    fn is_worth_keeping(&self, options: &Options) -> bool {
        let starts_again = options.restart_with.is_some() && matches!(self.error, Error::Diverged(_));
        self.end > 1 && !starts_again
    }
}
