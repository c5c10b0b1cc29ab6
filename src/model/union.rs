//! Joins the variants of a model into one, so that they run together. Their cells know nothing of each other.

use index_vec::IndexVec;

use super::{
    Cell, Connection, DeviceId, DeviceInstance, Feeder, JunctionEnd, Mechanism, Model, Network, Parameter, Population,
    Probe, Simulation, Site, Synapse, Term, Trigger, Window,
};
use crate::expr::{Expr, Symbol};
use crate::names::Namer;

/// Variants with the same key can be joined, since they differ only in values that each cell and device can hold.
#[derive(PartialEq)]
pub struct Key {
    /// The fingerprint of each mechanism.
    mechanisms: Vec<u128>,
    simulations: Vec<SimulationKey>,
    follows_references: bool,
    solving: super::Solving,
}

#[derive(PartialEq)]
struct SimulationKey {
    populations: usize,
    duration_bits: u64,
    step_bits: u64,
    seed: u64,
}

/// The simulation of one variant, on its way into the union.
struct Part {
    simulation: Simulation,
    /// Where its types of cell start among those of the union.
    first_cell: usize,
    /// The new number of each of its cells.
    gids: Vec<u32>,
}

impl Key {
    /// Returns what a variant must have in common with others to be joined to them.
    pub fn of(model: &Model) -> Self {
        let of_run = |simulation: &Simulation| SimulationKey {
            populations: simulation.network.populations.len(),
            duration_bits: simulation.duration.to_bits(),
            step_bits: simulation.step.to_bits(),
            seed: simulation.seed,
        };
        Self {
            mechanisms: model.mechanisms.iter().map(Mechanism::fingerprint).collect(),
            simulations: model.simulations.iter().map(of_run).collect(),
            follows_references: model.follows_references,
            solving: model.solving,
        }
    }
}

/// Joins variants that have one [`Key`] and one simulation each. Population `p` of variant `k` of `n` becomes `p*n +
/// k`, so that cells of one kind stay side by side.
pub fn join(mut variants: Vec<Model>) -> Model {
    free_temperature(&mut variants);
    state_differences(&mut variants);
    let mut joined = Model::default();
    let mut parts = Vec::new();
    let mut names = Namer::for_files();
    for mut variant in variants {
        let first_cell = joined.cells.len();
        let cells = std::mem::take(&mut variant.cells);
        joined.cells.extend(cells.into_iter().map(|cell| Cell { name: names.fresh(&cell.name), ..cell }));
        parts.extend(variant.simulations.pop().map(|simulation| Part { simulation, first_cell, gids: Vec::new() }));
        if first_cell == 0 {
            joined = Model { cells: joined.cells, ..variant };
        }
    }
    let Some(Part { simulation: first, .. }) = parts.first() else { return joined };
    let network = Network { celsius: first.network.celsius, ..Network::default() };
    let mut whole = Simulation {
        name: first.name.clone(),
        network,
        duration: first.duration,
        step: first.step,
        seed: first.seed,
        ..Simulation::default()
    };
    for index in first.network.populations.indices() {
        for Part { simulation, first_cell, gids } in &mut parts {
            let population = &simulation.network.populations[index];
            let first_gid = whole.network.size();
            gids.extend(first_gid..first_gid + population.size);
            whole.network.populations.push(Population {
                first_gid,
                cell: population.cell + *first_cell,
                ..population.clone()
            });
        }
    }
    let mut last_devices = IndexVec::new();
    for part in parts {
        add(&mut whole, part.simulation, &part.gids, &mut last_devices);
    }
    Model { simulations: vec![whole], ..joined }
}

/// Makes the temperature a parameter of each mechanism that reads it, if the variants differ in it. A simulation has
/// only one.
fn free_temperature(variants: &mut [Model]) {
    let celsius = |model: &Model| model.simulations.first().map_or(0.0, |simulation| simulation.network.celsius);
    if variants.windows(2).all(|pair| celsius(&pair[0]) == celsius(&pair[1])) {
        return;
    }
    for variant in variants {
        let value = celsius(variant);
        for mechanism in
            variant.mechanisms.iter_mut().filter(|mechanism| mechanism.symbols().contains(&Symbol::Celsius))
        {
            let name = Namer::default().claiming(mechanism.variables()).fresh("own_celsius");
            mechanism.substitute(|symbol| (*symbol == Symbol::Celsius).then(|| Expr::named(&name)));
            mechanism.parameters.push(Parameter { name, value, unit: String::new(), is_pinned: false });
        }
    }
}

