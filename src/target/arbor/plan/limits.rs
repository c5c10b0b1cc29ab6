//! What a model may say and Arbor cannot run.

use std::collections::HashMap;

use index_vec::IndexVec;

use super::{jumps, late_events, peers, pumps};
use crate::expr::{Coupling, Symbol};
use crate::model::{CellTypeId, Detector, Kind, Mechanism, MechanismId, Model, Network, Simulation, Site, Trigger};
use crate::source::{Code, Diagnostic, Report};

/// Removes each mechanism, cell and simulation that Arbor cannot run from a model, and reports why. That is an error,
/// unless the part is optional. A cell or a simulation that uses a removed mechanism goes with no report of its own. It
/// also warns of what Arbor runs only approximately.
pub fn accept(model: &mut Model, report: &Report) {
    let mut is_declined = IndexVec::<MechanismId, bool>::new();
    for mechanism in &model.mechanisms {
        let obstacles = obstacles_in_mechanism(mechanism);
        is_declined.push(!obstacles.is_empty());
        decline(obstacles, Part::Mechanism(mechanism), report);
    }
    for warning in pumps::warnings(model) {
        report.add(warning);
    }
    let lost_reads = peers::obstacles(model);
    for (simulation, lost_reads) in std::mem::take(&mut model.simulations).into_iter().zip(lost_reads) {
        let obstacles =
            [obstacles_in_network(model, &simulation.network), values_at_spikes(&simulation), lost_reads].concat();
        if !obstacles.is_empty() {
            decline(obstacles, Part::Simulation(&simulation), report);
        } else if model.uses_in(&simulation).all(|used| !is_declined[used.mechanism]) {
            for warning in warnings(model, &simulation) {
                report.add(warning);
            }
            model.simulations.push(simulation);
        }
    }

    let is_cell_declined: IndexVec<CellTypeId, _> =
        model.cells.iter().map(|cell| cell.uses().iter().any(|used| is_declined[used.mechanism])).collect();
    model.retain_cells(|cell| !is_cell_declined[cell]);
    model.retain_mechanisms(|mechanism| !is_declined[mechanism]);
}

/// Removes each simulation with timed changes from a model, and reports it as [`accept`] would. Only a live simulation
/// makes those, so a bundle or a recipe cannot.
pub fn decline_timed_changes(model: &mut Model, report: &Report) {
    model.simulations.retain(|simulation| {
        let Some(change) = simulation.changes.first() else { return true };
        let error =
            Code::Unsupported.at(change.span, "a bundle or a recipe cannot set a state or a weight during a run");
        decline(vec![error.hint("`nmlcc run` can, on either engine")], Part::Simulation(simulation), report);
        false
    });
}

/// A part of a model that is taken or declined as a whole.
enum Part<'a> {
    Mechanism(&'a Mechanism),
    Simulation(&'a Simulation),
}

/// Reports the obstacles to running a part. They are errors, or only warnings if the part is optional.
fn decline(obstacles: Vec<Diagnostic>, part: Part, report: &Report) {
    let is_optional = match part {
        Part::Mechanism(mechanism) => mechanism.is_optional,
        Part::Simulation(simulation) => simulation.is_optional,
    };
    let report_obstacles = || {
        for obstacle in obstacles {
            report.add(obstacle);
        }
    };
    if is_optional {
        report.excusing(report_obstacles);
    } else {
        report_obstacles();
    }
}

/// Returns a warning for each way in which Arbor runs a simulation differently from what the model says.
fn warnings(model: &Model, simulation: &Simulation) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    if !simulation.is_step_open {
        warnings.extend(short_delay(model, simulation));
    }
    warnings.extend(second_threshold(&simulation.network));
    warnings.extend(peers::late_read(model, &simulation.network));
    warnings.extend(jumps::seen_late(model, simulation));
    warnings.extend(jumps::recorded_late(model));
    warnings
}

