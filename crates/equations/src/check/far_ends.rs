//! The variables and events by which a synapse reaches something that it is not on, which is its sender or another
//! synapse. It leaves what it has for that in states, and feeds carry those over after each step.

use std::collections::HashSet;

use nmlcc_base::{Code, Dimension, Result, Span};

use super::blocks::Jump;
use crate::program::{Component, Event, FarChange, Role, SPIKE_COUNT, Variable, given_to_synapse};
use crate::syntax::{Kind, Op};
use crate::term::{End, Term};

/// Makes a synapse read the synapses at its ends by feeds, and keep what it gives to their sums. `read` has the variables
/// that it reads. It fails if the synapse ends at a synapse, and has something that needs a cell there.
pub fn turn_to_synapses(component: &mut Component, read: &HashSet<String>) -> Result<()> {
    let Component { variables, ends_at_synapses, .. } = component;
    variables.retain(|name, variable| match &variable.role {
        Role::OfCell(end, state) if ends_at_synapses.contains(end) => {
            variable.role = Role::OfSynapse(*end, state.clone());
            read.contains(name)
        }
        _ => true,
    });
    if !ends_at_synapses.contains(&End::Post) {
        return Ok(());
    }
    let needs = [
        (component.has_current(), "a current `i`"),
        (component.requires("v"), "a `v` to read"),
        (component.requires(SPIKE_COUNT) || !component.pathways_from_receiver.is_empty(), "an `on_post`"),
    ];
    if let Some((_, what)) = needs.into_iter().find(|(is_needed, _)| *is_needed) {
        let message = format!("this ends at the synapses of a connection, so it cannot have {what}");
        return Err(Code::WrongType.at(component.name.span, message));
    }
    let given =
        component.contributions().map(|(sum, name, variable)| (given_to_synapse(sum), name.clone(), variable.clone()));
    for (state, name, Variable { span, dimension, .. }) in Vec::from_iter(given) {
        add(component, &state, span, dimension, at_rest(dimension));
        component.events.push(Event::new(span, Some(Term::pure(1.0)), vec![(state, Term::variable(&name, dimension))]));
    }
    Ok(())
}

/// The names of the variables that get the changes of one state, each from the like state of a [`FarChange`].
pub struct Inbox {
    pub total: String,
    pub assigned: [String; 2],
}

impl Inbox {
    pub fn of(state: &str) -> Self {
        Self {
            total: format!("'total_for'{state}"),
            assigned: ["value", "time"].map(|what| format!("'{what}_for'{state}")),
        }
    }
}

/// Lets a synapse take the far changes of one of its states before all else in each step, or a stimulus those of a state
/// of its cell. It does nothing to one that takes them already. Without `takes_assignments`, it only takes what is added.
pub fn add_inbox(component: &mut Component, state: &str, change: &FarChange, takes_assignments: bool) {
    let (Inbox { total, assigned: [value, time] }, &FarChange { span, dimension, .. }) = (Inbox::of(state), change);
    if component.variables.contains_key(&total) {
        return;
    }
    let old = match component.kind {
        Kind::Synapse => Term::variable(state, dimension),
        _ => add(component, &format!("{state}_post"), span, dimension, Role::OfCell(End::Post, state.into())),
    };
    let mut assignments = Vec::new();
    // Returns a fed variable, and its value in the step before.
    let mut watch = |component: &mut Component, name: &str, dimension| {
        let (now, copy) = (add(component, name, span, dimension, Role::Fed), format!("'seen{name}"));
        let before = add(component, &copy, span, dimension, at_rest(dimension));
        assignments.push((copy, now.clone()));
        (now, before)
    };
    let (total, passed) = watch(component, &total, dimension);
    let added = total.with(Op::Sub, passed);
    let first = takes_assignments.then(|| {
        let (time, seen) = watch(component, &time, Dimension::TIME);
        time.with(Op::Greater, seen).select(add(component, &value, span, dimension, Role::Fed), old.clone())
    });
    assignments.push(match (component.kind, first) {
        (Kind::Synapse, first) => (state.into(), first.unwrap_or(old).with(Op::Add, added)),
        (_, None) => component.change(state, Jump { added, is_assignment: false }, span),
        (_, Some(first)) => component.change(
            state,
            Jump { added: first.with(Op::Sub, old).with(Op::Add, added), is_assignment: true },
            span,
        ),
    });
    component.events.insert(0, Event::new(span, Some(Term::pure(1.0)), assignments));
}

/// Returns the role of a state that starts at 0, and that only events change.
fn at_rest(dimension: Dimension) -> Role {
    Role::State { start: Term::number(0.0, dimension), rate: None }
}

/// Adds a variable to a component, and returns the term that reads it.
fn add(component: &mut Component, name: &str, span: Span, dimension: Dimension, role: Role) -> Term {
    component.variables.insert(name.into(), Variable { span, dimension, role });
    Term::variable(name, dimension)
}
