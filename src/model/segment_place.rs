//! Where a recorded segment lies in its cell.

use serde::Serialize;

use super::Part;

/// The middle of a segment of a cell. Its lengths are in metres, as all results are in SI units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SegmentPlace {
    /// The id of the segment.
    pub segment: u64,
    /// Its x, y and z, in the coordinates of the cell's morphology.
    pub position: [f64; 3],
    /// The length of the way through the cell from the middle of the soma.
    pub distance: f64,
    pub diameter: f64,
    pub part: Part,
}

impl SegmentPlace {
    /// Returns whether some places say more than that their traces come from one segment of the soma.
    pub(crate) fn are_telling<'a>(mut places: impl Iterator<Item = &'a Self>) -> bool {
        let mut first_segment = None;
        places.any(|place| place.part != Part::Soma || *first_segment.get_or_insert(place.segment) != place.segment)
    }
}
