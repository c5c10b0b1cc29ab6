//! Gap junctions and graded synapses, whose two ends read each other's cells in every step.

use super::{NetworkBuilder, Place, kind_of};
use crate::lems::ComponentType;
use crate::lower::cell::Lowered;
use crate::lower::cell::device::{Peer, Role};
use crate::model::Junction;
use crate::neuroml::raw;
use crate::source::view::{View, check_attributes, unknown_child};
use crate::source::{Code, Element, Result, Row, Span, Text};

const MAX_JUNCTIONS: usize = 10_000_000;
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
        let mut add = |row: Row| {
            let element = row.element;
            if element.is_metadata() {
                return Ok(());
            }
            if !forms.iter().any(|(tag, _)| *tag == kind_of(element)) {
                return Err(unknown_child(element, projection, forms.iter().map(|(tag, _)| *tag)));
            }
            if self.network.junctions.len() == MAX_JUNCTIONS {
                let message = format!("the network has more than {MAX_JUNCTIONS} gap junctions and graded synapses");
                return Err(Code::Limit.at(projection.span, message));
            }
            let is_weighted = kind_of(element).ends_with('W');
            check_attributes(element, &[attributes, if is_weighted { &["weight"] } else { &[] }].concat(), report);
            let weight = if is_weighted { row.require("weight")?.number()? } else { 1.0 };
            let place = |end: usize| {
                let [cell, segment, fraction] = ENDS[end];
                let cell = self.cell(row.require(cell)?, Some(populations[end]))?;
                self.destination(self.place(cell, row.get(segment), row.get(fraction))?, element)
            };
            let places = [place(0)?, place(1)?];
            self.join(places, [element.require(components[0])?, element.require(components[1])?], weight, row.span)
        };
        projection.for_each_row(sources, |row| report.note(add(row)))
    }

    fn join(&mut self, places: [Place; 2], components: [Text; 2], weight: f64, span: Span) -> Result<()> {
        let mut end = |own: usize| {
            let fits = |ty: &ComponentType| !ty.peers.is_empty() || ty.is_a("baseGradedSynapse");
            let component = self.lowerer.library.find(components[own], "gap junction or graded synapse", fits)?;
            let (here, there, infos) = (places[own], places[1 - own], &self.lowerer.infos);
            let peer = if matches!(infos[there.cell].lowered, Lowered::Cable(_)) { Peer::Cable } else { Peer::Point };
            let is_in_jlems = peer == Peer::Point
                && self.lowerer.follows_references
                && matches!(infos[here.cell].lowered, Lowered::Point(_));
            let role = Role::Junction { peer, sees_peer_late: is_in_jlems && here.site.gid < there.site.gid };
            let device = self.device(&component, role, here, weight, span)?;
            self.lowerer.show_to_peer(there.cell, &component, self.network.devices[device].mechanism.mechanism)?;
            Ok((here.site, device))
        };
        let ends = [end(0)?, end(1)?];
        self.network.junctions.push(Junction { ends, weight });
        self.junction_segments.push(places.map(|place| place.segment));
        Ok(())
    }
}
