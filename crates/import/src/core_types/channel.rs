//! Recognises each current of a mechanism as a conductance, times gates, times a drive.

use super::algebra::{self, Counts};
use super::curve::Curve;
use super::drive::{self, Drive};
use super::gate::{self, Kinetics, Style};
use super::graph::{Graph, Id, Node, Reads, Variable};
use super::q10::{self, Q10};
use super::samples::{self, tidy};
use super::scheme::{self, Markov};
use crate::formula::Operator;
use crate::mechanism::{Carrier, Current, Scheme};

/// A current that is a sum of more terms than this is not examined.
const MOST_TERMS: usize = 8;

/// One current of a mechanism, or one term of a current.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel<'m> {
    pub current: &'m Current,
    /// The file's name for the current or the term.
    pub name: String,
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

    /// Returns whether any gate starts away from its steady state.
    pub fn is_displaced(&self) -> bool {
        self.gates.iter().any(|gate| match &gate.kind {
            GateKind::Relaxing(kinetics) => kinetics.is_displaced,
            GateKind::Fractional(fractions) => fractions.iter().any(|fraction| fraction.kinetics.is_displaced),
            GateKind::Instantaneous(_) | GateKind::Markov(_) => false,
        })
    }
}

/// Recognises a current as one channel, or else each of its terms as one. It fails if any factor fits no core type.
pub fn recognise<'m>(graph: &mut Graph<'m>, current: &'m Current) -> Option<Vec<Channel<'m>>> {
    let root =
        graph.named(&current.name).filter(|root| graph.is_small(*root) && current.carrier != Carrier::Electrode)?;
    // A species is read in lower case, so `Ca` would become the ion `ca`.
    if matches!(&current.carrier, Carrier::Ion(ion) if ion.contains(char::is_uppercase)) {
        return None;
    }
    if let Some(channel) = graph.attempt(|graph| of_product(graph, current, root)) {
        return Some(vec![channel]);
    }
    let mut shared = factors(graph, root)?;
    let (sum, terms) = shared.iter().filter(|(_, exponent)| **exponent == 1).find_map(|(factor, _)| {
        let terms = algebra::terms(graph, *factor, Reads::STATE)?;
        (2..=MOST_TERMS).contains(&terms.len()).then_some((*factor, terms))
    })?;
    shared.shift_remove(&sum);
    let shared = algebra::product(graph, &shared);
    let mut channels = Vec::new();
    for (term, multiple) in terms {
        let name = graph.name(term).map_or_else(|| format!("{}_{}", current.name, channels.len() + 1), str::to_owned);
        let multiple = graph.number(f64::from(multiple));
        let product = graph.binary(Operator::Multiply, shared, term);
        let product = graph.binary(Operator::Multiply, multiple, product);
        channels.push(Channel { name, ..of_product(graph, current, product)? });
    }
    Some(channels)
}

/// Takes a current apart. A variable of the file that rises to about 1 stays whole, since it is an instantaneous gate,
/// and the numbers in its rates would otherwise go into the density.
fn factors(graph: &mut Graph, root: Id) -> Option<Counts> {
    let samples = samples::covering(graph, &[]);
    let mut gates = graph.cone(&[root]);
    gates.retain(|id| {
        let reads = graph.reads(*id);
        let highest = || samples::values(graph, *id, &samples).into_iter().fold(0.0, f64::max);
        graph.name(*id).is_some()
            && reads.only(Reads::SURROUNDINGS)
            && reads.any(Reads::VOLTAGE | Reads::CALCIUM)
            && (0.9..1.001).contains(&highest())
    });
    algebra::factors_above(graph, root, Reads::ANYTHING, &gates)
}

/// Recognises a node as a density, times gates, times a drive.
fn of_product<'m>(graph: &mut Graph<'m>, current: &'m Current, root: Id) -> Option<Channel<'m>> {
    let mut factors = factors(graph, root)?;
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
    let name = current.name.clone();
    let channel = Channel { current, name, density, drive, scaling: scaling.map(|(q10, _)| q10), gates };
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

/// Recognises a factor that is one state, the sum of a scheme's open states, or a weighted sum of gates and a number.
fn stateful<'m>(graph: &mut Graph<'m>, factor: Id, instances: i32) -> Option<Gate<'m>> {
    let mechanism = graph.mechanism;
    let states = graph.states(factor);
    let names: Vec<&str> = states.iter().map(|index| mechanism.states[*index].name.as_str()).collect();
    let variables: Vec<Variable> = states.iter().copied().map(Variable::State).collect();
    let sum = algebra::linear(graph, factor, &variables)?;
    let is_in = |scheme: &&Scheme| scheme.states.iter().any(|state| names.contains(&state.as_str()));
    if let Some(scheme) = mechanism.schemes.iter().find(is_in) {
        let is_plain_sum = sum.offset == 0.0 && sum.slopes.iter().all(|slope| *slope == 1.0);
        let markov = scheme::recognise(graph, scheme, &states).filter(|_| is_plain_sum)?;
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
    if sum.offset != 0.0 {
        let one = graph.number(1.0);
        let kinetics = Kinetics { q10, time: Some(one), steady: Some(Curve::new(graph, one)), ..Kinetics::default() };
        fractions.push(Fraction { name: "always_open", share: tidy(sum.offset), kinetics });
    }
    let name = graph.name(factor).unwrap_or("fractional");
    let share_q10 = fractions.iter().all(|fraction| fraction.kinetics.q10 == q10);
    share_q10.then_some(Gate { name, instances, kind: GateKind::Fractional(fractions) })
}
