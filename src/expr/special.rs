//! The functions that LEMS and NMODL lack, as expressions of those that every target has. They suit vectors.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_6};

use super::{Expr, Function, Op};

/// None of the functions is nested deeper than this.
pub const DEPTH: usize = 50;

/// Returns the way to write out the function of this name, if it is one of these.
pub fn by_name(name: &str) -> Option<fn(Expr) -> Expr> {
    Some(match name {
        "atan" => atan,
        "asin" => |x| 2.0 * atan(&x / (1.0 + ((1.0 - x.clone()) * (&x + 1.0)).call(Function::Sqrt))),
        "acos" => |x| 2.0 * atan(((1.0 - x.clone()) / (x + 1.0)).call(Function::Sqrt)),
        "exprel" => |x| 1.0 / x.call(Function::Exprelr),
        "expm1" => |x| &x / x.clone().call(Function::Exprelr),
        "log1p" => log1p,
        _ => return None,
    })
}

/// Returns the polynomial with these coefficients, of which the constant one comes first.
fn polynomial(x: &Expr, coefficients: impl DoubleEndedIterator<Item = f64>) -> Expr {
    coefficients.rev().map(Expr::from).reduce(|rest, coefficient| coefficient + x * rest).unwrap_or_else(|| 0.0.into())
}

fn alternating(term: i32, divisor: i32) -> f64 {
    (-1.0_f64).powi(term) / f64::from(divisor)
}

/// Brings the angle within 15 degrees of 0, where 14 terms of the series give all digits.
fn atan(x: Expr) -> Expr {
    let root_of_3 = 3.0_f64.sqrt();
    let size = x.clone().call(Function::Abs);
    let is_steep = size.clone().binary(Op::Greater, 1.0);
    let slope = is_steep.clone().select(1.0 / size.clone(), size);
    let is_turned = slope.clone().binary(Op::Greater, 2.0 - root_of_3);
    let small = is_turned.clone().select((root_of_3 * slope.clone() - 1.0) / (&slope + root_of_3), slope);
    let series = &small * polynomial(&(&small * &small), (0..14).map(|term| alternating(term, 2 * term + 1)));
    let flat = series + is_turned.select(FRAC_PI_6, 0.0);
    let angle = is_steep.select(FRAC_PI_2 - flat.clone(), flat);
    x.binary(Op::Less, 0.0).select(-angle.clone(), angle)
}

/// Takes the series where adding 1 would lose digits.
fn log1p(x: Expr) -> Expr {
    let series = &x * polynomial(&x, (0..8).map(|term| alternating(term, term + 1)));
    x.clone().call(Function::Abs).binary(Op::Less, 0.01).select(series, (x + 1.0).call(Function::Log))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_function_has_the_value_of_the_standard_library() {
        let exact: [(_, fn(_) -> _); 5] = [
            ("atan", f64::atan),
            ("asin", f64::asin),
            ("acos", f64::acos),
            ("expm1", f64::exp_m1),
            ("log1p", f64::ln_1p),
        ];
        let sizes = (-400..40).map(|power| 1.1_f64.powi(power)).chain([0.0]);
        for x in sizes.flat_map(|size| [size, -size]) {
            for (name, exact) in exact.into_iter().filter(|(_, exact)| exact(x).is_finite()) {
                let found = by_name(name).unwrap()(x.into()).evaluate(|_| None).unwrap();
                assert!((found - exact(x)).abs() <= 2e-14 * exact(x).abs(), "{name}({x}) is {found}");
            }
        }
    }
}
