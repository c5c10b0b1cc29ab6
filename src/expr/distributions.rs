//! Random numbers of other distributions, as expressions of uniform ones. They have no loops, and so suit vectors.

use std::f64::consts::PI;

use super::{Expr, Function, Op};

/// The largest mean that is drawn exactly. A larger one is near enough to normal for an expansion about that.
const MOST_FOR_EXACT_POISSON: f64 = 8.0;
/// The largest count of an exact draw. With the largest mean, a larger count comes once in 1e10 draws.
const LARGEST_EXACT_COUNT: u8 = 32;

/// Makes a standard normal number from two uniform ones, by the method of Box and Muller.
pub fn normal([first, second]: [Expr; 2]) -> Expr {
    // Within a quarter turn of 0, the sine's series is right to 7e-10.
    let angle = PI * (second - 0.5);
    let square = &angle * &angle;
    let term = |rest: Expr, k: u8| 1.0 - (1.0 / f64::from(2 * k * (2 * k + 1))) * square.clone() * rest;
    let series = (1..=6).rev().fold(1.0.into(), term);
    (-2.0 * first.call(Function::Log)).call(Function::Sqrt) * (angle * series)
}

/// Makes a Poisson count from two uniform numbers. A small mean inverts the distribution function, and a large one
/// takes the Cornish-Fisher expansion.
pub fn poisson(mean: Expr, uniform: [Expr; 2]) -> Expr {
    let is_large = mean.clone().binary(Op::Greater, MOST_FOR_EXACT_POISSON);
    let small = is_large.clone().select(0.0, at_least_0(mean.clone()));
    let mut share = (-small.clone()).call(Function::Exp);
    let mut below = share.clone();
    let mut is_above = Vec::new();
    for count in 1..=LARGEST_EXACT_COUNT {
        is_above.push(uniform[0].clone().binary(Op::Greater, &below));
        share = share * (&small * (1.0 / f64::from(count)));
        below = below + &share;
    }
    let counted = |tests: &[Expr]| Expr::sum(tests.iter().map(|test| test.clone().select(1.0, 0.0)));
    // Most draws of a small mean need not look at the larger counts.
    let from = |count: usize, rest: Expr| is_above[count].clone().select(rest, 0.0);
    let exact = counted(&is_above[..4]) + from(4, counted(&is_above[4..13])) + from(13, counted(&is_above[13..]));

    let z = normal(uniform);
    let deviation = is_large.clone().select(&mean, 1.0).call(Function::Sqrt);
    let square = &z * &z;
    let large = mean + &deviation * &z + (&square - 1.0) * (1.0 / 6.0) - z * (square + 2.0) / (72.0 * deviation);
    is_large.select(at_least_0(large.call(Function::Round)), exact)
}

fn at_least_0(value: Expr) -> Expr {
    value.clone().binary(Op::Less, 0.0).select(0.0, value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::Symbol;

    /// Returns the mean and the variance over a grid of both uniform numbers.
    fn moments(draw: impl Fn([Expr; 2]) -> Expr, sides: [u32; 2]) -> (f64, f64) {
        let value = draw([0, 1].map(|stream| Symbol::Random(stream).into()));
        let at = |place: u32| {
            let shares = [(place % sides[0], sides[0]), (place / sides[0], sides[1])];
            let shares = shares.map(|(index, side)| (f64::from(index) + 0.5) / f64::from(side));
            value.evaluate(|symbol| Some(shares[usize::from(*symbol == Symbol::Random(1))])).unwrap()
        };
        let samples = Vec::from_iter((0..sides[0] * sides[1]).map(at));
        let mean = samples.iter().sum::<f64>() / samples.len() as f64;
        (mean, samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / samples.len() as f64)
    }

    #[test]
    fn numbers_have_the_moments_of_their_distributions() {
        let (mean, variance) = moments(normal, [500, 8]);
        assert!(mean.abs() < 1e-9 && (variance - 1.0).abs() < 2e-3, "{mean} {variance}");
        for (expected, sides) in
            [(0.0, [9, 1]), (0.3, [2000, 1]), (7.9, [2000, 1]), (8.1, [300, 12]), (500.0, [300, 12])]
        {
            let (mean, variance) = moments(|uniform| poisson(expected.into(), uniform), sides);
            assert!((mean - expected).abs() <= 0.003 * expected, "{expected}: {mean}");
            assert!((variance - expected).abs() <= 0.01 * expected, "{expected}: {variance}");
        }
    }
}
