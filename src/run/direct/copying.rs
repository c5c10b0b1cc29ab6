//! Copies numbers between the tables of a part and the list of all that a part shows to others.

use super::places::Entry;
use super::tables::Tables;

/// Fewer numbers in a row are quicker one by one.
const LEAST_FOR_A_STRETCH: usize = 8;

/// Some numbers of a part's tables, each with its place in a list.
#[derive(Clone, Default)]
pub struct Copying {
    stretches: Vec<Stretch>,
    scattered: Vec<Scattered>,
    /// How long the list must be.
    length: usize,
}

/// Some numbers that follow each other in a column, and also in the list.
#[derive(Clone, Copy)]
struct Stretch {
    first: Entry,
    /// The place of the first in the list.
    index: usize,
    length: usize,
}

/// Some numbers in the column of `first`.
#[derive(Clone)]
struct Scattered {
    first: Entry,
    /// The slot of each, and its place in the list.
    places: Vec<(u32, u32)>,
}

impl Copying {
    /// Takes some numbers with their places in the list. It is quickest if they are sorted by their columns and slots.
    pub fn of(numbers: &[(Entry, usize)]) -> Self {
        let mut copying =
            Self { length: numbers.iter().map(|(_, index)| index + 1).max().unwrap_or(0), ..Self::default() };
        let is_beside = |a: Entry, b: Entry| Entry { slot: b.slot, ..a } == b;
        for run in numbers.chunk_by(|a, b| is_beside(a.0, b.0) && (a.0.slot + 1, a.1 + 1) == (b.0.slot, b.1)) {
            let (first, index) = run[0];
            let places = run.iter().map(|&(entry, index)| (entry.slot as u32, index as u32));
            match copying.scattered.last_mut() {
                _ if run.len() >= LEAST_FOR_A_STRETCH => {
                    copying.stretches.push(Stretch { first, index, length: run.len() })
                }
                Some(last) if is_beside(last.first, first) => last.places.extend(places),
                _ => copying.scattered.push(Scattered { first, places: places.collect() }),
            }
        }
        copying
    }

    /// Fills a list from the tables.
    #[inline]
    pub fn gather(&self, tables: &Tables, list: &mut Vec<f64>) {
        list.resize(self.length, 0.0);
        for &Stretch { first, index, length } in &self.stretches {
            list[index..][..length].copy_from_slice(&tables[first.table].column(first.column)[first.slot..][..length]);
        }
        for Scattered { first, places } in &self.scattered {
            let column = tables[first.table].column(first.column);
            places.iter().for_each(|&(slot, index)| list[index as usize] = column[slot as usize]);
        }
    }

    /// Gives the tables their numbers from a list.
    #[inline]
    pub fn scatter(&self, list: &[f64], tables: &mut Tables) {
        for &Stretch { first, index, length } in &self.stretches {
            tables[first.table].column_mut(first.column)[first.slot..][..length]
                .copy_from_slice(&list[index..][..length]);
        }
        for Scattered { first, places } in &self.scattered {
            let column = tables[first.table].column_mut(first.column);
            places.iter().for_each(|&(slot, index)| column[slot as usize] = list[index as usize]);
        }
    }
}
