//! Gap junctions and graded synapses, whose two ends read each other's cells in every step.

use super::builder::{NetworkBuilder, Synapses};
use super::junction_models::Models;
use super::kind::kind_of;
use super::place::Place;
use super::row_values::RowValues;
use super::size::Link;
use crate::lems::dynamics::Derivation;
use crate::lems::{Component, ComponentType};
use crate::lower::cell::Lowered;
use crate::lower::cell::role::{Peer, Role};
use crate::model::{Junction, JunctionEnd};
use crate::neuroml::raw;
use crate::source::view::{View, check_attributes, unknown_child};
use crate::source::{Element, Result, Row, Span, Text};

/// For each end, these attributes name its cell, its segment, and the place along that segment.
const ENDS: [[&str; 3]; 2] =
    [["preCell", "preSegment", "preFractionAlong"], ["postCell", "postSegment", "postFractionAlong"]];

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds the junctions of an `<electricalProjection>` or a `<continuousProjection>`. A faulty row is reported, and
    /// the other rows are still read.
    pub fn add_junction_projection(&mut self, projection: &'a Element) -> Result<()> {
        let sources = self.lowerer.library.sources;
        let report = self.lowerer.library.report;
        let raw = raw::ElectricalProjection(projection).checked_attributes(report);
        let populations = [
            self.population_index(raw.presynaptic_population()?)?,
            self.population_index(raw.postsynaptic_population()?)?,
        ];
        let (forms, attributes, components) = match kind_of(projection) {
            "electricalProjection" => {
                (raw::ElectricalProjection::CHILDREN, raw::ElectricalConnection::ATTRIBUTES, ["synapse"; 2])
            }
            _ => (
                raw::ContinuousProjection::CHILDREN,
                raw::ContinuousConnection::ATTRIBUTES,
                ["preComponent", "postComponent"],
            ),
        };
        let weights = RowValues::weights(self.lowerer.library, projection)?;
        let first_junction = self.network.junctions.len();
        let has_member_values = !projection.details().member_values.is_empty();
        let mut first_components = None;
        let mut has_weights = false;
        let mut models = Models::default();
        let mut add = |row: Row| {
            let element = row.element;
            if let Some(junction) = models.junction_like(row, populations, self) {
                self.network.junctions.push(junction);
                return Ok(());
            }
            if element.is_metadata() {
                return Ok(());
            }
            if !forms.iter().any(|(tag, _)| *tag == kind_of(element)) {
                return Err(unknown_child(element, projection, forms.iter().map(|(tag, _)| *tag)));
            }
            Link::Junction.check_count(self.network.junctions.len() + 1, projection.span)?;
            let is_weighted = kind_of(element).ends_with('W');
            check_attributes(element, &[attributes, if is_weighted { &["weight"] } else { &[] }].concat(), report);
            let weight = if is_weighted { row.require("weight")?.number()? } else { 1.0 };
            let weight = weights.of_row(weight);
            let place = |end: usize| {
                let [cell, segment, fraction] = ENDS[end];
                let cell = self.connected_cell(row.require(cell)?, populations[end])?;
                self.destination(self.place(cell, row.get(segment), row.get(fraction))?, element)
            };
            let places = [place(0)?, place(1)?];
            let components = [element.require(components[0])?, element.require(components[1])?];
            self.warn_of_other_junction(
                first_components.get_or_insert_with(|| components.map(|id| id.text.into())),
                components,
            );
            if weight != 1.0 && weights.are_as_written() && !has_weights {
                has_weights = true;
                self.warn_of_lost_weight(row, populations);
            }
            let mut junction = self.junction(places, components, weight, row.span)?;
            if has_member_values {
                let synapse = self.graded_synapse(components[1])?;
                let position = self.network.junctions.len() - first_junction;
                junction.ends[1].device = self.member_device(junction.ends[1].device, &synapse, projection, position);
            }
            if weights.are_as_written() && !has_member_values {
                models.note(row, junction, is_weighted);
            }
            self.network.junctions.push(junction);
            Ok(())
        };
        projection.for_each_row(sources, |row| report.note(add(row)))?;
        self.add_feeds(projection, Synapses::Junctions(first_junction..self.network.junctions.len()))
    }

    /// Finds the gap junction or graded synapse with this id. It fails if there is none.
    fn graded_synapse(&self, id: Text) -> Result<Component<'a>> {
        let fits = |ty: &ComponentType| !ty.peers.is_empty() || ty.is_a("baseGradedSynapse");
        self.lowerer.library.find(id, "gap junction or graded synapse", fits)
    }

    /// Lowers the component at each end of a junction, and makes the cell at the other end show what that reads. It
    /// returns the junction without adding it.
    pub(super) fn junction(
        &mut self,
        places: [Place; 2],
        components: [Text; 2],
        weight: f64,
        span: Span,
    ) -> Result<Junction> {
        let components = [self.graded_synapse(components[0])?, self.graded_synapse(components[1])?];
        let mut end = |near: usize| {
            let far = 1 - near;
            let (here, there) = (places[near], places[far]);
            let infos = &self.lowerer.infos;
            let peer = if matches!(infos[there.cell].lowered, Lowered::Cable(_)) { Peer::Cable } else { Peer::Point };
            let is_in_jlems = peer == Peer::Point
                && self.lowerer.follows_references
                && matches!(infos[here.cell].lowered, Lowered::Point(_));
            let reads_in_turn = is_in_jlems && reads_past(&components[near].ty, &components[far].ty);
            let sees_peer_late = is_in_jlems && !reads_in_turn && (here.site.gid, near) < (there.site.gid, far);
            let device = self.device(&components[near], Role::Junction { peer, sees_peer_late }, here, weight, span)?;
            let mechanism = self.network.devices[device].mechanism.mechanism;
            self.lowerer.show_to_peer(there.cell, &components[near], mechanism)?;
            Ok(JunctionEnd { site: here.site, segment: here.segment, device, reads_in_turn })
        };
        Ok(Junction { ends: [end(0)?, end(1)?], weight })
    }
}

/// Returns whether one end of a junction selects variables of its peer, and the peer keeps a copy of none of them.
fn reads_past(reader: &ComponentType, peer: &ComponentType) -> bool {
    let equations = reader.dynamics.iter().flat_map(|dynamics| &dynamics.equations);
    let of_peer = equations.filter_map(|equation| match &equation.value {
        Derivation::Select(select) if reader.peers.contains(select.steps.first()?.name.text) => Some(select),
        _ => None,
    });
    let mut variables = of_peer.map(|select| select.exposure.text).peekable();
    variables.peek().is_some() && variables.all(|variable| !peer.copied_requirements.contains(variable))
}
