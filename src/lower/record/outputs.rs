//! What a simulation records, and what the paths that name it start from.

use std::collections::BTreeMap;

use crate::lower::network::CellRef;
use crate::model::{EventFile, Figure, Recordable, TraceFile};
use crate::source::Span;

#[derive(Default)]
pub struct Outputs {
    pub trace_files: Vec<TraceFile>,
    pub event_files: Vec<EventFile>,
    pub figures: Vec<Figure>,
    pub report_file: Option<(String, Span)>,
    pub positions: BTreeMap<u32, [f64; 3]>,
    pub recordable: Recordable,
    /// Each interval that a file gives, in ms.
    pub written_intervals: Vec<(f64, Span)>,
}

/// What a simulation's paths start from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Network,
    /// The target is one cell.
    Cell(CellRef),
    /// The target is this cell, and holds the network under one of these names.
    Around(CellRef, [&'a str; 2]),
}
