//! Puts a kernel's step off until the next currents, where it must see a value that is not there any sooner.
//!
//! ```text
//! i = g*m;  step: m = f(m, cai)   ->   i = g*f(m, cai);  with the currents: m = f(m, cai)
//! ```
//!
//! `differentiate.rs` must run first, since the step is no part of a current's slope.

use super::system::after;
use crate::expr::{Dependence, Expr, IonQuantity, Op, Symbol};
use crate::model::{Assignment, Kernel, Kind};

/// Puts off the step of a channel that reads a concentration. In NEURON, gates see the concentration that a pool has
/// reached in the same step. This is for a simulator that passes that on from one mechanism to another only after all
/// have stepped.
pub fn wait_for_concentrations(kernel: &mut Kernel) {
    if kernel.kind == Kind::Density && kernel.outputs.is_empty() {
        wait_for(kernel, |symbol| matches!(symbol, Symbol::Ion(_, IonQuantity::Inner | IonQuantity::Outer)));
    }
}

/// Puts off the step of a junction that reads its peer's voltage, so that it sees what the peer has reached in the same
/// step. This is for a simulator whose cells take their steps one after another. It leaves a kernel alone that has a
/// procedure, or stores after its step.
pub fn wait_for_peer(kernel: &mut Kernel) {
    if kernel.after_step.is_empty() && kernel.procedure.is_empty() {
        wait_for(kernel, |symbol| *symbol == Symbol::PeerVoltage);
    }
}

/// Moves the whole step to the next currents, if it reads a symbol that `is_late` accepts. It then adds a state by
/// which the first currents know to take no step.
fn wait_for(kernel: &mut Kernel, is_late: impl Fn(&Symbol) -> bool) {
    let mut reads = Dependence::on(is_late);
    if !kernel.step.iter().any(|update| reads.of(&update.value)) {
        return;
    }
    let started = kernel.namer().fresh("has_started");
    let has_started = Expr::named(&started).binary(Op::Greater, 0.5);
    let a_step_ago = |symbol: &Symbol| (*symbol == Symbol::Time).then(|| Expr::from(Symbol::Time) - Symbol::Step);
    let late = std::mem::take(&mut kernel.step).into_iter().map(|update| {
        let value = has_started.clone().select(update.value.substitute(a_step_ago), Expr::named(&update.state));
        Assignment::new(update.state, value)
    });
    let mut late: Vec<_> = late.collect();

    let currents = kernel.currents.iter_mut().flat_map(|current| [&mut current.value, &mut current.conductance]);
    for expr in currents.chain(kernel.with_currents.iter_mut().map(|store| &mut store.value)) {
        *expr = after(&late, expr);
    }
    late.retain(|store| kernel.with_currents.iter().all(|later| later.state != store.state));
    kernel.with_currents.extend(late.into_iter().chain([Assignment::new(&started, 1.0)]));
    kernel.initial.push(Assignment::new(&started, 0.0));
    kernel.states.push(started);
}