/// Returns an error for each thing that a mechanism does and no mechanism of Arbor can.
fn obstacles_in_mechanism(mechanism: &Mechanism) -> Vec<Diagnostic> {
    let mut obstacles: Vec<_> = mechanism.attachments.beyond_plain_sums().chain(jumps::obstacles(mechanism)).collect();
    obstacles.extend(mechanism.need_of_direct_engine());
    if mechanism.kind == Kind::Point
        && let Some(read) = mechanism.peer_reads.first()
    {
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

/// Returns an error for each file that has a value with each spike, since Arbor's spikes carry none.
fn values_at_spikes(simulation: &Simulation) -> Vec<Diagnostic> {
    let files = simulation.event_files.iter().filter(|file| file.has_values());
    files.map(|file| Code::Unsupported.at(file.span, "only the direct engine can record a value at spikes")).collect()
}

/// Returns errors for the events of a network that Arbor cannot detect or deliver.
fn obstacles_in_network(model: &Model, network: &Network) -> Vec<Diagnostic> {
    let mut obstacles =
        Vec::from_iter(network.detectors.iter().filter_map(|detector| second_port(model, network, detector)));
    for detector in &network.detectors {
        if matches!(detector.trigger, Trigger::Input(_)) {
            obstacles.push(Code::Unsupported.at(detector.span, "on Arbor, the spikes of an input cannot be recorded"));
        }
    }
    if let Some(connection) = network.port_connections.iter().find(|connection| connection.row.is_none()) {
        let message = "on Arbor, an event must go to a synapse, and not straight to a cell";
        let hint = "give the connection a `receiver`, or run the model on the direct engine";
        obstacles.push(Code::Unsupported.at(connection.span, message).hint(hint));
    }
    obstacles
}

/// Returns an error if a detector listens to a port other than that of its cell's spikes. A point cell's membrane
/// carries only one kind of event.
fn second_port(model: &Model, network: &Network, detector: &Detector) -> Option<Diagnostic> {
    let Trigger::Port(port) = detector.trigger else { return None };
    let cell = model.cell_of(network, detector.site.gid);
    let ports = cell.ports.as_ref()?;
    if port == ports.spike {
        return None;
    }
    let message = format!(
        "this takes the events of the port `{}`, and only those of `{}` can leave `{}`",
        ports.names[port], ports.names[ports.spike], cell.id
    );
    Some(Code::Unsupported.at(detector.span, message).hint("give each kind of event a population of its own"))
}

/// Returns a warning at the first detector whose compartment already has a detector with another threshold.
fn second_threshold(network: &Network) -> Option<Diagnostic> {
    let mut first_thresholds = HashMap::new();
    for &Detector { site: Site { gid, location }, trigger, span, .. } in &network.detectors {
        let Trigger::Threshold(threshold) = trigger else { continue };
        let first = *first_thresholds.entry((gid, location.key())).or_insert(threshold);
        if first != threshold {
            let message =
                format!("Arbor has one threshold in a compartment, so this takes {first} mV, and not {threshold} mV");
            let hint =
                "a <synapticConnection> has a threshold of 0 mV, and a <projection> has the cell's <spikeThresh>";
            return Some(Code::SecondThreshold.at(span, message).hint(hint));
        }
    }
    None
}

/// Returns a warning at the least delay, if that is too short for Arbor and the results will show it.
fn short_delay(model: &Model, simulation: &Simulation) -> Option<Diagnostic> {
    let step = simulation.step;
    let (delay, span) = simulation.network.connections.least_delay()?;
    if !late_events::is_short(delay, step) {
        return None;
    }
    let hint = if late_events::any_stays_late(model, simulation) {
        "such events arrive up to two steps late: a smaller step makes that matter less"
    } else if late_events::any_is_recorded(simulation) {
        "the synapse's current makes up for that, but a recording of its conductance or states lacks each event's \
         first step"
    } else {
        return None;
    };
    let message = format!("this delay is below two steps of {step} ms, the least that Arbor has");
    Some(Code::ShortDelay.at(span, message).hint(hint))
}
