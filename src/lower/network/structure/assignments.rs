//! What the `<Assign>`s of a connection set: its weight, and other properties of its synapse.

use super::node::Node;
use super::values::number;
use crate::lems::{Component, Library, Value, raw};
use crate::lower::flatten::Scope;
use crate::lower::network::NetworkBuilder;
use crate::model::DeviceId;
use crate::source::{Code, Result, Text};
use crate::units::UnitSystem;

struct Assignment<'a> {
    property: Text<'a>,
    si_value: f64,
}

/// These are the `<Assign>`s of one connection, in the order in which they are written.
pub struct Assignments<'a>(Vec<Assignment<'a>>);

impl<'a> Assignments<'a> {
    /// Evaluates each `<Assign>` with the parameters of the node.
    pub fn read(library: &Library, node: &Node, assigns: impl Iterator<Item = raw::Assign<'a>>) -> Result<Self> {
        let mut assignments = Vec::new();
        for assign in assigns {
            let property = assign.property()?;
            assignments
                .push(Assignment { property, si_value: number(library, &node.component, assign.value()?, None)? });
        }
        Ok(Self(assignments))
    }

    /// Returns the weight that is assigned last, or else 1.
    pub fn weight(&self) -> f64 {
        self.0.iter().rfind(|assignment| assignment.property.text == "weight").map_or(1.0, |last| last.si_value)
    }
}

/// Returns the name of the mechanism's parameter for an assigned property, and the value in the model's units. It fails
/// if the component has no such property that is a parameter of the mechanism.
fn parameter(component: &Component, scope: &Scope, assignment: &Assignment) -> Result<(String, f64)> {
    let name = assignment.property;
    if matches!(component.ty.values.get(name.text), Some(Value::Property { .. }))
        && let Some(variable) = scope.variables.get(name.text)
        && let Some(parameter) = variable.expr.as_name()
    {
        return Ok((parameter.into(), UnitSystem::Point.express(assignment.si_value, variable.dimension)));
    }
    let properties = component.ty.values.iter().filter(|(_, value)| matches!(value, Value::Property { .. }));
    let error = Code::UnknownVariable.at(name.span, format!("`{}` has no property `{name}`", component.ty.name));
    Err(error.suggest(name.text, properties.map(|(name, _)| name)))
}

impl NetworkBuilder<'_, '_, '_> {
    /// Returns the index of a device that is like `device` but has the assigned values, and adds it if it is new.
    /// The weight is left to the connection.
    pub(super) fn assign_to_device(
        &mut self,
        device: DeviceId,
        component: &Component,
        assignments: &Assignments,
    ) -> Result<DeviceId> {
        let others = assignments.0.iter().filter(|assignment| assignment.property.text != "weight");
        let values = others.map(|assignment| parameter(component, &self.device_scopes[device], assignment));
        let values = values.collect::<Result<_>>()?;
        Ok(self.device_with(device, values))
    }
}
