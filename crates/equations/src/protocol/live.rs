//! The `set`s that a running simulation is given between two steps.

use super::sets::{Set, Subject};
use super::switches::{Histories, value_name};
use crate::program::{Program, SetOwner, SetTarget, TimedSet, Value};

/// Tells whether the `set`s of one parameter of one owner give the same results live as compiled.
///
/// With `draws = in_order`, the values of a switch that differ among synapses take their turn in the random numbers of
/// the wiring, so that the connections would change without them.
pub fn can_serve(sets: &[&Set], program: &Program) -> bool {
    let varies_among_synapses =
        |set: &&Set| matches!(set.owner, SetOwner::Projection(_)) && set.value.term.value().is_none();
    !(program.draws_in_order && sets.iter().any(varies_among_synapses))
}

/// Adds all `set`s of one state, or of the weights, of one owner to the timeline.
pub fn add_states_or_weights(program: &mut Program, sets: &[&Set]) {
    for (number, set) in sets.iter().enumerate() {
        let (target, name) = match &set.subject {
            Subject::Parameter(name) | Subject::State(name) => (SetTarget::Variable(name.clone()), name.as_str()),
            Subject::Weight => (SetTarget::Weight, "weight"),
        };
        let value = Value { term: set.value.term.with_draws_from_zero(), span: set.value.span };
        program.timeline.push(TimedSet { value, ..timed(set, target, format!("set {number} of {name}")) });
    }
}

/// Adds the `set`s of one parameter of one owner to the timeline, but for those before the first run. Each changes all
/// of `holders`, which are the parameters that its value may be read from.
pub fn add_parameter(program: &mut Program, parameter: &str, holders: &[String], sets: &[&Set]) {
    let targets = || holders.iter().cloned().map(SetTarget::Variable);
    if !sets.iter().any(|set| set.value.term.is_random()) {
        for set in sets.iter().filter(|set| set.seconds > 0.0) {
            program.timeline.extend(targets().map(|target| timed(set, target, parameter.into())));
        }
        return;
    }
    // Random values must be those that the switches would have, so that all engines agree.
    let histories = Histories::of(sets);
    for number in 0..histories.longest() {
        let drawn = histories.switch(number, program.draws_in_order).value;
        for (cells, set) in histories.sets_in_switch(number).filter(|(_, set)| set.seconds > 0.0) {
            let term = if set.value.term.is_random() { &drawn } else { &set.value.term };
            program.timeline.extend(targets().map(|target| TimedSet {
                cells: cells.clone(),
                value: Value { term: term.clone(), span: set.value.span },
                ..timed(set, target, value_name(parameter, number))
            }));
        }
    }
}

fn timed(set: &Set, target: SetTarget, random_key: String) -> TimedSet {
    let Set { owner, seconds, span, .. } = *set;
    TimedSet { seconds, owner, cells: set.cells.clone(), target, span, value: set.value.clone(), random_key }
}
