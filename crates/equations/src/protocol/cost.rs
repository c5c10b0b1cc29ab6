//! Tells where the live form of some `set`s would cost more than the compiled one.
//!
//! The live form takes a few microseconds and some hundred bytes for each member that it changes. The compiled form
//! costs nothing for a member, but makes the equations longer with each `set`.

use super::sets::SetForm;
use crate::program::{Layer, Pattern, Program, Projection, SetOwner};

/// So many `set`s of one parameter are quick to compile.
const FEW_SETS: usize = 8;
/// Changing more members than these takes a noticeable time.
const MANY_MEMBERS: f64 = 10_000.0;

/// Tells whether `form` asks for so many `set`s of a parameter, which all members of some owners have, to be live.
pub fn is_live(form: SetForm, set_count: usize, owners: impl IntoIterator<Item = SetOwner>, program: &Program) -> bool {
    match form {
        SetForm::Compiled => false,
        SetForm::Live => true,
        SetForm::Cheaper => {
            set_count > FEW_SETS || owners.into_iter().map(|owner| members(owner, program)).sum::<f64>() <= MANY_MEMBERS
        }
    }
}

/// Estimates the number of an owner's cells, synapses or stimuli.
fn members(owner: SetOwner, program: &Program) -> f64 {
    match owner {
        SetOwner::Group(group) => program.groups[group].size.into(),
        SetOwner::Projection(projection) => connections(&program.projections[projection], program),
        SetOwner::Injection(injection) => {
            program.injections[injection].cells.iter().map(|selection| selection.cells.len() as f64).sum()
        }
    }
}

/// Estimates the number of a projection's connections. A rule that is no constant counts as one that takes every pair.
fn connections(projection: &Projection, program: &Program) -> f64 {
    let size = |layer: &Layer| match (layer.size(), &layer.synapses) {
        (None, Some(synapses)) => connections(&program.projections[synapses.projection], program),
        (size, _) => size.unwrap_or(0) as f64,
    };
    let mut count = 0.0;
    for layers in projection.layers.windows(2) {
        let (senders, receivers) = (size(&layers[0]), size(&layers[1]));
        count += match &projection.pattern {
            Pattern::Probability(probability) => probability.value().unwrap_or(1.0) * senders * receivers,
            Pattern::OneToOne => senders,
            Pattern::Pairs(pairs) => pairs.len() as f64,
            Pattern::Degree(_, degree) => {
                degree.term.value().unwrap_or(senders.min(receivers)) * senders.max(receivers)
            }
        };
    }
    count
}
