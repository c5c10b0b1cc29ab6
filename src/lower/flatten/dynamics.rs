//! Initial values, time derivatives, regimes and kinetic schemes.

use indexmap::IndexMap;

use super::Flattener;
use super::instances::{Definition, InstanceId};
use crate::expr::{Expr, Op, Reference};
use crate::lems::{in_java_order, raw};
use crate::model::{Assignment, Scheme, Transition};
use crate::neuroml::accident;
use crate::source::view::View;
use crate::source::{Code, Result, Text};
use crate::units::Dimension;

const MAX_SCHEME_STATES: usize = 200;

impl<'a> Flattener<'a, '_, '_> {
    pub(super) fn add_dynamics(&mut self, id: InstanceId) -> Result<()> {
        let Some(dynamics) = self.instances[id].component.ty.dynamics else { return Ok(()) };
        let mut start = self.on_start(id)?;
        let mut derivatives = self.derivatives(id, dynamics.time_derivative())?;
        if let Some((number, initial)) = self.initial_regime(id) {
            let (state, active) = self.regime(id);
            start.push(Assignment::new(&state, number as f64));
            for assignment in initial.on_entry().flat_map(raw::OnEntry::state_assignment) {
                start.push(self.assignment(id, assignment)?);
            }
            // The references add a regime's derivative to the one outside it.
            let mut in_regimes: IndexMap<String, Expr> = IndexMap::new();
            for (number, regime) in dynamics.regime().enumerate() {
                for (state, rate) in
                    self.derivatives(id, regime.checked_leniently(self.library.report).time_derivative())?
                {
                    let elsewhere = in_regimes.entry(state).or_insert_with(|| 0.0.into());
                    *elsewhere = active.clone().binary(Op::Equal, number as f64).select(rate, &*elsewhere);
                }
            }
            for (state, rate) in in_regimes {
                derivatives.entry(state).and_modify(|outside| *outside = &*outside + &rate).or_insert(rate);
            }
        }
        self.mechanism.start.extend((!start.is_empty()).then_some(start));
        self.mechanism.derivatives.extend(derivatives.into_iter().map(|(state, rate)| Assignment::new(state, rate)));
        let schemes = self.schemes(id)?;
        self.mechanism.schemes.extend(schemes);
        Ok(())
    }

    /// With those inside regimes first, since jLEMS runs them when it builds the component.
    pub(super) fn on_start(&mut self, id: InstanceId) -> Result<Vec<Assignment>> {
        let Some(dynamics) = self.instances[id].component.ty.dynamics else { return Ok(Vec::new()) };
        let report = self.library.report;
        let blocks = dynamics.regime().flat_map(raw::Regime::on_start).chain(dynamics.on_start());
        let mut start = Vec::new();
        // In jLEMS, a state and a parameter of one name are one field.
        for state in dynamics.state_variable() {
            let name = state.name()?;
            if self.instances[id].namesakes.contains_key(name.text) {
                start.push(Assignment::new(self.state(id, name)?.0, self.lookup(id, name)?.expr));
            }
        }
        for assignment in blocks.flat_map(|block| block.checked_leniently(report).state_assignment()) {
            if !self.instances[id].is_state_and_derived(assignment.variable()?.text) {
                start.push(self.assignment(id, assignment)?);
            }
        }
        Ok(start)
    }

    /// The state that numbers an instance's regimes, and that state as it was before any handler ran.
    pub(super) fn regime(&mut self, id: InstanceId) -> (String, Expr) {
        self.instances[id].regime.clone().unwrap_or_else(|| {
            let prefix = self.instances[id].prefix.clone();
            let state = self.add_state(&format!("{prefix}regime"));
            let active = self.add_derived(&format!("{prefix}active_regime"), Expr::named(&state));
            self.instances[id].regime.insert((state, active)).clone()
        })
    }

