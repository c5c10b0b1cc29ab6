//! Decides in which step each event falls. Step `k` leads from row `k` to row `k + 1`, and events come before it.

use std::ops::Range;

use super::timing::{CellClass, MOST_SUMMED_STEPS, Rule, SLACK};
use crate::model::{Interval, Simulation};

/// The part of a step by which a delay may miss the grid. It is more than [`SLACK`], since HDF5 files hold delays in
/// single precision.
const SLACK_OF_DELAY: f64 = 1e-3;

/// The grid of steps of one run.
#[derive(Clone, Copy)]
pub struct Clock {
    /// The length of a step, in ms.
    pub step: f64,
    /// How many steps the run has.
    pub steps: u64,
    /// The step from which on there are results. It is above 0 for a run that goes on from a saved state.
    pub first_step: u64,
    /// Whether times are rounded to steps as jLEMS and NEURON round them.
    pub follows_references: bool,
}

/// How long an event takes from the step in which it is sent.
#[derive(Clone, Copy, PartialEq)]
pub struct Delay {
    /// The number of steps. With 0, the event reaches its cell in that same step.
    pub steps: u64,
    /// An event that is sent before this share of its step arrives a step sooner.
    pub sooner_before: f32,
}

/// When jLEMS gives the receiver of an event its turn within a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    BeforeSender,
    AfterSender,
}

/// Some of the rows of a run, at equal distances.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Rows {
    pub first: u64,
    pub stride: u64,
    /// Whether they are only the last row of a run, wherever that ends.
    pub is_end: bool,
}

impl Rows {
    pub const ALL: Self = Self { first: 0, stride: 1, is_end: false };

    /// Counts those of the rows that come before the row `end`.
    pub fn count_before(self, end: u64) -> u64 {
        end.saturating_sub(self.first).div_ceil(self.stride)
    }

    /// Lists those of the rows that lie in a range.
    pub fn within(self, range: Range<u64>) -> impl Iterator<Item = u64> {
        (self.count_before(range.start)..self.count_before(range.end))
            .map(move |index| self.first + index * self.stride)
    }
}

impl Clock {
    pub fn new(simulation: &Simulation, follows_references: bool) -> Self {
        let steps = Rule::duration(follows_references).in_steps(simulation.duration, simulation.step);
        Self { step: simulation.step, steps: (steps as u64).max(1), first_step: 0, follows_references }
    }

    /// Returns the rows that a recording at this interval keeps.
    pub fn rows(&self, interval: Interval) -> Rows {
        match interval {
            Interval::Step => Rows { first: self.first_step, ..Rows::ALL },
            Interval::Every(time) => {
                let stride = ((time / self.step + 0.5) as u64).clamp(1, self.steps + 1);
                Rows { first: self.first_step.next_multiple_of(stride), stride, is_end: false }
            }
            Interval::From { start, every } => {
                let rows = self.rows(every.map_or(Interval::Step, Interval::Every));
                Rows { first: rows.first.max(self.row_reaching(start).next_multiple_of(rows.stride)), ..rows }
            }
            Interval::End => Rows { first: self.steps, stride: 1, is_end: true },
        }
    }

    /// Returns the first row whose time is not before this one in ms.
    pub fn row_reaching(&self, time: f64) -> u64 {
        (time / self.step - SLACK).ceil() as u64
    }

    /// Turns a delay in ms into steps. The receiver and its turn matter only where the references are followed.
    pub fn delay(&self, delay: f64, receiver: CellClass, turn: Turn) -> Delay {
        if self.follows_references {
            // jLEMS applies an event with no delay at once.
            let steps = Rule::delay_in_reference(receiver).in_steps(delay, self.step) as u64;
            return Delay {
                steps: steps.max(u64::from(delay > 0.0 || turn == Turn::BeforeSender)),
                sooner_before: 0.0,
            };
        }
        let exact = delay / self.step;
        let whole = (exact - SLACK_OF_DELAY).ceil();
        let spare = if whole - exact > SLACK_OF_DELAY { whole - exact } else { 0.0 };
        Delay { steps: (whole as u64).saturating_add(1), sooner_before: spare as f32 }
    }

    /// Returns the row at which each of some times in ms is due. None is due before row 1.
    pub fn rows_at(&self, times: &[f64], rule: Rule) -> Vec<u64> {
        // The reference's clock shows `total` after `summed_steps` steps. It goes on from one time to the next.
        let mut summed_steps = 0;
        let mut total = 0.0;
        let row_at = |&time: &f64| {
            let row = (rule.in_steps(time, self.step) as u64).max(1);
            let is_tie = (time / self.step - row as f64).abs() <= SLACK && row <= self.steps.min(MOST_SUMMED_STEPS);
            if !is_tie {
                return row;
            }
            let Some(sum) = rule.sum else { return row };
            if row < summed_steps {
                summed_steps = 0;
                total = 0.0;
            }
            let part = self.step * sum.scale / f64::from(sum.parts);
            for _ in 0..(row - summed_steps) * u64::from(sum.parts) {
                total += part;
            }
            summed_steps = row;
            let falls_short = if sum.is_due_when_equal { total < time * sum.scale } else { total <= time * sum.scale };
            if falls_short { row + 1 } else { row }
        };
        times.iter().map(row_at).collect()
    }

    /// Returns a function that turns a number of steps into seconds, with no rounding noise in their decimals.
    pub fn in_seconds(&self) -> impl Fn(f64) -> f64 + use<> {
        let step = self.step / 1000.0;
        let scale = 10.0_f64.powi(11 - (self.step * self.steps.max(1) as f64 / 1000.0).log10().floor() as i32);
        move |steps| (steps * step * scale).round_ties_even() / scale
    }
}
