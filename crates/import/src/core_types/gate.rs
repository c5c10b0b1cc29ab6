//! Recognises the equation of one state as that of a gate of Hodgkin and Huxley.

use super::algebra::{self, Counts};
use super::curve::Curve;
use super::graph::{Graph, Id, Node, Reads, Variable};
use super::q10::{self, Q10};
use super::samples::{self, Sample, tidy};
use crate::formula::Operator;

/// At most this many sums of a gate are tried as the sum of its two rates.
const MOST_SUMS: usize = 32;
/// A gate that starts this near to its steady state starts there.
const NEGLIGIBLE_START: f64 = 1e-10;

/// How a gate moves. What it has decides on its core type, and its rates give what it lacks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Kinetics {
    pub q10: Option<Q10>,
    pub rates: Option<Rates>,
    /// The time constant, in ms, before the Q10 divides it.
    pub time: Option<Id>,
    pub steady: Option<Curve>,
    /// Whether the gate starts away from its steady state. No core gate does, so `steady` then gives the start at time 0.
    pub is_displaced: bool,
}

/// The rates at which a gate opens and closes, in 1/ms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rates {
    pub forward: Curve,
    pub reverse: Curve,
}

impl Rates {
    pub fn new(graph: &Graph, forward: Id, reverse: Id) -> Self {
        Self { forward: Curve::new(graph, forward), reverse: Curve::new(graph, reverse) }
    }
}

impl Kinetics {
    /// Combines the values of the two rates at each sample. With no rates, the list is empty.
    fn of_rates(&self, graph: &Graph, samples: &[Sample], combine: fn(f64, f64) -> f64) -> Vec<f64> {
        let Some(Rates { forward, reverse }) = self.rates else { return Vec::new() };
        let pairs = forward.values(graph, samples).into_iter().zip(reverse.values(graph, samples));
        pairs.map(|(alpha, beta)| combine(alpha, beta)).collect()
    }

    fn steady_states(&self, graph: &Graph, samples: &[Sample]) -> Vec<f64> {
        match self.steady {
            Some(steady) => steady.values(graph, samples),
            None => self.of_rates(graph, samples, |alpha, beta| alpha / (alpha + beta)),
        }
    }

    /// Returns whether the core type, as NeuroML defines it, has the file's derivative at all samples.
    fn gives_derivative(&self, graph: &Graph, derivative: Id, samples: &[Sample]) -> bool {
        let steadies = self.steady_states(graph, samples);
        let times = match self.time {
            Some(time) => samples::values(graph, time, samples),
            None => self.of_rates(graph, samples, |alpha, beta| 1.0 / (alpha + beta)),
        };
        // Far from the steady state, the derivative is no small difference of large numbers.
        [-1.0, 2.0].into_iter().all(|state| {
            let samples: Vec<Sample> = samples.iter().map(|sample| Sample { state, ..*sample }).collect();
            let written = samples.iter().zip(steadies.iter().zip(&times)).map(|(sample, (steady, time))| {
                (steady - state) / time * self.q10.map_or(1.0, |q10| q10.at(sample.celsius))
            });
            samples::agree(&samples, &samples::values(graph, derivative, &samples), written, 0.0)
        })
    }
}

/// Whether a gate may be written with rates. A part of a fractional gate may not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Any,
    TimeAndSteadyState,
}

/// Recognises the state at an index. It fails unless the state relaxes to a steady state.
pub fn recognise(graph: &mut Graph, index: usize, style: Style) -> Option<Kinetics> {
    let state = graph.mechanism.states.get(index)?;
    let derivative = graph.formula(state.derivative.as_ref()?)?;
    let start = graph.formula(&state.start)?;
    graph.rely_on(derivative);
    graph.rely_on(start);
    let is_gate = graph.is_small(derivative)
        && graph.is_small(start)
        && graph.reads(derivative).only(Reads::SURROUNDINGS | Reads::STATE)
        && graph.reads(start).only(Reads::SURROUNDINGS)
        && graph.states(derivative) == [index]
        && algebra::is_affine(graph, derivative, &[Variable::State(index)]);
    if !is_gate {
        return None;
    }
    let (q10, unscaled) = q10::extract(graph, derivative).map_or((None, derivative), |(q10, rest)| (Some(q10), rest));
    let samples = samples::covering(graph, &[derivative, start]);
    let (with_rates, relaxation) = if let Some(relaxation) = relaxation(graph, unscaled, index) {
        (with_rates(graph, q10, relaxation, &samples), relaxation)
    } else {
        let (forward, reverse) = (flux(graph, unscaled, index, 0.0, 1)?, flux(graph, unscaled, index, 1.0, -1)?);
        let kinetics = Kinetics { q10, rates: Some(Rates::new(graph, forward, reverse)), ..Kinetics::default() };
        let (one, total) = (graph.number(1.0), graph.binary(Operator::Add, forward, reverse));
        let [steady, time] = [forward, one].map(|above| graph.binary(Operator::Divide, above, total));
        (Some(kinetics), Relaxation { steady, time })
    };
    let Relaxation { steady, time } = relaxation;
    let plain = Kinetics { q10, time: Some(time), steady: Some(Curve::new(graph, steady)), ..Kinetics::default() };
    let mut candidates = with_rates.filter(|_| style == Style::Any).into_iter().chain([plain]);
    let kinetics = candidates.find(|kinetics| kinetics.gives_derivative(graph, derivative, &samples))?;
    let starts = samples::values(graph, start, &samples);
    if samples::agree(&samples, &starts, kinetics.steady_states(graph, &samples), NEGLIGIBLE_START) {
        return Some(kinetics);
    }
    let (now, zero) = (graph.variable(Variable::Time), graph.number(0.0));
    let has_started = graph.binary(Operator::Greater, now, zero);
    let steady = Curve { node: graph.add(Node::If(has_started, steady, start)), form: None };
    Some(Kinetics { steady: Some(steady), is_displaced: true, ..kinetics })
}

