//! What is too long to pass as text: the connections from one layer to the next, and values for each cell or synapse.

use nmlcc_base::{shift, tidy};

#[derive(Debug)]
pub enum Table {
    /// They carry spikes.
    Chemical(Connections),
    /// Their delays mean nothing.
    Graded(Connections),
    /// In SI units.
    Numbers(Vec<f64>),
}

#[derive(Clone, Copy, Debug)]
pub struct Connection {
    /// The numbers of its cells in their groups.
    pub pre: u32,
    pub post: u32,
    pub weight: f64,
    /// In ms.
    pub delay: f64,
}

/// It takes 8 bytes a row, and 8 more for each of the weight and the delay if they vary.
#[derive(Debug, Default)]
pub struct Connections {
    cells: Vec<[u32; 2]>,
    weights: Column,
    /// In seconds.
    delays: Column,
}

impl Connections {
    pub(crate) fn push(&mut self, cells: [u32; 2], weight: f64, seconds: f64) {
        self.weights.set(self.cells.len(), weight);
        self.delays.set(self.cells.len(), seconds);
        self.cells.push(cells);
    }

    pub fn count(&self) -> usize {
        self.cells.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = Connection> {
        // Moving the decimal point is slow. It matters for a delay that was written down, which most rows then share.
        let written = shift(tidy(self.delays.first, self.delays.first), 3);
        self.cells.iter().enumerate().map(move |(row, &[pre, post])| {
            let seconds = self.delays.get(row);
            let delay = if seconds == self.delays.first { written } else { 1e3 * seconds };
            Connection { pre, post, weight: self.weights.get(row), delay }
        })
    }

    /// Each row's two cells, its weight, and its delay in seconds.
    pub(crate) fn into_si_rows(self) -> impl Iterator<Item = ([u32; 2], f64, f64)> {
        let Self { cells, weights, delays } = self;
        cells.into_iter().enumerate().map(move |(row, cells)| (cells, weights.get(row), delays.get(row)))
    }
}

#[derive(Debug, Default)]
struct Column {
    first: f64,
    /// Empty while all values equal the first.
    all: Vec<f64>,
}

impl Column {
    /// Rows come in order.
    fn set(&mut self, row: usize, value: f64) {
        if row == 0 {
            self.first = value;
        } else if value != self.first || !self.all.is_empty() {
            self.all.resize(row, self.first);
            self.all.push(value);
        }
    }

    fn get(&self, row: usize) -> f64 {
        if self.all.is_empty() { self.first } else { self.all[row] }
    }
}
