//! Steps the equations that have noise in them, which every other solver declines.
//!
//! ```text
//! v' = -v/tau + s*xi   ->   Euler-Maruyama          v' = -v/tau + v*s*xi   ->   Heun
//! ```
//!
//! Heun's method gives Stratonovich's reading of the equation. For additive noise, there is only one reading.

use super::exact::LinearPart;
use super::linear_form::Linear;
use super::one_by_one::euler_step;
use super::stages;
use super::updates::{add_update, note_verdict};
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Method};

/// Lists the sources of noise in a rate.
fn sources(rate: &Expr) -> impl Iterator<Item = &Symbol> {
    symbols([rate]).into_iter().filter(|symbol| matches!(symbol, Symbol::Noise(_)))
}

/// Gives the kernel the step of the equations that have noise, notes the verdicts, and returns the other equations. The
/// step is Euler-Maruyama's if all noise is additive, and otherwise Heun's. Noise is additive if its factor reads no
/// state that has noise.
pub fn add_steps(kernel: &mut Kernel, equations: Vec<Assignment>, method: Method) -> Vec<Assignment> {
    let (noisy, others): (Vec<_>, Vec<_>) =
        equations.into_iter().partition(|equation| sources(&equation.value).next().is_some());
    let is_noisy = |symbol: &&Symbol| noisy.iter().any(|equation| Some(&*equation.state) == symbol.name());
    let is_additive = |rate: &Expr| {
        let is_free = |form: Linear| !symbols([&form.decay, &form.divisor]).iter().any(is_noisy);
        sources(rate).all(|source| Linear::of(rate, &source.clone().into()).is_some_and(is_free))
    };
    let is_additive = noisy.iter().all(|equation| is_additive(&equation.value));
    if method != Method::Auto && !(method == Method::Euler && is_additive) {
        note_verdict(kernel, &noisy, &format!("{} declines", method.name()), ", since it cannot take their noise");
    }
    if is_additive {
        note_verdict(kernel, &noisy, "euler-maruyama takes", "");
        for Assignment { state, value: rate } in noisy {
            let value = euler_step(&Expr::named(&state), &rate);
            add_update(kernel, state, value, None);
        }
    } else {
        stages::HEUN.add_steps(kernel, &noisy, &LinearPart::default(), &[]);
    }
    others
}
