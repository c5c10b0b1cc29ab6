//! Sorts a network's cells and attachments into groups, each of one mechanism.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use foldhash::{HashMap, HashSet};
use index_vec::{IndexSlice, IndexVec};
use indexmap::IndexMap;

use super::indices::GroupId;
use super::solved::{EventDriven, Solved};
use crate::expr::Symbol;
use crate::model::{
    CellKind, Device, DeviceId, DeviceInstance, JunctionEnd, Kernel, MechanismId, Model, Network, Operator, Simulation,
    Sum,
};

/// Smaller populations share a block with their neighbours, at the price of a column for each parameter that differs.
const LEAST_CELLS_ALONE: u32 = 64;
/// A block fuses at most so many plastic groups, and as many others. More would make a kernel slow to compile.
const MOST_FUSED: usize = 8;
/// A synapse that a smaller share of the cells has is cheaper in a loop of its own.
const LEAST_SHARE_TO_FUSE: f64 = 0.25;

/// So many devices get a bit for each cell, to note which cells have their synapse. Where each synapse has values of
/// its own, there are too many devices for that, and the rest use a hash set.
const MOST_DEVICES_WITH_BITS: usize = 256;

/// Cells with consecutive numbers, and all that is attached to them.
pub struct Block {
    pub gids: Range<u32>,
    /// The group of its cells, or `None` for cells that are only a list of spike times.
    pub cells: Option<GroupId>,
    /// The groups of what is attached to its cells.
    pub attachments: Vec<GroupId>,
}

/// Instances of one mechanism within one block, which run the same code.
pub struct Group {
    pub mechanism: MechanismId,
    /// Its instances, in the order of their cells.
    pub members: Vec<Member>,
    pub role: Role,
}

/// How a group takes part in the loops of its block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It has one member for each cell of its block, and runs in the loop of those cells. The cells have this role too.
    Fused,
    /// It has a loop of its own.
    Apart,
    /// It is fused, and holds the current of some plastic synapses.
    Summed,
    /// The rest of those synapses, which runs only at events. The group `summed` holds their current.
    AtEvents { summed: GroupId },
}

impl Group {
    pub fn is_fused(&self) -> bool {
        matches!(self.role, Role::Fused | Role::Summed)
    }

    /// Returns how the group's mechanism was split, if the group is the part of plastic synapses that runs only at
    /// events.
    pub(super) fn split_at_events<'a>(
        &self,
        kernels: &'a IndexSlice<MechanismId, [Solved]>,
    ) -> Option<&'a EventDriven> {
        match self.role {
            Role::AtEvents { .. } => kernels[self.mechanism].event_driven.as_deref(),
            Role::Fused | Role::Apart | Role::Summed => None,
        }
    }

    /// Returns the kernel that the group's members run. `kernels` has one for each mechanism.
    pub(super) fn solved<'a>(&self, kernels: &'a IndexSlice<MechanismId, [Solved]>) -> &'a Solved {
        match (self.role, &kernels[self.mechanism].event_driven) {
            (Role::Summed, Some(split)) => &split.summed,
            (Role::AtEvents { .. }, Some(split)) => &split.at_events,
            _ => &kernels[self.mechanism],
        }
    }
}

/// A cell, or an attachment of one.
#[derive(Clone, Copy)]
pub struct Member {
    pub gid: u32,
    pub kind: MemberKind,
    pub weight: f64,
    /// How many attachments with the same id come before it on its cell.
    pub number: u32,
}

/// What a member of a group stands for.
#[derive(Clone, Copy)]
pub enum MemberKind {
    Cell,
    /// A synapse that the connections of one device onto one cell share.
    Shared {
        device: DeviceId,
    },
    /// The synapse of one connection, an input, or one end of a junction.
    Single {
        device: DeviceId,
        instance: DeviceInstance,
    },
}

impl Member {
    /// Returns the member's device, or `None` for a cell.
    pub fn device(&self) -> Option<DeviceId> {
        match self.kind {
            MemberKind::Cell => None,
            MemberKind::Shared { device } | MemberKind::Single { device, .. } => Some(device),
        }
    }

    /// Returns the one attachment that it stands for, or `None` for a cell and for a shared synapse.
    pub fn instance(&self) -> Option<DeviceInstance> {
        match self.kind {
            MemberKind::Single { instance, .. } => Some(instance),
            MemberKind::Cell | MemberKind::Shared { .. } => None,
        }
    }
}

/// An attachment that is not yet in a group. It has the fields of a [`Member`], and always a device.
#[derive(Clone, Copy)]
struct Attachment {
    gid: u32,
    device: DeviceId,
    /// It is `None` for a synapse that several connections share.
    instance: Option<DeviceInstance>,
    weight: f64,
    number: u32,
}

