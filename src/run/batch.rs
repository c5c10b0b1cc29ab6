//! Runs a plan into files or into a store, and keeps what there is if the run stops early.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;

use super::results::{
    self, Files, Filling, Measures, Measuring, Output, Store, partial_name, report_name, write_archive,
};
use super::write::temporary_beside;
use super::{Boundary, Error, OnProgress, Options, Outcome, Plan, Stop, cache_folder, cannot, python, scratch_folder};
use crate::model::Simulation;

/// One run, or the variants of a sweep that run together.
#[derive(Default)]
pub struct Batch<'a> {
    /// The place of each in its sweep, and the folder of its files. A single run has an empty one.
    pub runs: Vec<(usize, &'a Path)>,
    /// The names of their `reportFile`s.
    pub reports: Vec<String>,
    /// The name of each one's archive, within its folder.
    pub archive: Option<&'a Path>,
    /// No link may take a file out of this folder.
    pub boundary: Option<Boundary<'a>>,
    /// It gets those of each run that writes its files, by the place of that.
    pub measures: Option<&'a Mutex<BTreeMap<usize, Measures>>>,
}

/// What a batch has left behind.
#[derive(Default)]
pub struct Written {
    pub files: Vec<PathBuf>,
    /// For each report that could not be written, why not.
    pub left_out: Vec<Error>,
    /// The places of the runs in which a cell has lost a state. Those leave no files.
    pub lost: BTreeSet<usize>,
    /// For a batch that has stopped early: the time in seconds up to which the files go.
    pub partial_until: Option<f64>,
}

