//! Initial values, time derivatives, regimes and kinetic schemes.

use indexmap::IndexMap;

use super::flattener::Flattener;
use super::instances::{Definition, InstanceId, RegimeState};
use crate::expr::{Expr, Reference};
use crate::lems::dynamics;
use crate::lems::{in_java_order, raw};
use crate::model::{Assignment, Scheme, Transition};
use crate::neuroml::accident;
use crate::source::view::View;
use crate::source::{Code, Result, Text};
use crate::units::Dimension;

const MAX_SCHEME_STATES: usize = 200;

/// A state under its name in the mechanism.
struct State {
    name: String,
    dimension: Dimension,
}

impl Flattener<'_, '_, '_> {
    /// Adds an instance's initial values, time derivatives and kinetic schemes to the mechanism.
    pub(super) fn add_dynamics(&mut self, id: InstanceId) -> Result<()> {
        let dynamics = self.instances[id].dynamics.clone();
        let mut start = self.on_start(id)?;
        let mut derivatives = self.derivatives(id, &dynamics.outside_regimes.derivatives)?;
        if let Some(number) = self.initial_regime(id) {
            let regime_state = self.regime_state(id);
            start.push(Assignment::new(&regime_state.state, number as f64));
            for assignment in dynamics.regimes[number].on_entry.iter().flat_map(|effects| &effects.assignments) {
                start.push(self.assignment(id, assignment)?);
            }
            // The references add a regime's derivative to the one outside it.
            let mut in_regimes: IndexMap<String, Expr> = IndexMap::new();
            for (number, regime) in dynamics.regimes.iter().enumerate() {
                for (state, rate) in self.derivatives(id, &regime.block.derivatives)? {
                    let elsewhere = in_regimes.entry(state).or_insert_with(|| 0.0.into());
                    *elsewhere = regime_state.is_active(number).select(rate, &*elsewhere);
                }
            }
            for (state, rate) in in_regimes {
                derivatives.entry(state).and_modify(|outside| *outside = &*outside + &rate).or_insert(rate);
            }
        }
        if !start.is_empty() {
            self.mechanism.start.push(start);
        }
        let rules = self.instances[id].component.ty.rules;
        self.mechanism.needs_whole_steps |= rules.needs_whole_steps;
        self.mechanism.beyond_other_targets = self.mechanism.beyond_other_targets.or(rules.beyond_other_targets);
        if self.instances[id].component.ty.is_stiff() {
            self.mechanism.stiff.extend(derivatives.keys().cloned());
        }
        self.mechanism.derivatives.extend(derivatives.into_iter().map(|(state, rate)| Assignment::new(state, rate)));
        let schemes = self.schemes(id)?;
        self.mechanism.schemes.extend(schemes);
        Ok(())
    }

    /// Reads the assignments of an instance's first values.
    /// A state that shares its name with a parameter starts from that parameter.
    pub(super) fn on_start(&mut self, id: InstanceId) -> Result<Vec<Assignment>> {
        let dynamics = self.instances[id].dynamics.clone();
        let mut start = Vec::new();
        // In jLEMS, a state and a parameter of one name are one field.
        for name in dynamics.states.iter().filter(|state| !state.is_in_regime).map(|state| state.name) {
            if self.instances[id].namesakes.contains_key(name.text) {
                start.push(Assignment::new(self.state(id, name)?.name, self.lookup(id, name)?.expr));
            }
        }
        for assignment in &dynamics.start {
            if !self.instances[id].is_state_and_derived(assignment.state.text) {
                start.push(self.assignment(id, assignment)?);
            }
        }
        Ok(start)
    }

    /// Returns the variables that say which of an instance's regimes is active, and adds them on the first call.
    pub(super) fn regime_state(&mut self, id: InstanceId) -> RegimeState {
        if let Some(regime_state) = &self.instances[id].regime {
            return regime_state.clone();
        }
        let prefix = self.instances[id].prefix.clone();
        let state = self.add_state(&format!("{prefix}regime"));
        let active = self.add_derived(&format!("{prefix}active_regime"), Expr::named(&state));
        self.instances[id].regime.insert(RegimeState { state, active }).clone()
    }

    /// Returns the number of the regime that jLEMS starts in, or `None` if there are no regimes.
    /// It warns unless exactly one is marked as the initial one.
    pub(super) fn initial_regime(&self, id: InstanceId) -> Option<usize> {
        let regimes = self.instances[id].dynamics.regimes.iter().enumerate().collect();
        let regimes = in_java_order(regimes, |(_, regime)| regime.name.text);
        let marked: Vec<_> = regimes.iter().filter(|(_, regime)| regime.is_initial).collect();
        let &(number, regime) = marked.last().copied().or(regimes.first())?;
        if marked.len() != 1 {
            let warning = Code::Approximation.at(regime.span, "it is not clear which regime is the first");
            self.library.report.add(warning.hint("jLEMS takes this one: give exactly one `initial=\"true\"`"));
        }
        Some(number)
    }

    /// Reads an instance's kinetic schemes.
    pub(super) fn schemes(&mut self, id: InstanceId) -> Result<Vec<Scheme>> {
        let dynamics = self.instances[id].dynamics.clone();
        dynamics.schemes.iter().map(|scheme| self.scheme(id, scheme.checked_leniently(self.library.report))).collect()
    }

    /// Returns the name in the mechanism, and the dimension, of one of an instance's states.
    /// It fails if the instance has no such state.
    fn state(&self, id: InstanceId, name: Text) -> Result<State> {
        let instance = &self.instances[id];
        let is_state = |name: &str| matches!(instance.definitions.get(name), Some(Definition::State(_)));
        if is_state(name.text)
            && let Some(value) = instance.resolved.get(name.text)
            && let Some(state) = value.expr.as_name()
        {
            return Ok(State { name: state.to_owned(), dimension: value.dimension });
        }
        let message = format!("`{}` has no state variable `{name}`", instance.component.ty.name);
        let states = instance.definitions.keys().filter(|name| is_state(name));
        Err(Code::UnknownVariable.at(name.span, message).suggest(name.text, states))
    }

    pub(super) fn assignment(&mut self, id: InstanceId, written: &dynamics::Assignment) -> Result<Assignment> {
        let State { name: state, dimension } = self.state(id, written.state)?;
        Ok(Assignment::new(state, self.expression_as(id, written.value, dimension)?))
    }

    /// Reads time derivatives into the rate of each state. Two for one state are added, with a warning.
    pub(super) fn derivatives(
        &mut self,
        id: InstanceId,
        written: &[dynamics::Assignment],
    ) -> Result<IndexMap<String, Expr>> {
        let mut derivatives: IndexMap<String, Expr> = IndexMap::new();
        for &dynamics::Assignment { state: variable, value: expression } in written {
            let State { name: state, dimension } = self.state(id, variable)?;
            let typing = self.typing_at(id, expression);
            let value = self.expression(id, expression)?;
            // Published dimensionless models leave out the unit of time, and so count in seconds.
            let typing =
                if dimension == Dimension::NONE && value.dimension == dimension { typing.lenient() } else { typing };
            let rate = typing.coerce(value, dimension / Dimension::TIME, expression.span)?.expr;
            if derivatives.contains_key(&state) {
                let warning =
                    Code::Approximation.at(variable.span, format!("`{variable}` has a second time derivative"));
                self.library.report.add(warning.hint("the two are added, as in jLEMS: write them as one"));
            }
            derivatives.entry(state).and_modify(|first| *first = &*first + &rate).or_insert(rate);
        }
        Ok(derivatives)
    }

    /// Warns if one of `nodes`, the states of an instance's scheme, has the id of a state in an earlier scheme.
    fn warn_of_shared_states(&self, id: InstanceId, nodes: &[InstanceId]) {
        let mut earlier_nodes = Vec::new();
        for instance in &self.instances[..id] {
            if !instance.dynamics.schemes.is_empty() {
                earlier_nodes.extend(instance.children.iter().map(|&child| &self.instances[child]));
            }
        }
        let mut nodes = nodes.iter().map(|&node| &self.instances[node]);
        if let Some(node) = nodes
            .find(|node| earlier_nodes.iter().any(|earlier| earlier.slot == node.slot && earlier.name == node.name))
        {
            let what = "confuses this state with the one of the same id in another kinetic scheme of the channel";
            self.library.report.add(accident(node.component.span, what, "give all states of a channel different ids"));
        }
    }

    /// Reads a `<KineticScheme>`. Each of its edges gives two transitions, one in each direction. It warns if the
    /// export to NEURON would confuse its states with those of another scheme. It fails if there are no states or more
    /// than [`MAX_SCHEME_STATES`], or if an edge names an unknown state or lacks a rate.
    fn scheme(&mut self, id: InstanceId, raw: raw::KineticScheme) -> Result<Scheme> {
        let in_slot = |slot: Text| -> Vec<InstanceId> {
            self.instances[id]
                .children
                .iter()
                .copied()
                .filter(|&child| self.instances[child].slot == slot.text)
                .collect()
        };
        let (nodes, edges) = (in_slot(raw.nodes()?), in_slot(raw.edges()?));
        let span = self.instances[id].component.span;
        match nodes.len() {
            0 => return Err(Code::Missing.at(span, "this kinetic scheme has no states")),
            1..=MAX_SCHEME_STATES => {}
            _ => {
                return Err(
                    Code::Limit.at(span, format!("this kinetic scheme has more than {MAX_SCHEME_STATES} states"))
                );
            }
        }
        let names: Vec<_> = nodes.iter().map(|&node| self.instances[node].name).collect();
        if self.setting.context.reference == Reference::Neuron {
            self.warn_of_shared_states(id, &nodes);
        }
        let states =
            nodes.iter().map(|&node| Ok(self.state(node, raw.state_variable()?)?.name)).collect::<Result<_>>()?;
        let mut transitions = Vec::new();
        for edge in edges {
            let end = |attribute: Text| {
                let link = self.instances[edge].component.require(attribute.text)?;
                let unknown = || Code::UnknownId.at(link.span, format!("this scheme has no state `{link}`"));
                names.iter().position(|name| *name == link.text).ok_or_else(|| unknown().suggest(link.text, &names))
            };
            let (source, target) = (end(raw.edge_source()?)?, end(raw.edge_target()?)?);
            for (from, to, name) in [(source, target, raw.forward_rate()?), (target, source, raw.reverse_rate()?)] {
                let span = self.instances[edge].component.span;
                let missing = || Code::UnknownVariable.at(span, format!("this transition gives no `{name}`"));
                let rate = self.exposed(edge, name)?.ok_or_else(missing)?;
                transitions.push(Transition {
                    from,
                    to,
                    rate: self.typing(edge).coerce(rate, Dimension::PER_TIME, span)?.expr,
                });
            }
        }
        Ok(Scheme { states, transitions })
    }
}
