//! Conditions and event handlers. An event between two instances becomes the receiver's actions, in place.

use indexmap::{IndexMap, IndexSet};

use super::flattener::Flattener;
use super::instances::{Definition, InstanceId, RegimeState};
use super::setting::Context;
use crate::expr::{Expr, Op, Reference, Symbol};
use crate::lems::dynamics::{Effects, Equation, Transition};
use crate::lems::{path, raw};
use crate::model::{Action, Assignment, Kind};
use crate::source::{Code, Result, Text};

/// The instances and ports that an event has arrived at so far. To arrive at one again is a loop.
pub type Route = Vec<(InstanceId, String)>;

impl<'a> Flattener<'a, '_, '_> {
    /// Gives the mechanism what it does after each step, and what it does on an event. The first covers the equations
    /// that set a state, the `<OnCondition>`s, and the states that keep a last value.
    pub(super) fn add_handlers(&mut self) -> Result<()> {
        for id in self.running_ids() {
            for equation in &self.instances[id].dynamics.clone().equations {
                if matches!(self.instances[id].definitions[equation.name.text], Definition::State(_)) {
                    let action = self.derivation(id, equation)?;
                    let guarded = self.in_regime(id, equation.regime, vec![action]);
                    self.mechanism.conditions.extend(guarded);
                }
            }
            for (regime, action) in self.conditions(id)? {
                let guarded = self.in_regime(id, regime, vec![action]);
                self.mechanism.conditions.extend(guarded);
            }
        }
        for memory in &self.memories {
            let value = &self.instances[memory.instance].resolved[memory.variable].expr;
            self.mechanism.conditions.push(Action::assign(&memory.state, value));
        }
        self.mechanism.on_event = self.on_event()?;
        Ok(())
    }

    /// Works out an equation, and returns the action that gives its variable that value.
    pub(super) fn derivation(&mut self, id: InstanceId, equation: &Equation<'a>) -> Result<Action> {
        let name = equation.name;
        let variable = self.instances[id].resolved[name.text].clone();
        let value = self.equation(id, equation)?;
        let value = self.typing(id).lenient().coerce(value, variable.dimension, name.span)?;
        match variable.expr.as_name() {
            Some(target) => Ok(Action::assign(target, value.expr)),
            // A value that the setting overrides is no variable, so the action does nothing.
            None => Ok(Action::When(0.0.into(), Vec::new())),
        }
    }

    /// Reads each `<OnCondition>` of an instance, and gives it with the number of its regime if it has one.
    pub(super) fn conditions(&mut self, id: InstanceId) -> Result<Vec<(Option<usize>, Action)>> {
        let mut conditions = Vec::new();
        for (regime, block) in self.instances[id].dynamics.clone().blocks() {
            for handler in &block.on_condition {
                let test = self.condition(id, handler.test)?;
                let actions = self.actions(id, regime, &handler.effects, &mut Route::new())?;
                conditions.push((regime, Action::When(test, actions)));
            }
        }
        Ok(conditions)
    }

    /// Reads the handlers for an event from outside, and returns their actions.
    /// If the mechanism takes events at all its ports, the event's weight is the number of the port.
    pub(super) fn on_event(&mut self) -> Result<Vec<Action>> {
        let ty = self.instances[self.top].component.ty.clone();
        self.mechanism.receives_events |= ty.rules.has_pathways;
        if self.mechanism.receives_events {
            let on_port = |(index, port): (usize, &&str)| {
                let is_port = Expr::from(Symbol::EventWeight).binary(Op::Equal, index as f64);
                Ok(Action::When(is_port, self.receive(self.top, Some(port), &mut Route::new())?))
            };
            return ty.in_ports.iter().enumerate().map(on_port).collect();
        }
        let port = match self.setting.context.port {
            Some(port) => ty.in_ports.get_index(port).copied(),
            None if self.setting.context.reference == Reference::Neuron => ty.in_ports.get("in").copied(),
            None => None,
        };
        self.receive(self.top, port, &mut Route::new())
    }

    /// Reads the `<OnEntry>`s of the regime with this number, and returns their actions.
    pub(super) fn entry(&mut self, id: InstanceId, regime: usize, route: &mut Route) -> Result<Vec<Action>> {
        let mut actions = Vec::new();
        for effects in &self.instances[id].dynamics.clone().regimes[regime].on_entry {
            actions.extend(self.actions(id, None, effects, route)?);
        }
        Ok(actions)
    }

