//! A network's connections, counted for each pair of cells, or in a large network for each pair of bins of cells.

use serde_json::{Value, json};

use crate::model::{Network, Simulation};

/// Along one side. No bin crosses the border of a population, so each of those may add one.
const MOST_BINS: u32 = 120;
/// More populations than this are taken as one.
const MOST_POPULATIONS: usize = 40;

/// `None` if nothing is connected.
pub fn describe(Simulation { name, network, .. }: &Simulation) -> Option<Value> {
    let source = |detector: u32| network.detectors[detector as usize].site.gid;
    let chemical = || {
        let onto_ports = network.port_connections.iter().map(|own| [source(own.detector), own.gid]);
        network.connections.rows().map(|own| [source(own.detector), own.gid]).chain(onto_ports)
    };
    let junctions = || network.junctions.iter().map(|own| own.ends.map(|(site, _)| site.gid));
    let both = [matrix("connections", network, chemical), matrix("junctions", network, junctions)];
    let matrices = Vec::from_iter(both.into_iter().flatten());
    (!matrices.is_empty()).then(|| json!({ "title": name, "matrices": matrices }))
}

/// Each pair is a presynaptic cell and a postsynaptic one.
fn matrix<I: Iterator<Item = [u32; 2]>>(kind: &str, network: &Network, pairs: impl Fn() -> I) -> Option<Value> {
    let mut is_used = [(); 2].map(|()| vec![false; network.populations.len()]);
    for pair in pairs() {
        is_used.iter_mut().zip(pair).for_each(|(is_used, gid)| is_used[network.population_index(gid)] = true);
    }
    let [rows, columns] = is_used.map(|is_used| Side::new(network, &is_used));
    let mut counts = vec![vec![0_u64; columns.starts.len()]; rows.starts.len()];
    pairs().for_each(|[from, to]| counts[rows.bin_of(from)][columns.bin_of(to)] += 1);
    (!counts.is_empty()).then(|| json!({ "kind": kind, "pre": rows.json(), "post": columns.json(), "counts": counts }))
}

/// The populations that take part at one end.
struct Side<'a> {
    /// Each with its name and its size.
    populations: Vec<(&'a str, u32)>,
    /// The first `gid` of each bin, and how many cells it has.
    starts: Vec<u32>,
    sizes: Vec<u32>,
}

impl<'a> Side<'a> {
    fn new(network: &'a Network, is_used: &[bool]) -> Self {
        let used = network.populations.iter().zip(is_used).filter(|(_, is_used)| **is_used);
        let mut blocks = Vec::from_iter(used.map(|(own, _)| (own.id.as_str(), own.first_gid, own.size)));
        if blocks.len() > MOST_POPULATIONS {
            blocks = vec![("all populations", 0, network.size())];
        }
        let width = blocks.iter().map(|(.., size)| size).sum::<u32>().div_ceil(MOST_BINS);
        let bins = blocks.iter().flat_map(|&(_, first, size)| {
            (0..size).step_by(width as usize).map(move |start| (first + start, width.min(size - start)))
        });
        let (starts, sizes) = bins.unzip();
        Self { populations: blocks.into_iter().map(|(name, _, size)| (name, size)).collect(), starts, sizes }
    }

    fn bin_of(&self, gid: u32) -> usize {
        self.starts.partition_point(|&start| start <= gid) - 1
    }

    fn json(&self) -> Value {
        json!({ "populations": self.populations, "bins": self.sizes })
    }
}
