//! Finds the segments of a morphology by their ids.

use std::collections::HashMap;

use crate::source::{Code, Field, Result, Span};

/// This links the segments of a morphology to the file that they are written in.
pub(super) struct SegmentIds {
    /// This gives the index of each segment, by its id.
    pub indices: HashMap<u64, usize>,
    /// This has where each segment is written, by its index.
    pub spans: Vec<Span>,
}

impl SegmentIds {
    /// Returns the index of the segment with this id. It fails if there is none.
    pub fn index<'a>(&self, id: impl Into<Field<'a>>) -> Result<usize> {
        let id = id.into();
        let index = self.indices.get(&id.index()?).copied();
        index.ok_or_else(|| Code::UnknownId.at(id.span(), format!("the cell has no segment {id}")))
    }
}
