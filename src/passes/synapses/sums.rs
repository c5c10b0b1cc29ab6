//! Adds up the synapses of one receiver.
//!
//! ```text
//! g' = -g/tau;  i = (g + weight*open)*(e - v)   ->   g' = -g/tau;  i = g*(e - v) + total*(e - v)
//! ```
//!
//! On the right, `g` is the sum over the synapses. So is `total`, which a matrix or the synapses fill in each step.

use indexmap::{IndexMap, IndexSet};

use super::phases::{Phases, increment};
use super::sides::{Side, Sides};
use super::terms::{Term, is_always_finite, separate};
use crate::expr::{Expr, Op, Symbol, symbols};
use crate::model::{Assignment, Kernel};
use crate::names::Namer;
use crate::passes::differentiate::derivative;
use crate::passes::fold;
use crate::passes::solver::linear_form::is_linear;

/// A synapse takes long to add to a total, so a value that needs more of them is worked out whole.
const MOST_TOTALS_OF_PAIRS: usize = 2;

/// A total that is a matrix times a vector.
#[derive(Clone)]
pub struct Product {
    /// The matrix's entry for a synapse, which reads only its parameters, the step and the temperature.
    pub coefficient: Expr,
    /// The state of the sender that the vector holds. With none, all its numbers are 1.
    pub factor: Option<String>,
    /// The state of the receiver that the result is added to.
    pub total: String,
}

/// Returns the states of which a receiver need keep only the sum. They feed the currents, start at 0, and are read only
/// linearly and only by each other. Handlers only add to them, as do those of the `further` pathways. None of `barred`
/// is one.
pub fn summed_states(
    phases: &Phases,
    further: &[Vec<Assignment>],
    initial: &[Assignment],
    sides: &Sides,
    barred: &IndexSet<String>,
) -> IndexSet<String> {
    let mut states = IndexSet::new();
    let mut pending = Vec::from_iter(phases.currents.iter().map(|current| &current.value));
    let at_events = Vec::from_iter(phases.on_event.iter().chain(&phases.on_change).chain(further.iter().flatten()));
    let all_stores = || at_events.iter().copied().chain(&phases.step);
    while let Some(value) = pending.pop() {
        for name in symbols([value]).into_iter().filter_map(Symbol::name) {
            let is_candidate = all_stores().any(|store| store.state == name)
                && sides.of_variable(name) != Side::Receiver
                && !barred.contains(name)
                && initial.iter().all(|store| store.state != name || store.value.is(0.0));
            if is_candidate && states.insert(name.to_owned()) {
                pending.extend(phases.step.iter().filter(|store| store.state == name).map(|store| &store.value));
            }
        }
    }
    loop {
        let spoilt = spoilt_states(phases, &at_events, sides, &states);
        if spoilt.is_empty() {
            return states;
        }
        states.retain(|state| !spoilt.contains(state));
    }
}

/// Returns some of `states` that cannot be summed. It returns none only if all can be summed together.
fn spoilt_states(
    phases: &Phases,
    at_events: &[&Assignment],
    sides: &Sides,
    states: &IndexSet<String>,
) -> IndexSet<String> {
    let read_by = |value: &Expr| {
        let names = symbols([value]).into_iter().filter_map(Symbol::name);
        Vec::from_iter(names.filter(|name| states.contains(*name)).map(String::from))
    };
    let mut spoilt = IndexSet::new();
    for Assignment { state, value } in at_events {
        let added = if states.contains(state) { increment(value, state) } else { Some(value.clone()) };
        spoilt.extend(added.map_or_else(|| vec![state.clone()], |added| read_by(&added)));
    }
    let (of_summed, of_others): (Vec<_>, Vec<_>) = phases.step.iter().partition(|store| states.contains(&store.state));
    spoilt.extend(of_others.iter().flat_map(|store| read_by(&store.value)));
    let currents = phases.currents.iter().map(|current| &current.value);
    for value in currents.chain(of_summed.iter().map(|store| &store.value)) {
        let is_summable = |state: &String| {
            let symbol = Symbol::named(state);
            is_linear(value, |read| *read == symbol) && sides.of(&derivative(value, &symbol)).is_known_to_receiver()
        };
        spoilt.extend(read_by(value).into_iter().filter(|state| !is_summable(state)));
    }
    spoilt
}

