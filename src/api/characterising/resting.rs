//! Warms a cell up until it has settled, and silences one that fires by itself.

use super::findings::Measured;
use super::lab::Lab;
use super::pace::Pace;
use super::preparation::Preparation;
use super::rig::{Phase, Response, State, Trial};
use super::search;
use super::small_signal::{self, Base};
use crate::api::error::Error;
use crate::units::Dimension;

/// A cell rests once the later half of its warm-up moves its voltage by less than so many mV.
const AT_REST: f64 = 1e-3;
/// A voltage that swings by more than so many mV has no resting value.
const RESTLESS: f64 = 1.0;
/// In a cell with no threshold, a rise of so many mV counts as a spike.
const HEIGHT_OF_SPIKE: f64 = 40.0;
/// The holding current is so many times the least that silences the cell, which leaves room for small signals.
const HOLDING_MARGIN: f64 = 1.25;

/// What a cell does when it is left alone.
#[derive(Clone, Copy, PartialEq)]
pub enum Behaviour {
    Rests,
    /// It has not settled in the time that it was given, and its voltage has still moved by so many mV.
    Drifts(f64),
    /// Its voltage goes up and down by so many mV, with no spike.
    Swings(f64),
    Fires,
}

/// A cell at the end of its warm-up.
#[derive(Clone)]
pub struct Settled {
    pub behaviour: Behaviour,
    pub base: Base,
    /// The later half of the warm-up.
    pub last_part: Response,
    /// The number of steps in the whole warm-up.
    pub steps: usize,
}

impl Settled {
    /// Runs a cell under a steady current until it rests or fires steadily, or the patience of the pace ends.
    pub fn under(
        lab: &mut Lab,
        cell: &Preparation,
        from: Option<&State>,
        current: f64,
        pace: Pace,
    ) -> Result<Self, Error> {
        let piece = |from, steps| Trial { from, phases: vec![Phase { current, steps }], ..Trial::default() };
        let mut steps = pace.long_step.div_ceil(2);
        let [mut last_part] = lab.run([piece(from.cloned(), steps)])?;
        loop {
            [last_part] = lab.run([piece(Some(last_part.end), steps)])?;
            steps *= 2;
            let millivolt = millivolt(cell, &last_part.voltage);
            let (least, greatest) = extremes(&last_part.voltage);
            let swing = (greatest - least) / millivolt;
            let is_late = 2 * steps > pace.patience + 1;
            let behaviour = if last_part.spikes.is_empty() {
                match swing {
                    _ if swing < AT_REST => Some(Behaviour::Rests),
                    _ if !is_late => None,
                    _ if swing > RESTLESS && turns_often(&last_part.voltage) => Some(Behaviour::Swings(swing)),
                    _ => Some(Behaviour::Drifts(swing)),
                }
            } else {
                let goes_on = steps > pace.long_step + 1 && is_still_firing(&last_part.spikes, pace.seconds(steps / 2));
                (goes_on || is_late).then_some(Behaviour::Fires)
            };
            if let Some(behaviour) = behaviour {
                let base = Base { state: last_part.end.clone(), current, millivolt };
                return Ok(Self { behaviour, base, last_part, steps });
            }
        }
    }

    /// Returns the voltage at which it stays.
    pub fn potential(&self) -> Measured<f64> {
        match self.behaviour {
            Behaviour::Rests | Behaviour::Drifts(_) => Ok(self.last_part.voltage.last().copied().unwrap_or_default()),
            Behaviour::Swings(_) => Err("the voltage oscillates or is noisy, and does not come to rest".into()),
            Behaviour::Fires => Err("the cell fires with no current".into()),
        }
    }

    /// Returns a level for spikes that suits what the cell has done, unless the one that was guessed does.
    pub fn better_level(&self, guess: f64) -> Option<f64> {
        let (least, greatest) = extremes(&self.last_part.voltage);
        let height = HEIGHT_OF_SPIKE * self.base.millivolt;
        match self.behaviour {
            Behaviour::Fires => None,
            Behaviour::Swings(_) if greatest - least > height => Some((least + 2.0 * greatest) / 3.0),
            _ => (greatest + height / 4.0 > guess).then_some(greatest + height),
        }
    }

    /// Returns the longest time between two of its spikes. If there was only one, that is at least its last part.
    pub fn longest_interval(&self, pace: Pace) -> Option<f64> {
        let spikes = &self.last_part.spikes;
        spikes.first().map(|_| longest_interval(spikes).unwrap_or(pace.seconds(self.steps / 2)))
    }

