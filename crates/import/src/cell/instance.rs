//! The instances of a mechanism in a description, and the values that each has.

use indexmap::IndexMap;

use super::description::{Description, Section};
use crate::formula::{Input, IonVariable};

/// A density in one compartment, or one point process.
pub struct Instance<'d> {
    section: &'d Section,
    compartment: usize,
    values: Values<'d>,
}

enum Values<'d> {
    Columns(&'d IndexMap<String, Vec<f64>>),
    Point(&'d IndexMap<String, f64>),
}

/// Lists the instances of a mechanism that are on a section.
pub fn instances<'d>(name: &'d str, description: &'d Description) -> impl Iterator<Item = Instance<'d>> {
    let densities = description.sections.iter().filter_map(move |section| {
        let columns = section.mechanisms.get(name)?;
        let instance = move |compartment| Instance { section, compartment, values: Values::Columns(columns) };
        Some((0..section.compartments.len()).map(instance))
    });
    let points = description.placed_points(name).filter_map(|point| {
        let place = point.place?;
        let section = &description.sections[place.section];
        Some(Instance { section, compartment: section.compartment_at(place.x), values: Values::Point(&point.values) })
    });
    densities.flatten().chain(points)
}

impl Instance<'_> {
    /// Returns the value of a `RANGE` variable or a state.
    pub fn variable(&self, name: &str) -> Option<f64> {
        match self.values {
            Values::Columns(columns) => Some(columns.get(name)?[self.compartment]),
            Values::Point(values) => values.get(name).copied(),
        }
    }

    /// Returns all that [`Self::variable`] has, by name.
    pub fn variables(&self) -> IndexMap<String, f64> {
        match self.values {
            Values::Columns(columns) => {
                columns.iter().map(|(name, column)| (name.clone(), column[self.compartment])).collect()
            }
            Values::Point(values) => values.clone(),
        }
    }

    /// Returns the first value of something that comes from the simulator, if the description has it.
    pub fn input(&self, input: &Input, description: &Description) -> Option<f64> {
        let compartment = self.section.compartments[self.compartment];
        match input {
            Input::Voltage => Some(compartment.voltage),
            Input::Time => Some(0.0),
            Input::Step => Some(description.dt),
            Input::Celsius => Some(description.celsius),
            Input::Diameter => Some(compartment.diameter),
            Input::Ion(ion, variable) => self.ion(ion, *variable),
            _ => None,
        }
    }

    fn ion(&self, name: &str, variable: IonVariable) -> Option<f64> {
        let ion = self.section.ions.get(name)?;
        let column = match variable {
            IonVariable::Inside => &ion.inner,
            IonVariable::Outside => &ion.outer,
            IonVariable::Reversal => &ion.reversal,
            IonVariable::Current => return None,
        };
        Some(column[self.compartment])
    }
}
