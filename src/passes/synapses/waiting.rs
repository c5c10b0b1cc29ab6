//! Takes many steps of a linear state at once, so that a state which only events read can wait for one.
//!
//! ```text
//! in each step: x = x - dt/tau*x   ->   at an event: x = x*(1 - dt/tau)^((t - last)/dt);  last = t
//! ```
//!
//! It raises the step that the method has given to a power, and so keeps that method's results. A state
//! may also be driven by states that only decay, as the second of an alpha function or a double exponential is.

use indexmap::IndexMap;

use super::phases::increment;
use crate::expr::{Expr, Function, Op, Symbol, symbols};
use crate::model::Assignment;
use crate::passes::differentiate::derivative;
use crate::passes::fold::{self, add, div, mul, neg, sub};
use crate::passes::solver::linear_form::{Linear, is_linear};

/// Where a step takes away less than this share of a state, the logarithm of the rest comes from a series.
const SERIES_RANGE: f64 = 0.01;
const SERIES_TERMS: u32 = 9;
/// Where it takes away less than this, the steady state is too far off to reckon from.
const LEAST_LOSS: f64 = 1e-6;
/// The logarithm of this stands in for that of 0.
const LEAST_FACTOR: f64 = 1e-300;

/// Returns the stores that take `elapsed` ms of some steps at once. `step` is the length of one, and `is_still` says
/// whether a variable holds still between events. It fails with the first state whose step is not linear, or reads
/// anything that moves but for itself and states that only decay.
pub fn catching_up(
    steps: &[Assignment],
    elapsed: &Expr,
    step: f64,
    is_still: impl Fn(&str) -> bool,
) -> Result<Vec<Assignment>, String> {
    let mut recurrences = IndexMap::new();
    for Assignment { state, value } in steps {
        let is_moving = |symbol: &Symbol| steps.iter().any(|store| symbol.name() == Some(&store.state));
        let is_known = |symbol: &&Symbol| match symbol {
            Symbol::Named(name) => is_moving(symbol) || is_still(name),
            _ => matches!(symbol, Symbol::Step | Symbol::Celsius),
        };
        let is_closed = symbols([value]).iter().all(is_known) && is_linear(value, is_moving);
        let recurrence = Recurrence::of(state, value, step, is_moving).filter(|_| is_closed);
        recurrences.insert(Symbol::named(state), recurrence.ok_or_else(|| state.clone())?);
    }
    let mut stores = Vec::new();
    for (Assignment { state, .. }, recurrence) in steps.iter().zip(recurrences.values()) {
        let mut value = recurrence.after(&Expr::named(state), elapsed);
        for (driver, share) in &recurrence.drivers {
            let decay = Some(&recurrences[driver]).filter(|decay| decay.drivers.is_empty() && decay.gain.is(0.0));
            let gathered = recurrence.gathered_from(decay.ok_or_else(|| state.clone())?, elapsed);
            value = add(&value, &(share * Expr::from(driver.clone()) * gathered));
        }
        stores.push(Assignment::new(state, value));
    }
    Ok(stores)
}

/// The step `x = x + gain - loss*x`, which is `step` ms long.
struct Recurrence {
    gain: Expr,
    loss: Expr,
    /// The other states of which the step adds a share too, each with that share.
    drivers: Vec<(Symbol, Expr)>,
    step: f64,
}

/// Returns the number of steps in a time.
fn count_in(elapsed: &Expr) -> Expr {
    (elapsed * (1.0 / Expr::from(Symbol::Step))).call(Function::Round)
}

fn is_even(count: &Expr) -> Expr {
    ((0.5 * count.clone()).call(Function::Round) * 2.0).binary(Op::Equal, count)
}

