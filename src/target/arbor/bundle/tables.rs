//! A network as arrays, each sorted by the cell that a row belongs to. Things on a cell are numbered from 0.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashMapExt};

use super::npy::Value::{Index, Real};
use super::npy::table;
use crate::model::{Clamp, DeviceInstance, Network, Site};
use crate::passes::Program;

struct Placement {
    site: Site,
    device: usize,
    weight: f64,
}

pub struct Tables<'a> {
    network: &'a Network,
    /// By cell.
    placements: Vec<Vec<Placement>>,
    /// The number of each instance, and of each detector, on its cell.
    inputs: Vec<u32>,
    synapses: Vec<u32>,
    junction_ends: Vec<[u32; 2]>,
    pub detectors: Vec<u32>,
    /// For each device, whether it does anything.
    is_active: Vec<bool>,
    /// The cell and the number there of each input that draws from a stream, and the stream's name and index.
    streams: Vec<[u32; 4]>,
}

impl<'a> Tables<'a> {
    pub fn new(program: &Program, network: &'a Network, recorded: &BTreeSet<DeviceInstance>) -> Self {
        let kernel = |device: usize| &program.kernels[network.devices[device].mechanism.mechanism];
        let mut placements: Vec<Vec<Placement>> = (0..network.size()).map(|_| Vec::new()).collect();
        let mut place = |site: Site, device, weight| {
            let on_cell = &mut placements[site.gid as usize];
            on_cell.push(Placement { site, device, weight });
            on_cell.len() as u32 - 1
        };
        let mut shared = HashMap::new();
        let synapses = network.connections.iter().enumerate().map(|(index, connection)| {
            let (site, device) = (connection.target, connection.device as usize);
            if kernel(device).is_additive && !recorded.contains(&DeviceInstance::Connection(index)) {
                let key = (site.gid, connection.device, site.location.branch, site.location.position.to_bits());
                *shared.entry(key).or_insert_with(|| place(site, device, 1.0))
            } else {
                place(site, device, connection.weight)
            }
        });
        let synapses = synapses.collect();
        let inputs: Vec<_> = network.inputs.iter().map(|input| place(input.site, input.device, input.weight)).collect();
        let drawing = network.inputs.iter().zip(&inputs).filter(|(input, _)| !kernel(input.device).stream.is_empty());
        let streams =
            drawing.map(|(input, &number)| [input.site.gid, number, input.stream.name, input.stream.index]).collect();
        let junctions = network.junctions.iter();
        let junction_ends = junctions
            .map(|junction| junction.ends.map(|(site, device)| place(site, device, junction.weight)))
            .collect();
        let mut counts = vec![0..; network.size() as usize];
        let detectors =
            network.detectors.iter().map(|detector| counts[detector.site.gid as usize].next().unwrap_or(0)).collect();
        let is_active = (0..network.devices.len()).map(|device| !kernel(device).currents.is_empty()).collect();
        Self { network, placements, inputs, synapses, junction_ends, detectors, is_active, streams }
    }

    pub fn placement_count(&self) -> usize {
        self.placements.iter().map(Vec::len).sum()
    }

    /// An instance's cell, its number there, and its device.
    pub fn locate(&self, instance: DeviceInstance) -> (u32, u32, usize) {
        let (gid, index) = match instance {
            DeviceInstance::Input(input) => (self.network.inputs[input].site.gid, self.inputs[input]),
            DeviceInstance::Connection(connection) => {
                (self.network.connections[connection].target.gid, self.synapses[connection])
            }
            DeviceInstance::Junction(junction, end) => {
                (self.network.junctions[junction].ends[end].0.gid, self.junction_ends[junction][end])
            }
        };
        (gid, index, self.placements[gid as usize][index as usize].device)
    }

    pub fn encode(&self, clamps: &[Clamp]) -> [(&'static str, Vec<u8>); 6] {
        let network = self.network;
        let at = |site: Site| (Index(site.gid), Index(site.location.branch), Real(site.location.position));

        let placements: Vec<_> = self.placements.iter().flatten().collect();
        let placements = placements.into_iter().map(|placement| {
            let (gid, branch, position) = at(placement.site);
            [gid, branch, position, Index(placement.device as u32), Real(placement.weight)]
        });
        let detectors = sorted(network.detectors.iter(), |detector| detector.site.gid).map(|detector| {
            let (gid, branch, position) = at(detector.site);
            [gid, branch, position, Real(detector.threshold)]
        });
        let connections = network.connections.iter().zip(&self.synapses).map(|(connection, &synapse)| {
            let source = connection.detector as usize;
            let ends = [connection.target.gid, synapse, network.detectors[source].site.gid, self.detectors[source]];
            (ends, connection.weight, connection.delay)
        });
        let connections = sorted(connections, |(ends, ..)| ends[0]).map(|(ends, weight, delay)| {
            let [gid, index, source_gid, source_index] = ends.map(Index);
            [gid, index, source_gid, source_index, Real(weight), Real(delay)]
        });
        let links = network.junctions.iter().zip(&self.junction_ends).flat_map(|(junction, numbers)| {
            let active = [0, 1].into_iter().filter(|&end| self.is_active[junction.ends[end].1]);
            active.map(move |end| {
                [junction.ends[end].0.gid, numbers[end], junction.ends[1 - end].0.gid, numbers[1 - end]]
            })
        });
        let clamps = sorted(clamps.iter(), |clamp| clamp.site.gid).map(|clamp| {
            let (gid, branch, position) = at(clamp.site);
            let [first, last] = clamp.amplitude.map(Real);
            [
                gid,
                branch,
                position,
                Real(clamp.delay),
                Real(clamp.duration),
                first,
                last,
                Real(clamp.frequency),
                Real(clamp.phase),
            ]
        });
        let clamp_columns =
            ["gid", "branch", "position", "delay", "duration", "amplitude", "final_amplitude", "frequency", "phase"];
        [
            ("placements", table(["gid", "branch", "position", "device", "weight"], placements)),
            ("detectors", table(["gid", "branch", "position", "threshold"], detectors)),
            ("connections", table(["gid", "index", "source_gid", "source_index", "weight", "delay"], connections)),
            (
                "junctions",
                table(
                    ["gid", "index", "peer_gid", "peer_index"],
                    sorted(links, |link| link[0]).map(|link| link.map(Index)),
                ),
            ),
            ("clamps", table(clamp_columns, clamps)),
            (
                "streams",
                table(
                    ["gid", "index", "name", "place"],
                    sorted(self.streams.iter(), |row| row[0]).map(|row| row.map(Index)),
                ),
            ),
        ]
    }
}

/// A counting sort. Rows of one cell keep their order.
fn sorted<T: Copy>(rows: impl Iterator<Item = T> + Clone, gid: impl Fn(&T) -> u32) -> std::vec::IntoIter<T> {
    let mut places = Vec::new();
    for cell in rows.clone().map(|row| gid(&row) as usize) {
        places.resize(places.len().max(cell + 1), 0);
        places[cell] += 1;
    }
    let count = places.iter_mut().fold(0, |first, place| first + std::mem::replace(place, first));
    let mut sorted = rows.clone().next().map_or_else(Vec::new, |any| vec![any; count]);
    for row in rows {
        let place = &mut places[gid(&row) as usize];
        sorted[*place] = row;
        *place += 1;
    }
    sorted.into_iter()
}
