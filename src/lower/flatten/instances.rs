//! Builds the tree of instances inside a component.

use indexmap::IndexMap;

use super::{Flattener, Typed};
use crate::expr::{Expr, Reference};
use crate::lems::{Child, Component, Value, loop_error, raw};
use crate::model::Kind;
use crate::source::view::View;
use crate::source::{Code, Result, Text};
use crate::units::{Dimension, UnitSystem};

const MAX_INSTANCES: usize = 20_000;

pub type InstanceId = usize;

#[derive(Clone, Copy)]
pub enum Definition<'a> {
    Value(Value<'a>),
    State(raw::StateVariable<'a>),
    Derived(raw::DerivedVariable<'a>),
    Conditional(raw::ConditionalDerivedVariable<'a>),
    /// It is derived inside one regime or more.
    InRegimes,
}

/// A derived variable, as it is written.
#[derive(Clone, Copy)]
pub struct Equation<'a> {
    pub name: Text<'a>,
    pub regime: Option<usize>,
    pub definition: Definition<'a>,
}

pub struct Instance<'a> {
    pub component: Component<'a>,
    pub slot: &'a str,
    pub name: &'a str,
    /// What its variables' names start with.
    pub prefix: String,
    pub parent: Option<InstanceId>,
    pub children: Vec<InstanceId>,
    pub definitions: IndexMap<&'a str, Definition<'a>>,
    /// In the order in which they are written, but for the conditional ones, which both references take last.
    pub equations: Vec<Equation<'a>>,
    /// The variable behind each exposure.
    pub exposures: IndexMap<&'a str, &'a str>,
    pub resolved: IndexMap<&'a str, Typed>,
    /// The parameters that share their names with variables, with their values once those are known.
    pub namesakes: IndexMap<&'a str, (Value<'a>, Option<Typed>)>,
    /// The state that numbers its regimes, and that state as it was before any handler ran.
    pub regime: Option<(String, Expr)>,
}

impl Instance<'_> {
    /// Published types declare a name as a state and also derive it. The equation wins, unless it needs the state.
    pub fn is_state_and_derived(&self, name: &str) -> bool {
        let mut states = self.component.ty.dynamics.iter().flat_map(|dynamics| dynamics.state_variable());
        !matches!(self.definitions.get(name), Some(Definition::State(_)))
            && states.any(|state| state.name().is_ok_and(|own| own.text == name))
    }
}

impl<'a> Flattener<'a, '_, '_> {
    pub(super) fn instantiate_all(&mut self, top: &Component<'a>) -> Result<()> {
        let mut parent = None;
        for outer in self.setting.enclosing {
            let child = Child { slot: "", name: outer.id(), component: outer.clone() };
            parent = Some(self.add_instance(child, parent, format!("{}_", outer.id()))?);
        }
        self.top =
            self.add_instance(Child { slot: "", name: top.id(), component: top.clone() }, parent, String::new())?;
        let mut next = self.top;
        while next < self.instances.len() {
            self.instantiate_children(next)?;
            next += 1;
        }
        self.running = self.instances.len();
        Ok(())
    }

    /// What a `ComponentReference` or a `Link` of an instance names, so that its parameters can be selected.
    pub(super) fn instantiate_reference(&mut self, id: InstanceId, attribute: &str) -> Result<Option<InstanceId>> {
        let Instance { component, parent, prefix, .. } = &self.instances[id];
        let Some(name) = component.get(attribute).filter(|_| component.ty.references.contains(attribute)) else {
            return Ok(None);
        };
        let mut siblings = parent.iter().flat_map(|&parent| &self.instances[parent].children);
        if let Some(&sibling) = siblings.find(|&&other| self.instances[other].name == name.text) {
            return Ok(Some(sibling));
        }
        let (component, prefix) = (self.referenced(id, name)?, format!("{prefix}{name}_"));
        let known =
            (self.running..self.instances.len()).find(|&other| self.instances[other].component.span == component.span);
        if known.is_some() {
            return Ok(known);
        }
        let first = self.add_instance(Child { slot: "", name: component.id(), component }, None, prefix)?;
        let mut next = first;
        while next < self.instances.len() {
            self.instantiate_children(next)?;
            next += 1;
        }
        Ok(Some(first))
    }

