//! A matrix of weights, in panels of rows that are each dense or sparse. `nmlcc_matrix.hpp` multiplies by it.

use std::hash::{Hash, Hasher};

use indexmap::IndexSet;

/// How many rows a panel of each kind has. `nmlcc_matrix.hpp` has the same numbers.
const DENSE_ROWS: usize = 32;
const SPARSE_ROWS: usize = 8;
/// A panel is dense if at least this share of its weights would then not be 0.
const LEAST_FILL: f64 = 0.4;
/// The numbers in a line of the processor's cache.
const LINE: usize = 8;

/// A weight in a row.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub struct Entry {
    pub column: u32,
    pub weight: f64,
}

impl Entry {
    fn key(self) -> (u32, u64) {
        (self.column, self.weight.to_bits())
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Entry {}

impl Hash for Entry {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.key().hash(hasher);
    }
}

/// Sorts a row by its columns, adds up the weights of each, and drops those that are 0. Returns what is left.
pub fn tidied(row: &mut [Entry]) -> &[Entry] {
    row.sort_by_key(|entry| entry.column);
    let mut length = 0_usize;
    for index in 0..row.len() {
        let entry = row[index];
        match row[..length].last_mut() {
            Some(last) if last.column == entry.column => last.weight += entry.weight,
            _ if entry.weight == 0.0 => {}
            _ => {
                row[length] = entry;
                length += 1;
            }
        }
    }
    &row[..length]
}

/// The panels of a matrix, of which the dense ones come first.
#[derive(Default)]
pub struct Matrix {
    lengths: Vec<u32>,
    dense_panels: usize,
    weights: Vec<f64>,
    /// Where the first weight is, so that vectors do not straddle lines of the cache.
    offset: usize,
    columns: Vec<u32>,
    width: usize,
}

impl Matrix {
    /// Makes a matrix of some rows that are [`tidied`]. Returns it, and where the result of each row will be. Rows that
    /// are equal have one result, so that equal weights from all to all cost only one row.
    pub fn of(rows: &[&[Entry]]) -> (Self, Vec<u32>) {
        let mut distinct = IndexSet::<_, foldhash::fast::FixedState>::default();
        let indices = Vec::from_iter(rows.iter().map(|&row| distinct.insert_full(row).0));
        let rows = Vec::from_iter(distinct);
        let width = rows.iter().filter_map(|row| Some(row.last()?.column as usize + 1)).max().unwrap_or(0);

        let (mut dense, mut sparse) = (Vec::new(), Vec::new());
        let mut last_panel_of = vec![usize::MAX; width];
        for (panel, first) in (0..rows.len()).step_by(DENSE_ROWS).enumerate() {
            let members = first..rows.len().min(first + DENSE_ROWS);
            let entries = || rows[members.clone()].iter().flat_map(|row| row.iter().map(|entry| entry.column));
            let is_new = |column: &u32| std::mem::replace(&mut last_panel_of[*column as usize], panel) != panel;
            let mut columns = Vec::from_iter(entries().filter(is_new));
            if entries().count() as f64 >= LEAST_FILL * (DENSE_ROWS * columns.len()) as f64 {
                columns.sort_unstable();
                dense.push((members, columns));
            } else {
                sparse.extend(members);
            }
        }
        // A sparse panel is as long as its longest row.
        sparse.sort_by_key(|&row| std::cmp::Reverse(rows[row].len()));

        let in_sparse: usize = sparse.chunks(SPARSE_ROWS).map(|members| SPARSE_ROWS * rows[members[0]].len()).sum();
        let in_dense: usize = dense.iter().map(|(_, columns)| columns.len()).sum();
        let mut matrix = Self { dense_panels: dense.len(), width, ..Self::default() };
        matrix.columns.reserve_exact(in_dense + in_sparse);
        matrix.weights.reserve_exact(LINE + DENSE_ROWS * in_dense + in_sparse);
        matrix.offset = matrix.weights.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        matrix.weights.resize(matrix.offset, 0.0);
        let (mut results, mut next) = (vec![0; rows.len()], 0);
        for (members, columns) in dense {
            matrix.add_dense_panel(&rows[members.clone()], &columns);
            members.zip(next..).for_each(|(row, result)| results[row] = result);
            next += DENSE_ROWS as u32;
        }
        for members in sparse.chunks(SPARSE_ROWS) {
            matrix.add_sparse_panel(&Vec::from_iter(members.iter().map(|&row| rows[row])));
            members.iter().zip(next..).for_each(|(&row, result)| results[row] = result);
            next += SPARSE_ROWS as u32;
        }
        (matrix, indices.into_iter().map(|index| results[index]).collect())
    }

    /// Adds a panel of some rows, whose entries are all in the sorted `columns`.
    fn add_dense_panel(&mut self, rows: &[&[Entry]], columns: &[u32]) {
        let mut rests = rows.to_vec();
        for &column in columns {
            let mut weights = [0.0; DENSE_ROWS];
            for (weight, rest) in weights.iter_mut().zip(&mut rests) {
                if let Some((entry, later)) = rest.split_first().filter(|(entry, _)| entry.column == column) {
                    (*weight, *rest) = (entry.weight, later);
                }
            }
            self.weights.extend(weights);
        }
        self.columns.extend(columns);
        self.lengths.push(columns.len() as u32);
    }

    /// Adds a panel of some rows, of which the first is the longest.
    fn add_sparse_panel(&mut self, rows: &[&[Entry]]) {
        for step in 0..rows[0].len() {
            for index in 0..SPARSE_ROWS {
                let entry = rows.get(index).and_then(|row| row.get(step)).copied().unwrap_or_default();
                self.columns.push(entry.column);
                self.weights.push(entry.weight);
            }
        }
        self.lengths.push(rows[0].len() as u32);
    }

    /// Returns how long a vector must be.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Returns how many results a product has. The last panel of each kind may have some that stand for no row.
    pub fn height(&self) -> usize {
        DENSE_ROWS * self.dense_panels + SPARSE_ROWS * (self.lengths.len() - self.dense_panels)
    }

    pub fn dense_panels(&self) -> usize {
        self.dense_panels
    }

    pub fn lengths(&self) -> &[u32] {
        &self.lengths
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights[self.offset..]
    }

    pub fn columns(&self) -> &[u32] {
        &self.columns
    }
}
