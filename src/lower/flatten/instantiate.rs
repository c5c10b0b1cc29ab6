//! Builds the tree of instances inside a component.

use indexmap::IndexMap;

use super::flattener::Flattener;
use super::instances::{Definition, Instance, InstanceId, Namesake};
use crate::expr::Reference;
use crate::lems::dynamics::{Derivation, Equation};
use crate::lems::{Child, Component, Value, loop_error};
use crate::model::Kind;
use crate::source::view::View;
use crate::source::{Code, Result, Text};
use crate::units::{Dimension, UnitSystem};

const MAX_INSTANCES: usize = 20_000;

impl<'a> Flattener<'a, '_, '_> {
    /// Adds the instances that take part in the run: the enclosing components, the top one, and all inside it.
    pub(super) fn instantiate_all(&mut self, top: &Component<'a>) -> Result<()> {
        let mut parent = None;
        for outer in self.setting.enclosing {
            let child = Child { slot: "", name: outer.id(), component: outer.clone() };
            parent = Some(self.add_instance(child, parent, format!("{}_", outer.id()))?);
        }
        self.top =
            self.add_instance(Child { slot: "", name: top.id(), component: top.clone() }, parent, String::new())?;
        self.instantiate_descendants(self.top)?;
        self.running_end = self.instances.next_idx();
        Ok(())
    }

    /// Adds everything inside an instance, level by level. That instance must be the one that was added last.
    fn instantiate_descendants(&mut self, newest: InstanceId) -> Result<()> {
        let mut next = newest;
        while next < self.instances.next_idx() {
            self.instantiate_children(next)?;
            next += 1;
        }
        Ok(())
    }

    /// Returns the instance that a `ComponentReference` or a `Link` names, so that its parameters can be selected, and
    /// adds it if need be. Returns `None` if the attribute is no reference, or is not set.
    pub(super) fn instantiate_reference(&mut self, id: InstanceId, attribute: &str) -> Result<Option<InstanceId>> {
        let Instance { component, parent, prefix, .. } = &self.instances[id];
        if !component.ty.references.contains(attribute) {
            return Ok(None);
        }
        let Some(name) = component.get(attribute) else { return Ok(None) };
        let mut siblings = parent.iter().flat_map(|&parent| &self.instances[parent].children);
        if let Some(&sibling) = siblings.find(|&&sibling| self.instances[sibling].name == name.text) {
            return Ok(Some(sibling));
        }
        let component = self.referenced(id, name)?;
        let prefix = format!("{prefix}{name}_");
        let mut lenders = self.instances.iter_enumerated().skip(self.running_end.index());
        if let Some((lender, _)) = lenders.find(|(_, lender)| lender.component.span == component.span) {
            return Ok(Some(lender));
        }
        let lender = self.add_instance(Child { slot: "", name: component.id(), component }, None, prefix)?;
        self.instantiate_descendants(lender)?;
        Ok(Some(lender))
    }

    /// Returns a variable's path from the top component, or from the channel in it.
    pub(super) fn path(&self, id: InstanceId, variable: &str) -> String {
        // Several components may share the mechanism of a synapse or a point cell, so their ids are left out.
        let shows_top = self.mechanism.kind == Kind::Density && self.setting.subject.is_none();
        let name = |instance: &Instance<'a>| if instance.name.is_empty() { instance.slot } else { instance.name };
        let shown = self.ancestry(id).filter(|&ancestor| ancestor > self.top || shows_top);
        let mut steps: Vec<_> = shown.map(|ancestor| name(&self.instances[ancestor])).collect();
        steps.reverse();
        [steps, vec![variable]].concat().join("/")
    }

