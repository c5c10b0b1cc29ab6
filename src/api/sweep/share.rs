//! One thread's share of a sweep. It joins the variants that differ only in values into one model, and runs that.

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender};
use std::sync::{Mutex, PoisonError};

use super::table::Table;
use crate::api::error::{Error, ErrorKind};
use crate::api::job::Accepted;
use crate::api::runner::{self, Harvest, Runner, Shares};
use crate::model::union::{self, Key};
use crate::model::{Cell, Model, validate};
use crate::passes::{Numerics, parameters};
use crate::run::{self, Engine};

/// In a larger sweep, the pictures of each variant would take far longer than its run.
const MOST_VARIANTS_WITH_PICTURES: usize = 12;

/// How large a model is, as a measure of the memory that it takes.
#[derive(Clone, Copy, Default)]
pub struct Size {
    /// The number of its compartments, devices and recorded columns.
    parts: usize,
    connections: usize,
}

impl Size {
    /// Variants wait to run until they are larger than this together.
    const MOST: Self = Self { parts: 50_000, connections: 5_000_000 };

    pub fn of(model: &Model) -> Self {
        let mut size = Self::default();
        size.add(model);
        size
    }

    fn add(&mut self, model: &Model) {
        let compartments = |cell: &Cell| cell.as_cable().map_or(1, |cable| cable.morphology.compartments.len());
        for simulation in &model.simulations {
            let network = &simulation.network;
            for population in &network.populations {
                self.parts += population.size as usize * compartments(&model.cells[population.cell]);
            }
            self.parts += network.inputs.len() + network.junctions.len() + simulation.traces().count();
            self.connections += network.connections.count();
        }
    }

    fn is_too_large(self) -> bool {
        self.parts > Self::MOST.parts || self.connections > Self::MOST.connections
    }

    /// Returns how many models of this size fit into [`Self::MOST`].
    pub fn fitting_count(self) -> usize {
        (Self::MOST.parts / self.parts.max(1)).min(Self::MOST.connections / self.connections.max(1))
    }
}

/// Variants that can run together, each with its place in the sweep.
struct Waiting {
    likeness: Likeness,
    variants: Vec<(usize, Model)>,
}

/// What variants must have in common to run together.
#[derive(PartialEq)]
struct Likeness {
    key: Key,
    engine: Engine,
    numerics: Vec<Option<Numerics>>,
}

/// Holds each thread back until all have lowered their first variants, so that a wrong value stops a sweep early.
///
/// Nothing is ever sent. The gate opens when every thread has dropped its sender, by passing or by failing.
pub struct Gate<'a> {
    pub sender: Option<Sender<()>>,
    pub receiver: &'a Mutex<Receiver<()>>,
}

impl Gate<'_> {
    /// Lets go of this thread's sender, and waits until all other threads have done so too.
    fn pass(&mut self) {
        self.sender = None;
        while self.receiver.lock().unwrap_or_else(PoisonError::into_inner).recv().is_ok() {}
    }
}

/// One thread's variants.
pub struct Share<'a> {
    pub runner: Runner<'a>,
    pub places: Range<usize>,
    table: &'a Table<'a>,
    /// How many of its variants have run, or are running.
    done: usize,
}

impl<'a> Share<'a> {
    /// Makes a share, and has the runner's session keep what the variants have in common from now on.
    pub fn new(runner: Runner<'a>, table: &'a Table<'a>, places: Range<usize>) -> Self {
        runner.session.untouched = Some(Default::default());
        Self { runner, places, table, done: 0 }
    }

    /// Runs all the variants of this share. `first` is the first of them, if that is lowered already. An error stops
    /// all threads.
    pub fn run(mut self, first: Option<Accepted>, mut gate: Gate) -> Result<Harvest, Error> {
        let result = self.run_all(first, &mut gate);
        if result.is_err() {
            self.runner.session.watch.cancel();
        }
        self.runner.finish(result)
    }

    /// Lowers the variants one after another, and runs those that are alike together, whenever enough of them wait and
    /// at the end. Before the first run, it waits at the gate for the other threads.
    fn run_all(&mut self, mut first: Option<Accepted>, gate: &mut Gate) -> Result<(), Error> {
        let mut groups = Vec::<Waiting>::new();
        let mut singles = Vec::new();
        let mut waiting_size = Size::default();
        for place in self.places.clone() {
            let Accepted { model, engine } = first.take().map_or_else(|| self.lower(place), Ok)?;
            waiting_size.add(&model);
            if self.runner.job.runs_in_pieces(&model) {
                singles.push(place);
            } else {
                let likeness = self.likeness(&model, engine);
                match groups.iter_mut().find(|group| group.likeness == likeness) {
                    Some(group) => group.variants.push((place, model)),
                    None => groups.push(Waiting { likeness, variants: vec![(place, model)] }),
                }
            }
            if waiting_size.is_too_large() || place + 1 == self.places.end {
                gate.pass();
                self.runner.session.watch.check()?;
                for group in groups.drain(..) {
                    self.run_together(group)?;
                }
                for place in singles.drain(..) {
                    self.run_singly(place)?;
                }
                waiting_size = Size::default();
            }
        }
        Ok(())
    }

