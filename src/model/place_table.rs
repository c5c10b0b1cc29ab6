//! The table beside a file of traces that says where in their cells its columns were recorded.

use super::{SegmentPlace, Simulation, TraceFile};
use crate::units::shortest;

impl Simulation {
    /// Returns the name and the text of a file's table, which has a row for each trace that has a place. The time is
    /// column 0. There is no table if the places say nothing, or if an output has its name. Nor is there one for a
    /// file that the model lists, since a run writes just the files that jNeuroML does unless more is asked for.
    pub fn table_of_places(&self, file: &TraceFile) -> Option<(String, Vec<u8>)> {
        file.heading.as_ref()?;
        let numbered = file.columns.iter().zip(1_usize..);
        let placed = numbered.filter_map(|(trace, column)| Some((column, &trace.path, trace.place.as_deref()?)));
        let name = format!("{}.segments.csv", file.name);
        if !SegmentPlace::are_telling(placed.clone().map(|(.., place)| place))
            || self.output_files().any(|(taken, _)| taken == name)
        {
            return None;
        }
        // Writing to memory does not fail.
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(["column", "path", "segment", "part", "distance", "x", "y", "z", "diameter"]).ok()?;
        for (column, path, &SegmentPlace { segment, position: [x, y, z], distance, diameter, part }) in placed {
            let names = [column.to_string(), path.clone(), segment.to_string(), part.name().into()];
            writer.write_record(names.into_iter().chain([distance, x, y, z, diameter].map(shortest))).ok()?;
        }
        Some((name, writer.into_inner().ok()?))
    }
}
