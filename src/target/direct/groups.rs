//! Sorts a network's cells and attachments into groups, each of one mechanism.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::kernels::Solved;
use crate::expr::Symbol;
use crate::model::{CellKind, Device, DeviceInstance, Kernel, MechanismId, Model, Network, Operator, Simulation, Sum};

/// Smaller populations share a block with their neighbours, at the price of a column for each parameter that differs.
const LEAST_CELLS_ALONE: u32 = 64;
/// More would make a kernel slow to compile.
const MOST_FUSED: usize = 8;
/// A synapse that a smaller share of the cells has is cheaper in a loop of its own.
const LEAST_SHARE_TO_FUSE: f64 = 0.25;

/// Where each synapse has values of its own, a bit for each device and cell would be too many.
const MOST_DEVICES_WITH_BITS: usize = 256;

/// Cells with consecutive numbers, and all that is attached to them.
pub struct Block {
    pub gids: Range<u32>,
    /// The index of the group of its cells. `None` for cells that are only a list of spike times.
    pub cells: Option<usize>,
    /// The indices of the other groups.
    pub attachments: Range<usize>,
}

pub struct Group {
    pub mechanism: MechanismId,
    /// In the order of their cells.
    pub members: Vec<Member>,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It has one member for each cell of its block, and runs in the loop of those cells. The cells have this role too.
    Fused,
    /// It has a loop of its own.
    Apart,
    /// It is fused, and holds the current of some plastic synapses.
    Summed,
    /// The rest of those synapses, which runs only at events. The group before it holds their current.
    AtEvents,
}

impl Group {
    pub fn is_fused(&self) -> bool {
        matches!(self.role, Role::Fused | Role::Summed)
    }

    /// `kernels` has one for each mechanism.
    pub(super) fn solved<'a>(&self, kernels: &'a [Solved]) -> &'a Solved {
        match (self.role, &kernels[self.mechanism].event_driven) {
            (Role::Summed, Some(split)) => &split.summed,
            (Role::AtEvents, Some(split)) => &split.at_events,
            _ => &kernels[self.mechanism],
        }
    }
}

/// A cell, or an attachment of one.
#[derive(Clone, Copy)]
pub struct Member {
    pub gid: u32,
    /// `None` for the cell itself.
    pub device: Option<u32>,
    /// `None` for the cell, and for a synapse that several connections share.
    pub instance: Option<DeviceInstance>,
    pub weight: f64,
    /// How many attachments with the same id come before it on its cell.
    pub number: u32,
}

impl Member {
    fn new(gid: u32, device: Option<usize>) -> Self {
        Self { gid, device: device.map(|index| index as u32), instance: None, weight: 1.0, number: 0 }
    }
}

/// A member of a group, by their indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Address {
    pub group: u32,
    pub member: u32,
}

/// Where each attachment has gone.
#[derive(Default)]
pub struct Directory {
    /// By device: whether its connections onto one cell share a synapse. One that is recorded still has its own.
    shares: Vec<bool>,
    recorded: HashSet<DeviceInstance>,
    /// By the row, for the connections that cannot share a synapse.
    of_rows: Vec<Address>,
    /// By device: the first cell that has a shared synapse of it, and the synapse of each cell from there on.
    shared: Vec<(u32, Vec<Address>)>,
    others: HashMap<DeviceInstance, Address>,
}

impl Directory {
    fn is_shared(&self, row: usize, device: usize) -> bool {
        self.shares[device] && (self.recorded.is_empty() || !self.recorded.contains(&DeviceInstance::Connection(row)))
    }

    /// The members of a device come in the order of their cells.
    fn add(&mut self, member: &Member, address: Address) {
        let Some(device) = member.device.map(|device| device as usize) else { return };
        let (list, index) = match member.instance {
            Some(DeviceInstance::Connection(row)) if !self.shares[device] => (&mut self.of_rows, row),
            Some(instance) => return self.others.extend([(instance, address)]),
            None => {
                let (first, list) = &mut self.shared[device];
                *first = if list.is_empty() { member.gid } else { *first };
                (list, (member.gid - *first) as usize)
            }
        };
        list.resize(list.len().max(index + 1), address);
        list[index] = address;
    }

    /// For an input or the end of a junction.
    pub fn own(&self, instance: DeviceInstance) -> Address {
        self.others[&instance]
    }

