//! The order of work in the mechanisms that jNeuroML exports to NEURON.
//!
//! One procedure, `rates`, works out all derived variables and derivatives, a component's children before itself.
//! Where there is a state to step, it runs only with that step. The currents then come from the states as they were
//! before it, and a synapse's current also from the voltage of that moment.

use super::parts::{Block, Part, Parts};
use crate::lower::flatten::flattener::Flattener;
use crate::lower::flatten::instances::InstanceId;
use crate::model::{Action, Assignment, Kind, Schedule};
use crate::neuroml::accident;

impl Flattener<'_, '_, '_> {
    /// Fills the schedule with the parts in the export's order. It warns of events that the export would lose.
    pub(super) fn order_as_neuron(&self, parts: &Parts, schedule: &mut Schedule) {
        let mut rates = Vec::new();
        let mut breakpoint = Vec::new();
        let mut derivatives = Vec::new();
        // What lies around the network is no part of the export, and comes first.
        for id in self.running_ids().take(self.top.index()).chain(self.children_first(self.top)) {
            let part = &parts[id];
            let is_density = id == self.top && self.setting.subject.is_some();
            let is_channel = is_density || self.instances[id].component.ty.is_a("baseIonChannel");
            let list = if is_channel { &mut breakpoint } else { &mut rates };
            list.extend(part.outside_regimes.derived.clone());
            list.extend(
                part.regimes.iter().flat_map(|regimes| self.in_each_regime(id, regimes, |block| block.derived.clone())),
            );
            derivatives.extend(all_derivatives(part));
        }

        self.warn_of_lost_events();

        let mut conditions = Vec::new();
        for (id, part) in parts.iter_enumerated() {
            // NEURON watches those of a regime, and those that send an event, between two steps.
            let written = &self.instances[id].dynamics.outside_regimes.on_condition;
            for (action, written) in part.outside_regimes.conditions.iter().zip(written) {
                let is_watched = self.mechanism.kind != Kind::Density && !written.effects.out_ports.is_empty();
                if is_watched {
                    schedule.after_row.push(action.clone());
                } else {
                    conditions.push(action.clone());
                }
            }
            let of_regime = |block: &Block| block.conditions.clone();
            schedule
                .after_row
                .extend(part.regimes.iter().flat_map(|regimes| self.in_each_regime(id, regimes, of_regime)));
        }

        let schemes = || parts.iter().flat_map(|part| &part.schemes).cloned();
        schedule.start.extend(parts.iter().flat_map(|part| &part.regimes).map(|regimes| regimes.choose_first.clone()));
        schedule.start.extend([&rates[..], &rates].concat());
        // NEURON's solver of schemes evaluates them once more when it is done.
        if schemes().next().is_some() {
            schedule.start.extend(schemes().map(Action::StartScheme).chain(rates.clone()));
            schedule.step.extend(rates.iter().cloned().chain(schemes().map(Action::StepScheme)).chain(rates.clone()));
        }
        schedule.start.extend(parts.iter().flat_map(|part| part.on_start.clone()));
        schedule
            .start
            .extend(parts.iter().flat_map(|part| &part.regimes).flat_map(|regimes| regimes.enter_first.clone()));
        if !derivatives.is_empty() {
            schedule.step.extend(rates.iter().cloned().chain([Action::Euler(derivatives)]));
        }

        let unstepped = if schedule.step.is_empty() { &rates[..] } else { &[] };
        let breakpoint = [unstepped, &breakpoint, &conditions].concat();
        if self.instances[self.top].component.ty.is_a("concentrationModel") {
            // Nothing reads a pool between its step and the next currents, and others then see its conditions.
            schedule.start.extend(rates.iter().chain(&breakpoint).cloned());
            schedule.step.extend(breakpoint);
        } else {
            // NEURON runs the block twice, to find the slope of the current.
            schedule.with_currents = [&breakpoint[..], &breakpoint].concat();
            schedule.start.extend(schedule.with_currents.clone());
        }
    }

    /// Warns of great-grandchildren that handle events. The export hands an event down to children and grandchildren
    /// only.
    fn warn_of_lost_events(&self) {
        let below = |ids: Vec<InstanceId>| ids.iter().flat_map(|&id| self.instances[id].children.clone()).collect();
        let too_deep: Vec<_> = below(below(below(vec![self.top])));
        for instance in too_deep.into_iter().map(|id| &self.instances[id]) {
            if !instance.dynamics.outside_regimes.on_event.is_empty() {
                let what = "passes no events to a component that is nested this deeply";
                self.library.report.add(accident(instance.component.span, what, "nest it in at most two others"));
            }
        }
    }

    /// Lists an instance and all inside it, each after its children.
    fn children_first(&self, id: InstanceId) -> Vec<InstanceId> {
        self.instances[id].children.iter().flat_map(|&child| self.children_first(child)).chain([id]).collect()
    }
}

/// Returns a part's derivatives, with those of a regime set to 0 while it is not active. A state may have several,
/// which add up.
fn all_derivatives(part: &Part) -> Vec<Assignment> {
    let mut derivatives = part.outside_regimes.derivatives.clone();
    let Some(regimes) = &part.regimes else { return derivatives };
    for (number, block) in regimes.blocks.iter().enumerate() {
        let is_active = regimes.state.is_active(number);
        for Assignment { state, value } in &block.derivatives {
            derivatives.push(Assignment::new(state, is_active.clone().select(value, 0.0)));
        }
    }
    derivatives
}
