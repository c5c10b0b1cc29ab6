//! Constant folding, and the algebra that brings constants together and cancels factors.
//!
//! ```text
//! 0 - (v - -65)/20                  ->  -0.05*(v + 65)
//! a/(a + b) / (1/((a + b)*q10))     ->  a*q10
//! v/1000 < -0.06                    ->  v < -60
//! ```
//!
//! [`fold`] takes any expression. The other functions take folded operands, and give a folded result. A product's
//! constant stands first and alone, as `c*(x*y)`.

use crate::expr::{Expr, Function, Node, Op, Rewriter};
use crate::units::tidy;

/// The largest power of ten that is worth taking out of a product.
const MOST_DIGITS: f64 = 150.0;
/// How far into a product to look for a factor that cancels.
const CANCEL_DEPTH: usize = 4;
/// A whole power up to this one is written as a product.
const MAX_EXPANDED_POWER: f64 = 8.0;

/// Folds a whole expression, from its leaves up.
pub fn fold(expr: &Expr) -> Expr {
    Rewriter::new(node).apply(expr)
}

/// Folds one node, whose operands are folded.
pub fn node(expr: Expr) -> Expr {
    match expr.node() {
        Node::Number(_) | Node::Symbol(_) | Node::Binary(Op::Comma, ..) => expr,
        Node::Neg(a) => neg(a),
        Node::Binary(Op::Add, a, b) => add(a, b),
        Node::Binary(Op::Sub, a, b) => sub(a, b),
        Node::Binary(Op::Mul, a, b) => mul(a, b),
        Node::Binary(Op::Div, a, b) => div(a, b),
        Node::Binary(Op::Pow, a, b) => pow(a, b),
        Node::Binary(op @ (Op::And | Op::Or), a, b) => logic(*op, a, b),
        Node::Binary(op, a, b) => compare(*op, a, b),
        Node::Call(function, a) => a.as_number().and_then(|x| function.apply(x)).map_or(expr.clone(), Expr::from),
        Node::Lookup(table, place) => place.as_number().map_or(expr.clone(), |place| table.at(place).into()),
        Node::Select(condition, a, b) => select(condition, a, b),
    }
}

/// Splits an expression into a constant factor and the rest, which is `None` for a number.
pub fn split_factor(expr: &Expr) -> (f64, Option<&Expr>) {
    match expr.node() {
        Node::Number(value) => (*value, None),
        Node::Neg(rest) => (-1.0, Some(rest)),
        Node::Binary(Op::Mul, a, rest) => a.as_number().map_or((1.0, Some(expr)), |factor| (factor, Some(rest))),
        _ => (1.0, Some(expr)),
    }
}

/// Splits an expression into a constant term and the rest, which is `None` for a number.
fn split_term(expr: &Expr) -> (f64, Option<&Expr>) {
    match expr.node() {
        Node::Number(value) => (*value, None),
        Node::Binary(Op::Add, rest, b) => b.as_number().map_or((0.0, Some(expr)), |term| (term, Some(rest))),
        Node::Binary(Op::Sub, rest, b) => b.as_number().map_or((0.0, Some(expr)), |term| (-term, Some(rest))),
        _ => (0.0, Some(expr)),
    }
}

/// Removes the rounding noise from the last digits of a product or a quotient.
fn tidied(value: f64) -> f64 {
    tidy(value, value)
}

/// Multiplies an expression by a number.
pub fn scale(factor: f64, expr: &Expr) -> Expr {
    let (inner_factor, rest) = split_factor(expr);
    let factor = if inner_factor == 1.0 { factor } else { tidied(factor * inner_factor) };
    match rest {
        None => factor.into(),
        Some(_) if factor == 0.0 => 0.0.into(),
        Some(rest) if factor == 1.0 => rest.clone(),
        Some(rest) if factor == -1.0 => -rest.clone(),
        Some(rest) => factor * rest.clone(),
    }
}

pub fn neg(a: &Expr) -> Expr {
    scale(-1.0, a)
}

/// Returns `-expr`, with the sign taken into a difference where there is one: `g*(e - v)` gives `g*(v - e)`.
pub fn reversed(expr: &Expr) -> Expr {
    match expr.node() {
        Node::Binary(Op::Sub, a, b) => sub(b, a),
        Node::Binary(Op::Mul, a, b) if matches!(b.node(), Node::Binary(Op::Sub | Op::Mul, ..)) => mul(a, &reversed(b)),
        Node::Select(condition, a, b) => select(condition, &reversed(a), &reversed(b)),
        _ => neg(expr),
    }
}

/// Returns the folded sum. Constant terms are joined, and a negative term is subtracted.
pub fn add(a: &Expr, b: &Expr) -> Expr {
    let offset = |expr: &Expr, term: f64| {
        let (inner_term, rest) = split_term(expr);
        match (rest, tidy(inner_term + term, inner_term.abs().max(term.abs()))) {
            (None, sum) => sum.into(),
            (Some(rest), 0.0) => rest.clone(),
            (Some(rest), sum) if split_factor(rest).0 < 0.0 && sum > 0.0 => sum - neg(rest),
            (Some(rest), sum) if sum < 0.0 => rest - -sum,
            (Some(rest), sum) => rest + sum,
        }
    };
    match (a.as_number(), b.as_number()) {
        (_, Some(term)) => offset(a, term),
        (Some(term), _) => offset(b, term),
        _ if split_factor(b).0 < 0.0 => a - neg(b),
        _ if split_factor(a).0 < 0.0 => b - neg(a),
        _ => a + b,
    }
}

pub fn sub(a: &Expr, b: &Expr) -> Expr {
    add(a, &neg(b))
}

