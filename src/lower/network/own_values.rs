//! The values in which single cells, synapses and inputs differ from their component. An `.eqs` file gives them as lists.

use super::NetworkBuilder;
use crate::lems::Component;
use crate::lower::cell::Lowered;
use crate::lower::flatten::Scope;
use crate::model::{CellKind, Population};
use crate::source::{Element, is_override};
use crate::units::{Dimension, UnitSystem};

impl NetworkBuilder<'_, '_, '_> {
    /// For the member at this place of an element: each parameter that it has a value of its own for, and that value.
    fn own_values(&self, element: &Element, place: usize, component: &Component, scope: &Scope) -> Vec<(String, f64)> {
        let sources = self.lowerer.library.sources;
        let is_set = |name: &str| component.get(name).is_some_and(|own| is_override(sources, own.span));
        let lists = element.lists("each").filter(|(name, _)| !is_set(name.text));
        let values = lists.filter_map(|(name, all)| {
            let parameter = scope.variables.get(name.text)?;
            Some((parameter.expr.as_name()?.into(), UnitSystem::Point.express(*all.get(place)?, parameter.dimension)))
        });
        values.collect()
    }

    /// Gives each cell of the population that was added last its own parameters.
    pub(super) fn add_own_values(&mut self, element: &Element, component: &Component) {
        let Some(&Population { cell, first_gid, size, .. }) = self.network.populations.last() else { return };
        let (Lowered::Point(info), Some(_)) = (self.lowerer.infos[cell].lowered.clone(), element.lists("each").next())
        else {
            return;
        };
        for (place, gid) in (first_gid..first_gid + size).enumerate() {
            let values = self.own_values(element, place, component, &info.scope);
            if place == 0 {
                let parameters = &mut self.lowerer.catalogue.get_mut(info.mechanism).parameters;
                parameters.iter_mut().for_each(|own| own.pinned |= values.iter().any(|(name, _)| *name == own.name));
            }
            self.network.own_values.insert(gid, values.into_iter().collect());
        }
    }

    /// Gives the sources of the population that was added last their spike times. An index below 0 stands for all.
    pub(super) fn add_spike_times(&mut self, element: &Element) {
        let Some(&Population { cell, first_gid, size, .. }) = self.network.populations.last() else { return };
        let gids = first_gid..first_gid + size;
        let CellKind::Source(of_all) = &mut self.lowerer.cells[cell].kind else { return };
        for pair in element.lists("spikes").flat_map(|(_, pairs)| pairs.chunks_exact(2)) {
            let times = if pair[0] < 0.0 {
                &mut *of_all
            } else {
                self.network.own_times.entry(gids.start + pair[0] as u32).or_default()
            };
            times.push(UnitSystem::Point.express(pair[1], Dimension::TIME));
        }
        let own = self.network.own_times.range_mut(gids).map(|(_, times)| times);
        own.chain([of_all]).for_each(|times| times.sort_by(f64::total_cmp));
    }

    /// A device that is like one of `component`, but for the values of the member at this place of an element.
    pub(super) fn own_device(
        &mut self,
        device: usize,
        component: &Component,
        element: &Element,
        place: usize,
    ) -> usize {
        let values = self.own_values(element, place, component, &self.device_scopes[device]);
        self.device_with(device, values)
    }

    /// A device that is like another, but for some parameters.
    pub(super) fn device_with(&mut self, device: usize, values: Vec<(String, f64)>) -> usize {
        if values.is_empty() {
            return device;
        }
        let key = (device, values.iter().map(|(name, value)| (name.clone(), value.to_bits())).collect());
        *self.assigned_devices.entry(key).or_insert_with(|| {
            let mut own = self.network.devices[device].clone();
            own.mechanism.values.extend(values);
            self.network.devices.push(own);
            self.device_scopes.push(self.device_scopes[device].clone());
            self.network.devices.len() - 1
        })
    }
}
