//! Takes spike times, rates and resting potentials from output files, by the rules of OMV.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind};
use std::path::PathBuf;

use super::format::{
    Detection, DetectionMethod, Ids, Kind, Numbers, Observable, RateMethod, SpikeFile, SpikeFormat, TraceFile,
};

/// Finds an output file by the name that a test gives it.
pub type Locate<'a> = &'a dyn Fn(&str) -> PathBuf;

/// Returns the values that a test observes. A rate or a resting potential is a list of one. It fails if spike times are
/// those of several cells, or if a resting potential lacks its file or its second column.
pub fn observe(kind: Kind, observable: &Observable, locate: Locate) -> Result<Vec<f64>, String> {
    match kind {
        Kind::SpikeTimes => match &mut trains(observable, locate)?[..] {
            [] => Ok(Vec::new()),
            [only] => Ok(std::mem::take(only)),
            _ => Err("spike times must be those of one cell".into()),
        },
        Kind::SpikeRate => {
            let trains = trains(observable, locate)?;
            // A cell that is silent is not in the file, and so does not count.
            Ok(vec![trains.iter().map(|times| rate(times, observable)).sum::<f64>() / trains.len().max(1) as f64])
        }
        Kind::Resting => {
            let columns = traces(observable.file.as_ref().ok_or("the test gives no `file`")?, locate)?;
            let values = columns.get(1).ok_or("`columns` must be those of the time and the voltage")?;
            let last = &values[values.len().saturating_sub(observable.average_last.unwrap_or(1).max(1))..];
            Ok(vec![last.iter().sum::<f64>() / last.len() as f64])
        }
    }
}

/// Returns the spike times of each observed cell. It fails if the test names no file, or if its columns do not fit its
/// `spike detection`.
fn trains(observable: &Observable, locate: Locate) -> Result<Vec<Vec<f64>>, String> {
    match (&observable.file, &observable.spike_file) {
        (Some(file), _) => match (&traces(file, locate)?[..], observable.detection) {
            ([times, values], Some(detection)) => Ok(vec![detect(times, values, detection)]),
            ([times], None) => Ok(vec![times.clone()]),
            _ => Err("the test needs a `spike detection` on two columns, or one column of spike times".into()),
        },
        (None, Some(file)) => listed_spikes(file, locate),
        (None, None) => Err("the test gives no `file` and no `spiketimes file`".into()),
    }
}

/// Returns the times of the spikes in a trace.
pub fn detect(times: &[f64], values: &[f64], Detection { method, threshold }: Detection) -> Vec<f64> {
    let is_spike = |&row: &usize| match method {
        DetectionMethod::Threshold => values[row - 1] <= threshold && values[row] > threshold,
        DetectionMethod::Derivative => {
            values[row - 1] <= values[row] && values.get(row + 1).is_some_and(|&next| next < values[row])
        }
    };
    (1..values.len()).filter(is_spike).map(|row| times[row]).collect()
}

/// Returns the rate of one cell: its spikes over the window's length, or by default 1 over their mean interval.
fn rate(times: &[f64], observable: &Observable) -> f64 {
    // The window counts only beside a method.
    let start = observable.method.and(observable.start_time).unwrap_or(0.0);
    let end = observable.method.and(observable.end_time).unwrap_or(f64::INFINITY);
    let inside = Vec::from_iter(times.iter().filter(|time| (start..=end).contains(time)));
    match (observable.method, &inside[..]) {
        (Some(RateMethod::Duration), _) => inside.len() as f64 / (end - start),
        (_, [first, .., last]) => (inside.len() - 1) as f64 / (*last - *first),
        _ => 0.0,
    }
}

/// Reads the spike times of each chosen cell that an event file lists.
fn listed_spikes(file: &SpikeFile, locate: Locate) -> Result<Vec<Vec<f64>>, String> {
    let order = if file.format == SpikeFormat::TimeId { [0, 1] } else { [1, 0] };
    let columns = read_columns(&file.path, 0, &order, locate)?;
    let mut trains = BTreeMap::<_, Vec<_>>::new();
    for (time, &id) in columns[0].iter().zip(&columns[1]) {
        if [Ids::All, Ids::One(id as i64)].contains(&file.ids.unwrap_or(Ids::One(0))) {
            trains.entry(id.to_bits()).or_default().push(time * file.scaling.unwrap_or(1.0));
        }
    }
    Ok(trains.into_values().collect())
}

/// Reads and scales the columns that a test names. It fails if `scaling` has neither one factor nor one for each
/// column.
fn traces(file: &TraceFile, locate: Locate) -> Result<Vec<Vec<f64>>, String> {
    let mut columns = read_columns(&file.path, file.header, file.columns.as_deref().unwrap_or(&[0, 1]), locate)?;
    let factors = match &file.scaling {
        None => return Ok(columns),
        Some(Numbers::One(factor)) => vec![*factor; columns.len()],
        Some(Numbers::Several(factors)) if factors.len() == 1 => factors.repeat(columns.len()),
        Some(Numbers::Several(factors)) if factors.len() == columns.len() => factors.clone(),
        Some(_) => return Err("`scaling` must have a factor for each of the `columns`".into()),
    };
    for (column, factor) in columns.iter_mut().zip(factors) {
        for value in column {
            *value *= factor;
        }
    }
    Ok(columns)
}

/// Reads some columns of an output file, after its first `header` lines and without its comments. It fails if the file
/// cannot be read, or if a line has no number in one of those columns.
pub fn read_columns(name: &str, header: usize, indices: &[usize], locate: Locate) -> Result<Vec<Vec<f64>>, String> {
    let unreadable = |error: std::io::Error| match error.kind() {
        ErrorKind::NotFound => format!("the simulation does not write {name}"),
        _ => format!("cannot read {name}: {error}"),
    };
    let mut columns = vec![Vec::new(); indices.len()];
    let needed = indices.iter().max().map_or(0, |last| last.saturating_add(1));
    for line in BufReader::new(File::open(locate(name)).map_err(unreadable)?).lines().skip(header) {
        let line = line.map_err(unreadable)?;
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let fields = Vec::from_iter(line.split_whitespace().take(needed));
        for (column, &index) in columns.iter_mut().zip(indices) {
            let field = fields.get(index).ok_or_else(|| format!("{name} has no column {index}"))?;
            column.push(field.parse().map_err(|_| format!("`{field}` in {name} is not a number"))?);
        }
    }
    Ok(columns)
}
