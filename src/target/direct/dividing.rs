//! Decides how the work of one kind of synapse on one block is divided, if at all.

use index_vec::IndexSlice;
use indexmap::IndexMap;

use super::kernels::{Options, TIME, input};
use super::reach::{self, Reach};
use super::solved::{Divided, Solved};
use crate::expr::{Coupling, Expr, Rewriter, Symbol, symbols};
use crate::model::{
    Assignment, Kernel, Kind, Mechanism, MechanismId, Model, Operator, Parameter, Simulation, Sum, validate,
};
use crate::passes::synapses::{self, Circumstances, Division, Pace, Part, Side};
use crate::passes::{dead_code, divergence};
use crate::source::Result;

/// A sender, or a receiver, saves work only if it has so many synapses on average.
const LEAST_TO_SHARE: f64 = 2.0;
/// A synapse that waits for its events costs little already, so a sender that does not replace it must have more.
const LEAST_TO_SHARE_WAITING: f64 = 8.0;
/// With so many synapses on each receiver, a matrix pays though its senders save nothing.
const LEAST_FOR_A_LONG_SUM: usize = 16;
/// With fewer synapses for each cell of the block, work in the loop of those cells costs more than it saves.
const LEAST_FOR_EACH_CELL: f64 = 0.25;
/// Fewer synapses take less time than the calls that would fill their totals.
const LEAST_FOR_TOTALS: usize = 9;

/// The model whose synapses are being sorted.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub model: &'a Model,
    pub simulation: &'a Simulation,
    pub kernels: &'a IndexSlice<MechanismId, [Solved]>,
    pub options: Options,
}

/// What is known of the synapses of one kind on one block.
pub struct Census {
    pub mechanism: MechanismId,
    /// The mechanism of the block's cells.
    pub cell: MechanismId,
    pub cells: usize,
    pub synapses: usize,
    /// How many different pairs of a sender and a delay the synapses have.
    pub senders: usize,
    /// How many cells have any of them.
    pub receivers: usize,
    /// The side of each parameter, and of the weight.
    pub parameters: IndexMap<String, Side>,
    /// Whether some of them are recorded, or must be separate.
    pub has_observed: bool,
    /// Whether some of them get an event from a cell of their block in the step in which that is sent.
    pub has_events_within_step: bool,
    /// Whether some of them see their peer after its turn.
    pub has_reads_in_turn: bool,
}

impl Census {
    /// Returns whether enough cells of the block have such synapses for all to take a step on their behalf.
    pub fn is_widespread(&self) -> bool {
        self.synapses as f64 >= LEAST_FOR_EACH_CELL * self.cells as f64
    }
}

/// A division, and what led to it.
pub struct Choice {
    pub division: Division,
    /// Why nothing is kept for each sender, if something could be.
    pub without_senders: Option<&'static str>,
    /// The recorded variables that its pairs have. A synapse of which any other is recorded stays whole.
    pub recorded: Vec<String>,
}

