//! Steps each state with the others held still.
//!
//! ```text
//! m' = (inf - m)/tau   ->   euler:              m + dt/tau*(inf - m)
//!                           cnexp:              m + dt/(tau + 0.5*dt)*(inf - m)
//!                           exponential_euler:  m + (1 - exp(-dt/tau))*(inf - m)
//! ```

use super::linear_form::Linear;
use super::{add_update, say};
use crate::expr::{Expr, Function, Op, Symbol};
use crate::model::{Assignment, Kernel, Method};
use crate::passes::fold::{add, div, mul, node, scale, sub};

pub fn add_steps(kernel: &mut Kernel, equations: Vec<Assignment>, method: Method) {
    let (mut taken, mut declined) = (Vec::new(), Vec::new());
    for equation in equations {
        let Assignment { state, value: rate } = equation.clone();
        let (own, dt) = (Expr::named(&state), Expr::from(Symbol::Step));
        let linear = Linear::of(&rate, &own);
        let value = linear.as_ref().map_or_else(|| add(&own, &mul(&dt, &rate)), |form| step(method, &own, form, &dt));
        if linear.is_some() || method == Method::Euler { &mut taken } else { &mut declined }.push(equation);
        add_update(kernel, state, value, (method == Method::Cnexp && linear.is_some()).then_some(rate));
    }
    say(kernel, &taken, &format!("{} takes", method.name()), "");
    say(kernel, &declined, "euler takes", &format!(", since {} needs a state to be linear in itself", method.name()));
}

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
    let change = match decay.as_binary(Op::Add).filter(|_| method == Method::Euler) {
        Some((opening, closing) | (closing, opening)) if opening == source => {
            sub(&mul(opening, &sub(&1.0.into(), state)), &mul(closing, state))
        }
        _ => sub(source, &mul(decay, state)),
    };
    add(state, &mul(&div(dt, &denominator), &change))
}