impl Recurrence {
    /// Splits the new value of a state, or returns `None` if that is not linear in the state.
    fn of(state: &str, value: &Expr, step: f64, is_moving: impl Fn(&Symbol) -> bool) -> Option<Self> {
        let before = Expr::named(state);
        let change = increment(value, state).unwrap_or_else(|| sub(value, &before));
        let form = Linear::of(&change, &before)?;
        let (source, loss) = (div(&form.source, &form.divisor), div(&form.decay, &form.divisor));
        let others = symbols([&source]).into_iter().filter(|symbol| is_moving(symbol));
        let drivers = Vec::from_iter(others.map(|symbol| (symbol.clone(), derivative(&source, symbol))));
        let at_rest = || fold::fold(&source.substitute(|symbol| is_moving(symbol).then(|| 0.0.into())));
        Some(Self { gain: if drivers.is_empty() { source.clone() } else { at_rest() }, loss, drivers, step })
    }

    fn loses_less_than(&self, bound: f64) -> Expr {
        self.loss.clone().call(Function::Abs).binary(Op::Less, bound)
    }

    /// Returns `log(1 - loss)/-loss`, for a small loss.
    fn series(&self) -> Expr {
        (1..=SERIES_TERMS).rev().fold(Expr::from(0.0), |rest, n| &self.loss * rest + 1.0 / f64::from(n))
    }

    /// Returns the logarithm of the size of `1 - loss`.
    fn logarithm(&self) -> Expr {
        let factor = (1.0 - self.loss.clone()).call(Function::Abs) + LEAST_FACTOR;
        self.choice(self.loses_less_than(SERIES_RANGE), &(neg(&self.loss) * self.series()), &factor.call(Function::Log))
    }

    fn exponent(&self, elapsed: &Expr) -> Expr {
        elapsed * (self.logarithm() * (1.0 / Expr::from(Symbol::Step)))
    }

    /// Returns `1 - loss` to the power of the number of steps in a time.
    fn power(&self, elapsed: &Expr) -> Expr {
        let size = self.exponent(elapsed).call(Function::Exp);
        // A step that is too long for its method overshoots, and the state then changes its sign in each.
        let signed = is_even(&count_in(elapsed)).select(&size, neg(&size));
        self.choice(self.loss.clone().binary(Op::Greater, 1.0), &signed, &size)
    }

    /// Returns what a state becomes in a time that is a whole number of steps, if no other drives it.
    fn after(&self, state: &Expr, elapsed: &Expr) -> Expr {
        let (Self { gain, loss, .. }, power) = (self, self.power(elapsed));
        if gain.is(0.0) {
            return state * power;
        }
        let from_here = gain * self.series() * count_in(elapsed) / self.exponent(elapsed).call(Function::Exprelr);
        let from_steady_state = mul(&(1.0 - power.clone()), &(gain / loss));
        add(&(state * power), &self.choice(self.loses_less_than(LEAST_LOSS), &from_here, &from_steady_state))
    }

    /// Returns what the state gathers in a time from a driver that starts at 1 and only decays. With the factors `a` and
    /// `b` of their steps, that is `(a^n - b^n)/(a - b)`.
    fn gathered_from(&self, driver: &Self, elapsed: &Expr) -> Expr {
        let ([a, b], count) = ([driver, self].map(|state| 1.0 - state.loss.clone()), count_in(elapsed));
        let direct = (driver.power(elapsed) - self.power(elapsed)) / (&self.loss - &driver.loss);
        // That would lose its digits where the factors are alike, and this form does not.
        let gap = driver.logarithm() - self.logarithm();
        let larger = self.choice(gap.clone().binary(Op::Greater, 0.0), &driver.logarithm(), &self.logarithm());
        let gap = neg(&gap.call(Function::Abs));
        let sum = &count * gap.clone().call(Function::Exprelr) / (&count * gap).call(Function::Exprelr);
        let size = ((&count - 1.0) * larger).call(Function::Exp) * sum;
        let alike = self.choice((&a + &b).binary(Op::Less, 0.0), &is_even(&count).select(neg(&size), &size), &size);
        self.choice((a * b).binary(Op::Less, 0.0), &direct, &alike)
    }

    /// Returns a choice between two values, or just one of them if the length of the step settles which.
    fn choice(&self, condition: Expr, then: &Expr, otherwise: &Expr) -> Expr {
        let known = condition.evaluate(|symbol| (*symbol == Symbol::Step).then_some(self.step));
        fold::select(&known.map_or(condition, Expr::from), then, otherwise)
    }
}