    /// Returns the mean rate of its spikes in Hz.
    pub fn rate(&self, pace: Pace) -> f64 {
        let spikes = &self.last_part.spikes;
        let Some(longest) = longest_interval(spikes) else { return spikes.len() as f64 / pace.seconds(self.steps / 2) };
        // Whole cycles give the rate of a burster too. Each starts after one of the long intervals.
        let starts =
            Vec::from_iter((1..spikes.len()).filter(|&spike| spikes[spike] - spikes[spike - 1] > 0.7 * longest));
        match starts.as_slice() {
            &[first, .., last] => (last - first) as f64 / (spikes[last] - spikes[first]),
            _ => spikes.len() as f64 / pace.seconds(self.steps / 2),
        }
    }

    /// Returns by how much a current of 1 would charge the bare membrane in a hundredth of the long step. That gives the
    /// scale of the currents for a cell that has no input resistance.
    pub fn charging(&self, lab: &mut Lab, cell: &Preparation, pace: Pace) -> Result<Measured<f64>, Error> {
        let mut steps = 5;
        let mut sensitivity = small_signal::sensitivity(lab, cell, &self.base, steps)?;
        // The warm-up may have ended while the cell was refractory.
        while sensitivity.is_err() && 10 * steps <= pace.long_step {
            steps *= 10;
            sensitivity = small_signal::sensitivity(lab, cell, &self.base, steps)?;
        }
        Ok(sensitivity.map(|sensitivity| sensitivity * pace.long_step as f64 / 100.0 / steps as f64))
    }

    /// Finds a steady current that silences this firing cell, and lets the cell settle under it.
    pub fn silenced(&self, lab: &mut Lab, cell: &Preparation, pace: Pace) -> Result<Measured<Self>, Error> {
        const DOUBLINGS: usize = 3;
        const REACH: f64 = 8000.0;
        const PRECISION: f64 = 0.15;
        let guess = match self.charging(lab, cell, pace)? {
            Ok(charging) => 2.0 * self.base.millivolt / charging,
            Err(reason) => return Ok(Err(reason)),
        };
        let grace = pace.long_step / 4;
        let trial =
            |size: f64| Trial { ends_at_spike_from: Some(grace), ..Trial::of(&self.base.state, -size, pace.long_step) };
        let is_silent = |response: Response| response.spikes.last().is_none_or(|&time| time < pace.seconds(grace));
        let failure = || Ok(Err("the cell fires with no current, and no steady current silences it".into()));
        let Ok(least) = search::least(guess, REACH, PRECISION, |sizes| Ok(lab.run(sizes.map(trial))?.map(is_silent)))?
        else {
            return failure();
        };
        for doublings in 0..=DOUBLINGS {
            let current = -HOLDING_MARGIN * least * f64::from(1 << doublings);
            let held = Self::under(lab, cell, Some(&self.base.state), current, pace)?;
            if held.potential().is_ok() {
                return Ok(Ok(held));
            }
        }
        failure()
    }
}

/// Returns what stands for 1 mV in a cell. A voltage with no dimension is a number of mV, or else of the order of 1.
fn millivolt(cell: &Preparation, voltage: &[f64]) -> f64 {
    match cell.voltage_dimension {
        Dimension::VOLTAGE => 1e-3,
        _ if voltage.iter().any(|value| value.abs() > 10.0) => 1.0,
        _ => 0.02,
    }
}

/// Returns the least and the greatest of some values.
pub fn extremes(values: &[f64]) -> (f64, f64) {
    let widen = |(least, greatest): (f64, f64), &value: &f64| (least.min(value), greatest.max(value));
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

/// Returns whether a voltage passes its mean more often than a drift would.
fn turns_often(voltage: &[f64]) -> bool {
    let mean = voltage.iter().sum::<f64>() / voltage.len() as f64;
    voltage.windows(2).filter(|pair| (pair[0] < mean) != (pair[1] < mean)).count() > 2
}

fn longest_interval(spikes: &[f64]) -> Option<f64> {
    spikes.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::max)
}

/// Returns whether the silence after some spikes, up to an end, is no longer than their intervals lead one to expect.
pub fn is_still_firing(spikes: &[f64], end: f64) -> bool {
    longest_interval(spikes).zip(spikes.last()).is_some_and(|(longest, last)| end - last < 2.0 * longest)
}
