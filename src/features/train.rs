//! How the intervals of a train of spikes change under a steady current.

use serde::Serialize;

use super::trace::{Reason, Window};

const FEWEST_SPIKES: usize = 4;
/// The index leaves out a tenth of the spikes at the start, and at most so many.
const MOST_SKIPPED: usize = 2;
/// An interval that is so many times as long as both its neighbours lies between two bursts.
const PAUSE_FACTOR: f64 = 2.0;

#[derive(Clone, Debug, Serialize)]
pub struct Adaptation {
    /// The mean of the difference of two successive intervals over their sum (`adaptation_index`). It is positive if
    /// the cell slows down.
    pub index: f64,
    /// The last interval over the first.
    pub ratio: f64,
    /// The standard deviation over the mean of all intervals but the first (`ISI_CV`).
    pub variation: f64,
    /// Whether some interval is more than twice as long as both its neighbours.
    pub is_bursting: bool,
    /// The time from the start of the stimulus to the first spike (`time_to_first_spike`).
    pub latency: f64,
    /// The times between the spikes (`all_ISI_values`).
    pub intervals: Vec<f64>,
}

/// Measures the spikes that lie in a window. Their times must rise.
pub fn adaptation(spike_times: &[f64], window: Window) -> Result<Adaptation, Reason> {
    let times = Vec::from_iter(spike_times.iter().filter(|time| (window.start..=window.end).contains(time)));
    if times.len() < FEWEST_SPIKES {
        return Err("the cell fires fewer than four spikes in the step");
    }
    let intervals = Vec::from_iter(times.windows(2).map(|pair| pair[1] - pair[0]));
    if intervals.iter().any(|interval| *interval <= 0.0) {
        return Err("two spikes have the same time");
    }
    let skipped = ((times.len() + 5) / 10).min(MOST_SKIPPED);
    let changes = intervals[skipped..].windows(2).map(|pair| (pair[1] - pair[0]) / (pair[1] + pair[0]));
    Ok(Adaptation {
        index: mean(&Vec::from_iter(changes)),
        ratio: intervals[intervals.len() - 1] / intervals[0],
        variation: coefficient_of_variation(&intervals[1..]),
        is_bursting: intervals.windows(3).any(|three| three[1] > PAUSE_FACTOR * three[0].max(three[2])),
        latency: times[0] - window.start,
        intervals,
    })
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn coefficient_of_variation(sample: &[f64]) -> f64 {
    let mean = mean(sample);
    let squares: f64 = sample.iter().map(|value| (value - mean).powi(2)).sum();
    (squares / (sample.len() - 1) as f64).sqrt() / mean
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOW: Window = Window { start: 1.0, end: 100.0 };

    #[test]
    fn quick_intervals_that_double_have_an_index_of_a_third() {
        let found = adaptation(&[0.5, 2.0, 4.0, 8.0, 16.0, 32.0, 101.0], WINDOW).unwrap();
        assert_eq!(found.intervals, [2.0, 4.0, 8.0, 16.0]);
        assert_eq!((found.latency, found.ratio, found.is_bursting), (1.0, 8.0, false));
        assert!((found.index - 1.0 / 3.0).abs() < 1e-12);
        assert!((found.variation - (3.0_f64 / 7.0).sqrt()).abs() < 1e-12);
    }

    #[test]
    fn quick_doublets_are_bursts_and_three_spikes_are_too_few() {
        assert!(adaptation(&[2.0, 3.0, 12.0, 13.0], WINDOW).unwrap().is_bursting);
        assert!(adaptation(&[2.0, 3.0, 4.0], WINDOW).is_err());
    }
}
