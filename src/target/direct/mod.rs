//! The plan for the direct engine, which runs point cells and single compartments in a loop of its own. `run/direct` has that loop.
//!
//! `compartments.rs` makes point cells of all, and `kernels.rs` solves each mechanism. `groups.rs` sorts the instances
//! into groups. `fusion.rs` joins a group of cells and its commonest attachments into one [`Program`], in which
//! `placing.rs` names their variables. `source.rs` prints that as C++.

mod compartments;
mod decay;
mod factors;
mod fusion;
mod groups;
mod kernels;
mod limits;
mod membrane;
mod parameters;
mod placing;
mod program;
mod rare;
mod reach;
pub mod source;

use std::collections::BTreeSet;

use indexmap::IndexSet;

pub use self::groups::{Address, Block, Group, Member, Role};
use self::groups::{Directory, Grouping};
pub use self::kernels::Options;
pub use self::limits::{accept, obstacle};
pub use self::membrane::VOLTAGE;
pub use self::program::{Cycle, Port, Program, Routine, Sampling, Unit};
pub use self::reach::NamedState;
use crate::expr::{Coupling, Symbol};
use crate::model::{Connection, DeviceInstance, Kind, Model, PortConnection, Simulation, Trigger};
use crate::passes::clock::Clock;
use crate::passes::{self, Filter, unread};
use crate::source::{Code, Result};

pub struct Plan {
    pub model: Model,
    pub simulation: Simulation,
    pub clock: Clock,
    /// In the order of their cells.
    pub blocks: Vec<Block>,
    pub groups: Vec<Group>,
    /// For each group: what it is within its program.
    pub units: Vec<Unit>,
    /// That of some cells comes before those of their attachments.
    pub programs: Vec<Program>,
    /// The clamps of the model have become the inputs from this index on.
    pub first_clamp: usize,
    /// What something listens to, besides spikes: the events of another port, or the changes of a variable.
    pub signals: IndexSet<Symbol>,
    directory: Directory,
}

/// A connection, with the instance that receives its events.
pub struct Link {
    pub detector: u32,
    pub gid: u32,
    pub target: Address,
    /// `None` for a connection onto a port of the cell.
    pub device: Option<usize>,
    pub weight: f64,
    pub delay: f64,
}

/// An instance that reads another cell than its own, `gid`.
pub struct PeerLink {
    pub reader: Address,
    pub gid: u32,
    pub peer: u32,
    /// See [`crate::model::Junction::reads_in_turn`].
    pub is_in_turn: bool,
}

impl Plan {
    /// For the first simulation of a model that [`accept`] has taken. It fails only through a fault of nmlcc.
    pub fn of(mut model: Model, options: Options) -> Result<Self> {
        let options = Options { passes: options.passes.or_those_of(&model), ..options };
        model.simulations.truncate(1);
        let first_clamp = model.simulations.iter().map(|simulation| simulation.network.inputs.len()).sum();
        compartments::to_point_cells(&mut model);
        unread::remove(&mut model);
        passes::parameters::settle(&mut model, &Filter::keep_none(), options.passes);
        let simulation =
            model.simulations.pop().ok_or_else(|| Code::Internal.plain("there is no simulation to plan"))?;
        let other_ports = other_ports(&model, &simulation);
        let kernels = kernels::solve_all(&model, &other_ports, options)?;
        let Grouping { blocks, groups, directory } = Grouping::of(&model, &simulation, &kernels);
        let splits = groups.iter().filter(|group| group.role == Role::AtEvents);
        let watched = splits.filter_map(|group| kernels[group.mechanism].event_driven.as_ref()?.watched.clone());
        let signals = other_ports.iter().map(|port| events_of(port)).chain(watched).collect();
        let context = fusion::Context { model: &model, simulation: &simulation, kernels: &kernels, groups: &groups };
        let (programs, units) = fusion::programs(&context, &blocks, &signals);
        let clock = Clock::new(&simulation, model.follows_references);
        Ok(Self { model, simulation, clock, blocks, groups, units, programs, first_clamp, signals, directory })
    }

    /// A *source* is one kind of event of one cell. Sources are numbered through the cells, and the first of a cell is its spikes.
    pub fn sources_per_cell(&self) -> usize {
        1 + self.signals.len()
    }

    /// With no signal, it is the cell's spikes.
    pub fn source(&self, gid: u32, signal: Option<&Symbol>) -> usize {
        let place = signal.and_then(|signal| self.signals.get_index_of(signal)).map_or(0, |index| index + 1);
        gid as usize * self.sources_per_cell() + place
    }

    /// The source that each detector listens to. It means nothing for the detector of an input.
    pub fn sources(&self) -> Vec<usize> {
        let network = &self.simulation.network;
        let sources = network.detectors.iter().map(|detector| {
            let port = other_port(&self.model, &self.simulation, detector.site.gid, detector.trigger);
            self.source(detector.site.gid, port.map(events_of).as_ref())
        });
        sources.collect()
    }

