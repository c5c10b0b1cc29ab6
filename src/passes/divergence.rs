//! Makes a run that has gone wrong show that, in a value which its engine looks at only now and then.
//!
//! ```text
//! q = q + dt*rate   ->   q = select(abs(v) <= 500 or q >= 0, q + dt*rate, v*1e308)
//! ```
//!
//! It must run before `dead_code.rs`, which has to keep the watched states.

use crate::expr::{Expr, Function, Op, Symbol, symbols};
use crate::model::{Kernel, Kind, Mechanism, Method};

/// No membrane stands more than this many mV.
const MOST_VOLTAGE: f64 = 500.0;
/// Rounding may take a gate this far below 0.
const SLACK: f64 = 1e-6;

/// Makes a channel's first gate infinite once the voltage is out of bounds while a gate is negative. Euler's step can
/// take a gate below 0, which throws the voltage far out and may bring it back within a few steps. A step sees the new
/// voltage and the gates that gave it. A voltage that a current has driven as far is no fault.
///
/// It changes nothing unless the kernel is a density that takes Euler's step. A gate is any stepped state that a
/// current reads.
pub fn bound_voltage(kernel: &mut Kernel, method: Method) {
    if kernel.kind != Kind::Density || method != Method::Euler {
        return;
    }
    let read = symbols(kernel.currents.iter().map(|current| &current.value));
    let mut gates =
        Vec::from_iter(kernel.step.iter_mut().filter(|update| read.contains(&Symbol::named(&update.state))));
    let signs = gates.iter().map(|gate| Expr::named(&gate.state).binary(Op::GreaterEqual, -SLACK));
    let Some(are_positive) = signs.reduce(|a, b| a.binary(Op::And, b)) else { return };
    let is_low = Expr::from(Symbol::Voltage).call(Function::Abs).binary(Op::LessEqual, MOST_VOLTAGE);
    // NMODL has no word for infinity, and its vector code would work out a function that gives one in every step.
    let infinite = Expr::from(Symbol::Voltage) * 1e308;
    gates[0].value = is_low.binary(Op::Or, are_positive).select(&gates[0].value, infinite);
}

/// Returns the kernel's names for the states of [`Mechanism::watched`].
pub fn watched_states(kernel: &Kernel, mechanism: &Mechanism) -> Vec<String> {
    let watched = kernel.paths.iter().filter(|(_, path)| mechanism.watched.contains(*path));
    watched.map(|(state, _)| state).filter(|state| kernel.states.contains(state)).cloned().collect()
}
