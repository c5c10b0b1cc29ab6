//! The implicit step and the steady state of a kinetic scheme, as straight-line arithmetic.
//!
//! ```text
//! c <-> o at rates a, b   ->   solve  (1/dt + a)*c' - b*o' = c/dt,   -a*c' + (1/dt + b)*o' = o/dt
//! ```
//!
//! States are eliminated one by one as Grassmann, Taksar and Heyman do. Nothing is ever subtracted, so occupancies stay
//! positive and accurate however stiff the scheme is.

use std::collections::BTreeMap;

use super::actions::Values;
use super::fold::{add, div, mul, sub};
use super::solver;
use super::system::System;
use crate::expr::{Expr, Rewriter, Symbol};
use crate::model::{Assignment, Scheme, Update};

/// Per ms. The steady state is one step of this inverse length, which also serves where a state has no way out.
const ETERNITY: f64 = 1e-30;

type Rates = BTreeMap<(usize, usize), Expr>;

pub fn add_steps(system: &mut System) {
    for scheme in &system.schemes {
        let before = scheme.states.iter().map(|state| Expr::named(state)).collect();
        let after = step(scheme, before, false);
        let updates =
            scheme.states.iter().cloned().zip(after).map(|(state, value)| Update { state, value, derivative: None });
        system.kernel.step.extend(updates);
    }
}

/// The occupancies after one step. It is implicit, unless an exact one is wanted and the scheme is small enough.
pub fn step(scheme: &Scheme, before: Vec<Expr>, is_exact: bool) -> Vec<Expr> {
    let exact = is_exact.then(|| exact_step(scheme, &before)).flatten();
    exact.unwrap_or_else(|| implicit_step(scheme, before, &div(&1.0.into(), &Symbol::Step.into())))
}

fn exact_step(scheme: &Scheme, before: &[Expr]) -> Option<Vec<Expr>> {
    // Rates and occupancies hold still, whatever they read, so each stands for itself under a name that no variable has.
    let (occupancy, rate) = (|index: usize| format!("occupancy {index}"), |index: usize| format!("rate {index}"));
    let mut equations: Vec<_> = (0..before.len()).map(|index| Assignment::new(occupancy(index), 0.0)).collect();
    let mut values: Values = before.iter().enumerate().map(|(index, own)| (occupancy(index), own.clone())).collect();
    for (index, transition) in scheme.transitions.iter().enumerate().filter(|(_, own)| !own.rate.is(0.0)) {
        let flux = Expr::named(&rate(index)) * Expr::named(&occupancy(transition.from));
        equations[transition.from].value = sub(&equations[transition.from].value, &flux);
        equations[transition.to].value = add(&equations[transition.to].value, &flux);
        values.insert(rate(index), transition.rate.clone());
    }
    let after = solver::exact_step(&equations)?;
    let mut restore = Rewriter::substituting(|symbol| values.get(symbol.name()?).cloned());
    equations
        .iter()
        .map(|own| Some(restore.apply(&after.iter().find(|other| other.state == own.state)?.value)))
        .collect()
}

/// The steady state, or if `is_cold` the first state.
pub fn start(scheme: &Scheme, is_cold: bool) -> Vec<(String, Expr)> {
    let all_in_first = (0..scheme.states.len()).map(|index| f64::from(index == 0).into()).collect();
    let occupancies = if is_cold { all_in_first } else { implicit_step(scheme, all_in_first, &ETERNITY.into()) };
    scheme.states.iter().cloned().zip(occupancies).collect()
}

/// The whole rate from one state to another, for each pair that has one.
pub fn rates_between(scheme: &Scheme) -> Rates {
    let mut rates = Rates::new();
    scheme.transitions.iter().for_each(|step| accumulate(&mut rates, (step.from, step.to), step.rate.clone()));
    rates
}

fn accumulate(rates: &mut Rates, (from, to): (usize, usize), rate: Expr) {
    if from != to && !rate.is(0.0) {
        rates.entry((from, to)).and_modify(|sum| *sum = add(sum, &rate)).or_insert(rate);
    }
}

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
        .min_by_key(|&state| rates.keys().filter(|key| key.0 == state || key.1 == state).count())
    {
        remaining.retain(|&other| other != state);
        let exits: Vec<_> =
            rates.iter().filter(|(key, _)| key.0 == state).map(|(key, rate)| (key.1, rate.clone())).collect();
        let entries: Vec<_> =
            rates.iter().filter(|(key, _)| key.1 == state).map(|(key, rate)| (key.0, rate.clone())).collect();
        rates.retain(|key, _| key.0 != state && key.1 != state);
        let dwell = div(&1.0.into(), &exits.iter().fold(leaks[state].clone(), |sum, (_, rate)| add(&sum, rate)));
        for (to, exit) in &exits {
            let share = mul(exit, &dwell);
            sources[*to] = add(&sources[*to], &mul(&sources[state], &share));
            entries.iter().for_each(|(from, entry)| accumulate(&mut rates, (*from, *to), mul(entry, &share)));
        }
        for (from, entry) in &entries {
            leaks[*from] = add(&leaks[*from], &mul(entry, &mul(&leaks[state], &dwell)));
        }
        eliminated.push((state, entries, dwell));
    }

    let mut after = before;
    for (state, entries, dwell) in eliminated.into_iter().rev() {
        let inflow =
            entries.iter().fold(sources[state].clone(), |sum, (from, rate)| add(&sum, &mul(rate, &after[*from])));
        after[state] = mul(&inflow, &dwell);
    }
    after
}
