//! Lists what can be recorded, for `nmlcc paths`.

use indexmap::IndexMap;

use super::Origin;
use super::tally::Tally;
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::model::{Population, Recordable};
use crate::source::{Code, Span, Text};

impl NetworkBuilder<'_, '_, '_> {
    /// The traces that a pattern names. If it names none, a pattern for each variable of each population.
    pub(super) fn recordable(&mut self, pattern: Option<Text>, origin: Origin) -> Recordable {
        match pattern.map(|pattern| Tally::bounding(|tally| self.matching_traces(pattern, origin, tally))) {
            Some(Ok(traces)) => {
                let traces = traces.into_iter().map(|trace| (trace.path, trace.unit)).collect();
                return Recordable { traces, spikes: Vec::new(), is_summary: false };
            }
            Some(Err(error)) if error.code == Code::Limit => self.lowerer.library.report.add(error),
            _ => {}
        }
        let mut kinds = vec![IndexMap::new(); self.network.populations.len()];
        for own in self.all_attachments() {
            kinds[self.network.population_index(own.site.gid)].entry(self.id_of(&own)).or_insert(own.attached);
        }
        let kinds = Vec::from_iter(
            kinds.into_iter().map(|all| Vec::from_iter(all.into_iter().map(|(id, own)| (id.to_owned(), own)))),
        );
        let mut all = Recordable { is_summary: true, ..Recordable::default() };
        for (population, kinds) in self.network.populations.clone().into_iter().zip(kinds) {
            let Population { id, cell, first_gid: gid, size, .. } = population;
            let cells = match size {
                0 => continue,
                1 => self.network.path_of(gid),
                _ => format!("{id}[*]"),
            };
            all.spikes.extend(self.can_spike(cell).then_some(id));
            let has_segments = self.lowerer.cells[cell].as_cable().is_some_and(|own| own.morphology.segments.len() > 1);
            let Ok(centre) = self.centre(CellRef { gid, cell }) else { continue };
            for quantity in self.holder_of_cell(cell).everything() {
                let (path, unit, span) = (quantity.path(), quantity.dimension.si_unit(), Span::default());
                let variable = Text { text: &quantity.variable, span };
                let is_at_centre = self.own_trace(centre, &quantity.steps(span), variable).is_ok();
                all.traces.extend(is_at_centre.then(|| (format!("{cells}/{path}"), unit.clone())));
                let by_segment = has_segments && (path == "v" || !is_at_centre);
                all.traces.extend(by_segment.then(|| (format!("{cells}/*/{path}"), unit)));
            }
            for (id, attached) in kinds {
                let Some(device) = self.lowerer.library.report.keep(self.device_of(attached)) else { continue };
                for quantity in self.holder_of_device(device).everything() {
                    all.traces
                        .push((format!("{cells}/synapses:{id}:*/{}", quantity.path()), quantity.dimension.si_unit()));
                }
            }
        }
        all
    }
}
