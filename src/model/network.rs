//! Cells, and what is placed on and between them.

use std::collections::BTreeMap;
use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexMap;
use md5::{Digest, Md5};

use super::{
    CellTypeId, ClampId, Connections, DetectorId, DeviceId, InputId, JunctionId, Junctions, PopulationId, Site, Use,
};
use crate::expr::Symbol;
use crate::source::Span;

/// Which random numbers the export to NEURON gives an input or a spike source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stream {
    pub name: u32,
    pub index: u32,
}

impl Stream {
    /// The seed that the export takes where a simulation gives none.
    pub const DEFAULT_SEED: u64 = 123_456_789;

    /// Returns the stream of a place in the input list or the population with this id.
    pub fn new(list: &str, index: u32) -> Self {
        let digest = Md5::digest(list);
        Self { name: u32::from_be_bytes([digest[0], digest[1], digest[2], digest[3]]), index }
    }
}

/// Cells of one type, whose `gid`s follow each other.
#[derive(Clone, Debug)]
pub struct Population {
    pub id: String,
    pub cell: CellTypeId,
    pub first_gid: u32,
    pub size: u32,
    /// The ids of listed instances. It is empty if they count from 0.
    pub instance_ids: Vec<u64>,
}

impl Population {
    pub fn holds(&self, gid: u32) -> bool {
        (self.first_gid..self.first_gid + self.size).contains(&gid)
    }

    /// Returns the number that paths give one of its cells.
    pub fn id_of(&self, gid: u32) -> u64 {
        let position = gid - self.first_gid;
        self.instance_ids.get(position as usize).copied().unwrap_or(position.into())
    }
}

/// A synapse, input or junction component, of which the network makes instances.
#[derive(Clone, Debug, PartialEq)]
pub struct Device {
    pub id: String,
    /// The name of its component's type, or of its definition in an `.eqs` file.
    pub type_name: String,
    /// The name that its random numbers go by. Unlike an id that nmlcc made up, it is the same in any order of a file.
    pub key: String,
    /// What messages call it.
    pub label: String,
    pub mechanism: Use,
    /// Times at which each instance receives an event.
    pub events: Vec<f64>,
    /// The weight of each of those events. If the list is empty, each has the instance's weight.
    pub event_weights: Vec<f64>,
}

impl Device {
    pub fn new(id: String, mechanism: Use) -> Self {
        Self {
            key: id.clone(),
            label: id.clone(),
            type_name: id.clone(),
            id,
            mechanism,
            events: Vec::new(),
            event_weights: Vec::new(),
        }
    }
}

/// An instance of a device that drives a cell by itself.
#[derive(Clone, Debug)]
pub struct Input {
    pub site: Site,
    pub device: DeviceId,
    pub weight: f64,
    pub stream: Stream,
}

/// An injected current that is a step, a ramp or a sine, and so needs no mechanism.
#[derive(Clone, Debug, PartialEq)]
pub struct Clamp {
    pub id: String,
    pub site: Site,
    pub delay: f64,
    pub duration: f64,
    /// The current at the start and at the end.
    pub amplitude: [f64; 2],
    /// The frequency of the sine in kHz. With 0 there is no sine factor.
    pub frequency: f64,
    /// The phase of the sine at time 0, in radians.
    pub phase: f64,
}

/// A time in which an input to one cell is on, in ms. It may end long after the run.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    /// The id of the input.
    pub id: Rc<str>,
    /// Whether its amplitude is 0.
    pub is_silent: bool,
    pub gid: u32,
    pub start: f64,
    pub end: f64,
    /// Whether the input is a stimulus that the caller has added.
    pub is_added: bool,
}

