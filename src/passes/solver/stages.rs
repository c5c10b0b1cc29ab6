//! Methods of several stages, as tables.
//!
//! At each point that a method visits, it freezes every equation as `x' = source - decay*x`. Its next point is where a
//! weighted sum of those frozen equations leads in one step. With no decay, that is a Runge-Kutta method.

use std::collections::HashMap;

use super::exact::LinearPart;
use super::linear_form::Linear;
use super::{add_update, say};
use crate::expr::{Expr, Function, Op, Rewriter, Symbol};
use crate::model::{Assignment, Kernel};
use crate::passes::fold::{add, div, mul, neg, node, scale, select, sub};

pub struct Table {
    name: &'static str,
    /// Otherwise the whole derivative counts as the source.
    separates_decay: bool,
    /// For each point after the first: the point that it starts from, and the weight of each point's equations.
    /// The last point is the result.
    moves: &'static [(usize, &'static [f64])],
}

pub const HEUN: Table = Table { name: "heun", separates_decay: false, moves: &[(0, &[1.0]), (0, &[0.5, 0.5])] };

pub const RK4: Table = Table {
    name: "rk4",
    separates_decay: false,
    moves: &[(0, &[0.5]), (0, &[0.0, 0.5]), (0, &[0.0, 0.0, 1.0]), (0, &[1. / 6., 1. / 3., 1. / 3., 1. / 6.])],
};

/// The commutator-free method of order 4 by Celledoni, Marthinsen and Owren (2003).
pub const EXPONENTIAL_RK4: Table = Table {
    name: "exponential rk4",
    separates_decay: true,
    moves: &[
        (0, &[0.5]),
        (0, &[0.0, 0.5]),
        (1, &[-0.5, 0.0, 1.0]),
        (0, &[0.25, 1. / 6., 1. / 6., -1. / 12.]),
        (4, &[-1. / 12., 1. / 6., 1. / 6., 0.25]),
    ],
};

impl Table {
    /// The equations may read the states of `known`. Past one of `resets` they may explode, as an exponential cell's do,
    /// so a point there keeps the frozen equations of the point before.
    pub fn add_steps(&self, kernel: &mut Kernel, equations: &[Assignment], known: &LinearPart, resets: &[Expr]) {
        if equations.is_empty() {
            return;
        }
        say(kernel, equations, &format!("{} takes", self.name), "");
        let dt = Expr::from(Symbol::Step);
        let forms: Vec<_> = equations.iter().map(|equation| self.source_and_decay(equation)).collect();
        let freeze = |(share, values): &(f64, Vec<Expr>), earlier: Option<&Vec<[Expr; 2]>>| {
            let elapsed = scale(*share, &dt);
            let own = equations.iter().zip(values).map(|(equation, value)| (equation.state.clone(), value.clone()));
            let others = if *share == 0.0 { Vec::new() } else { known.after(&elapsed) };
            let all: HashMap<_, _> = own.chain(others.into_iter().map(|own| (own.state, own.value))).collect();
            let mut there = Rewriter::substituting(|symbol| match symbol {
                Symbol::Time => Some(add(&Symbol::Time.into(), &elapsed)),
                _ => all.get(symbol.name()?).cloned(),
            });
            let fresh: Vec<_> = forms.iter().map(|form| form.each_ref().map(|part| there.apply(part))).collect();
            let crossings = resets
                .iter()
                .map(|reset| reset.clone().select(0.0, 1.0).binary(Op::Equal, 1.0).binary(Op::And, there.apply(reset)));
            let Some((is_past, earlier)) = crossings.reduce(|a, b| a.binary(Op::Or, b)).zip(earlier) else {
                return fresh;
            };
            let either =
                |(old, new): (&[Expr; 2], &[Expr; 2])| [0, 1].map(|part| select(&is_past, &old[part], &new[part]));
            earlier.iter().zip(&fresh).map(either).collect()
        };

        // Each with its share of the step.
        let mut points = vec![(0.0, equations.iter().map(|equation| Expr::named(&equation.state)).collect())];
        let mut frozen: Vec<Vec<[Expr; 2]>> = Vec::new();
        for &(start, weights) in self.moves {
            for point in &points[frozen.len()..weights.len()] {
                frozen.push(freeze(point, frozen.last()));
            }
            let moved = points[start].1.iter().enumerate().map(|(index, x)| {
                let [source, decay] = [0, 1].map(|part| {
                    let terms = weights.iter().zip(&frozen).map(|(weight, forms)| scale(*weight, &forms[index][part]));
                    terms.fold(0.0.into(), |sum, term| add(&sum, &term))
                });
                let slowing = node(neg(&mul(&decay, &dt)).call(Function::Exprelr));
                add(x, &mul(&div(&dt, &slowing), &sub(&source, &mul(&decay, x))))
            });
            points.push((points[start].0 + weights.iter().sum::<f64>(), moved.collect()));
        }
        for (equation, value) in equations.iter().zip(points.pop().unwrap_or_default().1) {
            add_update(kernel, equation.state.clone(), value, None);
        }
    }

    fn source_and_decay(&self, Assignment { state, value: rate }: &Assignment) -> [Expr; 2] {
        match Linear::of(rate, &Expr::named(state)).filter(|_| self.separates_decay) {
            Some(Linear { source, decay, divisor, .. }) => [source, decay].map(|part| div(&part, &divisor)),
            None => [rate.clone(), 0.0.into()],
        }
    }
}
