//! Joins the variants of a model into one, so that they run together. Their cells know nothing of each other.

use super::{
    Cell, Connection, DeviceInstance, Mechanism, Model, Network, Parameter, Population, Probe, Simulation, Site,
    Synapse, Trigger,
};
use crate::expr::{Expr, Symbol};
use crate::names::Namer;

/// Variants with the same key differ only in what each cell and device can have its own value of.
#[derive(PartialEq)]
pub struct Key {
    mechanisms: Vec<u128>,
    /// Of each: the number of populations, the bits of the duration and of the step, and the seed.
    simulations: Vec<(usize, u64, u64, u64)>,
    follows_references: bool,
    solving: super::Solving,
}

impl Key {
    pub fn of(model: &Model) -> Self {
        let of_run =
            |own: &Simulation| (own.network.populations.len(), own.duration.to_bits(), own.step.to_bits(), own.seed);
        Self {
            mechanisms: model.mechanisms.iter().map(Mechanism::fingerprint).collect(),
            simulations: model.simulations.iter().map(of_run).collect(),
            follows_references: model.follows_references,
            solving: model.solving,
        }
    }
}

/// For variants with one [`Key`] and one simulation each. Population `p` of variant `k` of `n` becomes `p*n + k`, so
/// that cells of one kind stay side by side.
pub fn join(mut variants: Vec<Model>) -> Model {
    free_temperature(&mut variants);
    state_differences(&mut variants);
    let mut all = Model::default();
    let mut parts = Vec::new();
    let mut names = Namer::for_files();
    for mut variant in variants {
        let (first_cell, cells) = (all.cells.len(), std::mem::take(&mut variant.cells));
        all.cells.extend(cells.into_iter().map(|cell| Cell { name: names.fresh(&cell.name), ..cell }));
        parts.extend(variant.simulations.pop().map(|simulation| (simulation, first_cell, Vec::new())));
        if first_cell == 0 {
            all = Model { cells: all.cells, ..variant };
        }
    }
    let Some((first, ..)) = parts.first() else { return all };
    let network = Network { celsius: first.network.celsius, ..Network::default() };
    let (name, duration, step, seed) = (first.name.clone(), first.duration, first.step, first.seed);
    let mut whole = Simulation { name, network, duration, step, seed, ..Simulation::default() };
    for index in 0..first.network.populations.len() {
        for (part, first_cell, gids) in &mut parts {
            let (own, first_gid) = (&part.network.populations[index], whole.network.size());
            gids.extend(first_gid..first_gid + own.size);
            whole.network.populations.push(Population { first_gid, cell: own.cell + *first_cell, ..own.clone() });
        }
    }
    let mut last_devices = Vec::new();
    parts.into_iter().for_each(|(part, _, gids)| add(&mut whole, part, &gids, &mut last_devices));
    Model { simulations: vec![whole], ..all }
}

/// A simulation has one temperature, so where the variants differ in it, it becomes a parameter.
fn free_temperature(variants: &mut [Model]) {
    let celsius = |model: &Model| model.simulations.first().map_or(0.0, |own| own.network.celsius);
    if variants.windows(2).all(|pair| celsius(&pair[0]) == celsius(&pair[1])) {
        return;
    }
    for variant in variants {
        let value = celsius(variant);
        for mechanism in variant.mechanisms.iter_mut().filter(|own| own.symbols().contains(&Symbol::Celsius)) {
            let name = Namer::default().claiming(mechanism.variables()).fresh("own_celsius");
            mechanism.substitute(|symbol| (*symbol == Symbol::Celsius).then(|| Expr::named(&name)));
            mechanism.parameters.push(Parameter { name, value, unit: String::new(), pinned: false });
        }
    }
}

