//! Makes a run that has gone wrong show that, in a value which its engine looks at only now and then.
//!
//! ```text
//! i = g*(v - e)   ->   i = select(abs(v) <= 500, g*(v - e), NaN)
//! ```

use crate::expr::{Expr, Function, Op, Symbol};
use crate::model::{Kernel, Kind, Mechanism, Method};

/// In mV. No membrane stands more.
const MOST_VOLTAGE: f64 = 500.0;

/// Euler's step of a gate can throw the voltage far out and bring it back within a few steps. NaN stays.
pub fn bound_voltage(kernel: &mut Kernel, mechanism: &Mechanism, method: Method) {
    let has_gates = kernel.kind == Kind::Density && !mechanism.derivatives.is_empty();
    if let Some(current) = kernel.currents.first_mut().filter(|_| has_gates && method == Method::Euler) {
        let is_sound = Expr::from(Symbol::Voltage).call(Function::Abs).binary(Op::LessEqual, MOST_VOLTAGE);
        current.value = is_sound.select(&current.value, f64::NAN);
    }
}

/// The kernel's names for the states of [`Mechanism::watched`].
pub fn watched_states(kernel: &Kernel, mechanism: &Mechanism) -> Vec<String> {
    let watched = kernel.paths.iter().filter(|(_, path)| mechanism.watched.contains(*path));
    watched.map(|(state, _)| state).filter(|state| kernel.states.contains(state)).cloned().collect()
}
