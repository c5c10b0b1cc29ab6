//! A network's connections, counted for each pair of cells, or in a large network for each pair of bins of cells.

use index_vec::{IndexSlice, index_vec};
use serde_json::{Value, json};

use crate::model::{DetectorId, Network, PopulationId, Simulation};

/// The most bins along one side of a matrix. No bin crosses the border of a population, so each of those may add one.
const MOST_BINS: u32 = 120;
/// More populations than this are taken as one.
const MOST_POPULATIONS: usize = 40;

/// Returns a matrix of a simulation's connections and one of its junctions, where it has any. Returns `None` if
/// nothing is connected.
pub fn describe(Simulation { name, network, .. }: &Simulation) -> Option<Value> {
    let source = |detector: DetectorId| network.detectors[detector].site.gid;
    let chemical = || {
        let onto_synapses = network.connections.rows().map(|connection| [source(connection.detector), connection.gid]);
        let onto_ports =
            network.port_connections.iter().map(|connection| [source(connection.detector), connection.gid]);
        onto_synapses.chain(onto_ports)
    };
    let junctions = || network.junctions.iter().map(|junction| junction.ends.map(|end| end.site.gid));
    let mut matrices = Vec::new();
    matrices.extend(matrix("connections", network, chemical));
    matrices.extend(matrix("junctions", network, junctions));
    if matrices.is_empty() {
        return None;
    }
    Some(json!({ "title": name, "matrices": matrices }))
}

/// Counts pairs of cells in bins, or returns `None` if there are none. `pairs` lists them, each as the `gid` of a
/// presynaptic cell and that of a postsynaptic one.
fn matrix<I: Iterator<Item = [u32; 2]>>(kind: &str, network: &Network, pairs: impl Fn() -> I) -> Option<Value> {
    let mut sends = index_vec![false; network.populations.len()];
    let mut receives = index_vec![false; network.populations.len()];
    for [from, to] in pairs() {
        sends[network.population_index(from)] = true;
        receives[network.population_index(to)] = true;
    }
    if !sends.contains(&true) {
        return None;
    }
    let rows = Side::new(network, &sends);
    let columns = Side::new(network, &receives);
    let mut counts = vec![vec![0_u64; columns.bin_starts.len()]; rows.bin_starts.len()];
    for [from, to] in pairs() {
        counts[rows.bin_of(from)][columns.bin_of(to)] += 1;
    }
    Some(json!({ "kind": kind, "pre": rows.json(), "post": columns.json(), "counts": counts }))
}

/// The populations that take part at one end of the connections, divided into bins of cells.
struct Side<'a> {
    populations: Vec<Cells<'a>>,
    /// The first `gid` of each bin.
    bin_starts: Vec<u32>,
    /// The number of cells in each bin.
    bin_sizes: Vec<u32>,
}

/// A run of cells that the picture labels as one population.
struct Cells<'a> {
    name: &'a str,
    first_gid: u32,
    size: u32,
}

impl<'a> Side<'a> {
    /// Makes the bins. `takes_part` says for each population of the network whether it belongs to this side.
    fn new(network: &'a Network, takes_part: &IndexSlice<PopulationId, [bool]>) -> Self {
        let mut populations = Vec::new();
        for (population, &takes_part) in network.populations.iter().zip(takes_part) {
            if takes_part {
                populations.push(Cells {
                    name: &population.id,
                    first_gid: population.first_gid,
                    size: population.size,
                });
            }
        }
        if populations.len() > MOST_POPULATIONS {
            populations = vec![Cells { name: "all populations", first_gid: 0, size: network.size() }];
        }
        let width = populations.iter().map(|cells| cells.size).sum::<u32>().div_ceil(MOST_BINS);
        let mut bin_starts = Vec::new();
        let mut bin_sizes = Vec::new();
        for cells in &populations {
            for start in (0..cells.size).step_by(width as usize) {
                bin_starts.push(cells.first_gid + start);
                bin_sizes.push(width.min(cells.size - start));
            }
        }
        Self { populations, bin_starts, bin_sizes }
    }

    fn bin_of(&self, gid: u32) -> usize {
        self.bin_starts.partition_point(|&start| start <= gid) - 1
    }

    fn json(&self) -> Value {
        let names_and_sizes = Vec::from_iter(self.populations.iter().map(|cells| (cells.name, cells.size)));
        json!({ "populations": names_and_sizes, "bins": self.bin_sizes })
    }
}
