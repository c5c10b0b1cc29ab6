//! How a cell fires: its rheobase, its F-I curve, and the shape and adaptation of its spikes.

use super::family::{Family, Sweep};
use super::findings::{Findings, Measured};
use super::lab::Lab;
use super::options::evenly_spaced;
use super::pace::Pace;
use super::preparation::{Detection, Preparation};
use super::resting::{Settled, extremes, is_still_firing};
use super::rig::Trial;
use super::search;
use crate::api::error::Error;
use crate::features::{self, Shape};

/// The rheobase is found to this share of itself.
const PRECISION: f64 = 1.5e-3;
/// The search for it starts with the current that would move a linear cell by so many mV.
const FIRST_GUESS: f64 = 8.0;
/// It gives up at so many times that current.
const REACH: f64 = 500.0;
/// The F-I curve spans at least the currents that would move a linear cell by so many mV.
const LEAST_SPAN: f64 = 20.0;
/// Adaptation is measured in the first sweep with so many spikes, if any has them.
const ENOUGH_SPIKES: usize = 8;
const MOST_KEPT_VALUES: usize = 4_000_000;

pub const NO_SPIKE: &str = "the cell does not spike under these currents";

/// Finds the least current of a long step that gives a spike. `resistance` gives the scale of the currents.
pub fn rheobase(
    lab: &mut Lab,
    cell: &Preparation,
    rest: &Settled,
    pace: Pace,
    resistance: f64,
) -> Result<Measured<f64>, Error> {
    if let (Detection::Level(level), Ok(potential)) = (cell.detection, rest.potential())
        && potential >= level
    {
        return Ok(Err("the cell rests above its threshold".into()));
    }
    let trial = |current| Trial { ends_at_spike_from: Some(0), ..Trial::of(&rest.base.state, current, pace.long_step) };
    let spikes = |currents: [f64; 2]| Ok(lab.run(currents.map(trial))?.map(|response| !response.spikes.is_empty()));
    let found = search::least(FIRST_GUESS * rest.base.millivolt / resistance, REACH, PRECISION, spikes)?;
    Ok(found.map_err(|greatest| format!("no current up to {greatest:.1e} takes the cell across its threshold")))
}

/// Returns the currents of an F-I curve, from just below the rheobase to several times that.
///
/// A cell that fires by itself has no rheobase, and its `scale` is the size of the current that silences it.
pub fn fitting_currents(rheobase: f64, scale: f64, millivolt_current: f64, count: usize) -> Vec<f64> {
    evenly_spaced(0.8 * rheobase, rheobase + (3.0 * scale).max(LEAST_SPAN * millivolt_current), count)
}

/// The spikes of a cell under a family of long steps.
pub struct Firing {
    family: Family,
}

/// The first spike under the least current that gives one.
pub struct FirstSpike {
    pub current: f64,
    pub shape: Shape,
}

impl Firing {
    pub fn run(lab: &mut Lab, free: &Settled, pace: Pace, currents: &[f64]) -> Result<Self, Error> {
        Ok(Self { family: Family::run(lab, free, pace, currents)? })
    }

    pub fn has_spikes(&self) -> bool {
        self.family.sweeps.iter().any(|sweep| self.family.has_spike(sweep))
    }

