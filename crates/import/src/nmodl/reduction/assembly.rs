//! Builds a [`Mechanism`] from effects that have been reduced to states.

use std::collections::{BTreeSet, HashSet};

use nmlcc_base::{Result, Span};

use super::naming::{self, Names, Sheet};
use crate::formula::{Formula, Input, IonVariable};
use crate::mechanism::{Assignment, Conservation, Constant, Current, Definition, Mechanism, Parameter, Reaction};
use crate::mechanism::{Scheme, State, Timer, Update};
use crate::nmodl::execution::{Changes, Effects, SchemeEffects};
use crate::nmodl::graph::{Graph, Node, Slot, Value};
use crate::nmodl::variables::{Role, Variable, Variables};

struct Assembly<'a> {
    effects: &'a Effects,
    graph: &'a mut Graph,
    variables: &'a Variables,
    mechanism: Mechanism,
    names: Names,
    /// The values that get a definition.
    cuts: HashSet<Value>,
    derived: Sheet,
}

/// Fills in the equations of a mechanism that has only its name and its comments. It fails if they are too large.
pub fn assemble(
    mechanism: Mechanism,
    effects: &Effects,
    graph: &mut Graph,
    variables: &Variables,
) -> Result<Mechanism> {
    let running = effects.outputs.values().chain(effects.derivatives.values()).copied();
    let running: Vec<Value> = running.chain(effects.schemes.iter().flat_map(SchemeEffects::values)).collect();
    let starts: Vec<Value> = effects.start.values().copied().collect();
    let updates: Vec<Value> = effects.events().chain([&effects.step]).flat_map(Changes::values).copied().collect();
    let roots = [running.as_slice(), &starts, &updates].concat();
    let mut cuts = naming::cuts(graph, &roots, mechanism.span)?;
    cuts.extend(effects.outputs.values().filter(|value| !graph.node(**value).is_leaf()));
    let mut assembly =
        Assembly { effects, graph, variables, mechanism, names: Names::default(), cuts, derived: Sheet::default() };
    assembly.declare(&roots);
    let aliases = assembly.outputs();
    assembly.derive(&running, &starts, &updates, aliases);
    assembly.dynamics()?;
    Ok(assembly.mechanism)
}