impl Subject<'_> {
    /// Returns whether some cell takes a current of a mechanism into a product.
    pub fn is_multiplied(self, mechanism: MechanismId) -> bool {
        let reductions = self.model.mechanisms.iter().flat_map(|cell| &cell.attachments.reductions);
        let mut products = reductions.filter(|(_, reduction)| reduction.operator == Some(Operator::Multiply));
        let currents = &self.model.mechanisms[mechanism].currents;
        products.any(|(name, _)| currents.iter().any(|current| current.sum == Sum::Attachments(name.clone())))
    }

    /// Returns the cheapest division of some synapses. It fails with a clause that says why they stay whole.
    pub fn choose(self, census: &Census) -> std::result::Result<Choice, String> {
        if let Some(obstacle) = self.obstacle(census) {
            return Err(obstacle.into());
        }
        let (mechanism, whole) = (&self.model.mechanisms[census.mechanism], &self.kernels[census.mechanism].kernel);
        let kernel = prepared(whole, mechanism);
        let mut ports = self.simulation.network.port_connections.iter();
        // The events of the first pathway can go by a sender only if nothing else leads there.
        if let Some((first, further)) = synapses::take_apart(&kernel, mechanism)
            && ports.all(|connection| connection.row.is_none() || connection.port > 0)
            && let Ok(choice) = self.choose_for(census, &first, &further)
        {
            return Ok(choice);
        }
        self.choose_for(census, &kernel, &[])
    }

    /// Does what [`Self::choose`] does, for a prepared kernel and any handlers that have been taken out of it.
    fn choose_for(
        self,
        census: &Census,
        kernel: &Kernel,
        further: &[Vec<Assignment>],
    ) -> std::result::Result<Choice, String> {
        let mechanism = &self.model.mechanisms[census.mechanism];
        let divide = |shares_senders| {
            let circumstances = Circumstances {
                mechanism,
                parameters: &census.parameters,
                further,
                shares_senders,
                shares_receivers: census.is_widespread(),
                is_on_membrane: self.kernels[census.cell].kernel.kind == Kind::Density,
                is_count: &|symbol| self.is_count(census.cell, symbol),
                now: input(TIME),
                step: self.simulation.step,
            };
            synapses::divide(kernel, &circumstances)
        };
        let alone = divide(false);
        let shared = divide(true).ok().filter(|division| division.sender.as_ref().is_some_and(is_worth_keeping));
        let without_senders = shared.as_ref().and_then(|shared| {
            obstacle_to_senders(shared, census, kernel, mechanism)
                .or_else(|| advantage_of(alone.as_ref().ok()?, shared, census))
        });
        let division = match shared {
            Some(shared) if without_senders.is_none() => shared,
            _ => alone?,
        };
        if let Some(reason) = lack_of_gain(&division, census) {
            return Err(without_senders.map_or(reason, String::from));
        }
        Ok(Choice { recorded: recorded_by_pairs(&division, kernel), division, without_senders })
    }

    /// Says why no division of some synapses would give their results, if so.
    fn obstacle(self, census: &Census) -> Option<&'static str> {
        let (solved, cell) = (&self.kernels[census.mechanism], &self.kernels[census.cell].kernel);
        let has_ports = !self.simulation.network.port_connections.is_empty();
        if self.is_multiplied(census.mechanism) {
            Some("their cell multiplies what they give")
        } else if self.model.mechanisms[census.mechanism].has_feeds() {
            Some("they pass values to or from other cells")
        } else if census.has_reads_in_turn {
            Some("in jLEMS's order, they read a cell that has had its turn")
        } else if has_ports && self.kernels.iter().any(|solved| !solved.relayed.is_empty()) {
            Some("some cells pass events on within a step")
        } else if !solved.first_currents.is_empty() && !cell.first_sums.is_empty() {
            Some("in jLEMS's order, their cell reads their current before the first step")
        } else {
            None
        }
    }

    /// Returns whether a variable that a cell shows starts at 0, and is changed by no attachment.
    fn is_count(self, cell: MechanismId, output: &Symbol) -> bool {
        let kernel = &self.kernels[cell].kernel;
        let state = kernel.outputs.iter().find(|held| held.symbol == *output).map(|held| &held.state);
        let mut changes = self.model.mechanisms.iter().flat_map(|mechanism| &mechanism.changes);
        kernel.initial.iter().any(|store| Some(&store.state) == state && store.value.is(0.0))
            && changes.all(|change| change.symbol() != *output)
    }

    /// Gives each part of a division what the engine must know of it. It fails only through a fault of nmlcc.
    pub fn solve(self, mechanism: MechanismId, division: Division) -> Result<Divided> {
        let Division { sender, receiver, pair, messages, watched, increments, products, summed } = division;
        let (whole, mechanism) = (&self.kernels[mechanism], &self.model.mechanisms[mechanism]);
        let solve = |Part { kernel, pace, passed, mut catching_up, further }: Part,
                     is_common: &dyn Fn(&String) -> bool| {
            validate::kernel(&kernel)?;
            let names = reach::named_states(mechanism, &[], &kernel);
            let reach = Reach::of(mechanism, &names, &[], &kernel, &input(TIME));
            if !self.options.keeps_states {
                catching_up.clear();
            }
            let is_watched = |state: &&String| pace == Pace::AtEvents || whole.watched.contains(state);
            Ok(Solved {
                sums: if kernel.currents.is_empty() { Vec::new() } else { whole.sums.clone() },
                watched: kernel.paths.keys().filter(is_watched).cloned().collect(),
                common: kernel.states.iter().filter(|state| is_common(state)).cloned().collect(),
                is_waiting: pace == Pace::AtEvents,
                kernel,
                reach,
                passed,
                catching_up,
                further,
                ..Solved::default()
            })
        };
        Ok(Divided {
            sender: sender.map(|part| solve(part, &|_| true)).transpose()?,
            receiver: solve(receiver, &|state| !summed.contains(state))?,
            pair: pair.map(|part| solve(part, &|_| false)).transpose()?,
            messages,
            watched,
            increments,
            products,
        })
    }
}

