//! Counts the events that a point cell sends to a port other than that of its spikes.
//!
//! ```text
//! when x > 1 { send to other }   ->   when x > 1 { events := events + 1 };  show events
//! ```
//!
//! The target reads each count after a step, and sets it back to 0 before the next.

use crate::expr::{Coupling, Expr, Symbol};
use crate::model::{Action, Mechanism};
use crate::names::Namer;

/// The count becomes an output, which is read as [`Coupling::CellEvents`].
pub fn count_events(mechanism: &mut Mechanism, port: &str) {
    let count = Namer::default().claiming(mechanism.variables()).fresh("events");
    let turn = mechanism.schedule.iter_mut().map(|schedule| &mut schedule.step);
    turn.chain([&mut mechanism.conditions]).for_each(|actions| replace_sends(actions, Some(port), &count));
    mechanism.add_output(Symbol::Coupled(Coupling::CellEvents(port.into())), Expr::named(&count));
    mechanism.states.push(count);
}

/// Counts what a cell sends from its own handlers of events. `None` stands for its spikes.
///
/// Returns the state that holds the count, unless there are never any.
pub fn count_relayed_events(mechanism: &mut Mechanism, port: Option<&str>) -> Option<String> {
    mechanism.on_event.iter().flat_map(Action::flattened).find(|action| sends_to(action, port))?;
    let count = Namer::default().claiming(mechanism.variables()).fresh("relayed");
    let handlers = mechanism.schedule.iter_mut().map(|schedule| &mut schedule.on_event);
    handlers.chain([&mut mechanism.on_event]).for_each(|actions| replace_sends(actions, port, &count));
    mechanism.states.push(count.clone());
    Some(count)
}

pub fn sends_to(action: &Action, port: Option<&str>) -> bool {
    match action {
        Action::Spike => port.is_none(),
        Action::Send(own) => port == Some(own),
        _ => false,
    }
}

fn replace_sends(actions: &mut [Action], port: Option<&str>, count: &str) {
    for action in actions {
        match action {
            Action::When(_, body) => replace_sends(body, port, count),
            _ if sends_to(action, port) => *action = Action::assign(count, Expr::named(count) + 1.0),
            _ => {}
        }
    }
}