    /// The sources that send a spike at the time 0, in order.
    pub fn first_spikes(&self) -> impl Iterator<Item = usize> {
        let detectors = self.simulation.network.detectors.iter().zip(self.sources());
        BTreeSet::from_iter(detectors.filter(|(detector, _)| detector.starts_above).map(|(_, source)| source))
            .into_iter()
    }

    pub fn address_of(&self, instance: DeviceInstance) -> Address {
        match instance {
            DeviceInstance::Connection(index) => self.target_of(index, self.simulation.network.connections.row(index)),
            _ => self.directory.own(instance),
        }
    }

    /// All connections: those onto synapses, and then those onto the ports of cells.
    pub fn links(&self) -> impl Iterator<Item = Link> {
        let network = &self.simulation.network;
        let onto_synapses = network.connections.rows().enumerate().map(|(index, row)| {
            let Connection { detector, gid, weight, delay, .. } = row;
            let device = Some(network.connections.synapse_of(row).device);
            Link { detector, gid, target: self.target_of(index, row), device, weight, delay }
        });
        let onto_ports =
            network.port_connections.iter().filter_map(|&PortConnection { detector, gid, port, delay, .. }| {
                Some(Link {
                    detector,
                    gid,
                    target: self.address_of_cell(gid)?,
                    device: None,
                    weight: port.into(),
                    delay,
                })
            });
        onto_synapses.chain(onto_ports)
    }

    /// The ends of all junctions, and then any synapses that read their sender.
    pub fn peer_links(&self) -> impl Iterator<Item = PeerLink> {
        let network = &self.simulation.network;
        let ends = network.junctions.iter().enumerate().flat_map(move |(index, junction)| {
            [0, 1].map(|end| {
                let [gid, peer] = [end, 1 - end].map(|end| junction.ends[end].0.gid);
                let reader = self.address_of(DeviceInstance::Junction(index, end));
                PeerLink { reader, gid, peer, is_in_turn: junction.reads_in_turn[end] }
            })
        });
        let has_any = self.model.mechanisms.iter().any(|own| own.kind == Kind::Point && !own.peer_reads.is_empty());
        let synapses = self.links().take_while(move |_| has_any).map(|Link { detector, gid, target, .. }| PeerLink {
            reader: target,
            gid,
            peer: network.detectors[detector as usize].site.gid,
            is_in_turn: false,
        });
        ends.chain(synapses)
    }

    /// Whether some cells pass events on as they receive them. The cells then take their turns one by one.
    pub fn has_relays(&self) -> bool {
        !self.simulation.network.port_connections.is_empty() && self.programs.iter().any(|own| !own.relays.is_empty())
    }

    /// In ms.
    pub fn least_delay(&self) -> Option<f64> {
        let network = &self.simulation.network;
        let onto_ports = network.port_connections.iter().map(|own| own.delay);
        onto_ports.chain(network.connections.least_delay().map(|(delay, _)| delay)).reduce(f64::min)
    }

    /// The synapse that a row of the table of connections leads to.
    #[inline]
    fn target_of(&self, index: usize, row: Connection) -> Address {
        self.directory.synapse(index, row.gid, self.simulation.network.connections.synapse_of(row).device)
    }

    /// Whether a group's cells are point cells, as against compartments. Their events follow different rules.
    pub fn is_on_point_cells(&self, group: usize) -> bool {
        let program = &self.programs[self.units[group].program];
        let cells = program.host.map_or(program, |host| &self.programs[host]).group;
        self.model.mechanisms[self.groups[cells].mechanism].kind == Kind::PointCell
    }

    pub fn block_of(&self, gid: u32) -> &Block {
        &self.blocks[self.blocks.partition_point(|block| block.gids.end <= gid)]
    }

    /// `None` for a cell that is only a list of spike times.
    pub fn address_of_cell(&self, gid: u32) -> Option<Address> {
        let block = self.block_of(gid);
        Some(Address { group: block.cells? as u32, member: gid - block.gids.start })
    }
}

fn events_of(port: &str) -> Symbol {
    Symbol::Coupled(Coupling::CellEvents(port.into()))
}

fn other_port<'a>(model: &'a Model, simulation: &Simulation, gid: u32, trigger: Trigger) -> Option<&'a str> {
    let (Trigger::Port(port), Some(ports)) = (trigger, &model.cell_of(&simulation.network, gid).ports) else {
        return None;
    };
    (port != ports.spike).then(|| ports.names[port].as_str())
}

fn other_ports(model: &Model, simulation: &Simulation) -> IndexSet<String> {
    let detectors = simulation.network.detectors.iter();
    let detected = detectors.filter_map(|own| other_port(model, simulation, own.site.gid, own.trigger));
    let answered =
        model.mechanisms.iter().flat_map(|mechanism| mechanism.symbols()).filter_map(|symbol| match symbol {
            Symbol::Coupled(Coupling::CellEvents(port)) => Some(port.to_string()),
            _ => None,
        });
    detected.map(String::from).chain(answered).collect()
}
