//! Makes a run that has gone wrong show that, in a value which its engine looks at only now and then.
//!
//! ```text
//! q = q + dt*rate   ->   q = select(abs(v) <= 500 or q*(1 - q) >= 0, q + dt*rate, NaN)
//! ```

use crate::expr::{Expr, Function, Op, Symbol};
use crate::model::{Kernel, Kind, Mechanism, Method};

/// In mV. No membrane stands more.
const MOST_VOLTAGE: f64 = 500.0;
/// Rounding may take a gate this far beyond 0 or 1.
const SLACK: f64 = 1e-6;

/// Euler's step can take a gate below 0, which throws the voltage far out and may bring it back within a few steps.
/// A voltage that a current has driven as far is no fault of the method, and leaves the gates in their range.
pub fn bound_voltage(kernel: &mut Kernel, method: Method) {
    if kernel.kind != Kind::Density || method != Method::Euler {
        return;
    }
    let is_in_range = |state: Expr| (&state * &(1.0 - state.clone())).binary(Op::GreaterEqual, -SLACK);
    let gates = kernel.step.iter().map(|update| is_in_range(Expr::named(&update.state)));
    let Some(are_in_range) = gates.reduce(|all, one| all.binary(Op::And, one)) else { return };
    let is_low = Expr::from(Symbol::Voltage).call(Function::Abs).binary(Op::LessEqual, MOST_VOLTAGE);
    let first = &mut kernel.step[0];
    first.value = is_low.binary(Op::Or, are_in_range).select(&first.value, f64::NAN);
}

/// The kernel's names for the states of [`Mechanism::watched`].
pub fn watched_states(kernel: &Kernel, mechanism: &Mechanism) -> Vec<String> {
    let watched = kernel.paths.iter().filter(|(_, path)| mechanism.watched.contains(*path));
    watched.map(|(state, _)| state).filter(|state| kernel.states.contains(state)).cloned().collect()
}
