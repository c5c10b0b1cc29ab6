//! Methods of several stages, as tables.
//!
//! At each point that a method visits, it freezes every equation as `x' = source - decay*x`. Its next point is where a
//! weighted sum of those frozen equations leads in one step. With no decay, that is a Runge-Kutta method.

use std::collections::HashMap;

use super::exact::LinearPart;
use super::linear_form::Linear;
use super::updates::{add_update, note_verdict};
use crate::expr::{Expr, Function, Op, Rewriter, Symbol};
use crate::model::{Assignment, Kernel};
use crate::passes::fold::{add, div, mul, neg, node, scale, select, sub};

/// A method of several stages.
pub struct Table {
    name: &'static str,
    /// Whether a state's decay is stepped exponentially. Otherwise the whole derivative counts as the source.
    separates_decay: bool,
    /// The way to each point after the first. The last point is the result.
    moves: &'static [Move],
}

/// How a method gets to one of its points.
struct Move {
    /// The point that it starts from.
    start: usize,
    /// The weight of each earlier point's frozen equations.
    weights: &'static [f64],
}

const fn from(start: usize, weights: &'static [f64]) -> Move {
    Move { start, weights }
}

/// A point that a method visits.
struct Point {
    /// How far into the step it lies, from 0 to 1.
    share: f64,
    /// The value of each equation's state there.
    values: Vec<Expr>,
}

/// An equation as `x' = source - decay*x`.
struct Frozen {
    source: Expr,
    decay: Expr,
}

pub const HEUN: Table = Table { name: "heun", separates_decay: false, moves: &[from(0, &[1.0]), from(0, &[0.5, 0.5])] };

pub const RK2: Table = Table { name: "rk2", separates_decay: false, moves: &[from(0, &[0.5]), from(0, &[0.0, 1.0])] };

pub const RK4: Table = Table {
    name: "rk4",
    separates_decay: false,
    moves: &[
        from(0, &[0.5]),
        from(0, &[0.0, 0.5]),
        from(0, &[0.0, 0.0, 1.0]),
        from(0, &[1. / 6., 1. / 3., 1. / 3., 1. / 6.]),
    ],
};

/// The commutator-free method of order 4 by Celledoni, Marthinsen and Owren (2003).
pub const EXPONENTIAL_RK4: Table = Table {
    name: "exponential rk4",
    separates_decay: true,
    moves: &[
        from(0, &[0.5]),
        from(0, &[0.0, 0.5]),
        from(1, &[-0.5, 0.0, 1.0]),
        from(0, &[0.25, 1. / 6., 1. / 6., -1. / 12.]),
        from(4, &[-1. / 12., 1. / 6., 1. / 6., 0.25]),
    ],
};

impl Table {
    /// Gives the kernel this method's step for the equations, which may read the states of `linear`. Past one of
    /// `resets` they may explode, as an exponential cell's do, so a point there keeps the frozen equations of the point
    /// before.
    pub fn add_steps(&self, kernel: &mut Kernel, equations: &[Assignment], linear: &LinearPart, resets: &[Expr]) {
        if equations.is_empty() {
            return;
        }
        note_verdict(kernel, equations, &format!("{} takes", self.name), "");
        let dt = Expr::from(Symbol::Step);
        let forms: Vec<_> = equations.iter().map(|equation| self.source_and_decay(equation)).collect();
        let freeze = |Point { share, values }: &Point, earlier: Option<&Vec<Frozen>>| {
            let elapsed = scale(*share, &dt);
            let mut states: HashMap<_, _> =
                equations.iter().zip(values).map(|(equation, value)| (equation.state.clone(), value.clone())).collect();
            if *share != 0.0 {
                states.extend(linear.after(&elapsed).into_iter().map(|Assignment { state, value }| (state, value)));
            }
            let mut there = Rewriter::substituting(|symbol| match symbol {
                Symbol::Time => Some(add(&Symbol::Time.into(), &elapsed)),
                _ => states.get(symbol.name()?).cloned(),
            });
            let fresh: Vec<_> = forms
                .iter()
                .map(|form| Frozen { source: there.apply(&form.source), decay: there.apply(&form.decay) })
                .collect();
            let crossings = resets
                .iter()
                .map(|reset| reset.clone().select(0.0, 1.0).binary(Op::Equal, 1.0).binary(Op::And, there.apply(reset)));
            let Some((is_past, earlier)) = crossings.reduce(|a, b| a.binary(Op::Or, b)).zip(earlier) else {
                return fresh;
            };
            let either = |(old, new): (&Frozen, &Frozen)| Frozen {
                source: select(&is_past, &old.source, &new.source),
                decay: select(&is_past, &old.decay, &new.decay),
            };
            earlier.iter().zip(&fresh).map(either).collect()
        };

        let values = equations.iter().map(|equation| Expr::named(&equation.state)).collect();
        let mut points = vec![Point { share: 0.0, values }];
        // For each point, its equations.
        let mut frozen: Vec<Vec<Frozen>> = Vec::new();
        for &Move { start, weights } in self.moves {
            for point in &points[frozen.len()..weights.len()] {
                frozen.push(freeze(point, frozen.last()));
            }
            let mut values = Vec::new();
            for (index, x) in points[start].values.iter().enumerate() {
                let mut source = Expr::from(0.0);
                let mut decay = Expr::from(0.0);
                for (weight, forms) in weights.iter().zip(&frozen) {
                    source = add(&source, &scale(*weight, &forms[index].source));
                    decay = add(&decay, &scale(*weight, &forms[index].decay));
                }
                let slowing = node(neg(&mul(&decay, &dt)).call(Function::Exprelr));
                values.push(add(x, &mul(&div(&dt, &slowing), &sub(&source, &mul(&decay, x)))));
            }
            points.push(Point { share: points[start].share + weights.iter().sum::<f64>(), values });
        }
        let result = &points[self.moves.len()];
        for (equation, value) in equations.iter().zip(&result.values) {
            add_update(kernel, equation.state.clone(), value.clone(), None);
        }
    }

    /// Splits an equation as this method freezes it, in terms of the states at the start of the step.
    fn source_and_decay(&self, Assignment { state, value: rate }: &Assignment) -> Frozen {
        match Linear::of(rate, &Expr::named(state)) {
            Some(Linear { source, decay, divisor, .. }) if self.separates_decay => {
                Frozen { source: div(&source, &divisor), decay: div(&decay, &divisor) }
            }
            _ => Frozen { source: rate.clone(), decay: 0.0.into() },
        }
    }
}
