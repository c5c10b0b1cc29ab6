//! The shape of one spike.

use std::ops::Range;

use serde::Serialize;

use super::trace::{Reason, Trace, Window};

/// A spike starts where the voltage rises by more than so many volts a second (`DerivativeThreshold`).
const ONSET_SLOPE: f64 = 10.0;
/// A spike that never rises twice as fast as that starts at this part of its steepest slope.
const SLOW_ONSET_PART: f64 = 0.05;
/// The slope has to hold for so many samples (`DerivativeWindow`).
const ONSET_SAMPLES: usize = 3;
/// A trough is followed by so many samples that are no lower.
const TROUGH_SAMPLES: usize = 2;
const NO_ONSET: Reason = "the voltage rises fastest as the current starts, so it has no threshold";

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Shape {
    /// The voltage at the onset (`AP_begin_voltage`).
    pub threshold: f64,
    /// The slope that defines the onset. It is 10 V/s, unless the spike is too slow or the stimulus too strong for it.
    pub onset_slope: f64,
    /// The highest voltage (`peak_voltage`).
    pub peak: f64,
    /// The time of the peak in the trace (`peak_time`).
    pub peak_time: f64,
    /// The height of the peak above the threshold (`AP_amplitude`).
    pub amplitude: f64,
    /// The width halfway between the threshold and the peak (`AP_duration_half_width`, not rounded to samples).
    pub half_width: f64,
    /// The steepest slope of the rise (`AP_peak_upstroke`).
    pub rise_rate: f64,
    /// The steepest slope of the fall, which is negative (`AP_peak_downstroke`).
    pub fall_rate: f64,
    /// The first minimum after the spike (`min_AHP_values`).
    pub trough: f64,
    /// How far the trough lies below the threshold (`fast_AHP`).
    pub after_hyperpolarisation: f64,
}

/// Measures the first spike that rises through a level within a window. If the start of the window hides its onset,
/// it takes the second.
pub fn shape(trace: Trace, window: Window, level: f64) -> Result<Shape, Reason> {
    trace.check_finite()?;
    let stimulus = trace.indices(window);
    let mut rises = (stimulus.start.max(1)..stimulus.end).filter(|&index| trace.rises_through(index, level));
    let first = rises.next().ok_or("the voltage does not cross the threshold")?;
    match (shape_at(trace, stimulus.start, first, level), rises.next()) {
        (Err(NO_ONSET), Some(second)) => {
            let trough = place_of_greatest(first..second, |index| -trace.values[index]);
            shape_at(trace, trough, second, level)
        }
        (result, _) => result,
    }
}

/// Measures the spike that rises through a level at the sample `rise`, and whose onset comes after the sample `start`.
fn shape_at(trace: Trace, start: usize, rise: usize, level: f64) -> Result<Shape, Reason> {
    let values = trace.values;
    let fall =
        (rise..values.len()).find(|&index| values[index] < level).ok_or("the voltage does not come down again")?;
    let next_rise = (fall..values.len()).find(|&index| trace.rises_through(index, level)).unwrap_or(values.len());

    let peak = place_of_greatest(rise..fall, |index| values[index]);
    let onset = onset(trace, start.min(rise - 1)..peak).ok_or(NO_ONSET)?;
    let threshold = values[onset.index];
    if threshold >= values[peak] {
        return Err(NO_ONSET);
    }
    let half = (threshold + values[peak]) / 2.0;
    let half_rise = (onset.index..peak).rfind(|&index| values[index] < half).ok_or(NO_ONSET)? + 1;
    let half_fall = (peak..next_rise).find(|&index| values[index] < half);
    let half_fall = half_fall.ok_or("the voltage does not fall halfway back to the threshold")?;
    if half_fall == peak + 1 {
        return Err("the voltage is reset at each spike, which therefore has no shape");
    }
    // A notch on the top of a spike is no trough.
    let trough = first_minimum(values, half_fall..next_rise);
    let steepest_rise = place_of_greatest(onset.index..peak, |index| trace.slope(index));
    let steepest_fall = place_of_greatest(peak..trough, |index| -trace.slope(index));
    Ok(Shape {
        threshold,
        onset_slope: onset.slope,
        peak: values[peak],
        peak_time: peak as f64 * trace.step,
        amplitude: values[peak] - threshold,
        half_width: trace.time_of_passing(half_fall, half) - trace.time_of_passing(half_rise, half),
        rise_rate: trace.slope(steepest_rise),
        fall_rate: trace.slope(steepest_fall),
        trough: values[trough],
        after_hyperpolarisation: threshold - values[trough],
    })
}

struct Onset {
    index: usize,
    slope: f64,
}

