//! Turns point processes and connections into inputs, synapses, spike sources and projections.

use indexmap::IndexMap;
use nmlcc_base::{Code, Report, Result, shortest};

use super::additive::adds_up;
use super::built_in;
use super::catalogue::Catalogue;
use super::description::{Connection, Description, Place, PointProcess, Sender};
use super::neuron::{Cells, Location};
use crate::mechanism::Carrier;
use crate::xml::{Element, quantity};

/// The schema wants the components before the network in this order.
const ORDER: [&str; 5] = ["expOneSynapse", "expTwoSynapse", "pulseGenerator", "voltageClamp", "spikeArray"];
/// A warning names this many point processes, and counts the others.
const MOST_NAMED: usize = 3;

/// Gathers the elements of a network.
pub struct Network<'a, 'm> {
    description: &'m Description,
    cells: &'a Cells,
    catalogue: &'a mut Catalogue<'m>,
    /// The id of each component that is a core type, by its text without the id.
    component_ids: IndexMap<String, String>,
    components: Vec<Element>,
    /// The population of each point process whose events are replayed.
    sources: IndexMap<usize, Element>,
    projections: IndexMap<Pathway, Vec<Element>>,
    input_lists: IndexMap<Input, Vec<Element>>,
    /// The point processes of which the same is to be said.
    remarks: IndexMap<Remark, Vec<&'m str>>,
}

#[derive(PartialEq, Eq, Hash)]
struct Pathway {
    from: String,
    to: String,
    synapse: String,
}

#[derive(PartialEq, Eq, Hash)]
struct Input {
    component: String,
    population: String,
}

/// What a warning says of a point process.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Remark {
    Unplaced,
    Unread,
    OnlyMeasures,
    Unconnected,
    Replayed,
    CutShort,
    Shared,
    IdealAmplifier,
}

impl Remark {
    fn text(self) -> (Code, &'static str) {
        match self {
            Self::Unplaced => (Code::Ignored, "left out, since it is on no section and sends no events to one"),
            Self::Unread => (Code::Ignored, "left out, since its equations cannot be carried"),
            Self::OnlyMeasures => (Code::Ignored, "left out, since it has no current"),
            Self::Unconnected => (Code::Ignored, "left out, since no connection with a source reaches it"),
            Self::Replayed => (Code::Approximation, "replaced by the events that it has sent in one run of NEURON"),
            Self::CutShort => (Code::Approximation, "its events are written only up to the end of the simulation"),
            Self::Shared => {
                (Code::Approximation, "each of its connections gets a copy of it, though their effects may not add up")
            }
            Self::IdealAmplifier => (Code::Approximation, "its amplifier is taken to have no lag"),
        }
    }
}

impl<'a, 'm> Network<'a, 'm> {
    pub fn new(description: &'m Description, cells: &'a Cells, catalogue: &'a mut Catalogue<'m>) -> Self {
        let (component_ids, components, sources, projections, input_lists, remarks) = Default::default();
        Self { description, cells, catalogue, component_ids, components, sources, projections, input_lists, remarks }
    }

    /// Returns the components that the network needs, and last the `<network>`. It warns of each point process that is
    /// left out or approximated.
    pub fn elements(mut self, id: &str, report: &Report) -> Result<Vec<Element>> {
        let description = self.description;
        let mut incoming = vec![Vec::new(); description.points.len()];
        for connection in &description.connections {
            incoming[connection.target].push(connection);
        }
        for (point, connections) in description.points.iter().zip(&incoming) {
            if point.spikes.is_some() {
                self.note_replay(point, connections);
            }
            match point.place {
                Some(place) if self.catalogue.carries(&point.mechanism) => self.add_point(point, place, connections)?,
                Some(_) if self.catalogue.is_unread(&point.mechanism) => self.remark(Remark::Unread, point),
                _ if point.spikes.is_some() => {}
                Some(_) => self.remark(Remark::OnlyMeasures, point),
                None => self.remark(Remark::Unplaced, point),
            }
        }
        for (remark, names) in &self.remarks {
            let (code, text) = remark.text();
            let mut list = names[..names.len().min(MOST_NAMED)].join(", ");
            if names.len() > MOST_NAMED {
                list += &format!(" and {} more", names.len() - MOST_NAMED);
            }
            report.add(code.plain(format!("{list}: {text}")));
        }
        let mut elements = std::mem::take(&mut self.components);
        elements.sort_by_key(|element| ORDER.iter().position(|&tag| tag == element.tag));
        elements.push(self.element(id));
        Ok(elements)
    }

    fn remark(&mut self, remark: Remark, point: &'m PointProcess) {
        self.remarks.entry(remark).or_default().push(&point.name);
    }

    /// Notes a warning for a source of events, unless it is a regular train that ends within the simulation.
    fn note_replay(&mut self, point: &'m PointProcess, incoming: &[&Connection]) {
        let get = |name: &str| point.values.get(name).copied().unwrap_or(0.0);
        if point.mechanism != "NetStim" || get("noise") != 0.0 || !incoming.is_empty() {
            self.remark(Remark::Replayed, point);
        } else if get("start") + (get("number") - 1.0) * get("interval") > self.description.duration {
            self.remark(Remark::CutShort, point);
        }
    }