impl Assembly<'_> {
    fn formula(&self, value: Value) -> Formula {
        self.derived.formula(value, self.graph, &self.names)
    }

    /// Names the parameters, the states and the constants, in that order of precedence.
    fn declare(&mut self, roots: &[Value]) {
        let values = self.graph.below(roots.iter().copied());
        let read: BTreeSet<Slot> = values
            .iter()
            .filter_map(|value| match self.graph.node(*value) {
                Node::Given(slot) | Node::Constant(slot, _) => Some(*slot),
                _ => None,
            })
            .collect();
        for input in Input::BUILT_IN {
            self.names.take(&input.to_string());
        }
        for slot in self.variables.slots() {
            let variable = &self.variables[slot];
            if variable.is_fixed {
                self.mechanism.fixed.push(self.parameter(slot, variable.name.clone(), variable.value));
            } else if variable.role == Role::Parameter || (read.contains(&slot) && variable.role != Role::Constant) {
                let name = self.names.take(&variable.name);
                self.names.parameters.insert(slot, name.clone());
                self.mechanism.parameters.push(self.parameter(slot, name, variable.default));
            } else if variable.role == Role::Input(Input::PeerVoltage) {
                let is_read = values.contains(&self.graph.input(Input::PeerVoltage));
                self.mechanism.pointer = is_read.then(|| variable.name.clone());
            }
        }
        self.names.take(&Input::Weight.to_string());
        for slot in self.effects.start.keys() {
            let variable = &self.variables[*slot];
            let suffix = if self.effects.offsets.contains(slot) { "_change" } else { "" };
            let name = self.names.take(&format!("{}{suffix}", variable.name));
            self.names.slots.insert(*slot, name);
        }
        for slot in read
            .into_iter()
            .filter(|slot| self.variables[*slot].role == Role::Constant || self.variables[*slot].is_fixed)
        {
            let variable = &self.variables[slot];
            let name = self.names.take(&variable.name);
            self.names.slots.insert(slot, name.clone());
            let value = if variable.is_fixed { variable.value } else { variable.default };
            let constant = Constant { name, value, unit: variable.unit.clone(), span: variable.span };
            self.mechanism.constants.push(constant);
        }
    }

    fn parameter(&self, slot: Slot, name: String, default: f64) -> Parameter {
        let Variable { index, scope, span, ref unit, .. } = self.variables[slot];
        let is_frozen_in_table = self.effects.frozen_in_tables.contains(&slot);
        Parameter { name, index, default, unit: unit.clone(), scope, is_frozen_in_table, span }
    }

    /// Names the currents and the concentrations. Returns those whose value has another name, or is no operation.
    fn outputs(&mut self) -> Vec<(Slot, String, Value)> {
        self.mechanism.ions = self.variables.ions.clone();
        let mut aliases = Vec::new();
        for (slot, value) in &self.effects.outputs {
            let variable = &self.variables[*slot];
            let is_concentration = matches!(variable.role, Role::Output(_));
            let is_state = is_concentration && *self.graph.node(*value) == Node::Kept(*slot);
            let name = if is_state { self.names.of(*slot) } else { self.names.take(&variable.name) };
            if !is_state && (self.graph.node(*value).is_leaf() || !self.derived.claim(*value, &name)) {
                aliases.push((*slot, name.clone(), *value));
            }
            for (carrier, _) in self.variables.currents.iter().filter(|(_, current)| current == slot) {
                let current = Current { name: name.clone(), carrier: carrier.clone(), span: variable.span };
                self.mechanism.currents.push(current);
            }
            if let Role::Output(Input::Ion(written, side)) = &variable.role
                && let Some(ion) = self.mechanism.ions.iter_mut().find(|ion| ion.name == *written)
            {
                *(if *side == IonVariable::Inside { &mut ion.inside } else { &mut ion.outside }) = Some(name);
            }
        }
        aliases
    }

    /// Returns the values below some roots that get a definition, each after those that it reads.
    fn cuts_below(&mut self, roots: &[Value]) -> Vec<Value> {
        let mut values = self.graph.below(roots.iter().copied());
        values.retain(|value| self.cuts.contains(value));
        values
    }

    /// Returns whether an update computes a value itself, where it could otherwise read a derived variable.
    fn is_local(&self, value: Value) -> bool {
        self.graph.facts(value).varies || self.graph.facts(value).reads_weight
    }

    fn derive(&mut self, running: &[Value], starts: &[Value], updates: &[Value], aliases: Vec<(Slot, String, Value)>) {
        let mut constant = self.cuts_below(updates);
        constant.retain(|value| !self.is_local(*value));
        let mut all = BTreeSet::new();
        for values in [self.cuts_below(running), constant, self.cuts_below(starts)] {
            self.derived.name(&values, self.graph, &mut self.names);
            all.extend(values);
        }
        let define = |value: Value| self.derived.definition(value, self.graph, &self.names, self.mechanism.span);
        let mut derived: Vec<Definition> = all.into_iter().map(define).collect();
        for (slot, name, value) in aliases {
            let variable = &self.variables[slot];
            derived.push(Definition {
                name,
                unit: variable.unit.clone(),
                value: self.formula(value),
                span: variable.span,
            });
        }
        self.mechanism.derived = derived;
    }

    fn dynamics(&mut self) -> Result<()> {
        let effects = self.effects;
        for (slot, start) in &effects.start {
            let variable = &self.variables[*slot];
            let state = State {
                name: self.names.of(*slot),
                unit: variable.unit.clone(),
                start: self.formula(*start),
                derivative: effects.derivatives.get(slot).map(|derivative| self.formula(*derivative)),
                is_per_connection: matches!(variable.role, Role::Weight | Role::Connection)
                    || effects.per_connection.contains(slot),
                span: variable.span,
            };
            self.mechanism.states.push(state);
        }
        self.mechanism.schemes = effects.schemes.iter().map(|scheme| self.scheme(scheme)).collect();
        self.mechanism.is_implicit = effects.is_implicit;
        self.mechanism.on_event = effects.on_event.as_ref().map(|changes| self.update(changes)).transpose()?;
        self.mechanism.each_step = self.update(&effects.step)?;
        for (deadline, changes) in &effects.timers {
            let timer = Timer {
                deadline: self.names.of(*deadline),
                update: self.update(changes)?,
                span: self.variables[*deadline].span,
            };
            self.mechanism.timers.push(timer);
        }
        Ok(())
    }

    fn scheme(&self, scheme: &SchemeEffects) -> Scheme {
        let formulas = |values: &[Value]| values.iter().map(|value| self.formula(*value)).collect();
        let reactions = scheme.reactions.iter().map(|reaction| Reaction {
            reactants: formulas(&reaction.reactants),
            products: formulas(&reaction.products),
            forward: self.formula(reaction.forward),
            backward: self.formula(reaction.backward),
            span: reaction.span,
        });
        let kept = scheme.conserved.iter().filter(|sum| sum.terms.keys().all(|state| scheme.states.contains(state)));
        let conserved = kept.map(|sum| {
            let terms = sum.terms.iter().flat_map(|(state, count)| vec![*state; *count as usize]);
            let volume = |state| scheme.volumes.get(&state).map_or(Formula::Number(1.0), |value| self.formula(*value));
            Conservation {
                states: terms.clone().map(|state| self.names.of(state)).collect(),
                volumes: terms.map(volume).collect(),
                total: self.formula(sum.total),
                last: self.names.of(sum.last),
            }
        });
        Scheme {
            name: scheme.name.text.clone(),
            states: scheme.states.iter().map(|state| self.names.of(*state)).collect(),
            reactions: reactions.collect(),
            is_plain: scheme.fed.is_empty() && scheme.volumes.is_empty(),
            conserved: conserved.collect(),
            starts_at_rest: scheme.starts_at_rest,
            span: scheme.name.span,
        }
    }

    fn update(&mut self, changes: &Changes) -> Result<Update> {
        let span = self.mechanism.span;
        let (local, constant): (Vec<Value>, Vec<Value>) = self
            .cuts_below(&changes.values().copied().collect::<Vec<_>>())
            .into_iter()
            .partition(|value| self.is_local(*value));
        let mut sheet = self.derived.only(&constant);
        sheet.name(&local, self.graph, &mut self.names);
        let locals = local.iter().map(|value| sheet.definition(*value, self.graph, &self.names, span)).collect();
        let assignments = changes.iter().map(|(slot, value)| Assignment {
            state: self.names.of(*slot),
            value: sheet.formula(*value, self.graph, &self.names),
        });
        let assignments = assignments.collect();
        self.graph.charge(changes.len(), span)?;
        Ok(in_sequence(Update { locals, assignments }, &mut self.names, span))
    }
}

/// Moves into a local each value that reads a state which an earlier assignment sets.
fn in_sequence(mut update: Update, names: &mut Names, span: Span) -> Update {
    let mut assigned = HashSet::new();
    for assignment in &mut update.assignments {
        let mut is_too_late = false;
        assignment
            .value
            .walk(&mut |part| is_too_late |= matches!(part, Formula::Name(name) if assigned.contains(name)));
        if is_too_late {
            let name = names.take(&format!("{}_new", assignment.state));
            let value = std::mem::replace(&mut assignment.value, Formula::name(&name));
            update.locals.push(Definition { name, unit: None, value, span });
        }
        assigned.insert(assignment.state.clone());
    }
    update
}
