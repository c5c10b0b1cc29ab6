//! What a cell does below its threshold: its impedance, its sag and its I-V curve.

use serde_json::json;

use super::family::Family;
use super::findings::Findings;
use super::lab::Lab;
use super::pace::Pace;
use super::resting::Settled;
use super::small_signal::{Impedance, StepResponse, growing_rows};
use crate::api::error::Error;
use crate::features;

/// A linear cell would move by so many mV under the steps. The first is the one for the sag.
const DEFLECTIONS: [f64; 4] = [-20.0, -10.0, -5.0, 5.0];
const MOST_KEPT_VALUES: usize = 60_000;
const FREQUENCIES_PER_DECADE: i32 = 10;
/// A period of the highest frequency has so many time steps.
const STEPS_IN_PERIOD: f64 = 40.0;
/// A cell resonates if its greatest impedance is more than so many times its input resistance.
const RESONANT: f64 = 1.005;

/// Adds the impedance at the soma, from a tenth of a period to a thousand periods in the long step.
pub fn add_impedance(findings: &mut Findings, response: &StepResponse, pace: Pace) {
    let last_row = response.soma.len() - 1;
    let rows = growing_rows(last_row, 0.003).into_iter().chain([last_row]);
    let points = Vec::from_iter(rows.map(|row| (row as f64 * pace.step, response.soma[row])));
    let frequency = |place: f64| 10_f64.powf(place / f64::from(FREQUENCIES_PER_DECADE) - 1.0) / pace.duration();
    let frequencies = (0..=4 * FREQUENCIES_PER_DECADE).map(|place| frequency(place.into()));
    let frequencies = Vec::from_iter(frequencies.filter(|frequency| frequency * pace.step * STEPS_IN_PERIOD < 1.001));
    let impedances = Vec::from_iter(frequencies.iter().map(|&frequency| Impedance::at(frequency, &points)));
    findings.put("impedance.frequencies", &frequencies);
    findings.put("impedance.input", Vec::from_iter(impedances.iter().map(|impedance| impedance.magnitude)));
    findings.put("impedance.phase", Vec::from_iter(impedances.iter().map(|impedance| impedance.phase)));

    let highest = (0..impedances.len()).max_by(|&a, &b| impedances[a].magnitude.total_cmp(&impedances[b].magnitude));
    let nearby = (-25..=25).map(|offset| frequency(highest.unwrap_or_default() as f64 + f64::from(offset) / 25.0));
    let peaks =
        nearby.map(|frequency| (frequency, Impedance::at(frequency, &points).magnitude / response.resistance().abs()));
    let peak = peaks.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, strength)| *strength > RESONANT);
    let peak = peak.ok_or("the impedance has no peak");
    findings.put_or_explain("impedance.resonance_frequency", peak.map(|(frequency, _)| frequency));
    findings.put_or_explain("impedance.resonance_strength", peak.map(|(_, strength)| strength));
}

/// Runs the steps below the threshold, and adds the sag and the I-V curve. `resistance` gives the scale of the currents.
pub fn add_steps(
    findings: &mut Findings,
    lab: &mut Lab,
    quiet: &Settled,
    pace: Pace,
    resistance: f64,
) -> Result<(), Error> {
    let currents = DEFLECTIONS.map(|deflection| deflection * quiet.base.millivolt / resistance);
    let family = Family::run(lab, quiet, pace, &currents)?;
    family.keep(findings, "subthreshold", MOST_KEPT_VALUES);

    let deepest = &family.sweeps[0];
    let sag = match family.spikes(deepest) {
        [] => features::sag(family.trace(deepest), family.window),
        _ => Err("the cell fires under a hyperpolarising step"),
    };
    findings.put_or_explain("sag", sag);
    if sag.is_ok() {
        findings.put("sag.current", deepest.current);
        findings.put("sag.rebound_spikes", deepest.spikes.len());
    }

    let silent = family.sweeps.iter().filter(|sweep| family.spikes(sweep).is_empty());
    let points = silent.filter_map(|sweep| Some((sweep.current, family.trace(sweep).steady_state(family.window)?)));
    let at_rest = family.trace(deepest).baseline(family.window).map(|voltage| (0.0, voltage));
    let mut points = Vec::from_iter(points.chain(at_rest));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (currents, voltages): (Vec<_>, Vec<_>) = points.into_iter().unzip();
    findings.put("iv_curve", json!({ "currents": currents, "voltages": voltages }));
    Ok(())
}