    /// Adds a point process that has a current, as a synapse if connections reach it and else as an input.
    fn add_point(&mut self, point: &'m PointProcess, place: Place, incoming: &[&Connection]) -> Result<()> {
        let location = self.cells.locate(place)?;
        if let Some(inputs) = built_in::inputs(point) {
            if point.mechanism == "VClamp" {
                self.remark(Remark::IdealAmplifier, point);
            }
            for input in inputs {
                let id = self.define(&point.mechanism, input);
                self.add_input(id, &location);
            }
            return Ok(());
        }
        let equations = self.catalogue.equations(&point.mechanism);
        let is_stimulus = equations.is_some_and(|mechanism| {
            mechanism.on_event.is_none()
                || mechanism.currents.iter().any(|current| current.carrier == Carrier::Electrode)
        });
        if incoming.is_empty() && !is_stimulus {
            self.remark(Remark::Unconnected, point);
            return Ok(());
        }
        let id = match built_in::synapse(point) {
            Some(synapse) => self.define(&point.mechanism, synapse),
            None => self.define_from_equations(point, place)?,
        };
        if incoming.is_empty() {
            self.add_input(id, &location);
            return Ok(());
        }
        if incoming.len() > 1 && equations.is_some_and(|mechanism| !adds_up(mechanism)) {
            self.remark(Remark::Shared, point);
        }
        incoming.iter().try_for_each(|connection| self.add_connection(connection, &id, &location))
    }

    /// Gives a component an id and adds it, unless an equal one has one already. Returns the id.
    fn define(&mut self, name: &str, component: Element) -> String {
        let entry = self.component_ids.entry(component.to_string()).or_insert_with(|| {
            let id = self.catalogue.fresh(name);
            self.components.push(component.with("id", &id));
            id
        });
        entry.clone()
    }

    fn define_from_equations(&mut self, point: &PointProcess, place: Place) -> Result<String> {
        let section = &self.description.sections[place.section];
        let count = section.compartments.len();
        let index = ((place.x * count as f64) as usize).min(count - 1);
        let mut site = self.catalogue.site(&point.mechanism, section, index, |name| point.values.get(name).copied());
        site.id = crate::xml::id(&point.mechanism);
        self.catalogue.point(&point.mechanism, &site)
    }

    fn add_input(&mut self, component: String, location: &Location) {
        let inputs =
            self.input_lists.entry(Input { component, population: location.population.id.clone() }).or_default();
        let input = Element::new("input")
            .with("id", inputs.len())
            .with("target", format!("../{}", location.cell_path()))
            .with("destination", "synapses")
            .with("segmentId", location.site.segment)
            .with("fractionAlong", shortest(location.site.fraction));
        inputs.push(input);
    }

    fn add_connection(&mut self, connection: &Connection, synapse: &str, target: &Location) -> Result<()> {
        let mut element = Element::new("connectionWD").with("id", 0);
        let from = match connection.source {
            Sender::Voltage(place) => {
                let source = self.cells.locate(place)?;
                element.set("preCellId", format!("../{}", source.cell_path()));
                element.set("preSegmentId", source.site.segment);
                element.set("preFractionAlong", shortest(source.site.fraction));
                source.population.id.clone()
            }
            Sender::Point(point) => {
                let population = self.source(point);
                element.set("preCellId", format!("../{population}[0]"));
                population
            }
        };
        let pathway = Pathway { from, to: target.population.id.clone(), synapse: synapse.into() };
        let connections = self.projections.entry(pathway).or_default();
        let element = element
            .with("id", connections.len())
            .with("postCellId", format!("../{}", target.cell_path()))
            .with("postSegmentId", target.site.segment)
            .with("postFractionAlong", shortest(target.site.fraction))
            .with("weight", shortest(connection.weight))
            .with("delay", quantity(connection.delay, "ms"));
        connections.push(element);
        Ok(())
    }

    /// Returns the id of the population that replays the events of a point process, which it adds if it is new.
    fn source(&mut self, index: usize) -> String {
        if !self.sources.contains_key(&index) {
            let point = &self.description.points[index];
            let spike = |(id, &time)| Element::new("spike").with("id", id).with("time", quantity(time, "ms"));
            let spikes = point.spikes.iter().flatten().enumerate().map(spike);
            let name = point.name.trim_end_matches(']');
            let component = self.define(name, Element::new("spikeArray").with("id", "").children(spikes));
            let id = self.catalogue.fresh(&format!("{name}_pop"));
            let population = Element::new("population").with("id", id).with("component", component).with("size", 1);
            self.sources.insert(index, population);
        }
        self.sources[&index].get("id").unwrap_or_default().into()
    }

    fn element(self, id: &str) -> Element {
        let mut network = Element::new("network")
            .with("id", id)
            .with("type", "networkWithTemperature")
            .with("temperature", quantity(self.description.celsius, "degC"));
        for population in &self.cells.populations {
            let origin = Element::new("location").with("x", 0).with("y", 0).with("z", 0);
            let instance = |number| Element::new("instance").with("id", number).child(origin.clone());
            let element = Element::new("population").with("id", &population.id).with("component", &population.cell_id);
            let element = element.with("type", "populationList").with("size", population.size);
            network.push(element.children((0..population.size).map(instance)));
        }
        network = network.children(self.sources.into_values());
        for (number, (Pathway { from, to, synapse }, connections)) in self.projections.into_iter().enumerate() {
            let projection = Element::new("projection").with("id", format!("projection{number}"));
            let projection = projection.with("presynapticPopulation", from).with("postsynapticPopulation", to);
            network.push(projection.with("synapse", synapse).children(connections));
        }
        for (number, (Input { component, population }, inputs)) in self.input_lists.into_iter().enumerate() {
            let list = Element::new("inputList").with("id", format!("inputs{number}"));
            network.push(list.with("population", population).with("component", component).children(inputs));
        }
        network
    }
}