/// The attachments of one device that can be fused together: either its shared synapses, or all its others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Family {
    device: DeviceId,
    is_shared: bool,
}

impl Attachment {
    fn shared(gid: u32, device: DeviceId) -> Self {
        Self { gid, device, instance: None, weight: 1.0, number: 0 }
    }

    fn family(&self) -> Family {
        Family { device: self.device, is_shared: self.instance.is_none() }
    }

    fn to_member(self) -> Member {
        let Self { gid, device, instance, weight, number } = self;
        let kind = match instance {
            Some(instance) => MemberKind::Single { device, instance },
            None => MemberKind::Shared { device },
        };
        Member { gid, kind, weight, number }
    }
}

/// A member of a group, by their indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Address {
    pub group: GroupId,
    pub member: u32,
}

/// The record of which member each attachment has become.
#[derive(Default)]
pub struct Directory {
    /// For each device, whether its connections onto one cell share a synapse. A connection that is recorded still has
    /// a synapse to itself.
    shares: IndexVec<DeviceId, bool>,
    recorded: HashSet<DeviceInstance>,
    /// The synapse of each row, for the connections whose device cannot share a synapse.
    of_rows: Vec<Address>,
    /// For each device, the first cell that has a shared synapse of it, and the synapse of each cell from there on.
    shared: IndexVec<DeviceId, (u32, Vec<Address>)>,
    /// The inputs, the ends of junctions, and the recorded connections of devices that otherwise share.
    others: HashMap<DeviceInstance, Address>,
}

impl Directory {
    /// Returns whether the connection in a row, whose device is `device`, leads to a shared synapse.
    fn is_shared(&self, row: usize, device: DeviceId) -> bool {
        self.shares[device] && (self.recorded.is_empty() || !self.recorded.contains(&DeviceInstance::Connection(row)))
    }

    /// Notes the address of a member. The members of a device must come in the order of their cells.
    fn add(&mut self, member: &Member, address: Address) {
        let (list, index) = match member.kind {
            MemberKind::Cell => return,
            MemberKind::Single { device, instance: DeviceInstance::Connection(row) } if !self.shares[device] => {
                (&mut self.of_rows, row)
            }
            MemberKind::Single { instance, .. } => {
                self.others.insert(instance, address);
                return;
            }
            MemberKind::Shared { device } => {
                let (first, list) = &mut self.shared[device];
                *first = if list.is_empty() { member.gid } else { *first };
                (list, (member.gid - *first) as usize)
            }
        };
        list.resize(list.len().max(index + 1), address);
        list[index] = address;
    }

    /// Returns the member for an input, the end of a junction, or a recorded connection of a device that shares. It
    /// panics for any other connection, which [`Self::synapse`] finds.
    pub fn single(&self, instance: DeviceInstance) -> Address {
        self.others[&instance]
    }

    /// Returns the synapse of the connection in a row, which leads to a device on the cell `gid`.
    #[inline]
    pub fn synapse(&self, row: usize, gid: u32, device: DeviceId) -> Address {
        match &self.shared[device] {
            (first, list) if self.is_shared(row, device) => list[(gid - first) as usize],
            _ if self.shares[device] => self.single(DeviceInstance::Connection(row)),
            _ => self.of_rows[row],
        }
    }
}

/// The blocks and the groups of a network, and where each attachment is in them.
#[derive(Default)]
pub struct Grouping {
    pub blocks: Vec<Block>,
    pub groups: IndexVec<GroupId, Group>,
    pub directory: Directory,
}

