//! A matrix of weights, in panels of rows that are each dense or sparse. `nmlcc_matrix.hpp` multiplies by it.

use std::hash::{Hash, Hasher};

use indexmap::IndexSet;

use super::pages::Pages;
use crate::target::direct::ColumnSize;

/// How many rows a panel of each kind has. `nmlcc_matrix.hpp` has the same numbers.
const DENSE_ROWS: usize = 32;
pub const SPARSE_ROWS: usize = 8;
/// Sparse rows change places only within so many, so that their results lie near those of their neighbours.
const ROWS_SORTED_TOGETHER: usize = 256 * SPARSE_ROWS;
/// A panel is dense if at least this share of its weights would then not be 0.
const LEAST_FILL: f64 = 0.4;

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

/// Some rows of a matrix. `nmlcc_matrix.hpp` explains the fields.
#[repr(C)]
pub struct Panel {
    first_weight: usize,
    first_column: usize,
    length: usize,
    repeats: usize,
}

/// The panels of a matrix, of which the dense ones come first.
pub struct Matrix {
    panels: Vec<Panel>,
    dense_panels: usize,
    weights: Pages,
    columns: Pages,
    column_size: ColumnSize,
    width: usize,
}

/// Returns how many steps of a sparse panel, from the first on, have the same weights as the step after them.
fn repeats(rows: &[&[Entry]]) -> usize {
    let of_row = |row: &&[Entry]| row.windows(2).take_while(|pair| { pair[0].weight } == { pair[1].weight }).count();
    rows.iter().map(of_row).min().unwrap_or(0)
}

impl Matrix {
    /// Makes a matrix of some rows that are [`tidied`]. Returns it, and where the result of each row will be. Rows that
    /// are equal have one result, so that equal weights from all to all cost only one row. `column_size` must
    /// fit all their columns.
    pub fn of(rows: &[&[Entry]], column_size: ColumnSize) -> (Self, Vec<u32>) {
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
        for nearby in sparse.chunks_mut(ROWS_SORTED_TOGETHER) {
            nearby.sort_by_key(|&row| std::cmp::Reverse(rows[row].len()));
        }

        let sparse_rows = Vec::from_iter(sparse.iter().map(|&row| rows[row]));
        let in_sparse: usize = sparse_rows.chunks(SPARSE_ROWS).map(|panel| SPARSE_ROWS * panel[0].len()).sum();
        let in_dense: usize = dense.iter().map(|(_, columns)| columns.len()).sum();
        let mut matrix = Self {
            panels: Vec::new(),
            dense_panels: dense.len(),
            weights: Pages::with_capacity((DENSE_ROWS * in_dense + in_sparse) * size_of::<f64>()),
            columns: Pages::with_capacity((in_dense + in_sparse) * column_size as usize),
            column_size,
            width,
        };
        let (mut results, mut next) = (vec![0; rows.len()], 0);
        for (members, columns) in dense {
            matrix.add_dense_panel(&rows[members.clone()], &columns);
            members.zip(next..).for_each(|(row, result)| results[row] = result);
            next += DENSE_ROWS as u32;
        }
        for (members, rows) in sparse.chunks(SPARSE_ROWS).zip(sparse_rows.chunks(SPARSE_ROWS)) {
            matrix.add_sparse_panel(rows);
            members.iter().zip(next..).for_each(|(&row, result)| results[row] = result);
            next += SPARSE_ROWS as u32;
        }
        (matrix, indices.into_iter().map(|index| results[index]).collect())
    }

    fn start_panel(&mut self, length: usize, repeats: usize) {
        let first_weight = self.weights.bytes().len() / size_of::<f64>();
        let first_column = self.columns.bytes().len() / self.column_size as usize;
        self.panels.push(Panel { first_weight, first_column, length, repeats });
    }

    #[inline]
    fn add_column(&mut self, column: u32) {
        match self.column_size {
            ColumnSize::Short => self.columns.push((column as u16).to_ne_bytes()),
            ColumnSize::Long => self.columns.push(column.to_ne_bytes()),
        }
    }

    /// Adds a panel of some rows, whose entries are all in the sorted `columns`.
    fn add_dense_panel(&mut self, rows: &[&[Entry]], columns: &[u32]) {
        self.start_panel(columns.len(), 0);
        let mut rests = rows.to_vec();
        rests.resize(DENSE_ROWS, &[]);
        for &column in columns {
            for rest in &mut rests {
                let mut weight = 0.0;
                if let Some((entry, later)) = rest.split_first().filter(|(entry, _)| entry.column == column) {
                    (weight, *rest) = (entry.weight, later);
                }
                self.weights.push(weight.to_ne_bytes());
            }
            self.add_column(column);
        }
    }

    /// Adds a panel of some rows, of which the first is the longest.
    fn add_sparse_panel(&mut self, rows: &[&[Entry]]) {
        let repeats = repeats(rows);
        self.start_panel(rows[0].len(), repeats);
        for step in 0..rows[0].len() {
            for index in 0..SPARSE_ROWS {
                let Entry { column, weight } =
                    rows.get(index).and_then(|row| row.get(step)).copied().unwrap_or_default();
                self.add_column(column);
                if step >= repeats {
                    self.weights.push(weight.to_ne_bytes());
                }
            }
        }
    }

    /// Returns how long a vector must be.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Returns how many results a product has. The last panel of each kind may have some that stand for no row.
    pub fn height(&self) -> usize {
        DENSE_ROWS * self.dense_panels + SPARSE_ROWS * (self.panels.len() - self.dense_panels)
    }

    pub fn dense_panels(&self) -> usize {
        self.dense_panels
    }

    pub fn panels(&self) -> &[Panel] {
        &self.panels
    }

    pub fn weights(&self) -> &[u8] {
        self.weights.bytes()
    }

    pub fn columns(&self) -> &[u8] {
        self.columns.bytes()
    }

    pub fn column_size(&self) -> ColumnSize {
        self.column_size
    }

    /// Returns how many weights a product takes.
    pub fn work(&self) -> usize {
        let (dense, sparse) = self.panels.split_at(self.dense_panels);
        let steps = |panels: &[Panel]| panels.iter().map(|panel| panel.length).sum::<usize>();
        DENSE_ROWS * steps(dense) + SPARSE_ROWS * steps(sparse)
    }
}
