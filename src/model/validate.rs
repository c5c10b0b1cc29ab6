//! The invariants of a model and of a kernel, which passes and printers rely on without checking them again.
//!
//! No file of a user should break one: `lower` reports a user's mistakes. A failure here is a fault of nmlcc.

use std::collections::HashSet;

use super::{
    Cell, CellKind, DeviceId, DeviceInstance, Instruction, Kernel, Kind, Mechanism, Model, Network, Probe, Simulation,
    Site, Sum, Term, Trigger, Use,
};
use crate::expr::{Coupling, Symbol, symbols};
use crate::source::{Code, Diagnostic, Result};

/// The result of a check. The error says which invariant is broken.
type Check = std::result::Result<(), String>;

macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}

/// Checks every invariant of a model, and gives the first that is broken as an internal error.
pub fn model(model: &Model) -> Result<()> {
    let names = model.mechanisms.iter().map(|mechanism| mechanism.name.as_str());
    distinct(names).map_err(broken("the list of mechanisms", ""))?;
    for mechanism in &model.mechanisms {
        check_mechanism(model, mechanism).map_err(broken("the mechanism ", &mechanism.name))?;
    }
    for cell in &model.cells {
        check_cell(model, cell).map_err(broken("the cell ", &cell.name))?;
    }
    for simulation in &model.simulations {
        check_network(model, &simulation.network)
            .and_then(|()| check_simulation(model, simulation))
            .map_err(broken("the simulation ", &simulation.name))?;
    }
    Ok(())
}

/// Checks the invariants of a kernel, and gives the first that is broken as an internal error.
pub fn kernel(kernel: &Kernel) -> Result<()> {
    check_variables(kernel).map_err(broken("the kernel ", &kernel.name))
}

/// Returns the function that turns the reason why something is inconsistent into a diagnostic.
fn broken(kind: &str, name: &str) -> impl FnOnce(String) -> Diagnostic {
    move |reason| {
        let error = Code::Internal.plain(format!("{kind}{name} is inconsistent: {reason}"));
        error.hint("this is a fault of nmlcc and not of the model: please report it, with the model's files")
    }
}

/// Gathers names, of which no two may be equal.
fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> std::result::Result<HashSet<&'a str>, String> {
    let mut seen = HashSet::new();
    for name in names {
        require!(seen.insert(name), "the name `{name}` is used twice");
    }
    Ok(seen)
}

/// Checks that a mechanism's names are distinct, that all which it refers to exists, and that its derived variables are
/// in order.
fn check_mechanism(model: &Model, mechanism: &Mechanism) -> Check {
    let variables = distinct(mechanism.variables().map(String::as_str))?;
    let mut named: Vec<_> = mechanism.recorded.iter().cloned().collect();
    mechanism.clone().visit(&mut |_| {}, &mut |assigned| named.push(assigned.clone()));
    for symbol in mechanism.symbols() {
        match &symbol {
            Symbol::Named(name) => named.push(name.to_string()),
            Symbol::Coupled(Coupling::Attachments(name)) => {
                require!(mechanism.attachments.reductions.contains_key(&**name), "there is no reduction `{name}`");
            }
            Symbol::Coupled(Coupling::Peer(name)) => {
                let is_listed = mechanism.peer_variables().contains(&**name);
                require!(is_listed, "it reads `{name}` of a peer without saying so");
            }
            _ => {}
        }
    }
    for name in named {
        require!(variables.contains(name.as_str()), "there is no variable `{name}`");
    }
    for (place, (name, value)) in mechanism.derived.iter().enumerate() {
        let mut read = symbols([value]).into_iter().filter_map(|symbol| mechanism.derived.get_index_of(symbol.name()?));
        require!(read.all(|operand| operand < place), "`{name}` reads a variable that is derived after it");
    }
    for ion in mechanism.ions() {
        require!(model.ions.iter().any(|species| species.name == ion), "the model has no ion `{ion}`");
    }
    for scheme in &mechanism.schemes {
        let is_inside = scheme.transitions.iter().all(|step| step.from.max(step.to) < scheme.states.len());
        require!(is_inside, "a transition leads out of its scheme");
    }
    let lists = mechanism.attachments.lists.len();
    require!(
        mechanism.attachments.reductions.values().all(|reduction| reduction.list < lists),
        "a reduction has no list"
    );
    Ok(())
}

/// Checks that a use names a mechanism of one of these kinds, and gives values only to its parameters.
fn check_use(model: &Model, used: &Use, kinds: &[Kind]) -> Check {
    let mechanism = model.mechanisms.get(used.mechanism).ok_or("it uses a mechanism that does not exist")?;
    require!(kinds.contains(&mechanism.kind), "`{}` is of the wrong kind for its place", mechanism.name);
    for name in used.values.keys() {
        let is_known = mechanism.parameters.iter().any(|parameter| parameter.name == *name);
        require!(is_known, "`{}` has no parameter `{name}`", mechanism.name);
    }
    Ok(())
}

