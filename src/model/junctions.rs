//! The table of a network's gap junctions and graded synapses.

use super::column::Column;
use super::{DeviceId, JunctionId, Site};

/// Two devices that each read the cell at the other end.
#[derive(Clone, Copy, Debug)]
pub struct Junction {
    pub ends: [JunctionEnd; 2],
    pub weight: f64,
}

/// One of the two devices of a [`Junction`], at its place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JunctionEnd {
    pub site: Site,
    /// The index of the segment that the file named. A recording may pick the end by it.
    pub segment: usize,
    pub device: DeviceId,
    /// Whether it sees the other cell as that is when its own cell's turn comes, and not as it was before the step. So
    /// it is in jLEMS, where the other end keeps no copy of what is read.
    pub reads_in_turn: bool,
}

impl JunctionEnd {
    /// Returns the same end on another cell.
    #[inline]
    pub fn on(self, gid: u32) -> Self {
        Self { site: Site { gid, ..self.site }, ..self }
    }
}

/// The junctions of a network, in the order of the files. While they differ only in their cells and their weights, each
/// takes 8 or 16 bytes.
#[derive(Clone, Debug, Default)]
pub struct Junctions {
    gids: Vec<[u32; 2]>,
    /// The ends of each, as if they were on the cell 0.
    ends: Column<[JunctionEnd; 2]>,
    weights: Column<f64>,
}

impl Junctions {
    #[inline]
    pub fn push(&mut self, Junction { ends, weight }: Junction) {
        self.gids.push(ends.map(|end| end.site.gid));
        self.ends.push(ends.map(|end| end.on(0)));
        self.weights.push(weight);
    }

    pub fn len(&self) -> usize {
        self.gids.len()
    }

    pub fn is_empty(&self) -> bool {
        self.gids.is_empty()
    }

    #[inline]
    pub fn at(&self, index: JunctionId) -> Junction {
        let row = index.index();
        let ([first, second], [first_gid, second_gid]) = (self.ends.get(row), self.gids[row]);
        Junction { ends: [first.on(first_gid), second.on(second_gid)], weight: self.weights.get(row) }
    }

    pub fn iter(&self) -> impl Iterator<Item = Junction> + Clone {
        (0..self.len()).map(|row| self.at(JunctionId::new(row)))
    }
}
