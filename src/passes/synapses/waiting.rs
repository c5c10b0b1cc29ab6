//! Takes many steps of a linear state at once, so that a state which only events read can wait for one.
//!
//! ```text
//! in each step: x = x - dt/tau*x   ->   at an event: x = x*(1 - dt/tau)^((t - last)/dt);  last = t
//! ```
//!
//! It raises the step that the method has given to a power, and so keeps that method's results.

use super::phases::increment;
use crate::expr::{Expr, Function, Op, Symbol, symbols};
use crate::model::Assignment;
use crate::passes::fold::{self, add, div, mul, neg, sub};
use crate::passes::solver::linear_form::Linear;

/// Where a step takes away less than this share of a state, the logarithm of the rest comes from a series.
const SERIES_RANGE: f64 = 0.01;
const SERIES_TERMS: u32 = 9;
/// Where it takes away less than this, the steady state is too far off to reckon from.
const LEAST_LOSS: f64 = 1e-6;
/// The logarithm of this stands in for that of 0.
const LEAST_FACTOR: f64 = 1e-300;

/// Returns the stores that take `elapsed` ms of some steps at once. `step` is the length of one, and `is_still` says
/// whether a variable holds still between events. It fails with the first state that is not linear in itself, or whose
/// step reads anything else that moves.
pub fn catching_up(
    steps: &[Assignment],
    elapsed: &Expr,
    step: f64,
    is_still: impl Fn(&str) -> bool,
) -> Result<Vec<Assignment>, String> {
    let mut stores = Vec::new();
    for Assignment { state, value } in steps {
        let is_alone = symbols([value]).into_iter().all(|symbol| match symbol {
            Symbol::Named(name) => **name == **state || is_still(name),
            _ => matches!(symbol, Symbol::Step | Symbol::Celsius),
        });
        let before = Expr::named(state);
        let change = increment(value, state).unwrap_or_else(|| sub(value, &before));
        let form = Linear::of(&change, &before).filter(|_| is_alone).ok_or_else(|| state.clone())?;
        let (gain, loss) = (div(&form.source, &form.divisor), div(&form.decay, &form.divisor));
        stores.push(Assignment::new(state, Recurrence { gain, loss, step }.after(&before, elapsed)));
    }
    Ok(stores)
}

/// The step `x = x + gain - loss*x`, which is `step` ms long.
struct Recurrence {
    gain: Expr,
    loss: Expr,
    step: f64,
}

impl Recurrence {
    /// Returns what a state becomes in a time that is a whole number of steps.
    fn after(&self, state: &Expr, elapsed: &Expr) -> Expr {
        let Self { gain, loss, .. } = self;
        let (one, per_step) = (Expr::from(1.0), 1.0 / Expr::from(Symbol::Step));
        let count = (elapsed * &per_step).call(Function::Round);
        let is_below = |bound: f64| loss.clone().call(Function::Abs).binary(Op::Less, bound);
        // This is `log(1 - loss)/-loss`.
        let series = (1..=SERIES_TERMS).rev().fold(Expr::from(0.0), |rest, n| loss * rest + 1.0 / f64::from(n));
        let factor = (&one - loss).call(Function::Abs) + LEAST_FACTOR;
        let logarithm = self.choice(is_below(SERIES_RANGE), &(neg(loss) * &series), &factor.call(Function::Log));
        let exponent = elapsed * (logarithm * per_step);
        let size = exponent.clone().call(Function::Exp);
        // A step that is too long for its method overshoots, and the state then changes its sign in each.
        let is_even = ((0.5 * count.clone()).call(Function::Round) * 2.0).binary(Op::Equal, &count);
        let power = self.choice(loss.clone().binary(Op::Greater, 1.0), &is_even.select(&size, neg(&size)), &size);
        if gain.is(0.0) {
            return state * power;
        }
        let from_here = gain * series * count / exponent.call(Function::Exprelr);
        let from_steady_state = mul(&(one - &power), &(gain / loss));
        add(&(state * power), &self.choice(is_below(LEAST_LOSS), &from_here, &from_steady_state))
    }

    /// Returns a choice between two values, or just one of them if the length of the step settles which.
    fn choice(&self, condition: Expr, then: &Expr, otherwise: &Expr) -> Expr {
        let known = condition.evaluate(|symbol| (*symbol == Symbol::Step).then_some(self.step));
        fold::select(&known.map_or(condition, Expr::from), then, otherwise)
    }
}
