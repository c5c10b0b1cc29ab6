//! A cell of the network, and a place on one.

use crate::model::{CellTypeId, Site};

/// This refers to one cell of the network.
#[derive(Clone, Copy)]
pub struct CellRef {
    /// This is its number in the whole network.
    pub gid: u32,
    /// This is the index of its type among the model's cells.
    pub cell: CellTypeId,
}

/// A place is a point of a segment of one cell. A point cell has only segment 0 and compartment 0.
#[derive(Clone, Copy)]
pub struct Place {
    /// This is the index of the cell's type among the model's cells.
    pub cell: CellTypeId,
    pub site: Site,
    pub segment: usize,
    pub compartment: usize,
    /// On a point cell, this is the index of the list of attachments that a device joins.
    pub list: usize,
}
