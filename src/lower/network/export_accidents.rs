//! Where jNeuroML builds another network than the file describes. We follow the file, and say so.

use super::builder::{NetworkBuilder, Projection};
use super::place::Place;
use crate::lems::Component;
use crate::lower::cell::Lowered;
use crate::model::{CellKind, PopulationId, Trigger};
use crate::neuroml::accident;
use crate::source::{Code, Row, Span, Text};
use crate::units::Dimension;

impl NetworkBuilder<'_, '_, '_> {
    /// Returns whether jNeuroML's export to NEURON is the network's reference, as it is if there is a `<cell>`.
    pub fn is_exported(&self) -> bool {
        let mut cells = self.network.populations.iter().map(|population| &self.lowerer.cells[population.cell]);
        cells.any(|cell| matches!(cell.kind, CellKind::Cable(_)))
    }

    /// Returns whether a row comes from a table that jNeuroML reads, which is one in an HDF5 file.
    pub(super) fn is_from_hdf5(&self, row: Row) -> bool {
        !row.columns().0.is_empty() && self.lowerer.library.sources.conventions(row.element.span).has_reference
    }

    /// Notes the threshold of the first detector at a place, and warns if one that is about to be added has another.
    pub(super) fn warn_of_second_threshold(&mut self, place: Place, trigger: Trigger, span: Span) {
        let Trigger::Threshold(voltage) = trigger else { return };
        if *self.first_thresholds.entry(place.site.into()).or_insert(voltage) != voltage {
            let what = "keeps only the last threshold for all that watch this place of a cell";
            let remedy = "give the cell a <spikeThresh> of 0 mV, or use no <synapticConnection> from it";
            self.lowerer.library.report.add(accident(span, what, remedy));
        }
    }

    /// Warns if a later connection of a projection has other components at its two ends than the first has.
    pub(super) fn warn_of_other_junction(&self, first: &[String; 2], later: [Text; 2]) {
        if let Some((_, differing)) = first.iter().zip(later).find(|(first, later)| **first != later.text)
            && self.is_exported()
        {
            let what = "gives all connections of a projection the components of the first";
            self.lowerer.library.report.add(accident(
                differing.span,
                what,
                "give each synapse a projection of its own",
            ));
        }
    }

    /// Warns if jNeuroML would ignore the weight of a junction between these two populations.
    pub(super) fn warn_of_lost_weight(&self, row: Row, populations: [PopulationId; 2]) {
        if self.is_from_hdf5(row)
            && populations.iter().all(|&index| self.network.populations[index].instance_ids.is_empty())
        {
            let message = "jNeuroML ignores the weights of this table, since neither population lists its instances";
            let hint = "the file is followed here: for the two to agree, give one of the populations its locations";
            self.lowerer.library.report.add(Code::ReferenceDiffers.at(row.element.span, message).hint(hint));
        }
    }

    /// Warns, once for each table, if jNeuroML numbers the rows of this connection's table in another order. It is
    /// called for a connection whose synapse a file records by its number.
    pub fn warn_of_reordered_rows(&mut self, row: usize) {
        let table = &self.network.connections;
        let Some(Projection { rows, unchecked_table, .. }) =
            self.projections.iter_mut().find(|projection| projection.rows.contains(&row))
        else {
            return;
        };
        let is_weighted = |row| table.row(row).weight != 1.0 || table.row(row).delay != 0.0;
        if let Some(span) = unchecked_table.take()
            && !rows.clone().is_sorted_by_key(is_weighted)
        {
            let message =
                "jNeuroML numbers the rows with a weight of 1 and no delay first, so it records other synapses";
            let hint = "the file is followed here: for the two to agree, put those rows first";
            self.lowerer.library.report.add(Code::ReferenceDiffers.at(span, message).hint(hint));
        }
    }

    /// Warns of each spike array with a spike that is not in a later step than the one before. The export waits for
    /// each spike in turn, and for ever if the time of one has passed. `step` is in ms.
    pub fn warn_of_stalled_arrays(&self, step: f64) {
        if !self.is_exported() {
            return;
        }
        let library = self.lowerer.library;
        let infos = self.network.populations.iter().map(|population| &self.lowerer.infos[population.cell]);
        let arrays = infos
            .filter(|info| !matches!(info.lowered, Lowered::Cable(_)) && info.component.ty.is_core_type("spikeArray"));
        for array in arrays {
            let step_of =
                |spike: &Component| Some((1e3 * spike.quantity(library, "time", Dimension::TIME).ok()? / step).floor());
            // A fault in the spikes has been reported where the cell was lowered.
            let Ok(spikes) = array.component.children(library) else { continue };
            if let Some([_, late]) =
                spikes.windows(2).find(|pair| step_of(&pair[1].component) <= step_of(&pair[0].component))
            {
                let what =
                    "sends neither this spike nor any after it, since it is not in a later step than the one before";
                library.report.add(accident(
                    late.component.span,
                    what,
                    "list the spikes in order, at most one in a step",
                ));
            }
        }
    }
}
