//! How signals spread through a cell with several compartments.

use serde_json::json;

use super::anatomy::Anatomy;
use super::findings::Findings;
use super::firing::FirstSpike;
use super::lab::Lab;
use super::pace::Pace;
use super::rig::{Phase, Response, Trial};
use super::search;
use super::small_signal::{Base, Impedance, StepResponse, growing_rows};
use crate::api::error::Error;

/// The impedances are given for so many periods in the long step.
const PERIODS: [f64; 3] = [1.0, 10.0, 100.0];
/// A thin dendrite has many times the soma's resistance, and so gets this share of its small current.
const SHARE_OF_CURRENT: f64 = 0.01;
/// The pulse for a back-propagating spike lasts so many widths of a spike.
const WIDTHS_OF_PULSE: f64 = 10.0;
/// The least such pulse is looked for up to this multiple of a long step's current, and found to this share.
const REACH: f64 = 500.0;
const PRECISION: f64 = 0.05;
/// The pulse is so many times the least.
const MARGIN: f64 = 1.2;
/// The spike is followed from so many of its widths before its rise, to so many after it.
const WIDTHS_BEFORE: f64 = 3.0;
const WIDTHS_AFTER: f64 = 30.0;
const ROWS_OF_SPIKE: usize = 400;

/// Returns the rows at which the response to a small step is taken at all sites.
pub fn site_rows(end: usize) -> Vec<usize> {
    growing_rows(end, 0.06)
}

/// Adds where the sites are.
pub fn add_sites(findings: &mut Findings, anatomy: &Anatomy) {
    let sites = &anatomy.sites;
    findings.put("tree.segments", Vec::from_iter(sites.iter().map(|site| site.segment)));
    findings.put("tree.distances", Vec::from_iter(sites.iter().map(|site| site.distance)));
    findings.put("tree.parts", Vec::from_iter(sites.iter().map(|site| site.part)));
    findings.put("tree.parents", Vec::from_iter(sites.iter().map(|site| site.parent)));
    findings.put_array("shape/segments", &[anatomy.outline.len() / 8, 2, 4], anatomy.outline.clone());
}

/// Adds how a small current into the soma reaches each site, and what one does that goes into a site on the path.
pub fn add_impedances(
    findings: &mut Findings,
    lab: &mut Lab,
    anatomy: &Anatomy,
    base: &Base,
    pace: Pace,
    response: &StepResponse,
) -> Result<(), Error> {
    let frequencies = PERIODS.map(|periods| periods / pace.duration());
    let magnitudes = |rows: &[usize], value: &dyn Fn(usize) -> f64| {
        let points =
            Vec::from_iter(rows.iter().enumerate().map(|(place, &row)| (row as f64 * pace.step, value(place))));
        frequencies.map(|frequency| Impedance::at(frequency, &points).magnitude)
    };
    let by_frequency =
        |by_site: &[[f64; 3]]| [0, 1, 2].map(|place| Vec::from_iter(by_site.iter().map(|all| all[place])));
    let at_site = |site: usize| magnitudes(&response.site_rows, &|place| response.sites[place][site]);
    let transfer = Vec::from_iter((0..anatomy.sites.len()).map(at_site));
    let steady = response.sites.last().map_or(&[][..], Vec::as_slice);
    findings.put("tree.attenuation", Vec::from_iter(steady.iter().map(|value| value / steady[anatomy.path[0]])));
    findings.put("tree.transfer_frequencies", frequencies);
    findings.put("tree.transfer_impedance", by_frequency(&transfer));

    let (current, steps) = (SHARE_OF_CURRENT * response.current, pace.long_step / 2);
    let rows = site_rows(steps);
    let undisturbed = Trial { site_rows: rows.clone(), ..Trial::of(&base.state, base.current, steps) };
    let into = |place| Trial { elsewhere: (place > 0).then_some((place, current)), ..undisturbed.clone() };
    let responses = lab.run_all((0..anatomy.path.len()).map(into).collect())?;
    let mut input = vec![transfer[anatomy.path[0]]];
    for (&site, injected) in anatomy.path.iter().zip(&responses).skip(1) {
        input.push(magnitudes(&rows, &|place| {
            (injected.sites[place][site] - responses[0].sites[place][site]) / current
        }));
    }
    let distances = Vec::from_iter(anatomy.path.iter().map(|&site| anatomy.sites[site].distance));
    findings.put(
        "tree.path",
        json!({ "sites": anatomy.path, "distances": distances, "input_impedance": by_frequency(&input) }),
    );
    Ok(())
}

