//! What a simulation records, and what the paths that name it start from.

use std::collections::BTreeMap;

use crate::lower::network::CellRef;
use crate::model::{EventFile, Figure, Recordable, ReportFile, TraceFile};
use crate::source::Span;

/// This gathers all that one simulation is to record and write.
#[derive(Default)]
pub struct Outputs {
    pub trace_files: Vec<TraceFile>,
    pub event_files: Vec<EventFile>,
    pub figures: Vec<Figure>,
    /// This is the name of the file for the report of the run, and where that name is written.
    pub report_file: Option<ReportFile>,
    /// If there are electrodes, this has the position in µm of each cell that has one, by its gid.
    pub positions: BTreeMap<u32, [f64; 3]>,
    /// This is the listing for `nmlcc paths`, and empty in any other run.
    pub recordable: Recordable,
    /// This has each interval between rows that a file gives, in ms, and where it is written.
    pub written_intervals: Vec<(f64, Span)>,
}

/// This is what the paths of a simulation start from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// The target is a network, so a path starts with a population.
    Network,
    /// The target is one cell.
    Cell(CellRef),
    /// The target is this cell, and holds the network under one of these names.
    Around { cell: CellRef, network_names: [&'a str; 2] },
}
