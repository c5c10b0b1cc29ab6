//! Changes the rates of the `Poisson` and `Regular` groups that run as NeuroML's spike generators.
//!
//! Such a generator keeps the time of its next spike. A new rate stretches the time that is left until then, which is
//! exact for a Poisson process, and keeps the phase of a regular one. Times are in ms here, and rates are per ms.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use nmlcc_base::random::{mixed, uniform};

use crate::model::{CellKind, Instance, Model, Variable};
use crate::run::Error;
use crate::run::stepper::{Access, Stepper};
use crate::run::variable_list::VariableList;
use crate::source::Generator;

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

/// The rate of a spike generator, among some variables.
#[derive(Clone, Copy)]
pub struct Rate {
    /// Its index among those.
    pub index: usize,
    pub gid: u32,
    generator: Generator,
}

pub fn rates_among(model: &Model, variables: &[Variable]) -> Vec<Rate> {
    let rate =
        |(index, variable)| model.generator_with_rate(variable).map(|(gid, generator)| Rate { index, gid, generator });
    variables.iter().enumerate().filter_map(rate).collect()
}

/// Returns some variables, with each of their rates turned into the parameter that its mechanism has.
pub fn in_mechanisms(rates: &[Rate], variables: &VariableList) -> VariableList {
    let mut variables = variables.clone();
    for &Rate { index, gid, generator } in rates {
        Rc::make_mut(&mut variables)[index] =
            Variable::Parameter(Instance::PointCell(gid), generator.parameter().into());
    }
    variables
}

/// Turns the values of some variables into those of [`in_mechanisms`].
pub fn values_in_mechanisms<'r, 'v>(rates: impl Iterator<Item = &'r Rate>, values: &'v [f64]) -> Cow<'v, [f64]> {
    let mut converted = Cow::from(values);
    for rate in rates {
        converted.to_mut()[rate.index] = rate.generator.parameter_for(values[rate.index]);
    }
    converted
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

/// The states in which one plan keeps the next spikes of some generators. It keeps none where nothing listens.
pub struct Timers {
    timers: Vec<Timer>,
    states: VariableList,
}

/// The states of one generator that hold the time of its next spike.
struct Timer {
    /// The place of the generator among all that were asked for.
    place: usize,
    gid: u32,
    kind: Generator,
    /// Its states among those of the [`Timers`]. The first has the exact time.
    states: Range<usize>,
}

impl Timers {
    /// Finds the states of those of some cells that are generators.
    pub fn of(model: &Model, stepper: &mut dyn Stepper, gids: impl Iterator<Item = u32>) -> Self {
        let (mut timers, mut states) = (Vec::new(), Vec::new());
        for (place, gid) in gids.enumerate() {
            let Some(kind) = kind_of(model, gid) else { continue };
            let state = |&name: &&str| Variable::State(Instance::PointCell(gid), name.into());
            let of_cell = Rc::new(Vec::from_iter(kind.next_spike().iter().map(state)));
            if stepper.can_get(&of_cell) == Access::Ready {
                timers.push(Timer { place, gid, kind, states: states.len()..states.len() + of_cell.len() });
                states.extend(of_cell.iter().cloned());
            }
        }
        Self { timers, states: states.into() }
    }
}

/// How the rate of a spike generator changes.
#[derive(Clone, Copy)]
pub struct RateChange {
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
    /// Fits the next spike of each of some generators to its new rate. There is a change for each `gid` that the timers
    /// were made of.
    pub fn follow(&mut self, timers: &Timers, changes: &[RateChange]) -> Result<(), Error> {
        let is_new = |timer: &&Timer| changes[timer.place].from != changes[timer.place].to;
        let mut changed = timers.timers.iter().filter(is_new).peekable();
        if changed.peek().is_none() {
            return Ok(());
        }
        let (now, mut times) = (self.time(), self.stepper.get(&timers.states)?);
        for timer in changed {
            let wait = self.new_wait(timer, changes[timer.place], times[timer.states.start] - now);
            times[timer.states.clone()].fill(now + wait);
        }
        self.stepper.set(&timers.states, &times)
    }

    /// Returns what a new rate makes of the wait for a generator's next spike. A wait below 0 is that of a late spike.
    fn new_wait(&self, timer: &Timer, RateChange { from, to }: RateChange, wait: f64) -> f64 {
        let is_a_little_late = (-MOST_STEPS_LATE * self.model.simulations[0].step..=0.0).contains(&wait);
        if is_a_little_late && to > 0.0 {
            return wait;
        }
        let share_left = wait * Generator::running_rate(from);
        let share_left = match timer.kind {
            _ if share_left > 0.0 => share_left,
            Generator::Poisson => self.drawn_share(timer.gid),
            Generator::Regular => 1.0 + share_left.fract(),
        };
        share_left / Generator::running_rate(to)
    }

    /// Draws the next spike of each Poisson generator again. Each `gid` comes with its rate.
    pub fn draw_again(&mut self, rates: &[(u32, f64)]) -> Result<(), Error> {
        let is_poisson = |&&(gid, _): &&(u32, f64)| kind_of(self.model, gid) == Some(Generator::Poisson);
        let (gids, rates): (Vec<u32>, Vec<f64>) = rates.iter().filter(is_poisson).copied().unzip();
        let (Timers { timers, states }, mut times) =
            (Timers::of(self.model, self.stepper, gids.into_iter()), Vec::new());
        for timer in timers {
            let wait = self.drawn_share(timer.gid) / Generator::running_rate(rates[timer.place]);
            times.resize(timer.states.end, self.time() + wait);
        }
        if times.is_empty() { Ok(()) } else { self.stepper.set(&states, &times) }
    }

    fn time(&self) -> f64 {
        self.stepper.now() as f64 * self.model.simulations[0].step
    }

    /// Draws the wait for the next spike of a Poisson generator, as a share of its mean interval.
    fn drawn_share(&self, gid: u32) -> f64 {
        -uniform(mixed(mixed(self.key) ^ self.stepper.now()) ^ u64::from(gid)).ln()
    }
}