/// Checks a cell's ports, paints and uses of mechanisms, and that the times of a spike source are in order.
fn check_cell(model: &Model, cell: &Cell) -> Check {
    if let Some(ports) = &cell.ports {
        require!(ports.spike.max(ports.default) < ports.names.len(), "it sends to a port that it does not have");
    }
    match &cell.kind {
        CellKind::Cable(cable) => {
            let pieces = cable.morphology.pieces.len();
            let is_inside =
                cable.paints.iter().all(|paint| paint.region.extent.last().is_none_or(|&piece| piece < pieces));
            require!(is_inside, "a paint lies outside its morphology");
            cable.densities().try_for_each(|(_, density)| check_use(model, density, &[Kind::Density]))
        }
        CellKind::Point(used) => check_use(model, used, &[Kind::PointCell]),
        CellKind::Source(times) => {
            require!(times.is_sorted(), "its spike times are out of order");
            Ok(())
        }
    }
}

fn check_site(model: &Model, network: &Network, site: Site) -> Check {
    require!(site.gid < network.size(), "there is no cell {}", site.gid);
    let branches = model.cell_of(network, site.gid).as_cable().map_or(1, |cable| cable.morphology.branches.len());
    let is_on_cell = (site.location.branch as usize) < branches && (0.0..=1.0).contains(&site.location.position);
    require!(is_on_cell, "a place lies outside cell {}", site.gid);
    Ok(())
}

/// Checks that the populations follow each other, that the network's indices and places exist, and that each device and
/// detector fits its cell.
fn check_network(model: &Model, network: &Network) -> Check {
    let mut next_gid = 0;
    for population in &network.populations {
        require!(population.cell < model.cells.len(), "`{}` has no type of cell", population.id);
        require!(population.first_gid == next_gid, "`{}` does not follow the population before it", population.id);
        next_gid += population.size;
    }
    network.uses().try_for_each(|used| check_use(model, used, &[Kind::Point, Kind::Junction]))?;

    // Each device is checked once for each type of cell that it is on.
    let mut pairs = foldhash::HashSet::default();
    let inputs = network.inputs.iter().map(|input| (input.site, input.device));
    let ends = network.junctions.iter().flat_map(|junction| junction.ends).map(|end| (end.site, end.device));
    let connections = &network.connections;
    for row in connections.rows() {
        require!(row.detector < network.detectors.len(), "a connection has no source");
        require!((row.synapse as usize) < connections.synapses().len(), "a connection has no synapse");
        require!(row.weight.is_finite() && row.delay >= 0.0, "a connection has an impossible weight or delay");
    }
    // What holds for one cell of a population holds for all.
    let mut checked_synapse = 0;
    let mut checked_gids = 0..0;
    let firsts = connections.rows().filter(|row| {
        let is_new = row.synapse != checked_synapse || !checked_gids.contains(&row.gid);
        if is_new && row.gid < network.size() {
            let population = network.population_of(row.gid);
            checked_synapse = row.synapse;
            checked_gids = population.first_gid..population.first_gid + population.size;
        }
        is_new
    });
    let synapses = firsts.map(|row| (connections.site_of(row), connections.synapse_of(row).device));
    for (at, device) in inputs.chain(ends).chain(synapses) {
        check_site(model, network, at)?;
        if pairs.insert((device, network.population_of(at.gid).cell)) {
            let device = network.devices.get(device).ok_or("something is placed that is no device")?;
            check_attachment(model, &model.mechanisms[device.mechanism.mechanism], model.cell_of(network, at.gid))?;
        }
    }
    pairs.clear();
    for junction in network.junctions.iter() {
        let [first, second] = junction.ends;
        for (device, peer) in [(first.device, second.site), (second.device, first.site)] {
            if !pairs.insert((device, network.population_of(peer.gid).cell)) {
                continue;
            }
            for name in model.mechanisms[network.devices[device].mechanism.mechanism].peer_variables() {
                check_shown(model, model.cell_of(network, peer.gid), &Symbol::Coupled(Coupling::Peer(name.into())))?;
            }
        }
    }
    for connection in &network.port_connections {
        require!(connection.detector < network.detectors.len(), "a connection has no source");
        let cell = if connection.gid < network.size() {
            point_model(model, model.cell_of(network, connection.gid))
        } else {
            None
        };
        let synapse = connection.row.and_then(|row| device_of(network, DeviceInstance::Connection(row as usize)));
        let receiver = synapse.map(|device| &model.mechanisms[network.devices[device].mechanism.mechanism]).or(cell);
        require!(
            receiver.is_some_and(|receiver| receiver.receives_events) && connection.delay >= 0.0,
            "a connection leads to no port"
        );
    }
    for clamp in &network.clamps {
        check_site(model, network, clamp.site)?;
    }
    for detector in &network.detectors {
        check_site(model, network, detector.site)?;
        let cell = model.cell_of(network, detector.site.gid);
        let fits = match detector.trigger {
            Trigger::Threshold(_) => cell.as_cable().is_some(),
            Trigger::Input(input) => device_of(network, DeviceInstance::Input(input)).is_some_and(|device| {
                let mechanism = &model.mechanisms[network.devices[device].mechanism.mechanism];
                mechanism.spikes_so_far.as_ref().is_some_and(|count| mechanism.recorded.contains(count))
            }),
            Trigger::Port(port) => cell.ports.as_ref().is_some_and(|ports| port < ports.names.len()),
        };
        require!(fits, "a detector does not fit the cell `{}`", cell.name);
    }
    Ok(())
}

