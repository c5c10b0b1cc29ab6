//! Works out each current's conductance dI/dv, which an implicit step of the voltage needs.
//!
//! ```text
//! i = g*m*(v - e)   ->   g*m
//! ```
//!
//! It must run before `late_step.rs` and `hoist.rs`, which rewrite the conductances with the currents.

use std::collections::HashMap;

use super::fold::{add, div, mul, neg, node, scale, select, sub};
use crate::expr::{Expr, Function, Node, Op, Symbol, post_order};
use crate::model::Kernel;

/// Sets the conductance of each current to its derivative by the voltage.
pub fn add_conductances(kernel: &mut Kernel) {
    for current in &mut kernel.currents {
        current.conductance = derivative(&current.value, &Symbol::Voltage);
    }
}

/// Returns the derivative of an expression by a symbol. A condition counts as constant.
pub fn derivative(expr: &Expr, by: &Symbol) -> Expr {
    let zero = Expr::from(0.0);
    let mut slopes: HashMap<&Expr, Expr> = HashMap::new();
    for part in post_order([expr]) {
        let slope_of = |operand: &Expr| slopes.get(operand).unwrap_or(&zero);
        let slope = match part.node() {
            Node::Symbol(symbol) => f64::from(symbol == by).into(),
            _ if part.operands().all(|operand| slope_of(operand).is(0.0)) => continue,
            Node::Neg(a) => neg(slope_of(a)),
            Node::Binary(Op::Add, a, b) => add(slope_of(a), slope_of(b)),
            Node::Binary(Op::Sub, a, b) => sub(slope_of(a), slope_of(b)),
            Node::Binary(Op::Mul, a, b) => add(&mul(slope_of(a), b), &mul(a, slope_of(b))),
            Node::Binary(Op::Div, a, b) => div(&sub(slope_of(a), &mul(part, slope_of(b))), b),
            Node::Binary(Op::Pow, a, b) => {
                let by_base = mul(b, &node(a.clone().binary(Op::Pow, sub(b, &1.0.into()))));
                let by_exponent =
                    if slope_of(b).is(0.0) { zero.clone() } else { mul(part, &node(a.clone().call(Function::Log))) };
                add(&mul(&by_base, slope_of(a)), &mul(&by_exponent, slope_of(b)))
            }
            Node::Call(function, a) => mul(&outer_slope(*function, a, part), slope_of(a)),
            Node::Select(condition, a, b) => select(condition, slope_of(a), slope_of(b)),
            Node::Number(_) | Node::Binary(..) | Node::Lookup(..) => continue,
        };
        slopes.insert(part, slope);
    }
    slopes.remove(expr).unwrap_or(zero)
}

/// Returns the derivative of a function at `x`, where it has this value.
fn outer_slope(function: Function, x: &Expr, value: &Expr) -> Expr {
    let one = Expr::from(1.0);
    match function {
        Function::Exp => value.clone(),
        Function::Log => div(&one, x),
        Function::Sqrt => div(&0.5.into(), value),
        Function::Sin => x.clone().call(Function::Cos),
        Function::Cos => neg(&x.clone().call(Function::Sin)),
        Function::Tanh => sub(&one, &mul(value, value)),
        Function::Abs => x.clone().binary(Op::Less, 0.0).select(-1.0, 1.0),
        Function::Round | Function::Philox => 0.0.into(),
        // Only kernels with no membrane have these.
        Function::ByHand(_) => f64::NAN.into(),
        Function::Exprelr => {
            let is_near_zero = x.clone().call(Function::Abs).binary(Op::Less, 1e-4);
            let series = add(&scale(1.0 / 6.0, x), &(-0.5).into());
            is_near_zero.select(series, div(&mul(value, &sub(&sub(&one, value), x)), x))
        }
    }
}
