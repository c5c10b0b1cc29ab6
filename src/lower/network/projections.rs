//! Chemical, electrical and graded connections.

use super::{NetworkBuilder, Place, kind_of};
use crate::lems::{Component, ComponentType};
use crate::lower::cell::Body;
use crate::lower::cell::device::{Peer, Role};
use crate::model::{Connection, Junction};
use crate::neuroml::{accident, raw};
use crate::source::view::{View, check_attributes, unknown_child};
use crate::source::{Code, Element, Result, Span, Text};
use crate::units::{Dimension, UnitSystem};

/// Weights and delays repeat from row to row, and reading a quantity is the slow part of one.
#[derive(Default)]
struct LastDelay {
    text: String,
    value: f64,
}

impl<'a> NetworkBuilder<'a, '_, '_> {
    pub fn projection(&mut self, raw: raw::Projection<'a>) -> Result<()> {
        let (library, report) = (self.lowerer.library, self.lowerer.library.report);
        let synapse = self.synapse(raw.checked_attributes(report).synapse()?)?;
        let pre = self.population_index(raw.presynaptic_population()?)?;
        let post = self.population_index(raw.postsynaptic_population()?)?;
        let mut last = LastDelay::default();
        let mut add = |element: &Element| {
            let row = raw::ConnectionWD(element);
            let (weight, delay) = match kind_of(element) {
                "connection" => {
                    check_connection(element, raw::Connection::ATTRIBUTES, self);
                    (1.0, (0.0, element.span))
                }
                "connectionWD" => {
                    check_connection(element, raw::ConnectionWD::ATTRIBUTES, self);
                    (row.weight()?.number()?, self.delay(row.delay()?, &mut last)?)
                }
                _ if element.is_metadata() => return Ok(()),
                _ => return Err(unknown_child(element, raw.0, ["connection", "connectionWD"].into_iter())),
            };
            let from = self.cell(row.pre_cell_id()?, Some(pre))?;
            let from = self.place(from, element.get("preSegmentId"), element.get("preFractionAlong"))?;
            let to = self.cell(row.post_cell_id()?, Some(post))?;
            let to = self.place(to, element.get("postSegmentId"), element.get("postFractionAlong"))?;
            self.check_source_port(from, None, element.span)?;
            let detector = self.detector(from, None, element.span)?;
            self.connect(detector, to, (&synapse, None), weight, delay)
        };
        raw.0.for_each_child(library.sources, |element| report.note(add(element)))
    }

    pub fn synaptic_connection(&mut self, element: &'a Element) -> Result<()> {
        let raw = raw::SynapticConnection(element);
        // Its type passes on either ports, or a weight and a delay.
        let is_weighted = kind_of(element) == "synapticConnectionWD";
        let more = if is_weighted { ["weight", "delay"] } else { ["sourcePort", "targetPort"] };
        let known = [raw::SynapticConnection::ATTRIBUTES, &more].concat();
        let port = |name| element.get(name).filter(|_| !is_weighted);
        let (mut weight, mut delay) = (1.0, (0.0, element.span));
        if is_weighted {
            weight = element.require("weight")?.number()?;
            delay = self.delay(element.require("delay")?, &mut LastDelay::default())?;
        }
        check_attributes(element, &known, self.lowerer.library.report);
        let from = self.place(self.cell(raw.from()?, None)?, None, None)?;
        let to = self.place(self.cell(raw.to()?, None)?, None, None)?;
        // In NEURON this form ignores the cell's threshold.
        let threshold = matches!(self.lowerer.infos[from.cell].body, Body::Cable(_)).then_some(0.0);
        let detector = self.detector(from, threshold, element.span)?;
        self.check_source_port(from, port("sourcePort"), element.span)?;
        let synapse = self.synapse(raw.synapse()?)?;
        let port = port("targetPort").map(|port| {
            let unknown = || Code::UnknownId.at(port.span, format!("`{}` has no input port `{port}`", synapse.id()));
            synapse
                .ty
                .in_ports
                .get_index_of(port.text)
                .ok_or_else(|| unknown().suggest(port.text, &synapse.ty.in_ports))
        });
        // With one port, a connection that names it needs no mechanism of its own.
        let port = port.transpose()?.filter(|_| synapse.ty.in_ports.len() > 1);
        self.connect(detector, to, (&synapse, port), weight, delay)
    }

    /// A point cell has one kind of spike.
    pub fn check_source_port(&self, source: Place, named: Option<Text>, span: Span) -> Result<()> {
        let info = &self.lowerer.infos[source.cell];
        let Some((own, first)) = info.ports else { return Ok(()) };
        let (port, span) = named.map_or((first, span), |port| (port.text, port.span));
        match info.component.ty.out_ports.contains(port) {
            _ if port == own => Ok(()),
            true => Err(Code::Unsupported
                .at(
                    span,
                    format!(
                        "this takes the events of the port `{port}`, and only those of `{own}` can leave `{}`",
                        info.component.id()
                    ),
                )
                .hint("give each kind of event a population of its own")),
            false => {
                Err(Code::UnknownId.at(span, format!("this cell's spikes leave by the port `{own}`, not `{port}`")))
            }
        }
    }

