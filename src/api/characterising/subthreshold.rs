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

/// A linear cell would move by so many mV under the first two steps, and under the one that depolarises.
const FIRST_DEFLECTIONS: [f64; 2] = [-10.0, -5.0];
const DEPOLARISATION: f64 = 5.0;
/// The step for the sag aims at a steady deflection of so many mV.
const SAG_DEFLECTION: f64 = -20.0;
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
    let current_for = |deflection: f64| deflection * quiet.base.millivolt / resistance;
    let mut family = Family::run(lab, quiet, pace, &FIRST_DEFLECTIONS.map(current_for))?;
    let of_sag =
        current_to_reach(&family, SAG_DEFLECTION * quiet.base.millivolt).unwrap_or(current_for(SAG_DEFLECTION));
    family.sweeps.extend(Family::run(lab, quiet, pace, &[of_sag, current_for(DEPOLARISATION)])?.sweeps);
    family.sweeps.sort_by(|a, b| a.current.total_cmp(&b.current));
    family.keep(findings, "subthreshold", MOST_KEPT_VALUES);

    let sweep = family.sweeps.iter().find(|sweep| sweep.current == of_sag).unwrap_or(&family.sweeps[0]);
    let sag = if family.has_spike(sweep) {
        Err("the cell fires under a hyperpolarising step")
    } else {
        features::sag(family.trace(sweep), family.window)
    };
    findings.put_or_explain("sag", sag);
    if sag.is_ok() {
        findings.put("sag.current", sweep.current);
        findings.put("sag.rebound_spikes", sweep.spikes.len());
    }

    let silent = family.sweeps.iter().filter(|sweep| !family.has_spike(sweep));
    let points = silent.filter_map(|sweep| Some((sweep.current, family.trace(sweep).steady_state(family.window)?)));
    let at_rest = family.trace(sweep).baseline(family.window).map(|voltage| (0.0, voltage));
    let mut points = Vec::from_iter(points.chain(at_rest));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (currents, voltages): (Vec<_>, Vec<_>) = points.into_iter().unzip();
    findings.put("iv_curve", json!({ "currents": currents, "voltages": voltages }));
    Ok(())
}

/// Returns the current at which the line through the steady states of two sweeps reaches a deflection, if that is near.
fn current_to_reach(family: &Family, deflection: f64) -> Option<f64> {
    let [far, near] = family.sweeps.first_chunk()?;
    let deflection_of =
        |sweep| Some(family.trace(sweep).steady_state(family.window)? - family.trace(sweep).baseline(family.window)?);
    let resistance = (deflection_of(far)? - deflection_of(near)?) / (far.current - near.current);
    let share = (far.current + (deflection - deflection_of(far)?) / resistance) / far.current;
    (resistance > 0.0).then(|| share.clamp(0.1, 10.0) * far.current)
}
