//! What a model may say and the direct engine cannot run.

use std::collections::HashMap;

use crate::model::{Action, Cell, Model, Network, PortConnection, Reduction, Selection, Simulation, Trigger};
use crate::passes::ports::sends_to;
use crate::source::{Code, Report};

/// The simulations that the files ask for.
fn wanted(model: &Model) -> impl Iterator<Item = &Simulation> {
    model.simulations.iter().filter(|simulation| !simulation.is_optional)
}

/// A cell with a morphology, which only Arbor can run.
pub fn first_cable_cell(model: &Model) -> Option<&Cell> {
    let populations = wanted(model).flat_map(|simulation| &simulation.network.populations);
    populations.map(|population| &model.cells[population.cell]).find(|cell| cell.as_cable().is_some())
}

/// Reports each part of a model that the direct engine cannot run.
pub fn accept(model: &Model, report: &Report) {
    if let Some(cell) = first_cable_cell(model) {
        let message = format!("the direct engine runs point cells, and `{}` is a <cell>", cell.id);
        report.add(Code::Unsupported.at(cell.span, message).hint("leave out --engine, and it runs on Arbor"));
    }
    for connection in wanted(model).filter_map(|simulation| endless_relay(model, &simulation.network)) {
        let error =
            Code::Loop.at(connection.span, "an event on this connection is passed on in a circle, with no delay");
        report.add(error.hint("give one of the connections a delay"));
    }
    let used = wanted(model).flat_map(|simulation| model.uses_in(simulation));
    for attachments in used.map(|used| &model.mechanisms[used.mechanism].attachments) {
        let picks_one = |own: &&Reduction| own.operator.is_none() || matches!(own.selection, Selection::Nth(_));
        for reduction in attachments.reductions.values().filter(picks_one) {
            let list = &attachments.lists[reduction.list];
            let error = Code::Unsupported.at(reduction.span, "a cell cannot single out one of its attachments");
            report.add(error.hint(format!("select `{list}[*]` or use a filter, and give `reduce`")));
        }
    }
}

/// A connection with no delay that lies on or after a circle of such, whose cells each send when they receive.
fn endless_relay<'a>(model: &Model, network: &'a Network) -> Option<&'a PortConnection> {
    let at_once: Vec<_> = network.port_connections.iter().filter(|own| own.delay == 0.0).collect();
    // The input ports of a connection's sender on which that sends to it.
    let causes = |connection: &PortConnection| {
        let detector = &network.detectors[connection.detector as usize];
        let cell = model.cell_of(network, detector.site.gid);
        let (Trigger::Port(index), Some(ports), [used]) = (detector.trigger, &cell.ports, &cell.uses()[..]) else {
            return Vec::new();
        };
        let (port, mechanism) = ((index != ports.spike).then(|| ports.names[index].as_str()), used.mechanism);
        let sends = |(handler, _): &(&Action, u32)| handler.flattened().iter().any(|own| sends_to(own, port));
        model.mechanisms[mechanism]
            .on_event
            .iter()
            .zip(0..)
            .filter(sends)
            .map(|own| (detector.site.gid, own.1))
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
            free.extend((*left == 0).then_some(next));
        }
    }
    at_once.into_iter().find(|own| after.contains_key(&(own.gid, own.port)))
}
