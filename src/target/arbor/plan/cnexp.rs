//! Chooses the states that NMODL leaves to modcc's own `cnexp`. The others are stepped by plain assignments.
//!
//! ```text
//! m' = a*(1 - m) - b*m   ->   m' = a - (a + b)*m;      n' = (m - n)/tau   ->   n = n + …, since it reads m
//! ```

use crate::expr::{Dependence, Expr, Symbol};
use crate::model::Kernel;
use crate::passes::solver::linear_form::Linear;

/// The slowest decay that is left to modcc. It steps the distance from the steady state, which for a slower state is so
/// far away that rounding eats it.
const SLOWEST_PER_MS: f64 = 1e-6;

/// Keeps the derivative beside each update that modcc can take, in the linear form that modcc recognises, and drops the
/// other derivatives.
pub fn choose_derivatives(kernel: &mut Kernel) {
    drop_unsuitable(kernel);
    let mut step = std::mem::take(&mut kernel.step);
    for update in &mut step {
        let state = Expr::named(&update.state);
        let form = update.derivative.as_ref().and_then(|rate| Linear::of(rate, &state));
        update.derivative = form.filter(|form| decays_briskly(form, kernel)).map(|form| form.to_expr(&state));
    }
    kernel.step = step;
}

/// Drops each derivative that reads another state, since modcc takes every state for an unknown and cannot hold one
/// still. The time and random numbers count, because they become states.
fn drop_unsuitable(kernel: &mut Kernel) {
    let mut step = std::mem::take(&mut kernel.step);
    for update in &mut step {
        let is_other_state = |symbol: &Symbol| match symbol {
            Symbol::Named(name) => **name != *update.state && !kernel.has_parameter(name),
            _ => matches!(symbol, Symbol::Time | Symbol::StepStart | Symbol::Random(_)),
        };
        update.derivative.take_if(|rate| Dependence::on(is_other_state).of(rate));
    }
    kernel.step = step;
}

/// Returns whether a state has one linear form, which decays fast enough for modcc with the parameters' defaults. A
/// rate that depends on more than those counts as fast enough.
fn decays_briskly(form: &Linear, kernel: &Kernel) -> bool {
    let default = |symbol: &Symbol| kernel.default_of(symbol.name()?);
    !form.switches && (&form.decay / &form.divisor).evaluate(default).is_none_or(|rate| rate.abs() >= SLOWEST_PER_MS)
}
