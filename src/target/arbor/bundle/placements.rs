//! Numbers the things on each cell from 0, as Arbor addresses them.
//!
//! A *placement* is an instance of a device. Those of a cell are its synapses, then its inputs, then its junction ends.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::model::{Connection, DeviceInstance, Kernel, Network, Simulation, Site};
use crate::target::arbor::plan::Plan;

pub struct Placement {
    pub site: Site,
    pub device: usize,
    pub weight: f64,
}

/// It takes 8 bytes for each connection, and makes the placements only as they are asked for.
pub struct Placements<'a> {
    plan: &'a Plan,
    pub network: &'a Network,
    recorded: BTreeSet<DeviceInstance>,
    pub connections: Numbering,
    pub inputs: Numbering,
    /// The two ends of junction `k` are the items `2k` and `2k + 1`.
    pub junction_ends: Numbering,
    pub detectors: Numbering,
    /// Indices into the network's detectors, by cell.
    pub placed_detectors: Vec<usize>,
    /// For each cell, how many placements it has.
    pub counts: Vec<u32>,
}

impl<'a> Placements<'a> {
    pub fn new(plan: &'a Plan, simulation: &'a Simulation) -> Self {
        let network = &simulation.network;
        let cells = network.size() as usize;
        let ends = network.junctions.iter().flat_map(|junction| junction.ends.map(|(site, _)| site.gid));
        let mut all = Self {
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
        all.number_synapses();
        all.inputs.count_on(&mut all.counts);
        all.junction_ends.count_on(&mut all.counts);
        all.number_detectors();
        all
    }

    /// Arbor loses the spikes of a second detector in a compartment, so the first stands for all.
    fn number_detectors(&mut self) {
        let (mut numbers, mut shared) = (std::mem::take(&mut self.detectors.numbers), HashMap::default());
        for gid in 0..self.network.size() {
            for index in self.detectors.on(gid) {
                let (location, count) = (self.network.detectors[index].site.location, shared.len());
                numbers[index] = *shared.entry(location.key()).or_insert_with(|| {
                    self.placed_detectors.push(index);
                    count as u32
                });
            }
            shared.clear();
        }
        self.detectors.numbers = numbers;
    }

    /// Connections share a synapse where its mechanism allows it, and none of them is recorded.
    fn number_synapses(&mut self) {
        let table = &self.network.connections;
        let (mut numbers, mut shared) = (std::mem::take(&mut self.connections.numbers), HashMap::default());
        for gid in 0..self.network.size() {
            let mut count = 0;
            for index in self.connections.on(gid) {
                let (row, mut number) = (table.row(index), count);
                if self.is_shared(index, row) {
                    let synapse = table.synapse_of(row);
                    let key = (synapse.device, synapse.location.key());
                    number = *shared.entry(key).or_insert(count);
                }
                numbers[index] = number;
                count += u32::from(number == count);
            }
            self.counts[gid as usize] = count;
            shared.clear();
        }
        self.connections.numbers = numbers;
    }

    fn is_shared(&self, index: usize, row: Connection) -> bool {
        self.kernel(self.network.connections.synapse_of(row).device).is_additive
            && !self.recorded.contains(&DeviceInstance::Connection(index))
    }

    pub fn kernel(&self, device: usize) -> &'a Kernel {
        &self.plan.kernels[self.network.devices[device].mechanism.mechanism]
    }

    /// How many there are on some cells.
    pub fn count_on(&self, gids: std::ops::Range<u32>) -> usize {
        gids.map(|gid| self.counts[gid as usize] as usize).sum()
    }

    /// In the order of their numbers.
    pub fn on(&self, gid: u32) -> impl Iterator<Item = Placement> {
        let mut next = 0;
        let firsts = self.connections.on(gid).filter(move |&index| {
            let is_first = self.connections.numbers[index] == next;
            next += u32::from(is_first);
            is_first
        });
        let inputs = self.inputs.on(gid).map(DeviceInstance::Input);
        let ends = self.junction_ends.on(gid).map(|end| DeviceInstance::Junction(end / 2, end % 2));
        firsts.map(DeviceInstance::Connection).chain(inputs).chain(ends).map(|instance| self.locate(instance).0)
    }

    /// The placement that an instance has or shares, and the number of that on its cell.
    pub fn locate(&self, instance: DeviceInstance) -> (Placement, u32) {
        let (network, table) = (self.network, &self.network.connections);
        match instance {
            DeviceInstance::Input(index) => {
                let input = &network.inputs[index];
                (Placement { site: input.site, device: input.device, weight: input.weight }, self.inputs.numbers[index])
            }
            DeviceInstance::Connection(index) => {
                let row = table.row(index);
                // The events that reach a shared synapse carry the weights.
                let weight = if self.is_shared(index, row) { 1.0 } else { row.weight };
                let placement = Placement { site: table.site_of(row), device: table.synapse_of(row).device, weight };
                (placement, self.connections.numbers[index])
            }
            DeviceInstance::Junction(index, end) => {
                let ((site, device), weight) = (network.junctions[index].ends[end], network.junctions[index].weight);
                (Placement { site, device, weight }, self.junction_ends.numbers[2 * index + end])
            }
        }
    }
}

/// The items of a list, by the cell that each is on.
pub struct Numbering {
    /// Indices into the list. Those of one cell keep their order.
    sorted: Vec<u32>,
    /// Where in `sorted` the items of each cell end.
    ends: Vec<u32>,
    /// For each item, its number on its cell.
    pub numbers: Vec<u32>,
}

impl Numbering {
    /// A counting sort. All numbers are 0 so far.
    fn by_cell(cells: usize, gids: impl Iterator<Item = u32> + Clone) -> Self {
        let mut places = vec![0; cells];
        gids.clone().for_each(|gid| places[gid as usize] += 1);
        let count = places.iter_mut().fold(0, |first, place| first + std::mem::replace(place, first));
        let mut sorted = vec![0; count as usize];
        for (gid, index) in gids.zip(0..) {
            sorted[places[gid as usize] as usize] = index;
            places[gid as usize] += 1;
        }
        Self { numbers: vec![0; sorted.len()], sorted, ends: places }
    }

    /// Numbers the items of each cell, going on from its count.
    fn count_on(&mut self, counts: &mut [u32]) {
        let mut start = 0;
        for (count, &end) in counts.iter_mut().zip(&self.ends) {
            for &index in &self.sorted[start..end as usize] {
                self.numbers[index as usize] = *count;
                *count += 1;
            }
            start = end as usize;
        }
    }

    fn on(&self, gid: u32) -> impl Iterator<Item = usize> {
        let start = gid.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        self.sorted[start as usize..self.ends[gid as usize] as usize].iter().map(|&index| index as usize)
    }

    /// The indices of all items, sorted by cell.
    pub fn sorted(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.sorted.iter().map(|&index| index as usize)
    }
}
