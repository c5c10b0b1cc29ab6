//! Runs the variants of a sweep. Each thread takes some, and joins those that differ only in values into one model.

use std::ops::Range;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, PoisonError};

use super::Failure;
use super::grid::{MOST_VARIANTS, Variant};
use super::running::{Made, Place, Runner};
use super::sweep_curve::Curve;
use super::sweep_table::Table;
use crate::model::union::{self, Key};
use crate::model::{Cell, Model, Simulation, validate};
use crate::passes::{Numerics, parameters};
use crate::run::results::CurvePainter;
use crate::run::{self, Engine, Error, Interrupt};

/// Variants wait to run until they have so many compartments, devices and columns together, or so many connections.
const MOST_PARTS: usize = 50_000;
const MOST_CONNECTIONS: usize = 5_000_000;
/// A thread is worth starting for so many variants.
const LEAST_FOR_A_THREAD: usize = 4;
/// In a larger sweep, the pictures of each variant would take far longer than its run.
const MOST_WITH_OWN_PICTURES: usize = 12;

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
struct Gate<'a> {
    own: Option<Sender<()>>,
    all: &'a Mutex<Receiver<()>>,
}

impl Gate<'_> {
    /// It opens when all senders are gone.
    fn pass(&mut self) {
        self.own = None;
        while self.all.lock().unwrap_or_else(PoisonError::into_inner).recv().is_ok() {}
    }
}

/// One thread's variants.
struct Share<'a> {
    runner: Runner<'a>,
    table: &'a Table<'a>,
    places: Range<usize>,
    done: usize,
}

pub fn run(runner: Runner, variants: &[Variant]) -> Result<(), Failure> {
    if variants.len() > MOST_VARIANTS {
        return Err(Error::Setup(format!("a sweep may have {MOST_VARIANTS} variants")).into());
    }
    let Runner { arguments, engine, progress: (progress, _), .. } = runner;
    let (table, interrupt) = (&Table::new(arguments, variants), Interrupt::watch());
    let painter = arguments.picture_format().map(|format| CurvePainter::new(&super::python(&arguments.python), format));
    let curve = painter.transpose()?.map(Curve::new);
    let measures = curve.as_ref().map(|curve| &curve.measures);
    let mut runner = runner;
    (runner.interrupt, runner.measures) = (Some(interrupt), measures);
    runner.session.untouched = Some(Default::default());
    let mut own = Share { runner, table, places: 0..0, done: 0 };
    let first = own.lower(0)?;

    // Large variants run one after another, each on all threads.
    let (cores, [parts, connections]) = (arguments.threads.map_or_else(run::cores, |own| own as usize), size(&first.0));
    let fitting = (MOST_PARTS / parts.max(1)).min(MOST_CONNECTIONS / connections.max(1));
    let count = if arguments.gpu { 1 } else { cores.min(fitting).min(variants.len() / LEAST_FOR_A_THREAD).max(1) };
    let threads = if count > 1 { Some((cores / count) as u32) } else { arguments.threads };
    let places = |number: usize| variants.len() * number / count..variants.len() * (number + 1) / count;
    let (sender, receiver) = mpsc::channel();
    let all = &Mutex::new(receiver);
    let results = std::thread::scope(|scope| {
        let start = |number: usize| {
            let (twin, gate, places) =
                (own.runner.session.twin(), Gate { own: Some(sender.clone()), all }, places(number));
            let work = move || {
                let mut session = twin();
                session.untouched = Some(Default::default());
                let mut runner = Runner::new(arguments, &mut session, engine, (progress, number))?;
                (runner.threads, runner.interrupt, runner.measures) = (threads, Some(interrupt), measures);
                Share { runner, table, places, done: 0 }.run(None, gate, interrupt)
            };
            scope.spawn(move || run::with_deep_stack(work)?)
        };
        let others = Vec::from_iter((1..count).map(start));
        (own.places, own.runner.threads) = (places(0), threads);
        let result = own.run(Some(first), Gate { own: Some(sender), all }, interrupt);
        let others =
            others.into_iter().map(|thread| thread.join().unwrap_or_else(|own| std::panic::resume_unwind(own)));
        Vec::from_iter([result].into_iter().chain(others))
    });
    // A thread that fails interrupts the others.
    let failures = results.into_iter().filter_map(Result::err);
    failures.min_by_key(Failure::is_interruption).map_or_else(|| table.finish(curve.as_ref()), Err)
}

/// Its compartments, devices and columns, and its connections.
fn size(model: &Model) -> [usize; 2] {
    let compartments = |cell: &Cell| cell.as_cable().map_or(1, |cable| cable.morphology.compartments.len());
    let parts = |own: &Simulation| {
        let populations = own.network.populations.iter();
        let cells =
            populations.map(|population| population.size as usize * compartments(&model.cells[population.cell]));
        cells.sum::<usize>() + own.network.inputs.len() + own.network.junctions.len() + own.traces().count()
    };
    let simulations = model.simulations.iter();
    [simulations.clone().map(parts).sum(), simulations.map(|own| own.network.connections.count()).sum()]
}

