//! The traces of a table in a store. Its index lists them field by field, since there may be millions.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use crate::model::{LineStyle, SegmentPlace};

/// The start and the end of an array, counted in numbers.
pub type Array = [u64; 2];

pub struct Column {
    pub path: String,
    pub unit: String,
    pub place: Option<Box<SegmentPlace>>,
    pub style: Option<Box<LineStyle>>,
    pub values: Array,
}

/// The columns of one table, whose values are equally long and equally far apart.
#[derive(Serialize)]
struct Fields<'a> {
    paths: Vec<&'a str>,
    /// Each unit, and how many columns in a row have it.
    units: Vec<(&'a str, usize)>,
    /// By their index, the columns that have a place or a style.
    places: BTreeMap<usize, &'a SegmentPlace>,
    styles: BTreeMap<usize, &'a LineStyle>,
    /// Where the values of the first column start, and how many numbers later those of each next one do.
    start: u64,
    room: u64,
}

/// Writes the columns of one table as their [`Fields`].
pub fn serialize<S: Serializer>(columns: &[Column], out: S) -> Result<S::Ok, S::Error> {
    let [start, end] = columns.first().map_or([0, 0], |first| first.values);
    let numbered = || columns.iter().enumerate();
    let fields = Fields {
        paths: columns.iter().map(|column| column.path.as_str()).collect(),
        units: columns.chunk_by(|a, b| a.unit == b.unit).map(|run| (run[0].unit.as_str(), run.len())).collect(),
        places: numbered().filter_map(|(index, column)| Some((index, column.place.as_deref()?))).collect(),
        styles: numbered().filter_map(|(index, column)| Some((index, column.style.as_deref()?))).collect(),
        start,
        room: columns.get(1).map_or(end, |second| second.values[0]) - start,
    };
    fields.serialize(out)
}
