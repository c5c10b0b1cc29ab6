//! Lists what can be recorded, for `nmlcc paths`.

use index_vec::index_vec;
use indexmap::IndexMap;

use super::outputs::Origin;
use super::tally::Tally;
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::model::{Population, Recordable};
use crate::source::{Code, Span, Text};

impl NetworkBuilder<'_, '_, '_> {
    /// Lists the traces that a pattern names. If there is no pattern or it names none, it lists a pattern for each
    /// variable of each population. To find those it makes traces and lowers inputs, so mechanisms may keep more
    /// variables. It reports a limit that the pattern passes, and the faults of those inputs.
    pub(super) fn recordable(&mut self, pattern: Option<Text>, origin: Origin) -> Recordable {
        match pattern.map(|pattern| Tally::bounding(|tally| self.matching_traces(pattern, origin, tally))) {
            Some(Ok(traces)) => {
                let traces = traces.into_iter().map(|trace| (trace.path, trace.unit)).collect();
                return Recordable { traces, ..Recordable::default() };
            }
            Some(Err(error)) if error.code == Code::Limit => self.lowerer.library.report.add(error),
            _ => {}
        }
        // For each population, this has one attachment for each component that is on any of its cells.
        let mut examples = index_vec![IndexMap::new(); self.network.populations.len()];
        for attachment in self.all_attachments() {
            let by_id = &mut examples[self.network.population_index(attachment.site.gid)];
            let id = self.id_of(&attachment);
            if !by_id.contains_key(id) {
                by_id.insert(id.to_owned(), attachment.attached);
            }
        }
        let mut summary = Recordable { is_summary: true, ..Recordable::default() };
        for (population, examples) in self.network.populations.clone().into_iter().zip(examples) {
            let Population { id, cell, first_gid: gid, size, .. } = population;
            let cells = match size {
                0 => continue,
                1 => self.network.path_of(gid),
                _ => format!("{id}[*]"),
            };
            if self.can_spike(cell) {
                summary.spikes.push(id);
            }
            let has_segments =
                self.lowerer.cells[cell].as_cable().is_some_and(|cable| cable.morphology.segments.len() > 1);
            let Ok(centre) = self.centre(CellRef { gid, cell }) else { continue };
            for quantity in self.holder_of_cell(cell).everything() {
                let path = quantity.path();
                let unit = quantity.dimension.si_unit();
                let span = Span::default();
                let variable = Text { text: &quantity.variable, span };
                let is_at_centre = self.cell_trace(centre, &quantity.steps(span), variable).is_ok();
                if is_at_centre {
                    summary.traces.push((format!("{cells}/{path}"), unit.clone()));
                }
                if has_segments && (path == "v" || !is_at_centre) {
                    summary.traces.push((format!("{cells}/*/{path}"), unit));
                }
            }
            for (id, attached) in examples {
                let Some(device) = self.lowerer.library.report.keep(self.device_of(attached)) else { continue };
                for quantity in self.holder_of_device(device).everything() {
                    summary
                        .traces
                        .push((format!("{cells}/synapses:{id}:*/{}", quantity.path()), quantity.dimension.si_unit()));
                }
            }
        }
        summary
    }
}
