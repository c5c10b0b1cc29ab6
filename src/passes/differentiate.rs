//! Each current's conductance dI/dv, which an implicit step of the voltage needs.
//!
//! ```text
//! i = g*m*(v - e)   ->   g*m
//! ```

use std::collections::HashMap;

use super::fold::{add, div, mul, neg, node, scale, select, sub};
use crate::expr::{Expr, Function, Node, Op, Symbol, post_order};
use crate::model::Kernel;

pub fn add_conductances(kernel: &mut Kernel) {
    for current in &mut kernel.currents {
        current.conductance = derivative(&current.value, &Symbol::Voltage);
    }
}

pub fn derivative(expr: &Expr, by: &Symbol) -> Expr {
    let zero = Expr::from(0.0);
    let mut slopes: HashMap<&Expr, Expr> = HashMap::new();
    for part in post_order([expr]) {
        let d = |operand: &Expr| slopes.get(operand).unwrap_or(&zero);
        let slope = match part.node() {
            Node::Symbol(symbol) => f64::from(symbol == by).into(),
            _ if part.operands().all(|operand| d(operand).is(0.0)) => continue,
            Node::Neg(a) => neg(d(a)),
            Node::Binary(Op::Add, a, b) => add(d(a), d(b)),
            Node::Binary(Op::Sub, a, b) => sub(d(a), d(b)),
            Node::Binary(Op::Mul, a, b) => add(&mul(d(a), b), &mul(a, d(b))),
            Node::Binary(Op::Div, a, b) => div(&sub(d(a), &mul(part, d(b))), b),
            Node::Binary(Op::Pow, a, b) => {
                let by_base = mul(b, &node(a.clone().binary(Op::Pow, sub(b, &1.0.into()))));
                let by_exponent =
                    if d(b).is(0.0) { zero.clone() } else { mul(part, &node(a.clone().call(Function::Log))) };
                add(&mul(&by_base, d(a)), &mul(&by_exponent, d(b)))
            }
            Node::Call(function, a) => mul(&outer_slope(*function, a, part), d(a)),
            Node::Select(condition, a, b) => select(condition, d(a), d(b)),
            Node::Number(_) | Node::Binary(..) => continue,
        };
        slopes.insert(part, slope);
    }
    slopes.remove(expr).unwrap_or(zero)
}

/// The derivative of a function at `x`, where it has this value.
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