/// The union has the first variant's mechanisms, so each use in another states the defaults that differ from those.
fn state_differences(variants: &mut [Model]) {
    let [first, others @ ..] = variants else { return };
    for variant in others {
        let mechanisms = std::mem::take(&mut variant.mechanisms);
        for used in variant.uses_mut() {
            let pairs = mechanisms[used.mechanism].parameters.iter().zip(&first.mechanisms[used.mechanism].parameters);
            for (own, _) in pairs.filter(|(own, other)| own.value != other.value) {
                used.values.entry(own.name.clone()).or_insert(own.value);
            }
        }
    }
}

/// `gids` has the new number of each of the part's cells. `devices` has those of the last part, and gets this one's.
fn add(whole: &mut Simulation, mut part: Simulation, gids: &[u32], devices: &mut Vec<usize>) {
    let (network, mut own) = (&mut whole.network, std::mem::take(&mut part.network));
    let reuse = |(index, device)| {
        devices.get(index).copied().filter(|&last| network.devices[last] == device).unwrap_or_else(|| {
            network.devices.push(device);
            network.devices.len() - 1
        })
    };
    *devices = own.devices.drain(..).enumerate().map(reuse).collect();
    let (detectors, inputs) = (network.detectors.len() as u32, network.inputs.len());
    let (rows, junctions) = (network.connections.count(), network.junctions.len());
    let shift = |site: &mut Site| site.gid = gids[site.gid as usize];

    for (site, device) in own.junctions.iter_mut().flat_map(|junction| &mut junction.ends) {
        shift(site);
        *device = devices[*device];
    }
    for input in &mut own.inputs {
        shift(&mut input.site);
        input.device = devices[input.device];
    }
    own.clamps.iter_mut().for_each(|clamp| shift(&mut clamp.site));
    for detector in &mut own.detectors {
        shift(&mut detector.site);
        if let Trigger::Input(index) = &mut detector.trigger {
            *index += inputs;
        }
    }
    for connection in &mut own.port_connections {
        (connection.detector, connection.gid) = (connection.detector + detectors, gids[connection.gid as usize]);
    }
    let moved =
        |synapse: &Synapse| network.connections.add_synapse(Synapse { device: devices[synapse.device], ..*synapse });
    let synapses: Vec<_> = own.connections.synapses().iter().map(moved).collect();
    let span = own.connections.least_delay().map(|(_, span)| span).unwrap_or_default();
    for row in own.connections.rows() {
        let (detector, gid, synapse) =
            (row.detector + detectors, gids[row.gid as usize], synapses[row.synapse as usize]);
        network.connections.push(Connection { detector, gid, synapse, ..row }, span);
    }
    network.junctions.extend(own.junctions);
    network.inputs.extend(own.inputs);
    network.clamps.extend(own.clamps);
    network.detectors.extend(own.detectors);
    network.port_connections.extend(own.port_connections);
    network.own_values.extend(own.own_values.into_iter().map(|(gid, values)| (gids[gid as usize], values)));
    network.own_times.extend(own.own_times.into_iter().map(|(gid, times)| (gids[gid as usize], times)));

    for (probe, _) in part.terms_mut() {
        match probe {
            Probe::Voltage(site) | Probe::Density { site, .. } | Probe::IonCurrent { site, .. } => shift(site),
            Probe::Field { gid, .. } => *gid = gids[*gid as usize],
            Probe::Device { instance: DeviceInstance::Input(index), .. } => *index += inputs,
            Probe::Device { instance: DeviceInstance::Connection(index), .. } => *index += rows,
            Probe::Device { instance: DeviceInstance::Junction(index, _), .. } => *index += junctions,
        }
    }
    part.event_files.iter_mut().flat_map(|file| &mut file.sources).for_each(|source| source.detector += detectors);
    whole.positions.extend(part.positions.into_iter().map(|(gid, position)| (gids[gid as usize], position)));
    whole.trace_files.extend(part.trace_files);
    whole.event_files.extend(part.event_files);
    whole.figures.extend(part.figures);
}
