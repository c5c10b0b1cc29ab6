//! Recognises a pool of calcium that a current fills and that decays to a resting concentration.

use super::algebra;
use super::density::{CALCIUM_INSIDE, CALCIUM_OUTSIDE};
use super::graph::{Graph, Node, Reads, Variable};
use super::samples::{self, Sample, tidy};
use crate::lems::site::{Painted, Parts, Site};
use crate::xml::{Element, quantity};

/// One mM/ms for each mA/cm² is this many mol/(m A s).
const RHO_SCALE: f64 = 100.0;

/// Writes a `fixedFactorConcentrationModel` and its species. It fails unless the pool is linear in its concentration
/// and in the current, which one that ignores outward currents is not.
pub fn parts(graph: &mut Graph, id: &str, site: &Site) -> Option<Parts> {
    let mechanism = graph.mechanism;
    let mut pooled = mechanism.ions.iter().filter(|ion| !ion.writes.is_empty());
    let ion = pooled.next().filter(|ion| ion.name == "ca" && ion.writes.len() == 1 && pooled.next().is_none())?;
    let Node::Variable(concentration @ Variable::State(index)) = graph.node(graph.named(ion.inside.as_ref()?)?) else {
        return None;
    };
    let state = mechanism.states.get(index)?;
    let (derivative, start) = (graph.formula(state.derivative.as_ref()?)?, graph.formula(&state.start)?);
    let change = algebra::linear(graph, derivative, &[concentration, Variable::CalciumCurrent])?;
    let [decay, gain] = change.slopes[..] else { return None };
    let here = site.ions.get("ca");
    let calcium = here.map_or(CALCIUM_INSIDE, |ion| ion.inner.first());
    let outside = here.map_or(CALCIUM_OUTSIDE, |ion| ion.outer.first());
    let first = samples::value(graph, start, Sample { calcium, ..Sample::USUAL });
    let is_sound = decay.is_normal() && decay < 0.0 && change.offset >= 0.0 && first.is_finite() && first >= 0.0;
    if !is_sound || !graph.reads(start).only(Reads::CALCIUM) {
        return None;
    }
    let mut model = Element::new("fixedFactorConcentrationModel")
        .with("id", id)
        .with("ion", "ca")
        .with("restingConc", quantity(tidy(change.offset / -decay), "mM"))
        .with("decayConstant", quantity(tidy(-1.0 / decay), "ms"))
        .with("rho", quantity(tidy(-gain * RHO_SCALE), "mol_per_m_per_A_per_s"));
    if here.is_none() {
        model.push(Element::notes(format!(
            "By default its species has an initialConcentration of {}.",
            quantity(first, " mM")
        )));
    }
    let species = Element::new("species")
        .with("id", &site.id)
        .with("ion", "ca")
        .with("concentrationModel", id)
        .with("initialConcentration", quantity(first, "mM"))
        .with("initialExtConcentration", quantity(outside, "mM"))
        .with("segmentGroup", &site.group);
    let painted = Painted { species: vec![species], ..Painted::default() };
    Some(Parts { components: vec![model], painted, ..Parts::default() })
}
