//! The implicit step and the steady state of a kinetic scheme, as straight-line arithmetic.
//!
//! ```text
//! c <-> o at rates a, b   ->   solve  (1/dt + a)*c' - b*o' = c/dt,   -a*c' + (1/dt + b)*o' = o/dt
//! ```
//!
//! States are eliminated one by one as Grassmann, Taksar and Heyman do. Nothing is ever subtracted, so occupancies stay
//! positive and accurate however stiff the scheme is.
//!
//! Derived variables must have been written out of the rates.

use std::collections::{BTreeMap, HashMap};

use super::fold::{add, div, mul, sub};
use super::solver;
use super::system::System;
use crate::expr::{Expr, Rewriter, Symbol};
use crate::model::{Assignment, Scheme, Update};

/// One over the length, in ms, of the implicit step that gives the steady state. This also serves where a state has no
/// way out.
const ETERNITY: f64 = 1e-30;

/// Where a scheme starts.
#[derive(Clone, Copy, Default)]
pub enum SchemeStart {
    #[default]
    SteadyState,
    FirstState,
}

/// How a scheme takes a step.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum SchemeStep {
    #[default]
    Implicit,
    /// A scheme that is too large for the exact step takes the implicit one.
    Exact,
}

/// The rate from one state to another, by the places of the two in their scheme.
type Rates = BTreeMap<(usize, usize), Expr>;

/// Adds the implicit step of each of a system's schemes to its kernel.
pub fn add_steps(system: &mut System) {
    for scheme in &system.schemes {
        let before = scheme.states.iter().map(|state| Expr::named(state)).collect();
        let after = step(scheme, before, SchemeStep::Implicit);
        let updates =
            scheme.states.iter().cloned().zip(after).map(|(state, value)| Update { state, value, derivative: None });
        system.kernel.step.extend(updates);
    }
}

/// Returns the occupancies after one step. A scheme that is too large for the exact step takes the implicit one.
pub fn step(scheme: &Scheme, before: Vec<Expr>, method: SchemeStep) -> Vec<Expr> {
    if method == SchemeStep::Exact
        && let Some(after) = exact_step(scheme, &before)
    {
        return after;
    }
    implicit_step(scheme, before, &div(&1.0.into(), &Symbol::Step.into()))
}

/// Returns the occupancies after an exact step, or `None` if the scheme is too large for one.
fn exact_step(scheme: &Scheme, before: &[Expr]) -> Option<Vec<Expr>> {
    // Rates and occupancies hold still, whatever they read, so each gets a name that no variable has.
    let occupancy = |index: usize| format!("occupancy {index}");
    let rate = |index: usize| format!("rate {index}");
    let mut equations: Vec<_> = (0..before.len()).map(|index| Assignment::new(occupancy(index), 0.0)).collect();
    let mut values: HashMap<_, _> =
        before.iter().enumerate().map(|(index, value)| (occupancy(index), value.clone())).collect();
    for (index, transition) in scheme.transitions.iter().enumerate().filter(|(_, transition)| !transition.rate.is(0.0))
    {
        let flux = Expr::named(&rate(index)) * Expr::named(&occupancy(transition.from));
        equations[transition.from].value = sub(&equations[transition.from].value, &flux);
        equations[transition.to].value = add(&equations[transition.to].value, &flux);
        values.insert(rate(index), transition.rate.clone());
    }
    let after = solver::exact_step(&equations)?;
    let mut restore = Rewriter::substituting(|symbol| values.get(symbol.name()?).cloned());
    equations
        .iter()
        .map(|equation| Some(restore.apply(&after.iter().find(|stepped| stepped.state == equation.state)?.value)))
        .collect()
}

/// Returns each state of a scheme with its first occupancy.
pub fn start(scheme: &Scheme, start: SchemeStart) -> Vec<(String, Expr)> {
    let all_in_first = (0..scheme.states.len()).map(|index| f64::from(index == 0).into()).collect();
    let occupancies = match start {
        SchemeStart::FirstState => all_in_first,
        SchemeStart::SteadyState => implicit_step(scheme, all_in_first, &ETERNITY.into()),
    };
    scheme.states.iter().cloned().zip(occupancies).collect()
}

/// Returns the whole rate from one state to another, for each pair that has one.
pub fn rates_between(scheme: &Scheme) -> Rates {
    let mut rates = Rates::new();
    for transition in &scheme.transitions {
        accumulate(&mut rates, transition.from, transition.to, transition.rate.clone());
    }
    rates
}

/// Adds to the rate from one state to another. A rate from a state to itself is left out.
fn accumulate(rates: &mut Rates, from: usize, to: usize, rate: Expr) {
    if from != to && !rate.is(0.0) {
        rates.entry((from, to)).and_modify(|sum| *sum = add(sum, &rate)).or_insert(rate);
    }
}

/// Returns the occupancies after a backward Euler step of length `1/per_step`.
fn implicit_step(scheme: &Scheme, before: Vec<Expr>, per_step: &Expr) -> Vec<Expr> {
    let mut rates = rates_between(scheme);
    let mut sources: Vec<_> = before.iter().map(|occupancy| mul(occupancy, per_step)).collect();
    let mut leaks = vec![per_step.clone(); before.len()];

    let mut remaining: Vec<_> = (0..before.len()).collect();
    let mut eliminated = Vec::new();
    // Taking the state with the fewest neighbours first adds the fewest new transitions.
    while let Some(state) = remaining
        .iter()
        .copied()
        .min_by_key(|&state| rates.keys().filter(|&&(from, to)| from == state || to == state).count())
    {
        remaining.retain(|&other| other != state);
        let exits: Vec<_> =
            rates.iter().filter(|((from, _), _)| *from == state).map(|(&(_, to), rate)| (to, rate.clone())).collect();
        let entries: Vec<_> =
            rates.iter().filter(|((_, to), _)| *to == state).map(|(&(from, _), rate)| (from, rate.clone())).collect();
        rates.retain(|&(from, to), _| from != state && to != state);
        let dwell = div(&1.0.into(), &exits.iter().fold(leaks[state].clone(), |sum, (_, rate)| add(&sum, rate)));
        for (to, exit) in &exits {
            let share = mul(exit, &dwell);
            sources[*to] = add(&sources[*to], &mul(&sources[state], &share));
            for (from, entry) in &entries {
                accumulate(&mut rates, *from, *to, mul(entry, &share));
            }
        }
        for (from, entry) in &entries {
            leaks[*from] = add(&leaks[*from], &mul(entry, &mul(&leaks[state], &dwell)));
        }
        eliminated.push((state, entries, dwell));
    }

    // Each state now follows from those that were eliminated after it.
    let mut after = before;
    for (state, entries, dwell) in eliminated.into_iter().rev() {
        let inflow =
            entries.iter().fold(sources[state].clone(), |sum, (from, rate)| add(&sum, &mul(rate, &after[*from])));
        after[state] = mul(&inflow, &dwell);
    }
    after
}
