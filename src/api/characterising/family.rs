//! Long steps of several currents, each from the same state and with a time before and after it.

use super::findings::Findings;
use super::lab::Lab;
use super::pace::Pace;
use super::preparation::Detection;
use super::resting::Settled;
use super::rig::{Phase, Trial};
use crate::api::error::Error;
use crate::features::{Trace, Window};

/// A crossing of the threshold is a spike if the voltage then falls by so many mV while the current lasts.
const FALL_OF_SPIKE: f64 = 10.0;
/// For a single event that a point cell sends, so many are enough.
const FALL_OF_RESET: f64 = 0.1;

/// The response to one long step. Its times count from the start of the baseline.
pub struct Sweep {
    /// What the step adds to any holding current.
    pub current: f64,
    pub voltage: Vec<f64>,
    /// The spikes from the start of the step on, with those after its end.
    pub spikes: Vec<f64>,
}

pub struct Family {
    pub sweeps: Vec<Sweep>,
    /// When the step is on.
    pub window: Window,
    pub pace: Pace,
    pub detection: Detection,
    millivolt: f64,
}

/// Returns the number of rows before the step.
pub fn baseline_rows(pace: Pace) -> usize {
    pace.long_step / 10
}

impl Family {
    /// Runs a step of each current. The end of the warm-up is the baseline of all.
    pub fn run(lab: &mut Lab, from: &Settled, pace: Pace, currents: &[f64]) -> Result<Self, Error> {
        let base = &from.base;
        let trial = |current: &f64| {
            let mut trial = Trial::of(&base.state, base.current + current, pace.long_step);
            trial.phases.push(Phase { current: base.current, steps: pace.long_step / 5 });
            trial
        };
        let responses = lab.run_all(currents.iter().map(trial).collect())?;
        let warm_up = &from.last_part.voltage;
        let baseline = &warm_up[warm_up.len().saturating_sub(baseline_rows(pace))..];
        let start = pace.seconds(baseline.len());
        let sweeps = currents.iter().zip(responses).map(|(&current, response)| Sweep {
            current,
            voltage: [baseline, &response.voltage].concat(),
            spikes: response.spikes.iter().map(|time| start + time).collect(),
        });
        let window = Window { start, end: start + pace.duration() };
        Ok(Self {
            sweeps: sweeps.collect(),
            window,
            pace,
            detection: lab.preparation.detection,
            millivolt: base.millivolt,
        })
    }

    pub fn trace<'a>(&self, sweep: &'a Sweep) -> Trace<'a> {
        Trace { step: self.pace.step, values: &sweep.voltage }
    }

    /// Returns the spikes of a sweep while the step is on.
    pub fn spikes<'a>(&self, sweep: &'a Sweep) -> &'a [f64] {
        &sweep.spikes[..sweep.spikes.partition_point(|&time| time <= self.window.end)]
    }

    /// Returns whether a sweep has a true spike. A passive cell crosses its threshold too, but does not come back.
    pub fn has_spike(&self, sweep: &Sweep) -> bool {
        let (level, fall) = match (self.detection, self.spikes(sweep).len()) {
            (_, 0) => return false,
            (Detection::Events, 2..) => return true,
            (Detection::Events, _) => (f64::NEG_INFINITY, FALL_OF_RESET),
            (Detection::Level(level), _) => (level, FALL_OF_SPIKE),
        };
        let mut peak = f64::NEG_INFINITY;
        self.under_step(sweep).iter().any(|&value| {
            peak = peak.max(value);
            peak > level && peak - value > fall * self.millivolt
        })
    }

    /// Returns the voltage of a sweep while the step is on.
    pub fn under_step<'a>(&self, sweep: &'a Sweep) -> &'a [f64] {
        &sweep.voltage[baseline_rows(self.pace)..][..self.pace.long_step]
    }

    /// Adds the sweeps to the archive below a name, with so few of their rows that there are at most `most_values`.
    pub fn keep(&self, findings: &mut Findings, name: &str, most_values: usize) {
        let rows = self.sweeps.first().map_or(0, |sweep| sweep.voltage.len());
        let stride = (rows * self.sweeps.len()).div_ceil(most_values).max(1);
        let voltages = self.sweeps.iter().flat_map(|sweep| sweep.voltage.iter().copied().step_by(stride));
        let times = (0..rows).step_by(stride).map(|row| row as f64 * self.pace.step);
        findings.put_list(&format!("{name}/time"), times);
        findings.put_list(&format!("{name}/currents"), self.sweeps.iter().map(|sweep| sweep.current));
        findings.put_array(&format!("{name}/voltage"), &[self.sweeps.len(), rows.div_ceil(stride)], voltages.collect());
        let spikes = self.sweeps.iter().enumerate();
        let trials = spikes.flat_map(|(place, sweep)| sweep.spikes.iter().map(move |_| place as f64));
        findings.put_list(&format!("{name}/spike_times"), self.sweeps.iter().flat_map(|sweep| sweep.spikes.clone()));
        findings.put_list(&format!("{name}/spike_trials"), trials);
    }
}
