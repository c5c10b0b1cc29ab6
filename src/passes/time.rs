//! The time that a kernel reads. In its step that is the time of the step's start, and after the step that of its end.
//!
//! ```text
//! when t == 5   ->   when abs(t - 5) <= 2e-9*t
//! ```

use crate::expr::{Expr, Function, Node, Op, Rewriter, Symbol};
use crate::model::Kernel;

/// A sum of steps can fall just short of a time that it should equal. With this it is always just past.
pub const HEAD_START: f64 = 1.0 + 1e-9;

/// For a kernel that is told the time at which its step starts.
pub fn count_from_start_of_step(kernel: &mut Kernel) {
    let mut tolerant = tolerating_rounding();
    kernel.map_expressions(|expr| tolerant.apply(expr));
    let mut at_end = reading(HEAD_START * (Expr::from(Symbol::Time) + Symbol::Step));
    kernel.after_step.iter_mut().for_each(|store| store.value = at_end.apply(&store.value));
}

/// Puts a value in the place of the time.
pub fn reading(time: Expr) -> Rewriter<impl FnMut(Expr) -> Expr> {
    Rewriter::substituting(move |symbol| (*symbol == Symbol::Time).then(|| time.clone()))
}

/// A sum of steps seldom equals a time to the last bit, and with its head start never does.
pub fn tolerating_rounding() -> Rewriter<impl FnMut(Expr) -> Expr> {
    let slack = 2.0 * (HEAD_START - 1.0) * Expr::from(Symbol::Time);
    Rewriter::new(move |expr: Expr| match expr.node() {
        Node::Binary(op @ (Op::Equal | Op::NotEqual), a, b)
            if [a, b].iter().any(|side| side.as_symbol() == Some(&Symbol::Time)) =>
        {
            (a - b).call(Function::Abs).binary(if *op == Op::Equal { Op::LessEqual } else { Op::Greater }, &slack)
        }
        _ => expr,
    })
}
