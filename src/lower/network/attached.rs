//! What else reaches the synapses of a projection: further pathways, and feeds to and from any cell or synapse.

use super::builder::{NetworkBuilder, Synapses};
use super::place::{CellRef, Place};
use super::size::Link;
use crate::expr::{Coupling, Symbol};
use crate::lems::Component;
use crate::lower::cell::Lowered;
use crate::lower::cell::role::Role;
use crate::model::{DeviceId, DeviceInstance, Feed, Feeder, Input, InputId, JunctionId, PortConnection, Stream};
use crate::source::{Code, Element, FeedPartners, FeedReader, Pathway, Result, Span, SynapseFeed, Text};

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds the pathways that a projection lists. Its connections are those from `first_row` on.
    pub(super) fn add_pathways(&mut self, projection: &Element, synapse: &Component, first_row: usize) -> Result<()> {
        let span = projection.span;
        for Pathway { port, is_from_receiver, source_port, delays } in &projection.details().pathways {
            let port = self.port_of_synapse(synapse, Some(Text { text: port, span }))?.unwrap_or(0) as u32;
            let source_port = source_port.as_deref().map(|text| Text { text, span });
            for index in first_row..self.network.connections.count() {
                Link::Chemical.check_count(self.network.port_connections.len() + 1, span)?;
                let row = self.network.connections.row(index);
                let gid = if *is_from_receiver { row.gid } else { self.network.detectors[row.detector].site.gid };
                let from = self.place_of(gid)?;
                let detector = self.detector(from, self.source_port(from, source_port)?, span)?;
                let seconds = delays.as_ref().and_then(|delays| delays.get(index - first_row));
                let delay = seconds.map_or(row.delay, |seconds| 1e3 * seconds);
                let row_index = Some(index as u32);
                self.network.port_connections.push(PortConnection {
                    detector,
                    gid: row.gid,
                    row: row_index,
                    port,
                    is_late: *is_from_receiver,
                    delay,
                    span,
                });
            }
        }
        Ok(())
    }

    /// Notes where the synapses of a projection are, and adds the feeds that it lists.
    pub(super) fn add_feeds(&mut self, projection: &'a Element, synapses: Synapses) -> Result<()> {
        self.synapses_by_id.extend(projection.get("id").map(|id| (id.text, synapses.clone())));
        projection.details().feeds.iter().try_for_each(|feed| self.add_feed(feed, &synapses))
    }

    /// Adds one feed for each of some synapses. It stops at a row that is missing, whose fault has been reported.
    fn add_feed(&mut self, feed: &'a SynapseFeed, synapses: &Synapses) -> Result<()> {
        let SynapseFeed { partners, numbers, variable, requirement, stamp, reader, span } = feed;
        let symbol = Symbol::Coupled(Coupling::Feed(requirement.as_str().into()));
        let output_of = |variable: &String| Symbol::Coupled(Coupling::Peer(variable.as_str().into()));
        let (output, stamp) = (output_of(variable), stamp.as_ref().map(output_of));
        for (position, &number) in numbers.iter().enumerate() {
            let Some(synapse) = self.synapse_at(synapses, position) else { break };
            let Some(partner) = self.partner(partners, number, *span)? else { break };
            let (reader, source) = match (reader, partner) {
                (FeedReader::Synapse, _) => (synapse, partner),
                (FeedReader::Partner, Feeder::Synapse(partner)) => (partner, Feeder::Synapse(synapse)),
                (FeedReader::Input(id), Feeder::Cell(gid)) => {
                    (DeviceInstance::Input(self.reader_on(gid, id, *span)?), Feeder::Synapse(synapse))
                }
                _ => return Err(Code::Internal.at(*span, "a feed has no reader")),
            };
            self.show(source, variable, &output, *span)?;
            let (symbol, output, stamp) = (symbol.clone(), output.clone(), stamp.clone());
            self.network.feeds.push(Feed { reader, symbol, source, output, stamp });
        }
        Ok(())
    }

    /// Returns the synapse at a position among some.
    fn synapse_at(&self, synapses: &Synapses, position: usize) -> Option<DeviceInstance> {
        Some(match synapses {
            Synapses::Connections(rows) => DeviceInstance::Connection(rows.clone().nth(position)?),
            Synapses::Junctions(ids) => DeviceInstance::Junction(JunctionId::new(ids.clone().nth(position)?), 1),
        })
    }

    fn device_of_instance(&self, instance: DeviceInstance) -> DeviceId {
        let table = &self.network.connections;
        match instance {
            DeviceInstance::Input(input) => self.network.inputs[input].device,
            DeviceInstance::Connection(row) => table.synapse_of(table.row(row)).device,
            DeviceInstance::Junction(id, end) => self.network.junctions.at(id).ends[end].device,
        }
    }

    /// Returns the cell or the synapse with a number among some, if there is one.
    fn partner(&self, partners: &FeedPartners, number: u32, span: Span) -> Result<Option<Feeder>> {
        Ok(match partners {
            FeedPartners::Cells(text) => {
                let first_gid = self.network.populations[self.population_index(Text { text, span })?].first_gid;
                Some(Feeder::Cell(first_gid + number))
            }
            FeedPartners::Synapses(id) => {
                let found = self.synapses_by_id.get(id.as_str()).and_then(|all| self.synapse_at(all, number as usize));
                found.map(Feeder::Synapse)
            }
        })
    }

    /// Returns the instance on a cell of the input with this id, and adds it if it is new.
    fn reader_on(&mut self, gid: u32, id: &'a str, span: Span) -> Result<InputId> {
        if let Some(&reader) = self.readers.get(&(id, gid)) {
            return Ok(reader);
        }
        let (input, place) = (self.input_component(Text { text: id, span })?, self.place_of(gid)?);
        let device = self.device(&input, Role::Input, place, 1.0, span)?;
        let reader =
            self.network.inputs.push(Input { site: place.site, device, weight: 1.0, stream: Stream::default() });
        self.readers.insert((id, gid), reader);
        Ok(reader)
    }

    /// Makes the mechanism of a cell or a synapse show a variable as an output.
    fn show(&mut self, source: Feeder, variable: &str, output: &Symbol, span: Span) -> Result<()> {
        let (mechanism, scope) = match source {
            Feeder::Synapse(instance) => {
                let device = self.device_of_instance(instance);
                (self.network.devices[device].mechanism.mechanism, &*self.device_scopes[device])
            }
            Feeder::Cell(gid) => match &self.lowerer.infos[self.network.population_of(gid).cell].lowered {
                Lowered::Point(info) => (info.mechanism, &*info.scope),
                _ => return Err(Code::WrongType.at(span, "only a point cell can be linked to a synapse")),
            },
        };
        let missing = || Code::UnknownVariable.at(span, format!("there is no `{variable}` here"));
        let value = scope.variables.get(variable).ok_or_else(missing)?.expr.clone();
        self.lowerer.catalogue.get_mut(mechanism).add_output(output.clone(), value);
        Ok(())
    }

    fn place_of(&self, gid: u32) -> Result<Place> {
        self.centre(CellRef { gid, cell: self.network.population_of(gid).cell })
    }
}
