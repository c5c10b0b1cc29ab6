//! Recognises each current of a mechanism as a conductance, times gates, times a drive.

use super::algebra::{self, Counts};
use super::curve::Curve;
use super::drive::{self, Drive};
use super::gate::{self, Kinetics, Style};
use super::graph::{Graph, Id, Node, Reads, Variable};
use super::q10::{self, Q10};
use super::samples::tidy;
use super::scheme::{self, Markov};
use crate::formula::Operator;
use crate::mechanism::{Carrier, Current, Scheme};

/// One current of a mechanism.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel<'m> {
    pub current: &'m Current,
    /// A constant node, in S/cm², or in cm/s if the drive takes a permeability.
    pub density: Id,
    pub drive: Drive,
    pub scaling: Option<Q10>,
    pub gates: Vec<Gate<'m>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Gate<'m> {
    pub name: &'m str,
    pub instances: i32,
    pub kind: GateKind<'m>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum GateKind<'m> {
    Relaxing(Kinetics),
    Instantaneous(Curve),
    /// A weighted sum of gates that share their Q10.
    Fractional(Vec<Fraction<'m>>),
    Markov(Markov),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fraction<'m> {
    pub name: &'m str,
    pub share: f64,
    pub kinetics: Kinetics,
}

impl Channel<'_> {
    /// Returns the ion that carries the current.
    pub fn ion(&self) -> Option<&str> {
        if let Carrier::Ion(ion) = &self.current.carrier { Some(ion) } else { None }
    }

    pub fn is_markov(&self) -> bool {
        self.gates.iter().any(|gate| matches!(gate.kind, GateKind::Markov(_)))
    }
}

/// Recognises one current. It fails if any factor of it fits no core type.
pub fn recognise<'m>(graph: &mut Graph<'m>, current: &'m Current) -> Option<Channel<'m>> {
    let root =
        graph.named(&current.name).filter(|root| graph.is_small(*root) && current.carrier != Carrier::Electrode)?;
    // A species is read in lower case, so `Ca` would become the ion `ca`.
    if matches!(&current.carrier, Carrier::Ion(ion) if ion.contains(char::is_uppercase)) {
        return None;
    }
    let varying = Reads::SURROUNDINGS | Reads::CALCIUM_OUTSIDE | Reads::STATE | Reads::OTHER;
    let mut factors = algebra::factors(graph, root, varying)?;
    let drive = drive::extract(graph, &mut factors)?;
    let (mut constant, mut thermal, mut instant) = (Counts::new(), Counts::new(), Counts::new());
    let mut gates = Vec::new();
    for (factor, exponent) in factors {
        let reads = graph.reads(factor);
        if reads == Reads::NOTHING {
            constant.insert(factor, exponent);
            continue;
        }
        graph.rely_on(factor);
        if reads == Reads::CELSIUS {
            thermal.insert(factor, exponent);
        } else if reads.only(Reads::SURROUNDINGS) {
            instant.insert(factor, exponent);
        } else if reads == Reads::STATE && exponent > 0 {
            gates.push(stateful(graph, factor, exponent)?);
        } else {
            return None;
        }
    }
    let mut density = algebra::product(graph, &constant);
    let warmth = algebra::product(graph, &thermal);
    let scaling = q10::extract(graph, warmth).filter(|(_, rest)| graph.is_constant(*rest));
    match scaling {
        Some((_, rest)) => density = graph.binary(Operator::Multiply, density, rest),
        None => instant.extend(thermal),
    }
    if !instant.is_empty() {
        gates.push(instantaneous(graph, &instant));
    }
    let channel = Channel { current, density, drive, scaling: scaling.map(|(q10, _)| q10), gates };
    // An `ionChannelKS` has nothing but schemes.
    let is_all_markov = channel.gates.iter().all(|gate| matches!(gate.kind, GateKind::Markov(_)));
    let is_mixed = channel.is_markov() && (!is_all_markov || channel.scaling.is_some());
    let needs_calcium = matches!(drive, Drive::Nernst | Drive::Ghk | Drive::Ghk2);
    (!is_mixed && (!needs_calcium || channel.ion() == Some("ca"))).then_some(channel)
}

/// Makes one gate of all factors that follow the surroundings at once.
fn instantaneous<'m>(graph: &mut Graph<'m>, factors: &Counts) -> Gate<'m> {
    let smallest = factors.values().map(|exponent| exponent.abs()).min().unwrap_or(1);
    let instances = if factors.values().all(|exponent| exponent % smallest == 0) { smallest } else { 1 };
    let root: Counts = factors.iter().map(|(factor, exponent)| (*factor, exponent / instances)).collect();
    let node = algebra::product(graph, &root);
    let name = graph.name(node).unwrap_or("instantaneous");
    Gate { name, instances, kind: GateKind::Instantaneous(Curve::new(graph, node)) }
}

/// Recognises a factor that is one state, the sum of a scheme's open states, or a weighted sum of gates.
fn stateful<'m>(graph: &mut Graph<'m>, factor: Id, instances: i32) -> Option<Gate<'m>> {
    let mechanism = graph.mechanism;
    let states = graph.states(factor);
    let names: Vec<&str> = states.iter().map(|index| mechanism.states[*index].name.as_str()).collect();
    let variables: Vec<Variable> = states.iter().copied().map(Variable::State).collect();
    let sum = algebra::linear(graph, factor, &variables).filter(|sum| sum.offset == 0.0)?;
    let is_in = |scheme: &&Scheme| scheme.states.iter().any(|state| names.contains(&state.as_str()));
    if let Some(scheme) = mechanism.schemes.iter().find(is_in) {
        let markov =
            scheme::recognise(graph, scheme, &states).filter(|_| sum.slopes.iter().all(|slope| *slope == 1.0))?;
        return Some(Gate { name: &scheme.name, instances, kind: GateKind::Markov(markov) });
    }
    if let Node::Variable(Variable::State(index)) = graph.node(factor) {
        let kinetics = gate::recognise(graph, index, Style::Any)?;
        return Some(Gate { name: names.first()?, instances, kind: GateKind::Relaxing(kinetics) });
    }
    let mut fractions = Vec::new();
    for ((index, name), share) in states.into_iter().zip(names).zip(sum.slopes) {
        let kinetics = gate::recognise(graph, index, Style::TimeAndSteadyState)?;
        fractions.push(Fraction { name, share: tidy(share), kinetics });
    }
    let q10 = fractions.first()?.kinetics.q10;
    let name = graph.name(factor).unwrap_or("fractional");
    let share_q10 = fractions.iter().all(|fraction| fraction.kinetics.q10 == q10);
    share_q10.then_some(Gate { name, instances, kind: GateKind::Fractional(fractions) })
}
