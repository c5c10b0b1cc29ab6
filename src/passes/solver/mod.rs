//! Turns time derivatives into the values after one step.
//!
//! A method names some solvers. Each takes the equations that it can, and declines the others with a reason.
//!
//! `inline.rs` must first have written out the derived variables.

mod adaptive;
mod blocks;
mod elimination;
mod exact;
mod implicit;
pub mod linear_form;
mod one_by_one;
mod stages;
mod stochastic;
mod updates;

pub use one_by_one::euler_step;
pub(super) use updates::add_update;

use self::exact::{Declined, LinearPart};
use self::updates::note_verdict;
use super::system::System;
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Kind, Method};

/// Takes a system's derivatives, and gives its kernel the step of a method. `tolerance` is for [`Method::Rk45`].
///
/// Whatever the method, equations with noise take a stochastic step and stiff ones the implicit step, and `rk45` then
/// gives way to `auto` for the others. `rk45` also gives way to the exact step where all equations are linear and there
/// are no events to find.
pub fn solve(system: &mut System, method: Method, tolerance: Option<f64>) {
    let equations = std::mem::take(&mut system.derivatives);
    let resets = resets(system, &equations);
    let kernel = &mut system.kernel;
    let count = equations.len();
    let equations = stochastic::add_steps(kernel, equations, method);
    let is_stiff = |equation: &Assignment| method != Method::Implicit && system.stiff.contains(&equation.state);
    let (stiff, equations): (Vec<_>, Vec<_>) = equations.into_iter().partition(is_stiff);
    implicit::add_steps(kernel, &stiff);
    // Neither of those steps can be cut into shorter ones.
    let needs_whole_steps = equations.len() < count || system.needs_whole_steps;
    let method = if method == Method::Rk45 && needs_whole_steps { Method::Auto } else { method };
    match method {
        Method::Implicit => implicit::add_steps(kernel, &equations),
        Method::Cnexp | Method::Mixed => one_by_one::add_steps(kernel, equations, Method::Cnexp),
        Method::Euler | Method::ExponentialEuler => one_by_one::add_steps(kernel, equations, method),
        Method::Milstein => one_by_one::add_steps(kernel, equations, Method::Euler),
        Method::Rk2 => stages::RK2.add_steps(kernel, &equations, &LinearPart::default(), &[]),
        Method::Heun => stages::HEUN.add_steps(kernel, &equations, &LinearPart::default(), &[]),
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
            if has_events || !LinearPart::takes_all(&equations) {
                adaptive::add_procedure(system, equations, tolerance);
            } else {
                note_verdict(kernel, &equations, "rk45 declines", ", since they are linear and have no events to find");
                take_linear_part(kernel, equations);
            }
        }
    }
}

/// Returns each state's value after an exact step, if all the equations allow one.
pub fn exact_step(equations: &[Assignment]) -> Option<Vec<Assignment>> {
    let (linear, declined) = LinearPart::of(equations);
    declined.is_empty().then(|| linear.after(&Symbol::Step.into()))
}

/// Returns the conditions that read a state which has both an equation and a reset.
fn resets(system: &System, equations: &[Assignment]) -> Vec<Expr> {
    let is_reset = |name: &str| {
        [equations, &system.kernel.after_step].iter().all(|stores| stores.iter().any(|store| store.state == name))
    };
    let reads_one = |trigger: &&Expr| symbols([*trigger]).into_iter().filter_map(Symbol::name).any(is_reset);
    system.triggers.iter().filter(|trigger| trigger.is_condition()).filter(reads_one).cloned().collect()
}

/// Gives the kernel the exact step of the equations that allow one, and notes a verdict on each equation. Returns the
/// equations that it took, and the others.
fn take_linear_part(kernel: &mut Kernel, equations: Vec<Assignment>) -> (LinearPart, Vec<Assignment>) {
    let (linear, declined) = LinearPart::of(&equations);
    let values = linear.after(&Symbol::Step.into());
    note_verdict(kernel, &values, "exact takes", "");
    for Assignment { state, value } in values {
        add_update(kernel, state, value, None);
    }
    for Declined { equation, reason } in &declined {
        note_verdict(kernel, std::slice::from_ref(equation), "exact declines", &format!(", since {reason}"));
    }
    (linear, declined.into_iter().map(|declined| declined.equation).collect())
}
