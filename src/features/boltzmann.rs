//! Fits Boltzmann's function to a curve of activation, inactivation or binding.

use super::trace::Reason;

const FEWEST_POINTS: usize = 5;
/// Values that differ by no more than this share are the same.
const FLAT: f64 = 1e-3;
const ITERATIONS: usize = 200;
/// The step of the difference quotients, in units of the width of the curve.
const NUDGE: f64 = 1e-6;

/// The function `floor + (ceiling - floor) / (1 + exp((half_point - x) / slope))`. It falls if the slope is negative.
#[derive(Clone, Copy, Debug)]
pub struct Boltzmann {
    pub half_point: f64,
    pub slope: f64,
    pub floor: f64,
    pub ceiling: f64,
    /// The root of the mean square by which the points miss it.
    pub error: f64,
}

/// Fits all four numbers by least squares. The places must rise.
pub fn fit_boltzmann(places: &[f64], values: &[f64]) -> Result<Boltzmann, Reason> {
    let ([first, .., last], true) = (places, places.len() >= FEWEST_POINTS && places.len() == values.len()) else {
        return Err("the curve has too few points for a fit");
    };
    if values.iter().all(|value| (value - values[0]).abs() <= FLAT * values[0].abs()) {
        return Err("the curve is flat");
    }
    let curve = Curve { places, values };
    // The steepest pair of points gives the first guess.
    let rises = (1..places.len()).map(|index| (index, (values[index] - values[index - 1]).abs()));
    let steepest = rises.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |(index, _)| index);
    let mut best = curve.with_shape(places[steepest], 2.0 * (places[steepest] - places[steepest - 1]));
    let mut damping = 1e-3;
    for _ in 0..ITERATIONS {
        let trial = curve.improved(best, damping);
        if trial.error < best.error {
            best = trial;
            damping /= 4.0;
        } else {
            damping *= 4.0;
        }
    }
    if !(*first..=*last).contains(&best.half_point) || !best.error.is_finite() {
        return Err("the curve does not reach its half-point among the levels");
    }
    let Boltzmann { slope, floor, ceiling, .. } = best;
    Ok(if ceiling < floor { Boltzmann { slope: -slope, floor: ceiling, ceiling: floor, ..best } } else { best })
}

impl Boltzmann {
    fn at(&self, place: f64) -> f64 {
        self.floor + (self.ceiling - self.floor) / (1.0 + ((self.half_point - place) / self.slope).exp())
    }
}

struct Curve<'a> {
    places: &'a [f64],
    values: &'a [f64],
}

impl Curve<'_> {
    /// Returns the best function with this half-point and slope. Its floor and ceiling follow by linear regression.
    fn with_shape(&self, half_point: f64, slope: f64) -> Boltzmann {
        let unit = Boltzmann { half_point, slope, floor: 0.0, ceiling: 1.0, error: 0.0 };
        let count = self.places.len() as f64;
        let shape = Vec::from_iter(self.places.iter().map(|&place| unit.at(place)));
        let mean = shape.iter().sum::<f64>() / count;
        let centred = Vec::from_iter(shape.iter().map(|value| value - mean));
        let height = dot(&centred, self.values) / dot(&centred, &centred);
        let floor = self.values.iter().sum::<f64>() / count - height * mean;
        let fitted = Boltzmann { floor, ceiling: floor + height, ..unit };
        let misses = self.misses(fitted);
        Boltzmann { error: (dot(&misses, &misses) / count).sqrt(), ..fitted }
    }

    fn misses(&self, function: Boltzmann) -> Vec<f64> {
        self.places.iter().zip(self.values).map(|(&place, value)| function.at(place) - value).collect()
    }

    /// Takes one step of Levenberg and Marquardt in the half-point and the logarithm of the slope.
    fn improved(&self, fit: Boltzmann, damping: f64) -> Boltzmann {
        let moved =
            |shift: f64, widening: f64| self.with_shape(fit.half_point + shift * fit.slope, fit.slope * widening.exp());
        let misses = self.misses(fit);
        let [by_shift, by_widening] = [moved(NUDGE, 0.0), moved(0.0, NUDGE)].map(|nudged| {
            Vec::from_iter(self.misses(nudged).iter().zip(&misses).map(|(after, before)| (after - before) / NUDGE))
        });
        let [shift_weight, widening_weight] = [&by_shift, &by_widening].map(|by| dot(by, by) * (1.0 + damping));
        let [shift_pull, widening_pull] = [&by_shift, &by_widening].map(|by| -dot(by, &misses));
        let coupling = dot(&by_shift, &by_widening);
        let determinant = shift_weight * widening_weight - coupling * coupling;
        let shift = (shift_pull * widening_weight - widening_pull * coupling) / determinant;
        let widening = (widening_pull * shift_weight - shift_pull * coupling) / determinant;
        // A long step could land where the function is flat, and nothing leads back.
        let excess = shift.abs().max(widening.abs()).max(1.0);
        moved(shift / excess, widening / excess)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn places() -> Vec<f64> {
        (-28..=16).map(|level| f64::from(level) * 5.0).collect()
    }

    proptest! {
        #[test]
        fn quick_a_fit_finds_the_function_of_its_points(
            half_point in -130.0..70.0, width in 1.5..40.0_f64, falls: bool, floor in 0.0..0.8,
        ) {
            let slope = if falls { -width } else { width };
            let function = Boltzmann { half_point, slope, floor, ceiling: 1.0, error: 0.0 };
            let values = Vec::from_iter(places().into_iter().map(|place| function.at(place)));
            let fit = fit_boltzmann(&places(), &values).unwrap();
            prop_assert!((fit.half_point - half_point).abs() < 1e-4 && (fit.slope - slope).abs() < 1e-4, "{fit:?}");
        }
    }

    #[test]
    fn quick_a_foot_and_a_flat_line_have_no_half_point() {
        let foot = Vec::from_iter(places().iter().map(|place| (place / 20.0 - 4.0).exp()));
        assert!(fit_boltzmann(&places(), &foot).is_err());
        assert!(fit_boltzmann(&places(), &[1.0; 45]).is_err());
    }
}