/// Returns a synapse's kernel with its weight as a parameter. Of its recordings, it keeps only the states that have no
/// derivative. For the others, the recorded synapses stay whole, so that the rest need not pay for them.
fn prepared(whole: &Kernel, mechanism: &Mechanism) -> Kernel {
    let mut kernel = whole.clone();
    let weight = Expr::named(Mechanism::WEIGHT);
    // With several pathways, the weight of an event is the number of its pathway.
    let is_weight = |symbol: &Symbol| *symbol == Symbol::EventWeight && !mechanism.receives_events;
    let mut as_parameter = Rewriter::substituting(|symbol| is_weight(symbol).then(|| weight.clone()));
    kernel.map_expressions(|expr| as_parameter.apply(expr));
    if !kernel.has_parameter(Mechanism::WEIGHT) {
        let name = Mechanism::WEIGHT.into();
        kernel.parameters.push(Parameter { name, value: 1.0, unit: String::new(), is_pinned: false });
    }
    let is_stepless = |state: &String| mechanism.derivatives.iter().all(|derivative| derivative.state != *state);
    kernel.recorded.retain(|variable, state| variable == state && is_stepless(state));
    let mut kept = divergence::watched_states(&kernel, mechanism);
    kept.extend(mechanism.changes.iter().map(|change| change.increment.clone()));
    kept.extend(mechanism.settable.iter().filter(|name| kernel.states.contains(name)).cloned());
    dead_code::remove_all_but(&mut kernel, &kept);
    kernel
}

/// Returns whether a sender has a state or reads its cell. One that only passes on parameters saves nothing.
fn is_worth_keeping(Part { kernel, passed, .. }: &Part) -> bool {
    let reads_cell = |symbol: &&Symbol| matches!(symbol, Symbol::PeerVoltage | Symbol::Coupled(Coupling::Peer(_)));
    kernel.states.len() > passed.len() || symbols(kernel.expressions()).iter().any(reads_cell)
}

fn has_stepping_pairs(division: &Division) -> bool {
    division.pair.as_ref().is_some_and(|pair| pair.pace != Pace::AtEvents)
}

/// Says why some synapses cannot or should not keep anything for each sender, if so.
fn obstacle_to_senders(
    shared: &Division,
    census: &Census,
    kernel: &Kernel,
    mechanism: &Mechanism,
) -> Option<&'static str> {
    let read_at_events = symbols(kernel.on_event.iter().map(|store| &store.value));
    // A matrix adds up many synapses of a cell more quickly than they do themselves, even if each has its own sender.
    let is_long_sum = !shared.products.is_empty()
        && shared.pair.is_none()
        && census.synapses >= LEAST_FOR_A_LONG_SUM * census.receivers;
    if mechanism.receives_events && shared.receiver.further.is_empty() {
        Some("their pathways share more than sums")
    } else if !is_long_sum && (census.synapses as f64) < LEAST_TO_SHARE * census.senders as f64 {
        Some("few of them have a sender and a delay in common")
    } else if census.has_events_within_step {
        Some("in jLEMS's order, their events arrive in the step in which they are sent")
    } else if census.has_observed && mechanism.changes.iter().any(|change| read_at_events.contains(&change.symbol())) {
        Some("the order of their events matters, and some of them are recorded")
    } else {
        None
    }
}

/// Says why a division with no senders is cheaper than one with them, if it is.
fn advantage_of(alone: &Division, shared: &Division, census: &Census) -> Option<&'static str> {
    if has_stepping_pairs(alone) {
        None
    } else if has_stepping_pairs(shared) {
        Some("each could then no longer wait for its events")
    } else if shared.pair.is_some() && (census.synapses as f64) < LEAST_TO_SHARE_WAITING * census.senders as f64 {
        Some("few of them have a sender and a delay in common")
    } else {
        None
    }
}

/// Says why a division costs no less than whole synapses do, if so.
fn lack_of_gain(division: &Division, census: &Census) -> Option<String> {
    let (Division { sender, receiver, pair, products, .. }, synapses) = (division, census.synapses as f64);
    let Kernel { states, currents, .. } = &receiver.kernel;
    if !receiver.passed.is_empty() && census.synapses < LEAST_FOR_TOTALS {
        return Some("there are only a few".into());
    }
    if !receiver.passed.is_empty() && !census.is_widespread() {
        return Some("few cells of their group have any".into());
    }
    if sender.is_some() || pair.as_ref().is_some_and(|pair| pair.pace == Pace::AtEvents) {
        return None;
    }
    let only_passes_on = products.is_empty()
        && states.len() == receiver.passed.len()
        && currents.iter().all(|current| current.value.is_leaf());
    match pair.as_ref().map(|pair| &pair.pace) {
        Some(Pace::EachStep(reason)) if only_passes_on => Some(reason.clone()),
        _ if synapses < LEAST_TO_SHARE * census.receivers as f64 => Some("few of them are on the same cell".into()),
        _ => None,
    }
}

/// Returns the recorded states of `kernel` that the pairs of a division have as a row must show them.
fn recorded_by_pairs(division: &Division, kernel: &Kernel) -> Vec<String> {
    let Some(pair) = &division.pair else { return Vec::new() };
    let moved = if pair.pace == Pace::AtEvents { &pair.catching_up } else { &kernel.with_currents };
    kernel.recorded.keys().filter(|state| moved.iter().all(|store| store.state != **state)).cloned().collect()
}
