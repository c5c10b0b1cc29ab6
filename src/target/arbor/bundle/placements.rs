//! Numbers the things on each cell from 0, as Arbor addresses them.
//!
//! A *placement* is an instance of a device. Those of a cell are its synapses, then its inputs, then its junction ends.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::model::{
    Connection, DetectorId, DeviceId, DeviceInstance, Input, InputId, JunctionEnd, JunctionId, Kernel, Network,
    Simulation, Site,
};
use crate::target::arbor::plan::Plan;

/// An instance of a device, at its place on a cell.
pub struct Placement {
    pub site: Site,
    /// Its number among the placements of its cell.
    pub number: u32,
    pub device: DeviceId,
    pub weight: f64,
}

/// The numbers of all placements and detectors of a simulation. It takes 8 bytes for each connection, and makes a
/// [`Placement`] only when that is asked for.
pub struct Placements<'a> {
    plan: &'a Plan,
    pub network: &'a Network,
    /// The instances that a probe reads, which share their placement with no other.
    recorded: BTreeSet<DeviceInstance>,
    pub connections: Numbering,
    pub inputs: Numbering,
    /// The two ends of junction `k` are the items `2k` and `2k + 1`.
    pub junction_ends: Numbering,
    pub detectors: Numbering,
    /// The detectors that Arbor gets, sorted by cell.
    pub placed_detectors: Vec<DetectorId>,
    /// The number of placements on each cell.
    pub counts: Vec<u32>,
}

impl<'a> Placements<'a> {
    /// Numbers the synapses, inputs, junction ends and detectors on each cell of a simulation.
    pub fn new(plan: &'a Plan, simulation: &'a Simulation) -> Self {
        let network = &simulation.network;
        let cells = network.size() as usize;
        let ends = network.junctions.iter().flat_map(|junction| junction.ends.map(|end| end.site.gid));
        let mut placements = Self {
            plan,
            network,
            recorded: simulation.recorded_instances().collect(),
            connections: Numbering::by_cell(cells, network.connections.gids().iter().copied()),
            inputs: Numbering::by_cell(cells, network.inputs.iter().map(|input| input.site.gid)),
            junction_ends: Numbering::by_cell(cells, ends),
            detectors: Numbering::by_cell(cells, network.detectors.iter().map(|detector| detector.site.gid)),
            placed_detectors: Vec::new(),
            counts: vec![0; cells],
        };
        placements.number_synapses();
        placements.inputs.number_after(&mut placements.counts);
        placements.junction_ends.number_after(&mut placements.counts);
        placements.number_detectors();
        placements
    }

    /// Numbers the detectors of each cell, and lists those that Arbor gets. Arbor loses the spikes of a second detector
    /// in a compartment, so the first stands for all there.
    fn number_detectors(&mut self) {
        let mut numbers = std::mem::take(&mut self.detectors.numbers);
        let mut numbers_by_place = HashMap::default();
        for gid in 0..self.network.size() {
            for index in self.detectors.on(gid) {
                let detector = DetectorId::new(index);
                let location = self.network.detectors[detector].site.location;
                let count = numbers_by_place.len();
                numbers[index] = *numbers_by_place.entry(location.key()).or_insert_with(|| {
                    self.placed_detectors.push(detector);
                    count as u32
                });
            }
            numbers_by_place.clear();
        }
        self.detectors.numbers = numbers;
    }

    /// Gives each connection the number of its synapse, and counts the synapses of each cell. Connections with the same
    /// device and place share a synapse where [`Self::is_shared`] allows it.
    fn number_synapses(&mut self) {
        let table = &self.network.connections;
        let mut numbers = std::mem::take(&mut self.connections.numbers);
        let mut numbers_by_place = HashMap::default();
        for gid in 0..self.network.size() {
            let mut count = 0;
            for index in self.connections.on(gid) {
                let row = table.row(index);
                let mut number = count;
                if self.is_shared(index, row) {
                    let synapse = table.synapse_of(row);
                    let key = (synapse.device, synapse.location.key());
                    number = *numbers_by_place.entry(key).or_insert(count);
                }
                numbers[index] = number;
                count += u32::from(number == count);
            }
            self.counts[gid as usize] = count;
            numbers_by_place.clear();
        }
        self.connections.numbers = numbers;
    }

    /// Returns whether a connection may share its synapse, which it may if the kernel is additive and nothing records
    /// it.
    fn is_shared(&self, index: usize, row: Connection) -> bool {
        self.kernel(self.network.connections.synapse_of(row).device).is_additive
            && !self.recorded.contains(&DeviceInstance::Connection(index))
    }