/// Finds the start of the last steep rise among the samples from the start of the stimulus to a peak.
fn onset(trace: Trace, approach: Range<usize>) -> Option<Onset> {
    let steepest = place_of_greatest(approach.clone(), |index| trace.slope(index));
    // The start of the stimulus bends the trace too, and is no onset.
    let candidates = approach.start + ONSET_SAMPLES..steepest + 1;
    if candidates.len() < 2 {
        return None;
    }
    let is_slow = trace.slope(steepest) < 2.0 * ONSET_SLOPE;
    let slope = if is_slow { SLOW_ONSET_PART * trace.slope(steepest) } else { ONSET_SLOPE };
    let is_steep = |index: usize| index < trace.values.len() && trace.slope(index) > slope;
    let starts_rise = |&index: &usize| !is_steep(index - 1) && (index..index + ONSET_SAMPLES).all(is_steep);
    if let Some(index) = candidates.clone().rfind(starts_rise) {
        return Some(Onset { index, slope });
    }
    // The stimulus alone drives the voltage faster than that, so the spike starts where the rise is slowest.
    let index = place_of_greatest(candidates, |index| -trace.slope(index));
    Some(Onset { index, slope: trace.slope(index) })
}

/// Returns the first index of a range at which a measure is greatest.
fn place_of_greatest(indices: Range<usize>, measure: impl Fn(usize) -> f64) -> usize {
    indices.clone().fold(indices.start, |best, index| if measure(index) > measure(best) { index } else { best })
}

/// Returns the first local minimum in a range, or its last index if the values keep falling.
fn first_minimum(values: &[f64], indices: Range<usize>) -> usize {
    let mut lowest = indices.start;
    for index in indices {
        if values[index] < values[lowest] {
            lowest = index;
        } else if index - lowest == TROUGH_SAMPLES {
            break;
        }
    }
    lowest
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Measures straight lines through corners, each a time in ms and a voltage in mV. `stretch` slows them down.
    fn shape_of(corners: &[(f64, f64)], stretch: f64) -> Result<Shape, Reason> {
        let mut values = Vec::new();
        for pair in corners.windows(2) {
            let samples = ((pair[1].0 - pair[0].0) * 100.0).round();
            let at = |sample| pair[0].1 + (pair[1].1 - pair[0].1) * f64::from(sample) / samples;
            values.extend((0..samples as u32).map(|sample| at(sample) * 1e-3));
        }
        shape(Trace { step: 1e-5 * stretch, values: &values }, Window { start: 1e-3 * stretch, end: stretch }, 0.0)
    }

    const SPIKE: [(f64, f64); 6] =
        [(0.0, -70.0), (1.0, -70.0), (11.0, -50.0), (11.5, 30.0), (13.5, -80.0), (30.0, -60.0)];

    #[test]
    fn quick_a_triangle_has_the_features_of_its_corners_at_any_speed() {
        for stretch in [1.0, 1000.0] {
            let found = shape_of(&SPIKE, stretch).unwrap();
            let pairs = [
                (found.threshold, -0.05),
                (found.onset_slope, if stretch == 1.0 { 10.0 } else { 0.008 }),
                (found.amplitude, 0.08),
                (found.peak_time, 0.0115 * stretch),
                (found.half_width, (0.04 / 160.0 + 0.04 / 55.0) * stretch),
                (found.rise_rate, 160.0 / stretch),
                (found.fall_rate, -55.0 / stretch),
                (found.after_hyperpolarisation, 0.03),
            ];
            for (value, expected) in pairs {
                assert!((value / expected - 1.0).abs() < 1e-9, "{value} is not {expected}");
            }
        }
    }

    #[test]
    fn quick_the_start_of_a_strong_stimulus_is_no_threshold() {
        let corners = [(0.0, -70.0), (1.0, -70.0), (1.5, -55.0), (1.6, -53.0), (2.0, 30.0), (4.0, -80.0)];
        assert!((-0.055..-0.053).contains(&shape_of(&corners, 1.0).unwrap().threshold));
    }

    #[test]
    fn quick_a_passive_rise_and_a_reset_have_no_shape() {
        let passive = [(0.0, -70.0), (1.0, -70.0), (1.03, -50.0), (2.0, 10.0), (4.0, -80.0), (5.0, -70.0)];
        assert_eq!(shape_of(&passive, 1.0).unwrap_err(), NO_ONSET);
        let then_spike = Vec::from_iter(passive.into_iter().chain(SPIKE[2..].iter().copied()));
        assert!((shape_of(&then_spike, 1.0).unwrap().peak_time - 0.0115).abs() < 1e-9);
        let reset = [&SPIKE[..4], &[(11.51, -60.0), (20.0, -55.0)]].concat();
        assert!(shape_of(&reset, 1.0).unwrap_err().contains("is reset"));
    }

    #[test]
    fn quick_a_plateau_and_a_ramp_are_no_spikes() {
        assert_eq!(shape_of(&SPIKE[..4], 1.0).unwrap_err(), "the voltage does not come down again");
        assert_eq!(shape_of(&SPIKE[..3], 1.0).unwrap_err(), "the voltage does not cross the threshold");
    }

    proptest! {
        #[test]
        fn quick_any_trace_has_a_finite_shape_or_none(
            levels in prop::collection::vec(-3_i8..4, 0..24), start in -2.0..15.0, length in -2.0..25.0,
        ) {
            let values = Vec::from_iter(levels.into_iter().map(f64::from));
            if let Ok(found) = shape(Trace { step: 1.0, values: &values }, Window { start, end: start + length }, 0.0) {
                prop_assert!(found.amplitude > 0.0 && found.half_width > 0.0 && found.fall_rate.is_finite());
            }
        }
    }
}
