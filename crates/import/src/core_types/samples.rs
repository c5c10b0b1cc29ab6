//! The voltages, temperatures and concentrations at which a recognition is confirmed.

use std::ops::RangeInclusive;

use super::graph::{Graph, Id, Node, Reads, Variable};
use crate::formula::{Function, Operator};

/// Formulas are compared over these voltages, in mV.
const VOLTAGES: RangeInclusive<f64> = -200.0..=150.0;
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
    /// Returns ordinary surroundings with this voltage.
    pub fn at(voltage: f64) -> Self {
        Self { voltage, celsius: 29.3, calcium: 3.1e-4, calcium_outside: 2.0, state: 0.0, tolerance: ROUNDING }
    }

    pub fn value(&self, variable: Variable) -> f64 {
        match variable {
            Variable::Voltage => self.voltage,
            Variable::Celsius => self.celsius,
            Variable::Calcium => self.calcium,
            Variable::CalciumOutside => self.calcium_outside,
            Variable::State(_) => self.state,
            Variable::CalciumCurrent | Variable::Weight => f64::NAN,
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
    let mut samples: Vec<Sample> = (1..=COUNT)
        .map(|index| Sample {
            celsius: 45.0 * spread(index, 3.0),
            calcium: 10_f64.powf(-7.0 + 8.0 * spread(index, 7.0)),
            calcium_outside: 0.5 + 4.0 * spread(index, 11.0),
            ..Sample::at(VOLTAGES.start() + (VOLTAGES.end() - VOLTAGES.start()) * spread(index, 2.0))
        })
        .collect();
    let is_test = |id: &Id| {
        matches!(graph.node(*id), Node::Binary(operator, ..) if operator.is_condition())
            && graph.reads(*id).any(Reads::VOLTAGE)
    };
    let tests: Vec<Id> = graph.cone(roots).into_iter().filter(is_test).collect();
    for id in graph.cone(&tests) {
        let at = |id, voltage| value(graph, id, Sample::at(voltage));
        let line = match graph.node(id) {
            Node::Binary(operator, left, right) if operator.is_condition() => {
                Line::through(|v| at(left, v) - at(right, v))
            }
            // A guard tests whether the argument of one of these is near 0.
            Node::Call(Function::Abs | Function::Exp, argument) => Line::through(|v| at(argument, v)),
            _ => None,
        };
        let Some(edge) = line.map(|line| line.root).filter(|root| VOLTAGES.contains(root)) else { continue };
        // A test for one exact voltage may miss it by a rounding error, and then guards nothing.
        let is_missed = match graph.node(id) {
            Node::Binary(Operator::Equal | Operator::NotEqual, left, right) => at(left, edge) != at(right, edge),
            _ => false,
        };
        for voltage in [edge - 1e-3, edge + 1e-3].into_iter().chain((!is_missed).then_some(edge)) {
            if samples.iter().all(|sample| sample.voltage != voltage) {
                samples.push(Sample { tolerance: AT_GUARD, ..Sample::at(voltage) });
            }
        }
    }
    samples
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
