//! The plan for the direct engine, which runs point cells and single compartments in the loop of `run/direct`.
//!
//! `compartments.rs` turns every cell into a point cell, and `kernels.rs` solves each mechanism. `groups.rs` sorts the
//! instances into groups, after `survey.rs` and `dividing.rs` have found what synapses can share. `fusion.rs`
//! joins a group of cells and its commonest attachments into one [`Program`], in
//! which `placing.rs` names their variables. `source.rs` prints that as C++.

mod compartments;
mod context;
mod decay;
mod directory;
mod dividing;
mod factors;
mod fusion;
mod groups;
mod guards;
mod indices;
mod kernels;
mod limits;
mod links;
mod members;
mod membrane;
mod parameters;
mod placing;
mod program;
mod rare;
mod reach;
mod remembering;
mod savings;
mod signals;
mod solved;
pub mod source;
mod survey;

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;
use indexmap::IndexSet;

use self::context::Context;
use self::directory::Directory;
use self::dividing::Subject;
use self::fusion::Programs;
use self::groups::Grouping;
pub use self::groups::{Block, Group, Projection, Role};
pub use self::indices::{ColumnId, GroupId, HandlerId, ProgramId, ProjectionId};
pub use self::kernels::Options;
pub use self::limits::{accept, obstacle};
use self::links::FurtherPathway;
pub use self::links::{Link, PeerLink};
pub use self::members::{Address, Member, MemberKind};
pub use self::membrane::VOLTAGE;
pub use self::program::{ColumnSize, Cycle, Port, Program, Sampling, Unit};
pub use self::reach::NamedState;
pub use self::signals::Signals;
use self::solved::events_of;
use crate::expr::{Coupling, Symbol};
use crate::model::{
    Connection, Contact, Contacts, DetectorId, DeviceInstance, InputId, Kind, Model, PortConnection, Probe, Simulation,
    Trace, Trigger,
};
use crate::passes::clock::Clock;
use crate::passes::timing::CellClass;
use crate::passes::{self, Filter, unread};
use crate::source::{Code, Result};

/// All that the direct engine needs to run one simulation.
pub struct Plan {
    pub model: Model,
    pub simulation: Simulation,
    pub clock: Clock,
    /// The blocks, in the order of their cells.
    pub blocks: Vec<Block>,
    pub groups: IndexVec<GroupId, Group>,
    pub projections: IndexVec<ProjectionId, Projection>,
    /// What each group is within its program.
    pub units: IndexVec<GroupId, Unit>,
    /// The program of some cells comes before those of their attachments.
    pub programs: IndexVec<ProgramId, Program>,
    /// The clamps of the model have become the inputs from this index on.
    pub first_clamp: InputId,
    /// What something listens to, besides spikes: the events of another port, or the changes of a variable.
    pub signals: IndexSet<Symbol>,
    /// The source that each detector listens to. It means nothing for the detector of an input.
    pub sources: IndexVec<DetectorId, usize>,
    /// For each list of traces of the simulation, the terms of each trace.
    pub terms: Vec<Vec<Vec<Term>>>,
    /// For each event file that has values, the terms of each source's value.
    pub values_at_spikes: Vec<Vec<Vec<Term>>>,
    /// Where each input that an event file records counts its spikes, by the index of that input.
    pub spike_counts: BTreeMap<InputId, Probed>,
    /// The cell or synapse that each connection onto a port leads to.
    port_targets: Vec<Address>,
    directory: Directory,
}

/// The member and the column that hold what a probe records.
#[derive(Clone, Copy)]
pub struct Probed {
    pub address: Address,
    pub sampling: Sampling,
}

/// One of the values that a trace adds up.
pub struct Term {
    pub probed: Probed,
    pub factor: f64,
}