/// Returns a trial in which a brief pulse gives one spike like that of a long step, if any pulse does. It takes the
/// sites before the pulse, and around that spike.
fn trial_of_spike(lab: &mut Lab, base: &Base, pace: Pace, spike: &FirstSpike) -> Result<Option<Trial>, Error> {
    let rows_of = |widths: f64| (widths * spike.shape.half_width / pace.step).ceil() as usize;
    let level = (spike.shape.threshold + spike.shape.peak) / 2.0;
    let pulse = |size: f64| {
        let mut trial = Trial::of(&base.state, base.current + size, rows_of(WIDTHS_OF_PULSE));
        trial.phases.push(Phase { current: base.current, steps: rows_of(2.0 * WIDTHS_AFTER) });
        trial
    };
    let is_high = |value: &f64| *value > level;
    let spikes = |sizes: [f64; 2]| Ok(lab.run(sizes.map(pulse))?.map(|response| response.voltage.iter().any(is_high)));
    let guess = (spike.current - base.current).abs();
    if guess == 0.0 {
        return Ok(None);
    }
    let Ok(least) = search::least(guess, REACH, PRECISION, spikes)? else { return Ok(None) };
    let trial = pulse(MARGIN * least);
    let [Response { voltage, .. }] = lab.run([trial.clone()])?;
    let Some(rise) = voltage.iter().position(is_high) else { return Ok(None) };
    let next_rise = (rise + 1..voltage.len()).find(|&row| is_high(&voltage[row]) && !is_high(&voltage[row - 1]));
    let end = next_rise.unwrap_or(voltage.len()).min(rise + rows_of(WIDTHS_AFTER));
    let first = rise.saturating_sub(rows_of(WIDTHS_BEFORE)).max(1);
    let rows = (first..end).step_by(end.saturating_sub(first).div_ceil(ROWS_OF_SPIKE).max(1));
    Ok(Some(Trial { site_rows: [0].into_iter().chain(rows).collect(), ..trial }))
}

/// Adds the height and the delay at each site of a spike that a brief pulse gives. Under a long step, the channels of
/// the dendrites would have inactivated.
pub fn add_backpropagation(
    findings: &mut Findings,
    lab: &mut Lab,
    anatomy: &Anatomy,
    base: &Base,
    pace: Pace,
    spike: &FirstSpike,
) -> Result<(), Error> {
    let Some(trial) = trial_of_spike(lab, base, pace, spike)? else {
        for key in ["tree.spike_amplitudes", "tree.spike_delays"] {
            findings.explain(key, "no brief pulse gives a spike from rest");
        }
        return Ok(());
    };
    let rows = trial.site_rows[1..].to_vec();
    let [response] = lab.run([trial])?;
    let Some((before, during)) = response.sites.split_first() else { return Err(Error::results_are_missing()) };

    let highest = |site: usize| (0..during.len()).max_by(|&a, &b| during[a][site].total_cmp(&during[b][site]));
    let peaks =
        (0..anatomy.sites.len()).map(highest).collect::<Option<Vec<_>>>().ok_or_else(Error::results_are_missing)?;
    let amplitudes = peaks.iter().enumerate().map(|(site, &peak)| during[peak][site] - before[site]);
    let time_at = |place: usize| (rows[place] as f64 - rows[peaks[anatomy.path[0]]] as f64) * pace.step;
    let delays = peaks.iter().map(|&peak| (peak > 0 && peak + 1 < rows.len()).then(|| time_at(peak)));
    findings.put("tree.spike_amplitudes", Vec::from_iter(amplitudes));
    findings.put("tree.spike_delays", Vec::from_iter(delays));

    let voltages = anatomy.path.iter().flat_map(|&site| during.iter().map(move |row| row[site]));
    findings.put_list("backpropagation/time", (0..rows.len()).map(time_at));
    findings.put_list("backpropagation/distances", anatomy.path.iter().map(|&site| anatomy.sites[site].distance));
    findings.put_array("backpropagation/voltage", &[anatomy.path.len(), rows.len()], voltages.collect());
    Ok(())
}
