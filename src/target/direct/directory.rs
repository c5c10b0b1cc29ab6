//! The record of which member each attachment has become.

use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;

use super::members::{Address, Member, MemberKind};
use crate::model::{Contacts, DeviceId, DeviceInstance};

/// The address of each synapse, input and end of a junction.
#[derive(Default)]
pub struct Directory {
    /// For each device, whether its connections onto one cell share a synapse. A connection that is recorded still has
    /// a synapse to itself.
    pub shares: IndexVec<DeviceId, bool>,
    pub recorded: HashSet<DeviceInstance>,
    /// By its number, the member of each contact whose device cannot share a synapse.
    of_contacts: Vec<Address>,
    /// For each device, the first cell that has a shared synapse of it, and the synapse of each cell from there on.
    shared: IndexVec<DeviceId, (u32, Vec<Address>)>,
    /// The inputs, and the recorded connections of devices that otherwise share.
    others: HashMap<DeviceInstance, Address>,
}

/// Puts an address at an index of a list, which grows if it is too short.
#[inline]
fn enter(list: &mut Vec<Address>, index: usize, address: Address) {
    if list.len() <= index {
        list.resize(index + 1, address);
    }
    list[index] = address;
}

impl Directory {
    pub fn new(shares: IndexVec<DeviceId, bool>, recorded: HashSet<DeviceInstance>) -> Self {
        Self { shared: shares.iter().map(|_| Default::default()).collect(), shares, recorded, ..Self::default() }
    }

    /// Returns whether the connection in a row, whose device is `device`, leads to a shared synapse.
    pub fn is_shared(&self, row: usize, device: DeviceId) -> bool {
        self.shares[device] && (self.recorded.is_empty() || !self.recorded.contains(&DeviceInstance::Connection(row)))
    }

    /// Notes the address of a member. The members of a device must come in the order of their cells.
    pub fn add(&mut self, contacts: Contacts, member: &Member, address: Address) {
        match member.kind {
            MemberKind::Cell => {}
            MemberKind::Single { device, instance } => match contacts.number_of(instance) {
                Some(number) if !self.shares[device] => self.add_contact(number, address),
                _ => drop(self.others.insert(instance, address)),
            },
            MemberKind::Shared { device } => {
                let (first, list) = &mut self.shared[device];
                *first = if list.is_empty() { member.gid } else { *first };
                enter(list, (member.gid - *first) as usize, address);
            }
        }
    }

    /// Notes the member of a contact whose device cannot share a synapse.
    #[inline]
    pub fn add_contact(&mut self, number: u32, address: Address) {
        enter(&mut self.of_contacts, number as usize, address);
    }

    /// Returns the member for an input, or a recorded connection of a device that shares. It panics for any other.
    pub fn single(&self, instance: DeviceInstance) -> Address {
        self.others[&instance]
    }

    /// Returns the synapse of the contact with a number, which is a device on the cell `gid`.
    #[inline]
    pub fn synapse(&self, number: usize, gid: u32, device: DeviceId) -> Address {
        match &self.shared[device] {
            (first, list) if self.is_shared(number, device) => list[(gid - first) as usize],
            _ if self.shares[device] => self.single(DeviceInstance::Connection(number)),
            _ => self.of_contacts[number],
        }
    }
}
