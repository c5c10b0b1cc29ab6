//! Sorts a network's synapses by their kind and their block, and finds what those of each lot have in common.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};

use super::directory::Directory;
use super::dividing::{Census, Choice, Subject};
use super::indices::ProjectionId;
use super::savings;
use super::solved::Divided;
use crate::model::{Contact, Contacts, DeviceId, DeviceInstance, Kind, Mechanism, MechanismId, Probe, Simulation};
use crate::passes::clock::{Clock, Turn};
use crate::passes::synapses::Side;
use crate::passes::timing::CellClass;
use crate::source::Result;

/// A block divides at most so many kinds of synapse. More would make its kernel slow to compile.
const MOST_PROJECTIONS: usize = 24;

/// A synapse of a projection.
#[derive(Clone, Copy)]
pub struct Tie {
    /// Its number among the contacts.
    pub contact: u32,
    /// The index of its sender among those of the projection.
    pub sender: u32,
}

/// A projection that has no groups yet.
pub struct Draft {
    /// The index of the block that it leads to.
    pub block: usize,
    pub mechanism: MechanismId,
    /// Its synapses in the order of their numbers. There is at least one.
    pub ties: Vec<Tie>,
    /// The number of the first contact of each sender.
    pub senders: Vec<u32>,
    /// How many cells have any synapse of its kind.
    pub cells_reached: usize,
    pub divided: Divided,
}

/// The synapses on one block whose devices have one id and one mechanism.
struct Lot {
    block: usize,
    /// The device of the first.
    device: DeviceId,
    ties: Vec<Tie>,
}

/// Returns the projections of a network, in the order of their blocks. `blocks` has the cells of each, with their
/// mechanism. It says for `-v` what each kind of synapse has saved.
pub fn drafts(
    subject: Subject,
    blocks: &[(Range<u32>, Option<MechanismId>)],
    directory: &Directory,
) -> Result<IndexVec<ProjectionId, Draft>> {
    let network = &subject.simulation.network;
    savings::tell_of_shared(network, &directory.shares);
    let mut drafts = IndexVec::<ProjectionId, Draft>::new();
    for Lot { block, device, mut ties } in lots(subject, blocks, directory) {
        let (gids, Some(cell)) = &blocks[block] else { continue };
        let mechanism = network.devices[device].mechanism.mechanism;
        let surveyor = Surveyor { subject, contacts: Contacts(network), gids, cell: *cell, mechanism };
        let (census, senders) = surveyor.census(&mut ties, directory);
        let on_block = drafts.iter().rev().take_while(|draft| draft.block == block).count();
        let mut choice = match on_block {
            MOST_PROJECTIONS => Err(format!("their cells have {MOST_PROJECTIONS} larger kinds of synapse")),
            _ => subject.choose(&census),
        };
        if let Some(choice) = choice.as_ref().ok().filter(|_| census.has_observed) {
            let whole = instances_to_keep_whole(subject.simulation, choice);
            ties.retain(|tie| !whole.contains(&surveyor.contacts.at(tie.contact).instance));
        }
        if ties.is_empty() {
            choice = Err("all of them are recorded, or set one by one".into());
        }
        let heading = savings::Heading { network, device, gids, census: &census };
        // The sending end of a graded synapse mostly does nothing at all.
        if subject.kernels[mechanism].kernel.expressions().next().is_some() {
            savings::tell(heading, &choice, census.synapses - ties.len());
        }
        let Ok(Choice { division, .. }) = choice else { continue };
        let senders = if census.has_observed { renumber(&mut ties) } else { senders };
        let divided = subject.solve(mechanism, division)?;
        drafts.push(Draft { block, mechanism, ties, senders, cells_reached: census.receivers, divided });
    }
    Ok(drafts)
}

/// Sorts the contacts that do not share a synapse already into lots. Those of each block come with the largest first.
fn lots(subject: Subject, blocks: &[(Range<u32>, Option<MechanismId>)], directory: &Directory) -> Vec<Lot> {
    let network = &subject.simulation.network;
    let mut kinds = IndexSet::new();
    let kind_of_device =
        IndexVec::<DeviceId, _>::from_iter(network.devices.iter_enumerated().map(|(index, device)| {
            let is_candidate = !directory.shares[index] && device.events.is_empty();
            is_candidate.then(|| kinds.insert_full((&device.id, device.mechanism.mechanism)).0)
        }));
    let (table, contacts) = (&network.connections, Contacts(network));
    let has_connections = table.synapses().iter().any(|synapse| kind_of_device[synapse.device].is_some());
    let mut lots: IndexMap<(usize, usize), Lot, foldhash::fast::FixedState> = IndexMap::default();
    for number in (if has_connections { 0 } else { table.count() as u32 })..contacts.count() {
        let Contact { gid, device, .. } = contacts.at(number);
        let Some(kind) = kind_of_device[device] else { continue };
        let block = blocks.partition_point(|(gids, _)| gids.end <= gid);
        let lot = lots.entry((block, kind)).or_insert_with(|| Lot { block, device, ties: Vec::new() });
        lot.ties.push(Tie { contact: number, sender: 0 });
    }
    let mut lots = Vec::from_iter(lots.into_values());
    lots.sort_by_key(|lot| (lot.block, Reverse(lot.ties.len())));
    lots
}