/// Gives each use in a later variant the values of those defaults that differ from the first variant's.
/// It takes the mechanisms out of the later variants, since the union has those of the first.
fn state_differences(variants: &mut [Model]) {
    let [first, later @ ..] = variants else { return };
    for variant in later {
        let mechanisms = std::mem::take(&mut variant.mechanisms);
        for used in variant.uses_mut() {
            let pairs = mechanisms[used.mechanism].parameters.iter().zip(&first.mechanisms[used.mechanism].parameters);
            for (parameter, _) in pairs.filter(|(parameter, in_first)| parameter.value != in_first.value) {
                used.values.entry(parameter.name.clone()).or_insert(parameter.value);
            }
        }
    }
}

/// Adds the network and the recordings of one variant's simulation to the union, but for its populations.
/// `gids` has the new number of each of its cells.
/// `devices` has the new indices of the last variant's devices, which equal ones reuse, and gets those of this one.
fn add(whole: &mut Simulation, mut part: Simulation, gids: &[u32], devices: &mut IndexVec<DeviceId, DeviceId>) {
    let network = &mut whole.network;
    let mut added = std::mem::take(&mut part.network);
    let reuse = |(index, device): (DeviceId, _)| {
        devices
            .get(index)
            .copied()
            .filter(|&last| network.devices[last] == device)
            .unwrap_or_else(|| network.devices.push(device))
    };
    *devices = added.devices.drain_enumerated(..).map(reuse).collect();
    let first_detector = network.detectors.len();
    let first_input = network.inputs.len();
    let first_row = network.connections.count();
    let first_junction = network.junctions.len();
    let shift = |site: &mut Site| site.gid = gids[site.gid as usize];

    for mut junction in added.junctions.iter() {
        for JunctionEnd { site, device, .. } in &mut junction.ends {
            shift(site);
            *device = devices[*device];
        }
        network.junctions.push(junction);
    }
    for input in &mut added.inputs {
        shift(&mut input.site);
        input.device = devices[input.device];
    }
    for clamp in &mut added.clamps {
        shift(&mut clamp.site);
    }
    for detector in &mut added.detectors {
        shift(&mut detector.site);
        if let Trigger::Input(index) = &mut detector.trigger {
            *index += first_input;
        }
    }
    for connection in &mut added.port_connections {
        connection.detector += first_detector;
        connection.gid = gids[connection.gid as usize];
        connection.row = connection.row.map(|row| row + first_row as u32);
    }
    let renumber = |instance: &mut DeviceInstance| match instance {
        DeviceInstance::Input(index) => *index += first_input,
        DeviceInstance::Connection(index) => *index += first_row,
        DeviceInstance::Junction(index, _) => *index += first_junction,
    };
    for mut feed in added.feeds {
        renumber(&mut feed.reader);
        match &mut feed.source {
            Feeder::Cell(gid) => *gid = gids[*gid as usize],
            Feeder::Synapse(instance) => renumber(instance),
        }
        network.feeds.push(feed);
    }
    let moved =
        |synapse: &Synapse| network.connections.add_synapse(Synapse { device: devices[synapse.device], ..*synapse });
    let synapses: Vec<_> = added.connections.synapses().iter().map(moved).collect();
    // Only a table with no rows has no least delay.
    if let Some((_, span)) = added.connections.least_delay() {
        for row in added.connections.rows() {
            let detector = row.detector + first_detector;
            let gid = gids[row.gid as usize];
            let synapse = synapses[row.synapse as usize];
            network.connections.push(Connection { detector, gid, synapse, ..row }, span);
        }
    }
    network
        .stimulated
        .extend(added.stimulated.iter().map(|window| Window { gid: gids[window.gid as usize], ..window.clone() }));
    network.inputs.extend(added.inputs);
    network.clamps.extend(added.clamps);
    network.detectors.extend(added.detectors);
    network.port_connections.extend(added.port_connections);
    network.values_by_cell.extend(added.values_by_cell.into_iter().map(|(gid, values)| (gids[gid as usize], values)));
    network.times_by_cell.extend(added.times_by_cell.into_iter().map(|(gid, times)| (gids[gid as usize], times)));

    for Term { probe, .. } in part.terms_mut() {
        match probe {
            Probe::Voltage(site) | Probe::Density { site, .. } | Probe::IonCurrent { site, .. } => shift(site),
            Probe::Field { gid, .. } => *gid = gids[*gid as usize],
            Probe::Device { instance, .. } => renumber(instance),
        }
    }
    for source in part.event_files.iter_mut().flat_map(|file| &mut file.sources) {
        source.detector += first_detector;
    }
    whole.positions.extend(part.positions.into_iter().map(|(gid, position)| (gids[gid as usize], position)));
    whole.trace_files.extend(part.trace_files);
    whole.event_files.extend(part.event_files);
    whole.figures.extend(part.figures);
}
