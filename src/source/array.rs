//! Numbers that a caller gives to an `.eqs` text in memory.

use std::sync::Arc;

use nmlcc_equations::{Column, Numbers};

use super::columns;

/// Numbers that an `.eqs` text reads as `array("name")`, wherever it could read a `file("name")`.
///
/// It is made from a slice of numbers, of rows, or of pairs of cells. Its clones share the numbers.
#[derive(Clone, Debug)]
pub struct Array {
    values: Arc<[f64]>,
    columns: usize,
}

impl Array {
    /// Makes an array with two axes from its rows, which follow each other. Reading it fails unless they are whole.
    pub fn with_columns(values: &[f64], columns: usize) -> Self {
        Self { values: values.into(), columns }
    }

    pub(super) fn read(&self, column: &Column) -> Numbers {
        let Self { values, columns: count } = self;
        if *count == 0 || !values.len().is_multiple_of(*count) {
            return Err(format!("its {} values do not fill rows of {count}", values.len()));
        }
        columns::from_array([values.len() / count, *count], column, |row, index| values[row * count + index])
    }
}

impl From<&[f64]> for Array {
    fn from(values: &[f64]) -> Self {
        Self::with_columns(values, 1)
    }
}

impl<const COLUMNS: usize> From<&[[f64; COLUMNS]]> for Array {
    fn from(rows: &[[f64; COLUMNS]]) -> Self {
        Self::with_columns(rows.as_flattened(), COLUMNS)
    }
}

impl From<&[usize]> for Array {
    fn from(cells: &[usize]) -> Self {
        Self { values: cells.iter().map(|&cell| cell as f64).collect(), columns: 1 }
    }
}

impl From<&[(usize, usize)]> for Array {
    fn from(pairs: &[(usize, usize)]) -> Self {
        Self { values: pairs.iter().flat_map(|&(pre, post)| [pre as f64, post as f64]).collect(), columns: 2 }
    }
}
