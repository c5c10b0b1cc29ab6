//! Steps the equations that have noise in them, which most solvers decline.
//!
//! ```text
//! v' = -v/tau + s*xi   ->   Euler-Maruyama          v' = -v/tau + v*s*xi   ->   Heun
//! ```
//!
//! Heun's and Milstein's methods give Stratonovich's reading of the equation. For additive noise, there is only one reading.

use std::collections::HashMap;

use super::exact::LinearPart;
use super::linear_form::Linear;
use super::one_by_one::euler_step;
use super::stages;
use super::updates::{add_update, note_verdict};
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Method};
use crate::passes::fold::{add, fold, mul, scale, sub};

/// Lists the sources of noise in a rate.
fn sources(rate: &Expr) -> impl Iterator<Item = &Symbol> {
    symbols([rate]).into_iter().filter(|symbol| matches!(symbol, Symbol::Noise(_)))
}

/// Gives the kernel the step of the equations that have noise, notes the verdicts, and returns the other equations. The
/// step is Euler-Maruyama's if all noise is additive, and otherwise Heun's. Noise is additive if its factor reads no
/// state that has noise. [`Method::Milstein`] takes its step with any noise, and [`Method::Heun`] gets all equations back.
pub fn add_steps(kernel: &mut Kernel, equations: Vec<Assignment>, method: Method) -> Vec<Assignment> {
    if method == Method::Heun {
        return equations;
    }
    let (noisy, others): (Vec<_>, Vec<_>) =
        equations.into_iter().partition(|equation| sources(&equation.value).next().is_some());
    if method == Method::Milstein {
        add_milstein_steps(kernel, &noisy);
        return others;
    }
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

/// Gives the kernel Milstein's step. To Euler's step it adds, for each source, how the noisy terms change along the way
/// that this source moves the states. That is a central difference, since one to a side would leave only the order 1/2.
fn add_milstein_steps(kernel: &mut Kernel, equations: &[Assignment]) {
    note_verdict(kernel, equations, "milstein takes", "");
    let rates = || equations.iter().map(|equation| &equation.value);
    let with_only = |rate: &Expr, source: Option<&Symbol>, size: f64| {
        let draw = |symbol: &Symbol| if Some(symbol) == source { size } else { 0.0 };
        fold(&rate.substitute(|symbol| matches!(symbol, Symbol::Noise(_)).then(|| draw(symbol).into())))
    };
    let noisy_terms = Vec::from_iter(rates().map(|rate| sub(rate, &with_only(rate, None, 0.0))));
    let mut corrected = Vec::from_iter(rates().cloned());
    for source in symbols(rates()).into_iter().filter(|symbol| matches!(symbol, Symbol::Noise(_))) {
        let supports = [1.0, -1.0].map(|size| {
            HashMap::<_, _>::from_iter(equations.iter().zip(&noisy_terms).map(|(Assignment { state, .. }, noisy)| {
                (state.as_str(), euler_step(&Expr::named(state), &with_only(noisy, Some(source), size)))
            }))
        });
        for (rate, noisy) in corrected.iter_mut().zip(&noisy_terms) {
            let [ahead, behind] =
                supports.each_ref().map(|support| noisy.substitute(|symbol| support.get(symbol.name()?).cloned()));
            *rate = add(rate, &mul(&scale(0.25, &source.clone().into()), &sub(&ahead, &behind)));
        }
    }
    for (Assignment { state, .. }, rate) in equations.iter().zip(&corrected) {
        add_update(kernel, state.clone(), euler_step(&Expr::named(state), rate), None);
    }
}
