//! The state of a network while it is built. The other files of this folder, and those of `record`, add its methods.

use std::cell::Cell;
use std::collections::HashSet;
use std::ops::Range;
use std::rc::Rc;

use foldhash::{HashMap, HashMapExt};
use index_vec::IndexVec;
use indexmap::IndexMap;

use super::attachment_index::AttachmentIndex;
use super::place::Place;
use crate::lems::Component;
use crate::lower::cell::role::Role;
use crate::lower::flatten::Scope;
use crate::lower::lowerer::Lowerer;
use crate::model::{
    CellTypeId, ClampId, DetectorId, DeviceId, InputId, Network, Population, PopulationId, Site, Stream,
};
use crate::source::{Code, Element, MAX_CELLS, Result, Span, Text};

/// A network that gives no temperature runs at this one, as in NEURON.
pub const DEFAULT_CELSIUS: f64 = 6.3;

/// This says which rows one `<projection>` has among the network's connections.
pub struct Projection {
    pub id: String,
    pub rows: Range<usize>,
    /// The projection is written here, if it is a table of an HDF5 file whose order is yet to be looked at.
    pub unchecked_table: Option<Span>,
}

/// This says where the synapses of one projection are in the network.
#[derive(Clone)]
pub(super) enum Synapses {
    /// They are those of these rows of its connections.
    Connections(Range<usize>),
    /// They are the receiving ends of these junctions.
    Junctions(Range<usize>),
}

/// An input is pending until all recordings are known, since it can be a plain clamp only if nothing records it.
pub struct PendingInput<'a> {
    pub place: Place,
    pub component: Component<'a>,
    pub weight: f64,
    pub(super) stream: Stream,
    pub(super) element: &'a Element,
    /// This is its index among the network's inputs, once it has to be a mechanism.
    pub index: Option<InputId>,
    /// This is the index of the first of the clamps that it has become, if it has.
    pub first_clamp: Option<ClampId>,
}

/// This is something that runs with no temperature given.
#[derive(Clone, Copy)]
pub struct MissingTemperature {
    pub span: Span,
    /// A message calls it this.
    pub subject: &'static str,
}

/// Uses of a component that agree in all of this share one device.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct DeviceKey {
    /// The component is defined here.
    pub component: Span,
    pub role: Role,
    /// This is the index of the type of cell that the device is on.
    pub cell: CellTypeId,
    /// This is the index of the list of attachments that it joins there.
    pub list: usize,
}

/// This identifies a copy of a device in which some parameters have other values.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct AssignedKey {
    pub original: DeviceId,
    /// Each is the name of a parameter, and the bits of its value.
    pub values: Vec<(String, u64)>,
}

/// This is a [`Site`] in a form that can be hashed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SiteKey {
    gid: u32,
    location: (u32, u64),
}

impl From<Site> for SiteKey {
    fn from(site: Site) -> Self {
        Self { gid: site.gid, location: site.location.key() }
    }
}

/// Connections and recordings that agree in all of this share one detector.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct DetectorKey {
    pub site: SiteKey,
    /// These are the bits of the threshold, or else the index of the port or the input that is watched.
    pub trigger: u64,
}

/// A builder gathers the network of one simulation, and resolves the paths that name its parts.
pub struct NetworkBuilder<'a, 'l, 'b> {
    pub lowerer: &'b mut Lowerer<'a, 'l>,
    pub network: Network,
    /// For the id of each population, this maps the id of each listed instance to its position in the list.
    pub(super) populations: IndexMap<String, HashMap<u64, u32>>,
    /// These populations stand for a single component, and so take no index in a path.
    pub(super) single_cells: HashSet<PopulationId>,
    /// This gives the index of each device that has been lowered, among the network's devices.
    pub(super) device_indices: HashMap<DeviceKey, DeviceId>,
    /// This gives the index of each device that is a copy of another, with other values.
    pub(super) assigned_devices: HashMap<AssignedKey, DeviceId>,
    /// For each of the network's devices, this has the variables that a path can name in it.
    pub device_scopes: IndexVec<DeviceId, Rc<Scope>>,
    /// This gives the index of each detector among the network's detectors.
    pub(super) detector_indices: HashMap<DetectorKey, DetectorId>,
    /// This is the threshold of the first detector at each site, in mV.
    pub(super) first_thresholds: HashMap<SiteKey, f64>,
    pub projections: Vec<Projection>,
    /// For the id of each projection of any kind, this has its synapses.
    pub(super) synapses_by_id: HashMap<&'a str, Synapses>,
    /// For the id of an input that reads synapses and the `gid` of a cell, this has its instance there.
    pub(super) readers: HashMap<(&'a str, u32), InputId>,
    /// A path has named another component than its population has, and the warning for that is given.
    pub(super) has_other_component: Cell<bool>,
    pub inputs: Vec<PendingInput<'a>>,
    /// The ids of the inputs that the caller has had left out.
    pub(super) left_out: HashSet<String>,
    pub attachment_index: AttachmentIndex,
    /// This is set as long as nothing has given the simulation a temperature.
    pub without_temperature: Option<MissingTemperature>,
    /// A temperature is written here that the export to NEURON overlooks, since the network's type has none.
    pub(super) untyped_temperature: Option<Span>,
}

impl<'a, 'l, 'b> NetworkBuilder<'a, 'l, 'b> {
    /// Makes a builder whose network is empty, and has the default temperature.
    pub fn new(lowerer: &'b mut Lowerer<'a, 'l>) -> Self {
        Self {
            lowerer,
            network: Network { celsius: DEFAULT_CELSIUS, ..Network::default() },
            populations: IndexMap::new(),
            single_cells: HashSet::new(),
            device_indices: HashMap::new(),
            assigned_devices: HashMap::new(),
            device_scopes: IndexVec::new(),
            detector_indices: HashMap::new(),
            first_thresholds: HashMap::new(),
            projections: Vec::new(),
            synapses_by_id: HashMap::new(),
            readers: HashMap::new(),
            has_other_component: Cell::new(false),
            inputs: Vec::new(),
            left_out: HashSet::new(),
            attachment_index: AttachmentIndex::default(),
            without_temperature: None,
            untyped_temperature: None,
        }
    }

    /// Fails if a new population would make the network too large, or if its id is taken.
    pub(super) fn check_room_for(&self, id: Text, size: u64) -> Result<()> {
        if size > MAX_CELLS - u64::from(self.network.size()) {
            return Err(Code::Limit.at(id.span, format!("the network has more than {MAX_CELLS} cells")));
        }
        if self.populations.contains_key(id.text) {
            return Err(Code::Duplicate.at(id.span, format!("two populations have the id `{id}`")));
        }
        Ok(())
    }

    /// Adds a population of the type of cell with the index `cell`. If it lists its instances, `instances` maps the id
    /// of each to its position.
    pub fn add_population(&mut self, id: &str, cell: CellTypeId, size: u32, instances: IndexMap<u64, u32>) {
        let first_gid = self.network.size();
        let instance_ids = instances.keys().copied().collect();
        self.network.populations.push(Population { id: id.into(), cell, first_gid, size, instance_ids });
        self.populations.insert(id.into(), instances.into_iter().collect());
    }
}