/// A source of events, for connections and recordings.
#[derive(Clone, Debug)]
pub struct Detector {
    pub site: Site,
    pub trigger: Trigger,
    /// Whether the voltage is above the threshold from the start. As in NEURON, that is a spike at the time 0.
    pub starts_above: bool,
    /// Where it is first used.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trigger {
    /// A cable cell's voltage rises through this.
    Threshold(f64),
    /// A point cell or a spike source sends to a port, given as an index into [`super::Ports::names`].
    Port(usize),
    /// An input spikes. Only a recording can listen to this.
    Input(InputId),
}

/// Events that go straight to a port of a point cell, or to a further port of another connection's synapse.
#[derive(Clone, Copy, Debug)]
pub struct PortConnection {
    pub detector: DetectorId,
    pub gid: u32,
    /// The row of the connection whose synapse receives the events, unless the cell itself does.
    pub row: Option<u32>,
    /// The index of the receiver's port. See [`super::Mechanism::receives_events`].
    pub port: u32,
    /// Its events come after all others of their step.
    pub is_late: bool,
    pub delay: f64,
    pub span: Span,
}

/// One instance of a device, by its index in the network's lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum DeviceInstance {
    Input(InputId),
    /// The synapse of the connection in this row of [`Network::connections`].
    Connection(usize),
    /// A junction, and the index of one of its two ends.
    Junction(JunctionId, usize),
}

/// A value that an attachment reads in each step, as a cell or a synapse has left it in the step before.
#[derive(Clone, Debug)]
pub struct Feed {
    pub reader: DeviceInstance,
    /// The symbol by which that reads it.
    pub symbol: Symbol,
    pub source: Feeder,
    /// The output of the source's mechanism that has the value.
    pub output: Symbol,
    /// Several feeds of one symbol of one reader add up, unless they have this further output of their sources. Then
    /// the one holds where that is greatest. Of equal ones, that is the last by the key of its device, and in the list.
    pub stamp: Option<Symbol>,
}

/// What a [`Feed`] takes its value from.
#[derive(Clone, Copy, Debug)]
pub enum Feeder {
    /// The point cell with this `gid`.
    Cell(u32),
    Synapse(DeviceInstance),
}

#[derive(Clone, Debug, Default)]
pub struct Network {
    pub celsius: f64,
    pub populations: IndexVec<PopulationId, Population>,
    pub devices: IndexVec<DeviceId, Device>,
    pub inputs: IndexVec<InputId, Input>,
    pub clamps: IndexVec<ClampId, Clamp>,
    /// When the inputs that have a delay and a duration are on.
    pub stimulated: Vec<Window>,
    pub detectors: IndexVec<DetectorId, Detector>,
    pub connections: Connections,
    pub port_connections: Vec<PortConnection>,
    pub junctions: Junctions,
    pub feeds: Vec<Feed>,
    /// By `gid`: parameters in which a point cell differs from the others of its type.
    pub values_by_cell: BTreeMap<u32, IndexMap<String, f64>>,
    /// By `gid`: the times, in order, of a spike source that differs from the others of its type.
    pub times_by_cell: BTreeMap<u32, Vec<f64>>,
}

impl Network {
    /// Returns the number of cells.
    pub fn size(&self) -> u32 {
        self.populations.last().map_or(0, |last| last.first_gid + last.size)
    }

    /// Lists every use of a mechanism by a device.
    pub fn uses(&self) -> impl Iterator<Item = &Use> {
        self.devices.iter().map(|device| &device.mechanism)
    }

    /// Returns a cell's path, as in `pop[3]`.
    pub fn path_of(&self, gid: u32) -> String {
        let population = self.population_of(gid);
        format!("{}[{}]", population.id, population.id_of(gid))
    }

    pub fn population_of(&self, gid: u32) -> &Population {
        &self.populations[self.population_index(gid)]
    }

    /// Returns the index of the population that holds a cell.
    pub fn population_index(&self, gid: u32) -> PopulationId {
        let is_before = |population: &Population| population.first_gid + population.size <= gid;
        PopulationId::new(self.populations.raw.partition_point(is_before))
    }
}
