//! Leaves out the model's own inputs, and silences its spike sources, where the caller asks for that.

use super::builder::NetworkBuilder;
use super::kind::kind_of;
use crate::lems::Component;
use crate::lower::cell::Lowered;
use crate::model::{CellKind, CellTypeId, PopulationId};
use crate::source::{Code, Element, Text};

impl NetworkBuilder<'_, '_, '_> {
    /// Returns whether a type of cell only makes spikes, and takes nothing in.
    pub(super) fn is_spike_source(&self, cell: CellTypeId) -> bool {
        let component = &self.lowerer.infos[cell].component;
        let is_generator = component.ty.is_a("baseSpikeSource") && component.ty.attachments.is_empty();
        is_generator
            || component.details().generator.is_some()
            || matches!(self.lowerer.infos[cell].lowered, Lowered::Source)
    }

    /// Returns whether a child of a network is an input that is to be left out, and notes its id if so.
    pub(super) fn leaves_out(&mut self, element: &Element) -> bool {
        let attribute = match kind_of(element) {
            _ if !self.lowerer.documents.experiment.no_inputs => return false,
            "explicitInput" => "input",
            "inputList" => "component",
            _ => return false,
        };
        let ids = [element.get(attribute), element.get("id")].into_iter().flatten();
        self.left_out.extend(ids.map(|id| id.text.to_owned()));
        true
    }

    /// Takes all spikes from a population if it is one of spike sources, and those are to be left out.
    pub(super) fn silence(&mut self, population: PopulationId) {
        let population = &self.network.populations[population];
        if !self.lowerer.documents.experiment.no_inputs || !self.is_spike_source(population.cell) {
            return;
        }
        self.left_out.insert(population.id.clone());
        self.network.times_by_cell.retain(|&gid, _| !population.holds(gid));
        self.network.values_by_cell.retain(|&gid, _| !population.holds(gid));
        self.lowerer.cells[population.cell].kind = CellKind::Source(Vec::new());
        self.lowerer.infos[population.cell].lowered = Lowered::Source;
    }

    /// Returns whether a column or a selection of events names something that has been left out, and warns if so.
    pub fn warns_of_left_out(&self, selection: &Component) -> bool {
        let path = selection.get("quantity").filter(|path| self.is_left_out(path.text));
        let of_input = |path: &Text| {
            path.text
                .rsplit(['/', ':'])
                .take(2)
                .any(|name| self.left_out.contains(name) && !self.populations.contains_key(name))
        };
        let Some(path) = path.or(selection.get("select").filter(of_input)) else { return false };
        let warning = Code::NoEffect.at(path.span, "--no-inputs takes this away, so it is not recorded");
        self.lowerer.library.report.add(warning.hint("any later columns of its file move to the left"));
        true
    }

    /// Returns whether the path of a variable leads through something that has been left out.
    pub fn is_left_out(&self, path: &str) -> bool {
        let holders = path.rsplit_once('/').map_or("", |(holders, _)| holders);
        holders.split(['/', ':', '[']).any(|name| self.left_out.contains(name))
    }
}
