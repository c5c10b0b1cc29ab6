//! Dormand and Prince's method of order 5 (1980). It takes as many steps inside the simulator's as its tolerance
//! needs.
//!
//! ```text
//! while the step is not over:
//!     try a shorter step, and choose the next one's length by its error
//!     if that is small: halve the way to the first condition that came true, go there, and let the events happen
//! ```

use std::collections::HashMap;

use super::updates::note_verdict;
use crate::expr::{Expr, Function, Op, Symbol};
use crate::model::Instruction::{self, If, Set, While};
use crate::model::{Assignment, Kind};
use crate::passes::system::System;
use crate::passes::{fold, time};

const DEFAULT_TOLERANCE: f64 = 1e-6;
/// A step this short a share of the simulator's is Euler's, and is taken whatever its error, to get past a jump or a
/// pole.
const SHORTEST: f64 = 1e-7;
/// After so many tries in one step of the simulator, the states become NaN, which ends the run.
const MOST_TRIES: f64 = 1e5;
/// Events are found to this share of a step.
const RESOLUTION: f64 = 1e-12;

/// The weights of the slopes so far, for each point after the first. The last point is the result.
const POINTS: [&[f64]; 6] = [
    &[1. / 5.],
    &[3. / 40., 9. / 40.],
    &[44. / 45., -56. / 15., 32. / 9.],
    &[19372. / 6561., -25360. / 2187., 64448. / 6561., -212. / 729.],
    &[9017. / 3168., -355. / 33., 46732. / 5247., 49. / 176., -5103. / 18656.],
    &[35. / 384., 0., 500. / 1113., 125. / 192., -2187. / 6784., 11. / 84.],
];
/// The weights of the slopes in the estimate of the error.
const ERROR: [f64; 7] = [71. / 57600., 0., -71. / 16695., 71. / 1920., -17253. / 339200., 22. / 525., -1. / 40.];
/// What Shampine's interpolant of order 4 adds to the cubic through both ends.
const BULGE: [f64; 7] = [
    -12715105075. / 11282082432.,
    0.,
    87487479700. / 32700410799.,
    -10690763975. / 1880347072.,
    701980252875. / 199316789632.,
    -1453857185. / 822651844.,
    69997945. / 29380423.,
];

/// The procedure's variables. Those in lists have an entry for each equation.
struct Stepper {
    states: Vec<Expr>,
    rates: Vec<Expr>,
    /// How much of the simulator's step lies before the present try.
    elapsed: Expr,
    /// The length of the present try.
    length: Expr,
    /// The slopes at each point of the try.
    slopes: Vec<Vec<Expr>>,
    /// The states at the latest point, and in the end those after the try.
    ends: Vec<Expr>,
}

/// The search for the first event in a try.
struct Search {
    instructions: Vec<Instruction>,
    /// The share of the try at which to stop, which is 1 if nothing happens.
    share: Expr,
    /// The states at that point.
    stops: Vec<Expr>,
}