    /// With its number. `None` if there are no regimes.
    pub(super) fn initial_regime(&self, id: InstanceId) -> Option<(usize, raw::Regime<'a>)> {
        let all = self.instances[id].component.ty.dynamics?.regime().enumerate().collect();
        let all = in_java_order(all, |(_, regime)| regime.name().map_or("", |name| name.text));
        let marked: Vec<_> = all.iter().filter(|(_, regime)| regime.initial().text == "true").collect();
        let &(number, regime) = marked.last().copied().or(all.first())?;
        if marked.len() != 1 {
            let warning = Code::Approximation.at(regime.0.span, "it is not clear which regime is the first");
            self.library.report.add(warning.hint("jLEMS takes this one: give exactly one `initial=\"true\"`"));
        }
        Some((number, regime))
    }

    pub(super) fn schemes(&mut self, id: InstanceId) -> Result<Vec<Scheme>> {
        let all = self.instances[id].component.ty.dynamics.into_iter().flat_map(raw::Dynamics::kinetic_scheme);
        all.map(|scheme| self.scheme(id, scheme.checked_leniently(self.library.report))).collect()
    }

    /// The flat name and the dimension of one of an instance's states.
    fn state(&self, id: InstanceId, name: Text) -> Result<(String, Dimension)> {
        let instance = &self.instances[id];
        let is_state = |name: &&&str| matches!(instance.definitions.get(**name), Some(Definition::State(_)));
        let found = instance.resolved.get(name.text).filter(|_| is_state(&&name.text));
        found.and_then(|state| Some((state.expr.as_name()?.to_owned(), state.dimension))).ok_or_else(|| {
            let message = format!("`{}` has no state variable `{name}`", instance.component.ty.name);
            Code::UnknownVariable
                .at(name.span, message)
                .suggest(name.text, instance.definitions.keys().filter(is_state))
        })
    }

    pub(super) fn assignment(&mut self, id: InstanceId, raw: raw::StateAssignment) -> Result<Assignment> {
        let (state, dimension) = self.state(id, raw.checked_leniently(self.library.report).variable()?)?;
        Ok(Assignment::new(state, self.expression_as(id, raw.value()?, dimension)?))
    }

    pub(super) fn derivatives(
        &mut self,
        id: InstanceId,
        all: impl Iterator<Item = raw::TimeDerivative<'a>>,
    ) -> Result<IndexMap<String, Expr>> {
        let mut derivatives: IndexMap<String, Expr> = IndexMap::new();
        for raw in all {
            let variable = raw.checked_leniently(self.library.report).variable()?;
            let (state, dimension) = self.state(id, variable)?;
            let (text, typing) = (raw.value()?, self.typing_at(id, raw.value()?));
            let found = self.expression(id, text)?;
            // Published dimensionless models leave out the unit of time, and so count in seconds.
            let typing =
                if dimension == Dimension::NONE && found.dimension == dimension { typing.lenient() } else { typing };
            let rate = typing.coerce(found, dimension / Dimension::TIME, text.span)?.expr;
            if derivatives.contains_key(&state) {
                let warning =
                    Code::Approximation.at(variable.span, format!("`{variable}` has a second time derivative"));
                self.library.report.add(warning.hint("the two are added, as in jLEMS: write them as one"));
            }
            derivatives.entry(state).and_modify(|first| *first = &*first + &rate).or_insert(rate);
        }
        Ok(derivatives)
    }

    /// `nodes` are the states of an instance's scheme.
    fn warn_of_shared_states(&self, id: InstanceId, nodes: &[InstanceId]) {
        let all = &self.instances;
        let has_scheme = |other: InstanceId| {
            all[other].component.ty.dynamics.is_some_and(|found| found.kinetic_scheme().next().is_some())
        };
        let earlier = Vec::from_iter((0..id).filter(|&other| has_scheme(other)).flat_map(|other| &all[other].children));
        let is_shared = |node: &&InstanceId| {
            earlier.iter().any(|&&other| (all[other].slot, all[other].name) == (all[**node].slot, all[**node].name))
        };
        if let Some(&node) = nodes.iter().find(is_shared) {
            let what = "confuses this state with the one of the same id in another kinetic scheme of the channel";
            self.library.report.add(accident(
                all[node].component.span,
                what,
                "give all states of a channel different ids",
            ));
        }
    }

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
        let states = nodes.iter().map(|&node| Ok(self.state(node, raw.state_variable()?)?.0)).collect::<Result<_>>()?;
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
