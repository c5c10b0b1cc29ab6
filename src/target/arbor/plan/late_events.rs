//! An event with no delay reaches a cable cell a step late on Arbor. A linear synapse can make up for that step.
//!
//! In the export to NEURON, a synapse's current follows its states by a step, so nothing is lost.
//! This file finds the connections that are late, and `catch_up.rs` changes their kernels.

use index_vec::IndexVec;
use indexmap::IndexMap;

use super::kernels;
use super::options::Options;
use crate::model::{Connection, Device, DeviceInstance, Mechanism, MechanismId, Model, Simulation, Use};
use crate::names::Namer;
use crate::passes;
use crate::passes::timing::{CellClass, Rule};

/// Returns whether a delay is below two steps, which is the least that Arbor has.
pub fn is_short(delay: f64, step: f64) -> bool {
    delay < 2.0 * step * (1.0 - 1e-9)
}

/// Returns whether an event with this delay is due on a cable cell sooner than Arbor can deliver it.
fn is_late(delay: f64, step: f64) -> bool {
    Rule::delay_in_reference(CellClass::Cable).in_steps(delay, step) < 2.0
}

/// Returns a copy of a mechanism for events that are a step late, or `None` if it cannot catch up.
fn late_form(mechanism: &Mechanism) -> Option<Mechanism> {
    let late = Mechanism { gets_events_late: true, ..mechanism.clone() };
    let options = Options::default();
    let (_, notes) = kernels::finish(passes::solve(&late, options.passes), &late, &options);
    notes.catches_up.then_some(late)
}

/// Returns whether some event of a simulation has its effect later than it should, in spite of any catching up.
pub fn any_stays_late(model: &Model, Simulation { network, step, .. }: &Simulation) -> bool {
    let mut can_catch_up = IndexMap::new();
    for connection in network.connections.rows().filter(|connection| is_short(connection.delay, *step)) {
        let is_as_in_neuron = model.follows_references && model.cell_of(network, connection.gid).as_cable().is_some();
        if !is_as_in_neuron {
            return true;
        }
        let synapse = network.devices[network.connections.synapse_of(connection).device].mechanism.mechanism;
        if is_late(connection.delay, *step)
            && !*can_catch_up.entry(synapse).or_insert_with(|| late_form(&model.mechanisms[synapse]).is_some())
        {
            return true;
        }
    }
    false
}

/// Returns whether a synapse that gets its events late is recorded. Its trace shows an event only once that has
/// arrived.
pub fn any_is_recorded(simulation: &Simulation) -> bool {
    let Simulation { network, step, .. } = simulation;
    simulation.recorded_instances().any(|instance| match instance {
        DeviceInstance::Connection(index) => is_late(network.connections.row(index).delay, *step),
        _ => false,
    })
}

/// Moves the connections that will be late to new devices, whose new mechanisms catch up, where that is possible. A
/// model that does not follow the references stays as it is.
pub fn set_apart(model: &mut Model) {
    if !model.follows_references {
        return;
    }
    let Model { simulations, mechanisms, cells, .. } = model;
    let mut late_mechanisms = IndexMap::new();
    for Simulation { step, network, .. } in simulations {
        if !network.connections.least_delay().is_some_and(|(delay, _)| is_late(delay, *step)) {
            continue;
        }
        let mut connections = std::mem::take(&mut network.connections);
        let mut late_devices = IndexMap::new();
        connections.change_devices(|connection: Connection, device| {
            if !is_late(connection.delay, *step)
                || cells[network.population_of(connection.gid).cell].as_cable().is_none()
            {
                return None;
            }
            *late_devices.entry(device).or_insert_with(|| {
                let on_time = network.devices[device].clone();
                let original = on_time.mechanism.mechanism;
                let late = (*late_mechanisms.entry(original).or_insert_with(|| add_late_form(mechanisms, original)))?;
                Some(
                    network.devices.push(Device { mechanism: Use { mechanism: late, ..on_time.mechanism }, ..on_time }),
                )
            })
        });
        network.connections = connections;
    }
}

/// Adds the [`late_form`] of a mechanism under a new name, and returns its index. Returns `None` if there is none.
fn add_late_form(mechanisms: &mut IndexVec<MechanismId, Mechanism>, original: MechanismId) -> Option<MechanismId> {
    let late = late_form(&mechanisms[original])?;
    let mut names = Namer::for_files().claiming(mechanisms.iter().map(|mechanism| &mechanism.name));
    let name = names.fresh(&format!("{}_late", late.name));
    Some(mechanisms.push(Mechanism { name, ..late }))
}
