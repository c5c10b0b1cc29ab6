//! What the `<Assign>`s of a connection set: its weight, and other properties of its synapse.

use super::node::Node;
use super::values::number;
use crate::lems::{Component, Library, Value, raw};
use crate::lower::flatten::Scope;
use crate::lower::network::NetworkBuilder;
use crate::source::{Code, Result, Text};
use crate::units::UnitSystem;

/// Each property, with its value in SI.
pub struct Assignments<'a>(Vec<(Text<'a>, f64)>);

impl<'a> Assignments<'a> {
    pub fn of(library: &Library, node: &Node, assigns: impl Iterator<Item = raw::Assign<'a>>) -> Result<Self> {
        let read = |own: raw::Assign<'a>| Ok((own.property()?, number(library, &node.component, own.value()?, None)?));
        assigns.map(read).collect::<Result<_>>().map(Self)
    }

    pub fn weight(&self) -> f64 {
        self.0.iter().rfind(|(name, _)| name.text == "weight").map_or(1.0, |(_, value)| *value)
    }
}

/// The mechanism's parameter for a property, and its value in the model's units.
fn parameter(component: &Component, scope: &Scope, &(name, value): &(Text, f64)) -> Result<(String, f64)> {
    let properties = component.ty.values.iter().filter(|(_, own)| matches!(own, Value::Property { .. }));
    let mut properties = properties.map(|(name, _)| name);
    let error = Code::UnknownVariable.at(name.span, format!("`{}` has no property `{name}`", component.ty.name));
    let error = error.suggest(name.text, properties.clone());
    let found = scope.variables.get(name.text).filter(|_| properties.any(|own| *own == name.text));
    let named =
        found.and_then(|own| Some((own.expr.as_name()?.into(), UnitSystem::Point.express(value, own.dimension))));
    named.ok_or(error)
}

impl NetworkBuilder<'_, '_, '_> {
    /// Returns a device that is like one of `component`, but for the assigned values.
    pub(super) fn assign_to_device(
        &mut self,
        device: usize,
        component: &Component,
        all: &Assignments,
    ) -> Result<usize> {
        let others = all.0.iter().filter(|(name, _)| name.text != "weight");
        let values = others.map(|own| parameter(component, &self.device_scopes[device], own));
        let values = values.collect::<Result<_>>()?;
        Ok(self.device_with(device, values))
    }
}
