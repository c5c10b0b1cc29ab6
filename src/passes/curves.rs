//! Finds the steady states and time constants of a channel's gates, at a voltage that is held. It needs no other pass.

use super::kinetic::SchemeStart;
use super::solver::linear_form::Linear;
use super::system::after;
use super::{fold, inline};
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Mechanism};

/// What NeuroML calls a gate's value.
const GATE_SUFFIX: &str = "_q";

pub struct Gate {
    pub name: String,
    pub steady_state: Expr,
    /// The time constant in ms. An instantaneous gate and a kinetic scheme have no single one.
    pub time_constant: Option<Expr>,
}

impl Gate {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.time_constant.iter().chain([&self.steady_state])
    }
}

/// Returns a channel's gates: first those that relax to a steady state, and then instantaneous ones and kinetic
/// schemes.
pub fn gates(channel: &Mechanism) -> Vec<Gate> {
    let mut mechanism = channel.clone();
    mechanism.recorded = channel.derived.keys().filter(|name| name.ends_with(GATE_SUFFIX)).cloned().collect();
    let system = inline::write_out(&mechanism, SchemeStart::SteadyState);
    let kernel = &system.kernel;
    let name = |variable: &str| variable.strip_suffix(GATE_SUFFIX).unwrap_or(variable).to_owned();

    // A gate whose rates read another state takes that at its initial value.
    let relaxing = system.derivatives.iter().filter_map(|Assignment { state, value }| {
        let Linear { source, decay, divisor, .. } =
            Linear::of(value, &Expr::named(state)).filter(|form| !form.decay.is(0.0))?;
        let [steady_state, time] = [source, divisor].map(|part| after(&kernel.initial, &fold::div(&part, &decay)));
        Some(Gate { name: name(state), steady_state, time_constant: Some(time) })
    });
    let is_occupancy =
        |state: &str| channel.schemes.iter().any(|scheme| scheme.states.iter().any(|occupancy| occupancy == state));
    let without_time_constant = kernel.recorded.iter().filter_map(|(variable, state)| {
        let gate = name(variable);
        // Each state of a scheme has a `q` too.
        if is_occupancy(&format!("{gate}_occupancy")) {
            return None;
        }
        // A scheme with one open state has no other value than that state.
        let stored = kernel.with_currents.iter().find(|store| store.state == *state).map(|store| store.value.clone());
        let value = match stored {
            Some(value) => value,
            None if is_occupancy(state) => Expr::named(state),
            None => return None,
        };
        let is_scheme = symbols([&value]).into_iter().filter_map(Symbol::name).any(is_occupancy);
        let name = if is_scheme { format!("{gate}, open fraction") } else { gate };
        Some(Gate { name, steady_state: after(&kernel.initial, &value), time_constant: None })
    });
    relaxing.chain(without_time_constant).collect()
}
