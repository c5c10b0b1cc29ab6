//! A synapse's kernel as the three things that can happen to it: an event, a spike of its cell, and a step.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::sides::{Side, Sides};
use crate::expr::{Coupling, Expr, Node, Op, Rewriter, Symbol, post_order};
use crate::model::{Assignment, Kernel, KernelCurrent};
use crate::passes::fold::{add, select, sub};

/// The stores of a synapse. Those of each list happen at once.
pub struct Phases {
    pub on_event: Vec<Assignment>,
    /// The variable of the cell that `on_change` waits for, such as a count of spikes.
    pub watched: Option<Symbol>,
    /// What happens at the start of a step, after the events, if `watched` has changed in the step before.
    pub on_change: Vec<Assignment>,
    pub currents: Vec<KernelCurrent>,
    /// All that a step does, in terms of the values that the currents see.
    pub step: Vec<Assignment>,
}

impl Phases {
    /// Takes a kernel as it is, which tests its conditions in every step.
    pub fn of(kernel: &Kernel) -> Self {
        Self {
            on_event: kernel.on_event.clone(),
            watched: None,
            on_change: Vec::new(),
            currents: kernel.currents.clone(),
            step: whole_step(kernel, kernel.with_currents.clone()),
        }
    }

    /// Takes out of the step what a kernel does when a count of its cell has gone up. Returns `None` unless that is the
    /// only condition on which any variable of a single synapse changes.
    pub fn waiting_for_cell(kernel: &Kernel, sides: &Sides, is_count: &dyn Fn(&Symbol) -> bool) -> Option<Self> {
        let (on_change, in_each_step): (Vec<_>, Vec<_>) =
            kernel.with_currents.iter().cloned().partition(|store| sides.of_variable(&store.state) == Side::Both);
        let Node::Select(condition, ..) = on_change.first()?.value.node() else { return None };
        let watched = watched_variable(kernel, condition).filter(|watched| is_count(watched))?;
        let only_then = |store: &Assignment| match store.value.node() {
            Node::Select(test, _, otherwise) => test == condition && otherwise.as_name() == Some(&store.state),
            _ => false,
        };
        if !on_change.iter().all(only_then) {
            return None;
        }
        // The currents have the effect of the condition written out, and now find it in the states.
        let stored = on_change.iter().map(|store| (store.value.clone(), Expr::named(&store.state)));
        let mut reading_states = Rewriter::replacing(stored.collect::<HashMap<_, _>>());
        let mut currents = kernel.currents.clone();
        for current in &mut currents {
            current.value = reading_states.apply(&current.value);
        }
        if post_order(currents.iter().map(|current| &current.value)).contains(&condition) {
            return None;
        }
        let step = whole_step(kernel, in_each_step);
        Some(Self { on_event: kernel.on_event.clone(), watched: Some(watched.clone()), on_change, currents, step })
    }
}

/// Returns the stores that do at once what `first`, a kernel's step and the stores after that do in turn.
fn whole_step(kernel: &Kernel, first: Vec<Assignment>) -> Vec<Assignment> {
    let updates = kernel.step.iter().map(|update| Assignment::new(&update.state, &update.value)).collect();
    let mut values: IndexMap<String, Expr> = IndexMap::new();
    for stores in [first, updates, kernel.after_step.clone()] {
        let before = values.clone();
        let mut writing_out = Rewriter::substituting(|symbol| before.get(symbol.name()?).cloned());
        values.extend(stores.into_iter().map(|store| (store.state, writing_out.apply(&store.value))));
    }
    values.into_iter().map(|(state, value)| Assignment::new(state, value)).collect()
}

/// Returns the variable `x` of the cell, if a condition is `x > seen`. The state `seen` must start at 0, be set to `x`
/// by that condition, and be left alone by all else.
fn watched_variable<'a>(kernel: &Kernel, condition: &'a Expr) -> Option<&'a Symbol> {
    let (watched, seen) = condition.as_binary(Op::Greater)?;
    let symbol @ Symbol::Coupled(Coupling::Cell(_)) = watched.as_symbol()? else { return None };
    let state = seen.as_name()?;
    let value_in = |stores: &[Assignment]| Some(stores.iter().find(|store| store.state == state)?.value.clone());
    let is_kept_up = value_in(&kernel.initial).is_none_or(|first| first.is(0.0))
        && value_in(&kernel.with_currents) == Some(condition.clone().select(watched, seen))
        && value_in(&kernel.on_event).or(value_in(&kernel.after_step)).is_none()
        && kernel.step.iter().all(|update| update.state != state);
    is_kept_up.then_some(symbol)
}

/// Returns what a new value adds to a state, if it has the form of a sum. The result may still read the state.
pub fn increment(value: &Expr, state: &str) -> Option<Expr> {
    increment_within(value, state, &mut HashMap::new())
}

fn increment_within(value: &Expr, state: &str, known: &mut HashMap<Expr, Option<Expr>>) -> Option<Expr> {
    if let Some(result) = known.get(value) {
        return result.clone();
    }
    let mut inner = |part: &Expr| increment_within(part, state, known);
    let result = match value.node() {
        _ if value.as_name() == Some(state) => Some(0.0.into()),
        Node::Binary(Op::Add, a, b) => inner(a).map(|part| add(&part, b)).or_else(|| Some(add(a, &inner(b)?))),
        Node::Binary(Op::Sub, a, b) => inner(a).map(|part| sub(&part, b)),
        Node::Select(condition, a, b) => inner(a).zip(inner(b)).map(|(a, b)| select(condition, &a, &b)),
        _ => None,
    };
    known.insert(value.clone(), result.clone());
    result
}