impl Plan {
    /// Plans the first simulation of a model that [`accept`] has taken. It fails only through a fault of nmlcc. The
    /// other simulations are dropped.
    pub fn of(mut model: Model, options: Options) -> Result<Self> {
        let options = Options { passes: options.passes.or_those_of(&model), ..options };
        model.simulations.truncate(1);
        let first_clamp =
            InputId::new(model.simulations.iter().map(|simulation| simulation.network.inputs.len()).sum());
        compartments::to_point_cells(&mut model);
        unread::remove(&mut model);
        passes::parameters::settle(&mut model, &Filter::keep_none(), options.passes);
        let simulation =
            model.simulations.pop().ok_or_else(|| Code::Internal.plain("there is no simulation to plan"))?;
        let other_ports = other_ports(&model, &simulation);
        let kernels = kernels::solve_all(&model, &other_ports, options)?;
        let subject = Subject { model: &model, simulation: &simulation, kernels: &kernels, options };
        let Grouping { blocks, groups, projections, directory } = Grouping::of(subject)?;
        let watched = projections.iter().filter_map(|projection| projection.divided.watched.clone());
        let signals: IndexSet<_> = other_ports.iter().map(|port| events_of(port)).chain(watched).collect();
        let context = Context {
            model: &model,
            simulation: &simulation,
            kernels: &kernels,
            groups: &groups,
            projections: &projections,
            signals: &signals,
        };
        let Programs { programs, units } = fusion::programs(&context, &blocks)?;
        let mut sources = IndexVec::new();
        for detector in &simulation.network.detectors {
            let gid = detector.site.gid;
            let signal = other_port(&model, &simulation, gid, detector.trigger).map(events_of);
            sources.push(gid as usize * (1 + signals.len()) + context.place_of_heard(signal.as_ref())?);
        }
        let clock = Clock::new(&simulation, model.follows_references);
        let mut plan = Self {
            model,
            simulation,
            clock,
            blocks,
            groups,
            projections,
            units,
            programs,
            first_clamp,
            signals,
            sources,
            terms: Vec::new(),
            values_at_spikes: Vec::new(),
            spike_counts: BTreeMap::new(),
            port_targets: Vec::new(),
            directory,
        };
        plan.terms = plan.find_terms()?;
        plan.values_at_spikes = plan.find_values_at_spikes()?;
        plan.spike_counts = plan.find_spike_counts()?;
        plan.port_targets = plan.find_port_targets()?;
        Ok(plan)
    }

    /// Finds where the terms of all traces are kept. It fails if one is kept nowhere.
    fn find_terms(&self) -> Result<Vec<Vec<Vec<Term>>>> {
        let lists = self.simulation.trace_lists();
        lists.map(|(traces, _)| traces.iter().map(|trace| self.terms_of(trace)).collect()).collect()
    }

    /// Finds where the value is kept that each source of each event file records with its spikes.
    fn find_values_at_spikes(&self) -> Result<Vec<Vec<Vec<Term>>>> {
        let files = self.simulation.event_files.iter();
        let traces = files.map(|file| file.sources.iter().filter_map(|source| source.value.as_deref()));
        traces.map(|traces| traces.map(|trace| self.terms_of(trace)).collect()).collect()
    }

    fn terms_of(&self, trace: &Trace) -> Result<Vec<Term>> {
        let terms =
            trace.terms.iter().map(|term| Some(Term { probed: self.probed(&term.probe)?, factor: term.factor }));
        let error = || Code::Internal.plain(format!("the direct engine cannot record `{}`", trace.path));
        terms.collect::<Option<_>>().ok_or_else(error)
    }

    /// Finds the counts of spikes of the inputs that event files record. It leaves out an input that has no such count.
    /// It fails if no program keeps a count that an input has.
    fn find_spike_counts(&self) -> Result<BTreeMap<InputId, Probed>> {
        let network = &self.simulation.network;
        let mut counts = BTreeMap::new();
        for source in self.simulation.event_files.iter().flat_map(|file| &file.sources) {
            let Trigger::Input(input) = network.detectors[source.detector].trigger else { continue };
            let device = &network.devices[network.inputs[input].device];
            let Some(variable) = self.model.mechanisms[device.mechanism.mechanism].spikes_so_far.clone() else {
                continue;
            };
            let probed = self.probed(&Probe::Device { instance: DeviceInstance::Input(input), variable });
            counts
                .insert(input, probed.ok_or_else(|| Code::Internal.plain("no program counts the spikes of an input"))?);
        }
        Ok(counts)
    }