/// Divides `product` by `factor`, if that is among its factors within `depth` levels.
fn without(product: &Expr, factor: &Expr, depth: usize) -> Option<Expr> {
    if product == factor {
        return Some(1.0.into());
    }
    if depth == 0 {
        return None;
    }
    let (a, b) = product.as_binary(Op::Mul)?;
    let from_first = without(a, factor, depth - 1).map(|rest| mul(&rest, b));
    let piecemeal = || {
        let (first, second) = factor.as_binary(Op::Mul)?;
        without(&without(product, first, depth - 1)?, second, depth - 1)
    };
    from_first.or_else(|| without(b, factor, depth - 1).map(|rest| mul(a, &rest))).or_else(piecemeal)
}

/// Returns the folded product. Constant factors move to the front, and a divisor cancels against an equal factor.
pub fn mul(a: &Expr, b: &Expr) -> Expr {
    let cancelled = |quotient: &Expr, multiplier: &Expr| {
        let (above, below) = quotient.as_binary(Op::Div)?;
        Some(mul(above, &without(multiplier, below, CANCEL_DEPTH)?))
    };
    match (split_factor(a), split_factor(b)) {
        ((factor, None), _) => scale(factor, b),
        (_, (factor, None)) => scale(factor, a),
        // Without their factors, the rests could overflow.
        ((first, _), (second, _)) if (first * second).abs().log10().abs() > MOST_DIGITS => a * b,
        ((first, Some(a)), (second, Some(b))) => {
            scale(tidied(first * second), &cancelled(a, b).or_else(|| cancelled(b, a)).unwrap_or_else(|| a * b))
        }
    }
}

/// Returns the folded quotient. Constant factors move to the front, a divisor that is a factor cancels, and a division
/// by a quotient becomes a product with its inverse.
pub fn div(a: &Expr, b: &Expr) -> Expr {
    let (first, above) = split_factor(a);
    let (second, below) = split_factor(b);
    let factor = tidied(first / second);
    match (above, below) {
        (None, None) => factor.into(),
        _ if first == 0.0 => 0.0.into(),
        (Some(above), None) => scale(factor, above),
        (_, Some(below)) => match (above, below.as_binary(Op::Div)) {
            (None, Some((top, bottom))) => div(&scale(factor, bottom), top),
            (Some(above), Some((top, bottom))) => scale(factor, &div(&mul(above, bottom), top)),
            (None, None) => factor / below.clone(),
            (Some(above), None) => scale(factor, &without(above, below, CANCEL_DEPTH).unwrap_or_else(|| above / below)),
        },
    }
}

/// Returns the folded power. A small whole exponent gives a product, and an exponent of 0.5 gives a square root.
fn pow(base: &Expr, exponent: &Expr) -> Expr {
    match (base.as_number(), exponent.as_number()) {
        (Some(a), Some(b)) => tidied(a.powf(b)).into(),
        (Some(1.0), _) | (_, Some(0.0)) => 1.0.into(),
        (_, Some(0.5)) => base.clone().call(Function::Sqrt),
        (_, Some(n)) if n.fract() == 0.0 && n.abs() <= MAX_EXPANDED_POWER => {
            let power = (1..n.abs() as usize).fold(base.clone(), |power, _| mul(&power, base));
            if n < 0.0 { div(&1.0.into(), &power) } else { power }
        }
        _ => base.clone().binary(Op::Pow, exponent),
    }
}

/// Returns the comparison that says the same once the two sides are swapped.
fn mirrored(op: Op) -> Op {
    match op {
        Op::Less => Op::Greater,
        Op::LessEqual => Op::GreaterEqual,
        Op::Greater => Op::Less,
        Op::GreaterEqual => Op::LessEqual,
        _ => op,
    }
}

/// Folds a comparison, and moves the constants of a side that is compared with a number into that number.
fn compare(op: Op, a: &Expr, b: &Expr) -> Expr {
    match (a.as_number(), b.as_number(), split_factor(a), split_term(a)) {
        (Some(a), Some(b), ..) => op.apply(a, b).into(),
        (Some(_), None, ..) => compare(mirrored(op), b, a),
        (_, Some(bound), (factor, Some(rest)), _) if factor != 1.0 && factor.is_normal() => {
            compare(if factor < 0.0 { mirrored(op) } else { op }, rest, &tidied(bound / factor).into())
        }
        // `x == 0` keeps its form: it guards a singularity in `x`.
        (_, Some(bound), _, (term, Some(rest))) if term != 0.0 && !matches!(op, Op::Equal | Op::NotEqual) => {
            compare(op, rest, &tidy(bound - term, bound.abs().max(term.abs())).into())
        }
        _ => a.clone().binary(op, b),
    }
}

/// Folds `and` or `or`, where one side may be known.
fn logic(op: Op, a: &Expr, b: &Expr) -> Expr {
    // One side with this value decides the whole.
    let decides = f64::from(op == Op::Or);
    match (a.as_number(), b.as_number()) {
        (Some(known), _) => if known == decides { a } else { b }.clone(),
        (_, Some(known)) => if known == decides { b } else { a }.clone(),
        _ => a.clone().binary(op, b),
    }
}

/// Folds a choice between two values. A choice inside it on the same condition is already made.
pub fn select(condition: &Expr, a: &Expr, b: &Expr) -> Expr {
    let a = match a.node() {
        Node::Select(inner, then, _) if inner == condition => then.clone(),
        _ => a.clone(),
    };
    let b = match b.node() {
        Node::Select(inner, _, otherwise) if inner == condition => otherwise.clone(),
        _ => b.clone(),
    };
    match condition.as_number() {
        Some(0.0) => b,
        Some(_) => a,
        None if a == b => a,
        None => condition.clone().select(a, b),
    }
}
