//! Sorts a network's cells and attachments into groups, each of one mechanism.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use foldhash::{HashMap, HashSet};
use index_vec::{IndexSlice, IndexVec, index_vec};
use indexmap::IndexMap;

use super::directory::Directory;
use super::dividing::Subject;
use super::indices::{GroupId, ProjectionId};
use super::members::{Address, Member, MemberKind};
use super::solved::Divided;
use super::survey::{self, Draft, Tie};
use crate::model::{CellKind, Contact, Contacts, DeviceId, DeviceInstance, MechanismId, Model, Network};
use crate::source::Result;

/// Smaller populations share a block with their neighbours, at the price of a column for each parameter that differs.
const LEAST_CELLS_ALONE: u32 = 64;
/// Besides the receivers of its projections, a block fuses at most so many groups. More would make a kernel slow to compile.
const MOST_FUSED: usize = 8;
/// A synapse that a smaller share of the cells has is cheaper in a loop of its own.
const LEAST_SHARE_TO_FUSE: f64 = 0.25;

/// Fewer devices of one kind of linear synapse cost little, even if each has an instance to itself.
const LEAST_DEVICES_TO_COUNT: usize = 16;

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
    /// It is fused, and has what the synapses of a projection onto each cell have in common.
    Receivers(ProjectionId),
    /// It has what the synapses of each sender and delay have in common. Its members are in no order of cells.
    Senders(ProjectionId),
    /// It has what each synapse of a projection needs for itself.
    Pairs(ProjectionId),
}

impl Group {
    pub fn is_fused(&self) -> bool {
        matches!(self.role, Role::Fused | Role::Receivers(_))
    }

    /// Returns the projection of which the group is a part, if there is one.
    pub fn projection(&self) -> Option<ProjectionId> {
        match self.role {
            Role::Receivers(projection) | Role::Senders(projection) | Role::Pairs(projection) => Some(projection),
            Role::Fused | Role::Apart => None,
        }
    }
}

/// The synapses of one kind on the cells of one block, whose work is divided among several groups.
pub struct Projection {
    pub receivers: GroupId,
    pub senders: Option<GroupId>,
    pub pairs: Option<GroupId>,
    /// Its synapses in the order of their numbers, if it has senders or products.
    pub ties: Vec<Tie>,
    /// How many cells have any synapse of its kind.
    pub cells_reached: usize,
    pub divided: Divided,
}

impl Projection {
    /// Returns the sender of the contact with a number, if it has one.
    pub fn sender_of(&self, number: u32) -> Option<Address> {
        let index = self.ties.binary_search_by_key(&number, |tie| tie.contact).ok()?;
        Some(Address { group: self.senders?, member: self.ties[index].sender })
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
    /// The projection of which it is a pair, unless it is whole.
    projection: Option<ProjectionId>,
}

/// The attachments of one device that can be fused together: either its shared synapses, or all its others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Family {
    device: DeviceId,
    is_shared: bool,
}

impl Attachment {
    fn shared(gid: u32, device: DeviceId) -> Self {
        Self { gid, device, instance: None, weight: 1.0, number: 0, projection: None }
    }

    fn of(Contact { instance, gid, device, weight, .. }: Contact) -> Self {
        Self { instance: Some(instance), weight, ..Self::shared(gid, device) }
    }

    fn family(&self) -> Family {
        Family { device: self.device, is_shared: self.instance.is_none() }
    }

    fn to_member(self) -> Member {
        let Self { gid, device, instance, weight, number, .. } = self;
        let kind = match instance {
            Some(instance) => MemberKind::Single { device, instance },
            None => MemberKind::Shared { device },
        };
        Member { gid, kind, weight, number }
    }
}

/// The blocks and the groups of a network, and where each attachment is in them.
#[derive(Default)]
pub struct Grouping {
    pub blocks: Vec<Block>,
    pub groups: IndexVec<GroupId, Group>,
    pub projections: IndexVec<ProjectionId, Projection>,
    pub directory: Directory,
}