/// Gives a system's kernel the procedure that steps the equations, and that lets the conditions act inside the step.
pub fn add_procedure(system: &mut System, equations: Vec<Assignment>, tolerance: Option<f64>) {
    note_verdict(&mut system.kernel, &equations, "rk45 takes", "");
    let mut tolerant = time::tolerating_rounding();
    system.map_expressions(|expr| tolerant.apply(expr));
    let states: Vec<_> = equations.iter().map(|equation| Expr::named(&equation.state)).collect();
    let stepper = Stepper {
        elapsed: scratch(system, "elapsed"),
        length: scratch(system, "length"),
        slopes: (1..=ERROR.len()).map(|point| scratch_for_each(system, &format!("k{point}"), &states)).collect(),
        ends: scratch_for_each(system, "end", &states),
        rates: equations.into_iter().map(|equation| equation.value).collect(),
        states,
    };
    let Stepper { elapsed, length, states, .. } = &stepper;
    let [error, tries, is_going, is_good, has_events] =
        ["error", "tries", "is_going", "is_good", "has_events"].map(|hint| scratch(system, hint));
    let dt = Expr::from(Symbol::Step);
    let next_length = add_state(system, "wanted_length");
    // States have no common scale, so each is measured against the most that it has been.
    let peaks: Vec<_> = states.iter().map(|state| add_state(system, &format!("peak_{state}"))).collect();

    let mut start =
        vec![set(&is_going, 1.0), set(&next_length, holds(&next_length, Op::Greater, 0.0).select(&next_length, &dt))];
    let Search { instructions: search, share, stops } = stepper.search(system, &has_events);
    let events = stepper.take_events(system, &mut start);
    // A good try moves the states to its end, or to its first event.
    let is_last = holds(length, Op::GreaterEqual, &dt - elapsed).binary(Op::And, holds(&share, Op::Equal, 1.0));
    let mut arrive = set_all(states, &stops);
    arrive.extend(peaks.iter().zip(&stops).map(|(peak, stop)| set(peak, larger(peak, &size(stop)))));
    arrive.push(set(elapsed, is_last.clone().select(&dt, elapsed + &share * length)));
    arrive.push(set(&has_events, flag(is_last.binary(Op::Or, holds(&has_events, Op::Equal, 1.0)))));
    let when_good = [search, vec![Set(arrive), If(name(&has_events), vec![events])]].concat();

    // The error decides whether a try counts, and how long the next one is.
    let is_small = holds(&error, Op::LessEqual, 1.0);
    let shortest = SHORTEST * dt.clone();
    let by_error = 0.9 * error.clone().binary(Op::Pow, -0.2);
    let factor = holds(&error, Op::Less, 2e-4).select(5.0, holds(&error, Op::Less, 2e3).select(by_error, 0.2));
    let was_cut_short = holds(length, Op::Less, &next_length).binary(Op::And, &is_small);
    let judge = vec![
        set(&is_good, flag(is_small.binary(Op::Or, holds(length, Op::LessEqual, &shortest)))),
        set(&next_length, was_cut_short.select(&next_length, larger(&(length * factor), &shortest))),
    ];
    // The loop ends with the simulator's step, after too many tries, or once a try that counts has a NaN in it.
    let has_patience = holds(&tries, Op::Less, MOST_TRIES);
    let is_sound = holds(&is_good, Op::Equal, 0.0).binary(Op::Or, holds(&error, Op::GreaterEqual, 0.0));
    let mut go_on: Vec<_> =
        states.iter().map(|state| set(state, has_patience.clone().select(state, f64::NAN))).collect();
    let is_unfinished = holds(elapsed, Op::Less, &dt).binary(Op::And, has_patience).binary(Op::And, is_sound);
    go_on.extend([set(&tries, &tries + 1.0), set(&is_going, flag(is_unfinished))]);

    let mut body =
        vec![Set(vec![set(length, holds(&next_length, Op::Less, &dt - elapsed).select(&next_length, &dt - elapsed))])];
    body.extend(stepper.attempt());
    body.push(Set(vec![set(
        &error,
        fold::div(&stepper.error(&peaks), &tolerance.unwrap_or(DEFAULT_TOLERANCE).into()),
    )]));
    body.extend([Set(judge), If(name(&is_good), when_good), Set(go_on)]);
    system.kernel.procedure = vec![Set(start), While(name(&is_going), body)];
}

impl Stepper {
    /// Returns an expression's value for other states, after a share of the present try.
    fn at(&self, expr: &Expr, values: &[Expr], share: &Expr) -> Expr {
        let values: HashMap<_, _> = self.states.iter().filter_map(Expr::as_symbol).zip(values).collect();
        let time = Expr::from(Symbol::Time) + fold::add(&self.elapsed, &fold::mul(share, &self.length));
        expr.substitute(|symbol| {
            if *symbol == Symbol::Time { Some(&time) } else { values.get(symbol).copied() }.cloned()
        })
    }

