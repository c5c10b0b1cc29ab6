//! Moves uniform factors together, so that they are worked out once in a step and not for each instance.
//!
//! ```text
//! g*scale*(e - v)                  ->   g*(scale*e - scale*v), which is one fused operation fewer
//! select(t < end, weight*top, 0)   ->   weight*select(t < end, top, 0)
//! ```

use super::program::Program;
use crate::expr::{Expr, Node, Op, Rewriter, Symbol, symbols};
use crate::model::Instruction;

/// Rewrites the step of a program in the two ways that the top of this file shows.
pub fn gather(program: &mut Program) {
    let Program { uniforms, given, cycles, step, .. } = program;
    let is_uniform = |value: &Expr| {
        let is_known = |symbol: &Symbol| symbol.name().is_some_and(|name| uniforms.contains_key(name));
        symbols([value]).into_iter().all(|symbol| matches!(symbol, Symbol::Input(_)) || is_known(symbol))
    };
    let is_scale = |value: &Expr| {
        let index = value.as_name().and_then(|name| uniforms.get_index_of(name));
        cycles.iter().any(|cycle| Some(cycle.uniform) == index)
    };
    let scaled = |a: &Expr, b: &Expr| {
        let ((state, scale), (fixed, varying)) = (a.as_binary(Op::Mul)?, b.as_binary(Op::Sub)?);
        let is_linear = is_scale(scale) && (is_uniform(fixed) || is_uniform(varying));
        is_linear.then(|| state * (scale * fixed - scale * varying))
    };
    // A given value is finite, so that 0 times it is 0.
    let weighted = |value: &Expr| {
        let (weight, factor) = value.as_binary(Op::Mul)?;
        (given.contains_key(weight.as_name()?) && is_uniform(factor)).then(|| (weight.clone(), factor.clone()))
    };
    let mut gathering = Rewriter::new(|expr: Expr| {
        let gathered = match expr.node() {
            Node::Binary(Op::Mul, a, b) => scaled(a, b),
            Node::Select(condition, a, b) if b.is(0.0) && is_uniform(condition) => {
                weighted(a).map(|(weight, factor)| weight * condition.clone().select(factor, 0.0))
            }
            Node::Select(condition, a, b) if a.is(0.0) && is_uniform(condition) => {
                weighted(b).map(|(weight, factor)| weight * condition.clone().select(0.0, factor))
            }
            _ => None,
        };
        gathered.unwrap_or(expr)
    });
    for store in step.instructions.iter_mut().flat_map(Instruction::lists).flatten() {
        store.value = gathering.apply(&store.value);
    }
}
