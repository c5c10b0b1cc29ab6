//! Leaves out the model's own inputs, and silences its spike sources, where the caller asks for that.

use super::builder::NetworkBuilder;
use super::kind::kind_of;
use crate::lems::Component;
use crate::lower::cell::Lowered;
use crate::model::{CellKind, CellTypeId, PopulationId};
use crate::source::{Code, Element, Result, Text, is_override};

/// Returns whether a component only makes spikes.
pub fn is_spike_source(component: &Component) -> bool {
    component.details().is_spike_source || (component.ty.is_a("baseSpikeSource") && component.ty.attachments.is_empty())
}

/// Returns the id of the input that a child of a network puts on cells, if it does so.
fn input_of(element: &Element) -> Option<Text<'_>> {
    match kind_of(element) {
        "explicitInput" => element.get("input"),
        "inputList" => element.get("component"),
        _ => None,
    }
}

impl NetworkBuilder<'_, '_, '_> {
    pub(super) fn is_spike_source(&self, cell: CellTypeId) -> bool {
        is_spike_source(&self.lowerer.infos[cell].component)
    }

    fn is_silenced(&self, population: PopulationId) -> bool {
        self.lowerer.documents.experiment.no_inputs && self.is_spike_source(self.network.populations[population].cell)
    }

    /// Returns whether a child of a network is an input that is to be left out, and notes its id if so.
    pub(super) fn leaves_out(&mut self, element: &Element) -> bool {
        if !self.lowerer.documents.experiment.no_inputs || !["explicitInput", "inputList"].contains(&kind_of(element)) {
            return false;
        }
        self.left_out.extend(input_of(element).map(|id| id.text.to_owned()));
        true
    }

    /// Takes all spikes from a population if it is one of spike sources, and those are to be left out.
    pub(super) fn silence(&mut self, population: PopulationId) {
        if !self.is_silenced(population) {
            return;
        }
        let population = &self.network.populations[population];
        self.network.times_by_cell.retain(|&gid, _| !population.holds(gid));
        self.network.values_by_cell.retain(|&gid, _| !population.holds(gid));
        let cell = &mut self.lowerer.cells[population.cell];
        cell.kind = CellKind::Source(Vec::new());
        cell.generator = None;
        self.lowerer.infos[population.cell].lowered = Lowered::Source;
    }

    /// Warns of each change that reaches only inputs which the run leaves out.
    pub fn warn_of_changes_to_left_out(&self) {
        let (documents, library) = (self.lowerer.documents, self.lowerer.library);
        let option = match &documents.experiment {
            experiment if experiment.cell.is_some() => "--cell",
            experiment if experiment.no_inputs => "--no-inputs",
            _ => return,
        };
        let is_left_out = |element: &Element| {
            let members = library.top_level_elements().flat_map(|network| &network.children);
            members.filter_map(input_of).any(|id| element.has("id", id.text))
        };
        let changes = documents.roots.iter().flat_map(|root| &root.children).flat_map(|element| {
            let changed = element.attributes.iter().filter(|attribute| is_override(&documents.sources, attribute.span));
            changed.map(move |attribute| (attribute.name_span, element))
        });
        let (idle, effective): (Vec<_>, Vec<_>) = changes.partition(|(_, element)| is_left_out(element));
        for (path, input) in idle.into_iter().filter(|(path, _)| effective.iter().all(|(other, _)| other != path)) {
            let id = input.get("id").map_or("", |id| id.text);
            let warning = Code::NoEffect.at(path, format!("{option} leaves out `{id}`, so this changes nothing"));
            library.report.add(warning.hint("the first --stimulus has the id `stimulus`, as in `stimulus/amplitude`"));
        }
    }

    /// Fails if a recording has made a silenced spike source a mechanism again, which would send its spikes.
    pub fn check_silence(&self) -> Result<()> {
        let mut silenced = self.network.populations.iter_enumerated().filter(|(index, _)| self.is_silenced(*index));
        match silenced.find(|(_, population)| !matches!(self.lowerer.infos[population.cell].lowered, Lowered::Source)) {
            None => Ok(()),
            Some((_, population)) => {
                let message = format!("--no-inputs silences `{}`, so it has no variable to record", population.id);
                Err(Code::BadPath.at(self.lowerer.cells[population.cell].span, message))
            }
        }
    }

    /// Returns whether a column, a line or a selection of events names something that has been left out, and warns if so.
    pub fn warns_of_left_out(&self, selection: &Component) -> bool {
        let of_variable = selection.get("quantity").filter(|path| self.is_left_out(path.text));
        let of_events = || selection.get("select").filter(|path: &Text| self.names_left_out_input(path.text));
        let Some(path) = of_variable.or_else(of_events) else { return false };
        let warning = Code::NoEffect.at(path.span, "--no-inputs takes this away, so it is not recorded");
        self.lowerer.library.report.add(warning.hint("any later columns of its file move to the left"));
        true
    }

    /// Returns whether the path of a variable leads through something that has been left out.
    pub fn is_left_out(&self, path: &str) -> bool {
        let holders = path.rsplit_once('/').map_or("", |(holders, _)| holders);
        let population = holders.split(['/', '[']).next().and_then(|first| self.populations.get_index_of(first));
        population.is_some_and(|index| self.is_silenced(PopulationId::new(index))) || self.names_left_out_input(holders)
    }

    /// Returns whether a step of a path is the id of an input that has been left out, and not that of its population or
    /// of the population's cell.
    fn names_left_out_input(&self, path: &str) -> bool {
        let names = Vec::from_iter(path.split(['/', ':', '[']));
        let rest = match self.populations.get_index_of(names[0]) {
            Some(index) => {
                let cell = &self.lowerer.cells[self.network.populations[PopulationId::new(index)].cell];
                &names[if names.get(2) == Some(&&*cell.id) { 3 } else { 1 }..]
            }
            None => &names,
        };
        rest.iter().any(|name| self.left_out.contains(*name))
    }
}
