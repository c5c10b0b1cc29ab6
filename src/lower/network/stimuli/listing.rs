//! Lists what a stimulus can name: the populations, and the groups and inputs of their cells.

use crate::lower::cell::Lowered;
use crate::lower::network::NetworkBuilder;
use crate::model::{GroupSummary, Population, StimulusTarget};
use crate::neuroml::{Reach, Shape};
use crate::units::shift;

impl NetworkBuilder<'_, '_, '_> {
    /// Describes each population that takes a stimulus.
    pub fn stimulus_targets(&self) -> Vec<StimulusTarget> {
        let describe = |Population { id, cell, size, .. }: &Population| StimulusTarget {
            population: id.clone(),
            size: *size,
            input: self.lowerer.usual_inlet(*cell).map(|inlet| (inlet.name, inlet.dimension.si_unit())),
            unlisted_groups: 0,
            groups: match &self.lowerer.infos[*cell].lowered {
                Lowered::Cable(cable) => groups(&cable.shape),
                _ => Vec::new(),
            },
        };
        self.network
            .populations
            .iter()
            .filter(|population| !self.is_spike_source(population.cell))
            .map(describe)
            .collect()
    }
}

/// Describes the whole cell, and each of its groups that has any membrane.
fn groups(shape: &Shape) -> Vec<GroupSummary> {
    let all = shape.reaches();
    let summary = |id: &str, reaches: &[Reach]| {
        let [nearest, farthest] = Reach::range_of(reaches).map(|distance| shift(distance, -6));
        let area = shift(reaches.iter().map(Reach::area).sum(), -12);
        (!reaches.is_empty()).then(|| GroupSummary { id: id.into(), nearest, farthest, area })
    };
    let of_segment = |&segment: &usize| {
        let first = all.partition_point(|reach| reach.segment < segment);
        all[first..].iter().take_while(move |reach| reach.segment == segment).copied()
    };
    let named = shape
        .morphology
        .groups
        .iter()
        .filter(|(id, _)| *id != "all")
        .filter_map(|(id, group)| summary(id, &Vec::from_iter(group.segments.iter().flat_map(of_segment))));
    summary("all", &all).into_iter().chain(named).collect()
}
