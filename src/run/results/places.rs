//! The table beside a file of traces that says where in their cells its columns were recorded.

use std::io;

use crate::model::{Part, SegmentPlace, Trace};
use crate::units::shortest;

/// What follows the name of a file of traces in the name of its table.
pub const ENDING: &str = "segments.csv";

/// Returns whether some places say more than that their traces come from the soma.
pub fn are_worth_writing<'a>(places: impl Iterator<Item = &'a SegmentPlace>) -> bool {
    let mut first_segment = None;
    places
        .into_iter()
        .any(|place| place.part != Part::Soma || *first_segment.get_or_insert(place.segment) != place.segment)
}

/// Writes a row for each trace that has a place. The time is column 0.
pub fn write_table(traces: &[Trace], out: impl io::Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(["column", "path", "segment", "part", "distance", "x", "y", "z", "diameter"])?;
    for (trace, column) in traces.iter().zip(1_usize..) {
        let Some(&SegmentPlace { segment, position: [x, y, z], distance, diameter, part }) = trace.place.as_deref()
        else {
            continue;
        };
        let names = [column.to_string(), trace.path.clone(), segment.to_string(), part.name().into()];
        writer.write_record(names.into_iter().chain([distance, x, y, z, diameter].map(shortest)))?;
    }
    writer.flush()
}