impl Batch<'_> {
    /// Finds the place of the run that a file belongs to.
    fn run_finder(&self) -> impl Fn(&Path) -> Option<usize> {
        let folders: HashMap<_, _> = self.runs.iter().map(|&(place, folder)| (folder, place)).collect();
        move |path| match self.runs[..] {
            [(only, _)] => Some(only),
            _ => path.ancestors().find_map(|folder| folders.get(folder).copied()),
        }
    }

    fn lost_runs(&self, simulation: &Simulation, outcome: &Outcome) -> BTreeSet<usize> {
        let run_of = |&gid: &u32| self.runs[simulation.network.population_index(gid) % self.runs.len()].0;
        outcome.lost_cells.iter().map(run_of).collect()
    }

    fn finish(&self, filling: Filling, end: u64) -> Result<(), Error> {
        let run_of = self.run_finder();
        filling.finish(end, self.runs.iter().map(|own| own.0), |name| run_of(Path::new(name)))
    }

    /// `written` is filled in even if it fails.
    pub fn run_into_store(
        &self,
        (plan, options): (&Plan, &Options),
        store: &mut Store,
        on_progress: OnProgress,
        written: &mut Written,
    ) -> Result<(), Error> {
        let (simulation, clock) = (plan.simulation(), plan.clock());
        if self.archive.is_some() {
            self.check_sweep_folders()?;
        }
        let mut filling = Filling::new(store, simulation, clock, false);
        match plan.simulate(options, &mut [&mut filling], on_progress) {
            Ok(outcome) => {
                written.lost = self.lost_runs(simulation, &outcome);
                self.finish(filling, clock.steps + 1)?;
                self.archives().try_for_each(|(place, path)| save_archive(store, place, &path))
            }
            Err(stop) => {
                if stop.is_worth_keeping(options) && self.finish(filling, stop.end).is_ok() {
                    written.partial_until = Some(clock.in_seconds()((stop.end - 1) as f64));
                }
                Err(stop.error)
            }
        }
    }

    /// `written` is filled in even if it fails.
    pub fn run_into_files(
        &self,
        (plan, options): (&Plan, &Options),
        on_progress: OnProgress,
        written: &mut Written,
    ) -> Result<(), Error> {
        let (started, simulation, clock) = (chrono::Local::now(), plan.simulation(), plan.clock());
        // A run should not end in the discovery that nothing can draw it, or that its archive cannot be written.
        let find_python = |_| python::find(&options.python, &[python::MATPLOTLIB], &cache_folder()?);
        let python = options.plot.as_ref().map(find_python).transpose()?;
        self.check_sweep_folders()?;
        // Each picture lies beside one of these, or else in the folder of its run.
        let names = simulation.trace_files.iter().map(|file| &file.name);
        for name in names.chain(simulation.event_files.iter().map(|file| &file.name)) {
            self.check(Path::new(name))?;
        }
        self.archives().try_for_each(|(_, path)| temporary_beside(&path).map(drop))?;
        let mut files = Files::new(simulation, clock, self.archive.is_some())?;
        let new_store = |is_needed: bool| {
            let scratch = is_needed.then(scratch_folder).transpose()?;
            scratch.map(|folder| Ok((Store::new(folder.path())?, folder))).transpose()
        };
        let (mut drawn, mut archived) = (new_store(python.is_some())?, new_store(self.archive.is_some())?);
        let [mut drawing, mut archiving] =
            [(&mut drawn, true), (&mut archived, false)].map(|(own, is_for_pictures)| {
                own.as_mut().map(|(store, _)| Filling::new(store, simulation, clock, is_for_pictures))
            });
        let mut measuring = self.measures.map(|_| Measuring::new(simulation, clock));
        let mut outputs: Vec<&mut dyn Output> = vec![&mut files];
        outputs.extend(measuring.iter_mut().map(|own| own as &mut dyn Output));
        outputs.extend(drawing.iter_mut().chain(&mut archiving).map(|own| own as &mut dyn Output));
        let result = plan.simulate(options, &mut outputs, on_progress);

        let end = result.as_ref().map_or_else(|stop| stop.end, |_| clock.steps + 1);
        let has_archive = archiving.map(|own| self.finish(own, end)).transpose();
        let drawing = drawing.map(|own| self.finish(own, end)).transpose();
        let archived = archived.as_ref().filter(|_| has_archive.is_ok()).map(|(store, _)| store);
        let result = result.and_then(|outcome| {
            let add_the_rest = || {
                has_archive.and(drawing)?;
                for (store, (place, path)) in archived.into_iter().cycle().zip(self.archives()) {
                    files.add_large_file(&path, |file| write_archive(store, place, BufWriter::new(file)))?;
                }
                if let (Some(python), Some(format), Some((store, _))) = (python, &options.plot, &drawn) {
                    let pictures = results::draw(&python, format, store);
                    for (name, content) in on_progress(1.0).and(pictures)? {
                        files.add_file(&name, content)?;
                    }
                }
                for name in self.reports.iter().map(|name| report_name(name, started)) {
                    // The results do not depend on a report.
                    match self.check(Path::new(&name)) {
                        Ok(()) => files.add_report(&name, started, outcome.timing)?,
                        Err(reason) => written.left_out.push(reason),
                    }
                }
                files.flush(end)
            };
            add_the_rest().map(|()| outcome).map_err(|error| Stop { error, end })
        });
        match result {
            Ok(outcome) => {
                let run_of = self.run_finder();
                written.lost = self.lost_runs(simulation, &outcome);
                written.files = files.complete(|path| run_of(path).is_none_or(|own| !written.lost.contains(&own)))?;
                if let Some((measuring, all)) = measuring.zip(self.measures) {
                    let own =
                        measuring.finish(|name| run_of(Path::new(name)).filter(|own| !written.lost.contains(own)));
                    all.lock().unwrap_or_else(PoisonError::into_inner).extend(own);
                }
                Ok(())
            }
            Err(stop) => {
                if stop.is_worth_keeping(options) {
                    self.keep_partial(files, archived, stop.end, written);
                }
                Err(stop.error)
            }
        }
    }

    fn check(&self, file: &Path) -> Result<(), Error> {
        self.boundary.map_or(Ok(()), |boundary| boundary.check(file))
    }

    /// Archives and pictures go straight into those. The archive of a single run goes where the user has said.
    fn check_sweep_folders(&self) -> Result<(), Error> {
        let mut folders = self.runs.iter().map(|(_, folder)| folder).filter(|folder| !folder.as_os_str().is_empty());
        folders.try_for_each(|folder| self.check(&folder.join("*")))
    }

    /// The place of each run, and the name of its archive.
    fn archives(&self) -> impl Iterator<Item = (usize, PathBuf)> {
        self.runs.iter().filter_map(|&(place, folder)| Some((place, folder.join(self.archive?))))
    }

    fn keep_partial(&self, files: Files, archived: Option<&Store>, end: u64, written: &mut Written) {
        let (names, seconds) = files.keep_partial(end);
        (written.files, written.partial_until) = (names, Some(seconds));
        for (store, (place, path)) in archived.into_iter().cycle().zip(self.archives()) {
            let path = partial_name(&path);
            written.files.extend(save_archive(store, place, &path).ok().map(|()| path));
        }
    }
}

fn save_archive(store: &Store, run: usize, path: &Path) -> Result<(), Error> {
    let file = temporary_beside(path)?;
    write_archive(store, run, BufWriter::new(file.as_file())).map_err(cannot("write", path))?;
    file.persist(path).map(drop).map_err(|error| cannot("write", path)(error.error))
}

impl Stop {
    /// Says whether the run has any rows, and is not about to start again.
    fn is_worth_keeping(&self, options: &Options) -> bool {
        let starts_again = options.restart_with.is_some() && matches!(self.error, Error::Diverged(_));
        self.end > 1 && !starts_again
    }
}
