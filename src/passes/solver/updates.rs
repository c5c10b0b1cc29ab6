//! What every solver leaves in a kernel: the new value of each state, and its verdict on each equation.

use crate::expr::Expr;
use crate::model::{Assignment, Kernel, Update, Verdict};

/// Adds a state's new value to the step, unless it is the old one. `derivative` is for [`crate::model::Method::Cnexp`]
/// alone: see [`Update::derivative`].
pub fn add_update(kernel: &mut Kernel, state: String, value: Expr, derivative: Option<Expr>) {
    if value.as_name() != Some(&state) {
        kernel.step.push(Update { state, value, derivative });
    }
}

/// Notes a verdict on each of the equations in the kernel, and logs it with its reason for `-v`.
pub fn note_verdict(kernel: &mut Kernel, equations: &[Assignment], verdict: &str, reason: &str) {
    kernel
        .verdicts
        .extend(equations.iter().map(|equation| Verdict { state: equation.state.clone(), words: verdict.into() }));
    if !equations.is_empty() {
        let states: Vec<_> = equations.iter().map(|equation| equation.state.as_str()).collect();
        tracing::info!("{}: {verdict} {}{reason}", kernel.name, states.join(", "));
    }
}
