//! Recognises a kinetic scheme as the states and transitions of a `gateKS`.

use super::algebra;
use super::gate::Rates;
use super::graph::{Graph, Reads, Variable};
use super::samples::{self, Sample};
use crate::formula::Formula;
use crate::mechanism::Scheme;

/// NEURON finds a scheme's rest by one step of 1e9 ms, after which a state still changes by up to 1e-9 in a ms.
const DRIFT: f64 = 2e-9;
/// A scheme with more reactions than this is not examined.
const MOST_REACTIONS: usize = 200;

/// A transition between the states at two indices in the mechanism.
#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub from: usize,
    pub to: usize,
    pub rates: Rates,
}

/// The states of a channel, by their indices in the mechanism, and the transitions between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Markov {
    pub closed: Vec<usize>,
    pub open: Vec<usize>,
    pub transitions: Vec<Transition>,
}

/// Recognises a scheme in which the states `open` conduct. It fails unless each reaction turns one state into one
/// other, and the states start at rest with a sum of 1.
pub fn recognise(graph: &mut Graph, scheme: &Scheme, open: &[usize]) -> Option<Markov> {
    let mechanism = graph.mechanism;
    let index = |name: &String| mechanism.states.iter().position(|state| state.name == *name);
    let states: Vec<usize> = scheme.states.iter().map(index).collect::<Option<_>>()?;
    let closed: Vec<usize> = states.iter().copied().filter(|state| !open.contains(state)).collect();
    if !scheme.is_plain
        || scheme.reactions.len() > MOST_REACTIONS
        || closed.is_empty()
        || closed.len() + open.len() != states.len()
    {
        return None;
    }
    for conservation in &scheme.conserved {
        let total = graph.formula(&conservation.total)?;
        if conservation.states.len() != states.len() || graph.decide(total)? != 1.0 {
            return None;
        }
    }
    let mut transitions = Vec::new();
    for reaction in &scheme.reactions {
        let ([Formula::Name(from)], [Formula::Name(to)]) = (&reaction.reactants[..], &reaction.products[..]) else {
            return None;
        };
        let (from, to) = (index(from)?, index(to)?);
        let (forward, reverse) = (graph.formula(&reaction.forward)?, graph.formula(&reaction.backward)?);
        let is_inside = from != to && states.contains(&from) && states.contains(&to);
        let are_small = graph.is_small(forward) && graph.is_small(reverse);
        if !is_inside || !are_small || !(graph.reads(forward) | graph.reads(reverse)).only(Reads::SURROUNDINGS) {
            return None;
        }
        transitions.push(Transition { from, to, rates: Rates::new(graph, forward, reverse) });
    }
    let markov = Markov { closed, open: open.to_vec(), transitions };
    (markov.is_connected(&states) && confirm(graph, &markov, &states)?).then_some(markov)
}

impl Markov {
    /// Returns whether transitions join all states, without which a scheme has many states of rest.
    fn is_connected(&self, states: &[usize]) -> bool {
        let mut reached: Vec<usize> = states.iter().copied().take(1).collect();
        while let Some(joining) = self.transitions.iter().find(|t| reached.contains(&t.from) != reached.contains(&t.to))
        {
            reached.push(if reached.contains(&joining.from) { joining.to } else { joining.from });
        }
        reached.len() == states.len()
    }
}

/// What flows into a state at one sample.
#[derive(Clone, Copy, Default)]
struct Balance {
    net: f64,
    /// The sum of the rates that touch the state, which is the scale of its rounding errors.
    rates: f64,
}

/// Returns whether the transitions give the file's derivatives, and whether the file starts where they balance.
fn confirm(graph: &mut Graph, markov: &Markov, states: &[usize]) -> Option<bool> {
    let variables: Vec<Variable> = states.iter().copied().map(Variable::State).collect();
    let (mut derivatives, mut starts) = (Vec::new(), Vec::new());
    for index in states {
        let state = graph.mechanism.states.get(*index)?;
        let (derivative, start) = (graph.formula(state.derivative.as_ref()?)?, graph.formula(&state.start)?);
        if !graph.is_small(derivative)
            || !algebra::is_affine(graph, derivative, &variables)
            || !graph.reads(start).only(Reads::SURROUNDINGS)
        {
            return Some(false);
        }
        graph.rely_on(derivative);
        graph.rely_on(start);
        derivatives.push(derivative);
        starts.push(start);
    }
    // At extreme voltages the rates span so many orders of magnitude that a computed rest has few correct digits.
    let mut samples: Vec<Sample> = samples::covering(graph, &derivatives);
    samples.retain(|sample| sample.voltage.abs() < 100.0);
    let position = |state| states.iter().position(|index| *index == state);
    let balances = |occupancies: &[Vec<f64>]| {
        let mut balances = vec![vec![Balance::default(); samples.len()]; states.len()];
        for Transition { from, to, rates } in &markov.transitions {
            let (from, to) = (position(*from)?, position(*to)?);
            let pairs = rates.forward.values(graph, &samples).into_iter().zip(rates.reverse.values(graph, &samples));
            for (at, (forward, reverse)) in pairs.enumerate() {
                let flow = forward * occupancies[from][at] - reverse * occupancies[to][at];
                for (state, gain) in [(from, -flow), (to, flow)] {
                    balances[state][at].net += gain;
                    balances[state][at].rates += forward.abs() + reverse.abs();
                }
            }
        }
        Some(balances)
    };
    let is_near = |balance: &Balance, value: f64, sample: &Sample| {
        (balance.net - value).abs() <= sample.tolerance * balance.rates + DRIFT
    };

    let uneven = |state: usize, at: usize| (((1 + state) * (7 + at)) as f64).sqrt().fract();
    let trial: Vec<Vec<f64>> =
        states.iter().map(|state| (0..samples.len()).map(|at| uneven(*state, at)).collect()).collect();
    for (derivative, balances) in derivatives.iter().zip(balances(&trial)?) {
        let assignments = samples.iter().enumerate().map(|(at, sample)| {
            move |variable| {
                if let Variable::State(state) = variable { uneven(state, at) } else { sample.value(variable) }
            }
        });
        let mut file = graph.evaluate(*derivative, assignments).into_iter().zip(balances.iter().zip(&samples));
        if !file.all(|(value, (balance, sample))| is_near(balance, value, sample)) {
            return Some(false);
        }
    }

    let rest: Vec<Vec<f64>> = starts.iter().map(|start| samples::values(graph, *start, &samples)).collect();
    let is_whole = (0..samples.len()).all(|at| (rest.iter().map(|start| start[at]).sum::<f64>() - 1.0).abs() < 1e-8);
    let is_still = |balances: &Vec<Balance>| balances.iter().zip(&samples).all(|(it, sample)| is_near(it, 0.0, sample));
    Some(is_whole && balances(&rest)?.iter().all(is_still))
}