/// Checks that a device reads only those of its cell's variables and spikes that the cell shows, and adds only to what
/// its cell adds up.
fn check_attachment(model: &Model, device: &Mechanism, cell: &Cell) -> Check {
    for symbol in device.symbols() {
        if matches!(symbol, Symbol::Coupled(Coupling::Cell(_) | Coupling::CellSpikes)) {
            check_shown(model, cell, &symbol)?;
        }
    }
    for current in &device.currents {
        if let Sum::Attachments(name) = &current.sum {
            let is_summed =
                point_model(model, cell).is_some_and(|mechanism| mechanism.attachments.reductions.contains_key(name));
            require!(is_summed, "the cell `{}` has no reduction `{name}`", cell.name);
        }
    }
    Ok(())
}

/// Checks that a cell is a point cell which has this output.
fn check_shown(model: &Model, cell: &Cell, symbol: &Symbol) -> Check {
    let is_shown = point_model(model, cell).is_some_and(|mechanism| mechanism.output(symbol).is_some());
    require!(is_shown, "the cell `{}` does not show `{symbol}`", cell.name);
    Ok(())
}

/// Returns the mechanism of a point cell, or `None` for any other cell.
fn point_model<'a>(model: &'a Model, cell: &Cell) -> Option<&'a Mechanism> {
    if let CellKind::Point(used) = &cell.kind { model.mechanisms.get(used.mechanism) } else { None }
}

/// Checks that the duration and the step are above 0, and that all which is recorded exists and is kept.
fn check_simulation(model: &Model, simulation: &Simulation) -> Check {
    let network = &simulation.network;
    require!(simulation.duration > 0.0 && simulation.step > 0.0, "its duration or its step is not above 0");
    let mut sources = simulation.event_files.iter().flat_map(|file| &file.sources);
    require!(sources.all(|source| source.detector < network.detectors.len()), "it records no detector's spikes");
    for Term { probe, .. } in simulation.traces().flat_map(|trace| &trace.terms) {
        let (mechanism, variable) = match probe {
            Probe::Voltage(at) | Probe::IonCurrent { site: at, .. } => {
                check_site(model, network, *at)?;
                continue;
            }
            Probe::Field { gid, .. } => {
                require!(*gid < network.size(), "it records the field of no cell");
                continue;
            }
            Probe::Density { site: at, mechanism, variable } => {
                check_site(model, network, *at)?;
                (model.mechanisms.get(*mechanism), variable)
            }
            Probe::Device { instance, variable } => {
                let device = device_of(network, *instance).map(|device| &network.devices[device]);
                (device.map(|device| &model.mechanisms[device.mechanism.mechanism]), variable)
            }
        };
        require!(
            mechanism.is_some_and(|mechanism| mechanism.recorded.contains(variable)),
            "no mechanism keeps `{variable}`"
        );
    }
    Ok(())
}

/// Returns the index of an instance's device, or `None` if the network has no such instance.
fn device_of(network: &Network, instance: DeviceInstance) -> Option<DeviceId> {
    let connections = &network.connections;
    match instance {
        DeviceInstance::Input(index) => Some(network.inputs.get(index)?.device),
        DeviceInstance::Connection(index) => {
            (index < connections.count()).then(|| connections.synapse_of(connections.row(index)).device)
        }
        DeviceInstance::Junction(index, end) => {
            (index < network.junctions.len() && end < 2).then(|| network.junctions.at(index).ends[end].device)
        }
    }
}