impl Grouping {
    /// Sorts the cells of a simulation into blocks, and the cells and attachments of each block into groups.
    pub fn of(model: &Model, simulation: &Simulation, kernels: &IndexSlice<MechanismId, [Solved]>) -> Self {
        let (network, mut grouping) = (&simulation.network, Self::default());
        let multiplied = multiplied_sums(model);
        let only_adds = |device: &Device| {
            model.mechanisms[device.mechanism.mechanism]
                .currents
                .iter()
                .all(|current| !multiplied.contains(&current.sum))
        };
        let shares = (network.devices.iter()).map(|device| {
            kernels[device.mechanism.mechanism].kernel.is_additive && only_adds(device) && device.events.is_empty()
        });
        grouping.directory.shares = shares.collect();
        grouping.directory.shared.resize(network.devices.len(), Default::default());
        grouping.directory.recorded = simulation.recorded_instances().collect();

        let attachments = attachments(network, &grouping.directory);
        let recorded = grouping.directory.recorded.clone();
        for (gids, mechanism) in runs_of_cells(model, network) {
            let [first, end] =
                [gids.start, gids.end].map(|gid| attachments.partition_point(|attachment| attachment.gid < gid));
            let cells = mechanism.map(|mechanism| {
                let members =
                    gids.clone().map(|gid| Member { gid, kind: MemberKind::Cell, weight: 1.0, number: 0 }).collect();
                grouping.add(Group { mechanism, members, role: Role::Fused })
            });
            let first_attachment = grouping.groups.len();
            let plastic = |attachment: &Attachment| {
                let instance = attachment.instance?;
                let device = &network.devices[attachment.device];
                let split = kernels[device.mechanism.mechanism].event_driven.as_ref()?;
                let is_connection = matches!(instance, DeviceInstance::Connection(_)) && device.events.is_empty();
                let starts_at_zero =
                    |watched| mechanism.is_some_and(|cell| starts_at_zero(&kernels[cell].kernel, watched));
                let can_be_split =
                    is_connection && only_adds(device) && split.watched.as_ref().is_none_or(starts_at_zero);
                let keeps_recorded =
                    split.at_events.kernel.recorded.len() == kernels[device.mechanism.mechanism].kernel.recorded.len();
                let is_separate = simulation.separate.contains(&instance);
                let loses_recording = !keeps_recorded && recorded.contains(&instance);
                if !can_be_split || is_separate || loses_recording {
                    return None;
                }
                Some(&split.summed.kernel)
            };
            let others = grouping.add_plastic_synapses(network, &gids, &attachments[first..end], plastic);
            grouping.add_attachments(network, &gids, &others);
            let attachments = (first_attachment..grouping.groups.len()).map(GroupId::new).collect();
            grouping.blocks.push(Block { gids, cells, attachments });
        }
        grouping
    }

    /// Adds two groups for each kind of plastic synapse that can be split, and returns the other attachments. `summed`
    /// gives the kernel that would hold an attachment's current, or `None` if it cannot be split.
    fn add_plastic_synapses<'k>(
        &mut self,
        network: &Network,
        gids: &Range<u32>,
        attachments: &[Attachment],
        summed: impl Fn(&Attachment) -> Option<&'k Kernel>,
    ) -> Vec<Attachment> {
        // Devices of one id can sum their currents, if they differ only in what their events read.
        let mut kinds = IndexMap::<_, (DeviceId, Vec<Member>)>::new();
        let mut kind_of_device = HashMap::default();
        let mut others = Vec::new();
        for attachment in attachments {
            let Some(kernel) = summed(attachment) else {
                others.push(*attachment);
                continue;
            };
            let device = attachment.device;
            let kind = *kind_of_device.entry(device).or_insert_with(|| {
                let Device { id, mechanism: used, .. } = &network.devices[device];
                let values = kernel
                    .parameters
                    .iter()
                    .map(|parameter| used.values.get(&parameter.name).map(|value| value.to_bits()));
                let key = (id, used.mechanism, Vec::from_iter(values));
                match kinds.get_index_of(&key) {
                    None if kinds.len() < MOST_FUSED => Some(kinds.insert_full(key, (device, Vec::new())).0),
                    index => index,
                }
            });
            match kind {
                Some(index) => kinds[index].1.push(attachment.to_member()),
                None => others.push(*attachment),
            }
        }
        for ((_, mechanism, _), (device, members)) in kinds {
            let summed = self.add(Group { mechanism, members: shared_synapses(gids, device), role: Role::Summed });
            self.add(Group { mechanism, members, role: Role::AtEvents { summed } });
        }
        others
    }

    /// Adds a fused group for each family of attachments that enough of the cells have, and puts the other attachments
    /// into one group for each mechanism.
    fn add_attachments(&mut self, network: &Network, gids: &Range<u32>, attachments: &[Attachment]) {
        let mut fused: IndexMap<Family, Vec<u32>> = IndexMap::new();
        for attachment in attachments {
            fused.entry(attachment.family()).or_default().push(attachment.gid);
        }
        fused.retain(|family, cells| {
            if family.is_shared {
                cells.len() as f64 >= LEAST_SHARE_TO_FUSE * gids.len() as f64
            } else {
                cells.iter().copied().eq(gids.clone())
            }
        });
        fused.truncate(MOST_FUSED);

        let mechanism_of = |device: DeviceId| network.devices[device].mechanism.mechanism;
        for &family in fused.keys() {
            let members = if family.is_shared {
                // A shared synapse that receives nothing does nothing.
                shared_synapses(gids, family.device)
            } else {
                let of_family = attachments.iter().filter(|attachment| attachment.family() == family);
                of_family.map(|attachment| attachment.to_member()).collect()
            };
            self.add(Group { mechanism: mechanism_of(family.device), members, role: Role::Fused });
        }
        let mut apart: IndexMap<MechanismId, Vec<Member>> = IndexMap::new();
        for attachment in attachments.iter().filter(|attachment| !fused.contains_key(&attachment.family())) {
            apart.entry(mechanism_of(attachment.device)).or_default().push(attachment.to_member());
        }
        for (mechanism, members) in apart {
            self.add(Group { mechanism, members, role: Role::Apart });
        }
    }

    /// Adds a group, and enters its members into the directory.
    fn add(&mut self, group: Group) -> GroupId {
        let id = self.groups.next_idx();
        for (member, index) in group.members.iter().zip(0..) {
            self.directory.add(member, Address { group: id, member: index });
        }
        self.groups.push(group)
    }
}