    /// A variable's path from the top component, or from the channel in it.
    pub(super) fn path(&self, id: InstanceId, variable: &str) -> String {
        // Several components may share the mechanism of a synapse or a point cell, so their ids are left out.
        let is_named = |own: &InstanceId| {
            *own > self.top || (self.mechanism.kind == Kind::Density && self.setting.subject.is_none())
        };
        let name = |own: &Instance<'a>| if own.name.is_empty() { own.slot } else { own.name };
        let mut steps: Vec<_> = self.ancestry(id).filter(is_named).map(|own| name(&self.instances[own])).collect();
        steps.reverse();
        [steps, vec![variable]].concat().join("/")
    }

    fn instantiate_children(&mut self, id: InstanceId) -> Result<()> {
        let component = self.instances[id].component.clone();
        let prefix = self.instances[id].prefix.clone();
        let mut children = component.children(self.library)?;
        if id == self.top && self.setting.schedules_spikes {
            for spike in children.extract_if(.., |child| child.component.ty.is_core_type("spike")) {
                spike.component.check_attributes(self.library);
                let time = spike.component.quantity(self.library, "time", Dimension::TIME)?;
                self.events.push(UnitSystem::Point.express(time, Dimension::TIME).max(0.0));
            }
            self.events.sort_by(f64::total_cmp);
        }
        // A network inside a component is lowered as a network.
        for child in children.into_iter().filter(|child| !child.component.ty.is_a("network")) {
            let is_single = component.ty.slots.get(child.slot).is_some_and(|slot| !slot.many);
            let prefix = format!("{prefix}{}_", if is_single { child.slot } else { child.name });
            self.add_instance(child, Some(id), prefix)?;
        }
        let Some(structure) = component.ty.structure else { return Ok(()) };
        let mut builders = structure.for_each().map(View::element).chain(structure.tunnel().map(View::element));
        if let Some(element) = builders.next() {
            let error = Code::Unsupported
                .at(component.span, format!("a cell, or a part of one, cannot use <{}>", element.name));
            return Err(error
                .see(element.span, "used here")
                .hint("a type that builds a network must have no <Dynamics>"));
        }
        structure.multi_instantiate().try_for_each(|builder| self.instantiate_members(id, builder))?;
        for reference in structure.child_instance() {
            let slot = reference.component()?.text;
            let (referenced, prefix) = match self.setting.subject.clone().filter(|_| id == self.top) {
                Some(subject) => (subject, String::new()),
                None => {
                    let referenced = self.referenced(id, component.require(slot)?)?;
                    let prefix = format!("{prefix}{}_", referenced.id());
                    (referenced, prefix)
                }
            };
            self.add_instance(Child { slot, name: referenced.id(), component: referenced }, Some(id), prefix)?;
        }
        Ok(())
    }

