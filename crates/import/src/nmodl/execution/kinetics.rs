//! Turns the statements of a `KINETIC` block into derivatives, by the law of mass action.

use std::collections::BTreeMap;

use nmlcc_base::Result;

use super::effects::{Changes, Conserved, ReactionEffects, SchemeEffects};
use super::machine::{Cell, Machine, Phase};
use crate::formula::Operator::{self, *};
use crate::nmodl::graph::{Graph, ONE, Slot, Value, ZERO};
use crate::nmodl::syntax::{Routine, RoutineKind};
use crate::nmodl::variables::Role;

/// A species in a reaction or a sum.
pub struct Participant {
    /// It is `None` for a species that the reactions do not change.
    pub state: Option<Slot>,
    pub count: usize,
    pub amount: Value,
}

impl Machine<'_> {
    pub fn react(&mut self, reactants: &[Participant], products: &[Participant], forward: Value, backward: Value) {
        let amounts = |side: &[Participant]| -> Vec<Value> {
            side.iter().flat_map(|species| std::iter::repeat_n(species.amount, species.count)).collect()
        };
        let mut gains = BTreeMap::new();
        for (side, sign) in [(reactants, -1.0), (products, 1.0)] {
            for (state, count) in side.iter().filter_map(|species| Some((species.state?, species.count))) {
                *gains.entry(state).or_insert(0.0) += sign * count as f64;
            }
        }
        let (reactants, products) = (amounts(reactants), amounts(products));
        let [forward_flux, backward_flux] = [(forward, &reactants), (backward, &products)].map(|(rate, amounts)| {
            amounts.iter().fold(rate, |flux, amount| self.graph.binary(Multiply, flux, *amount))
        });
        self.set(Cell::ForwardFlux, forward_flux);
        self.set(Cell::BackwardFlux, backward_flux);
        let flux = self.graph.binary(Subtract, forward_flux, backward_flux);
        for (state, gain) in &gains {
            let times = self.graph.number(gain.abs());
            let change = self.graph.binary(Multiply, times, flux);
            self.accumulate(*state, if *gain < 0.0 { Subtract } else { Add }, change);
        }
        let [forward, backward] = [forward, backward].map(|rate| self.graph.binary(Multiply, self.guard, rate));
        self.scheme.reactions.push(ReactionEffects { reactants, products, forward, backward, gains, span: self.span });
    }

    pub fn feed(&mut self, species: &Participant, flux: Value) {
        self.set(Cell::ForwardFlux, ZERO);
        self.set(Cell::BackwardFlux, flux);
        if let Some(state) = species.state {
            self.accumulate(state, Add, flux);
            self.scheme.fed.insert(state);
        }
    }

    fn accumulate(&mut self, state: Slot, operator: Operator, change: Value) {
        let earlier = self.get(Cell::Derivative(state));
        let sum = self.graph.binary(operator, earlier, change);
        self.set(Cell::Derivative(state), sum);
        self.scheme.states.insert(state);
    }

    /// Notes a sum. As in NEURON, it replaces the equation of its last state that is no element of an array and that no
    /// other sum has taken.
    pub fn conserve(&mut self, species: &[Participant], total: Value) -> Result<()> {
        let states: Option<Vec<Slot>> = species.iter().map(|species| species.state).collect();
        let is_free = |state: &Slot| self.scheme.conserved.iter().all(|sum| sum.last != *state);
        let last =
            states.iter().flatten().copied().filter(is_free).max_by_key(|state| self.variables[*state].index.is_none());
        let Some(last) = last.filter(|_| self.guard == ONE) else {
            return Err(self.unsupported("CONSERVE can be carried only for a sum of states, and in no branch"));
        };
        let mut terms = BTreeMap::new();
        for (state, species) in states.iter().flatten().zip(species) {
            *terms.entry(*state).or_insert(0.0) += species.count as f64;
        }
        self.scheme.conserved.push(Conserved { terms, total, last, rest: ZERO });
        Ok(())
    }

    /// Runs a `DERIVATIVE` or `KINETIC` block, and returns its derivatives and its scheme.
    pub fn differentials(
        &mut self,
        routine: &Routine,
        run: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<(Changes, SchemeEffects)> {
        if !routine.solved_for.is_empty() {
            return Err(self.unsupported("SOLVEFOR can be carried only on a LINEAR or NONLINEAR block"));
        }
        let earlier = self.take_derivatives();
        let outer =
            std::mem::replace(&mut self.scheme, SchemeEffects { name: routine.name.clone(), ..Default::default() });
        run(self)?;
        let (mut derivatives, mut scheme) = (self.take_derivatives(), std::mem::replace(&mut self.scheme, outer));
        self.memory.extend(earlier.into_iter().map(|(slot, value)| (Cell::Derivative(slot), value)));
        // The simulator sets such a state anew before each block, whatever its derivative is.
        derivatives.retain(|slot, _| !matches!(self.variables[*slot].role, Role::Input(_)));
        scheme.states.retain(|slot| derivatives.contains_key(slot));
        for (slot, derivative) in &mut derivatives {
            *derivative = self.graph.binary(Divide, *derivative, scheme.volumes.get(slot).copied().unwrap_or(ONE));
        }
        for sum in &mut scheme.conserved {
            let mut others = sum.terms.clone();
            let last = others.remove_entry(&sum.last).into_iter().collect();
            let taken = weighted_sum(self.graph, &others, &scheme.volumes, Graph::kept);
            let (left, share) = (
                self.graph.binary(Subtract, sum.total, taken),
                weighted_sum(self.graph, &last, &scheme.volumes, |_, _| ONE),
            );
            sum.rest = self.graph.binary(Divide, left, share);
        }
        Ok((derivatives, scheme))
    }

    /// Adds a block's derivatives to those in the memory. In `INITIAL`, that is one step, which vanishes with `dt`.
    pub fn integrate(&mut self, routine: &Routine, run: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let (derivatives, mut scheme) = self.differentials(routine, run)?;
        if self.phase == Phase::Initial {
            return Ok(());
        }
        for (slot, derivative) in derivatives {
            let earlier = self.get(Cell::Derivative(slot));
            let sum = self.graph.binary(Add, earlier, derivative);
            self.set(Cell::Derivative(slot), sum);
        }
        if routine.kind == RoutineKind::Kinetic {
            scheme.starts_at_rest = self.resting.contains(&routine.name.text);
            self.schemes.push(scheme);
        }
        Ok(())
    }
}

/// Returns the sum of each state's factor times its volume times its amount.
pub fn weighted_sum(
    graph: &mut Graph,
    terms: &BTreeMap<Slot, f64>,
    volumes: &Changes,
    amount: impl Fn(&mut Graph, Slot) -> Value,
) -> Value {
    let mut sum = ZERO;
    for (state, factor) in terms {
        let (factor, amount) = (graph.number(*factor), amount(graph, *state));
        let weight = graph.binary(Multiply, factor, volumes.get(state).copied().unwrap_or(ONE));
        let term = graph.binary(Multiply, weight, amount);
        sum = graph.binary(Add, sum, term);
    }
    sum
}
