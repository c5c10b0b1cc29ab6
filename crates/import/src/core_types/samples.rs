//! The voltages, temperatures and concentrations at which a recognition is confirmed.

use std::ops::RangeInclusive;

use super::graph::{Graph, Id, Node, Reads, Variable};
use crate::formula::{Function, Operator};

/// Formulas are compared over these voltages, in mV.
const VOLTAGES: RangeInclusive<f64> = -200.0..=150.0;
/// They are compared over these temperatures, in °C.
const TEMPERATURES: RangeInclusive<f64> = 0.0..=45.0;
/// They are compared over these concentrations of calcium, in mM. Some models count calcium in units of their own.
const CONCENTRATIONS: RangeInclusive<f64> = 1e-7..=1e3;
const COUNT: u32 = 96;
/// Two spellings of one formula differ by less than this share.
const ROUNDING: f64 = 1e-8;
/// A guard gives the limit at a singularity only nearly, as by moving the voltage aside.
const AT_GUARD: f64 = 1e-4;

/// One set of values for the variables.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub voltage: f64,
    pub celsius: f64,
    pub calcium: f64,
    pub calcium_outside: f64,
    /// The value of every state.
    pub state: f64,
    /// The share by which two values may differ here.
    pub tolerance: f64,
}

impl Sample {
    /// Ordinary surroundings, with no round number at which a formula could be singular.
    pub const USUAL: Self =
        Self { voltage: -31.7, celsius: 29.3, calcium: 3.1e-4, calcium_outside: 2.0, state: 0.0, tolerance: ROUNDING };

    /// Returns ordinary surroundings with this voltage.
    pub fn at(voltage: f64) -> Self {
        Self { voltage, ..Self::USUAL }
    }

    /// Returns ordinary surroundings, with this value of the voltage, the temperature or the calcium inside.
    fn with(variable: Variable, value: f64) -> Self {
        match variable {
            Variable::Celsius => Self { celsius: value, ..Self::USUAL },
            Variable::Calcium => Self { calcium: value, ..Self::USUAL },
            _ => Self::at(value),
        }
    }

    pub fn value(&self, variable: Variable) -> f64 {
        match variable {
            Variable::Voltage => self.voltage,
            Variable::Celsius => self.celsius,
            Variable::Calcium => self.calcium,
            Variable::CalciumOutside => self.calcium_outside,
            Variable::State(_) => self.state,
            Variable::CalciumCurrent | Variable::Weight | Variable::Time => f64::NAN,
        }
    }
}

/// Computes a node at each sample.
pub fn values(graph: &Graph, id: Id, samples: &[Sample]) -> Vec<f64> {
    graph.evaluate(id, samples.iter().map(|sample| |variable| sample.value(variable)))
}

/// Computes a node at one sample.
pub fn value(graph: &Graph, id: Id, sample: Sample) -> f64 {
    values(graph, id, &[sample]).pop().unwrap_or(f64::NAN)
}

/// Returns samples that are spread evenly, and those at which a condition in the roots changes.
pub fn covering(graph: &Graph, roots: &[Id]) -> Vec<Sample> {
    // Multiples of irrational numbers fill each range evenly, and miss the round numbers where formulas are singular.
    let spread = |index: u32, prime: f64| (f64::from(index) * prime.sqrt()).fract();
    let within = |range: RangeInclusive<f64>, share: f64| range.start() + (range.end() - range.start()) * share;
    let decades = CONCENTRATIONS.start().log10()..=CONCENTRATIONS.end().log10();
    let mut samples: Vec<Sample> = (1..=COUNT)
        .map(|index| Sample {
            celsius: within(TEMPERATURES, spread(index, 3.0)),
            calcium: 10_f64.powf(within(decades.clone(), spread(index, 7.0))),
            calcium_outside: within(0.5..=4.5, spread(index, 11.0)),
            ..Sample::at(within(VOLTAGES, spread(index, 2.0)))
        })
        .collect();
    let is_test = |id: &Id| matches!(graph.node(*id), Node::Binary(operator, ..) if operator.is_condition());
    let tests: Vec<Id> = graph.cone(roots).into_iter().filter(is_test).collect();
    let in_tests = graph.cone(&tests);
    for (variable, kind, range) in [
        (Variable::Voltage, Reads::VOLTAGE, VOLTAGES),
        (Variable::Celsius, Reads::CELSIUS, TEMPERATURES),
        (Variable::Calcium, Reads::CALCIUM, CONCENTRATIONS),
    ] {
        let reading = in_tests.iter().filter(|id| graph.reads(**id).any(kind));
        let mut places: Vec<f64> = reading.flat_map(|id| around_edge(graph, *id, variable)).collect();
        places.retain(|place| range.contains(place));
        places.sort_by(f64::total_cmp);
        places.dedup();
        samples.extend(places.into_iter().map(|place| Sample { tolerance: AT_GUARD, ..Sample::with(variable, place) }));
    }
    samples
}

/// Returns the value of a variable at which a part of a condition turns, and one value on each side of that.
fn around_edge(graph: &Graph, id: Id, variable: Variable) -> Vec<f64> {
    let at = |id, place| value(graph, id, Sample::with(variable, place));
    let line = match graph.node(id) {
        Node::Binary(operator, left, right) if operator.is_condition() => Line::through(|x| at(left, x) - at(right, x)),
        // A guard tests whether the argument of one of these is near 0.
        Node::Call(Function::Abs | Function::Exp, argument) => Line::through(|x| at(argument, x)),
        _ => None,
    };
    let Some(Line { root: edge, .. }) = line else { return Vec::new() };
    let aside = if variable == Variable::Calcium { 1e-3 * edge } else { 1e-3 };
    match graph.node(id) {
        // A test for one exact value may miss it by a rounding error, and then guards nothing.
        Node::Binary(Operator::Equal | Operator::NotEqual, left, right) if at(left, edge) != at(right, edge) => {
            vec![edge - aside, edge + aside]
        }
        _ => vec![edge - aside, edge, edge + aside],
    }
}

/// Returns whether what we would write gives the file's values. It is free where the file gives no finite number, which
/// may be at a few samples only. Differences below `floor` do not count.
pub fn agree(samples: &[Sample], file: &[f64], written: impl IntoIterator<Item = f64>, floor: f64) -> bool {
    let is_close = |((sample, file), written): ((&Sample, &f64), f64)| {
        !file.is_finite() || (file - written).abs() <= sample.tolerance * file.abs() + floor
    };
    let finite = file.iter().filter(|value| value.is_finite()).count();
    4 * finite >= 3 * file.len() && samples.iter().zip(file).zip(written).all(is_close)
}

/// The function `slope * (x - root)`.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub slope: f64,
    pub root: f64,
}

impl Line {
    /// Returns the line through two points of a function, unless it is level.
    pub fn through(function: impl Fn(f64) -> f64) -> Option<Self> {
        let (low, high) = (-61.37, 38.63);
        let start = function(low);
        let slope = (function(high) - start) / (high - low);
        let root = tidy(((low - start / slope) * 1e10).round() / 1e10) + 0.0;
        (slope.is_normal() && root.is_finite()).then_some(Self { slope, root })
    }
}

/// Rounds to 12 digits, which gives back the number that the author wrote from one that was computed.
pub fn tidy(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}
