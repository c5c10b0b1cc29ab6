//! One unit, and how to convert it to SI.

use nmlcc_base::{Dimension, shift, tidy};

/// A unit. In SI, a number of it is `(number + offset) * scale * 10^power`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub dimension: Dimension,
    pub power: i32,
    pub scale: f64,
    pub offset: f64,
}

impl Unit {
    /// Converts a number of this unit to SI, with no rounding noise in its last digits.
    pub fn in_si(self, number: f64) -> f64 {
        let sum =
            if self.offset == 0.0 { number } else { tidy(number + self.offset, number.abs().max(self.offset.abs())) };
        let scaled = shift(sum * self.scale, self.power);
        tidy(scaled, scaled.abs())
    }
}
