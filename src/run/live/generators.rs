//! Changes the rates of the `Poisson` and `Regular` groups that run as NeuroML's spike generators.
//!
//! Such a generator keeps the time of its next spike. A new rate stretches the time that is left until then, which is
//! exact for a Poisson process, and keeps the phase of a regular one. Times are in ms here, and rates are per ms.

use std::borrow::Cow;

use nmlcc_equations::random::{mixed, uniform};

use super::selection::Selection;
use crate::model::{CellKind, Instance, Model, Variable};
use crate::run::Error;
use crate::run::stepper::{Access, Stepper};
use crate::source::{Code, Diagnostic, Generator};

/// A generator sends one spike in a step, so a second one is late. A new rate drops those that are later than this.
const MOST_STEPS_LATE: f64 = 10.0;

/// Lists the cells that are spike generators, in their order.
pub fn gids(model: &Model) -> impl Iterator<Item = u32> {
    let populations = model.simulations[0].network.populations.iter();
    populations
        .filter(|population| model.cells[population.cell].generator.is_some())
        .flat_map(|population| population.first_gid..population.first_gid + population.size)
}

/// Returns the kind of spike generator that a cell is, or `None` if there is no such generator.
pub fn kind_of(model: &Model, gid: u32) -> Option<Generator> {
    let network = &model.simulations[0].network;
    if gid < network.size() { model.cell_of(network, gid).generator } else { None }
}

/// Returns the variable for the rate of a spike generator.
pub fn rate(gid: u32) -> Variable {
    Variable::Parameter(Instance::PointCell(gid), Generator::RATE.into())
}

/// Fails if any of the values for a selection would give a spike generator a rate below 0.
pub fn check_rates(model: &Model, selection: &Selection, values: &[f64]) -> Result<(), Diagnostic> {
    let mut pairs = selection.variables.iter().zip(values);
    if pairs.any(|(variable, &value)| value < 0.0 && model.generator_with_rate(variable).is_some()) {
        return Err(Code::BadValue.plain(format!("`{}` is a rate, and cannot be below 0", selection.path)));
    }
    Ok(())
}

/// Returns some variables and their values, with each rate turned into the parameter that its mechanism has.
pub fn in_mechanisms<'a>(
    model: &Model,
    variables: &'a [Variable],
    values: &'a [f64],
) -> (Cow<'a, [Variable]>, Cow<'a, [f64]>) {
    if variables.iter().all(|variable| model.generator_with_rate(variable).is_none()) {
        return (variables.into(), values.into());
    }
    let in_mechanism = |(variable, &value): (&Variable, &f64)| match model.generator_with_rate(variable) {
        Some((gid, generator)) => (
            Variable::Parameter(Instance::PointCell(gid), generator.parameter().into()),
            generator.parameter_for(value),
        ),
        None => (variable.clone(), value),
    };
    let (variables, values): (Vec<_>, Vec<_>) = variables.iter().zip(values).map(in_mechanism).unzip();
    (variables.into(), values.into())
}

/// Where the rate of a spike generator is marked as settable, marks the parameter that stands for it too.
pub fn open_rates(model: &mut Model) {
    for cell in &model.cells {
        let (Some(generator), CellKind::Point(used)) = (cell.generator, &cell.kind) else { continue };
        let settable = &mut model.mechanisms[used.mechanism].settable;
        if settable.contains(Generator::RATE) {
            settable.insert(generator.parameter().into());
        }
    }
}

/// A spike generator that goes from one rate to another.
pub struct RateChange {
    pub gid: u32,
    pub from: f64,
    pub to: f64,
}

/// Moves the next spikes of the generators in an engine.
pub struct Retiming<'a> {
    pub model: &'a Model,
    pub stepper: &'a mut dyn Stepper,
    /// The intervals that it draws go by this key, the step and the cell.
    pub key: u64,
}

impl Retiming<'_> {
    /// Fits the next spike of each of some generators to its new rate.
    pub fn follow(&mut self, changes: &[RateChange]) -> Result<(), Error> {
        let changes = Vec::from_iter(changes.iter().filter(|change| self.is_kept(change.gid)));
        if changes.is_empty() {
            return Ok(());
        }
        let exact_times = changes.iter().filter_map(|change| self.next_spike(change.gid).next());
        let times = self.stepper.get(&Vec::from_iter(exact_times))?;
        let waits =
            changes.iter().zip(times).map(|(change, time)| (change.gid, self.new_wait(change, time - self.time())));
        self.wait(&Vec::from_iter(waits))
    }

    /// Returns what a new rate makes of the wait for a generator's next spike. A wait below 0 is that of a late spike.
    fn new_wait(&self, &RateChange { gid, from, to }: &RateChange, wait: f64) -> f64 {
        let is_a_little_late = (-MOST_STEPS_LATE * self.model.simulations[0].step..=0.0).contains(&wait);
        if is_a_little_late && to > 0.0 {
            return wait;
        }
        let share_left = wait * Generator::running_rate(from);
        let share_left = match kind_of(self.model, gid) {
            _ if share_left > 0.0 => share_left,
            Some(Generator::Poisson) => self.drawn_share(gid),
            _ => 1.0 + share_left.fract(),
        };
        share_left / Generator::running_rate(to)
    }

    /// Draws the next spike of each Poisson generator again. Each `gid` comes with its rate.
    pub fn draw_again(&mut self, rates: &[(u32, f64)]) -> Result<(), Error> {
        let mut waits = Vec::new();
        for &(gid, rate) in rates {
            if kind_of(self.model, gid) == Some(Generator::Poisson) && self.is_kept(gid) {
                waits.push((gid, self.drawn_share(gid) / Generator::running_rate(rate)));
            }
        }
        self.wait(&waits)
    }

    /// Makes each of some generators wait for a time from now on, and then spike.
    fn wait(&mut self, waits: &[(u32, f64)]) -> Result<(), Error> {
        let (mut states, mut times) = (Vec::new(), Vec::new());
        for &(gid, wait) in waits {
            states.extend(self.next_spike(gid));
            times.resize(states.len(), self.time() + wait);
        }
        if states.is_empty() { Ok(()) } else { self.stepper.set(&states, &times) }
    }

    fn time(&self) -> f64 {
        self.stepper.now() as f64 * self.model.simulations[0].step
    }

    /// Draws the wait for the next spike of a Poisson generator, as a share of its mean interval.
    fn drawn_share(&self, gid: u32) -> f64 {
        -uniform(mixed(mixed(self.key) ^ self.stepper.now()) ^ u64::from(gid)).ln()
    }

    /// Lists the states that hold the time of a generator's next spike.
    fn next_spike(&self, gid: u32) -> impl Iterator<Item = Variable> + use<> {
        let names = kind_of(self.model, gid).map_or(&[][..], Generator::next_spike);
        names.iter().map(move |&name| Variable::State(Instance::PointCell(gid), name.into()))
    }

    /// Whether the plan keeps the time of a generator's next spike. It need not if nothing listens to that.
    fn is_kept(&self, gid: u32) -> bool {
        self.stepper.can_get(&Vec::from_iter(self.next_spike(gid))) == Access::Ready
    }
}
