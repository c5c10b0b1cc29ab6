//! Takes the handler of a synapse with several pathways apart, so that those which only add need no synapse of their own.
//!
//! ```text
//! on event: g = select(pathway == 0, g + weight, g - weight)   ->   on event: g = g + weight;  further: g = g - weight
//! ```

use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Mechanism};
use crate::passes::fold;

/// Returns a kernel that has only the handler of its first pathway, and the handlers of the others. Returns `None` if
/// it has one pathway, or if its events read a state of the cell that they change, so that their order matters.
pub fn take_apart(kernel: &Kernel, mechanism: &Mechanism) -> Option<(Kernel, Vec<Vec<Assignment>>)> {
    let read = symbols(kernel.on_event.iter().map(|store| &store.value));
    let is_ordered = mechanism.changes.iter().any(|change| read.contains(&change.symbol()));
    if !mechanism.receives_events || mechanism.on_event.len() < 2 || is_ordered {
        return None;
    }
    let handler = |pathway: usize| {
        let number = |symbol: &Symbol| (*symbol == Symbol::EventWeight).then(|| Expr::from(pathway as f64));
        let stores = kernel.on_event.iter();
        let stores = stores.map(|store| Assignment::new(&store.state, fold::fold(&store.value.substitute(number))));
        Vec::from_iter(stores.filter(|store| store.value.as_name() != Some(&store.state)))
    };
    Some((Kernel { on_event: handler(0), ..kernel.clone() }, (1..mechanism.on_event.len()).map(handler).collect()))
}
