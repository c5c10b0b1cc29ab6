//! What a model may say and the direct engine cannot run.

use std::collections::HashMap;

use crate::expr::{IonQuantity, Symbol};
use crate::model::{
    Action, CableCell, Cell, Kind, Location, Mechanism, Model, Network, Paint, PortConnection, Property, Reduction,
    Selection, Simulation, Trigger,
};
use crate::passes::ports::sends_to;
use crate::source::{Code, Report};

/// Lists the simulations that the files ask for.
fn required_simulations(model: &Model) -> impl Iterator<Item = &Simulation> {
    model.simulations.iter().filter(|simulation| !simulation.is_optional)
}

/// Returns the first `<cell>` that only Arbor can run, and why.
pub fn obstacle(model: &Model) -> Option<(&Cell, &'static str)> {
    required_simulations(model).find_map(|simulation| {
        let network = &simulation.network;
        let mut cells = network.populations.iter().map(|population| &model.cells[population.cell]);
        let by_shape = cells.find_map(|cell| Some((cell, obstacle_in(cell.as_cable()?)?)));
        let by_mechanism = || {
            let reason = model.mechanisms.iter().find_map(obstacle_in_mechanism)?;
            let mut cells = network.populations.iter().map(|population| &model.cells[population.cell]);
            Some((cells.find(|cell| cell.as_cable().is_some())?, reason))
        };
        by_shape
            .or_else(|| Some((model.cell_of(network, first_on_a_node(model, network)?), ON_A_NODE)))
            .or_else(by_mechanism)
    })
}

const ON_A_NODE: &str = "has a synapse, an input or a junction on the end of its cable";

/// Says what a mechanism needs of its cell that a point does not have, if anything.
fn obstacle_in_mechanism(mechanism: &Mechanism) -> Option<&'static str> {
    if mechanism.kind != Kind::Density && mechanism.currents.iter().any(|current| current.sum.ion().is_some()) {
        return Some("may have a synapse or an input whose current an ion carries");
    }
    mechanism.symbols().iter().find_map(|symbol| match symbol {
        Symbol::Diameter => Some("may have a mechanism that reads its diameter"),
        Symbol::Ion(_, IonQuantity::Reversal) => Some("may have a mechanism that reads an ion's reversal potential"),
        _ => None,
    })
}

/// Says why a cell's shape or paints keep it from being one point, if they do.
fn obstacle_in(cell: &CableCell) -> Option<&'static str> {
    let is_partial = |paint: &&Paint| paint.region.extent.len() < cell.morphology.pieces.len();
    let mut partial = cell.paints.iter().filter(is_partial).map(|paint| &paint.property);
    match cell.morphology.compartments.len() {
        1 => {
            if partial.any(|property| !matches!(property, Property::Resistivity(_))) {
                Some("differs from segment to segment")
            } else {
                None
            }
        }
        _ => Some("has several compartments"),
    }
}

/// Returns the first cell that has something attached to the end of its cable. That end has a voltage of its own, once
/// a current enters there.
fn first_on_a_node(model: &Model, network: &Network) -> Option<u32> {
    let is_end = |location: Location| location.position == 0.0 || location.position == 1.0;
    let table = &network.connections;
    let may_be_on_end = table.synapses().iter().any(|synapse| is_end(synapse.location));
    let synapses = table.rows().take_while(|_| may_be_on_end).map(|row| table.site_of(row));
    let ends = network.junctions.iter().flat_map(|junction| junction.ends.map(|end| end.site));
    let inputs = network.inputs.iter().map(|input| input.site).chain(network.clamps.iter().map(|clamp| clamp.site));
    let mut sites = inputs.chain(ends).chain(synapses);
    sites
        .find(|site| is_end(site.location) && model.cell_of(network, site.gid).as_cable().is_some())
        .map(|site| site.gid)
}

/// Reports each part of a model that the direct engine cannot run.
pub fn accept(model: &Model, report: &Report) {
    if let Some((cell, reason)) = obstacle(model) {
        let message = format!("the direct engine runs cells of one compartment, and `{}` {reason}", cell.id);
        report.add(Code::Unsupported.at(cell.span, message).hint("leave out --engine, and it runs on Arbor"));
    }
    for connection in required_simulations(model).filter_map(|simulation| endless_relay(model, &simulation.network)) {
        let error =
            Code::Loop.at(connection.span, "an event on this connection is passed on in a circle, with no delay");
        report.add(error.hint("give one of the connections a delay"));
    }
    let used = required_simulations(model).flat_map(|simulation| model.uses_in(simulation));
    for attachments in used.map(|used| &model.mechanisms[used.mechanism].attachments) {
        let picks_one =
            |reduction: &&Reduction| reduction.operator.is_none() || matches!(reduction.selection, Selection::Nth(_));
        for reduction in attachments.reductions.values().filter(picks_one) {
            let list = &attachments.lists[reduction.list];
            let error = Code::Unsupported.at(reduction.span, "a cell cannot single out one of its attachments");
            report.add(error.hint(format!("select `{list}[*]` or use a filter, and give `reduce`")));
        }
    }
}

/// Finds the first connection with no delay that lies on or after a circle of such, whose cells each send when they
/// receive.
fn endless_relay<'a>(model: &Model, network: &'a Network) -> Option<&'a PortConnection> {
    let at_once: Vec<_> = network
        .port_connections
        .iter()
        .filter(|connection| connection.delay == 0.0 && connection.row.is_none())
        .collect();
    // The input ports of a connection's sender on which that sends to it.
    let causes = |connection: &PortConnection| {
        let detector = &network.detectors[connection.detector];
        let cell = model.cell_of(network, detector.site.gid);
        let (Trigger::Port(index), Some(ports), [used]) = (detector.trigger, &cell.ports, &cell.uses()[..]) else {
            return Vec::new();
        };
        let (port, mechanism) = ((index != ports.spike).then(|| ports.names[index].as_str()), used.mechanism);
        let sends = |(handler, _): &(&Action, u32)| handler.flattened().iter().any(|action| sends_to(action, port));
        model.mechanisms[mechanism]
            .on_event
            .iter()
            .zip(0..)
            .filter(sends)
            .map(|(_, input_port)| (detector.site.gid, input_port))
            .collect()
    };
    let mut after: HashMap<_, Vec<_>> = HashMap::new();
    let mut arriving: HashMap<_, usize> = HashMap::new();
    for connection in &at_once {
        for cause in causes(connection) {
            after.entry(cause).or_default().push((connection.gid, connection.port));
            *arriving.entry((connection.gid, connection.port)).or_default() += 1;
        }
    }
    let mut free: Vec<_> = after.keys().filter(|port| !arriving.contains_key(port)).copied().collect();
    while let Some(port) = free.pop() {
        for next in after.remove(&port).unwrap_or_default() {
            let left = arriving.entry(next).and_modify(|count| *count -= 1).or_default();
            if *left == 0 {
                free.push(next);
            }
        }
    }
    at_once.into_iter().find(|connection| after.contains_key(&(connection.gid, connection.port)))
}