/// Returns the instances that must be separate, and those of which more is recorded than a division keeps.
fn instances_to_keep_whole(simulation: &Simulation, choice: &Choice) -> HashSet<DeviceInstance> {
    let probed = simulation.traces().flat_map(|trace| &trace.terms).filter_map(|term| match &term.probe {
        Probe::Device { instance, variable } if !choice.recorded.contains(variable) => Some(*instance),
        _ => None,
    });
    probed.chain(simulation.separate.iter().copied()).collect()
}

/// Numbers the senders that some ties still have from 0 on, and returns the first contact of each.
fn renumber(ties: &mut [Tie]) -> Vec<u32> {
    let mut senders = IndexMap::new();
    for tie in ties {
        let entry = senders.entry(tie.sender);
        tie.sender = entry.index() as u32;
        entry.or_insert(tie.contact);
    }
    senders.into_values().collect()
}

/// What the synapses of one sender have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Origin {
    /// The index of their detector, or the cell at the other end of their junctions.
    source: usize,
    steps: u64,
    /// The bits of [`crate::passes::clock::Delay::sooner_before`].
    sooner_before: u32,
}

/// The look at one lot.
struct Surveyor<'a> {
    subject: Subject<'a>,
    contacts: Contacts<'a>,
    gids: &'a Range<u32>,
    cell: MechanismId,
    mechanism: MechanismId,
}

impl Surveyor<'_> {
    /// Gives each tie its sender. Returns the census, and the first contact of each sender.
    fn census(&self, ties: &mut [Tie], directory: &Directory) -> (Census, Vec<u32>) {
        let Subject { model, simulation, kernels, .. } = self.subject;
        let clock = Clock::new(simulation, model.follows_references);
        let class =
            if model.mechanisms[self.cell].kind == Kind::PointCell { CellClass::Point } else { CellClass::Cable };
        let times_spikes = kernels.iter().flat_map(|solved| &solved.ports).any(|port| port.share.is_some());
        let (mut senders, mut indices) = (Vec::new(), HashMap::default());
        let mut has_synapse = vec![false; self.gids.len()];
        let (mut has_events_within_step, mut has_reads_in_turn, mut has_several_devices) = (false, false, false);
        let first_device = self.contacts.at(ties[0].contact).device;
        for tie in ties.iter_mut() {
            let Contact { instance, gid, sender, device, events, .. } = self.contacts.at(tie.contact);
            let mut origin = Origin { source: sender as usize, steps: u64::MAX, sooner_before: 0 };
            if let Some((detector, delay)) = events {
                let delay =
                    clock.delay(delay, class, if sender < gid { Turn::AfterSender } else { Turn::BeforeSender });
                let sooner_before = if times_spikes { delay.sooner_before.to_bits() } else { 0 };
                origin = Origin { source: detector.index(), steps: delay.steps.min(u64::MAX - 1), sooner_before };
                has_events_within_step |= delay.steps == 0 && self.gids.contains(&sender);
            }
            if let DeviceInstance::Junction(index, end) = instance {
                has_reads_in_turn |= simulation.network.junctions.at(index).ends[end].reads_in_turn;
            }
            tie.sender = *indices.entry(origin).or_insert_with(|| {
                senders.push(tie.contact);
                senders.len() as u32 - 1
            });
            has_synapse[(gid - self.gids.start) as usize] = true;
            has_several_devices |= device != first_device;
        }

        let mut parameters = IndexMap::new();
        for name in model.mechanisms[self.mechanism].parameters.iter().map(|parameter| &parameter.name) {
            let devices = &simulation.network.devices;
            let value_of = |contact: Contact| devices[contact.device].mechanism.values.get(name).copied();
            let side = if has_several_devices { self.side_of(ties, senders.len(), value_of) } else { Side::Neither };
            parameters.insert(name.clone(), side);
        }
        parameters.insert(Mechanism::WEIGHT.into(), self.side_of(ties, senders.len(), |contact| Some(contact.weight)));
        let mut observed = directory.recorded.iter().filter_map(|&instance| self.contacts.number_of(instance));
        let census = Census {
            mechanism: self.mechanism,
            cell: self.cell,
            cells: self.gids.len(),
            synapses: ties.len(),
            senders: senders.len(),
            receivers: has_synapse.iter().filter(|has| **has).count(),
            parameters,
            has_observed: observed.any(|number| ties.binary_search_by_key(&number, |tie| tie.contact).is_ok()),
            has_events_within_step,
            has_reads_in_turn,
        };
        (census, senders)
    }

    /// Returns the side that determines a value which each synapse may be given.
    fn side_of(&self, ties: &[Tie], senders: usize, value_of: impl Fn(Contact) -> Option<f64>) -> Side {
        let (mut of_senders, mut of_receivers) = (vec![None; senders], vec![None; self.gids.len()]);
        let (mut follows_sender, mut follows_receiver) = (true, true);
        for tie in ties {
            let contact = self.contacts.at(tie.contact);
            let value = value_of(contact);
            follows_sender &= *of_senders[tie.sender as usize].get_or_insert(value) == value;
            follows_receiver &= *of_receivers[(contact.gid - self.gids.start) as usize].get_or_insert(value) == value;
            if !follows_sender && !follows_receiver {
                return Side::Both;
            }
        }
        match (follows_sender, follows_receiver) {
            (true, true) => Side::Neither,
            (true, false) => Side::Sender,
            (false, _) => Side::Receiver,
        }
    }
}
