//! Decides in which step each event falls. Step `k` leads from row `k` to row `k + 1`, and events come before it.

use std::ops::Range;

use super::timing::{MOST_SUMMED_STEPS, Rule, SLACK};
use crate::model::{Interval, Simulation};

/// As [`SLACK`] for a delay, which HDF5 files hold in single precision.
const SLACK_OF_DELAY: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Clock {
    /// ms
    pub step: f64,
    pub steps: u64,
    pub follows_references: bool,
}

/// How long an event takes from the step in which it is sent.
#[derive(Clone, Copy, PartialEq)]
pub struct Delay {
    /// With 0, it reaches its cell in that same step.
    pub steps: u64,
    /// An event that is sent before this share of its step arrives a step sooner.
    pub sooner_before: f32,
}

/// Some of the rows of a run, at equal distances.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Rows {
    pub first: u64,
    pub stride: u64,
}

impl Rows {
    pub const ALL: Self = Self { first: 0, stride: 1 };

    pub fn count_before(self, end: u64) -> u64 {
        end.saturating_sub(self.first).div_ceil(self.stride)
    }

    pub fn within(self, range: Range<u64>) -> impl Iterator<Item = u64> {
        (self.count_before(range.start)..self.count_before(range.end)).map(move |own| self.first + own * self.stride)
    }
}

impl Clock {
    pub fn new(simulation: &Simulation, follows_references: bool) -> Self {
        let steps = Rule::duration(follows_references).in_steps(simulation.duration, simulation.step);
        Self { step: simulation.step, steps: (steps as u64).max(1), follows_references }
    }

    pub fn rows(&self, interval: Interval) -> Rows {
        match interval {
            Interval::Step => Rows::ALL,
            Interval::Every(time) => {
                Rows { first: 0, stride: ((time / self.step + 0.5) as u64).clamp(1, self.steps + 1) }
            }
            Interval::End => Rows { first: self.steps, stride: 1 },
        }
    }

    /// `is_forward` says that the receiving cell comes after the sender, so that jLEMS has yet to give it its turn.
    pub fn delay(&self, delay: f64, onto_point_cell: bool, is_forward: bool) -> Delay {
        if self.follows_references {
            // jLEMS applies an event with no delay at once.
            let steps = Rule::delay(true, onto_point_cell).in_steps(delay, self.step) as u64;
            return Delay { steps: steps.max(u64::from(delay > 0.0 || !is_forward)), sooner_before: 0.0 };
        }
        let exact = delay / self.step;
        let whole = (exact - SLACK_OF_DELAY).ceil();
        let spare = if whole - exact > SLACK_OF_DELAY { whole - exact } else { 0.0 };
        Delay { steps: (whole as u64).saturating_add(1), sooner_before: spare as f32 }
    }

    /// The row at which each of some times is due.
    pub fn rows_at(&self, times: &[f64], rule: Rule) -> Vec<u64> {
        let (mut summed_steps, mut total) = (0, 0.0);
        let row_at = |&time: &f64| {
            let row = (rule.in_steps(time, self.step) as u64).max(1);
            let is_tie = (time / self.step - row as f64).abs() <= SLACK && row <= self.steps.min(MOST_SUMMED_STEPS);
            let Some(sum) = rule.sum.filter(|_| is_tie) else { return row };
            if row < summed_steps {
                (summed_steps, total) = (0, 0.0);
            }
            let part = self.step * sum.scale / f64::from(sum.parts);
            (0..(row - summed_steps) * u64::from(sum.parts)).for_each(|_| total += part);
            summed_steps = row;
            row + u64::from(if sum.is_due_when_equal { total < time * sum.scale } else { total <= time * sum.scale })
        };
        times.iter().map(row_at).collect()
    }

    /// Turns a number of steps into seconds, with no rounding noise in their decimals.
    pub fn in_seconds(&self) -> impl Fn(f64) -> f64 + use<> {
        let step = self.step / 1000.0;
        let scale = 10.0_f64.powi(11 - (self.step * self.steps as f64 / 1000.0).log10().floor() as i32);
        move |steps| (steps * step * scale).round_ties_even() / scale
    }
}