    fn referenced(&self, by: InstanceId, id: Text) -> Result<Component<'a>> {
        let component = self.library.find(id, "component", |_| true)?;
        let mut around: Vec<_> = self.ancestry(by).map(|id| &self.instances[id].component).collect();
        if around.iter().any(|outer| outer.span == component.span) {
            around.reverse();
            return Err(loop_error("components", id, &around.iter().map(|outer| outer.id()).collect::<Vec<_>>()));
        }
        Ok(component)
    }

    /// An instance, and those around it.
    pub(super) fn ancestry(&self, id: InstanceId) -> impl Iterator<Item = InstanceId> {
        std::iter::successors(Some(id), |&id| self.instances[id].parent)
    }

    pub(super) fn add_instance(
        &mut self,
        child: Child<'a>,
        parent: Option<InstanceId>,
        prefix: String,
    ) -> Result<InstanceId> {
        let Child { slot, name, component } = child;
        let id = self.instances.len();
        if id >= MAX_INSTANCES {
            return Err(
                Code::Limit.at(self.mechanism.span, format!("this component holds more than {MAX_INSTANCES} others"))
            );
        }
        component.check_attributes(self.library);
        let mut instance = Instance {
            definitions: component.ty.values.iter().map(|(name, value)| (*name, Definition::Value(*value))).collect(),
            component,
            slot,
            name,
            prefix,
            parent,
            children: Vec::new(),
            equations: Vec::new(),
            exposures: IndexMap::new(),
            resolved: IndexMap::new(),
            namesakes: IndexMap::new(),
            regime: None,
        };
        self.declare_variables(&mut instance)?;
        self.find_namesakes(&mut instance);
        self.instances.push(instance);
        if let Some(parent) = parent {
            self.instances[parent].children.push(id);
        }
        Ok(id)
    }

    /// jLEMS puts the values of parameters into expressions first, so a variable of the same name is never read.
    fn find_namesakes(&self, instance: &mut Instance<'a>) {
        let ty = instance.component.ty.clone();
        for (&name, &value) in
            ty.values.iter().filter(|_| self.setting.context.reference == Reference::Jlems && !ty.is_core)
        {
            let (Definition::State(raw::StateVariable(variable))
            | Definition::Derived(raw::DerivedVariable(variable))
            | Definition::Conditional(raw::ConditionalDerivedVariable(variable))) = instance.definitions[name]
            else {
                continue;
            };
            if !matches!(value, Value::Property { .. }) {
                let warning = Code::Approximation.at(variable.span, format!("`{name}` is also a parameter"));
                self.library
                    .report
                    .add(warning.hint("as in jLEMS, expressions read the parameter: rename one of the two"));
                instance.namesakes.insert(name, (value, None));
            }
        }
    }

    fn declare_variables(&self, instance: &mut Instance<'a>) -> Result<()> {
        let Some(dynamics) = instance.component.ty.dynamics else { return Ok(()) };
        let report = self.library.report;
        let blocks =
            || [(None, dynamics.0)].into_iter().chain(dynamics.regime().enumerate().map(|(k, own)| (Some(k), own.0)));
        for state in blocks().flat_map(|(_, block)| raw::Dynamics(block).state_variable()) {
            let name = state.checked_leniently(report).name()?.text;
            instance.definitions.insert(name, Definition::State(state));
            instance.exposures.extend(state.exposure().map(|exposure| (exposure.text, name)));
        }
        let derived =
            blocks().flat_map(|(regime, block)| raw::Dynamics(block).derived_variable().map(move |own| (regime, own)));
        let derived = derived.map(|(regime, own)| (regime, own.checked_leniently(report).0, Definition::Derived(own)));
        let conditional = dynamics.conditional_derived_variable();
        let conditional = conditional.map(|own| (None, own.checked_leniently(report).0, Definition::Conditional(own)));
        let stepped = blocks().flat_map(|(_, block)| raw::Dynamics(block).time_derivative());
        let stepped: Vec<_> = stepped.filter_map(|derivative| Some(derivative.variable().ok()?.text)).collect();
        let mut seen = IndexMap::new();
        for (regime, element, definition) in derived.chain(conditional) {
            let name = element.require("name")?;
            if let Some(earlier) = seen.insert((name.text, regime), name.span) {
                let warning = Code::Approximation.at(name.span, format!("`{name}` is derived twice"));
                report.add(warning.see(earlier, "first here").hint("the later one counts, as in jLEMS: remove one"));
            }
            let mut words = element
                .get("value")
                .into_iter()
                .flat_map(|value| value.text.split(|c: char| !c.is_alphanumeric() && c != '_'));
            let needs_state = regime.is_some() || stepped.contains(&name.text) || words.any(|word| word == name.text);
            match instance.definitions.get(name.text) {
                Some(Definition::State(_)) if needs_state => {
                    let warning = Code::Approximation.at(name.span, format!("`{name}` is both a state and derived"));
                    report.add(warning.hint("as in jLEMS, this sets the state in every step: remove or rename one"));
                }
                Some(Definition::InRegimes) => {}
                _ => drop(instance.definitions.insert(name.text, regime.map_or(definition, |_| Definition::InRegimes))),
            }
            instance.equations.push(Equation { name, regime, definition });
            instance.exposures.extend(element.get("exposure").map(|exposure| (exposure.text, name.text)));
        }
        Ok(())
    }
}
