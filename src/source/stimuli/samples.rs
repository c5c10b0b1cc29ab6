//! Reads the numbers of a waveform, from a file or an array.

use std::path::Path;

use nmlcc_equations::{Column, Rows};

use crate::source::{Array, Code, Element, Loader, Result, SourceFile, Sources, Text, columns};

/// The numbers of a waveform, as they are written.
#[derive(Debug, Default)]
pub struct Samples {
    /// The time of each value. It is empty if they come at an interval.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

/// Reads the samples that a waveform names. A file is added to the sources, so that no output replaces it.
/// It fails if they cannot be read, or if it is not clear which columns are meant.
pub(super) fn read(
    waveform: &Element,
    loader: &dyn Loader,
    arrays: &[(String, Array)],
    sources: &mut Sources,
) -> Result<Samples> {
    let name = match (waveform.get("file"), waveform.get("array")) {
        (Some(name), None) | (None, Some(name)) => name,
        _ => return Err(Code::Missing.at(waveform.span, "a waveform needs either `file` or `array`")),
    };
    let is_file = waveform.get("file").is_some();
    if is_file {
        sources.add(SourceFile { path: name.text.into(), ..SourceFile::default() });
    }
    let rows = |column: &Column| {
        let rows = if is_file {
            columns::bytes_of(loader, Path::new(name.text)).and_then(|bytes| columns::read(bytes, column))
        } else {
            let given = arrays.iter().rfind(|(array, _)| array == name.text);
            let missing = || "only Python and Rust can give an array, and none has this name".into();
            given.ok_or_else(missing).and_then(|(_, array)| array.read(column))
        };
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
    let hint = match width {
        1 => "`interval` gives the time between values that have no times",
        _ => "`column` names that of the values, by its heading or its number from 0",
    };
    Err(Code::BadValue.at(name.span, format!("expected {} columns, and found {width}", first + 1)).hint(hint))
}
