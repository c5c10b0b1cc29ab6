//! What else reaches the synapses of a projection: further pathways from their senders, and feeds to and from any cell.

use super::builder::NetworkBuilder;
use super::place::{CellRef, Place};
use super::size::Link;
use crate::expr::{Coupling, Symbol};
use crate::lems::Component;
use crate::lower::cell::Lowered;
use crate::lower::cell::role::Role;
use crate::model::{DeviceId, DeviceInstance, Feed, Feeder, Input, PortConnection, Stream};
use crate::source::{Code, Element, Pathway, Result, SynapseFeed, Text};

impl NetworkBuilder<'_, '_, '_> {
    /// Adds the pathways that a projection lists. Its connections are those from `first_row` on.
    pub(super) fn add_pathways(&mut self, projection: &Element, synapse: &Component, first_row: usize) -> Result<()> {
        let span = projection.span;
        for Pathway { port, source_port, delays } in &projection.details().pathways {
            let port = self.port_of_synapse(synapse, Some(Text { text: port, span }))?.unwrap_or(0) as u32;
            let source_port = source_port.as_deref().map(|text| Text { text, span });
            for index in first_row..self.network.connections.count() {
                Link::Chemical.check_count(self.network.port_connections.len() + 1, span)?;
                let row = self.network.connections.row(index);
                let from = self.place_of(self.network.detectors[row.detector].site.gid)?;
                let detector = self.detector(from, self.source_port(from, source_port)?, span)?;
                let seconds = delays.as_ref().and_then(|delays| delays.get(index - first_row));
                let delay = seconds.map_or(row.delay, |seconds| 1e3 * seconds);
                let row_index = Some(index as u32);
                self.network.port_connections.push(PortConnection {
                    detector,
                    gid: row.gid,
                    row: row_index,
                    port,
                    delay,
                    span,
                });
            }
        }
        Ok(())
    }

    /// Adds the feeds that a projection lists. `synapses` gives its synapse at a position, with the device of that.
    pub(super) fn add_feeds(
        &mut self,
        projection: &Element,
        synapses: impl Fn(&Self, usize) -> Option<(DeviceInstance, DeviceId)>,
    ) -> Result<()> {
        for SynapseFeed { population, cells, variable, requirement, input, span } in &projection.details().feeds {
            let text = |text| Text { text, span: *span };
            let first_gid = self.network.populations[self.population_index(text(population))?].first_gid;
            let input = input.as_deref().map(|id| self.input_component(text(id))).transpose()?;
            let symbol = Symbol::Coupled(Coupling::Feed(requirement.as_str().into()));
            let output = Symbol::Coupled(Coupling::Peer(variable.as_str().into()));
            for (position, &cell) in cells.iter().enumerate() {
                // A faulty row has been reported.
                let Some((synapse, device)) = synapses(self, position) else { break };
                let place = self.place_of(first_gid + cell)?;
                let (reader, source, mechanism, value) = match (&input, &self.lowerer.infos[place.cell].lowered) {
                    (Some(input), _) => {
                        let reader = self.device(input, Role::Input, place, 1.0, *span)?;
                        let input = Input { site: place.site, device: reader, weight: 1.0, stream: Stream::default() };
                        let reader = DeviceInstance::Input(self.network.inputs.push(input));
                        let mechanism = self.network.devices[device].mechanism.mechanism;
                        (
                            reader,
                            Feeder::Synapse(synapse),
                            mechanism,
                            self.device_scopes[device].variables.get(variable),
                        )
                    }
                    (None, Lowered::Point(info)) => {
                        (synapse, Feeder::Cell(place.site.gid), info.mechanism, info.scope.variables.get(variable))
                    }
                    (None, _) => return Err(Code::WrongType.at(*span, "only a point cell can be linked to a synapse")),
                };
                let value =
                    value.ok_or_else(|| Code::UnknownVariable.at(*span, format!("there is no `{variable}` here")))?;
                let value = value.expr.clone();
                self.lowerer.catalogue.get_mut(mechanism).add_output(output.clone(), value);
                self.network.feeds.push(Feed { reader, symbol: symbol.clone(), source, output: output.clone() });
            }
        }
        Ok(())
    }

    fn place_of(&self, gid: u32) -> Result<Place> {
        self.centre(CellRef { gid, cell: self.network.population_of(gid).cell })
    }
}
