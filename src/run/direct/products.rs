//! The sums over a projection's synapses that are a matrix of weights times factors of the senders.

use std::ops::Range;

use super::foresight::Foresight;
use super::library::Workspace;
use super::matrix::{Entry, Matrix, SPARSE_ROWS, tidied};
use super::tables::Tables;
use crate::target::direct::{ColumnId, ColumnSize, ProgramId};

/// So many entries are sorted into their rows at a time.
const BATCH: usize = 512;
/// Too few rows to fill a panel are cut into pieces of so many weights, which are then added up side by side.
const PIECE: usize = 32;
/// One pass over a matrix serves at most so many vectors of coming steps.
const MOST_VECTORS_AHEAD: usize = 16;
/// Looking ahead takes the steps of the senders twice. That pays only if each has so many weights.
const LEAST_WEIGHTS_TO_LOOK_AHEAD: usize = 12;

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
        // Finding the places of a batch first lets the processor overlap the stores, most of which miss the cache.
        let (mut entries, mut batch) = (entries.peekable(), Vec::with_capacity(BATCH));
        while entries.peek().is_some() {
            batch.extend(entries.by_ref().take(BATCH).map(|(slot, entry)| {
                ends[slot as usize] += 1;
                (ends[slot as usize] - 1, entry)
            }));
            batch.drain(..).for_each(|(place, entry)| sorted[place as usize] = entry);
        }
        Self { starts, entries: sorted }
    }

    /// Returns the tidied rows in pieces of at most `longest` weights, and the slot of each piece.
    fn rows(&mut self, longest: usize) -> (Vec<u32>, Vec<&[Entry]>) {
        let (mut rest, mut rows) = (self.entries.as_mut_slice(), Vec::new());
        for (ends, slot) in self.starts.windows(2).zip(0..) {
            let (row, later) = rest.split_at_mut((ends[1] - ends[0]) as usize);
            rows.extend(tidied(row).chunks(longest).map(|piece| (slot, piece)));
            rest = later;
        }
        rows.into_iter().unzip()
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
    /// How many cells of all parts have a row.
    pub cells_reached: usize,
    /// How the program of the cells numbers the columns of matrices, if it has any.
    pub column_size: Option<ColumnSize>,
    /// Whether the senders read no cell, so that their factors follow from their events alone.
    pub follows_events: bool,
}

/// One matrix on the cells of one part, with all the vectors that it is multiplied by.
pub struct Products {
    terminals: Terminals,
    /// There is none if no product has a factor.
    matrix: Option<Matrix>,
    /// The slot of the cell of each row.
    slots: Vec<u32>,
    /// For each row, where its result is in each product, and the sum of its weights.
    places: Vec<u32>,
    sums: Vec<f64>,
    /// For how many steps one pass over the matrix may work out the products.
    most_steps: usize,
    /// The steps of the last pass that are still to come, counted from its first.
    ahead: Range<usize>,
    /// Room for the factors of those steps.
    foreseen: Vec<f64>,
    workspace: Workspace,
}

impl Products {
    pub fn new(terminals: Terminals, mut weights: WeightRows) -> Self {
        let (slots, rows) = weights.rows(if terminals.cells_reached < SPARSE_ROWS { PIECE } else { usize::MAX });
        let sums = rows.iter().map(|row| row.iter().map(|entry| entry.weight).sum()).collect();
        let size = terminals.column_size.filter(|_| !terminals.factors.is_empty() && !rows.is_empty());
        let (matrix, places) = size.map(|size| Matrix::of(&rows, size)).unzip();
        let is_large = |matrix: &Matrix| matrix.work() >= LEAST_WEIGHTS_TO_LOOK_AHEAD * matrix.width();
        let looks_ahead = terminals.follows_events && matrix.as_ref().is_some_and(is_large);
        let most_steps = if looks_ahead { MOST_VECTORS_AHEAD.div_ceil(terminals.factors.len()) } else { 1 };
        let (places, (ahead, foreseen, workspace)) = (places.unwrap_or_default(), Default::default());
        Self { terminals, matrix, slots, places, sums, most_steps, ahead, foreseen, workspace }
    }

    /// Works out the products of the present step, and of as many further ones as the events of the senders are known
    /// for. The time that a large matrix takes goes into fetching it, and that is then done only once.
    fn multiply(&mut self, tables: &mut Tables, foresight: &Foresight) {
        let Terminals { cells, senders, ref factors, .. } = self.terminals;
        let (Some(matrix), Some(senders)) = (&self.matrix, senders) else { return };
        let steps = if self.most_steps > 1 { foresight.known_steps(senders).min(self.most_steps) } else { 1 };
        let vectors = if steps > 1 {
            self.foreseen.clear();
            foresight.look(tables, senders, steps, |table| {
                factors.iter().for_each(|&factor| self.foreseen.extend(table.column(factor)));
            });
            Vec::from_iter(self.foreseen.chunks_exact(self.foreseen.len() / (steps * factors.len())))
        } else {
            Vec::from_iter(factors.iter().map(|&factor| tables[senders].column(factor)))
        };
        tables[cells].multiply(matrix, &vectors, &mut self.workspace);
        self.ahead = 0..steps;
    }

    /// Adds the products of the present factors to the totals of the cells. It must be called in every step, after the
    /// senders have taken theirs.
    pub fn add_to_totals(&mut self, tables: &mut Tables, foresight: &Foresight) {
        if self.ahead.is_empty() {
            self.multiply(tables, foresight);
        }
        let Terminals { cells, totals, total_of_weights, .. } = &self.terminals;
        if let (Some(matrix), Some(step)) = (&self.matrix, self.ahead.next()) {
            let products = self.workspace.results.chunks_exact(matrix.height()).skip(step * totals.len());
            for (&total, results) in totals.iter().zip(products) {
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
