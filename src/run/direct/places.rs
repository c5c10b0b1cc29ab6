//! Says where an instance, or one of its numbers, is among the tables of all threads.

use crate::target::direct::{ColumnId, ProgramId};

index_vec::define_index_type! {
    /// The index of a part, which is the share of the cells that one thread steps.
    pub struct PartId = u32;
    DEFAULT = PartId::from_raw_unchecked(0);
}

/// This stands for the cell of a slot that is in a gap.
pub const NO_CELL: u32 = u32::MAX;

/// Where an instance is.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub part: PartId,
    pub slot: u32,
}

/// One number in the tables of all parts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entry {
    pub part: PartId,
    pub table: ProgramId,
    pub column: ColumnId,
    pub slot: usize,
}

/// The copying of a cell's value to a junction end or a synapse that reads it.
#[derive(Clone, Copy)]
pub struct PeerRead {
    pub from: Entry,
    pub to: Entry,
}

/// Several values that a reader gets as one. A `Source` says where one is.
pub struct Gathering<Source> {
    pub to: Entry,
    pub values: Vec<Source>,
    /// With none, the values add up. Otherwise each has one, and the last with the greatest holds.
    pub stamps: Vec<Source>,
}

impl<Source: Copy> Gathering<Source> {
    /// Returns the number that the reader gets.
    #[inline]
    pub fn result(&self, read: impl Fn(Source) -> f64) -> f64 {
        match self.stamps.iter().zip(&self.values).max_by(|a, b| read(*a.0).total_cmp(&read(*b.0))) {
            Some((_, &latest)) => read(latest),
            None => self.values.iter().map(|&value| read(value)).sum(),
        }
    }

    /// Returns the same gathering, with each source said in another way.
    pub fn map<Other>(&self, other: impl Fn(Source) -> Other) -> Gathering<Other> {
        let all = |sources: &[Source]| sources.iter().map(|&source| other(source)).collect();
        Gathering { to: self.to, values: all(&self.values), stamps: all(&self.stamps) }
    }
}
