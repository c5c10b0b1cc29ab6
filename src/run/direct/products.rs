//! The sums over a projection's synapses that are a matrix of weights times factors of the senders.

use super::matrix::{Entry, Matrix, tidied};
use super::tables::Tables;
use crate::target::direct::{ColumnId, ProgramId};

/// The weights of some synapses, by the slot of their cell.
pub struct WeightRows {
    /// Where the row of each slot starts, and where that of the last ends.
    starts: Vec<u32>,
    entries: Vec<Entry>,
}

impl WeightRows {
    /// Sorts some entries, each after the slot of its cell, into rows. `slots` yields just those slots, in any order.
    pub fn of(slots: impl Iterator<Item = u32>, entries: impl Iterator<Item = (u32, Entry)>) -> Self {
        let mut starts = vec![0];
        for slot in slots.map(|slot| slot as usize) {
            starts.resize(starts.len().max(slot + 2), 0);
            starts[slot + 1] += 1;
        }
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        let (mut ends, mut sorted) = (starts.clone(), vec![Entry::default(); starts[starts.len() - 1] as usize]);
        for (slot, entry) in entries {
            sorted[ends[slot as usize] as usize] = entry;
            ends[slot as usize] += 1;
        }
        Self { starts, entries: sorted }
    }

    /// Returns the slots that have any weight, and the tidied row of each.
    fn rows(&mut self) -> (Vec<u32>, Vec<&[Entry]>) {
        let (mut rest, mut rows) = (self.entries.as_mut_slice(), Vec::new());
        for (ends, slot) in self.starts.windows(2).zip(0..) {
            let (row, later) = rest.split_at_mut((ends[1] - ends[0]) as usize);
            rows.push((slot, tidied(row)));
            rest = later;
        }
        rows.into_iter().filter(|(_, row)| !row.is_empty()).unzip()
    }
}

/// Where the products of one matrix come from, and where they go.
pub struct Terminals {
    pub cells: ProgramId,
    /// The table of the senders, unless no product has a factor.
    pub senders: Option<ProgramId>,
    /// The column of each factor in that table, and the column of the cells that its product is added to.
    pub factors: Vec<ColumnId>,
    pub totals: Vec<ColumnId>,
    /// The column of the cells that gets the sum of the weights themselves, if any does.
    pub total_of_weights: Option<ColumnId>,
}

/// One matrix on the cells of one part, with all the vectors that it is multiplied by.
pub struct Products {
    terminals: Terminals,
    matrix: Matrix,
    /// The slots of the cells that have a row.
    slots: Vec<u32>,
    /// For each of those, where its result is in each product, and the sum of its weights.
    places: Vec<u32>,
    sums: Vec<f64>,
    /// Room for the products.
    results: Vec<f64>,
}

impl Products {
    pub fn new(terminals: Terminals, mut weights: WeightRows) -> Self {
        let (slots, rows) = weights.rows();
        let sums = rows.iter().map(|row| row.iter().map(|entry| entry.weight).sum()).collect();
        let (matrix, places) = if terminals.factors.is_empty() { Default::default() } else { Matrix::of(&rows) };
        let results = vec![0.0; matrix.height() * terminals.factors.len()];
        Self { terminals, matrix, slots, places, sums, results }
    }

    /// Works out the products from the present factors, and adds them to the totals of the cells.
    pub fn add_to_totals(&mut self, tables: &mut Tables) {
        let Terminals { cells, senders, factors, totals, total_of_weights } = &self.terminals;
        if let Some(senders) = *senders
            && !self.results.is_empty()
        {
            tables[*cells].multiply(&self.matrix, &tables[senders], factors, &mut self.results);
            for (&total, results) in totals.iter().zip(self.results.chunks_exact(self.matrix.height())) {
                let column = tables[*cells].column_mut(total);
                for (&slot, &place) in self.slots.iter().zip(&self.places) {
                    column[slot as usize] += results[place as usize];
                }
            }
        }
        if let Some(total) = *total_of_weights {
            let column = tables[*cells].column_mut(total);
            for (&slot, sum) in self.slots.iter().zip(&self.sums) {
                column[slot as usize] += sum;
            }
        }
    }
}