/// Returns whether the steps of the summed states need no total, so that they can stay as the kernel has them.
pub fn steps_alone(kernel: &Kernel, phases: &Phases, sides: &Sides, summed: &IndexSet<String>) -> bool {
    let stores = kernel.with_currents.iter().chain(&kernel.after_step).map(|store| (&store.state, &store.value));
    let stores = stores.chain(kernel.step.iter().map(|update| (&update.state, &update.value)));
    let read = symbols(stores.filter(|(state, _)| summed.contains(*state)).map(|(_, value)| value));
    let mut steps = phases.step.iter().filter(|store| summed.contains(&store.state));
    read.into_iter().all(|symbol| is_at_receiver(symbol, sides, summed))
        && steps.all(|store| without(&store.value, summed).is(0.0))
}

fn is_among(symbol: &Symbol, states: &IndexSet<String>) -> bool {
    symbol.name().is_some_and(|name| states.contains(name))
}

fn is_at_receiver(symbol: &Symbol, sides: &Sides, summed: &IndexSet<String>) -> bool {
    is_among(symbol, summed) || sides.of_symbol(symbol).is_known_to_receiver()
}

/// Returns what is left of a value where some states are 0.
fn without(value: &Expr, states: &IndexSet<String>) -> Expr {
    fold::fold(&value.substitute(|symbol| is_among(symbol, states).then(|| 0.0.into())))
}

/// The totals that the receiver's values have called for so far.
pub struct Totals<'a> {
    sides: &'a Sides,
    summed: &'a IndexSet<String>,
    /// By the coefficient and the sender's factor, the state of each total that is a product.
    pub of_matrices: IndexMap<(Expr, Expr), String>,
    /// By what each synapse adds to it, the state of each other total.
    pub of_pairs: IndexMap<Expr, String>,
}

impl<'a> Totals<'a> {
    pub fn new(sides: &'a Sides, summed: &'a IndexSet<String>) -> Self {
        Self { sides, summed, of_matrices: IndexMap::new(), of_pairs: IndexMap::new() }
    }

    pub fn states(&self) -> impl Iterator<Item = &String> {
        self.of_matrices.values().chain(self.of_pairs.values())
    }

    /// Returns the sum of a value over the synapses of a receiver, in terms of what the receiver has.
    pub fn sum_of(&mut self, value: &Expr, names: &mut Namer) -> Expr {
        let rest = without(value, self.summed);
        let mut sum = Expr::from(0.0);
        for state in symbols([value]).into_iter().filter(|symbol| is_among(symbol, self.summed)) {
            sum = fold::add(&sum, &fold::mul(&derivative(value, state), &state.clone().into()));
        }
        if rest.is(0.0) {
            // The form as written is the one that other passes know, and that rounds as a single synapse does.
            let is_known = |symbol: &Symbol| is_at_receiver(symbol, self.sides, self.summed);
            return if symbols([value]).into_iter().all(is_known) { value.clone() } else { sum };
        }

        let (mut of_matrices, of_pairs): (Vec<_>, Vec<_>) =
            separate(&rest, self.sides).into_iter().partition(|term| self.sides.is_coefficient(&term.pair));
        let mut by_receiver: IndexMap<Expr, Expr> = IndexMap::new();
        for Term { pair, sender, receiver } in of_pairs {
            let added = by_receiver.entry(receiver).or_insert_with(|| 0.0.into());
            *added = fold::add(added, &fold::mul(&pair, &sender));
        }
        if by_receiver.len() > MOST_TOTALS_OF_PAIRS {
            of_matrices.clear();
            by_receiver = IndexMap::from([(1.0.into(), rest)]);
        }
        for Term { pair, sender, receiver } in of_matrices {
            let total = self.of_matrices.entry((pair, sender)).or_insert_with(|| names.fresh("total"));
            sum = fold::add(&sum, &times(total, &receiver));
        }
        for (receiver, added) in by_receiver {
            let total = self.of_pairs.entry(added).or_insert_with(|| names.fresh("total"));
            sum = fold::add(&sum, &times(total, &receiver));
        }
        sum
    }
}

/// Returns a total times the receiver's factor. On a cell that has no such synapse, that factor need not be finite.
fn times(total: &str, factor: &Expr) -> Expr {
    let product = fold::mul(&Expr::named(total), factor);
    if is_always_finite(factor) { product } else { Expr::named(total).binary(Op::Equal, 0.0).select(0.0, product) }
}
