//! Random expressions and values, for the property tests of whatever rewrites expressions.

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Expr, Function, Op, Symbol, post_order};

pub type Values = HashMap<Symbol, f64>;

pub const STEP: f64 = 0.125;
/// The variables that [`values`] gives a value.
pub const NAMES: &[&str] = &["x", "y", "p"];

/// Returns settings that give the same cases on every run.
pub fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 500,
        max_global_rejects: 1_000_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Generates expressions of these variables and the voltage.
pub fn expression(names: &'static [&'static str]) -> impl Strategy<Value = Expr> + Clone {
    let number = prop::sample::select(&[0.0, 1.0, -1.0, 2.0, 0.1, -0.3, 3.0, 0.5][..]).prop_map(Expr::from);
    let leaf = prop_oneof![2 => number, 3 => prop::sample::select(names).prop_map(Expr::named), 1 => Just(Symbol::Voltage.into())];
    leaf.prop_recursive(5, 40, 4, |part| {
        let arithmetic = prop::sample::select(&[Op::Add, Op::Sub, Op::Mul, Op::Mul, Op::Div, Op::Div, Op::Pow][..]);
        let comparison = prop::sample::select(&[Op::Less, Op::LessEqual, Op::Greater, Op::GreaterEqual][..]);
        let function = prop::sample::select(
            &[
                Function::Exp,
                Function::Log,
                Function::Sqrt,
                Function::Sin,
                Function::Cos,
                Function::Tanh,
                Function::Exprelr,
            ][..],
        );
        let pair = (part.clone(), part.clone());
        prop_oneof![
            6 => (arithmetic, pair.clone()).prop_map(|(op, (a, b))| a.binary(op, b)),
            1 => part.clone().prop_map(|a| -a),
            1 => (function, part).prop_map(|(function, a)| a.call(function)),
            1 => (comparison, pair.clone(), pair.clone()).prop_map(|(op, (a, b), (c, d))| a.binary(op, b).select(c, d)),
            // Shapes that the passes look for, which chance alone would rarely make.
            1 => pair.clone().prop_map(|(a, b)| (&a / &b) * (&b * &a)),
            1 => pair.prop_map(|(a, b)| (2.0 * a.clone() * &b) / (1.0 - (a / 3.0).call(Function::Exp))),
        ]
    })
}

pub fn values() -> impl Strategy<Value = Values> {
    let symbols = || ["x", "y", "p"].map(Symbol::named).into_iter().chain([Symbol::Voltage]);
    prop::array::uniform4(0.1..2.0)
        .prop_map(move |values| symbols().zip(values).chain([(Symbol::Step, STEP)]).collect())
}

pub fn value(expr: &Expr, values: &Values) -> f64 {
    expr.evaluate(|symbol| values.get(symbol).copied()).unwrap()
}

/// Whether the values keep an expression away from overflow, cancellation and ties, where rounding decides the result.
pub fn is_tame(expr: &Expr, values: &Values) -> bool {
    post_order([expr]).into_iter().all(|part| match part.operands().collect::<Vec<_>>()[..] {
        [a, b] if part.is_condition() => (value(a, values) - value(b, values)).abs() > 1e-3,
        _ => part.is(0.0) || (1e-3..1e3).contains(&value(part, values).abs()),
    })
}

pub fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * (1.0 + a.abs())
}

/// Carries out assignments all at once.
pub fn store(values: &mut Values, stores: impl Iterator<Item = (String, Expr)>) {
    let new: Vec<_> = stores.map(|(state, expr)| (Symbol::named(&state), value(&expr, values))).collect();
    values.extend(new);
}