/// Checks that a kernel stores only to its states, and reads by name only its states, its parameters and the variables
/// of its procedure.
fn check_variables(kernel: &Kernel) -> Check {
    let states = distinct(kernel.states.iter().map(String::as_str))?;
    let stores = [&kernel.initial, &kernel.with_currents, &kernel.after_step, &kernel.on_event].into_iter().flatten();
    let stored = stores.map(|store| &store.state).chain(kernel.step.iter().map(|update| &update.state));
    for name in stored.chain(kernel.outputs.iter().map(|output| &output.state)).chain(kernel.recorded.values()) {
        require!(states.contains(name.as_str()), "there is no state `{name}`");
    }
    let in_procedure = kernel.procedure.iter().flat_map(Instruction::assignments);
    let set_by_procedure: HashSet<_> = in_procedure.map(|store| store.state.as_str()).collect();
    for name in symbols(kernel.expressions()).into_iter().filter_map(Symbol::name) {
        require!(
            states.contains(name) || set_by_procedure.contains(name) || kernel.has_parameter(name),
            "there is no `{name}`"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use index_vec::index_vec;

    use super::*;
    use crate::expr::Expr;
    use crate::model::{
        Assignment, Connection, Current, Detector, Device, Location, MechanismId, Population, Ports, Synapse,
    };

    /// One point cell, with a synapse that reads its `x` and that it connects to itself.
    fn small_model() -> Model {
        let shown = Symbol::Coupled(Coupling::Cell("x".into()));
        let mut cell = Mechanism { name: "cell".into(), kind: Kind::PointCell, ..Mechanism::default() };
        cell.states.push("x".into());
        cell.add_output(shown.clone(), Expr::named("x"));
        let mut synapse = Mechanism { name: "synapse".into(), kind: Kind::Point, ..Mechanism::default() };
        synapse.derived.insert("y".into(), shown.into());

        let used = |index| Use { mechanism: MechanismId::new(index), values: Default::default() };
        let (site, span) = (Site { gid: 0, location: Location::CENTRE }, Default::default());
        let mut network = Network {
            populations: index_vec![Population {
                id: "all".into(),
                cell: 0.into(),
                first_gid: 0,
                size: 1,
                instance_ids: vec![]
            }],
            devices: index_vec![Device::new("synapse".into(), used(1))],
            detectors: index_vec![Detector { site, trigger: Trigger::Port(0), starts_above: false, span }],
            ..Network::default()
        };
        let index = network.connections.add_synapse(Synapse { device: 0.into(), location: site.location, segment: 0 });
        network
            .connections
            .push(Connection { detector: 0.into(), gid: 0, synapse: index, weight: 1.0, delay: 1.0 }, span);
        let ports = Some(Ports { names: vec!["spike".into()], spike: 0, default: 0 });
        Model {
            mechanisms: index_vec![cell, synapse],
            cells: index_vec![Cell {
                generator: None,
                name: "cell".into(),
                id: "cell".into(),
                label: "cell".into(),
                span,
                kind: CellKind::Point(used(0)),
                ports,
            }],
            simulations: vec![Simulation { network, duration: 1.0, step: 0.1, ..Simulation::default() }],
            ..Model::default()
        }
    }

    #[test]
    fn each_broken_invariant_of_a_model_is_named() {
        assert!(model(&small_model()).is_ok());
        type Damage = fn(&mut Model);
        let cases: [(Damage, &str); 7] = [
            (|model| model.mechanisms[0].states.clear(), "there is no variable `x`"),
            (|model| model.mechanisms[0].outputs.clear(), "does not show `cell_x`"),
            (|model| model.mechanisms[1].name = "cell".into(), "`cell` is used twice"),
            (|model| model.retain_mechanisms(|id| id == 0), "a mechanism that does not exist"),
            (|model| model.simulations[0].network.detectors.clear(), "a connection has no source"),
            (|model| model.simulations[0].network.detectors[0].trigger = Trigger::Port(1), "a detector does not fit"),
            (
                |model| {
                    model.mechanisms[1].currents.push(Current { sum: Sum::Attachments("i".into()), value: 0.0.into() })
                },
                "has no reduction `i`",
            ),
        ];
        for (damage, expected) in cases {
            let mut damaged = small_model();
            damage(&mut damaged);
            let message = model(&damaged).unwrap_err().message;
            assert!(message.contains(expected), "{message}");
        }
    }

    #[test]
    fn a_kernel_may_store_only_to_its_states() {
        let mut example = Kernel { initial: vec![Assignment::new("x", 1.0)], ..Kernel::default() };
        assert!(kernel(&example).unwrap_err().message.contains("there is no state `x`"));
        example.states.push("x".into());
        assert!(kernel(&example).is_ok());
    }
}
