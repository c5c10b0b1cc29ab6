//! Chemical connections, which carry spikes.

use super::builder::{NetworkBuilder, Projection, Synapses};
use super::kind::kind_of;
use super::place::Place;
use super::repeats::Repeats;
use super::row_values::RowValues;
use super::size::Link;
use crate::lems::Component;
use crate::lower::cell::Lowered;
use crate::lower::cell::role::Role;
use crate::model::{Connection, DetectorId, DeviceId, Synapse, Trigger};
use crate::neuroml::{accident, raw};
use crate::source::view::{View, check_attributes, unknown_child};
use crate::source::{Code, Diagnostic, Element, Field, Result, Row, Span, Text};
use crate::units::{Dimension, UnitSystem};

/// What messages call the component that a chemical connection needs.
const SPIKING_SYNAPSE: &str = "synapse that takes spikes";

/// This is the delay of a connection, and where it is written.
#[derive(Clone, Copy)]
pub(super) struct Delay {
    pub ms: f64,
    pub span: Span,
}

/// This remembers the delay that was read last. Delays repeat from row to row, and reading a quantity is the slow part
/// of a row.
#[derive(Default)]
struct LastDelay {
    text: String,
    value: f64,
}

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds the connections of a `<projection>`. A faulty row is reported, and the other rows are still read.
    pub fn add_projection(&mut self, raw: raw::Projection<'a>) -> Result<()> {
        let library = self.lowerer.library;
        let report = library.report;
        let synapse = self.synapse_of_projection(raw.checked_attributes(report).synapse()?)?;
        let pre = self.population_index(raw.presynaptic_population()?)?;
        let post = self.population_index(raw.postsynaptic_population()?)?;
        let mut last_delay = LastDelay::default();
        let weights = RowValues::weights(library, raw.0)?;
        let delays =
            RowValues::of(library, raw.0, "delay", |written| Ok(self.delay(written.into(), &mut last_delay)?.ms))?;
        let given_delay = raw.0.get("delay").filter(|_| matches!(delays, RowValues::Replaced(_)));
        if delays.of_row(1.0) < 0.0 {
            return Err(Code::BadValue.at(raw.0.span, "a factor on delays cannot be negative"));
        }
        let first_row = self.network.connections.count();
        let has_member_values = !raw.0.details().member_values.is_empty();
        let port = raw.0.details().source_port.as_deref().map(|text| Text { text, span: raw.0.span });
        let mut add = |builder: &mut Self, row: Row| {
            let element = row.element;
            let (weight, delay) = match kind_of(element) {
                "connection" => {
                    check_connection(element, raw::Connection::ATTRIBUTES, builder);
                    (1.0, Delay { ms: 0.0, span: row.span })
                }
                "connectionWD" => {
                    check_connection(element, raw::ConnectionWD::ATTRIBUTES, builder);
                    (row.require("weight")?.number()?, builder.delay(row.require("delay")?, &mut last_delay)?)
                }
                _ if element.is_metadata() => return Ok(()),
                _ => return Err(unknown_child(element, raw.0, ["connection", "connectionWD"].into_iter())),
            };
            let weight = weights.of_row(weight);
            let delay = Delay { ms: delays.of_row(delay.ms), span: given_delay.map_or(delay.span, |given| given.span) };
            let from = builder.connected_cell(row.require("preCellId")?, pre)?;
            let from = builder.place(from, row.get("preSegmentId"), row.get("preFractionAlong"))?;
            let to = builder.connected_cell(row.require("postCellId")?, post)?;
            let to = builder
                .destination(builder.place(to, row.get("postSegmentId"), row.get("postFractionAlong"))?, element)?;
            let detector = builder.detector(from, builder.source_port(from, port)?, row.span)?;
            let role = Role::Synapse { port: None, is_in_for_each: false };
            let mut device = builder.synapse_device(&synapse, role, to, weight, delay.span)?;
            if has_member_values {
                device =
                    builder.member_device(device, &synapse, raw.0, builder.network.connections.count() - first_row);
            }
            if !synapse.ty.peers.is_empty() {
                builder.lowerer.show_to_peer(
                    from.cell,
                    &synapse,
                    builder.network.devices[device].mechanism.mechanism,
                )?;
            }
            builder.connect(detector, to, device, weight, delay).map_err(|error| match error.code {
                // One error is enough, and not one for each further row.
                Code::Limit => Diagnostic { span: Some(raw.0.span), ..error },
                _ => error,
            })
        };
        let is_as_written = weights.are_as_written() && delays.are_as_written() && !has_member_values;
        let mut repeats: Option<Repeats> = None;
        let mut unchecked_table = None;
        raw.0.for_each_row(library.sources, |row| {
            if let Some(repeats) = &mut repeats
                && repeats.add(row, post, self)
            {
                return;
            }
            if self.is_from_hdf5(row) {
                unchecked_table = Some(raw.0.span);
            }
            let index = self.network.connections.count();
            report.note(add(self, row));
            if is_as_written && !row.columns().0.is_empty() && self.network.connections.count() > index {
                Repeats::note(&mut repeats, row, self.network.connections.row(index));
            }
        })?;
        let id = raw.0.get("id").map_or("", |id| id.text).into();
        self.projections.push(Projection { id, rows: first_row..self.network.connections.count(), unchecked_table });
        self.add_pathways(raw.0, &synapse, first_row)?;
        self.add_feeds(raw.0, Synapses::Connections(first_row..self.network.connections.count()))
    }

    /// Adds a `<synapticConnection>` or a `<synapticConnectionWD>`, which names its two cells by their paths.
    pub fn add_synaptic_connection(&mut self, element: &'a Element) -> Result<()> {
        let raw = raw::SynapticConnection(element);
        // Its type passes on either ports, or a weight and a delay.
        let is_weighted = kind_of(element) == "synapticConnectionWD";
        let extra = if is_weighted { ["weight", "delay"] } else { ["sourcePort", "targetPort"] };
        let allowed = [raw::SynapticConnection::ATTRIBUTES, &extra].concat();
        let port = |name| if is_weighted { None } else { element.get(name) };
        let mut weight = RowValues::weights(self.lowerer.library, element)?.of_row(1.0);
        let mut delay = Delay { ms: 0.0, span: element.span };
        if is_weighted {
            weight = element.require("weight")?.number()?;
            delay = self.delay(element.require("delay")?.into(), &mut LastDelay::default())?;
        }
        check_attributes(element, &allowed, self.lowerer.library.report);
        let from = self.middle_of_first_cable(self.cell(raw.from()?.into(), None)?)?;
        let to = self.destination(self.middle_of_first_cable(self.cell(raw.to()?.into(), None)?)?, element)?;
        let trigger = match self.lowerer.infos[from.cell].lowered {
            // In NEURON this form ignores the cell's threshold.
            Lowered::Cable(_) => Some(Trigger::Threshold(0.0)),
            _ => self.source_port(from, port("sourcePort"))?,
        };
        let detector = self.detector(from, trigger, port("sourcePort").map_or(element.span, |port| port.span))?;
        let synapse = self.synapse(raw.synapse()?)?;
        let port = self.port_of_synapse(&synapse, port("targetPort"))?;
        let device =
            self.synapse_device(&synapse, Role::Synapse { port, is_in_for_each: false }, to, weight, delay.span)?;
        self.connect(detector, to, device, weight, delay)
    }

    /// Returns the index of the input port that a connection names, if it names one and the synapse has several. It
    /// fails if the synapse has no port of that name.
    pub(super) fn port_of_synapse(&self, synapse: &Component, named: Option<Text>) -> Result<Option<usize>> {
        let Some(name) = named else { return Ok(None) };
        let ports = &synapse.ty.in_ports;
        let unknown = || Code::UnknownId.at(name.span, format!("`{}` has no input port `{name}`", synapse.id()));
        let index = ports.get_index_of(name.text).ok_or_else(|| unknown().suggest(name.text, ports))?;
        // With one port, a connection that names it needs no mechanism of its own.
        Ok(if ports.len() > 1 { Some(index) } else { None })
    }

    /// Finds the synapse with this id, which must have a port that takes spikes, and no peer.
    pub(super) fn synapse(&self, id: Text) -> Result<Component<'a>> {
        self.lowerer.library.find(id, SPIKING_SYNAPSE, |ty| !ty.in_ports.is_empty() && ty.peers.is_empty())
    }

    /// Finds the synapse of a `<projection>`, which unlike other connections can show it the cell that sends to it.
    fn synapse_of_projection(&self, id: Text) -> Result<Component<'a>> {
        self.lowerer.library.find(id, SPIKING_SYNAPSE, |ty| {
            !ty.in_ports.is_empty() && (ty.peers.is_empty() || ty.rules.may_read_sender)
        })
    }

    /// Reads a delay, which must not be negative. A number from a table is in ms already.
    /// The text and the value of a written one are kept in `last_delay` for the next row.
    fn delay(&self, field: Field, last_delay: &mut LastDelay) -> Result<Delay> {
        let delay = match field {
            Field::Number(..) => field.number()?,
            Field::Text(text) if last_delay.text == text.text && !text.text.is_empty() => last_delay.value,
            Field::Text(text) => {
                let seconds = self.lowerer.library.units.read_as(text, Dimension::TIME)?;
                *last_delay =
                    LastDelay { text: text.text.into(), value: UnitSystem::Point.express(seconds, Dimension::TIME) };
                last_delay.value
            }
        };
        if delay < 0.0 {
            return Err(Code::BadValue.at(field.span(), "a delay cannot be negative"));
        }
        Ok(Delay { ms: delay, span: field.span() })
    }

    /// Does what [`Self::device`] does for a synapse, and warns if the export to NEURON would apply its weight twice.
    pub(super) fn synapse_device(
        &mut self,
        synapse: &Component<'a>,
        role: Role,
        to: Place,
        weight: f64,
        span: Span,
    ) -> Result<DeviceId> {
        let device = self.device(synapse, role, to, weight, span)?;
        let is_on_cable = matches!(self.lowerer.infos[to.cell].lowered, Lowered::Cable(_));
        if weight != 1.0 && is_on_cable && synapse.ty.is_core_type("doubleSynapse") {
            let what = "applies the weight of a connection to this synapse twice";
            self.lowerer.library.report.add(accident(synapse.span, what, "connect its two parts one by one"));
        }
        Ok(device)
    }

    /// Adds a connection from a detector to a device at a place. It fails if the network has too many.
    pub(super) fn connect(
        &mut self,
        detector: DetectorId,
        to: Place,
        device: DeviceId,
        weight: f64,
        Delay { ms: delay, span }: Delay,
    ) -> Result<()> {
        let table = &mut self.network.connections;
        Link::Chemical.check_count(table.count() + 1, span)?;
        let synapse = table.add_synapse(Synapse { device, location: to.site.location, segment: to.segment });
        table.push(Connection { detector, gid: to.site.gid, synapse, weight, delay }, span);
        Ok(())
    }
}

/// Reports the unknown attributes of a connection. LEMS allows `destination`, though the schema does not.
fn check_connection(element: &Element, allowed: &[&str], builder: &NetworkBuilder) {
    if element.attributes.iter().any(|attribute| !allowed.contains(&attribute.name.as_str())) {
        check_attributes(element, &[allowed, &["destination"]].concat(), builder.lowerer.library.report);
    }
}
