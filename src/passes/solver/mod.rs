//! Turns time derivatives into the values after one step.
//!
//! A method names some solvers. Each takes the equations that it can, and declines the others with a reason.

mod adaptive;
mod exact;
pub mod linear_form;
mod one_by_one;
mod stages;
mod stochastic;

use self::exact::LinearPart;
use self::linear_form::Linear;
use super::fold;
use super::system::System;
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Kind, Method, Update};

pub fn solve(system: &mut System, method: Method, tolerance: Option<f64>) {
    let equations = std::mem::take(&mut system.derivatives);
    let resets = resets(system, &equations);
    let (kernel, count) = (&mut system.kernel, equations.len());
    let equations = stochastic::add_steps(kernel, equations, method);
    // The stochastic step cannot be cut into shorter ones.
    match if method == Method::Rk45 && equations.len() < count { Method::Auto } else { method } {
        Method::Cnexp | Method::Mixed => one_by_one::add_steps(kernel, equations, Method::Cnexp),
        Method::Euler | Method::ExponentialEuler => one_by_one::add_steps(kernel, equations, method),
        Method::Rk4 => stages::RK4.add_steps(kernel, &equations, &LinearPart::default(), &[]),
        Method::Exact => {
            let (_, rest) = take_linear_part(kernel, equations);
            one_by_one::add_steps(kernel, rest, Method::ExponentialEuler);
        }
        Method::Auto => {
            let (linear, rest) = take_linear_part(kernel, equations);
            stages::EXPONENTIAL_RK4.add_steps(kernel, &rest, &linear, &resets);
        }
        Method::Rk45 => {
            let has_events = kernel.kind == Kind::PointCell && !system.triggers.is_empty();
            if has_events || !LinearPart::of(&equations).1.is_empty() {
                adaptive::add_procedure(system, equations, tolerance);
            } else {
                say(kernel, &equations, "rk45 declines", ", since they are linear and have no events to find");
                take_linear_part(kernel, equations);
            }
        }
    }
}

/// A value after Euler's step.
pub fn euler_step(value: &Expr, rate: &Expr) -> Expr {
    let dt = Expr::from(Symbol::Step);
    // For a gate, the linear form has fewer divisions.
    let linear = value.as_name().and_then(|_| Linear::of(rate, value));
    linear.map_or_else(
        || fold::add(value, &fold::mul(&dt, rate)),
        |form| one_by_one::step(Method::Euler, value, &form, &dt),
    )
}

/// Each state's value after an exact step, if all the equations allow one.
pub fn exact_step(equations: &[Assignment]) -> Option<Vec<Assignment>> {
    let (linear, declined) = LinearPart::of(equations);
    declined.is_empty().then(|| linear.after(&Symbol::Step.into()))
}

/// The conditions that read a state which has both an equation and a reset.
fn resets(system: &System, equations: &[Assignment]) -> Vec<Expr> {
    let is_reset = |name: &str| {
        [equations, &system.kernel.after_step].iter().all(|stores| stores.iter().any(|store| store.state == name))
    };
    let reads_one = |trigger: &&Expr| symbols([*trigger]).into_iter().filter_map(Symbol::name).any(is_reset);
    system.triggers.iter().filter(|trigger| trigger.is_condition()).filter(reads_one).cloned().collect()
}

/// Also returns the other equations.
fn take_linear_part(kernel: &mut Kernel, equations: Vec<Assignment>) -> (LinearPart, Vec<Assignment>) {
    let (linear, declined) = LinearPart::of(&equations);
    let values = linear.after(&Symbol::Step.into());
    say(kernel, &values, "exact takes", "");
    values.into_iter().for_each(|own| add_update(kernel, own.state, own.value, None));
    for (equation, reason) in &declined {
        say(kernel, std::slice::from_ref(equation), "exact declines", &format!(", since {reason}"));
    }
    (linear, declined.into_iter().map(|(equation, _)| equation).collect())
}

/// `derivative` is for [`Method::Cnexp`] alone: see [`Update::derivative`].
pub(super) fn add_update(kernel: &mut Kernel, state: String, value: Expr, derivative: Option<Expr>) {
    if value.as_name() != Some(&state) {
        kernel.step.push(Update { state, value, derivative });
    }
}

/// Notes a verdict in the kernel, and gives it with its reason under `-v`.
fn say(kernel: &mut Kernel, equations: &[Assignment], verdict: &str, reason: &str) {
    kernel.verdicts.extend(equations.iter().map(|equation| (equation.state.clone(), verdict.into())));
    if !equations.is_empty() {
        let states: Vec<_> = equations.iter().map(|equation| equation.state.as_str()).collect();
        tracing::info!("{}: {verdict} {}{reason}", kernel.name, states.join(", "));
    }
}
