//! Puts curves and families of currents among the findings, in SI units.

use super::clamp::{Clamp, Failure, Level, sample_times};
use super::response::State;
use crate::api::characterising::findings::Findings;
use crate::features::fit_boltzmann;

/// One mA/cm² is so many A/m².
pub const CURRENT_UNIT: f64 = 10.0;
/// One mV is so many volts, and one ms so many seconds.
pub const MILLI: f64 = 1e-3;
/// A change by less than this share of the greatest gating does not count.
pub const VISIBLE: f64 = 0.01;
/// A step is long enough once only this share of a change remains.
pub const FINISHED: f64 = 0.03;
/// A family starts with this share of its step at the level before.
pub const LEAD: f64 = 0.1;
/// A family has at most so many currents.
const FAMILY_SIZE: usize = 12;
/// Each step of a family has at least so many samples.
const FAMILY_SAMPLES: f64 = 200.0;
/// A family covers the levels at which a curve is further than this share of its range from both its ends.
const FLAT: f64 = 0.02;
/// A channel with no kinetics gets steps of so many ms.
const USUAL_DURATION: f64 = 10.0;

/// Against what a curve is fitted.
#[derive(Clone, Copy)]
pub enum Abscissa {
    Volts,
    /// The places are natural logarithms, so that Boltzmann's function is Hill's.
    LogConcentration,
}

/// Adds the numbers of a fit to the object of a curve, or else nulls and the reason.
pub fn put_fit(findings: &mut Findings, key: &str, points: &[(f64, f64)], abscissa: Abscissa) {
    let (places, values): (Vec<_>, Vec<_>) = points.iter().copied().unzip();
    let fit = fit_boltzmann(&places, &values);
    let (half_point, steepness) = match abscissa {
        // What lies below a nanovolt is rounding, and would show at a half-point of 0.
        Abscissa::Volts => (fit.map(|fit| (fit.half_point * 1e9).round() / 1e9), ("slope", fit.map(|fit| fit.slope))),
        Abscissa::LogConcentration => {
            (fit.map(|fit| fit.half_point.exp()), ("hill_coefficient", fit.map(|fit| 1.0 / fit.slope)))
        }
    };
    let numbers = [
        ("half_point", half_point),
        steepness,
        ("floor", fit.map(|fit| fit.floor)),
        ("ceiling", fit.map(|fit| fit.ceiling)),
        ("fit_error", fit.map(|fit| fit.error)),
    ];
    for (name, number) in numbers {
        findings.put_or_explain(&format!("{key}.{name}"), number);
    }
}

/// Returns the places of the values among which a curve changes, with one more at each end.
pub fn changing_part(values: &[f64]) -> Vec<usize> {
    let (Some(first), Some(last)) = (values.first(), values.last()) else { return Vec::new() };
    let range = values.iter().map(|value| (value - first).abs()).fold(0.0, f64::max);
    let start = values.iter().position(|value| (value - first).abs() > FLAT * range).unwrap_or(0);
    let end = values.iter().rposition(|value| (value - last).abs() > FLAT * range).unwrap_or(values.len());
    Vec::from_iter(start.saturating_sub(1)..(end + 2).min(values.len()))
}

/// Returns few enough of some evenly spaced places for a family.
pub fn thinned(places: &[usize]) -> impl Iterator<Item = usize> {
    places.iter().copied().step_by(places.len().div_ceil(FAMILY_SIZE).max(1))
}

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// Rounds a time in ms up to 1, 2 or 5 times a power of ten.
pub fn round_duration(time: Option<f64>) -> f64 {
    let Some(time) = time else { return USUAL_DURATION };
    let decade = 10_f64.powf(time.max(MILLI).log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * decade >= time).unwrap_or(10.0)
}

/// One current of a family: a state that has settled, and the levels that follow.
pub struct Trial<'a> {
    pub start: &'a State,
    /// There is one for each duration of the family. The state has settled at the first.
    pub levels: Vec<Level>,
    /// What tells it from the other trials, in volts or in mol/m³.
    pub label: f64,
}

/// Runs the trials of a family, and adds their arrays. The time is 0 at the start of the last step.
pub fn put_family(
    findings: &mut Findings,
    clamp: &mut Clamp,
    name: &str,
    durations: &[f64],
    trials: &[Trial],
) -> Result<(), Failure> {
    let steps = Vec::from_iter(durations.iter().map(|&duration| sample_times(duration, duration / FAMILY_SAMPLES)));
    let mut times = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        let start: f64 = durations[index..durations.len() - 1].iter().sum();
        times.extend(step.iter().map(|time| (time - start) * MILLI));
    }
    let (mut currents, mut voltages) = (Vec::new(), Vec::new());
    for trial in trials {
        let mut state = trial.start.clone();
        for (&level, step) in trial.levels.iter().zip(&steps) {
            let response = clamp.hold(&state, level, step)?;
            currents.extend(response.currents.iter().map(|current| current * CURRENT_UNIT));
            voltages.extend(step.iter().map(|_| level.millivolts * MILLI));
            state = response.end;
        }
    }
    let shape = [trials.len(), times.len()];
    findings.put_list(&format!("{name}/levels"), trials.iter().map(|trial| trial.label));
    findings.put_list(&format!("{name}/time"), times);
    findings.put_array(&format!("{name}/voltage"), &shape, voltages);
    findings.put_array(&format!("{name}/current"), &shape, currents);
    Ok(())
}
