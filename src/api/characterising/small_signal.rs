//! The response of a cell to disturbances that are too small to show its nonlinearity.
//!
//! Each is half the difference between two trials of opposite signs. Drift, noise and the terms of the second order are
//! the same in both, and so drop out.

use std::f64::consts::{E, TAU};

use super::findings::Measured;
use super::lab::Lab;
use super::pace::Pace;
use super::preparation::Preparation;
use super::rig::{Phase, State, Trial};
use crate::api::error::Error;
use crate::units::Dimension;

/// A small signal moves the voltage by about so many mV.
const SMALL: f64 = 0.02;
/// A response has settled once its second half changes it by less than this share.
const SETTLED: f64 = 5e-4;
/// The decay is followed through so many falls by the factor e².
const FALLS: usize = 6;

/// A state that trials start from, with the current that keeps the cell in it.
#[derive(Clone)]
pub struct Base {
    pub state: State,
    pub current: f64,
    /// The size of 1 mV in the cell's voltage, or what stands for that in a voltage with no dimension.
    pub millivolt: f64,
}

/// Two opposite trials, which go on in pieces.
struct Pair {
    next: [Trial; 2],
    /// Half the difference between their voltages at the soma, in each row.
    voltage: Vec<f64>,
    /// The same at each site, for the rows that were asked for.
    sites: Vec<Vec<f64>>,
    has_spiked: bool,
}

impl Pair {
    /// `trial` makes the one with the sign -1 or 1. Its last phase goes on for as long as is asked.
    fn new(trial: impl Fn(f64) -> Trial) -> Self {
        Self { next: [1.0, -1.0].map(trial), voltage: Vec::new(), sites: Vec::new(), has_spiked: false }
    }

    fn of_step(base: &Base, current: f64) -> Self {
        Self::new(|sign| Trial::of(&base.state, base.current + sign * current, 0))
    }

    /// Goes on to a row, and takes the sites at those of some rows that lie on the way.
    fn go_on(&mut self, lab: &mut Lab, end: usize, site_rows: &[usize]) -> Result<(), Error> {
        let first = self.voltage.len();
        for trial in &mut self.next {
            if let Some(last) = trial.phases.last_mut() {
                last.steps = end - first;
            }
            trial.site_rows =
                site_rows.iter().filter(|&row| (first..end).contains(row)).map(|row| row - first).collect();
        }
        let [up, down] = lab.run(self.next.clone())?;
        let half_difference = |a: &[f64], b: &[f64]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| (a - b) / 2.0));
        self.voltage.extend(half_difference(&up.voltage, &down.voltage));
        self.sites.extend(up.sites.iter().zip(&down.sites).map(|(a, b)| half_difference(a, b)));
        self.has_spiked |= !up.spikes.is_empty() || !down.spikes.is_empty();
        for (trial, end) in self.next.iter_mut().zip([up.end, down.end]) {
            *trial = Trial::of(&end, trial.phases.last().map_or(0.0, |last| last.current), 0);
        }
        Ok(())
    }

    fn last(&self) -> f64 {
        self.voltage.last().copied().unwrap_or_default()
    }
}

/// Returns the greatest deflection that a current of 1 causes within some steps, which gives the scale of a cell's
/// currents.
pub fn sensitivity(lab: &mut Lab, cell: &Preparation, base: &Base, steps: usize) -> Result<Measured<f64>, Error> {
    const TRIES: usize = 6;
    let Some(input) = &cell.input else {
        return Ok(Err("the cell takes no current; `--input` names a parameter that stands for one".into()));
    };
    let mut current = if input.dimension == Dimension::CURRENT { 1e-15 } else { 1e-7 };
    for _ in 0..TRIES {
        let mut pair = Pair::of_step(base, current);
        pair.go_on(lab, steps, &[])?;
        let deflection = pair.voltage.iter().fold(0.0, |greatest, value| value.abs().max(greatest));
        match deflection / base.millivolt {
            size if size > 0.5 => current /= 1e3,
            size if size < 1e-8 => current *= 1e4,
            _ => return Ok(Ok(deflection / current)),
        }
    }
    Ok(Err("the voltage does not follow a small current".into()))
}

/// Measures the time constant from the decay of a small voltage that is added to the whole cell.
///
/// Unlike a current into the soma, that leaves alone the faster modes of a cable. If the voltage is no state, a current
/// of one step takes its place.
pub fn time_constant(lab: &mut Lab, cell: &Preparation, base: &Base, pace: Pace) -> Result<Measured<f64>, Error> {
    /// The recorded voltage may be some rows behind.
    const FIRST_ROWS: usize = 4;
    let size = SMALL * base.millivolt;
    let holding = Trial::of(&base.state, base.current, 0);
    let mut pair = if cell.can_displace {
        Pair::new(|sign| Trial { displacement: sign * size, ..holding.clone() })
    } else {
        let pulse = match sensitivity(lab, cell, base, FIRST_ROWS)? {
            Ok(sensitivity) => size / sensitivity,
            Err(reason) => return Ok(Err(reason)),
        };
        let phases = |sign: f64| vec![Phase { current: base.current + sign * pulse, steps: 1 }, holding.phases[0]];
        Pair::new(|sign| Trial { phases: phases(sign), ..holding.clone() })
    };
    let mut end = pace.long_step / 8;
    loop {
        pair.go_on(lab, end, &[])?;
        let start = pair.voltage.iter().take(FIRST_ROWS).position(|value| value.abs() > 0.1 * size).unwrap_or(0);
        let decay = Vec::from_iter(pair.voltage[start..].iter().map(|value| value / pair.voltage[start]));
        let first_fall = time_to_fall(&decay, 1.0 / E);
        let has_ended = time_to_fall(&decay, (-2.0 * FALLS as f64).exp()).is_some();
        let is_late = first_fall.is_some_and(|time| end as f64 > 40.0 * time);
        if has_ended || is_late || end >= pace.patience {
            let rows = first_fall.map(|time| slowest(&decay).unwrap_or(time));
            let time = rows.map(|rows| rows.max(0.1) * pace.step).filter(|time| time.is_finite());
            return Ok(time.ok_or_else(|| format!("a small voltage does not decay within {} s", pace.seconds(end))));
        }
        end = pace.patience.min(2 * end);
    }
}

