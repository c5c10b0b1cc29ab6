//! Steps each state with the others held still.
//!
//! ```text
//! m' = (inf - m)/tau   ->   euler:              m + dt/tau*(inf - m)
//!                           cnexp:              m + dt/(tau + 0.5*dt)*(inf - m)
//!                           exponential_euler:  m + (1 - exp(-dt/tau))*(inf - m)
//! ```

use super::linear_form::Linear;
use super::updates::{add_update, note_verdict};
use crate::expr::{Expr, Function, Op, Symbol};
use crate::model::{Assignment, Kernel, Method};
use crate::passes::fold::{add, div, mul, node, scale, sub};

/// Adds a step to the kernel for each equation, and notes the verdicts. That is the method's step if the equation is
/// linear in its state, and otherwise Euler's.
pub fn add_steps(kernel: &mut Kernel, equations: Vec<Assignment>, method: Method) {
    let dt = Expr::from(Symbol::Step);
    let mut taken = Vec::new();
    let mut declined = Vec::new();
    for equation in equations {
        let Assignment { state, value: rate } = equation.clone();
        let before = Expr::named(&state);
        let linear = Linear::of(&rate, &before);
        let value = match &linear {
            Some(form) => step(method, &before, form, &dt),
            None => add(&before, &mul(&dt, &rate)),
        };
        if linear.is_some() || method == Method::Euler {
            taken.push(equation);
        } else {
            declined.push(equation);
        }
        let derivative = if method == Method::Cnexp && linear.is_some() { Some(rate) } else { None };
        add_update(kernel, state, value, derivative);
    }
    note_verdict(kernel, &taken, &format!("{} takes", method.name()), "");
    note_verdict(
        kernel,
        &declined,
        "euler takes",
        &format!(", since {} needs a state to be linear in itself", method.name()),
    );
}

/// Returns a state's value after `dt`. Any method but Euler's and `cnexp` takes the exponential step.
pub fn step(method: Method, state: &Expr, Linear { source, decay, divisor, .. }: &Linear, dt: &Expr) -> Expr {
    let loss = mul(decay, dt);
    let denominator = match method {
        Method::Euler => divisor.clone(),
        Method::Cnexp => add(divisor, &scale(0.5, &loss)),
        // The form above, rearranged so that it also holds where nothing decays.
        _ => add(&loss, &mul(divisor, &node(div(&loss, divisor).call(Function::Exprelr)))),
    };
    // With a fused multiply-add, `a - (a + b)*m` is not quite 0 for a gate that is fully open, and Euler's step can
    // amplify that where the references stay at 1. `a*(1 - m) - b*m` is.
    let change = match decay.as_binary(Op::Add) {
        Some((opening, closing) | (closing, opening)) if method == Method::Euler && opening == source => {
            sub(&mul(opening, &sub(&1.0.into(), state)), &mul(closing, state))
        }
        _ => sub(source, &mul(decay, state)),
    };
    add(state, &mul(&div(dt, &denominator), &change))
}

/// Returns a value after Euler's step.
pub fn euler_step(value: &Expr, rate: &Expr) -> Expr {
    let dt = Expr::from(Symbol::Step);
    // For a gate, the linear form has fewer divisions.
    if value.as_name().is_some()
        && let Some(form) = Linear::of(rate, value)
    {
        return step(Method::Euler, value, &form, &dt);
    }
    add(value, &mul(&dt, rate))
}
