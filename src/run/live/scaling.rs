//! Turns many numbers in SI units into the units of a model.

use crate::units::shift;

/// The powers of ten up to this one are exact as floats.
const MOST_EXACT_POWER: usize = 22;
const POWERS: [f64; MOST_EXACT_POWER + 1] = {
    let (mut powers, mut index) = ([1.0; MOST_EXACT_POWER + 1], 1);
    while index <= MOST_EXACT_POWER {
        powers[index] = 10.0 * powers[index - 1];
        index += 1;
    }
    powers
};
/// A decision that is closer than this, as a share of the last digit, is left to [`shift`].
const MARGIN: f64 = 1e-9;

/// The division by the value in SI units that a 1 in a variable stands for.
#[derive(Clone, Copy)]
pub struct Divisor {
    pub factor: f64,
    /// The factor's exponent, if it is a power of ten.
    power: Option<i32>,
}

impl Divisor {
    pub fn new(factor: f64) -> Self {
        let power = factor.log10().round() as i32;
        Self { factor, power: (shift(1.0, power) == factor).then_some(power) }
    }

    /// Divides a value. A power of ten moves the decimal point, so that 0.3 nA is the number that a file would give.
    #[inline]
    pub fn divide(self, value: f64) -> f64 {
        match self.power {
            None => value / self.factor,
            Some(power) if power == 0 || value == 0.0 => value,
            Some(power) => {
                quick_shift(value.abs(), -power).map_or_else(|| shift(value, -power), |size| size.copysign(value))
            }
        }
    }
}

/// Returns a product as its nearest float, and what that lacks.
#[inline]
fn exact_product(a: f64, b: f64) -> (f64, f64) {
    let product = a * b;
    (product, a.mul_add(b, -product))
}

/// Returns what [`shift`] does for a number above 0, with no text between. It gives `None` for a number that is very
/// large or small, and where two results are too close to tell apart.
#[inline]
fn quick_shift(value: f64, power: i32) -> Option<f64> {
    let factor = *POWERS.get(power.unsigned_abs() as usize)?;
    let excess = excess_of_decimal(value)?;
    let (head, tail) = if power > 0 {
        exact_product(value, factor)
    } else {
        let quotient = value / factor;
        (quotient, quotient.mul_add(-factor, value) / factor)
    };
    let tail = tail + head * excess;
    let result = head + tail * (1.0 + MARGIN);
    (result == head + tail * (1.0 - MARGIN)).then_some(result)
}

/// Returns by what share of a number above 0 the shortest decimal that stands for it is larger.
#[inline]
fn excess_of_decimal(value: f64) -> Option<f64> {
    // This power of ten makes a number from 1e16 to 2e17 of it, in which the decimal is whole. The fraction is log10(2).
    let exponent = (value.to_bits() >> 52) as i32 - 1023;
    let power = usize::try_from(16 - ((exponent * 78_913) >> 18)).ok()?;
    let first_power = power.min(MOST_EXACT_POWER);
    let (first, second) = (POWERS[first_power], *POWERS.get(power - first_power)?);
    let (mut head, mut tail) = exact_product(value, first);
    if power > first_power {
        let (product, rest) = exact_product(head, second);
        (head, tail) = (product, rest + tail * second);
    }
    // All decimals so near stand for the value. Below a power of two, floats are twice as close.
    let reach = (value.next_up() - value) * first * second / 2.0;
    let is_power_of_two = value.to_bits() << 12 == 0;
    let last_digits = (head as i64 % 100 + 100) as f64 + tail;
    let gap_to = |unit: f64| f64::from((last_digits * (1.0 / unit) + 0.5) as i32) * unit - last_digits;
    let (by_hundreds, by_tens, by_ones) = (gap_to(100.0), gap_to(10.0), gap_to(1.0));
    let is_near = |gap: f64, limit: f64| (gap.abs() - limit).abs() < MARGIN;
    let is_unsure = is_near(by_hundreds, reach)
        || is_near(by_tens, reach)
        || is_near(by_tens, 5.0)
        || is_near(by_ones, 0.5)
        || (is_power_of_two && by_hundreds.abs() > reach / 2.0 - MARGIN);
    let longer = if by_tens.abs() < reach { by_tens } else { by_ones };
    let gap = if by_hundreds.abs() < reach { by_hundreds } else { longer };
    (!is_unsure).then_some(gap / head)
}

#[cfg(test)]
mod tests {
    use nmlcc_base::random::{mixed, uniform};

    use super::*;

    #[test]
    fn a_power_of_ten_moves_the_decimal_point() {
        for seed in 0..100_000 {
            let (draw, bits) = (uniform(seed) - 0.5, mixed(mixed(seed)));
            let size = (bits % 56) as i32 - 34;
            let short = shift((bits >> (14 + bits % 47)) as f64, size - 8);
            let binary = ((bits >> (11 + bits % 53)) | 1) as f64 * 2.0_f64.powi(2 * size);
            let power = (mixed(bits) % 49) as i32 - 24;
            let divisor = Divisor::new(shift(1.0, power));
            for value in [draw, draw * 10.0_f64.powi(size), short, short.next_up(), binary, binary.next_down()] {
                assert_eq!(divisor.divide(value), shift(value, -power), "{value:e} over 1e{power}");
            }
        }
    }

    #[test]
    fn usual_numbers_need_no_text() {
        let draws = (0..1000).map(|seed| 1e-9 * uniform(seed));
        assert!(draws.chain([0.065, 1.0, 100.0, 3e-12]).all(|value| quick_shift(value, 3).is_some()));
    }
}
