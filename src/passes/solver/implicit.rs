//! The backward Euler step, by Newton's iteration with the symbolic Jacobian.
//!
//! ```text
//! x' = f(x)   ->   y = x;  and then, a fixed number of times:  y = y + solve(1 - dt*f'(y),  x - y + dt*f(y))
//! ```
//!
//! The iterations are written out, since NMODL has no loops. However far the last one is from the solution, it
//! keeps each weighted sum of states that the equations keep.

use std::collections::{HashMap, HashSet};

use super::blocks;
use super::elimination::{self, Row};
use super::linear_form::is_linear;
use super::updates::{add_update, note_verdict};
use crate::expr::{Dependence, Expr, Function, Node, Op, Rewriter, Symbol, post_order};
use crate::model::{Assignment, Kernel};
use crate::passes::differentiate::derivative;
use crate::passes::fold::{add, mul, sub};

/// The number of iterations for equations that are not linear. Linear ones are solved by the first.
const ITERATIONS: usize = 6;
/// A slope that is not below this counts as infinite.
const STEEPEST: f64 = 1e150;
/// A difference quotient moves a state by this share of its value, and by [`LEAST_SHIFT`] more.
const SHIFT: f64 = 1e-7;
const LEAST_SHIFT: f64 = 1e-15;

/// Gives the kernel the backward Euler step of the equations, and notes the verdicts. In a block that is too large to
/// be solved as one, each state takes that step with the others held still, and a warning says so.
pub fn add_steps(kernel: &mut Kernel, equations: &[Assignment]) {
    let mut solved: HashMap<String, Expr> = HashMap::new();
    for block in blocks::split(equations) {
        let values = if let Some(order) = elimination::order(&blocks::reads(&block)) {
            note_verdict(kernel, &block, "implicit takes", "");
            step(&block, &order, &solved)
        } else {
            note_verdict(kernel, &block, "implicit takes one by one", "");
            tracing::warn!(
                "{}: {} states are coupled too densely for one implicit step, so each takes its own, which keeps no sums",
                kernel.name,
                block.len()
            );
            block.chunks(1).flat_map(|alone| step(alone, &[0], &solved)).collect()
        };
        solved.extend(block.into_iter().map(|equation| equation.state).zip(values));
    }
    for Assignment { state, .. } in equations {
        if let Some(value) = solved.remove(state) {
            add_update(kernel, state.clone(), value, None);
        }
    }
}

/// Returns the values of a block's states after the step. `order` is that of the elimination, and `solved` has the new
/// values of the blocks before it.
fn step(block: &[Assignment], order: &[usize], solved: &HashMap<String, Expr>) -> Vec<Expr> {
    let dt = Expr::from(Symbol::Step);
    let states: HashSet<_> = block.iter().map(|equation| equation.state.as_str()).collect();
    let is_unknown = |symbol: &Symbol| symbol.name().is_some_and(|name| states.contains(name));
    let iterations = if block.iter().all(|equation| is_linear(&equation.value, is_unknown)) { 1 } else { ITERATIONS };
    let matrix = matrix(block);

    let before = Vec::from_iter(block.iter().map(|equation| Expr::named(&equation.state)));
    let mut guess = before.clone();
    for iteration in 1..=iterations {
        let guessed: HashMap<_, _> = block.iter().map(|equation| equation.state.as_str()).zip(guess.clone()).collect();
        let mut at_end = Rewriter::substituting(|symbol| match symbol {
            Symbol::Time => Some(add(&Symbol::Time.into(), &dt)),
            _ => guessed.get(symbol.name()?).or(solved.get(symbol.name()?)).cloned(),
        });
        let mut rows = Vec::new();
        let mut residuals = Vec::new();
        for (index, equation) in block.iter().enumerate() {
            rows.push(matrix[index].iter().map(|(&column, entry)| (column, at_end.apply(entry))).collect());
            let change = mul(&dt, &at_end.apply(&equation.value));
            let is_at_start = guess[index] == before[index];
            residuals.push(if is_at_start { change } else { add(&sub(&before[index], &guess[index]), &change) });
        }
        let corrections = elimination::solve(rows, residuals, order);
        for (value, correction) in guess.iter_mut().zip(&corrections) {
            let next = add(value, correction);
            *value = if iteration < iterations { stopped_at_zero(value, next) } else { next };
        }
    }
    guess
}

/// Returns the next guess, or 0 if the way there from above leads through 0. A saturating pump or a buffer has a second
/// solution below 0, which an overshoot would find. A state that really passes 0 does so in the next iteration.
fn stopped_at_zero(guess: &Expr, next: Expr) -> Expr {
    let crosses = guess.clone().binary(Op::Greater, 0.0).binary(Op::And, next.clone().binary(Op::Less, 0.0));
    crosses.select(0.0, next)
}

/// Returns the identity less the step times the Jacobian of a block, in terms of its states.
fn matrix(block: &[Assignment]) -> Vec<Row> {
    let mut rows = Vec::new();
    for (index, read) in blocks::reads(block).into_iter().enumerate() {
        let mut row = Row::from([(index, 1.0.into())]);
        for column in read {
            let slope = slope(&block[index].value, &Symbol::named(&block[column].state));
            if !slope.is(0.0) {
                row.insert(column, sub(&f64::from(column == index).into(), &mul(&Symbol::Step.into(), &slope)));
            }
        }
        rows.push(row);
    }
    rows
}

/// Returns the slope of a rate in one state, as Newton's iteration needs it. A function that is given by hand has no
/// derivative, so a difference quotient stands in. The infinite slope of a root at 0 would hold a state there for good,
/// and counts as 0.
fn slope(rate: &Expr, state: &Symbol) -> Expr {
    let mut varies = Dependence::on(|symbol| symbol == state);
    let parts = Vec::from_iter(post_order([rate]).into_iter().filter(|part| varies.of(part)).map(Expr::node));
    if parts.iter().any(|part| matches!(part, Node::Call(Function::ByHand(_), _))) {
        let value = Expr::from(state.clone());
        let shift = SHIFT * value.clone().call(Function::Abs) + LEAST_SHIFT;
        let shifted = rate.substitute(|symbol| (symbol == state).then(|| &value + &shift));
        return (shifted - rate) / shift;
    }
    let slope = derivative(rate, state);
    if parts.iter().any(|part| matches!(part, Node::Call(Function::Sqrt, _) | Node::Binary(Op::Pow, ..))) {
        return slope.clone().call(Function::Abs).binary(Op::Less, STEEPEST).select(slope, 0.0);
    }
    slope
}