    /// Adds an instance's children: those that are written in it, and those that its type's `<Structure>` makes. If the
    /// setting says so, the top component's `<spike>`s become times of events instead. A network is left out. It fails
    /// if the structure has a `<ForEach>` or a `<Tunnel>`.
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
        for builder in structure.multi_instantiate() {
            self.instantiate_members(id, builder)?;
        }
        for reference in structure.child_instance() {
            let slot = reference.component()?.text;
            let (referenced, prefix) = match &self.setting.subject {
                Some(subject) if id == self.top => (subject.clone(), String::new()),
                _ => {
                    let referenced = self.referenced(id, component.require(slot)?)?;
                    let prefix = format!("{prefix}{}_", referenced.id());
                    (referenced, prefix)
                }
            };
            self.add_instance(Child { slot, name: referenced.id(), component: referenced }, Some(id), prefix)?;
        }
        Ok(())
    }

    /// Finds the component that the instance `by` names. It is an error if that is the instance or one around it.
    fn referenced(&self, by: InstanceId, id: Text) -> Result<Component<'a>> {
        let component = self.library.find(id, "component", |_| true)?;
        let mut around: Vec<_> = self.ancestry(by).map(|id| &self.instances[id].component).collect();
        if around.iter().any(|outer| outer.span == component.span) {
            around.reverse();
            return Err(loop_error("components", id, &around.iter().map(|outer| outer.id()).collect::<Vec<_>>()));
        }
        Ok(component)
    }

    /// Lists an instance and those around it, innermost first.
    pub(super) fn ancestry(&self, id: InstanceId) -> impl Iterator<Item = InstanceId> {
        std::iter::successors(Some(id), |&id| self.instances[id].parent)
    }

    /// Adds one instance, declares its variables, and reports what is amiss in its attributes and dynamics. Its
    /// children are left to the caller. It fails if there would be more than [`MAX_INSTANCES`].
    pub(super) fn add_instance(
        &mut self,
        child: Child<'a>,
        parent: Option<InstanceId>,
        prefix: String,
    ) -> Result<InstanceId> {
        let Child { slot, name, component } = child;
        let id = self.instances.next_idx();
        if id.index() >= MAX_INSTANCES {
            return Err(
                Code::Limit.at(self.mechanism.span, format!("this component holds more than {MAX_INSTANCES} others"))
            );
        }
        component.check_attributes(self.library);
        let dynamics = component.ty.dynamics.clone().unwrap_or_default();
        dynamics.check(self.library.report)?;
        let mut instance = Instance {
            definitions: component.ty.values.iter().map(|(name, value)| (*name, Definition::Value(*value))).collect(),
            component,
            slot,
            name,
            prefix,
            parent,
            children: Vec::new(),
            dynamics,
            exposures: IndexMap::new(),
            resolved: IndexMap::new(),
            namesakes: IndexMap::new(),
            regime: None,
        };
        self.declare_variables(&mut instance);
        self.note_namesakes(&mut instance);
        self.instances.push(instance);
        if let Some(parent) = parent {
            self.instances[parent].children.push(id);
        }
        Ok(id)
    }

    /// Notes the parameters that share a name with a variable, and warns of each. jLEMS puts the values of parameters
    /// into expressions first, so such a variable is never read.
    fn note_namesakes(&self, instance: &mut Instance<'a>) {
        let ty = instance.component.ty.clone();
        if self.setting.context.reference != Reference::Jlems || ty.is_core {
            return;
        }
        for (&name, &value) in &ty.values {
            let span = match &instance.definitions[name] {
                Definition::State(state) => state.span,
                Definition::Derived(equation) => equation.span,
                Definition::Value(_) | Definition::InRegimes => continue,
            };
            if !matches!(value, Value::Property { .. }) {
                let warning = Code::Approximation.at(span, format!("`{name}` is also a parameter"));
                self.library
                    .report
                    .add(warning.hint("as in jLEMS, expressions read the parameter: rename one of the two"));
                instance.namesakes.insert(name, Namesake { parameter: value, value: None });
            }
        }
    }

    /// Enters the states and derived variables of an instance's type into its definitions and exposures.
    /// It warns of a name that is derived twice, and of a state that an equation sets in every step.
    fn declare_variables(&self, instance: &mut Instance<'a>) {
        let Instance { dynamics, definitions, exposures, .. } = instance;
        let report = self.library.report;
        for state in &dynamics.states {
            definitions.insert(state.name.text, Definition::State(state.clone()));
            exposures.extend(state.exposure.map(|exposure| (exposure.text, state.name.text)));
        }
        let has_derivative = |name: &str| {
            dynamics.blocks().flat_map(|(_, block)| &block.derivatives).any(|derivative| derivative.state.text == name)
        };
        let mut seen = IndexMap::new();
        for equation in &dynamics.equations {
            let Equation { name, regime, exposure, .. } = **equation;
            if let Some(earlier) = seen.insert((name.text, regime), name.span) {
                let warning = Code::Approximation.at(name.span, format!("`{name}` is derived twice"));
                report.add(warning.see(earlier, "first here").hint("the later one counts, as in jLEMS: remove one"));
            }
            let reads_itself = || matches!(equation.value, Derivation::Expression(value) if value.mentions(name.text));
            match definitions.get(name.text) {
                Some(Definition::State(_)) if regime.is_some() || has_derivative(name.text) || reads_itself() => {
                    let warning = Code::Approximation.at(name.span, format!("`{name}` is both a state and derived"));
                    report.add(warning.hint("as in jLEMS, this sets the state in every step: remove or rename one"));
                }
                Some(Definition::InRegimes) => {}
                _ if regime.is_some() => _ = definitions.insert(name.text, Definition::InRegimes),
                _ => _ = definitions.insert(name.text, Definition::Derived(equation.clone())),
            }
            exposures.extend(exposure.map(|exposure| (exposure.text, name.text)));
        }
    }
}
