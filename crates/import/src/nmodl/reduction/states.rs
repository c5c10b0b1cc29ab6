//! Decides which variables are states, and removes all others from the equations.

use std::collections::{BTreeSet, HashMap};

use nmlcc_base::{Code, Report, Result, Span};

use super::rewriting::Reduction;
use crate::formula::{Input, Operator};
use crate::mechanism::Scope;
use crate::nmodl::calculus::without_step;
use crate::nmodl::execution::{Changes, Effects};
use crate::nmodl::graph::{Graph, Node, Slot, Value, ZERO};
use crate::nmodl::variables::{Role, Variables};

/// Rewrites the effects so that they read and change only states, and leaves a start only for those. It fails where a
/// result has no limit as `dt` vanishes. `span` is the place of the mechanism's name.
pub fn reduce(
    effects: &mut Effects,
    graph: &mut Graph,
    variables: &Variables,
    span: Span,
    report: &Report,
) -> Result<()> {
    let mut reduction =
        Reduction { effects, graph, variables, report, span, replaced: BTreeSet::new(), passed_on: BTreeSet::new() };
    reduction.remove_constants()?;
    reduction.offset_weights()?;
    reduction.remove_scratch()?;
    reduction.cancel_steps()?;
    reduction.recover_derivatives()?;
    reduction.bound_exponentials()?;
    reduction.apply_sums()?;
    reduction.check_concentrations();
    reduction.keep_states()?;
    reduction.check_sharing();
    reduction.zero_unset()?;
    reduction.keep_states()?;
    reduction.check_step()
}