    /// Finds the member that each connection onto a port leads to. It fails if one leads to a list of spike times.
    fn find_port_targets(&self) -> Result<Vec<Address>> {
        let target = |connection: &PortConnection| match connection.row {
            Some(row) => {
                let synapse = self.address_of(DeviceInstance::Connection(row as usize));
                let receivers = self.projection_of(synapse.group).map(|projection| projection.receivers);
                Some(match receivers.filter(|&group| !self.units[group].further.is_empty()) {
                    Some(group) => Address { group, member: connection.gid - self.groups[group].members[0].gid },
                    None => synapse,
                })
            }
            None => self.address_of_cell(connection.gid),
        };
        let targets: Option<_> = self.simulation.network.port_connections.iter().map(target).collect();
        targets.ok_or_else(|| Code::Internal.plain("a connection leads to a port of a list of spike times"))
    }

    /// Returns where the value of a probe is kept, or `None` if no program keeps it.
    fn probed(&self, probe: &Probe) -> Option<Probed> {
        let (address, variable) = match probe {
            Probe::Density { site, variable, .. } => (self.address_of_cell(site.gid)?, variable.as_str()),
            Probe::Device { instance, variable } => (self.address_of(*instance), variable.as_str()),
            Probe::Voltage(site) => (self.address_of_cell(site.gid)?, VOLTAGE),
            Probe::IonCurrent { .. } | Probe::Field { .. } => return None,
        };
        Some(Probed { address, sampling: *self.units[address.group].recorded.get(variable)? })
    }

    /// Returns how many sources each cell has. A *source* is one kind of event of one cell. Sources are numbered
    /// through the cells, and the first of a cell is its spikes.
    pub fn sources_per_cell(&self) -> usize {
        1 + self.signals.len()
    }

    /// Returns the source at a place of a cell. Place 0 is its spikes, and each of [`Self::signals`] follows.
    pub fn source(&self, gid: u32, place: usize) -> usize {
        gid as usize * self.sources_per_cell() + place
    }

    /// Lists the sources that send a spike at the time 0, in order.
    pub fn first_spikes(&self) -> impl Iterator<Item = usize> {
        let detectors = self.simulation.network.detectors.iter().zip(self.sources.iter().copied());
        BTreeSet::from_iter(detectors.filter(|(detector, _)| detector.starts_above).map(|(_, source)| source))
            .into_iter()
    }

    /// Returns the member that stands for a synapse, an input or the end of a junction. In a projection, that is its
    /// pair if it has one, and otherwise its receiver.
    pub fn address_of(&self, instance: DeviceInstance) -> Address {
        let Some(number) = self.contacts().number_of(instance) else { return self.directory.single(instance) };
        self.address_of_contact(number, self.contacts().at(number))
    }

    /// Returns the member that gets the events of a contact, which has this number.
    #[inline]
    pub fn address_of_contact(&self, number: u32, contact: Contact) -> Address {
        self.directory.synapse(number as usize, contact.gid, contact.device)
    }

