//! Shares the variants of a sweep among threads, and gathers what those give.

use std::path::PathBuf;
use std::sync::{Mutex, mpsc};

use super::curve::Curve;
use super::grid::{self, Variant};
use super::share::{Gate, Share, Size};
use super::table::Table;
use crate::api::diagnostic::Diagnostic;
use crate::api::error::{Error, ErrorKind};
use crate::api::job::Job;
use crate::api::results::Results;
use crate::api::runner::{Harvest, Runner};
use crate::api::session::Session;
use crate::run::results::CurvePainter;
use crate::run::{self, sweep_folder};

/// A thread is worth starting for so many variants.
const LEAST_FOR_A_THREAD: usize = 4;

/// The results of a sweep, in memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Swept {
    /// For each variant, its results, or the error that says where it diverged.
    pub variants: Vec<Result<Results, Error>>,
    /// The warnings of all variants.
    pub warnings: Vec<Diagnostic>,
}

/// What a sweep that has run to its end has given.
#[derive(Default)]
pub struct Outcome {
    harvest: Harvest,
    /// For each variant, why it has no results.
    faults: Vec<Option<Error>>,
}

impl Outcome {
    /// Returns the results of each variant of a sweep into memory, or an error for one that has failed or left none.
    pub fn into_results(mut self) -> Vec<Result<Results, Error>> {
        let result = |(place, fault)| match fault {
            Some(fault) => Err(fault),
            None => self.harvest.results.remove(&place).ok_or_else(Error::results_are_missing),
        };
        self.faults.into_iter().enumerate().map(result).collect()
    }

    /// Returns the files that a sweep has written, or fails if a variant has none.
    pub fn into_files(self) -> Result<Vec<PathBuf>, Error> {
        let count = self.faults.iter().flatten().count();
        if count > 0 {
            let message = format!("{count} of {} variants have no results", self.faults.len());
            return Err(Error::new(ErrorKind::Diverged, message));
        }
        Ok(self.harvest.files)
    }
}

/// Runs the variants, and for a sweep into files writes its table and its curve. With none, it only checks the model.
pub fn run(session: &mut Session, job: Job, variants: &[Variant]) -> Result<Outcome, Error> {
    let job = Job { is_sweep: true, ..job };
    job.begin(session)?;
    grid::check(variants)?;
    if variants.is_empty() {
        return job.lower(session).map(|_| Outcome::default());
    }
    let watch = session.watch.clone();
    watch.observer.starting();
    let table = Table::new(job, variants);
    let python = watch.python(job.options.python.as_ref());
    let painter = job.files.pictures.map(|format| CurvePainter::new(&python, format.extension().into()));
    let curve = painter.transpose()?.map(Curve::new);

    let mut harvest = run_on_threads(session, job, &table, curve.as_ref())?;
    if let Some(root) = &table.root {
        let mut note_file = |path: PathBuf| {
            watch.observer.wrote(&path);
            harvest.files.push(path);
        };
        note_file(root.join(sweep_folder::TABLE));
        if let Some(curve) = curve {
            for path in curve.write(root, variants)? {
                note_file(path);
            }
        }
    }
    Ok(Outcome { harvest, faults: table.into_faults() })
}

/// Runs all variants, and returns what they have given. Each thread gets a range of them, and the calling thread takes
/// the first range.
fn run_on_threads(session: &mut Session, job: Job, table: &Table, curve: Option<&Curve>) -> Result<Harvest, Error> {
    let measures = curve.map(|curve| &curve.measures);
    let mut first_share = Share::new(Runner::new(job, session, 0)?, table, 0..0);
    let first_variant = first_share.lower(0)?;

    // Large variants run one after another, each on all threads.
    let variant_count = table.variants.len();
    let cores = job.options.threads.map_or_else(run::cores, |threads| threads as usize);
    let useful_count = Size::of(&first_variant.model).fitting_count().min(variant_count / LEAST_FOR_A_THREAD);
    let share_count = if job.options.gpu { 1 } else { useful_count.clamp(1, cores) };
    let threads = if share_count > 1 { Some((cores / share_count) as u32) } else { job.options.threads };
    let places = |number: usize| variant_count * number / share_count..variant_count * (number + 1) / share_count;
    let (sender, receiver) = mpsc::channel();
    let receiver = &Mutex::new(receiver);
    let results = std::thread::scope(|scope| {
        let mut workers = Vec::new();
        for number in 1..share_count {
            let new_session = first_share.runner.session.twin();
            let gate = Gate { sender: Some(sender.clone()), receiver };
            let work = move || {
                let mut session = new_session();
                let mut runner = Runner::new(job, &mut session, number)?;
                runner.threads = threads;
                runner.measures = measures;
                Share::new(runner, table, places(number)).run(None, gate)
            };
            workers.push(scope.spawn(move || run::with_deep_stack(work)?));
        }
        first_share.places = places(0);
        first_share.runner.threads = threads;
        first_share.runner.measures = measures;
        let mut results = vec![first_share.run(Some(first_variant), Gate { sender: Some(sender), receiver })];
        for worker in workers {
            results.push(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    gather(results)
}

/// Joins what the threads have given. One that fails interrupts the others, so any other error comes before that one.
/// Of equal errors, the first counts.
fn gather(results: Vec<Result<Harvest, Error>>) -> Result<Harvest, Error> {
    let mut whole = Harvest::default();
    let mut errors = Vec::new();
    for result in results {
        match result {
            Ok(harvest) => {
                whole.files.extend(harvest.files);
                whole.results.extend(harvest.results);
            }
            Err(error) => errors.push(error),
        }
    }
    errors.into_iter().min_by_key(|error| error.kind() == ErrorKind::Interrupted).map_or(Ok(whole), Err)
}
