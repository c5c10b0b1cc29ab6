//! Builds the tree of instances inside a component.

use indexmap::IndexMap;

use super::{Flattener, Typed};
use crate::expr::Expr;
use crate::lems::{Child, Component, Value, loop_error, raw};
use crate::source::view::View;
use crate::source::{Code, Result, Span, Text};
use crate::units::{Dimension, UnitSystem};

const MAX_INSTANCES: usize = 20_000;

pub type InstanceId = usize;

#[derive(Clone, Copy)]
pub enum Definition<'a> {
    Value(Value<'a>),
    State(raw::StateVariable<'a>),
    Derived(raw::DerivedVariable<'a>),
    Conditional(raw::ConditionalDerivedVariable<'a>),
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
    /// The variable behind each exposure.
    pub exposures: IndexMap<&'a str, &'a str>,
    pub resolved: IndexMap<&'a str, Typed>,
    /// The state that numbers its regimes, and that state as it was before any handler ran.
    pub regime: Option<(String, Expr)>,
}

impl Instance<'_> {
    /// Published types declare a name as a state and also derive it. The equation wins.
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
        Ok(())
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
        let builders = structure.multi_instantiate().map(View::element).chain(structure.for_each().map(View::element));
        if let Some(element) = builders.chain(structure.tunnel().map(View::element)).next() {
            let error = Code::Unsupported
                .at(component.span, format!("a component that uses <{}> is not supported", element.name));
            return Err(error.see(element.span, "used here").hint("build networks from <population> and <projection>"));
        }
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

    fn add_instance(&mut self, child: Child<'a>, parent: Option<InstanceId>, prefix: String) -> Result<InstanceId> {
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
            exposures: IndexMap::new(),
            resolved: IndexMap::new(),
            regime: None,
        };
        self.declare_variables(&mut instance)?;
        self.instances.push(instance);
        if let Some(parent) = parent {
            self.instances[parent].children.push(id);
        }
        Ok(id)
    }

    fn declare_variables(&self, instance: &mut Instance<'a>) -> Result<()> {
        let Some(dynamics) = instance.component.ty.dynamics else { return Ok(()) };
        let report = self.library.report;
        let states = dynamics.state_variable().map(|v| (v.checked(report).name(), v.exposure(), Definition::State(v)));
        let derived =
            dynamics.derived_variable().map(|v| (v.checked(report).name(), v.exposure(), Definition::Derived(v)));
        let conditional = (dynamics.conditional_derived_variable())
            .map(|v| (v.checked(report).name(), v.exposure(), Definition::Conditional(v)));
        let mut equations: IndexMap<&str, Span> = IndexMap::new();
        for (name, exposure, definition) in states.chain(derived).chain(conditional) {
            let name = name?;
            if !matches!(definition, Definition::State(_))
                && let Some(earlier) = equations.insert(name.text, name.span)
            {
                return Err(Code::Duplicate
                    .at(name.span, format!("`{name}` is derived twice"))
                    .see(earlier, "first here"));
            }
            instance.definitions.insert(name.text, definition);
            instance.exposures.extend(exposure.map(|exposure| (exposure.text, name.text)));
        }
        Ok(())
    }
}