/// The two parts of a derivative `(steady - x)/time`.
#[derive(Clone, Copy)]
struct Relaxation {
    steady: Id,
    time: Id,
}

/// Takes a derivative apart, if it is spelled as a product with the factor `steady - x`.
fn relaxation(graph: &mut Graph, derivative: Id, index: usize) -> Option<Relaxation> {
    let mut factors = algebra::factors(graph, derivative, Reads::STATE)?;
    let moving = *factors.keys().find(|factor| graph.reads(**factor).any(Reads::STATE))?;
    factors.shift_remove(&moving).filter(|exponent| *exponent == 1)?;
    let difference = algebra::difference(graph, moving, Variable::State(index))?;
    let mut inverse: Counts = factors.into_iter().map(|(factor, exponent)| (factor, -exponent)).collect();
    let minus = graph.number(-1.0);
    if (inverse.shift_remove(&minus).unwrap_or(0) % 2 == 0) == (difference.sign > 0) {
        inverse.insert(minus, 1);
    }
    let time = algebra::product(graph, &inverse);
    (!graph.reads(time).any(Reads::STATE)).then_some(Relaxation { steady: difference.origin, time })
}

/// Returns the derivative at one value of the state, times a sign, without the terms that cancel.
fn flux(graph: &mut Graph, derivative: Id, index: usize, value: f64, sign: i32) -> Option<Id> {
    let state = graph.variable(Variable::State(index));
    let flux = graph.substitute(derivative, &[state], value);
    let terms = algebra::terms(graph, flux, Reads::SURROUNDINGS)?;
    Some(algebra::sum(graph, &terms, sign))
}

/// Looks for the sum of two rates from which a file computes the steady state, the time constant or both.
fn with_rates(graph: &mut Graph, q10: Option<Q10>, relaxation: Relaxation, samples: &[Sample]) -> Option<Kinetics> {
    let Relaxation { steady, time } = relaxation;
    let (steadies, times) = (samples::values(graph, steady, samples), samples::values(graph, time, samples));
    let in_time = graph.cone(&[time]);
    let mut partial = None;
    let sums = graph.cone(&[steady, time]).into_iter().rev().filter_map(|id| match graph.node(id) {
        Node::Binary(Operator::Add, left, right) if !graph.is_constant(id) => Some((id, left, right)),
        _ => None,
    });
    for (total, left, right) in sums.take(MOST_SUMS).collect::<Vec<_>>() {
        let totals = samples::values(graph, total, samples);
        let gives_steady = |rate| {
            let shares = samples::values(graph, rate, samples).into_iter().zip(&totals).map(|(rate, sum)| rate / sum);
            samples::agree(samples, &steadies, shares, 1e-14)
        };
        let opening = [(left, right), (right, left)].into_iter().find(|(forward, _)| gives_steady(*forward));
        let usual = |id| samples::value(graph, id, Sample::USUAL);
        let speed = tidy(1.0 / (usual(time) * usual(total)));
        let gives_time =
            speed > 0.0 && samples::agree(samples, &times, totals.iter().map(|sum| 1.0 / (speed * sum)), 0.0);
        let are_named = graph.name(left).is_some() && graph.name(right).is_some();
        if opening.is_none() && !gives_time && !(are_named && in_time.contains(&total)) {
            continue;
        }
        let (mut forward, mut reverse) = opening.unwrap_or((left, right));
        let mut q10 = q10;
        if gives_time && speed != 1.0 {
            // A gate has only one Q10.
            if q10.is_some() {
                let speed = graph.number(speed);
                [forward, reverse] = [forward, reverse].map(|rate| graph.binary(Operator::Multiply, speed, rate));
            }
            q10 = q10.or(Some(Q10::Fixed(speed)));
        }
        let rates = Rates::new(graph, forward, reverse);
        if opening.is_some() && gives_time {
            return Some(Kinetics { q10, rates: Some(rates), ..Kinetics::default() });
        }
        if partial.is_none() && rates.forward.form.is_some() && rates.reverse.form.is_some() {
            let steady = opening.is_none().then(|| Curve::new(graph, steady));
            let time = (!gives_time).then_some(time);
            partial = Some(Kinetics { q10, rates: Some(rates), time, steady, is_displaced: false });
        }
    }
    partial
}
