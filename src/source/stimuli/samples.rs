//! Reads the numbers of a waveform, from a file or an array.

use std::path::Path;

use nmlcc_base::{Code, Result, SourceFile, Sources};
use nmlcc_equations::{Column, Rows};

use crate::source::array::Array;
use crate::source::columns;
use crate::source::element::{Element, Text};
use crate::source::loader::Loader;

/// The numbers of a waveform, as they are written.
#[derive(Debug, Default)]
pub struct Samples {
    /// The time of each value. It is empty if they come at an interval.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

/// Reads the samples of a waveform, unless they are `given`, from its file. That is added to the sources, so that no
/// output replaces it. It fails if they cannot be read, or if it is not clear which columns are meant.
pub(super) fn read(
    waveform: &Element,
    given: Option<&Array>,
    loader: &dyn Loader,
    sources: &mut Sources,
) -> Result<Samples> {
    let name = match (waveform.get("file"), given) {
        (Some(name), None) => name,
        (None, Some(_)) => Text { text: "samples", span: waveform.span },
        (None, None) => return Err(Code::Missing.at(waveform.span, "this stimulus needs `file`")),
        (Some(name), Some(_)) => return Err(Code::Duplicate.at(name.span, "this waveform has its samples already")),
    };
    if given.is_none() {
        sources.add(SourceFile { path: name.text.into(), ..SourceFile::default() });
    }
    let rows = |column: &Column| {
        let from_file = || columns::read(columns::bytes_of(loader, Path::new(name.text))?, column);
        let rows = given.map_or_else(from_file, |array| array.read(column));
        rows.map_err(|reason| Code::Unreadable.at(name.span, format!("cannot read `{name}`: {reason}")))
    };
    let has_times = has_times(waveform)?;
    let column = match waveform.get("column") {
        Some(column) => column.text.parse().map_or(Column::Named(column.text.into()), Column::Numbered),
        None => only_values(&rows(&Column::All)?, has_times, name)?,
    };
    let values = rows(&column)?.values;
    let times = if has_times { rows(&Column::Numbered(0))?.values } else { Vec::new() };
    if values.is_empty() || values.iter().chain(&times).any(|number| !number.is_finite()) {
        return Err(Code::BadValue.at(name.span, "a waveform needs at least one number, and all must be finite"));
    }
    if has_times && (times.len() != values.len() || times[0] < 0.0 || !times.is_sorted()) {
        let message = "the first column must have a time for each value, from 0 or later, and must never fall";
        return Err(Code::BadValue.at(name.span, message));
    }
    Ok(Samples { times, values })
}

/// Returns whether the first column has the times. It fails unless the waveform says so, or else gives an interval.
fn has_times(waveform: &Element) -> Result<bool> {
    let has_interval = waveform.get("interval").is_some_and(|interval| !interval.text.is_empty());
    if has_interval != waveform.get("time_unit").is_some() {
        return Ok(!has_interval);
    }
    let hint = "`interval=0.1ms` is the time between values, and `time_unit=ms` says that the first column has times";
    Err(Code::Missing.at(waveform.span, "a waveform needs either `interval` or `time_unit`").hint(hint))
}

/// Returns the one column that can have the values, and fails if there is none or there are several.
fn only_values(Rows { width, .. }: &Rows, has_times: bool, name: Text) -> Result<Column> {
    let first = usize::from(has_times);
    if *width == first + 1 {
        return Ok(Column::Numbered(first));
    }
    let expected = if has_times { "2 columns" } else { "1 column" };
    let hint = match width {
        1 => "`interval` gives the time between values that have no times",
        2 => "`time_unit` says that the first column has times, or else `column` names that of the values",
        _ => "`column` names that of the values, by its heading or its number from 0",
    };
    Err(Code::BadValue.at(name.span, format!("expected {expected}, and found {width}")).hint(hint))
}
