//! Shares one exponential among rates whose slopes are whole multiples of each other.
//!
//! ```text
//! exp(-0.05*(v + 65)), exp(-0.1*(v + 35))   ->   x = exp(-0.05*(v + 65)), 20.0855*x*x
//! ```
//!
//! A few products cost far less than an exponential, and lose less than two of the sixteen digits.
//!
//! The step must be folded, with its parameters inlined, since only slopes that are numbers count.

use std::collections::HashMap;

use super::fold;
use crate::expr::{Expr, Function, Node, Op, Rewriter, Symbol, post_order};
use crate::model::Kernel;

/// The steepest slope of a family is at most this many times the flattest.
const HIGHEST_POWER: f64 = 12.0;
/// The shared slope is at least this fraction of the flattest. Slopes such as 1/80 and 1/18 are whole multiples only of
/// a fraction of the flatter one.
const HIGHEST_ROOT: u32 = 9;
/// The limit of the constant factor's logarithm. The shared value then overflows only where the other is as good as
/// infinite.
const LARGEST_OFFSET: f64 = 60.0;
/// Below this, `exp(x) - 1` cancels, and `exprelr` takes its series.
const SERIES_RANGE: f64 = 0.125;

/// The function `slope*v + offset` of the voltage.
#[derive(Clone, Copy)]
struct Line {
    slope: f64,
    offset: f64,
}

/// A call of `exp` or `exprelr` whose argument is a line in the voltage.
struct Call<'a> {
    expr: &'a Expr,
    function: Function,
    argument: &'a Expr,
    line: Line,
}

/// An exponential as `shared^exponent * exp(offset)`.
struct Power {
    exponent: i32,
    offset: f64,
}

/// Rewrites the exponentials in a kernel's step as powers of shared ones, and gives the hints to the new forms too.
pub fn share(kernel: &mut Kernel) {
    let replacements = replacements(kernel.step.iter().map(|update| &update.value));
    let mut rewriter = Rewriter::replacing(replacements);
    for update in &mut kernel.step {
        update.value = rewriter.apply(&update.value);
        update.derivative = update.derivative.as_ref().map(|rate| rewriter.apply(rate));
    }
    let mut renamed: Vec<_> = kernel.hints.iter().map(|(value, name)| (rewriter.apply(value), name.clone())).collect();
    // Where two values become one, the same name must win on every run.
    renamed.sort_by(|a, b| b.1.cmp(&a.1));
    kernel.hints.extend(renamed);
}

/// Returns a cheaper form for each call of `exp` or `exprelr` that can share an exponential with another.
pub(super) fn replacements<'a>(roots: impl IntoIterator<Item = &'a Expr>) -> HashMap<Expr, Expr> {
    let mut lines: HashMap<&Expr, Line> = HashMap::new();
    let mut calls = Vec::new();
    for part in post_order(roots) {
        lines.extend(line_of(part, &lines).map(|line| (part, line)));
        if let Node::Call(function @ (Function::Exp | Function::Exprelr), argument) = part.node()
            && let Some(&line) = lines.get(argument)
            && line.slope.is_normal()
        {
            calls.push(Call { expr: part, function: *function, argument, line });
        }
    }
    // The flattest comes first, since the others are its powers.
    calls.sort_by(|a, b| {
        let by_slope = a.line.slope.abs().total_cmp(&b.line.slope.abs());
        by_slope.then((a.function != Function::Exp).cmp(&(b.function != Function::Exp)))
    });

    let mut replacements = HashMap::new();
    while let Some(&Call { argument, line: base, .. }) = calls.first() {
        let family_size = |root| calls.iter().filter(|call| as_power(call.line, base, root).is_some()).count();
        let root = (1..=HIGHEST_ROOT).rev().max_by_key(|&root| family_size(root)).unwrap_or(1);
        let family: Vec<_> = calls
            .extract_if(.., |call| call.argument == argument || as_power(call.line, base, root).is_some())
            .collect();
        if family.len() == 1 {
            continue;
        }
        let shared = fold::scale(1.0 / f64::from(root), argument).call(Function::Exp);
        for call in family {
            // Only a call with the first one's argument can be in the family without being found a power.
            let Power { exponent, offset } =
                as_power(call.line, base, root).unwrap_or(Power { exponent: root as i32, offset: 0.0 });
            let whole = power(&power(&shared, root), exponent.unsigned_abs() / root);
            let rest = exponent.unsigned_abs() % root;
            let positive = if rest == 0 { whole } else { whole * power(&shared, rest) };
            let exponential = if exponent > 0 { fold::scale(offset.exp(), &positive) } else { offset.exp() / positive };
            let value = if call.function == Function::Exp { exponential } else { exprelr(call.argument, exponential) };
            replacements.insert(call.expr.clone(), value);
        }
    }
    replacements
}

