//! An event with no delay reaches a cable cell a step late on Arbor. A linear synapse can make up for that step.
//!
//! In the export to NEURON, a synapse's current follows its states by a step, so nothing is lost.
//!
//! ```text
//! on event: a = a + w;  step: a = a*f   ->   on event: a = a + w*f
//! ```

use indexmap::IndexMap;

use super::Options;
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Connection, Device, DeviceInstance, Kernel, Mechanism, Model, Simulation, Use};
use crate::names::Namer;
use crate::passes::system::after;
use crate::passes::timing::Rule;
use crate::passes::{self, additive, dead_code, fold};

/// Whether an event with this delay is due on a cable cell sooner than Arbor can deliver it.
fn is_late(delay: f64, step: f64) -> bool {
    Rule::delay(true, false).in_steps(delay, step) < 2.0
}

/// The same mechanism for events that are a step late. `None` if it cannot catch up.
fn late_form(mechanism: &Mechanism) -> Option<Mechanism> {
    let (late, options) = (Mechanism { gets_events_late: true, ..mechanism.clone() }, Options::default());
    super::kernel(passes::solve(&late, options.passes), &late, &options).1.catches_up.then_some(late)
}

/// Whether some event of a simulation has its effect later than it should.
pub fn any_stays_late(model: &Model, Simulation { network, step, .. }: &Simulation) -> bool {
    let mut verdicts = IndexMap::new();
    let mut short = network.connections.rows().filter(|row| row.delay < 2.0 * step * (1.0 - 1e-9));
    short.any(|row| {
        let mechanism = network.devices[network.connections.synapse_of(row).device].mechanism.mechanism;
        let mut catches_up =
            || *verdicts.entry(mechanism).or_insert_with(|| late_form(&model.mechanisms[mechanism]).is_some());
        let is_as_in_neuron = model.follows_references && model.cell_of(network, row.gid).as_cable().is_some();
        !is_as_in_neuron || (is_late(row.delay, *step) && !catches_up())
    })
}

/// Whether a synapse that gets its events late is recorded. It shows each only when that has arrived.
pub fn any_is_recorded(simulation @ Simulation { network, step, .. }: &Simulation) -> bool {
    simulation.recorded_instances().any(|instance| match instance {
        DeviceInstance::Connection(index) => is_late(network.connections.row(index).delay, *step),
        _ => false,
    })
}

/// Gives the connections that will be late devices of their own, if their mechanism can catch up.
pub fn set_apart(model: &mut Model) {
    let Model { simulations, mechanisms, cells, follows_references: true, .. } = model else { return };
    let mut copies = IndexMap::new();
    for simulation in simulations {
        let (step, network) = (simulation.step, &mut simulation.network);
        if !network.connections.least_delay().is_some_and(|(delay, _)| is_late(delay, step)) {
            continue;
        }
        let (mut table, mut late_devices) = (std::mem::take(&mut network.connections), IndexMap::new());
        table.change_devices(|row: Connection, device| {
            if !is_late(row.delay, step) || cells[network.population_of(row.gid).cell].as_cable().is_none() {
                return None;
            }
            *late_devices.entry(device).or_insert_with(|| {
                let on_time: Device = network.devices[device].clone();
                let original = on_time.mechanism.mechanism;
                let copy = *copies.entry(original).or_insert_with(|| {
                    let mut names = Namer::for_files().claiming(mechanisms.iter().map(|mechanism| &mechanism.name));
                    let name = names.fresh(&format!("{}_late", mechanisms[original].name));
                    mechanisms.push(Mechanism { name, ..late_form(&mechanisms[original])? });
                    Some(mechanisms.len() - 1)
                });
                network
                    .devices
                    .push(Device { mechanism: Use { mechanism: copy?, ..on_time.mechanism.clone() }, ..on_time });
                Some(network.devices.len() - 1)
            })
        });
        network.connections = table;
    }
}

/// What an event does to a linear kernel that has missed a step since the event was due.
pub fn caught_up(whole: &Kernel) -> Option<Vec<Assignment>> {
    // What is recorded must have no bearing on the current.
    let mut kernel = Kernel { recorded: IndexMap::new(), ..whole.clone() };
    dead_code::remove(&mut kernel);
    if !is_linear(kernel.clone()) {
        return None;
    }
    let at_rest = Vec::from_iter(kernel.states.iter().map(|state| Assignment::new(state, 0.0)));
    let added = |state: &String| after(&at_rest, &after(&kernel.on_event, &Expr::named(state)));
    let increments = Vec::from_iter(kernel.states.iter().map(|state| Assignment::new(state, added(state))));
    let mut stores = Vec::new();
    for update in &kernel.step {
        let increment = after(&increments, &after(&kernel.with_currents, &update.value));
        stores.extend(
            (!increment.is(0.0))
                .then(|| Assignment::new(&update.state, fold::add(&Expr::named(&update.state), &increment))),
        );
    }
    let is_stepped = |store: &Assignment| kernel.step.iter().any(|update| update.state == store.state);
    let is_known = |symbol: &Symbol| {
        symbol.name().is_some()
            || matches!(symbol, Symbol::Step | Symbol::EventWeight | Symbol::Celsius | Symbol::Voltage)
    };
    let read = symbols(stores.iter().map(|store| &store.value));
    if !kernel.on_event.iter().all(is_stepped) || !read.into_iter().all(is_known) {
        return None;
    }
    stores.extend(whole.on_event.iter().filter(|store| !kernel.states.contains(&store.state)).cloned());
    Some(stores)
}

fn is_linear(mut kernel: Kernel) -> bool {
    additive::take_weight_from_events(&mut kernel);
    dead_code::remove(&mut kernel);
    additive::is_additive(&kernel)
}
