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
    turn.chain([&mut mechanism.conditions]).for_each(|actions| replace_sends(actions, port, &count));
    mechanism.add_output(Symbol::Coupled(Coupling::CellEvents(port.into())), Expr::named(&count));
    mechanism.states.push(count);
}

fn replace_sends(actions: &mut [Action], port: &str, count: &str) {
    for action in actions {
        match action {
            Action::Send(own) if own == port => *action = Action::assign(count, Expr::named(count) + 1.0),
            Action::When(_, body) => replace_sends(body, port, count),
            _ => {}
        }
    }
}