    #[inline]
    pub fn synapse(&self, row: usize, gid: u32, device: usize) -> Address {
        match &self.shared[device] {
            (first, list) if self.is_shared(row, device) => list[(gid - first) as usize],
            _ if self.shares[device] => self.own(DeviceInstance::Connection(row)),
            _ => self.of_rows[row],
        }
    }
}

#[derive(Default)]
pub struct Grouping {
    pub blocks: Vec<Block>,
    pub groups: Vec<Group>,
    pub directory: Directory,
}

impl Grouping {
    pub fn of(model: &Model, simulation: &Simulation, kernels: &[Solved]) -> Self {
        let (network, mut grouping) = (&simulation.network, Self::default());
        let multiplied = multiplied_sums(model);
        let only_adds = |device: &Device| {
            model.mechanisms[device.mechanism.mechanism].currents.iter().all(|own| !multiplied.contains(&own.sum))
        };
        let shares = (network.devices.iter())
            .map(|own| kernels[own.mechanism.mechanism].kernel.is_additive && only_adds(own) && own.events.is_empty());
        grouping.directory.shares = shares.collect();
        grouping.directory.shared.resize(network.devices.len(), Default::default());
        grouping.directory.recorded = simulation.recorded_instances().collect();

        let (all, recorded) = (attachments(network, &grouping.directory), grouping.directory.recorded.clone());
        for (gids, mechanism) in runs_of_cells(model, network) {
            let [first, end] = [gids.start, gids.end].map(|gid| all.partition_point(|own| own.gid < gid));
            let cells = mechanism.map(|mechanism| {
                let members = gids.clone().map(|gid| Member::new(gid, None)).collect();
                grouping.add(Group { mechanism, members, role: Role::Fused })
            });
            let first_attachment = grouping.groups.len();
            let plastic = |member: &Member| {
                let device = &network.devices[member.device? as usize];
                let split = kernels[device.mechanism.mechanism].event_driven.as_ref()?;
                let is_connection =
                    matches!(member.instance?, DeviceInstance::Connection(_)) && device.events.is_empty();
                let starts_at_zero =
                    |watched| mechanism.is_some_and(|cell| starts_at_zero(&kernels[cell].kernel, watched));
                let can_be_split =
                    is_connection && only_adds(device) && split.watched.as_ref().is_none_or(starts_at_zero);
                let keeps_recorded =
                    split.at_events.kernel.recorded.len() == kernels[device.mechanism.mechanism].kernel.recorded.len();
                let is_separate = simulation.separate.contains(&member.instance?);
                (can_be_split && !is_separate && (keeps_recorded || !recorded.contains(&member.instance?)))
                    .then_some(&split.summed.kernel)
            };
            let others = grouping.add_plastic_synapses(network, &gids, &all[first..end], plastic);
            grouping.add_attachments(network, &gids, &others);
            grouping.blocks.push(Block { gids, cells, attachments: first_attachment..grouping.groups.len() });
        }
        grouping
    }