/// Returns when a decay that starts from 1 first falls below a level, in rows and their fractions.
fn time_to_fall(decay: &[f64], level: f64) -> Option<f64> {
    let row = decay.iter().position(|&value| value < level).filter(|&row| row > 0)?;
    let (before, after) = (decay[row - 1], decay[row]);
    let fraction =
        if after > 0.0 { (before / level).ln() / (before / after).ln() } else { (before - level) / (before - after) };
    Some((row - 1) as f64 + fraction)
}

/// Returns the time constant in rows of the exponential in which a decay ends, if that carries a tenth of it.
fn slowest(decay: &[f64]) -> Option<f64> {
    let times = Vec::from_iter((1..=FALLS).map_while(|falls| time_to_fall(decay, (-2.0 * falls as f64).exp())));
    let tail = |(place, times): (usize, &[f64])| {
        let (earlier, later) = ((times[1] - times[0]) / 2.0, (times[2] - times[1]) / 2.0);
        let share = (times[2] / later - 2.0 * (place + 3) as f64).exp();
        // Where an oscillation passes through 0, the falls come evenly too, but no such exponential leads there.
        ((later / earlier - 1.0).abs() < 0.02 && (0.1..10.0).contains(&share)).then_some(later)
    };
    times.windows(3).enumerate().rev().find_map(tail)
}

/// The voltage that a small step of current causes, for a current of 1.
pub struct StepResponse {
    /// At the soma, in each row.
    pub soma: Vec<f64>,
    /// For each of `site_rows`, at each site.
    pub sites: Vec<Vec<f64>>,
    pub site_rows: Vec<usize>,
    /// The current that it was measured with.
    pub current: f64,
    /// The share by which it has still changed in its second half.
    pub unrest: f64,
}

impl StepResponse {
    /// Follows a small step until its response has settled. With `site_rows`, it takes the sites of the tree too.
    pub fn measure(
        lab: &mut Lab,
        base: &Base,
        pace: Pace,
        sensitivity: f64,
        site_rows: &[usize],
    ) -> Result<Measured<Self>, Error> {
        let current = SMALL * base.millivolt / sensitivity;
        let mut pair = Pair::of_step(base, current);
        let (mut end, mut taken_rows) = (pace.long_step / 2, Vec::new());
        let unrest = loop {
            let rows = site_rows.iter().copied().filter(|row| (pair.voltage.len()..end - 1).contains(row));
            let rows = Vec::from_iter(rows.chain(site_rows.first().map(|_| end - 1)));
            pair.go_on(lab, end, &rows)?;
            taken_rows.extend(rows);
            let change = pair.voltage[end / 2..].iter().fold(0.0, |most, value| (value - pair.last()).abs().max(most));
            let unrest = change / pair.last().abs();
            if unrest < SETTLED || end >= pace.patience || pair.has_spiked {
                break unrest;
            }
            end = pace.patience.min(2 * end);
        };
        if pair.has_spiked {
            return Ok(Err("the cell fires under the smallest current".into()));
        }
        if unrest.is_nan() || unrest > 0.2 {
            return Ok(Err(format!("the response to a small current does not settle within {} s", pace.seconds(end))));
        }
        let per_current = |values: &Vec<f64>| Vec::from_iter(values.iter().map(|value| value / current));
        let (soma, sites) = (per_current(&pair.voltage), pair.sites.iter().map(per_current).collect());
        Ok(Ok(Self { soma, sites, site_rows: taken_rows, current, unrest }))
    }

    /// Returns the resistance by which to choose currents. A cell that adapts fully has none in its steady state.
    pub fn scale(&self) -> f64 {
        let peak = self.soma.iter().fold(0.0, |greatest, value| value.abs().max(greatest));
        self.resistance().abs().max(0.2 * peak)
    }

    pub fn resistance(&self) -> f64 {
        self.soma.last().copied().unwrap_or_default()
    }
}

/// Returns rows from 0 on and below `end`, whose distance grows to a share of their number.
pub fn growing_rows(end: usize, share: f64) -> Vec<usize> {
    let next = |&row: &usize| Some(row + ((row as f64 * share) as usize).max(1));
    std::iter::successors(Some(0), next).take_while(|&row| row < end).collect()
}

/// The ratio of a voltage to a current of one frequency.
#[derive(Clone, Copy)]
pub struct Impedance {
    pub magnitude: f64,
    /// By how many radians the voltage leads the current.
    pub phase: f64,
}

impl Impedance {
    /// Transforms the response to a step of 1, which runs straight from each of its times and values to the next.
    pub fn at(frequency: f64, response: &[(f64, f64)]) -> Self {
        let (mut real, mut imaginary) = (0.0, 0.0);
        for (&(start, before), &(end, after)) in response.iter().zip(response.iter().skip(1)) {
            let half_turn = TAU * frequency * (end - start) / 2.0;
            let rise = (after - before) * half_turn.sin() / half_turn;
            let (sine, cosine) = (TAU * frequency * (start + end) / 2.0).sin_cos();
            real += rise * cosine;
            imaginary -= rise * sine;
        }
        Self { magnitude: f64::hypot(real, imaginary), phase: f64::atan2(imaginary, real) }
    }
}
