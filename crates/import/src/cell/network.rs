//! Turns point processes and connections into inputs, synapses, spike sources and projections.

use indexmap::IndexMap;
use nmlcc_base::{Report, Result, shortest};

use super::additive::adds_up;
use super::built_in;
use super::catalogue::Catalogue;
use super::description::{Connection, Description, Place, PointProcess, Sender};
use super::neuron::{Cells, Location};
use super::remarks::{Remark, Remarks};
use super::train::Train;
use crate::mechanism::Carrier;
use crate::xml::{Element, quantity};

/// The schema wants the components before the network in this order.
const ORDER: [&str; 7] = [
    "expOneSynapse",
    "expTwoSynapse",
    "silentSynapse",
    "pulseGenerator",
    "rampGenerator",
    "voltageClamp",
    "spikeArray",
];

/// Gathers the elements of a network.
pub struct Network<'a, 'm> {
    description: &'m Description,
    cells: &'a Cells,
    catalogue: &'a mut Catalogue<'m>,
    /// The id of each component that is a core type, by its text without the id.
    component_ids: IndexMap<String, String>,
    components: Vec<Element>,
    /// The population of each `<spikeArray>`, by the id of that.
    sources: IndexMap<String, Element>,
    projections: IndexMap<Pathway, Vec<Element>>,
    /// The connections that follow a voltage.
    continuous_projections: IndexMap<Pathway, Vec<Element>>,
    input_lists: IndexMap<Input, Vec<Element>>,
    remarks: Remarks<'m>,
}

#[derive(PartialEq, Eq, Hash)]
struct Pathway {
    from: String,
    to: String,
    synapse: String,
}

/// The side of a connection that sends.
struct Origin {
    population: String,
    /// The connection, with only the attributes of that side.
    element: Element,
    delay: f64,
}

#[derive(PartialEq, Eq, Hash)]
struct Input {
    component: String,
    population: String,
}