    fn synapse(&self, id: Text) -> Result<Component<'a>> {
        self.lowerer.library.find(id, "synapse that takes spikes", |ty| !ty.in_ports.is_empty() && ty.peers.is_empty())
    }

    fn delay(&self, text: Text, last: &mut LastDelay) -> Result<(f64, Span)> {
        if last.text != text.text || text.text.is_empty() {
            let seconds = self.lowerer.library.units.read_as(text, Dimension::TIME)?;
            if seconds < 0.0 {
                return Err(Code::BadValue.at(text.span, "a delay cannot be negative"));
            }
            *last = LastDelay { text: text.text.into(), value: UnitSystem::Point.express(seconds, Dimension::TIME) };
        }
        Ok((last.value, text.span))
    }

    pub fn connect(
        &mut self,
        detector: u32,
        to: Place,
        (synapse, port): (&Component<'a>, Option<usize>),
        weight: f64,
        (delay, span): (f64, Span),
    ) -> Result<()> {
        let device = self.device(synapse, Role::Synapse { port }, to.cell, weight, span)? as u32;
        let is_on_cable = matches!(self.lowerer.infos[to.cell].body, Body::Cable(_));
        if weight != 1.0 && is_on_cable && synapse.ty.is_core_type("doubleSynapse") {
            let what = "applies the weight of a connection to this synapse twice";
            self.lowerer.library.report.add(accident(synapse.span, what, "connect its two parts one by one"));
        }
        self.network.connections.push(Connection { detector, device, target: to.site, weight, delay });
        self.connection_segments.push(to.segment as u32);
        if self.least_delay.is_none_or(|(least, _)| delay < least) {
            self.least_delay = Some((delay, span));
        }
        Ok(())
    }

    pub fn junction_projection(&mut self, projection: &'a Element) -> Result<()> {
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
        for element in projection.children.iter().filter(|child| !child.is_metadata()) {
            if !forms.iter().any(|(tag, _)| *tag == kind_of(element)) {
                report.add(unknown_child(element, projection, forms.iter().map(|(tag, _)| *tag)));
                continue;
            }
            let is_weighted = kind_of(element).ends_with('W');
            check_attributes(element, &[attributes, if is_weighted { &["weight"] } else { &[] }].concat(), report);
            let weight = if is_weighted { element.require("weight").and_then(Text::number) } else { Ok(1.0) };
            report.keep(weight.and_then(|weight| self.junction(element, populations, components, weight)));
        }
        Ok(())
    }

    fn junction(
        &mut self,
        element: &Element,
        populations: [usize; 2],
        components: [&str; 2],
        weight: f64,
    ) -> Result<()> {
        let place = |side: &str, population| {
            let cell = self.cell(element.require(&format!("{side}Cell"))?, Some(population))?;
            self.place(cell, element.get(&format!("{side}Segment")), element.get(&format!("{side}FractionAlong")))
        };
        let places = [place("pre", populations[0])?, place("post", populations[1])?];
        self.join(places, [element.require(components[0])?, element.require(components[1])?], weight, element.span)
    }

    pub fn join(&mut self, places: [Place; 2], components: [Text; 2], weight: f64, span: Span) -> Result<()> {
        let mut end = |own: usize| {
            let fits = |ty: &ComponentType| !ty.peers.is_empty() || ty.is_a("baseGradedSynapse");
            let component = self.lowerer.library.find(components[own], "gap junction or graded synapse", fits)?;
            let (here, there) = (places[own], places[1 - own]);
            let peer = match &self.lowerer.infos[there.cell].body {
                Body::Cable(_) => Peer::Cable,
                Body::Point(info) => {
                    Peer::Point(info.scope.voltage().map(|(name, _)| if name == "v" { "v" } else { "V" }))
                }
                Body::Source => Peer::Point(None),
            };
            let is_in_jlems = peer != Peer::Cable
                && self.lowerer.follows_references
                && matches!(self.lowerer.infos[here.cell].body, Body::Point(_));
            let role = Role::Junction { peer, sees_peer_late: is_in_jlems && here.site.gid < there.site.gid };
            Ok((here.site, self.device(&component, role, here.cell, weight, span)?))
        };
        let ends = [end(0)?, end(1)?];
        self.network.junctions.push(Junction { ends, weight });
        self.junction_segments.push(places.map(|place| place.segment));
        Ok(())
    }
}

/// LEMS allows `destination` where the schema does not.
fn check_connection(element: &Element, known: &[&str], builder: &NetworkBuilder) {
    if element.attributes.iter().any(|attribute| !known.contains(&attribute.name.as_str())) {
        check_attributes(element, &[known, &["destination"]].concat(), builder.lowerer.library.report);
    }
}