impl Grouping {
    /// Sorts the cells of a simulation into blocks, and the cells and attachments of each block into groups. It fails
    /// only through a fault of nmlcc.
    pub fn of(subject: Subject) -> Result<Self> {
        let Subject { model, simulation, kernels, .. } = subject;
        let network = &simulation.network;
        let too_varied = kinds_with_values_for_each_synapse(network);
        let shares = network.devices.iter().map(|device| {
            let mechanism = device.mechanism.mechanism;
            let is_linear = kernels[mechanism].kernel.is_additive && !subject.is_multiplied(mechanism);
            is_linear && device.events.is_empty() && !too_varied.contains(device.id.as_str())
        });
        let directory = Directory::new(shares.collect(), simulation.recorded_instances().collect());
        let runs = runs_of_cells(model, network);
        let drafts = survey::drafts(subject, &runs, &directory)?;
        let attachments = attachments(network, &directory, &drafts);
        let (mut grouping, mut drafts) = (Self { directory, ..Self::default() }, drafts.into_iter().peekable());
        for (index, (gids, mechanism)) in runs.into_iter().enumerate() {
            let [first, end] =
                [gids.start, gids.end].map(|gid| attachments.partition_point(|attachment| attachment.gid < gid));
            let cells = mechanism.map(|mechanism| {
                let members =
                    gids.clone().map(|gid| Member { gid, kind: MemberKind::Cell, weight: 1.0, number: 0 }).collect();
                grouping.add(network, Group { mechanism, members, role: Role::Fused })
            });
            let first_attachment = grouping.groups.len();
            while let Some(draft) = drafts.next_if(|draft| draft.block == index) {
                grouping.add_projection(network, &gids, draft, &attachments[first..end]);
            }
            let whole = attachments[first..end].iter().filter(|attachment| attachment.projection.is_none());
            grouping.add_attachments(network, &gids, &Vec::from_iter(whole.copied()));
            let attachments = (first_attachment..grouping.groups.len()).map(GroupId::new).collect();
            grouping.blocks.push(Block { gids, cells, attachments });
        }
        Ok(grouping)
    }

    /// Adds the groups of a projection onto the cells `gids`, whose `attachments` include its pairs.
    fn add_projection(&mut self, network: &Network, gids: &Range<u32>, draft: Draft, attachments: &[Attachment]) {
        let Draft { mechanism, mut ties, senders, cells_reached, divided, .. } = draft;
        let (id, contacts) = (self.projections.next_idx(), Contacts(network));
        // A receiver takes its parameters from any of its synapses, and one that has none from the first of all.
        let receiver = |gid, Contact { device, weight, .. }| Attachment { weight, ..Attachment::shared(gid, device) };
        let first = contacts.at(ties[0].contact);
        let mut members = Vec::from_iter(gids.clone().map(|gid| receiver(gid, first).to_member()));
        for tie in &ties {
            let contact = contacts.at(tie.contact);
            let member = contact.gid - gids.start;
            members[member as usize] = receiver(contact.gid, contact).to_member();
            self.directory.add_contact(tie.contact, Address { group: self.groups.next_idx(), member });
        }
        let receivers = self.groups.push(Group { mechanism, members, role: Role::Receivers(id) });
        let senders = divided.sender.is_some().then(|| {
            let members = senders.iter().map(|&number| Attachment::of(contacts.at(number)).to_member()).collect();
            self.groups.push(Group { mechanism, members, role: Role::Senders(id) })
        });
        let pairs = divided.pair.is_some().then(|| {
            let pairs = attachments.iter().filter(|attachment| attachment.projection == Some(id));
            let members = pairs.map(|attachment| attachment.to_member()).collect();
            self.add(network, Group { mechanism, members, role: Role::Pairs(id) })
        });
        if senders.is_none() && divided.products.is_empty() {
            ties = Vec::new();
        }
        self.projections.push(Projection { receivers, senders, pairs, ties, cells_reached, divided });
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
            self.add(network, Group { mechanism: mechanism_of(family.device), members, role: Role::Fused });
        }
        let mut apart: IndexMap<MechanismId, Vec<Member>> = IndexMap::new();
        for attachment in attachments.iter().filter(|attachment| !fused.contains_key(&attachment.family())) {
            apart.entry(mechanism_of(attachment.device)).or_default().push(attachment.to_member());
        }
        for (mechanism, members) in apart {
            self.add(network, Group { mechanism, members, role: Role::Apart });
        }
    }

    /// Adds a group, and enters its members into the directory.
    fn add(&mut self, network: &Network, group: Group) -> GroupId {
        let id = self.groups.next_idx();
        for (member, index) in group.members.iter().zip(0..) {
            self.directory.add(Contacts(network), member, Address { group: id, member: index });
        }
        self.groups.push(group)
    }
}

