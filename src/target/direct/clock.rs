//! Decides in which step each event falls. Step `k` leads from row `k` to row `k + 1`, and events come before it.

use super::Plan;

/// The part of a step by which a time may miss the grid and still count as on it.
pub const SLACK: f64 = 1e-6;
/// The same for a delay, which HDF5 files hold in single precision.
const SLACK_OF_DELAY: f64 = 1e-3;
/// Past these, a time that falls on a step is due in that step, whatever jLEMS's clock has lost by rounding.
const MOST_SUMMED_STEPS: u64 = 4_000_000;

#[derive(Clone, Copy)]
pub struct Clock {
    /// ms
    pub step: f64,
    pub steps: u64,
    follows_jlems: bool,
}

/// How long an event takes from the step in which it is sent.
#[derive(Clone, Copy, PartialEq)]
pub struct Delay {
    /// With 0, it reaches its cell in that same step.
    pub steps: u64,
    /// An event that is sent before this share of its step arrives a step sooner.
    pub sooner_before: f32,
}

impl Clock {
    pub fn of(plan: &Plan) -> Self {
        let (step, follows_jlems) = (plan.simulation.step, plan.model.follows_references);
        let steps = plan.simulation.duration / step;
        let steps = if follows_jlems { (steps + 0.5).floor() } else { (steps - SLACK).ceil() };
        Self { step, steps: (steps as u64).max(1), follows_jlems }
    }

    /// `is_forward` says that the receiving cell comes after the sender, so that jLEMS has yet to give it its turn.
    pub fn delay(&self, delay: f64, is_forward: bool) -> Delay {
        let exact = delay / self.step;
        if self.follows_jlems {
            // jLEMS applies an event before the step at whose end it is due, and one with no delay at once.
            let steps = ((exact - SLACK).ceil() as u64).max(u64::from(delay > 0.0 || !is_forward));
            return Delay { steps, sooner_before: 0.0 };
        }
        let whole = (exact - SLACK_OF_DELAY).ceil();
        let spare = if whole - exact > SLACK_OF_DELAY { whole - exact } else { 0.0 };
        Delay { steps: (whole as u64).saturating_add(1), sooner_before: spare as f32 }
    }

    /// The first row at or after each of some times.
    ///
    /// jLEMS's clock is a sum of steps, so its rounding decides where a time is a whole number of them.
    pub fn rows_at(&self, times: &[f64]) -> Vec<u64> {
        let (mut summed_steps, mut seconds) = (0, 0.0);
        let row_at = |&time: &f64| {
            let row = ((time / self.step - SLACK).ceil() as u64).max(1);
            let is_on_grid = (time / self.step - row as f64).abs() <= SLACK;
            if !self.follows_jlems || !is_on_grid || row > self.steps.min(MOST_SUMMED_STEPS) {
                return row;
            }
            if row < summed_steps {
                (summed_steps, seconds) = (0, 0.0);
            }
            (summed_steps..row).for_each(|_| seconds += self.step * 0.001);
            summed_steps = row;
            row + u64::from(seconds < time * 0.001)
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
