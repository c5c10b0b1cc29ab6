//! Gap junctions and graded synapses, whose two ends read each other's cells in every step.

use super::builder::NetworkBuilder;
use super::kind::kind_of;
use super::place::Place;
use super::size::Link;
use crate::lems::{Component, ComponentType};
use crate::lower::cell::Lowered;
use crate::lower::cell::role::{Peer, Role};
use crate::model::Junction;
use crate::neuroml::raw;
use crate::source::view::{View, check_attributes, unknown_child};
use crate::source::{Element, Result, Row, Span, Text, is_override};

/// For each end, the attributes that name its cell, its segment, and the place along that.
const ENDS: [[&str; 3]; 2] =
    [["preCell", "preSegment", "preFractionAlong"], ["postCell", "postSegment", "postFractionAlong"]];

impl<'a> NetworkBuilder<'a, '_, '_> {
    pub fn junction_projection(&mut self, projection: &'a Element) -> Result<()> {
        let (sources, report) = (self.lowerer.library.sources, self.lowerer.library.report);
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
        let given_weight = projection.get("weight").filter(|own| is_override(sources, own.span));
        let given_weight = given_weight.map(Text::number).transpose()?;
        let (first, has_member_values) = (self.network.junctions.len(), projection.lists("each").next().is_some());
        let (mut first_components, mut has_weights) = (None, false);
        let mut add = |row: Row| {
            let element = row.element;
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
            let weight = given_weight.unwrap_or(weight);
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
            if weight != 1.0 && given_weight.is_none() && !std::mem::replace(&mut has_weights, true) {
                self.warn_of_lost_weight(row, populations);
            }
            let mut junction = self.junction(places, components, weight, row.span)?;
            if has_member_values {
                let (synapse, place) = (self.graded_synapse(components[1])?, self.network.junctions.len() - first);
                junction.ends[1].1 = self.member_device(junction.ends[1].1, &synapse, projection, place);
            }
            self.add_junction(junction, places);
            Ok(())
        };
        projection.for_each_row(sources, |row| report.note(add(row)))
    }

    fn graded_synapse(&self, id: Text) -> Result<Component<'a>> {
        let fits = |ty: &ComponentType| !ty.peers.is_empty() || ty.is_a("baseGradedSynapse");
        self.lowerer.library.find(id, "gap junction or graded synapse", fits)
    }

    pub(super) fn junction(
        &mut self,
        places: [Place; 2],
        components: [Text; 2],
        weight: f64,
        span: Span,
    ) -> Result<Junction> {
        let components = [self.graded_synapse(components[0])?, self.graded_synapse(components[1])?];
        let mut end = |own: usize| {
            let (here, there, infos) = (places[own], places[1 - own], &self.lowerer.infos);
            let peer = if matches!(infos[there.cell].lowered, Lowered::Cable(_)) { Peer::Cable } else { Peer::Point };
            let is_in_jlems = peer == Peer::Point
                && self.lowerer.follows_references
                && matches!(infos[here.cell].lowered, Lowered::Point(_));
            let reads_in_turn = is_in_jlems && reads_past(&components[own].ty, &components[1 - own].ty);
            let sees_peer_late = is_in_jlems && !reads_in_turn && (here.site.gid, own) < (there.site.gid, 1 - own);
            let device = self.device(&components[own], Role::Junction { peer, sees_peer_late }, here, weight, span)?;
            let mechanism = self.network.devices[device].mechanism.mechanism;
            self.lowerer.show_to_peer(there.cell, &components[own], mechanism)?;
            Ok(((here.site, device), reads_in_turn))
        };
        let ends = [end(0)?, end(1)?];
        let (ends, reads_in_turn) = (ends.map(|own| own.0), ends.map(|own| own.1));
        Ok(Junction { ends, reads_in_turn, weight })
    }

    pub(super) fn add_junction(&mut self, junction: Junction, places: [Place; 2]) {
        self.network.junctions.push(junction);
        self.junction_segments.push(places.map(|place| place.segment));
    }
}

/// Whether one end of a junction selects something, and the other end keeps a copy of none of that.
fn reads_past(reader: &ComponentType, other: &ComponentType) -> bool {
    let selects = reader.dynamics.iter().flat_map(|all| all.derived_variable()).filter_map(|own| own.select());
    let of_peer = selects.filter_map(|path| path.text.split_once('/')).filter(|(end, _)| reader.peers.contains(end));
    let mut variables = of_peer.map(|(_, variable)| variable).peekable();
    variables.peek().is_some() && variables.all(|variable| !other.copied_requirements.contains(variable))
}
