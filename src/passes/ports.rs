//! Counts the events that a point cell sends to a port other than that of its spikes.
//!
//! ```text
//! when x > 1 { send to other }   ->   when x > 1 { events := events + 1 };  show events
//! ```
//!
//! The target reads each count after a step, and sets it back to 0 before the next.
//!
//! It changes a mechanism's actions, so it must run before the mechanism is solved.

use crate::expr::{Coupling, Expr, Symbol};
use crate::model::{Action, Mechanism};
use crate::names::Namer;

/// Adds a state to a cell that counts the events which its conditions send to a port, in place of sending them. The
/// count becomes an output, which is read as [`Coupling::CellEvents`].
pub fn count_events(mechanism: &mut Mechanism, port: &str) {
    let count = Namer::default().claiming(mechanism.variables()).fresh("events");
    let turn = mechanism.schedule.iter_mut().map(|schedule| &mut schedule.step);
    for actions in turn.chain([&mut mechanism.conditions]) {
        replace_sends(actions, Some(port), &count);
    }
    mechanism.add_output(Symbol::Coupled(Coupling::CellEvents(port.into())), Expr::named(&count));
    mechanism.states.push(count);
}

/// Makes a cell's handlers of events count what they send to a port in a new state, in place of sending it. `None`
/// stands for the port of its spikes.
///
/// Returns that state. If the handlers send nothing there, it changes nothing and returns `None`.
pub fn count_relayed_events(mechanism: &mut Mechanism, port: Option<&str>) -> Option<String> {
    if !mechanism.on_event.iter().flat_map(Action::flattened).any(|action| sends_to(action, port)) {
        return None;
    }
    let count = Namer::default().claiming(mechanism.variables()).fresh("relayed");
    let handlers = mechanism.schedule.iter_mut().map(|schedule| &mut schedule.on_event);
    for actions in handlers.chain([&mut mechanism.on_event]) {
        replace_sends(actions, port, &count);
    }
    mechanism.states.push(count.clone());
    Some(count)
}

/// Whether the action itself sends an event to a port. `None` stands for the port of the spikes.
pub fn sends_to(action: &Action, port: Option<&str>) -> bool {
    match action {
        Action::Spike => port.is_none(),
        Action::Send(destination) => port == Some(destination),
        _ => false,
    }
}

/// Replaces each action that sends to the port with one that adds 1 to the state `count`.
fn replace_sends(actions: &mut [Action], port: Option<&str>, count: &str) {
    for action in actions {
        match action {
            Action::When(_, body) => replace_sends(body, port, count),
            _ if sends_to(action, port) => *action = Action::assign(count, Expr::named(count) + 1.0),
            _ => {}
        }
    }
}
