//! The connections from one layer to the next, which are too many to be elements.

use nmlcc_base::{shift, tidy};

/// The connections of one projection.
#[derive(Debug)]
pub struct Table {
    pub pre_group: String,
    pub post_group: String,
    /// Whether the synapses act in every step and take no spikes, so that their delays mean nothing.
    pub is_graded: bool,
    pub connections: Connections,
}

impl Table {
    /// Returns the attributes by which NeuroML names the sending and the receiving cell of such a connection.
    pub(crate) fn cell_attributes(&self) -> [&'static str; 2] {
        if self.is_graded { ["preCell", "postCell"] } else { ["preCellId", "postCellId"] }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Connection {
    /// The number of the sending cell in its group.
    pub pre: u32,
    /// The number of the receiving cell in its group.
    pub post: u32,
    pub weight: f64,
    /// The function that returns a connection says which unit this has.
    pub delay: f64,
}

/// A list of connections. It takes 8 bytes a row, and 8 more for each of the weight and the delay if they vary.
#[derive(Debug, Default)]
pub struct Connections {
    cells: Vec<[u32; 2]>,
    weights: Column,
    /// The delays are in seconds.
    delays: Column,
}

impl Connections {
    /// Adds a connection from one cell to another, with its weight and its delay in seconds.
    pub(crate) fn push(&mut self, cells: [u32; 2], weight: f64, seconds: f64) {
        self.weights.set(self.cells.len(), weight);
        self.delays.set(self.cells.len(), seconds);
        self.cells.push(cells);
    }

    pub fn count(&self) -> usize {
        self.cells.len()
    }

    /// Returns the numbers of each connection's two cells within layers that start at these cells.
    pub(crate) fn pairs_within(&self, firsts: [u32; 2]) -> Vec<[u32; 2]> {
        self.cells.iter().map(|[pre, post]| [pre - firsts[0], post - firsts[1]]).collect()
    }

    /// Replaces the number at one end of each connection by the entry that it has in a list.
    pub(crate) fn renumber(&mut self, end: usize, numbers: &[u32]) {
        for cells in &mut self.cells {
            cells[end] = numbers[cells[end] as usize];
        }
    }

    /// Returns the connections with their delays in ms.
    pub fn rows(&self) -> impl Iterator<Item = Connection> {
        // Moving the decimal point is slow. It matters for a delay that was written down, which most rows then share.
        let written = shift(tidy(self.delays.first, self.delays.first), 3);
        self.si_rows().map(move |row| {
            let delay = if row.delay == self.delays.first { written } else { 1e3 * row.delay };
            Connection { delay, ..row }
        })
    }

    /// Returns the connections with their delays in seconds.
    pub(crate) fn si_rows(&self) -> impl Iterator<Item = Connection> {
        let connection = |(row, &[pre, post]): (usize, &[u32; 2])| Connection {
            pre,
            post,
            weight: self.weights.get(row),
            delay: self.delays.get(row),
        };
        self.cells.iter().enumerate().map(connection)
    }
}

/// A number for each row, which takes no room while all are equal.
#[derive(Debug, Default)]
struct Column {
    first: f64,
    /// This is empty while all values equal the first.
    values: Vec<f64>,
}

impl Column {
    /// Gives a row its value. The rows must come in order.
    fn set(&mut self, row: usize, value: f64) {
        if row == 0 {
            self.first = value;
        } else if value != self.first || !self.values.is_empty() {
            self.values.resize(row, self.first);
            self.values.push(value);
        }
    }

    fn get(&self, row: usize) -> f64 {
        if self.values.is_empty() { self.first } else { self.values[row] }
    }
}