    /// Returns a weighted sum of one equation's slopes, times the length of the try.
    fn change(&self, equation: usize, weights: &[f64]) -> Expr {
        let terms = weights.iter().zip(&self.slopes).map(|(weight, slopes)| fold::scale(*weight, &slopes[equation]));
        &self.length * terms.fold(0.0.into(), |sum, term| fold::add(&sum, &term))
    }

    /// Returns the instructions of one try, which fill `slopes` and `ends`.
    fn attempt(&self) -> Vec<Instruction> {
        let is_shortest = holds(&self.length, Op::LessEqual, SHORTEST * Expr::from(Symbol::Step));
        let slopes_at = |point: usize, values: &[Expr], share: f64| {
            let slope = |(rate, first): (&Expr, &Expr)| {
                let slope_there = self.at(rate, values, &share.into());
                if point == 0 { slope_there } else { is_shortest.clone().select(first, slope_there) }
            };
            let slopes: Vec<_> = self.rates.iter().zip(&self.slopes[0]).map(slope).collect();
            Set(set_all(&self.slopes[point], &slopes))
        };
        let mut instructions = vec![slopes_at(0, &self.states, 0.0)];
        for (point, weights) in (1..).zip(POINTS) {
            let values: Vec<_> = self
                .states
                .iter()
                .enumerate()
                .map(|(equation, state)| state + self.change(equation, weights))
                .collect();
            instructions
                .extend([Set(set_all(&self.ends, &values)), slopes_at(point, &self.ends, weights.iter().sum())]);
        }
        instructions
    }

    /// Returns the relative error of a try, summed over the equations. A sum, unlike a maximum, lets no NaN get lost.
    fn error(&self, peaks: &[Expr]) -> Expr {
        Expr::sum(peaks.iter().enumerate().map(|(equation, peak)| {
            let scale = larger(&larger(peak, &size(&self.states[equation])), &size(&self.ends[equation]));
            size(&self.change(equation, &ERROR)) / (scale + f64::MIN_POSITIVE)
        }))
    }

    /// Returns one equation's state after a share of the present try.
    fn interpolated(&self, equation: usize, share: &Expr) -> Expr {
        let rise = &self.ends[equation] - &self.states[equation];
        let early = &self.length * &self.slopes[0][equation] - &rise;
        let late = &rise - &self.length * &self.slopes[ERROR.len() - 1][equation] - &early;
        let rest = 1.0 - share.clone();
        &self.states[equation]
            + share * (rise + &rest * (early + share * (late + &rest * self.change(equation, &BULGE))))
    }

    /// Returns the condition that one of the system's triggers holds for these values, and did not at the start of the
    /// try.
    fn crosses(&self, system: &System, values: &[Expr], share: &Expr) -> Expr {
        let crossings = system.triggers.iter().filter(|trigger| trigger.is_condition()).map(|trigger| {
            let before = self.at(trigger, &self.states, &0.0.into()).select(0.0, 1.0);
            holds(&before, Op::Equal, 1.0).binary(Op::And, self.at(trigger, values, share))
        });
        crossings.reduce(|a, b| a.binary(Op::Or, b)).unwrap_or_else(|| 0.0.into())
    }

