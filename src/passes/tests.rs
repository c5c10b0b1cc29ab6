//! Seeded property tests: each pass keeps the value of what it rewrites.

use proptest::prelude::*;

use super::singularities::simplifier;
use super::{differentiate, exponentials, fold};
use crate::expr::strategies::*;
use crate::expr::{Expr, Function, Node, Symbol, post_order};

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn folding_and_removing_singularities_keep_the_value(expr in expression(NAMES), values in values()) {
        prop_assume!(is_tame(&expr, &values));
        let folded = fold::fold(&expr);
        let simplified = simplifier(|symbol| symbol.name() != Some("p")).apply(&expr);
        for rewritten in [-fold::reversed(&folded), folded, simplified] {
            prop_assert!(is_close(value(&expr, &values), value(&rewritten, &values), 1e-9), "{rewritten}");
        }
    }

    #[test]
    fn a_rate_is_its_limit_at_its_midpoint(midpoint in -90..50, scale in 1..30, rate in 1..100, form in 0..3) {
        let (midpoint, scale, rate) = (f64::from(midpoint) / 1.25, f64::from(scale) / 3.0, f64::from(rate) / 7.0);
        let (v, exp) = (Expr::from(Symbol::Voltage), |x: Expr| x.call(Function::Exp));
        let expr = match form {
            0 => rate * ((&v - midpoint) / scale) / (1.0 - exp(0.0 - (&v - midpoint) / scale)),
            1 => (rate / scale) * (midpoint - v.clone()) / (exp((midpoint - v) / scale) - 1.0),
            _ => 1.0 / (scale * exp(&v / scale - midpoint / scale) - scale) * (&v * rate - midpoint * rate),
        };
        let result = simplifier(|_| true).apply(&expr).evaluate(|_| Some(midpoint)).unwrap();
        prop_assert!(is_close(rate, result, 1e-12), "{result}");
    }

    #[test]
    fn shared_exponentials_keep_their_values(
        scale in 5..90,
        rates in prop::collection::vec((prop::sample::select(&[-8, -3, -1, 1, 2, 4][..]), -70..-30, any::<bool>()), 1..5),
        voltage in prop_oneof![-120.0..60.0, (-70..-30).prop_map(f64::from), -50.2..-49.8],
    ) {
        let rate = |&(multiple, midpoint, is_linear): &(i32, i32, bool)| {
            let x = (Expr::from(Symbol::Voltage) - f64::from(midpoint)) * f64::from(multiple) / f64::from(2 * scale);
            fold::fold(&x.call(if is_linear { Function::Exprelr } else { Function::Exp }))
        };
        let calls: Vec<_> = [(1, -50, false), (2, -50, true)].iter().chain(&rates).map(rate).collect();
        let shared = exponentials::replacements(&calls);
        prop_assert_eq!(post_order(shared.values()).iter().filter(|part| matches!(part.node(), Node::Call(..))).count(), 1);
        for call in &calls {
            let [before, after] = [call, &shared[call]].map(|expr| expr.evaluate(|_| Some(voltage)).unwrap());
            prop_assert!((after / before - 1.0).abs() < 1e-13, "{before} {after}");
        }
    }

    #[test]
    fn slopes_that_are_no_multiples_of_each_other_share_a_root(voltage in -120.0..60.0) {
        let rate = |scale: f64| fold::fold(&((Expr::from(Symbol::Voltage) + 65.0) / scale).call(Function::Exp));
        let calls = [-80.0, -20.0, -18.0, -10.0].map(rate);
        let shared = exponentials::replacements(&calls);
        prop_assert_eq!(post_order(shared.values()).iter().filter(|part| matches!(part.node(), Node::Call(..))).count(), 1);
        for call in &calls {
            let [before, after] = [call, &shared[call]].map(|expr| expr.evaluate(|_| Some(voltage)).unwrap());
            prop_assert!((after / before - 1.0).abs() < 1e-13, "{before} {after}");
        }
    }

    #[test]
    fn a_conductance_is_the_slope_of_its_current(expr in expression(NAMES), values in values()) {
        prop_assume!(is_tame(&expr, &values));
        let at = |offset: f64| {
            let mut moved = values.clone();
            moved.entry(Symbol::Voltage).and_modify(|v| *v += offset);
            value(&expr, &moved)
        };
        let slope = |width: f64| (at(width) - at(-width)) / (2.0 * width);
        prop_assume!(is_close(slope(1e-5), slope(1e-6), 1e-6));
        let result = value(&differentiate::derivative(&fold::fold(&expr), &Symbol::Voltage), &values);
        prop_assert!(is_close(slope(1e-6), result, 1e-5), "{result}");
    }
}
