//! The connections and the ends of junctions as one list, since each is a synapse with a sender and a receiver.

use super::{Connection, DetectorId, DeviceId, DeviceInstance, JunctionId, Network};

/// A connection, or one end of a junction.
#[derive(Clone, Copy)]
pub struct Contact {
    pub instance: DeviceInstance,
    /// The cell that it is on.
    pub gid: u32,
    /// The cell at its other end.
    pub sender: u32,
    pub device: DeviceId,
    pub weight: f64,
    /// The source of its events and their delay. The end of a junction gets none.
    pub events: Option<(DetectorId, f64)>,
}

/// The contacts of a network. Their *numbers* count through the connections, and then through both ends of each
/// junction.
#[derive(Clone, Copy)]
pub struct Contacts<'a>(pub &'a Network);

impl Contacts<'_> {
    pub fn count(self) -> u32 {
        (self.0.connections.count() + 2 * self.0.junctions.len()) as u32
    }

    /// Returns the number of a connection or the end of a junction, and `None` for an input.
    #[inline]
    pub fn number_of(self, instance: DeviceInstance) -> Option<u32> {
        match instance {
            DeviceInstance::Connection(row) => Some(row as u32),
            DeviceInstance::Junction(index, end) => Some((self.0.connections.count() + 2 * index.index() + end) as u32),
            DeviceInstance::Input(_) => None,
        }
    }

    #[inline]
    pub fn at(self, number: u32) -> Contact {
        let (network, number) = (self.0, number as usize);
        let Some(of_ends) = number.checked_sub(network.connections.count()) else {
            let row @ Connection { detector, gid, weight, delay, .. } = network.connections.row(number);
            let (sender, device) = (network.detectors[detector].site.gid, network.connections.synapse_of(row).device);
            let instance = DeviceInstance::Connection(number);
            return Contact { instance, gid, sender, device, weight, events: Some((detector, delay)) };
        };
        let (index, end) = (JunctionId::new(of_ends / 2), of_ends % 2);
        let junction = network.junctions.at(index);
        let (near, far) = (junction.ends[end], junction.ends[1 - end]);
        let (instance, weight) = (DeviceInstance::Junction(index, end), junction.weight);
        Contact { instance, gid: near.site.gid, sender: far.site.gid, device: near.device, weight, events: None }
    }
}
