//! How the concentration of an ion opens or closes a channel.

use std::ops::RangeInclusive;

use serde_json::json;

use super::clamp::{Clamp, Failure, Level};
use super::reporting::{
    Abscissa, FINISHED, LEAD, Trial, VISIBLE, changing_part, median, put_family, put_fit, round_duration, thinned,
};
use super::survey::{Ladder, Rung};

use crate::api::characterising::findings::Findings;

/// The concentrations in mM are ten to the power of a quarter of these. Models differ by decades in what is high.
const QUARTER_DECADES: RangeInclusive<i32> = -32..=12;
/// The voltage is the level that is nearest to the first of these, and at least the second from the reversal. Both are in mV.
const USUAL_VOLTAGE: f64 = 0.0;
const LEAST_DRIVING_FORCE: f64 = 15.0;

/// Steps from the lowest concentration to each other, at one voltage.
pub fn run(clamp: &mut Clamp, ladder: &Ladder, reversal: Option<f64>, findings: &mut Findings) -> Result<(), Failure> {
    let Some(ligand) = clamp.ligand.clone() else {
        findings.explain("binding", "the gates follow no concentration");
        return Ok(());
    };
    let distance = |rung: &Rung| {
        let millivolts = rung.level.millivolts;
        let has_no_current = reversal.is_some_and(|reversal| (millivolts - reversal).abs() < LEAST_DRIVING_FORCE);
        if has_no_current { f64::INFINITY } else { (millivolts - USUAL_VOLTAGE).abs() }
    };
    let held = ladder.rungs.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(&ladder.rungs[0]);
    let level = |concentration| Level { concentration, ..held.level };
    let mut concentrations = Vec::from_iter(QUARTER_DECADES.map(|quarters| 10_f64.powf(f64::from(quarters) / 4.0)));
    let lowest = Rung::reach(clamp, &held.state, level(concentrations[0]))?;
    // A model need not hold at concentrations that no cell has.
    let responses = concentrations.iter().map_while(|&value| clamp.settle(&lowest.state, level(value)).ok());
    let responses = Vec::from_iter(responses);
    concentrations.truncate(responses.len());

    let greatest = responses.iter().map(|response| response.steady_gating()).fold(0.0, f64::max);
    if responses.iter().all(|response| (response.steady_gating() - lowest.gating).abs() <= VISIBLE * greatest) {
        findings.explain("binding", format!("`{ligand}` changes the steady state by under 1 %"));
        return Ok(());
    }
    let steady = Vec::from_iter(responses.iter().map(|response| response.steady_gating() / greatest));
    let points = Vec::from_iter(concentrations.iter().map(|value| value.ln()).zip(steady.iter().copied()));
    let curve = json!({
        "ligand": ligand.to_string(),
        "voltage": held.volts(),
        "concentrations": concentrations,
        "steady": steady,
    });
    findings.put("binding", curve);
    put_fit(findings, "binding", &points, Abscissa::LogConcentration);

    let places = Vec::from_iter(thinned(&changing_part(&steady)));
    let length = |&place: &usize| responses[place].time_until(FINISHED, 0..responses[place].last(), VISIBLE * greatest);
    let duration = round_duration(median(places.iter().filter_map(length)));
    let trial = |&place: &usize| Trial {
        start: &lowest.state,
        levels: vec![lowest.level, level(concentrations[place])],
        label: concentrations[place],
    };
    put_family(findings, clamp, "binding", &[LEAD * duration, duration], &Vec::from_iter(places.iter().map(trial)))
}