    /// Adds those members that can be split. Returns the others.
    /// `summed` gives the kernel that would hold a member's current.
    fn add_plastic_synapses<'k>(
        &mut self,
        network: &Network,
        gids: &Range<u32>,
        members: &[Member],
        summed: impl Fn(&Member) -> Option<&'k Kernel>,
    ) -> Vec<Member> {
        // Devices of one id can sum their currents, if they differ only in what their events read.
        let (mut kinds, mut of_devices) = (IndexMap::<_, (usize, Vec<Member>)>::new(), HashMap::default());
        let mut others = Vec::new();
        for member in members {
            let kind = summed(member).and_then(|kernel| {
                let device = member.device? as usize;
                *of_devices.entry(device).or_insert_with(|| {
                    let Device { id, mechanism: used, .. } = &network.devices[device];
                    let values =
                        kernel.parameters.iter().map(|own| used.values.get(&own.name).map(|own| own.to_bits()));
                    let key = (id, used.mechanism, Vec::from_iter(values));
                    let has_room = kinds.len() < MOST_FUSED;
                    kinds
                        .get_index_of(&key)
                        .or_else(|| has_room.then(|| kinds.insert_full(key, (device, Vec::new())).0))
                })
            });
            kind.map_or(&mut others, |index| &mut kinds[index].1).push(*member);
        }
        for ((_, mechanism, _), (device, members)) in kinds {
            let summed = gids.clone().map(|gid| Member::new(gid, Some(device))).collect();
            self.add(Group { mechanism, members: summed, role: Role::Summed });
            self.add(Group { mechanism, members, role: Role::AtEvents });
        }
        others
    }

    fn add_attachments(&mut self, network: &Network, gids: &Range<u32>, members: &[Member]) {
        let kind = |member: &Member| (member.device.unwrap_or_default() as usize, member.instance.is_none());
        let mut by_device: IndexMap<(usize, bool), Vec<u32>> = IndexMap::new();
        members.iter().for_each(|member| by_device.entry(kind(member)).or_default().push(member.gid));
        by_device.retain(|&(_, is_shared), cells| match is_shared {
            true => cells.len() as f64 >= LEAST_SHARE_TO_FUSE * gids.len() as f64,
            false => cells.iter().copied().eq(gids.clone()),
        });
        by_device.truncate(MOST_FUSED);

        let mechanism_of = |device: usize| network.devices[device].mechanism.mechanism;
        for &(device, is_shared) in by_device.keys() {
            let members = match is_shared {
                // A shared synapse that receives nothing does nothing.
                true => gids.clone().map(|gid| Member::new(gid, Some(device))).collect(),
                false => members.iter().filter(|member| kind(member) == (device, false)).copied().collect(),
            };
            self.add(Group { mechanism: mechanism_of(device), members, role: Role::Fused });
        }
        let mut apart: IndexMap<MechanismId, Vec<Member>> = IndexMap::new();
        for member in members.iter().filter(|member| !by_device.contains_key(&kind(member))) {
            apart.entry(mechanism_of(kind(member).0)).or_default().push(*member);
        }
        for (mechanism, members) in apart {
            self.add(Group { mechanism, members, role: Role::Apart });
        }
    }

    fn add(&mut self, group: Group) -> usize {
        for (member, index) in group.members.iter().zip(0..) {
            self.directory.add(member, Address { group: self.groups.len() as u32, member: index });
        }
        self.groups.push(group);
        self.groups.len() - 1
    }
}

fn starts_at_zero(cell: &Kernel, output: &Symbol) -> bool {
    let state = cell.outputs.iter().find(|(own, _)| own == output).map(|(_, state)| state);
    cell.initial.iter().any(|own| Some(&own.state) == state && own.value.is(0.0))
}

fn multiplied_sums(model: &Model) -> Vec<Sum> {
    let reductions = model.mechanisms.iter().flat_map(|mechanism| &mechanism.attachments.reductions);
    let products = reductions.filter(|(_, reduction)| reduction.operator == Some(Operator::Multiply));
    products.map(|(name, _)| Sum::Attachments(name.clone())).collect()
}

/// The cells of each block, with their mechanism if they have one.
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

/// Sorted by cell. Those of a cell are its synapses, then its inputs, then its junction ends.
fn attachments(network: &Network, directory: &Directory) -> Vec<Member> {
    let own =
        |gid, device, instance, weight| Member { instance: Some(instance), weight, ..Member::new(gid, Some(device)) };
    let (table, mut members, mut seen) =
        (&network.connections, Vec::new(), vec![FixedBitSet::new(); MOST_DEVICES_WITH_BITS]);
    let mut seen_of_others = HashSet::default();
    let mut is_new = |device: usize, gid: u32| match seen.get_mut(device) {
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
            members.push(own(row.gid, device, DeviceInstance::Connection(index), row.weight));
        } else if is_new(device, row.gid) {
            members.push(Member::new(row.gid, Some(device)));
        }
    }
    for (index, input) in network.inputs.iter().enumerate() {
        members.push(own(input.site.gid, input.device, DeviceInstance::Input(index), input.weight));
    }
    for (index, junction) in network.junctions.iter().enumerate() {
        for (end, (site, device)) in junction.ends.into_iter().enumerate() {
            members.push(own(site.gid, device, DeviceInstance::Junction(index, end), junction.weight));
        }
    }
    members.sort_by_key(|member| member.gid);

    let mut counts: HashMap<&str, u32> = HashMap::default();
    for on_cell in members.chunk_by_mut(|a, b| a.gid == b.gid) {
        counts.clear();
        for member in on_cell {
            let count = counts.entry(&network.devices[member.device.unwrap_or_default() as usize].id).or_default();
            (member.number, *count) = (*count, *count + 1);
        }
    }
    members
}
