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

/// A rate or a resting potential is a list of one.
pub fn observe(kind: Kind, what: &Observable, locate: Locate) -> Result<Vec<f64>, String> {
    match kind {
        Kind::SpikeTimes => match &mut trains(what, locate)?[..] {
            [] => Ok(Vec::new()),
            [only] => Ok(std::mem::take(only)),
            _ => Err("spike times must be those of one cell".into()),
        },
        Kind::SpikeRate => {
            let trains = trains(what, locate)?;
            // A cell that is silent is not in the file, and so does not count.
            Ok(vec![trains.iter().map(|times| rate(times, what)).sum::<f64>() / trains.len().max(1) as f64])
        }
        Kind::Resting => {
            let columns = traces(what.file.as_ref().ok_or("the test gives no `file`")?, locate)?;
            let values = columns.get(1).ok_or("`columns` must be those of the time and the voltage")?;
            let last = &values[values.len().saturating_sub(what.average_last.unwrap_or(1).max(1))..];
            Ok(vec![last.iter().sum::<f64>() / last.len() as f64])
        }
    }
}

fn trains(what: &Observable, locate: Locate) -> Result<Vec<Vec<f64>>, String> {
    match (&what.file, &what.spike_file) {
        (Some(file), _) => match (&traces(file, locate)?[..], what.detection) {
            ([times, values], Some(detection)) => Ok(vec![detect(times, values, detection)]),
            ([times], None) => Ok(vec![times.clone()]),
            _ => Err("the test needs a `spike detection` on two columns, or one column of spike times".into()),
        },
        (None, Some(file)) => listed_spikes(file, locate),
        (None, None) => Err("the test gives no `file` and no `spiketimes file`".into()),
    }
}

pub fn detect(times: &[f64], values: &[f64], Detection { method, threshold }: Detection) -> Vec<f64> {
    let is_spike = |&row: &usize| match method {
        DetectionMethod::Threshold => values[row - 1] <= threshold && values[row] > threshold,
        DetectionMethod::Derivative => {
            values[row - 1] <= values[row] && values.get(row + 1).is_some_and(|&next| next < values[row])
        }
    };
    (1..values.len()).filter(is_spike).map(|row| times[row]).collect()
}

fn rate(times: &[f64], what: &Observable) -> f64 {
    // The window counts only beside a method.
    let [start, end] = [what.start_time, what.end_time].map(|own| what.method.and(own));
    let (start, end) = (start.unwrap_or(0.0), end.unwrap_or(f64::INFINITY));
    let inside = Vec::from_iter(times.iter().filter(|time| (start..=end).contains(time)));
    match (what.method, &inside[..]) {
        (Some(RateMethod::Duration), _) => inside.len() as f64 / (end - start),
        (_, [first, .., last]) => (inside.len() - 1) as f64 / (*last - *first),
        _ => 0.0,
    }
}

fn listed_spikes(file: &SpikeFile, locate: Locate) -> Result<Vec<Vec<f64>>, String> {
    let order = if file.format == SpikeFormat::TimeId { [0, 1] } else { [1, 0] };
    let (columns, mut trains) = (read_columns(&file.path, 0, &order, locate)?, BTreeMap::<_, Vec<_>>::new());
    for (time, &id) in columns[0].iter().zip(&columns[1]) {
        if [Ids::All, Ids::One(id as i64)].contains(&file.ids.unwrap_or(Ids::One(0))) {
            trains.entry(id.to_bits()).or_default().push(time * file.scaling.unwrap_or(1.0));
        }
    }
    Ok(trains.into_values().collect())
}

fn traces(file: &TraceFile, locate: Locate) -> Result<Vec<Vec<f64>>, String> {
    let mut columns = read_columns(&file.path, file.header, file.columns.as_deref().unwrap_or(&[0, 1]), locate)?;
    let factors = match &file.scaling {
        None => return Ok(columns),
        Some(Numbers::One(factor)) => vec![*factor; columns.len()],
        Some(Numbers::Several(factors)) if factors.len() == 1 => factors.repeat(columns.len()),
        Some(Numbers::Several(factors)) if factors.len() == columns.len() => factors.clone(),
        Some(_) => return Err("`scaling` must have a factor for each of the `columns`".into()),
    };
    columns.iter_mut().zip(factors).for_each(|(column, factor)| column.iter_mut().for_each(|own| *own *= factor));
    Ok(columns)
}

pub fn read_columns(name: &str, header: usize, wanted: &[usize], locate: Locate) -> Result<Vec<Vec<f64>>, String> {
    let unreadable = |error: std::io::Error| match error.kind() {
        ErrorKind::NotFound => format!("the simulation does not write {name}"),
        _ => format!("cannot read {name}: {error}"),
    };
    let (mut columns, needed) =
        (vec![Vec::new(); wanted.len()], wanted.iter().max().map_or(0, |own| own.saturating_add(1)));
    for line in BufReader::new(File::open(locate(name)).map_err(unreadable)?).lines().skip(header) {
        let line = line.map_err(unreadable)?;
        let fields = Vec::from_iter(line.split_whitespace().take(needed));
        for (column, &index) in columns.iter_mut().zip(wanted).filter(|_| !line.is_empty() && !line.starts_with('#')) {
            let field = fields.get(index).ok_or_else(|| format!("{name} has no column {index}"))?;
            column.push(field.parse().map_err(|_| format!("`{field}` in {name} is not a number"))?);
        }
    }
    Ok(columns)
}
