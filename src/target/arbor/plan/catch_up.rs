//! Lets a linear synapse make up for the step by which its events are late. `late_events.rs` says which are.
//!
//! ```text
//! on event: a = a + w;  step: a = a*f   ->   on event: a = a + w*f
//! ```

use indexmap::IndexMap;

use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel};
use crate::passes::system::after;
use crate::passes::{additive, dead_code, fold};

/// Returns the assignments for an event that was due a step ago: they add what would be left of it by now.
///
/// Returns `None` unless the kernel is linear, steps each state that an event changes, and needs for that only values
/// that an event can read.
pub fn on_late_event(original: &Kernel) -> Option<Vec<Assignment>> {
    // What is recorded must have no bearing on the current.
    let mut kernel = Kernel { recorded: IndexMap::new(), ..original.clone() };
    dead_code::remove(&mut kernel);
    if !is_linear(kernel.clone()) {
        return None;
    }
    let at_rest = Vec::from_iter(kernel.states.iter().map(|state| Assignment::new(state, 0.0)));
    let added_by_event = |state: &String| after(&at_rest, &after(&kernel.on_event, &Expr::named(state)));
    let increments = Vec::from_iter(kernel.states.iter().map(|state| Assignment::new(state, added_by_event(state))));
    let mut stores = Vec::new();
    for update in &kernel.step {
        let increment = after(&increments, &after(&kernel.with_currents, &update.value));
        if !increment.is(0.0) {
            stores.push(Assignment::new(&update.state, fold::add(&Expr::named(&update.state), &increment)));
        }
    }
    let is_stepped = |store: &Assignment| kernel.step.iter().any(|update| update.state == store.state);
    let is_readable_in_event = |symbol: &Symbol| {
        symbol.name().is_some()
            || matches!(symbol, Symbol::Step | Symbol::EventWeight | Symbol::Celsius | Symbol::Voltage)
    };
    let inputs = symbols(stores.iter().map(|store| &store.value));
    if !kernel.on_event.iter().all(is_stepped) || !inputs.into_iter().all(is_readable_in_event) {
        return None;
    }
    // The states that are only recorded take the event as before.
    stores.extend(original.on_event.iter().filter(|store| !kernel.states.contains(&store.state)).cloned());
    Some(stores)
}

/// Returns whether the kernel's response to several events is the sum of its responses to each.
fn is_linear(mut kernel: Kernel) -> bool {
    additive::take_weight_from_events(&mut kernel);
    dead_code::remove(&mut kernel);
    additive::is_additive(&kernel)
}
