//! A sampled voltage, and the levels at which it lies before and under a stimulus.

use std::ops::Range;

/// Says why a trace does not have a feature.
pub type Reason = &'static str;

/// A level is the mean over this last part of the time in which it settles.
const SETTLED_PART: f64 = 0.1;
/// A time that lies within this part of a step from a sample is that sample's.
const ROUNDING: f64 = 1e-6;

/// A voltage that is sampled every `step` seconds, from the time 0.
#[derive(Clone, Copy)]
pub struct Trace<'a> {
    pub step: f64,
    pub values: &'a [f64],
}

/// The times at which a stimulus starts and ends.
#[derive(Clone, Copy)]
pub struct Window {
    pub start: f64,
    pub end: f64,
}

impl Trace<'_> {
    /// Returns the mean over the last tenth of the time before the stimulus (`voltage_base`).
    pub fn baseline(&self, window: Window) -> Option<f64> {
        let last = (window.start / self.step + ROUNDING).floor() as usize;
        self.mean(self.index_from(window.start * (1.0 - SETTLED_PART))..last.saturating_add(1))
    }

    /// Returns the mean over the last tenth of the stimulus (`steady_state_voltage_stimend`).
    pub fn steady_state(&self, window: Window) -> Option<f64> {
        let start = window.end - SETTLED_PART * (window.end - window.start);
        self.mean(self.indices(Window { start, ..window }))
    }

    /// Returns the samples from the start of a window up to its end, as far as the trace has them.
    pub(super) fn indices(&self, window: Window) -> Range<usize> {
        let start = self.index_from(window.start);
        start..self.index_from(window.end).max(start)
    }

    /// Returns the central difference at a sample, or the one-sided difference at an end of the trace.
    pub(super) fn slope(&self, index: usize) -> f64 {
        let (before, after) = (index.saturating_sub(1), (index + 1).min(self.values.len() - 1));
        (self.values[after] - self.values[before]) / ((after - before) as f64 * self.step)
    }

    /// Returns whether a sample is above a level, and the one before it is not.
    pub(super) fn rises_through(&self, index: usize, level: f64) -> bool {
        self.values[index - 1] <= level && self.values[index] > level
    }

    /// Returns the time at which the line from the sample before `index` to that sample passes a level.
    pub(super) fn time_of_passing(&self, index: usize, level: f64) -> f64 {
        let (before, after) = (self.values[index - 1], self.values[index]);
        (index as f64 - (after - level) / (after - before)) * self.step
    }

    pub(super) fn check_finite(&self) -> Result<(), Reason> {
        if self.values.iter().all(|value| value.is_finite()) { Ok(()) } else { Err("the voltage is not finite") }
    }

    /// Returns the first sample that is not before a time, or the number of samples.
    fn index_from(&self, time: f64) -> usize {
        ((time / self.step - ROUNDING).ceil() as usize).min(self.values.len())
    }

    fn mean(&self, indices: Range<usize>) -> Option<f64> {
        let values = self.values.get(indices).filter(|values| !values.is_empty())?;
        Some(values.iter().sum::<f64>() / values.len() as f64)
    }
}