    /// Returns the sweep of the first spike that has a shape, and that spike.
    fn first_shape(&self) -> Result<(&Sweep, Shape), &'static str> {
        let mut shapes = self
            .family
            .sweeps
            .iter()
            .filter(|sweep| self.family.has_spike(sweep))
            .map(|sweep| Ok((sweep, self.shape(sweep)?)));
        let first = shapes.next().unwrap_or(Err(NO_SPIKE));
        first.or_else(|reason| shapes.find(Result::is_ok).unwrap_or(Err(reason)))
    }

    fn shape(&self, sweep: &Sweep) -> Result<Shape, &'static str> {
        let voltage = self.family.under_step(sweep);
        let (least, greatest) = extremes(voltage);
        // A reset is a fall in one step that is far greater than those next to it.
        let is_reset = |rows: &[f64]| {
            let [before, fall, after] = [0, 1, 2].map(|row| rows[row] - rows[row + 1]);
            fall > 0.01 * (greatest - least) && fall > 10.0 * before.max(after)
        };
        if voltage.windows(4).any(is_reset) {
            return Err("the voltage is reset at each spike, which therefore has no shape");
        }
        let level =
            if let Detection::Level(level) = self.family.detection { level } else { (least + 2.0 * greatest) / 3.0 };
        features::shape(self.family.trace(sweep), self.family.window, level)
    }

    pub fn first_spike(&self) -> Result<FirstSpike, &'static str> {
        let (sweep, shape) = self.first_shape()?;
        Ok(FirstSpike { current: sweep.current, shape })
    }

    /// Adds the F-I curve.
    pub fn add_curve(&self, findings: &mut Findings) {
        let Family { sweeps, window, .. } = &self.family;
        let trains = Vec::from_iter(sweeps.iter().map(|sweep| self.family.spikes(sweep)));
        let mut put = |key: &str, measure: &dyn Fn(&[f64]) -> Option<f64>| {
            findings.put(key, Vec::from_iter(trains.iter().map(|train| measure(train))));
        };
        let rate = |pair: &[f64; 2]| 1.0 / (pair[1] - pair[0]);
        let is_sustained = |train: &[f64]| is_still_firing(train, window.end);
        put("fi_curve.rates", &|train| Some(train.len() as f64 / self.family.pace.duration()));
        put("fi_curve.initial_rates", &|train| Some(train.first_chunk().map_or(0.0, rate)));
        put("fi_curve.steady_rates", &|train| {
            Some(train.last_chunk().filter(|_| is_sustained(train)).map_or(0.0, rate))
        });
        put("fi_curve.latencies", &|train| Some(train.first()? - window.start));
        findings.put("fi_curve.currents", Vec::from_iter(sweeps.iter().map(|sweep| sweep.current)));

        let after_last_sustained =
            trains.iter().rposition(|train| is_sustained(train)).and_then(|last| sweeps.get(last + 1));
        let block = after_last_sustained.map(|sweep| sweep.current);
        findings.put_or_explain("fi_curve.block_current", block.ok_or("no current of the curve ends steady firing"));
    }

    /// Adds the traces, the shape of the first spike, and the adaptation.
    pub fn add_spikes(&self, findings: &mut Findings) {
        let family = &self.family;
        family.keep(findings, "firing", MOST_KEPT_VALUES);
        let first = self.first_shape();
        findings.put_or_explain("spike", first.map(|(_, shape)| shape));
        if let Ok((sweep, shape)) = first {
            findings.put("spike.current", sweep.current);
            let step = family.trace(sweep).step;
            let (peak, width) = ((shape.peak_time / step).round() as usize, (shape.half_width / step).ceil() as usize);
            let rows = peak.saturating_sub(4 * width)..sweep.voltage.len().min(peak + 12 * width);
            findings.put_list("spike/time", rows.clone().map(|row| (row as f64 - peak as f64) * step));
            findings.put_list("spike/voltage", sweep.voltage[rows].iter().copied());
        }

        // The earliest of equals is the one with the least current.
        let best = family.sweeps.iter().rev().max_by_key(|sweep| family.spikes(sweep).len().min(ENOUGH_SPIKES));
        let Some(sweep) = best.filter(|sweep| self.family.has_spike(sweep)) else {
            return findings.explain("adaptation", NO_SPIKE);
        };
        let adaptation = features::adaptation(family.spikes(sweep), family.window);
        let current = adaptation.as_ref().map(|_| sweep.current).ok();
        findings.put_or_explain("adaptation", adaptation);
        if let Some(current) = current {
            findings.put("adaptation.current", current);
        }
    }
}
