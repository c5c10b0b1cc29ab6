//! Events at given times, as the spikes of a source and the delay of its connection.

use super::course::rounded;

/// Arbor cannot keep a delay of fewer steps than this.
const LEAST_STEPS: f64 = 2.0;

/// All times are in ms.
#[derive(Debug, PartialEq)]
pub struct Train {
    pub spikes: Vec<f64>,
    pub delay: f64,
}

impl Train {
    /// Returns a train whose events arrive when NEURON delivers those that are sent at `times`, which is at the nearest
    /// step. Its spikes and its delay are whole steps, and are the given ones where those are.
    pub fn new(times: &[f64], delay: f64, step: f64) -> Self {
        let mut arrivals = Vec::from_iter(times.iter().map(|time| ((time + delay) / step - 0.5).ceil().max(0.0)));
        arrivals.sort_by(f64::total_cmp);
        // A spike counts at the end of its step, so none can be at the time 0.
        let most_steps = arrivals.first().map_or(f64::MAX, |first| (first - 1.0).max(0.0));
        let steps = (delay / step).round().max(LEAST_STEPS).min(most_steps);
        let spikes = arrivals.iter().map(|arrival| rounded((arrival - steps) * step)).collect();
        Self { spikes, delay: rounded(steps * step) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_arrive_at_the_nearest_step() {
        assert_eq!(Train::new(&[1.0, 2.04], 0.5, 0.1), Train { spikes: vec![1.0, 2.0], delay: 0.5 });
        assert_eq!(Train::new(&[2.04, 1.0], 0.03, 0.1), Train { spikes: vec![0.8, 1.9], delay: 0.2 });
        assert_eq!(Train::new(&[0.0], 0.5, 0.1), Train { spikes: vec![0.1], delay: 0.4 });
    }
}
