//! Chooses the number of compartments of a section by its length constant at 100 Hz.

use std::f64::consts::PI;

use super::tree::Point;

/// The rule measures the length constant at this frequency, in Hz.
const FREQUENCY: f64 = 100.0;

/// The d-lambda rule, which cuts each section into an odd number of compartments that are short enough.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LambdaRule {
    /// The longest compartment, as a share of the length constant at 100 Hz. The default is 0.1.
    pub d_lambda: f64,
    /// The axial resistivity in Ω·cm, which is NEURON's `Ra`. The default is 100.
    pub resistivity: f64,
    /// The specific capacitance in µF/cm², which is NEURON's `cm`. The default is 1.
    pub capacitance: f64,
}

impl Default for LambdaRule {
    fn default() -> Self {
        Self { d_lambda: 0.1, resistivity: 100.0, capacitance: 1.0 }
    }
}

impl LambdaRule {
    /// Says whether all three values are finite and above 0.
    pub fn is_valid(&self) -> bool {
        [self.d_lambda, self.resistivity, self.capacitance].iter().all(|value| value.is_finite() && *value > 0.0)
    }

    /// Returns the `nseg` of a section with these points. A stretch with no diameter does not count.
    pub(super) fn nseg(&self, points: &[Point]) -> usize {
        let of_segment = |ends: &[Point]| {
            let diameter = (ends[0].diameter + ends[1].diameter) / 2.0;
            let length_constant =
                1e5 * (diameter / (4.0 * PI * FREQUENCY * self.resistivity * self.capacitance)).sqrt();
            if diameter > 0.0 { ends[0].distance(ends[1]) / length_constant } else { 0.0 }
        };
        let electrotonic_length: f64 = points.windows(2).map(of_segment).sum();
        let pairs = ((electrotonic_length / self.d_lambda + 0.9) / 2.0) as usize;
        pairs.saturating_mul(2).saturating_add(1)
    }
}
