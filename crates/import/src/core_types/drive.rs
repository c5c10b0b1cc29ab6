//! Finds what drives a current: the distance from a reversal potential, or the equation of Goldman, Hodgkin and Katz.

use super::algebra::{self, Counts};
use super::graph::{Graph, Id, Node, Reads, Variable};
use super::samples::{self, Sample};
use crate::formula::{Function, Operator};

/// The gas constant and Faraday's constant, as NeuroML's core types have them.
const GAS: f64 = 8.314_462_1;
const FARADAY: f64 = 96_485.3;
const FREEZING: f64 = 273.15;
/// Files give the physical constants to different numbers of digits, so formulas with them may differ by this share.
const CONSTANTS_DIFFER: f64 = 5e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    /// Ohm's law, with a reversal potential that is a constant node.
    Fixed(Id),
    /// Ohm's law, with the reversal potential of the ion at this index in the mechanism.
    Ion(usize),
    /// Ohm's law, with Nernst's potential of calcium.
    Nernst,
    /// That of a `channelDensityGHK`, which scales a permeability.
    Ghk,
    /// That of a `channelDensityGHK2`, which scales a conductance.
    Ghk2,
}

impl Drive {
    /// Rounds a density to the digits that mean something. That of GHK holds the ratio of the file's physical constants
    /// to NeuroML's, so a round number nearby is what the author wrote.
    pub fn rounded(self, density: f64) -> f64 {
        let round = format!("{density:.2e}").parse().unwrap_or(density);
        let is_blurred =
            matches!(self, Self::Ghk | Self::Ghk2) && (round / density - 1.0).abs() < CONSTANTS_DIFFER / 5.0;
        if is_blurred { round } else { samples::tidy(density) }
    }
}

/// Returns Nernst's potential of calcium, in mV.
fn nernst(sample: &Sample) -> f64 {
    1e3 * GAS * (sample.celsius + FREEZING) / (2.0 * FARADAY) * (sample.calcium_outside / sample.calcium).ln()
}

/// Returns the outward current of a `channelDensityGHK` in mA/cm², for 1 cm/s.
fn ghk(sample: &Sample) -> f64 {
    let z = 2e-3 * FARADAY * sample.voltage / (GAS * (sample.celsius + FREEZING));
    2e-3 * FARADAY * (sample.calcium * bernoulli(-z) - sample.calcium_outside * bernoulli(z))
}

/// Returns the outward current of a `channelDensityGHK2` in mA/cm², for 1 S/cm².
fn ghk2(sample: &Sample) -> f64 {
    let thermal = 25.0 * (sample.celsius + FREEZING) / (293.15 * 2.0);
    let z = sample.voltage / thermal;
    thermal * (sample.calcium / sample.calcium_outside * bernoulli(-z) - bernoulli(z))
}

fn bernoulli(z: f64) -> f64 {
    if z == 0.0 { 1.0 } else { z / z.exp_m1() }
}

/// Takes the drive out of the factors of a current, and leaves a number in its place.
pub fn extract(graph: &mut Graph, factors: &mut Counts) -> Option<Drive> {
    let (drive, scale) = ohmic(graph, factors).or_else(|| goldman(graph, factors))?;
    *factors.entry(graph.number(scale)).or_default() += 1;
    Some(drive)
}

fn ohmic(graph: &mut Graph, factors: &mut Counts) -> Option<(Drive, f64)> {
    let mut found = Vec::new();
    for (factor, exponent) in factors.iter() {
        let Some(difference) = algebra::difference(graph, *factor, Variable::Voltage).filter(|_| *exponent == 1) else {
            continue;
        };
        let drive = match graph.node(difference.origin) {
            Node::Reversal(ion) => Drive::Ion(ion),
            _ if graph.is_constant(difference.origin) => Drive::Fixed(difference.origin),
            _ if is_nernst(graph, difference.origin) => Drive::Nernst,
            _ => continue,
        };
        found.push((*factor, drive, difference.sign));
    }
    // A steady state may be linear in the voltage too, but reads no ion.
    let (factor, drive, sign) = found.into_iter().max_by_key(|(_, drive, _)| !matches!(drive, Drive::Fixed(_)))?;
    if matches!(drive, Drive::Fixed(_)) && factors.keys().any(|other| graph.reads(*other).any(Reads::CALCIUM_OUTSIDE)) {
        return None;
    }
    factors.shift_remove(&factor);
    Some((drive, f64::from(sign)))
}

fn is_nernst(graph: &mut Graph, potential: Id) -> bool {
    if graph.reads(potential) != Reads::CELSIUS | Reads::CALCIUM | Reads::CALCIUM_OUTSIDE {
        return false;
    }
    graph.rely_on(potential);
    let samples = samples::covering(graph, &[potential]);
    let mut pairs = samples::values(graph, potential, &samples).into_iter().zip(samples.iter().map(nernst));
    pairs.all(|(file, written)| (file - written).abs() <= CONSTANTS_DIFFER * written.abs())
}

/// Returns whether a factor of a current may be a part of GHK's formula, and is no gate and no Q10.
fn may_be_of_goldman(graph: &Graph, factor: Id) -> bool {
    let reads = graph.reads(factor);
    match graph.node(factor) {
        Node::Variable(Variable::Voltage) => true,
        Node::Binary(Operator::Power, ..) | Node::Call(Function::Exp, _) if reads == Reads::CELSIUS => false,
        _ => reads.any(Reads::CELSIUS | Reads::CALCIUM_OUTSIDE) && !reads.any(Reads::STATE),
    }
}

/// Compares the factors that may be of GHK's formula with both of its forms.
fn goldman(graph: &mut Graph, factors: &mut Counts) -> Option<(Drive, f64)> {
    let mut taken = factors.clone();
    taken.retain(|factor, _| may_be_of_goldman(graph, *factor));
    let flux = algebra::product(graph, &taken);
    if graph.reads(flux) != Reads::SURROUNDINGS | Reads::CALCIUM_OUTSIDE {
        return None;
    }
    graph.rely_on(flux);
    let samples = samples::covering(graph, &[flux]);
    let file = samples::values(graph, flux, &samples);
    for (drive, formula) in [(Drive::Ghk, ghk as fn(&Sample) -> f64), (Drive::Ghk2, ghk2)] {
        let scale = samples::value(graph, flux, Sample::USUAL) / formula(&Sample::USUAL);
        // The current passes through 0, so an error counts against the flow in both directions.
        let is_close = |(sample, file): (&Sample, &f64)| {
            let inward = formula(&Sample { calcium: 0.0, voltage: sample.voltage.min(0.0), ..*sample });
            let size = formula(sample).abs() + inward.abs();
            (file / scale - formula(sample)).abs() <= CONSTANTS_DIFFER.max(sample.tolerance) * size
        };
        if scale.is_normal() && samples.iter().zip(&file).all(is_close) {
            factors.retain(|factor, _| !taken.contains_key(factor));
            return Some((drive, scale));
        }
    }
    None
}