    /// Returns the kernel of a device.
    pub fn kernel(&self, device: DeviceId) -> &'a Kernel {
        &self.plan.kernels[self.network.devices[device].mechanism.mechanism]
    }

    /// Returns how many placements there are on a range of cells.
    pub fn count_on(&self, gids: std::ops::Range<u32>) -> usize {
        gids.map(|gid| self.counts[gid as usize] as usize).sum()
    }

    /// Lists the placements of a cell, in the order of their numbers.
    pub fn on(&self, gid: u32) -> impl Iterator<Item = Placement> {
        let mut next = 0;
        // The first connection to each synapse stands for it.
        let synapses = self.connections.on(gid).filter(move |&index| {
            let is_first = self.connections.numbers[index] == next;
            next += u32::from(is_first);
            is_first
        });
        let inputs = self.inputs.on(gid).map(InputId::new).map(DeviceInstance::Input);
        let ends = self.junction_ends.on(gid).map(|end| DeviceInstance::Junction(JunctionId::new(end / 2), end % 2));
        synapses.map(DeviceInstance::Connection).chain(inputs).chain(ends).map(|instance| self.locate(instance))
    }

    /// Returns the placement that an instance has, or shares with others.
    pub fn locate(&self, instance: DeviceInstance) -> Placement {
        match instance {
            DeviceInstance::Input(index) => {
                let Input { site, device, weight, .. } = self.network.inputs[index];
                Placement { site, number: self.inputs.numbers[index.index()], device, weight }
            }
            DeviceInstance::Connection(index) => {
                let table = &self.network.connections;
                let row = table.row(index);
                // The events that reach a shared synapse carry the weights.
                let weight = if self.is_shared(index, row) { 1.0 } else { row.weight };
                let number = self.connections.numbers[index];
                Placement { site: table.site_of(row), number, device: table.synapse_of(row).device, weight }
            }
            DeviceInstance::Junction(index, end) => {
                let junction = self.network.junctions.at(index);
                let JunctionEnd { site, device, .. } = junction.ends[end];
                Placement {
                    site,
                    number: self.junction_ends.numbers[2 * index.index() + end],
                    device,
                    weight: junction.weight,
                }
            }
        }
    }
}

/// The items of one of a network's lists, sorted by the cell that each is on, and each with a number on that cell.
pub struct Numbering {
    /// The items' indices in the list, sorted by cell. Those of one cell keep their order.
    sorted: Vec<u32>,
    /// The position in `sorted` at which the items of each cell end.
    ends: Vec<u32>,
    /// The number of each item on its cell, in the order of the list.
    pub numbers: Vec<u32>,
}

impl Numbering {
    /// Sorts the items of a list by counting. `gids` gives the cell of each, and `cells` is the number of cells. All
    /// items get the number 0 for now.
    fn by_cell(cells: usize, gids: impl Iterator<Item = u32> + Clone) -> Self {
        let mut places = vec![0; cells];
        for gid in gids.clone() {
            places[gid as usize] += 1;
        }
        // Each cell's count becomes the place in `sorted` for its next item.
        let mut count = 0;
        for place in &mut places {
            let items_on_cell = *place;
            *place = count;
            count += items_on_cell;
        }
        let mut sorted = vec![0; count as usize];
        for (gid, index) in gids.zip(0..) {
            sorted[places[gid as usize] as usize] = index;
            places[gid as usize] += 1;
        }
        Self { numbers: vec![0; sorted.len()], sorted, ends: places }
    }

    /// Numbers the items of each cell from that cell's entry in `counts` on, and adds them to that entry.
    fn number_after(&mut self, counts: &mut [u32]) {
        let mut start = 0;
        for (count, &end) in counts.iter_mut().zip(&self.ends) {
            for &index in &self.sorted[start..end as usize] {
                self.numbers[index as usize] = *count;
                *count += 1;
            }
            start = end as usize;
        }
    }

    /// Lists the indices of the items on one cell.
    fn on(&self, gid: u32) -> impl Iterator<Item = usize> {
        let start = gid.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        self.sorted[start as usize..self.ends[gid as usize] as usize].iter().map(|&index| index as usize)
    }

    /// Lists the indices of all items, sorted by cell.
    pub fn sorted(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.sorted.iter().map(|&index| index as usize)
    }
}
