//! Writes down the statements that a reference simulator runs for a component, in its order.
//!
//! Each instance's expressions are read a second time, as a [`parts::Part`]. `jlems.rs` and `neuron.rs` then put the
//! parts in order.

mod copies;
mod jlems;
mod neuron;
mod parts;
mod settling;

use std::collections::HashSet;

use self::parts::Parts;
use super::flattener::{Copies, Flattener};
use super::instances::Definition;
use crate::expr::Reference;
use crate::model::{Copied, Schedule};
use crate::source::{Code, Result};

impl Flattener<'_, '_, '_> {
    /// Returns the schedule of the whole component, and warns where the results will still differ from the reference's.
    /// All its variables must have been resolved.
    pub(super) fn schedule(&mut self) -> Result<Schedule> {
        self.copies = Some(Copies { assigned: self.states_and_derived_variables(), ..Copies::default() });
        for id in self.running_ids() {
            self.copy_exposures(id);
        }

        let changing = self.mechanism.changing_variables().into_iter().map(String::from).collect();
        let mut parts = self.running_ids().map(|id| self.part(id, &changing)).collect::<Result<Parts>>()?;
        let mut schedule = Schedule::new(self.setting.context.reference);
        schedule.on_event = self.on_event()?;

        let Some(copies) = self.copies.take() else {
            return Err(Code::Internal.at(self.mechanism.span, "the copies of this component's schedule are lost"));
        };
        for ((id, _), copy) in &copies.requirements {
            parts[*id].copy_in.push(copy.fill());
        }
        for ((id, _), copy) in &copies.exposures {
            parts[*id].copy_out.push(copy.fill());
            schedule.exposures.extend(
                copy.original.as_name().map(|original| Copied { original: original.into(), copy: copy.name.clone() }),
            );
        }
        for ((id, _), copy) in &copies.of_peer {
            parts[*id].copy_out.push(copy.fill());
        }
        schedule.copies = copies.names;
        match schedule.reference {
            Reference::Jlems => self.order_as_jlems(&parts, &mut schedule),
            Reference::Neuron => self.order_as_neuron(&parts, &mut schedule),
        }
        Ok(schedule)
    }

    /// Returns the names in the mechanism of the running instances' states and derived variables.
    fn states_and_derived_variables(&self) -> HashSet<String> {
        let mut names = HashSet::new();
        for instance in &self.instances[..self.running_end] {
            for (name, value) in &instance.resolved {
                if !matches!(instance.definitions[*name], Definition::Value(_)) {
                    names.extend(value.expr.as_name().map(String::from));
                }
            }
        }
        names
    }
}