    /// Builds the bisection for the first condition that comes true in a try, with new variables from the system's
    /// names. The bisection sets the flag `has_events` if there is such a condition.
    fn search(&self, system: &mut System, has_events: &Expr) -> Search {
        let [before, after, middle, is_searching] =
            ["before", "after", "middle", "is_searching"].map(|hint| scratch(system, hint));
        let [inside, stops] = ["inside", "stop"].map(|hint| scratch_for_each(system, hint, &self.states));
        let mut start = set_all(&stops, &self.ends);
        let has_crossed = flag(self.crosses(system, &self.ends, &1.0.into()));
        start.extend([
            set(&before, 0.0),
            set(&after, 1.0),
            set(&is_searching, &has_crossed),
            set(has_events, &has_crossed),
        ]);

        let values: Vec<_> = (0..self.states.len()).map(|equation| self.interpolated(equation, &middle)).collect();
        let is_past = self.crosses(system, &inside, &middle);
        let either = |past: &Expr, not_yet: &Expr| fold::select(&is_past, past, not_yet);
        let mut narrow: Vec<_> =
            stops.iter().zip(&inside).map(|(stop, value)| set(stop, either(value, stop))).collect();
        narrow.extend([set(&before, either(&before, &middle)), set(&after, either(&middle, &after))]);
        narrow.push(set(&is_searching, flag(holds(&(&after - &before), Op::Greater, RESOLUTION))));
        let body = vec![Set(vec![set(&middle, 0.5 * (&before + &after))]), Set(set_all(&inside, &values)), Set(narrow)];
        Search { instructions: vec![Set(start), While(name(&is_searching), body)], share: after, stops }
    }

    /// Takes the effects of the conditions out of the kernel, and returns them as an instruction. A point cell that
    /// spikes gets new states that count its spikes and time the first. Their resets are added to `start`, which runs
    /// before each step of the simulator.
    fn take_events(&self, system: &mut System, start: &mut Vec<Assignment>) -> Instruction {
        let now = |expr: &Expr| self.at(expr, &self.states, &0.0.into());
        let effects = std::mem::take(&mut system.kernel.after_step);
        let mut effects: Vec<_> =
            effects.into_iter().map(|effect| Assignment::new(effect.state, now(&effect.value))).collect();
        if system.kernel.kind == Kind::PointCell && !system.spikes.is(0.0) {
            let count = add_state(system, "spikes");
            let share = add_state(system, "spike_share");
            let sent = now(&system.spikes);
            start.extend([set(&count, 0.0), set(&share, 1.0)]);
            let is_first = holds(&count, Op::Equal, 0.0).binary(Op::And, holds(&sent, Op::Greater, 0.0));
            effects.extend([
                set(&share, is_first.select(&self.elapsed / Symbol::Step, &share)),
                set(&count, &count + sent),
            ]);
            system.spikes = count;
            system.spike_share = Some(share);
        }
        Set(effects)
    }
}

/// Takes a new name from the system for a variable of the procedure, which is no state, and returns that variable.
fn scratch(system: &mut System, hint: &str) -> Expr {
    Expr::named(&system.names.fresh(hint))
}

fn scratch_for_each(system: &mut System, hint: &str, states: &[Expr]) -> Vec<Expr> {
    states.iter().map(|state| scratch(system, &format!("{hint}_{state}"))).collect()
}

/// Adds a state that starts at 0, and returns it.
fn add_state(system: &mut System, hint: &str) -> Expr {
    let state = system.add_state(hint);
    system.kernel.initial.push(Assignment::new(&state, 0.0));
    Expr::named(&state)
}

fn name(variable: &Expr) -> String {
    variable.to_string()
}

fn set(variable: &Expr, value: impl Into<Expr>) -> Assignment {
    Assignment::new(name(variable), value)
}

fn set_all(variables: &[Expr], values: &[Expr]) -> Vec<Assignment> {
    variables.iter().zip(values).map(|(variable, value)| set(variable, value)).collect()
}

/// Returns the condition `a op b`.
fn holds(a: &Expr, op: Op, b: impl Into<Expr>) -> Expr {
    a.clone().binary(op, b)
}

/// Turns a condition into 1 or 0.
fn flag(condition: Expr) -> Expr {
    fold::select(&condition, &1.0.into(), &0.0.into())
}

fn larger(a: &Expr, b: &Expr) -> Expr {
    holds(a, Op::Greater, b).select(a, b)
}

fn size(value: &Expr) -> Expr {
    value.clone().call(Function::Abs)
}
