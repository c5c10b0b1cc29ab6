//! Chooses the states that NMODL leaves to modcc's own `cnexp`. The others are stepped by plain assignments.
//!
//! ```text
//! m' = a*(1 - m) - b*m   ->   m' = a - (a + b)*m;      n' = (m - n)/tau   ->   n = n + …, since it reads m
//! ```

use crate::expr::{Dependence, Expr, Symbol};
use crate::model::Kernel;
use crate::passes::solver::linear_form::Linear;

/// modcc steps the distance from the steady state, which for a slower state is so far away that rounding eats it.
const SLOWEST_PER_MS: f64 = 1e-6;

/// Also brings each derivative that stays into the linear form that modcc recognises.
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

/// modcc takes every state for an unknown, so it cannot hold another one still. The time and random numbers become states.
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

fn decays_briskly(form: &Linear, kernel: &Kernel) -> bool {
    let default = |symbol: &Symbol| kernel.default_of(symbol.name()?);
    !form.switches && (&form.decay / &form.divisor).evaluate(default).is_none_or(|rate| rate.abs() >= SLOWEST_PER_MS)
}
