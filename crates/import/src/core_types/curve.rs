//! Finds the standard form of a rate or a steady state, however it is spelled.

use super::graph::{Graph, Id, Node, Reads};
use super::samples::{self, Line, Sample, tidy};
use crate::formula::Function;

/// A rate in 1/ms, or a steady state, that differs by less than this is the same.
const NEGLIGIBLE: f64 = 1e-14;
/// A formula with more exponentials than this is not compared with the standard forms.
const MOST_EXPONENTIALS: usize = 8;

/// The three shapes that Hodgkin and Huxley used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Exp,
    Sigmoid,
    ExpLinear,
}

/// A standard form. The midpoint and the scale are in mV.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Form {
    pub shape: Shape,
    pub rate: f64,
    pub midpoint: f64,
    pub scale: f64,
}

impl Form {
    /// Computes the form as NeuroML defines it.
    pub fn at(&self, voltage: f64) -> f64 {
        let x = (voltage - self.midpoint) / self.scale;
        match self.shape {
            Shape::Exp => self.rate * x.exp(),
            Shape::Sigmoid => self.rate / (1.0 + (-x).exp()),
            Shape::ExpLinear if x == 0.0 => self.rate,
            Shape::ExpLinear => self.rate * x / -(-x).exp_m1(),
        }
    }
}

/// A rate, a steady state or a time constant, with its standard form if it has one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curve {
    pub node: Id,
    pub form: Option<Form>,
}

impl Curve {
    pub fn new(graph: &Graph, node: Id) -> Self {
        Self { node, form: standard_form(graph, node) }
    }

    /// Computes what will be written.
    pub fn values(&self, graph: &Graph, samples: &[Sample]) -> Vec<f64> {
        match self.form {
            Some(form) => samples.iter().map(|sample| form.at(sample.voltage)).collect(),
            None => samples::values(graph, self.node, samples),
        }
    }
}

/// Tries the midpoint and the scale of each exponential in a node, and returns the first form that gives its values.
fn standard_form(graph: &Graph, node: Id) -> Option<Form> {
    if graph.reads(node) != Reads::VOLTAGE {
        return None;
    }
    let at = |id, voltage| samples::value(graph, id, Sample::at(voltage));
    let mut lines = Vec::new();
    for id in graph.cone(&[node]) {
        match graph.node(id) {
            Node::Call(Function::Exp, argument) => lines.extend(Line::through(|v| at(argument, v))),
            Node::Call(Function::Tanh, argument) => lines.extend(Line::through(|v| 2.0 * at(argument, v))),
            _ => {}
        }
        if lines.len() > MOST_EXPONENTIALS {
            return None;
        }
    }
    let mut guesses = Vec::new();
    for line in &lines {
        for scale in [tidy(1.0 / line.slope), tidy(-1.0 / line.slope)] {
            let shapes = [Shape::Exp, Shape::Sigmoid, Shape::ExpLinear];
            guesses.extend(shapes.map(|shape| Form { shape, rate: 1.0, midpoint: line.root, scale }));
        }
    }
    // A factor before the exponential moves the midpoint of a sigmoid. Its reciprocal is linear in the exponential.
    for line in &lines {
        for scale in [tidy(1.0 / line.slope), tidy(-1.0 / line.slope)] {
            let reciprocal = |x: f64| 1.0 / at(node, line.root + x * scale);
            let weight = (reciprocal(-1.1) - reciprocal(1.1)) / (1.1_f64.exp() - (-1.1_f64).exp());
            let level = reciprocal(1.1) - weight * (-1.1_f64).exp();
            let midpoint = tidy(line.root + scale * (weight / level).ln());
            guesses.push(Form { shape: Shape::Sigmoid, rate: 1.0, midpoint, scale });
        }
    }
    // A product of exponentials, or a power of a number, has a scale that no exponential shows.
    if let Some(line) = Line::through(|v| at(node, v).abs().ln()) {
        let midpoint = lines.first().map_or(0.0, |first| first.root);
        guesses.push(Form { shape: Shape::Exp, rate: 1.0, midpoint, scale: tidy(1.0 / line.slope) });
    }
    let samples = samples::covering(graph, &[node]);
    let file = samples::values(graph, node, &samples);
    guesses.into_iter().find_map(|guess| {
        let voltage = guess.midpoint + 0.731 * guess.scale.clamp(-20.0, 20.0);
        let form = Form { rate: tidy(at(node, voltage) / guess.at(voltage)), ..guess };
        let written = samples.iter().map(|sample| form.at(sample.voltage));
        let is_sound = form.rate.is_normal() && form.midpoint.is_finite() && form.scale.is_normal();
        (is_sound && samples::agree(&samples, &file, written, NEGLIGIBLE * form.rate.abs().min(1.0))).then_some(form)
    })
}
