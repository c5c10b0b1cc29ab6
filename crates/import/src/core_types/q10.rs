//! Takes a factor that grows exponentially with the temperature out of a formula.

use super::graph::{Graph, Id, Node, Reads};
use super::samples::{self, Line, Sample, tidy};
use crate::formula::{Function, Operator};

/// A factor by which a gate is faster, or a conductance larger.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Q10 {
    Fixed(f64),
    /// It is 1 at the `reference` in °C, and grows by `factor` with each 10 °C.
    Exponential {
        factor: f64,
        reference: f64,
    },
}

impl Q10 {
    pub fn at(self, celsius: f64) -> f64 {
        match self {
            Self::Fixed(factor) => factor,
            Self::Exponential { factor, reference } => factor.powf((celsius - reference) / 10.0),
        }
    }
}

/// Writes a node as a Q10 times another node, which it returns too. It fails if no Q10 scales the whole.
pub fn extract(graph: &mut Graph, root: Id) -> Option<(Q10, Id)> {
    let mut powers = Vec::new();
    let mut reference = None;
    for id in graph.cone(&[root]) {
        let (Node::Binary(Operator::Power, _, exponent) | Node::Call(Function::Exp, exponent)) = graph.node(id) else {
            continue;
        };
        if graph.reads(id) == Reads::CELSIUS {
            let line = Line::through(|celsius| samples::value(graph, exponent, Sample { celsius, ..Sample::USUAL }));
            reference = reference.or(line.map(|line| line.root));
            powers.push(id);
        }
    }
    let reference = reference?;
    let rest = graph.substitute(root, &powers, 1.0);
    let warmer = Sample { celsius: reference + 10.0, state: -1.0, ..Sample::USUAL };
    let factor = tidy(samples::value(graph, root, warmer) / samples::value(graph, rest, warmer));
    let q10 = Q10::Exponential { factor, reference };
    let samples: Vec<Sample> =
        samples::covering(graph, &[root]).into_iter().map(|sample| Sample { state: -1.0, ..sample }).collect();
    let scaled = samples::values(graph, rest, &samples).into_iter().zip(&samples);
    let written = scaled.map(|(value, sample)| value * q10.at(sample.celsius));
    let is_same = samples::agree(&samples, &samples::values(graph, root, &samples), written, 0.0);
    (is_same && factor.is_normal() && factor > 0.0).then_some((q10, rest))
}