    /// Puts actions under the condition that their regime is active. Those of no regime are left as they are.
    pub(super) fn in_regime(&self, id: InstanceId, regime: Option<usize>, actions: Vec<Action>) -> Vec<Action> {
        match (regime, &self.instances[id].regime) {
            (Some(number), Some(regime_state)) => {
                vec![Action::When(regime_state.is_active(number), actions)]
            }
            _ => actions,
        }
    }

    /// Reads the body of a handler in jLEMS's order: assignments, then events, then the transition. A transition
    /// outside a regime is left out, with a warning. It fails if a transition in a regime names an unknown one.
    fn actions(
        &mut self,
        id: InstanceId,
        regime: Option<usize>,
        effects: &Effects,
        route: &mut Route,
    ) -> Result<Vec<Action>> {
        let mut actions = Vec::new();
        for assignment in &effects.assignments {
            actions.push(Action::Assign(self.assignment(id, assignment)?));
        }
        for &port in &effects.out_ports {
            actions.extend(self.send(id, port, route)?);
        }
        for &Transition { span, regime: name } in &effects.transitions {
            if regime.is_none() {
                let warning = Code::Approximation.at(span, "a <Transition> outside a <Regime> does nothing");
                self.library.report.add(warning.hint("so it is in jLEMS: move its handler into each regime"));
                continue;
            }
            let names: Vec<_> = self.instances[id].dynamics.regimes.iter().map(|regime| regime.name.text).collect();
            let destination =
                names.iter().position(|candidate| *candidate == name.text).zip(self.instances[id].regime.as_ref());
            let unknown =
                || Code::UnknownId.at(name.span, format!("there is no regime `{name}`")).suggest(name.text, &names);
            let (number, RegimeState { state, .. }) = destination.ok_or_else(unknown)?;
            actions.push(Action::Assign(Assignment::new(state, number as f64)));
            actions.extend(self.entry(id, number, route)?);
        }
        Ok(actions)
    }

    /// Reads the handlers of an instance for an event at a port, or at its first port if none is given, and returns
    /// their actions. It warns of a handler that jLEMS never runs, and fails if the event is already on `route`.
    fn receive(&mut self, id: InstanceId, port: Option<&str>, route: &mut Route) -> Result<Vec<Action>> {
        let component = self.instances[id].component.clone();
        let port = port.or(component.ty.first_in_port());
        let arrival = (id, port.unwrap_or_default().to_owned());
        if route.contains(&arrival) {
            return Err(Code::Loop.at(component.span, "an event from this component comes straight back to it"));
        }
        route.push(arrival);
        let mut actions = Vec::new();
        let mut chosen = IndexMap::new();
        let dynamics = self.instances[id].dynamics.clone();
        let handlers =
            dynamics.blocks().flat_map(|(regime, block)| block.on_event.iter().map(move |handler| (regime, handler)));
        for (regime, handler) in handlers {
            let handled_port = handler.port;
            if !component.ty.in_ports.contains(handled_port.text) {
                let error = Code::UnknownId
                    .at(handled_port.span, format!("`{}` has no input port `{handled_port}`", component.ty.name));
                return Err(error.suggest(handled_port.text, &component.ty.in_ports));
            }
            if port == Some(handled_port.text)
                && let Some(earlier) = chosen.insert(regime, handler)
            {
                let warning = Code::Approximation
                    .at(earlier.span, format!("a later <OnEvent> for `{handled_port}` replaces this one"));
                self.library.report.add(warning.hint("so it is in jLEMS: write the two as one"));
            }
        }
        let Context { needs_schedule, reference, .. } = self.setting.context;
        if !dynamics.regimes.is_empty()
            && needs_schedule
            && reference == Reference::Jlems
            && let Some(outside) = chosen.shift_remove(&None)
        {
            let warning = Code::Approximation
                .at(outside.span, "an <OnEvent> outside the regimes of a type that has some does nothing");
            self.library.report.add(warning.hint("so it is in jLEMS: repeat it in each regime"));
        }
        // Only the regime that is active when the event arrives answers it.
        let mut guard = self.instances[id].regime.clone().map(|regime_state| regime_state.active);
        if let Some(RegimeState { state, .. }) = self.instances[id].regime.clone()
            && let Some(copy) = self.new_copy(id, "receiving_regime")
        {
            actions.push(Action::assign(&copy, Expr::named(&state)));
            guard = Some(Expr::named(&copy));
        }
        for (regime, handler) in chosen {
            let body = self.actions(id, regime, &handler.effects, route)?;
            match regime.zip(guard.clone()) {
                Some((number, active)) => actions.push(Action::When(active.binary(Op::Equal, number as f64), body)),
                None => actions.extend(body),
            }
        }
        route.pop();
        Ok(actions)
    }

