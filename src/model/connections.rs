//! The table of a network's chemical connections.

use foldhash::HashMap;

use super::column::Column;
use super::{DetectorId, DeviceId, Location, Site};
use crate::source::Span;

/// One row of [`Connections`].
#[derive(Clone, Copy, Debug)]
pub struct Connection {
    /// The source of the spikes.
    pub detector: DetectorId,
    /// The cell that receives the spikes.
    pub gid: u32,
    /// An index into [`Connections::synapses`].
    pub synapse: u32,
    pub weight: f64,
    pub delay: f64,
}

/// A kind of synapse at a place, on whichever cell. A network has few of these, so its rows share them.
#[derive(Clone, Copy, Debug)]
pub struct Synapse {
    pub device: DeviceId,
    pub location: Location,
    /// The index of the segment that the file named. A recording may pick a synapse by it.
    pub segment: usize,
}

/// The chemical connections of a network, in the order of the files. It keeps a column for each field, and takes 8 to
/// 28 bytes a row.
#[derive(Clone, Debug, Default)]
pub struct Connections {
    detectors: Vec<DetectorId>,
    gids: Vec<u32>,
    synapse_indices: Column<u32>,
    weights: Column<f64>,
    delays: Column<f64>,
    synapses: Vec<Synapse>,
    /// The place of each synapse in `synapses`.
    places: HashMap<SynapseKey, u32>,
    least_delay: Option<(f64, Span)>,
}

/// A [`Synapse`] in a form that can be hashed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct SynapseKey {
    device: DeviceId,
    location: (u32, u64),
    segment: usize,
}

impl Connections {
    /// Returns the index of a synapse, which is added if it is new.
    pub fn add_synapse(&mut self, synapse: Synapse) -> u32 {
        let key = SynapseKey { device: synapse.device, location: synapse.location.key(), segment: synapse.segment };
        *self.places.entry(key).or_insert_with(|| {
            self.synapses.push(synapse);
            self.synapses.len() as u32 - 1
        })
    }

    /// Adds a row. `span` is where its delay is written.
    #[inline]
    pub fn push(&mut self, Connection { detector, gid, synapse, weight, delay }: Connection, span: Span) {
        self.detectors.push(detector);
        self.gids.push(gid);
        self.synapse_indices.push(synapse);
        self.weights.push(weight);
        self.delays.push(delay);
        if self.least_delay.is_none_or(|(least, _)| delay < least) {
            self.least_delay = Some((delay, span));
        }
    }

    /// Calls `replacement` with each row and its device, and gives the row the device that this returns, if any.
    pub fn change_devices(&mut self, mut replacement: impl FnMut(Connection, DeviceId) -> Option<DeviceId>) {
        let mut indices = Column::default();
        for index in 0..self.count() {
            let row = self.row(index);
            let synapse = self.synapse_of(row);
            match replacement(row, synapse.device) {
                Some(device) => indices.push(self.add_synapse(Synapse { device, ..synapse })),
                None => indices.push(row.synapse),
            }
        }
        self.synapse_indices = indices;
    }

    pub fn count(&self) -> usize {
        self.gids.len()
    }

    #[inline]
    pub fn row(&self, index: usize) -> Connection {
        Connection {
            detector: self.detectors[index],
            gid: self.gids[index],
            synapse: self.synapse_indices.get(index),
            weight: self.weights.get(index),
            delay: self.delays.get(index),
        }
    }

    /// Yields all rows in order, which is faster than to ask for each by its index.
    pub fn rows(&self) -> impl Iterator<Item = Connection> {
        let mut synapse = self.synapse_indices.reader();
        let mut weight = self.weights.reader();
        let mut delay = self.delays.reader();
        self.detectors.iter().zip(&self.gids).enumerate().map(move |(row, (&detector, &gid))| Connection {
            detector,
            gid,
            synapse: synapse(row),
            weight: weight(row),
            delay: delay(row),
        })
    }

    /// Returns the receiving cell of each row.
    pub fn gids(&self) -> &[u32] {
        &self.gids
    }

    pub fn synapses(&self) -> &[Synapse] {
        &self.synapses
    }

    pub fn synapse_of(&self, connection: Connection) -> Synapse {
        self.synapses[connection.synapse as usize]
    }

    pub fn site_of(&self, connection: Connection) -> Site {
        Site { gid: connection.gid, location: self.synapse_of(connection).location }
    }

    /// Returns the least delay of any connection, and where it is written.
    pub fn least_delay(&self) -> Option<(f64, Span)> {
        self.least_delay
    }
}
