//! What a model may say and Arbor cannot run.

use std::collections::HashMap;

use super::{jumps, late_events, peers};
use crate::expr::{Coupling, Symbol};
use crate::model::{Detector, Kind, Mechanism, Model, Network, Simulation, Site, Trigger};
use crate::source::{Code, Diagnostic, Report};

/// Reports each part of a model that Arbor cannot run. That is an error, but an optional part is only left out.
pub fn accept(model: &mut Model, report: &Report) {
    let mut is_declined = Vec::new();
    for mechanism in &model.mechanisms {
        is_declined.push(decline(obstacles_in_mechanism(mechanism), mechanism.is_optional, report));
    }
    let mut lost_reads = peers::obstacles(model).into_iter();
    let mut simulations = std::mem::take(&mut model.simulations);
    simulations.retain(|simulation| {
        let obstacles = [obstacles_in_network(model, &simulation.network), lost_reads.next().unwrap_or_default()];
        let has_obstacles = decline(obstacles.concat(), simulation.is_optional, report);
        let is_taken = !has_obstacles && model.uses_in(simulation).all(|used| !is_declined[used.mechanism]);
        let warnings = [
            short_delay(model, simulation).filter(|_| !simulation.is_step_open),
            second_threshold(&simulation.network),
        ];
        let warnings = warnings.into_iter().flatten().chain(peers::late_read(model, &simulation.network));
        warnings
            .chain(jumps::seen_late(model, simulation))
            .chain(jumps::recorded_late(model))
            .filter(|_| is_taken)
            .for_each(|warning| report.add(warning));
        is_taken
    });
    model.simulations = simulations;

    let is_cell_declined: Vec<_> =
        model.cells.iter().map(|cell| cell.uses().iter().any(|used| is_declined[used.mechanism])).collect();
    model.retain_cells(|cell| !is_cell_declined[cell]);
    model.retain_mechanisms(|mechanism| !is_declined[mechanism]);
}

/// Returns whether there are any obstacles.
fn decline(obstacles: Vec<Diagnostic>, is_optional: bool, report: &Report) -> bool {
    let add_all = || obstacles.iter().for_each(|error| report.add(error.clone()));
    if is_optional {
        report.excusing(add_all);
    } else {
        add_all();
    }
    !obstacles.is_empty()
}

fn obstacles_in_mechanism(mechanism: &Mechanism) -> Vec<Diagnostic> {
    let mut obstacles: Vec<_> = mechanism.attachments.beyond_plain_sums().chain(jumps::obstacles(mechanism)).collect();
    if let Some(read) = mechanism.peer_reads.first().filter(|_| mechanism.kind == Kind::Point) {
        let message = "on Arbor, a synapse cannot both take spikes and read the cell that sends them";
        obstacles.push(Code::Unsupported.at(read.span, message).hint("run the model on the direct engine"));
    }
    for symbol in mechanism.symbols() {
        if let Symbol::Coupled(Coupling::CellEvents(port)) = symbol {
            let message = format!("this would answer the events of its cell's port `{port}`, which are not its spikes");
            obstacles.push(Code::Unsupported.at(mechanism.span, message));
        }
    }
    obstacles
}

fn obstacles_in_network(model: &Model, network: &Network) -> Vec<Diagnostic> {
    let onto_port = network.port_connections.first().map(|own| {
        let error =
            Code::Unsupported.at(own.span, "on Arbor, an event must go to a synapse, and not straight to a cell");
        error.hint("give the connection a `receiver`, or run the model on the direct engine")
    });
    let of_inputs = network.detectors.iter().filter(|own| matches!(own.trigger, Trigger::Input(_)));
    let of_inputs =
        of_inputs.map(|own| Code::Unsupported.at(own.span, "on Arbor, the spikes of an input cannot be recorded"));
    other_ports(model, network).chain(of_inputs).chain(onto_port).collect()
}

/// A point cell's membrane carries one kind of event.
fn other_ports(model: &Model, network: &Network) -> impl Iterator<Item = Diagnostic> {
    network.detectors.iter().filter_map(|detector| {
        let cell = model.cell_of(network, detector.site.gid);
        let (Trigger::Port(port), Some(ports)) = (detector.trigger, &cell.ports) else { return None };
        (port != ports.spike).then(|| {
            let (port, spike, id) = (&ports.names[port], &ports.names[ports.spike], &cell.id);
            let message =
                format!("this takes the events of the port `{port}`, and only those of `{spike}` can leave `{id}`");
            Code::Unsupported.at(detector.span, message).hint("give each kind of event a population of its own")
        })
    })
}

fn second_threshold(network: &Network) -> Option<Diagnostic> {
    let mut firsts = HashMap::new();
    network.detectors.iter().find_map(|&Detector { site: Site { gid, location }, trigger, span, .. }| {
        let Trigger::Threshold(own) = trigger else { return None };
        let first = *firsts.entry((gid, location.key())).or_insert(own);
        let message =
            || format!("Arbor has one threshold in a compartment, so this takes {first} mV, and not {own} mV");
        let hint = "a <synapticConnection> has a threshold of 0 mV, and a <projection> has the cell's <spikeThresh>";
        (first != own).then(|| Code::SecondThreshold.at(span, message()).hint(hint))
    })
}

fn short_delay(model: &Model, simulation @ Simulation { network, step, .. }: &Simulation) -> Option<Diagnostic> {
    let (_, span) = network.connections.least_delay().filter(|(delay, _)| *delay < 2.0 * step * (1.0 - 1e-9))?;
    let hint = if late_events::any_stays_late(model, simulation) {
        "such events arrive up to two steps late: a smaller step makes that matter less"
    } else if late_events::any_is_recorded(simulation) {
        "the synapse's current makes up for that, but a recording of its conductance or states lacks each event's first step"
    } else {
        return None;
    };
    let warning =
        Code::ShortDelay.at(span, format!("this delay is below two steps of {step} ms, the least that Arbor has"));
    Some(warning.hint(hint))
}