/// Returns a shared synapse of a device for each of some cells.
fn shared_synapses(gids: &Range<u32>, device: DeviceId) -> Vec<Member> {
    gids.clone().map(|gid| Attachment::shared(gid, device).to_member()).collect()
}

/// Returns whether a cell's kernel gives one of its outputs the first value 0.
fn starts_at_zero(cell: &Kernel, output: &Symbol) -> bool {
    let state = cell.outputs.iter().find(|held| held.symbol == *output).map(|held| &held.state);
    cell.initial.iter().any(|store| Some(&store.state) == state && store.value.is(0.0))
}

/// Returns the sums over attachments that some cell takes as a product.
fn multiplied_sums(model: &Model) -> Vec<Sum> {
    let reductions = model.mechanisms.iter().flat_map(|mechanism| &mechanism.attachments.reductions);
    let products = reductions.filter(|(_, reduction)| reduction.operator == Some(Operator::Multiply));
    products.map(|(name, _)| Sum::Attachments(name.clone())).collect()
}

/// Returns the cells of each block, with their mechanism if they have one.
fn runs_of_cells(model: &Model, network: &Network) -> Vec<(Range<u32>, Option<MechanismId>)> {
    let mut runs: Vec<(Range<u32>, Option<MechanismId>)> = Vec::new();
    let mut was_small = false;
    for population in network.populations.iter().filter(|population| population.size > 0) {
        let kind = &model.cells[population.cell].kind;
        let mechanism = if let CellKind::Point(used) = kind { Some(used.mechanism) } else { None };
        let (end, is_small) = (population.first_gid + population.size, population.size < LEAST_CELLS_ALONE);
        match runs.last_mut() {
            Some((gids, last)) if is_small && was_small && mechanism.is_some() && *last == mechanism => gids.end = end,
            _ => runs.push((population.first_gid..end, mechanism)),
        }
        was_small = is_small;
    }
    runs
}

/// Returns all attachments, sorted by cell. Those of a cell are its synapses, then its inputs, then its junction ends.
fn attachments(network: &Network, directory: &Directory) -> Vec<Attachment> {
    let single = |gid, device, instance, weight| Attachment {
        instance: Some(instance),
        weight,
        ..Attachment::shared(gid, device)
    };
    let table = &network.connections;
    let mut members = Vec::new();
    let mut seen = vec![FixedBitSet::new(); MOST_DEVICES_WITH_BITS];
    let mut seen_of_others = HashSet::default();
    let mut is_new = |device: DeviceId, gid: u32| match seen.get_mut(device.index()) {
        Some(cells) if cells.contains(gid as usize) => false,
        Some(cells) => {
            cells.grow_and_insert(gid as usize);
            true
        }
        None => seen_of_others.insert((device, gid)),
    };
    for (index, row) in table.rows().enumerate() {
        let device = table.synapse_of(row).device;
        if !directory.is_shared(index, device) {
            members.push(single(row.gid, device, DeviceInstance::Connection(index), row.weight));
        } else if is_new(device, row.gid) {
            members.push(Attachment::shared(row.gid, device));
        }
    }
    for (index, input) in network.inputs.iter_enumerated() {
        members.push(single(input.site.gid, input.device, DeviceInstance::Input(index), input.weight));
    }
    for (index, junction) in network.junctions.iter_enumerated() {
        for (end, JunctionEnd { site, device, .. }) in junction.ends.into_iter().enumerate() {
            members.push(single(site.gid, device, DeviceInstance::Junction(index, end), junction.weight));
        }
    }
    members.sort_by_key(|member| member.gid);

    let mut counts: HashMap<&str, u32> = HashMap::default();
    for on_cell in members.chunk_by_mut(|a, b| a.gid == b.gid) {
        counts.clear();
        for member in on_cell {
            let count = counts.entry(&network.devices[member.device].id).or_default();
            member.number = *count;
            *count += 1;
        }
    }
    members
}
