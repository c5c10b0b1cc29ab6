//! Fits the time step and the length of the trials to a cell.

use super::options::CharacteriseOptions;
use super::preparation::{Build, Preparation};
use crate::api::error::Error;
use crate::units::{shift, tidy};

/// The long step of current lasts a second, unless the cell is too slow or too fast for that.
const USUAL_DURATION: f64 = 1.0;
const TIME_CONSTANTS_IN_LONG_STEP: f64 = 10.0;
const INTERVALS_IN_LONG_STEP: f64 = 4.0;
/// A fast cell's long step is cut to so many time steps. A passive one has nothing slower to wait for.
const USUAL_MOST_STEPS: f64 = 1e6;
const MOST_PASSIVE_STEPS: f64 = 5e4;
/// No long step has more time steps than this, nor fewer than the next.
const MOST_STEPS: f64 = 1e7;
const FEWEST_STEPS: f64 = 100.0;
/// A cell whose time constant has more seconds than this may get a longer time step than the usual one.
const SLOW: f64 = 0.3;

/// The times of a cell's experiments, in seconds.
#[derive(Clone, Copy, PartialEq)]
pub struct Pace {
    pub step: f64,
    /// The number of time steps in the long step of current.
    pub long_step: usize,
    /// The most time steps to wait for anything to settle.
    pub patience: usize,
}

/// What is known so far of how fast a cell is.
#[derive(Clone, Copy, Default)]
pub struct Speed {
    pub time_constant: Option<f64>,
    /// The longest time between two spikes with no current.
    pub longest_interval: Option<f64>,
    /// The time step has to be so many times shorter than usual, or the cell diverges.
    pub caution: Option<f64>,
}

impl Pace {
    /// Chooses what the options leave open. It fails if they give a long step of too few or too many time steps.
    pub fn fitting(cell: &Preparation, speed: Speed, options: &CharacteriseOptions) -> Result<Self, Error> {
        let given_duration = options.duration.map(|time| time / 1e3);
        let step = options.step.map_or_else(|| fitting_step(cell, speed), |time| time / 1e3);
        let duration = given_duration.unwrap_or_else(|| {
            let settling = TIME_CONSTANTS_IN_LONG_STEP * speed.time_constant.unwrap_or_default();
            let needed = settling.max(INTERVALS_IN_LONG_STEP * speed.longest_interval.unwrap_or_default());
            let most_steps = if cell.build == Build::Passive { MOST_PASSIVE_STEPS } else { USUAL_MOST_STEPS };
            let usual = USUAL_DURATION.min(round_down(most_steps * step)).max(FEWEST_STEPS * step);
            if needed > usual { round_up(needed).min(round_down(MOST_STEPS * step)) } else { usual }
        });
        let steps = (duration / step).round();
        if !(FEWEST_STEPS..=MOST_STEPS).contains(&steps) {
            return Err(Error::usage(format!(
                "the long step of current would have {steps} time steps, and must have from {FEWEST_STEPS} to {MOST_STEPS:e}"
            )));
        }
        // A large tree is dear, and so gets less time to settle.
        let long_steps = (2048 / cell.compartments.max(1)).clamp(4, 32).next_power_of_two() as f64;
        let slowest = TIME_CONSTANTS_IN_LONG_STEP * speed.time_constant.unwrap_or_default();
        let patience = (long_steps * duration.max(slowest).max(USUAL_DURATION) / step).min(MOST_STEPS).max(2.0 * steps);
        Ok(Self { step, long_step: steps as usize, patience: patience.round() as usize })
    }

    /// The length of the long step of current.
    pub fn duration(self) -> f64 {
        self.seconds(self.long_step)
    }

    pub fn seconds(self, steps: usize) -> f64 {
        let time = steps as f64 * self.step;
        tidy(time, time)
    }
}

fn fitting_step(cell: &Preparation, speed: Speed) -> f64 {
    // The error of a method of the first order in a time constant is half a step.
    let (usual, steps_in_time_constant) = match (cell.build, cell.compartments) {
        (Build::Point, _) => (10e-6, 400.0),
        (Build::Passive, _) => (25e-6, 400.0),
        (Build::Active, 1) => (10e-6, 200.0),
        (Build::Active, _) => (25e-6, 100.0),
    };
    let step = match speed.time_constant {
        Some(tau) if tau / steps_in_time_constant < usual => round_down(tau / steps_in_time_constant),
        // Channels may be far faster than the membrane at rest.
        Some(tau) if tau > SLOW && cell.build != Build::Active => round_down(tau / 2000.0),
        _ => usual,
    };
    step / speed.caution.unwrap_or(1.0)
}

/// Returns the round numbers of the decade that a number lies in, with the first of the next.
fn round_numbers(number: f64) -> [f64; 4] {
    [1.0, 2.0, 5.0, 10.0].map(|digit| shift(digit, number.log10().floor() as i32))
}

fn round_down(number: f64) -> f64 {
    round_numbers(number).into_iter().rfind(|round| *round <= number * (1.0 + 1e-9)).unwrap_or(number)
}

fn round_up(number: f64) -> f64 {
    round_numbers(number).into_iter().find(|round| *round >= number * (1.0 - 1e-2)).unwrap_or(number)
}
