//! Shares one exponential among rates whose slopes are whole multiples of each other.
//!
//! ```text
//! exp(-0.05*(v + 65)), exp(-0.1*(v + 35))   ->   x = exp(-0.05*(v + 65)), 20.0855*x*x
//! ```
//!
//! A few products cost far less than an exponential, and lose less than two of the sixteen digits.

use std::collections::HashMap;

use super::fold;
use crate::expr::{Expr, Function, Node, Op, Rewriter, Symbol, post_order};
use crate::model::Kernel;

const HIGHEST_POWER: f64 = 12.0;
/// Slopes such as 1/80 and 1/18 are whole multiples only of a fraction of the flatter one.
const HIGHEST_ROOT: u32 = 9;
/// Of the constant factor's logarithm. The shared value then overflows only where the other is as good as infinite.
const LARGEST_OFFSET: f64 = 60.0;
/// Below this, `exp(x) - 1` cancels, and `exprelr` takes its series.
const SERIES_RANGE: f64 = 0.125;

/// `slope*v + offset`
#[derive(Clone, Copy)]
struct Line {
    slope: f64,
    offset: f64,
}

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

pub(super) fn replacements<'a>(roots: impl IntoIterator<Item = &'a Expr>) -> HashMap<Expr, Expr> {
    let mut lines: HashMap<&Expr, Line> = HashMap::new();
    let mut calls = Vec::new();
    for part in post_order(roots) {
        lines.extend(line_of(part, &lines).map(|line| (part, line)));
        if let Node::Call(function @ (Function::Exp | Function::Exprelr), argument) = part.node() {
            calls.extend(
                lines
                    .get(argument)
                    .filter(|line| line.slope.is_normal())
                    .map(|&line| (part, *function, argument, line)),
            );
        }
    }
    // The flattest comes first, since the others are its powers.
    calls.sort_by(|a, b| {
        a.3.slope.abs().total_cmp(&b.3.slope.abs()).then((a.1 != Function::Exp).cmp(&(b.1 != Function::Exp)))
    });

    let mut replacements = HashMap::new();
    while let Some(&(_, _, argument, base)) = calls.first() {
        let size = |root| calls.iter().filter(|call| as_power(call.3, base, root).is_some()).count();
        let root = (1..=HIGHEST_ROOT).rev().max_by_key(|&root| size(root)).unwrap_or(1);
        let family: Vec<_> =
            calls.extract_if(.., |call| call.2 == argument || as_power(call.3, base, root).is_some()).collect();
        let shared = fold::scale(1.0 / f64::from(root), argument).call(Function::Exp);
        for &(call, function, own_argument, line) in family.iter().filter(|_| family.len() > 1) {
            let (exponent, offset) = as_power(line, base, root).unwrap_or((root as i32, 0.0));
            let whole = power(&power(&shared, root), exponent.unsigned_abs() / root);
            let rest = exponent.unsigned_abs() % root;
            let positive = if rest == 0 { whole } else { whole * power(&shared, rest) };
            let value = if exponent > 0 { fold::scale(offset.exp(), &positive) } else { offset.exp() / positive };
            replacements
                .insert(call.clone(), if function == Function::Exp { value } else { exprelr(own_argument, value) });
        }
    }
    replacements
}

fn line_of(expr: &Expr, known: &HashMap<&Expr, Line>) -> Option<Line> {
    let scaled = |factor: f64, line: &Line| Line { slope: factor * line.slope, offset: factor * line.offset };
    let sum = |a: &Line, b: Line| Line { slope: a.slope + b.slope, offset: a.offset + b.offset };
    Some(match expr.node() {
        Node::Number(value) => Line { slope: 0.0, offset: *value },
        Node::Symbol(Symbol::Voltage) => Line { slope: 1.0, offset: 0.0 },
        Node::Neg(a) => scaled(-1.0, known.get(a)?),
        Node::Binary(Op::Mul, a, b) => scaled(a.as_number()?, known.get(b)?),
        Node::Binary(Op::Add, a, b) => sum(known.get(a)?, *known.get(b)?),
        Node::Binary(Op::Sub, a, b) => sum(known.get(a)?, scaled(-1.0, known.get(b)?)),
        _ => return None,
    })
}

/// `n` and `c` such that `line = n*base/root + c`.
fn as_power(line: Line, base: Line, root: u32) -> Option<(i32, f64)> {
    let (root, times) = (f64::from(root), line.slope / base.slope);
    let exponent = (times * root).round();
    let offset = line.offset - exponent / root * base.offset;
    let is_whole = (times - exponent / root).abs() <= 2.0 * f64::EPSILON * times.abs();
    // A division on top of many products would gain nothing.
    let is_cheap = exponent.abs() <= HIGHEST_POWER * root && (exponent > 0.0 || exponent % root == 0.0);
    (is_whole && is_cheap && offset.abs() <= LARGEST_OFFSET).then_some((exponent as i32, offset))
}

/// By squaring, so that the powers of a family share their parts.
fn power(base: &Expr, exponent: u32) -> Expr {
    match exponent {
        0 | 1 => base.clone(),
        _ if exponent % 2 == 1 => power(base, exponent - 1) * base,
        _ => power(base, exponent / 2) * power(base, exponent / 2),
    }
}

/// In terms of `exp(x)`.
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
