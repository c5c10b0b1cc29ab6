//! Runs the trials of one cell side by side. Each thread has a rig, and all share one compilation.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::thread::JoinHandle;

use super::preparation::Preparation;
use super::rig::{Response, Rig, Trial};
use crate::api::error::Error;
use crate::api::observer::Observer;
use crate::api::session::Session;
use crate::api::watch::Watch;
use crate::run;

/// What a thread sends back for a trial.
struct Outcome {
    /// The place of the trial in its batch.
    place: usize,
    response: Result<Response, Error>,
    warnings: Vec<String>,
}

/// A trial with its place in its batch, and the way back for its outcome.
type Task = (usize, Trial, Sender<Outcome>);

/// The rigs of one cell at one time step. Dropping it ends them.
pub struct Lab<'a> {
    session: &'a Session,
    pub preparation: Arc<Preparation>,
    /// The time step in seconds.
    pub step: f64,
    tasks: Option<Sender<Task>>,
    /// Only the threads keep it, so that no task waits for ever if they have all ended.
    queue: Weak<Mutex<Receiver<Task>>>,
    threads: Vec<JoinHandle<()>>,
    most_threads: usize,
    /// What the engines have warned of, each thing once.
    pub warnings: Vec<String>,
}

/// Passes on all but the warnings, which the lowering for each rig would give again.
struct Reticent(Arc<Watch>);

impl Observer for Reticent {
    fn note(&self, text: &str) {
        self.0.observer.note(text);
    }

    fn should_stop(&self) -> bool {
        self.0.check().is_err()
    }

    fn wants_colour(&self) -> bool {
        self.0.observer.wants_colour()
    }
}

impl<'a> Lab<'a> {
    pub fn new(session: &'a Session, preparation: &Preparation, step: f64, threads: Option<u32>) -> Self {
        Self {
            session,
            preparation: preparation.clone().into(),
            step,
            tasks: None,
            queue: Weak::new(),
            threads: Vec::new(),
            most_threads: threads.map_or_else(run::cores, |threads| threads as usize),
            warnings: Vec::new(),
        }
    }

    /// Runs some trials, and returns their responses in their order. It fails if any of them does.
    pub fn run_all(&mut self, trials: Vec<Trial>) -> Result<Vec<Response>, Error> {
        while self.threads.len() < trials.len().min(self.most_threads) {
            self.add_thread()?;
        }
        let count = trials.len();
        let (sender, receiver) = mpsc::channel();
        for (place, trial) in trials.into_iter().enumerate() {
            // A task that is not sent leaves its outcome missing.
            if let Some(tasks) = &self.tasks {
                drop(tasks.send((place, trial, sender.clone())));
            }
        }
        drop(sender);
        let mut outcomes = Vec::from_iter(receiver);
        if outcomes.len() < count {
            return Err(Error::results_are_missing());
        }
        outcomes.sort_by_key(|outcome| outcome.place);
        for warning in outcomes.iter().flat_map(|outcome| &outcome.warnings) {
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
        outcomes.into_iter().map(|outcome| outcome.response).collect()
    }

    /// Does what [`Self::run_all`] does, for a fixed number of trials.
    pub fn run<const N: usize>(&mut self, trials: [Trial; N]) -> Result<[Response; N], Error> {
        self.run_all(trials.into())?.try_into().map_err(|_| Error::results_are_missing())
    }

    fn add_thread(&mut self) -> Result<(), Error> {
        let (new_session, watch) = (self.session.twin(), self.session.watch.clone());
        let (preparation, step) = (self.preparation.clone(), self.step);
        let queue = self.queue.upgrade().unwrap_or_else(|| {
            let (tasks, queue) = mpsc::channel();
            self.tasks = Some(tasks);
            Mutex::new(queue).into()
        });
        self.queue = Arc::downgrade(&queue);
        let work = move || {
            let mut session = new_session();
            session.watch = Watch::new(Some(Arc::new(Reticent(watch)))).into();
            serve(Rig::start(session, &preparation, step), &queue);
        };
        let thread = std::thread::Builder::new().spawn(move || run::on_deep_stack(work));
        self.threads.push(thread.map_err(|error| run::Error::Setup(format!("cannot start a thread: {error}")))?);
        Ok(())
    }
}

/// Runs the tasks of a queue until that is closed. A rig that has not started answers each with its error.
fn serve(mut rig: Result<Rig, Error>, queue: &Mutex<Receiver<Task>>) {
    let next_task = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv();
    while let Ok((place, trial, sender)) = next_task() {
        let outcome = match &mut rig {
            Ok(rig) => Outcome { place, response: rig.run(&trial), warnings: rig.take_warnings() },
            Err(error) => Outcome { place, response: Err(error.clone()), warnings: Vec::new() },
        };
        drop(sender.send(outcome));
    }
}

impl Drop for Lab<'_> {
    fn drop(&mut self) {
        self.tasks = None;
        for thread in self.threads.drain(..) {
            drop(thread.join());
        }
    }
}
