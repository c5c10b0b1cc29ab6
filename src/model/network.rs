//! Cells, and what is placed on and between them.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use md5::{Digest, Md5};

use super::{Location, Use};

/// A place on one cell. Cells are numbered through all populations in order, as Arbor's `gid`.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Site {
    pub gid: u32,
    pub location: Location,
}

/// Which random numbers the export to NEURON gives an input or a spike source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stream {
    pub name: u32,
    pub index: u32,
}

impl Stream {
    /// The export's, where a simulation gives none.
    pub const DEFAULT_SEED: u64 = 123_456_789;

    /// For a place in an input list or a population.
    pub fn new(list: &str, index: u32) -> Self {
        let digest = Md5::digest(list);
        Self { name: u32::from_be_bytes([digest[0], digest[1], digest[2], digest[3]]), index }
    }
}

#[derive(Clone, Debug)]
pub struct Population {
    pub id: String,
    /// An index into [`super::Model::cells`].
    pub cell: usize,
    pub first_gid: u32,
    pub size: u32,
    /// The ids of listed instances. Empty if they count from 0.
    pub instance_ids: Vec<u64>,
}

/// A synapse, input or junction component, of which the network makes instances.
#[derive(Clone, Debug)]
pub struct Device {
    pub id: String,
    pub mechanism: Use,
    /// Times at which each instance receives an event.
    pub events: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Input {
    pub site: Site,
    pub device: usize,
    pub weight: f64,
    pub stream: Stream,
}

/// An injected current that Arbor's own clamp can give.
#[derive(Clone, Debug, PartialEq)]
pub struct Clamp {
    pub id: String,
    pub site: Site,
    pub delay: f64,
    pub duration: f64,
    /// At the start and at the end.
    pub amplitude: [f64; 2],
    /// kHz. With 0 there is no sine factor.
    pub frequency: f64,
    /// Radians, at time 0.
    pub phase: f64,
}

#[derive(Clone, Debug)]
pub struct Detector {
    pub site: Site,
    pub threshold: f64,
}

#[derive(Clone, Debug)]
pub struct Connection {
    pub detector: u32,
    pub device: u32,
    pub target: Site,
    pub weight: f64,
    pub delay: f64,
}

/// Two devices that each see the other's voltage.
#[derive(Clone, Debug)]
pub struct Junction {
    pub ends: [(Site, usize); 2],
    pub weight: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Network {
    pub celsius: f64,
    pub populations: Vec<Population>,
    pub devices: Vec<Device>,
    pub inputs: Vec<Input>,
    pub clamps: Vec<Clamp>,
    pub detectors: Vec<Detector>,
    pub connections: Vec<Connection>,
    pub junctions: Vec<Junction>,
    /// By `gid`: parameters in which a point cell differs from the others of its type.
    pub own_values: BTreeMap<u32, IndexMap<String, f64>>,
}

impl Network {
    pub fn size(&self) -> u32 {
        self.populations.last().map_or(0, |last| last.first_gid + last.size)
    }

    pub fn population_of(&self, gid: u32) -> &Population {
        &self.populations[self.populations.partition_point(|population| population.first_gid + population.size <= gid)]
    }
}