impl Share<'_> {
    /// `first` is its first variant, if that is lowered already.
    fn run(mut self, first: Option<(Model, Engine)>, mut gate: Gate, interrupt: Interrupt) -> Result<(), Failure> {
        let result = self.run_all(first, &mut gate, interrupt).inspect_err(|_| interrupt.raise());
        self.runner.finish(result.map(|()| Made::Results))
    }

    fn run_all(
        &mut self,
        mut first: Option<(Model, Engine)>,
        gate: &mut Gate,
        interrupt: Interrupt,
    ) -> Result<(), Failure> {
        let (mut waiting, mut parts, mut connections) = (Vec::<Waiting>::new(), 0, 0);
        for place in self.places.clone() {
            let (model, engine) = first.take().map_or_else(|| self.lower(place), Ok)?;
            let [own_parts, own_connections] = size(&model);
            (parts, connections) = (parts + own_parts, connections + own_connections);
            let likeness = self.likeness(&model, engine);
            match waiting.iter_mut().find(|others| others.likeness == likeness) {
                Some(others) => others.variants.push((place, model)),
                None => waiting.push(Waiting { likeness, variants: vec![(place, model)] }),
            }
            if parts > MOST_PARTS || connections > MOST_CONNECTIONS || place + 1 == self.places.end {
                gate.pass();
                interrupt.check()?;
                waiting.drain(..).try_for_each(|together| self.run_together(together))?;
                (parts, connections) = (0, 0);
            }
        }
        Ok(())
    }

    fn choose(&mut self, place: usize) {
        self.runner.session.options.method = self.runner.arguments.numerics.method;
        self.runner.session.vary(&self.table.changes(place));
    }

    fn lower(&mut self, place: usize) -> Result<(Model, Engine), Failure> {
        self.choose(place);
        let (mut model, engine) = self.runner.lower()?;
        model.simulations.iter_mut().for_each(|simulation| simulation.move_outputs_into(self.table.folder(place)));
        Ok((model, engine))
    }

    fn numerics(&self, model: &Model) -> Vec<Option<Numerics>> {
        parameters::numerics(model, self.runner.arguments.numerics.options())
    }

    fn likeness(&self, model: &Model, engine: Engine) -> Likeness {
        Likeness { key: Key::of(model), engine, numerics: self.numerics(model) }
    }

    fn run_apart(&mut self, places: &[usize]) -> Result<(), Failure> {
        for &place in places {
            let (model, engine) = self.lower(place)?;
            self.run_together(Waiting { likeness: self.likeness(&model, engine), variants: vec![(place, model)] })?;
        }
        Ok(())
    }

    fn share_done(&self) -> f64 {
        self.done as f64 / self.places.len() as f64
    }

    fn run_together(&mut self, Waiting { likeness, variants }: Waiting) -> Result<(), Failure> {
        let (table, before) = (self.table, self.share_done());
        let (places, models): (Vec<_>, Vec<_>) = variants.into_iter().unzip();
        let batch = self.runner.batch(places.iter().map(|&place| (place, table.folder(place))).collect(), &models);
        let model = union::join(models);
        // A value that differs among the variants is no longer a constant, and that may change a solver or a draw.
        if places.len() > 1 && self.numerics(&model) != likeness.numerics {
            return self.run_apart(&places);
        }
        self.done += places.len();
        self.runner.session.planned(validate::model(&model))?;
        let mut options = run::Options { outlives_faults: true, ..self.runner.options(&model) };
        options.plot.take_if(|_| table.count() > MOST_WITH_OWN_PICTURES);
        let plan = self.runner.plan(model, likeness.engine, &options)?;
        table.begin()?;
        // On its own, a variant may start again with another method, and else says where it went wrong.
        for place in self.runner.simulate((&plan, &options), &batch, [before, self.share_done()])? {
            let values = table.changes(place).join(", ");
            eprintln!("warning: the variant {place}, with {values}, became NaN or infinite, and runs again on its own");
            self.choose(place);
            match self.runner.run_alone(Place {
                index: place,
                folder: Some(table.folder(place)),
                share: self.share_done(),
            }) {
                Err(Failure::Run(error @ Error::Diverged(_))) => {
                    let fault = error.to_string();
                    eprintln!("warning: the variant {place} has no results: {fault}");
                    self.runner.note_on_partial_files().iter().for_each(|note| eprintln!("{note}"));
                    if let Some(store) = &mut self.runner.store {
                        store.runs.entry(place).or_default().error = Some(fault.clone());
                    }
                    table.note_fault(place, fault);
                }
                other => other.map(drop)?,
            }
        }
        Ok(table.note_as_run(&places)?)
    }
}
