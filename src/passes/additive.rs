//! Finds the synapses of which one instance can serve many connections.
//!
//! ```text
//! g' = -g/tau;  on event: g = g + weight_factor*gbase   ->   on event: g = g + weight*gbase;  additive
//! ```
//!
//! [`take_weight_from_events`] and then `dead_code.rs` must run before [`is_additive`], so that the weight is no
//! parameter any more.

use std::collections::HashMap;

use crate::expr::{Coupling, Expr, Node, Op, Rewriter, Symbol, post_order, symbols};
use crate::model::{Kernel, Kind, Mechanism};

/// Makes the handlers read the weight from the event, if nothing else reads the weight's parameter.
pub fn take_weight_from_events(kernel: &mut Kernel) {
    let weight = Symbol::named(Mechanism::WEIGHT);
    let mut handlers = std::mem::take(&mut kernel.on_event);
    if !symbols(kernel.expressions()).contains(&weight) {
        let mut rewriter = Rewriter::substituting(|symbol| (*symbol == weight).then(|| Symbol::EventWeight.into()));
        for store in &mut handlers {
            store.value = rewriter.apply(&store.value);
        }
    }
    kernel.on_event = handlers;
}

/// Whether one instance can stand for many. That holds if states start at 0, events add to them, and all else is
/// proportional to them. [`take_weight_from_events`] and the removal of dead code must have run first.
pub fn is_additive(kernel: &Kernel) -> bool {
    let is_only_recorded = |state: &String| {
        kernel.recorded.values().any(|recorded| recorded == state)
            && !symbols(kernel.expressions()).contains(&Symbol::named(state))
    };
    let only_adds = |state: &String, value: &Expr| {
        let is_increment = |(a, b): (&Expr, &Expr)| a.as_name() == Some(state) && degree(b, kernel) == Some(0);
        let as_sum = value.as_binary(Op::Add).is_some_and(|(a, b)| is_increment((a, b)) || is_increment((b, a)));
        as_sum || value.as_binary(Op::Sub).is_some_and(is_increment)
    };
    let mut proportional =
        kernel.step.iter().map(|update| &update.value).chain(kernel.currents.iter().map(|current| &current.value));
    kernel.kind == Kind::Point
        && kernel.procedure.is_empty()
        && !kernel.has_parameter(Mechanism::WEIGHT)
        && kernel.initial.iter().all(|store| store.value.is(0.0))
        && kernel
            .with_currents
            .iter()
            .all(|store| is_only_recorded(&store.state) || degree(&store.value, kernel) == Some(1))
        && kernel.after_step.iter().all(|store| is_only_recorded(&store.state))
        && kernel.on_event.iter().all(|store| only_adds(&store.state, &store.value))
        && proportional.all(|expr| expr.is(0.0) || degree(expr, kernel) == Some(1))
        && !symbols(kernel.expressions()).iter().any(|symbol| matches!(symbol, Symbol::Coupled(Coupling::Peer(_))))
}

/// Returns 0 if an expression reads no state, 1 if it is a linear combination of states, and otherwise `None`.
fn degree(expr: &Expr, kernel: &Kernel) -> Option<u8> {
    let mut degrees: HashMap<&Expr, u8> = HashMap::new();
    for part in post_order([expr]) {
        let degree_of = |operand: &Expr| degrees[operand];
        let degree = match part.node() {
            Node::Symbol(symbol) => u8::from(symbol.name().is_some_and(|name| !kernel.has_parameter(name))),
            _ if part.operands().all(|operand| degree_of(operand) == 0) => 0,
            Node::Neg(_) => 1,
            Node::Binary(Op::Add | Op::Sub, a, b) if degree_of(a) == degree_of(b) => 1,
            Node::Binary(Op::Mul, a, b) if degree_of(a) + degree_of(b) == 1 => 1,
            Node::Binary(Op::Div, _, b) if degree_of(b) == 0 => 1,
            Node::Select(_, a, b) if [a, b].iter().all(|case| degree_of(case) == 1 || case.is(0.0)) => 1,
            _ => return None,
        };
        degrees.insert(part, degree);
    }
    degrees.get(expr).copied()
}
