//! Keeps some derived variables still through a step.
//!
//! ```text
//! m = f(v), held;  v' = m*(e - v)   ->   held_m = f(v) as the step starts;  v' = held_m*(e - v)
//! ```
//!
//! It comes between `inline.rs` and the solvers.

use super::actions::Values;
use super::inline::{simplifier_for, substituted};
use super::system::System;
use crate::expr::Expr;
use crate::model::{Assignment, Mechanism};

/// Lets the derivatives read a new state in place of each held variable. Returns the assignments of those states, with
/// which each step must start.
pub fn hide_from_solvers(system: &mut System, mechanism: &Mechanism) -> Vec<Assignment> {
    let mut assignments = Vec::new();
    if mechanism.held.is_empty() {
        return assignments;
    }
    let mut simplify = simplifier_for(mechanism);
    let (mut moving, mut still) = (Values::new(), Values::new());
    for (name, definition) in &mechanism.derived {
        let value = simplify.apply(&substituted(definition, &moving));
        // A number must be folded into what reads it.
        let in_derivatives = if mechanism.held.contains(name) && value.as_number().is_none() {
            let state = system.add_state(&format!("held_{name}"));
            system.kernel.initial.push(Assignment::new(&state, 0.0));
            assignments.push(Assignment::new(&state, &value));
            Expr::named(&state)
        } else {
            simplify.apply(&substituted(definition, &still))
        };
        moving.insert(name.clone(), value);
        still.insert(name.clone(), in_derivatives);
    }
    for (derivative, written) in system.derivatives.iter_mut().zip(&mechanism.derivatives) {
        derivative.value = simplify.apply(&substituted(&written.value, &still));
    }
    // An event inside a step would leave them with the values from before it.
    system.needs_whole_steps = true;
    assignments
}