    /// Makes the documents those of a variant, and undoes the method of an earlier restart.
    fn choose(&mut self, place: usize) {
        self.runner.session.options.method = self.runner.job.options.numerics.method;
        self.runner.session.vary(&self.table.variants[place]);
    }

    /// Builds the model of a variant, with its outputs in its folder.
    pub fn lower(&mut self, place: usize) -> Result<Accepted, Error> {
        self.choose(place);
        let mut accepted = self.runner.job.lower(self.runner.session)?;
        runner::move_outputs(&mut accepted.model, self.table.member(place).folder);
        Ok(accepted)
    }

    fn numerics(&self, model: &Model) -> Vec<Option<Numerics>> {
        parameters::numerics(model, self.runner.job.options.numerics.for_passes())
    }

    fn likeness(&self, model: &Model, engine: Engine) -> Likeness {
        Likeness { key: Key::of(model), engine, numerics: self.numerics(model) }
    }

    fn share_done(&self) -> f64 {
        self.done as f64 / self.places.len() as f64
    }

    /// Lowers each of some variants again, and runs it in a batch with no other.
    fn run_apart(&mut self, places: &[usize]) -> Result<(), Error> {
        for &place in places {
            let Accepted { model, engine } = self.lower(place)?;
            self.run_together(Waiting { likeness: self.likeness(&model, engine), variants: vec![(place, model)] })?;
        }
        Ok(())
    }

    /// Joins some variants into one model, runs that, and notes them in the table as run. If joining would change their
    /// numerics, they run one by one. A variant that loses a state runs again alone.
    fn run_together(&mut self, Waiting { likeness, variants }: Waiting) -> Result<(), Error> {
        let table = self.table;
        let (places, models): (Vec<_>, Vec<_>) = variants.into_iter().unzip();
        let reports = runner::report_names(&models);
        let model = union::join(models);
        // A value that differs among the variants is no longer a constant, and that may change a solver or a draw.
        if places.len() > 1 && self.numerics(&model) != likeness.numerics {
            return self.run_apart(&places);
        }
        let before = self.share_done();
        self.done += places.len();
        let shares = Shares { before, after: self.share_done() };
        self.runner.session.planned(validate::model(&model))?;
        let mut options = run::Options { outlives_faults: true, ..self.runner.engine_options(&model) };
        if table.variants.len() > MOST_VARIANTS_WITH_PICTURES {
            options.plot = None;
        }
        let plan = self.runner.job.plan(self.runner.session, Accepted { model, engine: likeness.engine }, &options)?;
        table.begin(&*self.runner.session.watch.observer)?;
        let members = places.iter().map(|&place| table.member(place)).collect();
        for place in self.runner.simulate(&plan, &options, members, reports, shares)? {
            self.run_again(place)?;
        }
        table.note_as_run(&places)
    }

    /// Runs a variant that needs a live simulation of its own, and notes it in the table as run.
    fn run_singly(&mut self, place: usize) -> Result<(), Error> {
        let before = self.share_done();
        self.done += 1;
        self.table.begin(&*self.runner.session.watch.observer)?;
        self.run_alone(place, Shares { before, after: self.share_done() })?;
        self.table.note_as_run(&[place])
    }

    /// Warns that a variant has lost a state, and runs it again on its own. It may then start again with another
    /// method, or else say where it went wrong.
    fn run_again(&mut self, place: usize) -> Result<(), Error> {
        let watch = self.runner.session.watch.clone();
        let changes = self.table.variants[place].iter().map(|(path, value)| format!("{path}={value}"));
        let values = Vec::from_iter(changes).join(", ");
        watch.warn(format!("the variant {place}, with {values}, became NaN or infinite, and runs again on its own"));
        self.run_alone(place, Shares { before: self.share_done(), after: self.share_done() })
    }

    /// Runs one variant as a model of its own. If it diverges, that gives a warning and is noted in the table and any
    /// store, and the sweep goes on.
    fn run_alone(&mut self, place: usize, shares: Shares) -> Result<(), Error> {
        let watch = self.runner.session.watch.clone();
        self.choose(place);
        let fault = match self.runner.run_alone(self.table.member(place), shares) {
            Err(error) if error.kind() == ErrorKind::Diverged => error,
            result => return result,
        };
        watch.warn(format!("the variant {place} has no results: {fault}"));
        if let Some(partial_files) = self.runner.take_partial_files() {
            watch.observer.note(&format!("note: {partial_files}"));
        }
        self.runner.note_fault(place, &fault);
        self.table.note_fault(place, fault);
        Ok(())
    }
}