    pub fn contacts(&self) -> Contacts<'_> {
        Contacts(&self.simulation.network)
    }

    /// Returns the projection of which a group is a part, if there is one.
    pub fn projection_of(&self, group: GroupId) -> Option<&Projection> {
        Some(&self.projections[self.groups[group].projection()?])
    }

    /// Returns the contact with a number as a link, or `None` for the end of a junction.
    #[inline]
    pub fn link(&self, number: u32) -> Option<Link> {
        let contact @ Contact { gid, device, weight, events, .. } = self.contacts().at(number);
        let (detector, delay) = events?;
        Some(Link {
            detector,
            gid,
            target: self.address_of_contact(number, contact),
            device: Some(device),
            weight,
            delay,
            is_late: false,
            further: None,
        })
    }

    /// Lists all connections: first those onto synapses, and then those onto ports.
    pub fn links(&self) -> impl Iterator<Item = Link> {
        let network = &self.simulation.network;
        let onto_synapses = network.connections.rows().enumerate().map(|(index, row)| {
            let Connection { detector, gid, weight, delay, .. } = row;
            let device = Some(network.connections.synapse_of(row).device);
            Link {
                detector,
                gid,
                target: self.target_of(index, row),
                device,
                weight,
                delay,
                is_late: false,
                further: None,
            }
        });
        let onto_ports = network.port_connections.iter().zip(&self.port_targets).map(|(connection, &target)| {
            let PortConnection { detector, gid, row, port, delay, is_late, .. } = *connection;
            let contact = row.map(|row| self.contacts().at(row));
            let is_apart = !self.units[target.group].further.is_empty();
            let further = row.filter(|_| is_apart).map(|row| FurtherPathway { index: port - 1, row });
            let weight = contact.filter(|_| is_apart).map_or(port.into(), |contact| contact.weight);
            Link {
                detector,
                gid,
                target,
                device: contact.map(|contact| contact.device),
                weight,
                delay,
                is_late,
                further,
            }
        });
        onto_synapses.chain(onto_ports)
    }

    /// Lists the members that read a variable of the cell at their other end.
    pub fn peer_links(&self) -> impl Iterator<Item = PeerLink> {
        let readers = self.groups.iter_enumerated().filter(|(group, _)| !self.units[*group].peers.is_empty());
        let members = readers.flat_map(|(group, Group { members, .. })| {
            members.iter().zip(0..).map(move |(member, index)| (member, Address { group, member: index }))
        });
        members.filter_map(|(member, reader)| {
            let Contact { instance, gid, sender, .. } =
                self.contacts().at(self.contacts().number_of(member.instance()?)?);
            let is_in_turn = match instance {
                DeviceInstance::Junction(index, end) => {
                    self.simulation.network.junctions.at(index).ends[end].reads_in_turn
                }
                DeviceInstance::Connection(_) | DeviceInstance::Input(_) => false,
            };
            Some(PeerLink { reader, gid, peer: sender, is_in_turn })
        })
    }

    /// Returns whether some cells pass events on as they receive them. The cells then take their turns one by one.
    pub fn has_relays(&self) -> bool {
        !self.simulation.network.port_connections.is_empty()
            && self.programs.iter().any(|program| !program.relays.is_empty())
    }

    /// Returns the least delay of any connection in ms, or `None` if there are no connections.
    pub fn least_delay(&self) -> Option<f64> {
        let network = &self.simulation.network;
        let onto_ports = network.port_connections.iter().map(|connection| connection.delay);
        onto_ports.chain(network.connections.least_delay().map(|(delay, _)| delay)).reduce(f64::min)
    }

    /// Returns the synapse that a row of the table of connections leads to.
    #[inline]
    fn target_of(&self, index: usize, row: Connection) -> Address {
        self.directory.synapse(index, row.gid, self.simulation.network.connections.synapse_of(row).device)
    }

    /// Returns the group of the cells that a group's members are on. For cells, that is the group itself.
    pub fn cells_of(&self, group: GroupId) -> GroupId {
        let program = &self.programs[self.units[group].program];
        program.host.map_or(program, |host| &self.programs[host]).group
    }

    /// Returns whether a group's cells are point cells or compartments. Their events follow different rules.
    pub fn class_of(&self, group: GroupId) -> CellClass {
        let mechanism = &self.model.mechanisms[self.groups[self.cells_of(group)].mechanism];
        if mechanism.kind == Kind::PointCell { CellClass::Point } else { CellClass::Cable }
    }

    pub fn block_of(&self, gid: u32) -> &Block {
        &self.blocks[self.blocks.partition_point(|block| block.gids.end <= gid)]
    }

    /// Returns the member that stands for a cell, or `None` for a cell that is only a list of spike times.
    pub fn address_of_cell(&self, gid: u32) -> Option<Address> {
        let block = self.block_of(gid);
        Some(Address { group: block.cells?, member: gid - block.gids.start })
    }
}

/// Returns the name of the port that a detector on a cell listens to, unless that is the port of its spikes.
fn other_port<'a>(model: &'a Model, simulation: &Simulation, gid: u32, trigger: Trigger) -> Option<&'a str> {
    let (Trigger::Port(port), Some(ports)) = (trigger, &model.cell_of(&simulation.network, gid).ports) else {
        return None;
    };
    (port != ports.spike).then(|| ports.names[port].as_str())
}

/// Returns the names of the ports, besides those of spikes, that any detector or attachment listens to.
fn other_ports(model: &Model, simulation: &Simulation) -> IndexSet<String> {
    let detectors = simulation.network.detectors.iter();
    let detected = detectors.filter_map(|detector| other_port(model, simulation, detector.site.gid, detector.trigger));
    let answered =
        model.mechanisms.iter().flat_map(|mechanism| mechanism.symbols()).filter_map(|symbol| match symbol {
            Symbol::Coupled(Coupling::CellEvents(port)) => Some(port.to_string()),
            _ => None,
        });
    detected.map(String::from).chain(answered).collect()
}
