//! The values in which single cells, synapses and inputs differ from their component.

use super::builder::{AssignedKey, NetworkBuilder};
use crate::lems::Component;
use crate::lower::cell::Lowered;
use crate::lower::flatten::Scope;
use crate::model::{CellKind, DeviceId, Population, PopulationId};
use crate::source::{Element, is_override};
use crate::units::{Dimension, UnitSystem};

impl NetworkBuilder<'_, '_, '_> {
    /// Returns each parameter that an element lists a value for, with the value for its member at this position. A
    /// parameter that the user has set is left out, since that setting holds for all members.
    fn member_values(
        &self,
        element: &Element,
        position: usize,
        component: &Component,
        scope: &Scope,
    ) -> Vec<(String, f64)> {
        let sources = self.lowerer.library.sources;
        let is_set = |name: &str| component.get(name).is_some_and(|written| is_override(sources, written.span));
        let lists = element.details().member_values.iter().filter(|list| !is_set(&list.parameter));
        let values = lists.filter_map(|list| {
            let parameter = scope.variables.get(&list.parameter)?;
            let factor = self.lowerer.library.adjustments.factor(component.span, &list.parameter).unwrap_or(1.0);
            Some((
                parameter.expr.as_name()?.into(),
                UnitSystem::Point.express(list.values.get(position)? * factor, parameter.dimension),
            ))
        });
        values.collect()
    }

    /// Gives each point cell of a population the parameters that its element lists for it.
    /// It pins those parameters in the cell's mechanism.
    pub(super) fn add_member_values(&mut self, population: PopulationId, element: &Element, component: &Component) {
        let Population { cell, first_gid, size, .. } = self.network.populations[population];
        let Lowered::Point(info) = self.lowerer.infos[cell].lowered.clone() else { return };
        if element.details().member_values.is_empty() {
            return;
        }
        for (position, gid) in (first_gid..first_gid + size).enumerate() {
            let values = self.member_values(element, position, component, &info.scope);
            if position == 0 {
                for parameter in &mut self.lowerer.catalogue.get_mut(info.mechanism).parameters {
                    parameter.is_pinned |= values.iter().any(|(name, _)| *name == parameter.name);
                }
            }
            self.network.values_by_cell.insert(gid, values.into_iter().collect());
        }
    }

    /// Gives the sources of a population the spike times that its element lists.
    pub(super) fn add_spike_times(&mut self, population: PopulationId, element: &Element) {
        let Population { cell, first_gid, size, .. } = self.network.populations[population];
        let gids = first_gid..first_gid + size;
        let CellKind::Source(common_times) = &mut self.lowerer.cells[cell].kind else { return };
        for spike in &element.details().spikes {
            let times = match spike.cell {
                None => &mut *common_times,
                Some(cell) => self.network.times_by_cell.entry(gids.start + cell).or_default(),
            };
            times.push(UnitSystem::Point.express(spike.seconds, Dimension::TIME));
        }
        common_times.sort_by(f64::total_cmp);
        for (_, times) in self.network.times_by_cell.range_mut(gids) {
            times.sort_by(f64::total_cmp);
        }
    }

    /// Returns the index of a device that is like `device`, but has the values that an element lists for its member at
    /// this position. It adds that device if it is new.
    pub(super) fn member_device(
        &mut self,
        device: DeviceId,
        component: &Component,
        element: &Element,
        position: usize,
    ) -> DeviceId {
        let values = self.member_values(element, position, component, &self.device_scopes[device]);
        self.device_with(device, values)
    }

    /// Returns the index of a device that is like `device` but for these parameters, and adds it if it is new.
    pub(super) fn device_with(&mut self, device: DeviceId, values: Vec<(String, f64)>) -> DeviceId {
        if values.is_empty() {
            return device;
        }
        let bits = values.iter().map(|(name, value)| (name.clone(), value.to_bits())).collect();
        let key = AssignedKey { original: device, values: bits };
        *self.assigned_devices.entry(key).or_insert_with(|| {
            let mut copy = self.network.devices[device].clone();
            copy.mechanism.values.extend(values);
            self.device_scopes.push(self.device_scopes[device].clone());
            self.network.devices.push(copy)
        })
    }
}