    /// Returns the actions of an `<EventOut>`: the cell's spike or event, the count of spikes, and those of the
    /// instances that are connected to the port. It reads their handlers with [`Self::receive`]. It fails if the type
    /// has no such port, or if a connection around the instance has a receiver or a delay.
    fn send(&mut self, id: InstanceId, port: Text, route: &mut Route) -> Result<Vec<Action>> {
        let ty = self.instances[id].component.ty.clone();
        if !ty.out_ports.contains(port.text) {
            let error = Code::UnknownId.at(port.span, format!("`{}` has no output port `{port}`", ty.name));
            return Err(error.suggest(port.text, &ty.out_ports));
        }
        let mut actions = Vec::new();
        if id == self.top && self.mechanism.kind == Kind::PointCell {
            actions.push(if ty.spike_port() == Some(port.text) {
                Action::Spike
            } else {
                Action::Send(port.text.into())
            });
        }
        if id == self.top
            && ty.spike_port() == Some(port.text)
            && let Some(count) = &self.mechanism.spikes_so_far
        {
            actions.push(Action::assign(count, Expr::named(count) + 1.0));
        }
        // A connection is declared by an instance around its source, or by a child of one of those.
        let mut owners = IndexSet::<InstanceId>::new();
        for ancestor in self.ancestry(id) {
            owners.insert(ancestor);
            owners.extend(&self.instances[ancestor].children);
        }
        for owner in owners {
            let component = &self.instances[owner].component;
            let Some(structure) = component.ty.structure else { continue };
            if owner < self.top || structure.event_connection().next().is_none() {
                continue;
            }
            let component = component.clone();
            for connection in structure.event_connection() {
                if let Some(extra) = connection.receiver().or(connection.delay()) {
                    return Err(Code::Unsupported
                        .at(extra.span, "a connection inside a component cannot have a receiver or a delay"));
                }
                // The port attributes name the attribute that names the port.
                let port_name = |attribute: Option<Text<'a>>| Some(component.get(attribute?.text)?.text);
                if self.connection_end(owner, structure, connection.from()?)? == Some(id)
                    && port_name(connection.source_port()).or(ty.used_out_ports().first().copied()) == Some(port.text)
                    && let Some(target) = self.connection_end(owner, structure, connection.to()?)?
                {
                    actions.extend(self.receive(target, port_name(connection.target_port()), route)?);
                }
            }
        }
        Ok(actions)
    }

    /// Returns the instance that a `<With>` of `owner` calls `alias`, or `None` for the parent of one that has none. It
    /// fails if no `<With>` defines the alias, or if its path leads nowhere.
    fn connection_end(&self, owner: InstanceId, structure: raw::Structure, alias: Text) -> Result<Option<InstanceId>> {
        let with = structure.with().find(|with| with.as_().is_ok_and(|name| name.text == alias.text));
        let with = with.ok_or_else(|| Code::UnknownId.at(alias.span, format!("no <With> defines `{alias}`")))?;
        match with.0.require("instance")?.text {
            "this" => Ok(Some(owner)),
            "parent" => Ok(self.instances[owner].parent),
            attribute => {
                let path = self.instances[owner].component.require(attribute)?;
                // jLEMS looks beside a connection for the ends that it does not hold itself.
                let steps = path::parse(path)?;
                let end = self.ancestry(owner).find_map(|from| self.follow(from, &steps).first().copied());
                let children =
                    self.instances[owner].children.iter().map(|&child| format!("./{}", self.instances[child].name));
                let error =
                    || Code::BadPath.at(path.span, format!("`{path}` leads nowhere")).suggest(path.text, children);
                end.map(Some).ok_or_else(error)
            }
        }
    }
}