impl Reduction<'_> {
    /// Puts a formula wherever a variable is read, and forgets what changes the variable.
    fn replace(&mut self, slot: Slot, formula: Value) -> Result<()> {
        self.effects.derivatives.remove(&slot);
        for changes in self.effects.updates_mut() {
            changes.remove(&slot);
        }
        self.replaced.insert(slot);
        let kept = self.graph.kept(slot);
        self.substitute(&HashMap::from([(kept, formula)]))
    }

    /// Returns the variables that have a derivative, are in a conserved sum, or are changed by events.
    fn driven(&self) -> BTreeSet<Slot> {
        let sums = self.effects.schemes.iter().flat_map(|scheme| &scheme.conserved).flat_map(|sum| sum.terms.keys());
        self.effects
            .events()
            .flat_map(Changes::keys)
            .chain(self.effects.derivatives.keys())
            .chain(sums)
            .copied()
            .collect()
    }

    /// Replaces each variable that only `INITIAL` sets, and that it computes from nothing that changes.
    fn remove_constants(&mut self) -> Result<()> {
        let driven = self.driven();
        let mut replacements = HashMap::new();
        for (slot, start) in &self.effects.start {
            if !driven.contains(slot) && !self.effects.step.contains_key(slot) && !self.graph.facts(*start).varies {
                replacements.insert(self.graph.kept(*slot), *start);
            }
        }
        self.substitute(&replacements)
    }

    /// Keeps only the change of each variable that starts from the weight and that only events alter, since a
    /// simulator may not know the weight at the start.
    fn offset_weights(&mut self) -> Result<()> {
        for (slot, start) in self.effects.start.clone() {
            let facts = self.graph.facts(start);
            let is_stepped = self.effects.step.contains_key(&slot) || self.effects.derivatives.contains_key(&slot);
            if !facts.reads_weight || facts.varies || is_stepped {
                continue;
            }
            let change = self.graph.kept(slot);
            let present = self.graph.binary(Operator::Add, start, change);
            self.substitute(&HashMap::from([(change, present)]))?;
            for value in self.effects.updates_mut().filter_map(|changes| changes.get_mut(&slot)) {
                *value = self.graph.binary(Operator::Subtract, *value, start);
            }
            self.effects.start.insert(slot, ZERO);
            self.effects.offsets.insert(slot);
        }
        Ok(())
    }

    /// Replaces each variable that one block of a step computes for another, such as what `BREAKPOINT` reads from the
    /// `SOLVE`. NEURON's value is at most one step older than the formula's.
    fn remove_scratch(&mut self) -> Result<()> {
        let driven = self.driven();
        let read = self.graph.kept_below(self.effects.values_mut().into_iter().map(|value| *value));
        let needed =
            self.graph.kept_below(self.effects.outputs.values().chain(self.effects.derivatives.values()).copied());
        for slot in read {
            let Some(value) = self.effects.step.get(&slot).copied() else { continue };
            let is_state = driven.contains(&slot) || self.effects.remembered.contains(&slot);
            if !is_state && !self.graph.kept_below([value]).contains(&slot) {
                self.replace(slot, value)?;
                if needed.contains(&slot) && self.graph.facts(value).varies {
                    self.passed_on.insert(slot);
                }
            }
        }
        Ok(())
    }

    /// Applies each `CONSERVE`. If the reactions keep the sum, it only decides the start of its last state. Otherwise
    /// that state is what the others leave, at all times.
    fn apply_sums(&mut self) -> Result<()> {
        let schemes = self.effects.schemes.iter().enumerate();
        let places: Vec<_> =
            schemes.flat_map(|(index, scheme)| (0..scheme.conserved.len()).map(move |sum| (index, sum))).collect();
        for (index, position) in places {
            let scheme = &self.effects.schemes[index];
            let sum = &scheme.conserved[position];
            let is_balanced = scheme.reactions.iter().all(|reaction| {
                reaction.gains.iter().map(|(state, gain)| gain * sum.terms.get(state).unwrap_or(&0.0)).sum::<f64>()
                    == 0.0
            });
            let is_disturbed = sum.terms.keys().any(|state| {
                scheme.fed.contains(state)
                    || !scheme.states.contains(state)
                    || self.replaced.contains(state)
                    || self.effects.events().chain([&self.effects.step]).any(|changes| changes.contains_key(state))
                    || scheme.volumes.get(state).is_some_and(|volume| self.graph.facts(*volume).varies)
            });
            let (last, rest) = (sum.last, sum.rest);
            self.graph.charge(scheme.reactions.len() + sum.terms.len(), self.span)?;
            if is_balanced && !is_disturbed && !self.graph.facts(sum.total).varies {
                if !scheme.starts_at_rest {
                    let start = self.at_start(rest);
                    self.effects.start.insert(last, start);
                }
            } else if self.graph.kept_below([rest]).contains(&last) {
                return Err(
                    Code::Unsupported.at(scheme.name.span, "the sums that this block conserves depend on each other")
                );
            } else {
                let scheme = &mut self.effects.schemes[index];
                scheme.states.remove(&last);
                scheme.fed.insert(last);
                self.replace(last, rest)?;
            }
        }
        Ok(())
    }

    /// Returns the value that a formula has at time 0.
    fn at_start(&mut self, mut value: Value) -> Value {
        let mut starts = HashMap::from([(self.graph.input(Input::Time), ZERO)]);
        for slot in self.graph.kept_below([value]) {
            starts.extend(self.effects.start.get(&slot).map(|start| (self.graph.kept(slot), *start)));
        }
        self.graph.substitute([&mut value], &starts);
        value
    }

    /// Returns whether a formula has the value `start` at time 0, as far as typical numbers tell.
    fn starts_at(&mut self, formula: Value, start: Value) -> bool {
        let value = self.at_start(formula);
        let numbers = self.graph.evaluate([value, start], |leaf| self.variables.typical(leaf));
        let pair = numbers.get(&value).zip(numbers.get(&start));
        value == start || pair.is_some_and(|(value, start)| (value - start).abs() <= 1e-12 * start.abs())
    }

    /// Warns of a concentration that follows a formula, but that `INITIAL` leaves at another value.
    fn check_concentrations(&mut self) {
        for (slot, value) in self.effects.outputs.clone() {
            let variable = &self.variables[slot];
            let Some(start) = self.effects.start.get(&slot).copied() else { continue };
            if matches!(variable.role, Role::Output(_)) && !self.starts_at(value, start) {
                let message = format!(
                    "`{}` follows its formula from the start, and in NEURON only after one step",
                    variable.name
                );
                let hint = "mechanisms that read it may start at other values; to prevent that, set it in INITIAL too";
                self.report.add(Code::Approximation.at(variable.span, message).hint(hint));
            }
        }
    }

    /// Keeps the declared states that change, and those variables that they, the outputs or the schemes depend on.
    fn keep_states(&mut self) -> Result<()> {
        let effects = &mut *self.effects;
        let mut waiting = self.graph.kept_below(
            effects.outputs.values().copied().chain(effects.schemes.iter().flat_map(|scheme| scheme.values())),
        );
        waiting.extend(effects.derivatives.keys().filter(|slot| self.variables[**slot].is_state));
        let mut states = BTreeSet::new();
        while !waiting.is_empty() {
            let updates = effects.events().chain([&effects.step, &effects.derivatives]);
            let formulas = updates.flat_map(|changes| waiting.iter().filter_map(|slot| changes.get(slot).copied()));
            let mut read = self.graph.kept_below(formulas);
            let acts = |changes: &Changes| changes.keys().any(|slot| waiting.contains(slot));
            read.extend(effects.timers.iter().filter(|(_, changes)| acts(changes)).map(|(deadline, _)| deadline));
            states.append(&mut waiting);
            waiting = &read - &states;
            self.graph.charge(states.len(), self.span)?;
        }
        effects.timers.retain(|(deadline, _)| states.contains(deadline));
        for changes in effects.updates_mut() {
            changes.retain(|slot, _| states.contains(slot));
        }
        effects.derivatives.retain(|slot, _| states.contains(slot));
        effects.start.retain(|slot, _| states.contains(slot));
        // A step that INITIAL takes vanishes with `dt`.
        for start in effects.start.values_mut() {
            *start = without_step(self.graph, *start).unwrap_or(*start);
            self.graph.charge(0, self.span)?;
        }
        Ok(())
    }

    /// Warns of a variable that all instances share in NEURON, although each computes its own value for later.
    fn check_sharing(&mut self) {
        let is_changing = |slot: &&Slot| self.passed_on.contains(slot) || self.effects.start.contains_key(slot);
        for slot in self.effects.written.iter().filter(is_changing) {
            let variable = &self.variables[*slot];
            if variable.scope == Scope::Global {
                let message = format!("all instances share `{}` in NEURON, but here each has its own", variable.name);
                let hint = "the results agree if there is one instance, or if the variable is declared as RANGE";
                self.report.add(Code::Approximation.at(variable.span, message).hint(hint));
            }
        }
    }

    /// Replaces with 0 what is read before anything has set it, unless only a script can set it.
    fn zero_unset(&mut self) -> Result<()> {
        let live = self.live();
        let computed = live.iter().map(|value| self.graph.node(*value)).filter(|node| !node.is_condition());
        let mut used: BTreeSet<Value> =
            computed.filter(|node| !matches!(node, Node::If(..))).flat_map(Node::operands).collect();
        used.extend(
            self.effects.start.iter().filter(|(slot, _)| self.variables[**slot].is_state).map(|(_, start)| start),
        );
        used.extend(self.effects.outputs.values());
        let mut replacements = HashMap::new();
        for value in live {
            let Node::Given(slot) = *self.graph.node(value) else { continue };
            let variable = &self.variables[slot];
            let is_set = self.effects.written.contains(&slot) || matches!(variable.role, Role::Input(_));
            if variable.role == Role::Parameter || (variable.is_visible && !is_set) {
                continue;
            }
            replacements.insert(value, ZERO);
            if is_set && used.contains(&value) {
                let message =
                    format!("INITIAL reads `{}` before anything has set it, so it is taken as 0", variable.name);
                let hint = "NEURON does so in its first run, and in a later one takes what the run before has left";
                self.report.add(Code::Approximation.at(variable.span, message).hint(hint));
            }
        }
        self.substitute(&replacements)
    }
}