/// Returns an expression as a line in the voltage, if it is one. `lines` has those of its operands that are.
fn line_of(expr: &Expr, lines: &HashMap<&Expr, Line>) -> Option<Line> {
    let scaled = |factor: f64, line: &Line| Line { slope: factor * line.slope, offset: factor * line.offset };
    let sum = |a: &Line, b: Line| Line { slope: a.slope + b.slope, offset: a.offset + b.offset };
    Some(match expr.node() {
        Node::Number(value) => Line { slope: 0.0, offset: *value },
        Node::Symbol(Symbol::Voltage) => Line { slope: 1.0, offset: 0.0 },
        Node::Neg(a) => scaled(-1.0, lines.get(a)?),
        Node::Binary(Op::Mul, a, b) => scaled(a.as_number()?, lines.get(b)?),
        Node::Binary(Op::Add, a, b) => sum(lines.get(a)?, *lines.get(b)?),
        Node::Binary(Op::Sub, a, b) => sum(lines.get(a)?, scaled(-1.0, lines.get(b)?)),
        _ => return None,
    })
}

/// Writes `line` as `exponent*base/root + offset`, if a whole exponent does that and is worth it.
fn as_power(line: Line, base: Line, root: u32) -> Option<Power> {
    let root = f64::from(root);
    let times = line.slope / base.slope;
    let exponent = (times * root).round();
    let offset = line.offset - exponent / root * base.offset;
    let is_whole = (times - exponent / root).abs() <= 2.0 * f64::EPSILON * times.abs();
    // A division on top of many products would gain nothing.
    let is_cheap = exponent.abs() <= HIGHEST_POWER * root && (exponent > 0.0 || exponent % root == 0.0);
    (is_whole && is_cheap && offset.abs() <= LARGEST_OFFSET).then_some(Power { exponent: exponent as i32, offset })
}

/// Raises to a power by squaring, so that the powers of a family share their parts. An exponent of 0 counts as 1.
fn power(base: &Expr, exponent: u32) -> Expr {
    match exponent {
        0 | 1 => base.clone(),
        _ if exponent % 2 == 1 => power(base, exponent - 1) * base,
        _ => power(base, exponent / 2) * power(base, exponent / 2),
    }
}

/// Returns `x/(exp(x) - 1)` in terms of `exponential`, which is `exp(x)`. Near 0 it takes a series.
pub fn exprelr(x: &Expr, exponential: Expr) -> Expr {
    let square = x * x;
    let bernoulli = [1.0 / 12.0, -1.0 / 720.0, 1.0 / 30_240.0, -1.0 / 1_209_600.0];
    let even_terms = bernoulli
        .into_iter()
        .rfold(Expr::from(0.0), |rest, factor| fold::mul(&square, &fold::add(&rest, &factor.into())));
    let series = 1.0 - 0.5 * x.clone() + even_terms;
    square.binary(Op::Less, SERIES_RANGE * SERIES_RANGE).select(series, x / (exponential - 1.0))
}

/// Whether this is the condition under which [`exprelr`] takes its series.
pub fn is_near_singularity(condition: &Expr) -> bool {
    condition.as_binary(Op::Less).is_some_and(|(_, bound)| bound.is(SERIES_RANGE * SERIES_RANGE))
}
