//! The least and the most that a term can be over a run of cells, by which wiring skips runs that it cannot connect.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use crate::syntax::Op;
use crate::term::{End, Head, Term};

/// The least and the most that a value can be. A condition is 0 or 1. Where a value may be no number, they are [`ANY`].
pub type Bounds = [f64; 2];

const ANY: Bounds = [f64::NEG_INFINITY, f64::INFINITY];
/// Bounds are widened by this share, since the library's functions are monotonic only up to rounding.
const SLACK: f64 = 1e-12;

/// Returns the tightest bounds that hold all these values.
fn around(values: impl IntoIterator<Item = f64>) -> Bounds {
    let [mut low, mut high] = [f64::INFINITY, f64::NEG_INFINITY];
    for value in values {
        if value.is_nan() {
            return ANY;
        }
        [low, high] = [low.min(value), high.max(value)];
    }
    [low, high]
}

/// Widens bounds by what rounding may have cost.
fn loosened([low, high]: Bounds) -> Bounds {
    around([low, high].into_iter().flat_map(|bound| [bound * (1.0 - SLACK), bound * (1.0 + SLACK)]))
}

/// Returns the bounds of a condition, from whether it always holds and whether it may hold.
fn truth(always: bool, maybe: bool) -> Bounds {
    [f64::from(always), f64::from(maybe)]
}

/// Finds the bounds for one cell at one end, and a run of cells at the other.
#[derive(Default)]
pub struct Bounder {
    /// For the column at each address, and for each power of two, this has the bounds of each run of that length.
    pyramids: HashMap<*const f64, Vec<Vec<Bounds>>>,
}

/// The pairs of a run of cells at `end` with the one cell `partner` at the other end. The run's length is a power of
/// two, and its start a multiple of that. It may reach past the last cell.
pub struct Runs {
    pub end: End,
    pub cells: Range<u32>,
    pub partner: u32,
}

impl Bounder {
    /// Returns the bounds of a term's value over all the pairs of cells in `runs`.
    pub fn bounds(&mut self, term: &Term, runs: &Runs) -> Bounds {
        let index = |end: End| if end == runs.end { [runs.cells.start, runs.cells.end - 1] } else { [runs.partner; 2] };
        match (&term.head, &*term.operands) {
            (Head::Number(value), _) => [*value; 2],
            (Head::Random(_), _) => [0.0, 1.0],
            (Head::Variable(name), _) => index(if name == "j" { End::Post } else { End::Pre }).map(f64::from),
            (Head::Array(values, Some(end)), _) if *end == runs.end => self.of_column(values, &runs.cells),
            (Head::Array(values, Some(_)), _) => around([values[runs.partner as usize]]),
            (Head::Neg, [a]) => around(self.bounds(a, runs).map(|bound| -bound)),
            (Head::ByHand(_), [generated, ..]) => self.bounds(generated, runs),
            (Head::If, [condition, a, b]) => match self.bounds(condition, runs) {
                [1.0, _] => self.bounds(a, runs),
                [_, 0.0] => self.bounds(b, runs),
                _ => around([self.bounds(a, runs), self.bounds(b, runs)].concat()),
            },
            (Head::Call(function), [a]) => call(function.name, function.apply, self.bounds(a, runs)),
            (Head::Binary(op), [a, b]) => binary(*op, self.bounds(a, runs), self.bounds(b, runs)),
            _ => ANY,
        }
    }

    /// Returns the bounds of a column's values in a run of cells.
    /// The first call for a column works out and keeps those of all its runs.
    fn of_column(&mut self, values: &Rc<[f64]>, cells: &Range<u32>) -> Bounds {
        let pyramid = self.pyramids.entry(values.as_ptr()).or_insert_with(|| {
            let coarser = |finer: &Vec<Bounds>| {
                (finer.len() > 1).then(|| finer.chunks(2).map(|pair| around(pair.concat())).collect())
            };
            std::iter::successors(Some(values.iter().map(|value| around([*value])).collect()), coarser).collect()
        });
        let level = cells.len().ilog2();
        pyramid
            .get(level as usize)
            .and_then(|level_bounds| level_bounds.get((cells.start >> level) as usize))
            .copied()
            .unwrap_or(ANY)
    }
}

/// Returns the bounds of the absolute value.
fn magnitude([low, high]: Bounds) -> Bounds {
    [low.max(-high).max(0.0), high.max(-low)]
}

/// Returns the bounds of a built-in function's result, from those of its argument.
fn call(name: &str, function: fn(f64) -> f64, argument: Bounds) -> Bounds {
    match name {
        _ if argument == ANY => ANY,
        _ if argument[0] == argument[1] => around(argument.map(function)),
        "abs" => magnitude(argument),
        "ceil" => argument.map(function),
        "cosh" => loosened(magnitude(argument).map(function)),
        "exp" | "log" | "sqrt" | "sinh" | "tanh" => loosened(around(argument.map(function))),
        "sin" | "cos" if argument.iter().all(|bound| bound.is_finite()) => {
            // Their slope is at most 1.
            let (middle, reach) = (
                function((argument[0] + argument[1]) / 2.0),
                (argument[1] - argument[0]) / 2.0 + SLACK * (1.0 + magnitude(argument)[1]),
            );
            [(middle - reach).max(-1.0), (middle + reach).min(1.0)]
        }
        _ => ANY,
    }
}

/// Returns the bounds of an operator's result, from those of its operands.
fn binary(op: Op, a: Bounds, b: Bounds) -> Bounds {
    let corners = |apply: fn(f64, f64) -> f64| around(a.into_iter().flat_map(|a| b.map(|b| apply(a, b))));
    let is_one_number = a[0] == a[1] && a == b;
    match op {
        Op::Or => truth(a[0] == 1.0 || b[0] == 1.0, a[1] == 1.0 || b[1] == 1.0),
        Op::And => truth(a[0] == 1.0 && b[0] == 1.0, a[1] == 1.0 && b[1] == 1.0),
        _ if a == ANY || b == ANY => {
            if op.precedence() == Op::COMPARISON {
                [0.0, 1.0]
            } else {
                ANY
            }
        }
        Op::Less => truth(a[1] < b[0], a[0] < b[1]),
        Op::LessEqual => truth(a[1] <= b[0], a[0] <= b[1]),
        Op::Greater => binary(Op::Less, b, a),
        Op::GreaterEqual => binary(Op::LessEqual, b, a),
        Op::Equal => truth(is_one_number, a[0] <= b[1] && b[0] <= a[1]),
        Op::NotEqual => truth(a[1] < b[0] || b[1] < a[0], !is_one_number),
        Op::Add => corners(|a, b| a + b),
        Op::Sub => corners(|a, b| a - b),
        Op::Mul => corners(|a, b| a * b),
        Op::Div if b[0] > 0.0 || b[1] < 0.0 => corners(|a, b| a / b),
        Op::Mod if b[0] == b[1] && b[0] > 0.0 => match a.map(|bound| (bound / b[0]).floor()) {
            [first, last] if first == last => around(a.map(|bound| bound - b[0] * first)),
            _ => [-SLACK * magnitude(a)[1], b[0] + SLACK * magnitude(a)[1]],
        },
        Op::Pow if b[0] == b[1] && b[0] > 0.0 && b[0] % 2.0 == 0.0 => {
            loosened(magnitude(a).map(|bound| bound.powf(b[0])))
        }
        Op::Pow if a[0] > 0.0 || (a[0] == 0.0 && b[0] > 0.0) => loosened(corners(f64::powf)),
        Op::Div | Op::Mod | Op::Pow => ANY,
    }
}