impl<'a, 'm> Network<'a, 'm> {
    pub fn new(description: &'m Description, cells: &'a Cells, catalogue: &'a mut Catalogue<'m>) -> Self {
        Self {
            description,
            cells,
            catalogue,
            component_ids: IndexMap::new(),
            components: Vec::new(),
            sources: IndexMap::new(),
            projections: IndexMap::new(),
            continuous_projections: IndexMap::new(),
            input_lists: IndexMap::new(),
            remarks: Remarks::default(),
        }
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
                Some(_) if self.catalogue.is_unread(&point.mechanism) => self.remarks.add(Remark::Unread, point),
                _ if point.spikes.is_some() || description.without.contains(&point.mechanism) => {}
                Some(_) => self.remarks.add(Remark::OnlyMeasures, point),
                None => self.remarks.add(Remark::Unplaced, point),
            }
        }
        self.remarks.report(report);
        let mut elements = std::mem::take(&mut self.components);
        elements.sort_by_key(|element| ORDER.iter().position(|&tag| tag == element.tag));
        elements.push(self.element(id));
        Ok(elements)
    }

    /// Notes a warning for a source of events, unless it is a regular train that ends within the simulation.
    fn note_replay(&mut self, point: &'m PointProcess, incoming: &[&Connection]) {
        let get = |name: &str| point.values.get(name).copied().unwrap_or(0.0);
        if point.mechanism != "NetStim" || get("noise") != 0.0 || !incoming.is_empty() {
            self.remarks.add(Remark::Replayed, point);
        } else if get("start") + (get("number") - 1.0) * get("interval") > self.description.duration {
            self.remarks.add(Remark::CutShort, point);
        }
    }

    /// Adds a point process that has a current, as a synapse if connections reach it and else as an input.
    fn add_point(&mut self, point: &'m PointProcess, place: Place, incoming: &[&Connection]) -> Result<()> {
        let location = self.cells.locate(place)?;
        if let Some(inputs) = self.clamp_inputs(point)? {
            for input in inputs {
                let id = self.define(&point.mechanism, input);
                self.add_input(id, &location);
            }
            return Ok(());
        }
        if built_in::starts_open(point) {
            self.remarks.add(Remark::StartsClosed, point);
        }
        let equations = self.catalogue.equations(&point.mechanism);
        if let Some(pointer) = equations.and_then(|mechanism| mechanism.pointer.as_ref()) {
            let Some(&peer) = point.peers.get(pointer) else {
                self.remarks.add(Remark::Unconnected, point);
                return Ok(());
            };
            let id = self.define_from_equations(point, place)?;
            return self.add_continuous_connection(peer, id, &location);
        }
        let is_stimulus = equations.is_some_and(|mechanism| {
            mechanism.on_event.is_none()
                || !point.is_idle
                || mechanism.currents.iter().any(|current| current.carrier == Carrier::Electrode)
        });
        if incoming.is_empty() && !is_stimulus {
            self.remarks.add(Remark::Unconnected, point);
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
        let count = |each: &&Connection| usize::from(each.source.is_some()) + usize::from(!each.events.is_empty());
        if incoming.iter().map(count).sum::<usize>() > 1 && equations.is_some_and(|mechanism| !adds_up(mechanism)) {
            self.remarks.add(Remark::Shared, point);
        }
        incoming.iter().try_for_each(|connection| self.add_connection(connection, &id, &location))
    }

    /// Returns the inputs that a point process is, if it is one of NEURON's clamps.
    fn clamp_inputs(&mut self, point: &'m PointProcess) -> Result<Option<Vec<Element>>> {
        if let Some(course) = &point.course {
            self.remarks.add(Remark::Played, point);
            return built_in::played_inputs(point, course, self.description.dt).map(Some);
        }
        if point.mechanism == "VClamp" {
            self.remarks.add(Remark::IdealAmplifier, point);
        }
        Ok(built_in::inputs(point))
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
        let index = section.compartment_at(place.x);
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
        let step = self.description.dt;
        let mut origins = Vec::new();
        match connection.source {
            Some(Sender::Voltage(place)) => {
                let source = self.cells.locate(place)?;
                let element = Element::new("connectionWD")
                    .with("id", 0)
                    .with("preCellId", format!("../{}", source.cell_path()))
                    .with("preSegmentId", source.site.segment)
                    .with("preFractionAlong", shortest(source.site.fraction));
                origins.push(Origin { population: source.population.id.clone(), element, delay: connection.delay });
            }
            Some(Sender::Point(index)) => {
                let PointProcess { name, spikes, .. } = &self.description.points[index];
                let times = spikes.as_deref().unwrap_or_default();
                origins.push(self.replay(name, &Train::new(times, connection.delay, step)));
            }
            None => {}
        }
        if !connection.events.is_empty() {
            origins.push(self.replay(&connection.name, &Train::new(&connection.events, 0.0, step)));
        }
        for Origin { population, element, delay } in origins {
            let pathway = Pathway { from: population, to: target.population.id.clone(), synapse: synapse.into() };
            let connections = self.projections.entry(pathway).or_default();
            let element = element
                .with("id", connections.len())
                .with("postCellId", format!("../{}", target.cell_path()))
                .with("postSegmentId", target.site.segment)
                .with("postFractionAlong", shortest(target.site.fraction))
                .with("weight", shortest(connection.weight))
                .with("delay", quantity(delay, "ms"));
            connections.push(element);
        }
        Ok(())
    }

    /// Adds a synapse that follows the voltage at a place. A gap junction is two of these.
    fn add_continuous_connection(&mut self, peer: Place, synapse: String, target: &Location) -> Result<()> {
        let source = self.cells.locate(peer)?;
        let silent = self.define("silent", Element::new("silentSynapse").with("id", ""));
        let (from, to) = (source.population.id.clone(), target.population.id.clone());
        let connections =
            self.continuous_projections.entry(Pathway { from, to, synapse: synapse.clone() }).or_default();
        let element = Element::new("continuousConnectionInstance")
            .with("id", connections.len())
            .with("preCell", format!("../{}", source.cell_path()))
            .with("preSegment", source.site.segment)
            .with("preFractionAlong", shortest(source.site.fraction))
            .with("postCell", format!("../{}", target.cell_path()))
            .with("postSegment", target.site.segment)
            .with("postFractionAlong", shortest(target.site.fraction))
            .with("preComponent", silent)
            .with("postComponent", synapse);
        connections.push(element);
        Ok(())
    }

    /// Starts a connection from the population that sends a train, which it adds under a name if it is new.
    fn replay(&mut self, name: &str, train: &Train) -> Origin {
        let spike = |(id, &time)| Element::new("spike").with("id", id).with("time", quantity(time, "ms"));
        let array = Element::new("spikeArray").with("id", "").children(train.spikes.iter().enumerate().map(spike));
        let component = self.define(name.trim_end_matches(']'), array);
        let source = self.sources.entry(component.clone()).or_insert_with(|| {
            let id = self.catalogue.fresh(&format!("{component}_pop"));
            Element::new("population").with("id", id).with("component", component).with("size", 1)
        });
        let population = source.get("id").unwrap_or_default().to_owned();
        let element = Element::new("connectionWD").with("id", 0).with("preCellId", format!("../{population}[0]"));
        Origin { population, element, delay: train.delay }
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
        for (number, (Pathway { from, to, .. }, connections)) in self.continuous_projections.into_iter().enumerate() {
            let projection = Element::new("continuousProjection").with("id", format!("continuous{number}"));
            let projection = projection.with("presynapticPopulation", from).with("postsynapticPopulation", to);
            network.push(projection.children(connections));
        }
        for (number, (Input { component, population }, inputs)) in self.input_lists.into_iter().enumerate() {
            let list = Element::new("inputList").with("id", format!("inputs{number}"));
            network.push(list.with("population", population).with("component", component).children(inputs));
        }
        network
    }
}