/// Returns a shared synapse of a device for each of some cells.
fn shared_synapses(gids: &Range<u32>, device: DeviceId) -> Vec<Member> {
    gids.clone().map(|gid| Attachment::shared(gid, device).to_member()).collect()
}

/// Returns the ids of the synapses that have a device for nearly every connection. Sharing by device would save nothing
/// there, and a division may still add up their states.
fn kinds_with_values_for_each_synapse(network: &Network) -> HashSet<&str> {
    let table = &network.connections;
    if table.synapses().len() < LEAST_DEVICES_TO_COUNT {
        return HashSet::default();
    }
    let mut rows_of_devices: IndexVec<DeviceId, usize> = index_vec![0; network.devices.len()];
    table.rows().for_each(|row| rows_of_devices[table.synapse_of(row).device] += 1);
    let mut counts: HashMap<&str, (usize, usize)> = HashMap::default();
    for (device, &rows) in network.devices.iter().zip(&rows_of_devices).filter(|(_, rows)| **rows > 0) {
        let (all_devices, all_rows) = counts.entry(&device.id).or_default();
        (*all_devices, *all_rows) = (*all_devices + 1, *all_rows + rows);
    }
    counts.retain(|_, (devices, rows)| *devices >= LEAST_DEVICES_TO_COUNT && 2 * *devices > *rows);
    counts.into_keys().collect()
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
/// It leaves out the synapses of projections that have no pairs.
fn attachments(
    network: &Network,
    directory: &Directory,
    drafts: &IndexSlice<ProjectionId, [Draft]>,
) -> Vec<Attachment> {
    let (table, contacts) = (&network.connections, Contacts(network));
    let mut is_divided = FixedBitSet::with_capacity(if drafts.is_empty() { 0 } else { contacts.count() as usize });
    let mut members = Vec::new();
    for (id, draft) in drafts.iter_enumerated() {
        is_divided.extend(draft.ties.iter().map(|tie| tie.contact as usize));
        let pairs = draft.ties.iter().take_while(|_| draft.divided.pair.is_some());
        members
            .extend(pairs.map(|tie| Attachment { projection: Some(id), ..Attachment::of(contacts.at(tie.contact)) }));
    }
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
        if directory.is_shared(index, device) {
            if is_new(device, row.gid) {
                members.push(Attachment::shared(row.gid, device));
            }
        } else if !is_divided.contains(index) {
            members.push(Attachment::of(contacts.at(index as u32)));
        }
    }
    for (index, input) in network.inputs.iter_enumerated() {
        let (instance, weight) = (Some(DeviceInstance::Input(index)), input.weight);
        members.push(Attachment { instance, weight, ..Attachment::shared(input.site.gid, input.device) });
    }
    let ends = (table.count() as u32..contacts.count()).filter(|&number| !is_divided.contains(number as usize));
    members.extend(ends.map(|number| Attachment::of(contacts.at(number))));
    members.sort_by_key(|member| member.gid);

    let mut counts: HashMap<&str, u32> = HashMap::default();
    for on_cell in members.chunk_by_mut(|a, b| a.gid == b.gid) {
        counts.clear();
        // A recorded synapse is not among the pairs of its projection, and must still have the same number.
        let mut in_order = Vec::from_iter(on_cell);
        in_order.sort_by_key(|member| match member.instance {
            Some(DeviceInstance::Input(_)) => (table.count() as u32, 0),
            instance => (instance.and_then(|instance| contacts.number_of(instance)).unwrap_or(0), 1),
        });
        for member in in_order {
            let count = counts.entry(&network.devices[member.device].id).or_default();
            member.number = *count;
            *count += 1;
        }
    }
    members
}
