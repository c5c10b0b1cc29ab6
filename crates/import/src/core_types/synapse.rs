//! Recognises a synapse whose conductance is one exponential, the difference of two, or an alpha function.
//!
//! Such a synapse is a linear system, so its response to one event decides on its type, whatever its states mean.

use std::f64::consts::E;

use super::algebra::{self, Counts};
use super::curve::{Curve, Shape};
use super::drive::{self, Drive};
use super::graph::{Graph, Id, Node, Reads, Variable};
use super::samples::tidy;
use crate::mechanism::Carrier;
use crate::xml::{Element, quantity};

/// How one state of a linear synapse behaves.
struct Mode {
    /// What each state adds to its derivative.
    change: Vec<f64>,
    /// What an event of weight 1 adds to it.
    jump: f64,
    /// What it adds to the conductance, in µS.
    output: f64,
}

/// Writes the synapse under an id. It fails if no core synapse has its current.
pub fn element(graph: &mut Graph, id: &str) -> Option<Element> {
    let mechanism = graph.mechanism;
    let [current] = &mechanism.currents[..] else { return None };
    let root =
        graph.named(&current.name).filter(|root| graph.is_small(*root) && current.carrier == Carrier::Nonspecific)?;
    let mut factors = algebra::factors(graph, root, Reads::VOLTAGE)?;
    let Drive::Fixed(reversal) = drive::extract(graph, &mut factors)? else { return None };
    let reversal = graph.decide(reversal).filter(|value| value.is_finite())?;
    let (blocking, conducting): (Counts, Counts) =
        factors.into_iter().partition(|(factor, _)| graph.reads(*factor).any(Reads::VOLTAGE));
    let (block, scale) = if blocking.is_empty() {
        (None, 1.0)
    } else {
        let factor = algebra::product(graph, &blocking);
        block(graph, factor).map(|(element, scale)| (Some(element), scale))?
    };
    let conductance = algebra::product(graph, &conducting);
    let modes = modes(graph, conductance)?;
    let synapse = |tag, peak: f64, times: &[(&str, f64)]| {
        let element = Element::new(tag).with("id", id).with("gbase", quantity(tidy(scale * peak), "uS"));
        let mut element = element.with("erev", quantity(reversal, "mV"));
        for (name, time) in times {
            element.set(*name, quantity(tidy(*time), "ms"));
        }
        let are_times = times.iter().all(|(_, time)| time.is_normal() && *time > 0.0);
        (are_times && (scale * peak).is_finite()).then_some(element)
    };
    match &modes[..] {
        [only] if block.is_none() => {
            synapse("expOneSynapse", only.output * only.jump, &[("tauDecay", -1.0 / only.change.first()?)])
        }
        [first, second] => {
            let (&[a, b], &[c, d]) = (&first.change[..], &second.change[..]) else { return None };
            let step = first.output * first.jump + second.output * second.jump;
            if b * c != 0.0 || step.abs() > 1e-12 * (first.output * first.jump).abs() {
                return None;
            }
            let slope =
                first.output * (a * first.jump + b * second.jump) + second.output * (c * first.jump + d * second.jump);
            let (rise, decay) = (-1.0 / a.min(d), -1.0 / a.max(d));
            if tidy(rise) == tidy(decay) {
                return synapse("alphaSynapse", slope * decay / E, &[("tau", decay)]).filter(|_| block.is_none());
            }
            let span = rise * decay / (decay - rise);
            let peak_time = span * (decay / rise).ln();
            let peak = slope * span * ((-peak_time / decay).exp() - (-peak_time / rise).exp());
            let tag = if block.is_some() { "blockingPlasticSynapse" } else { "expTwoSynapse" };
            Some(synapse(tag, peak, &[("tauRise", rise), ("tauDecay", decay)])?.children(block))
        }
        _ => None,
    }
}

/// Describes the states on which a conductance depends. It fails unless all start at 0 and are linear.
fn modes(graph: &mut Graph, conductance: Id) -> Option<Vec<Mode>> {
    let mechanism = graph.mechanism;
    let event = mechanism.on_event.as_ref()?;
    graph.define(&event.locals)?;
    let mut indices = graph.states(conductance);
    if let [index] = indices[..] {
        let derivative = graph.formula(mechanism.states.get(index)?.derivative.as_ref()?)?;
        indices.extend(graph.states(derivative).into_iter().filter(|other| *other != index));
    }
    if indices.len() > 2 {
        return None;
    }
    let states: Vec<Variable> = indices.iter().copied().map(Variable::State).collect();
    let with_weight = [&states[..], &[Variable::Weight]].concat();
    let slopes = |graph: &Graph, id, variables: &[Variable]| {
        algebra::linear(graph, id, variables).filter(|sum| sum.offset == 0.0).map(|sum| sum.slopes)
    };
    let mut modes = Vec::new();
    for (position, (index, output)) in indices.iter().zip(slopes(graph, conductance, &states)?).enumerate() {
        let state = mechanism.states.get(*index)?;
        let (start, derivative) = (graph.formula(&state.start)?, graph.formula(state.derivative.as_ref()?)?);
        let mut jump = 0.0;
        if let Some(assignment) = event.assignments.iter().find(|assignment| assignment.state == state.name) {
            let value = graph.formula(&assignment.value)?;
            let mut kept = slopes(graph, value, &with_weight)?;
            jump = kept.pop()?;
            if kept.iter().enumerate().any(|(other, share)| *share != f64::from(other == position)) {
                return None;
            }
        }
        if graph.decide(start)? != 0.0 {
            return None;
        }
        modes.push(Mode { change: slopes(graph, derivative, &states)?, jump, output });
    }
    Some(modes)
}

/// Writes a sigmoid factor as a block by magnesium, and returns with it the factor's value where nothing is blocked.
fn block(graph: &Graph, factor: Id) -> Option<(Element, f64)> {
    let form = Curve::new(graph, factor).form.filter(|form| form.shape == Shape::Sigmoid)?;
    // Only the ratio of the two concentrations counts. The first is the file's, if it has one in mM.
    let concentration = graph.cone(&[factor]).into_iter().find_map(|id| {
        let Node::Setting(index) = graph.node(id) else { return None };
        let is_molar = graph.mechanism.parameters.get(index)?.unit.as_deref() == Some("mM");
        Some(graph.setting(index)).filter(|value| is_molar && *value > 0.0)
    });
    let concentration = concentration.unwrap_or(1.0);
    let half = format!("{:.9e}", concentration * (-form.midpoint / form.scale).exp()).parse::<f64>().ok()?;
    let element = Element::new("blockMechanism")
        .with("type", "voltageConcDepBlockMechanism")
        .with("species", "mg")
        .with("blockConcentration", quantity(concentration, "mM"))
        .with("scalingConc", quantity(half, "mM"))
        .with("scalingVolt", quantity(form.scale, "mV"));
    half.is_normal().then_some((element, form.rate))
}
