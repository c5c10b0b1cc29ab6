//! Results that stay numbers: for the Rust library, the Python package and the pictures.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{Output, Recorded, trace_lists};
use crate::model::{Simulation, Trace};
use crate::passes::clock::Clock;
use crate::run::{Error, cannot};

/// As many as `plot.py` in the driver draws.
const MOST_ROWS_TO_DRAW: u64 = 200_000;
const MOST_SPIKES_TO_DRAW: usize = 1_000_000;

pub struct Arrays {
    /// For each of [`trace_lists`].
    pub tables: Vec<Table>,
    /// For each event file.
    pub spikes: Vec<Vec<Recorded>>,
    clock: Clock,
    /// It keeps one row in so many.
    stride: usize,
    most_spikes: usize,
}

pub struct Table {
    /// Without that of the time.
    pub columns: Vec<Vec<f64>>,
    rows_seen: usize,
}

impl Arrays {
    pub fn new(simulation: &Simulation, clock: Clock) -> Self {
        let table = |list: &[Trace]| Table { columns: vec![Vec::new(); list.len()], rows_seen: 0 };
        let spikes = vec![Vec::new(); simulation.event_files.len()];
        Self { tables: trace_lists(simulation).map(table).collect(), spikes, clock, stride: 1, most_spikes: usize::MAX }
    }

    /// It keeps a bounded share of the results.
    pub fn for_pictures(simulation: &Simulation, clock: Clock) -> Self {
        let stride = 1 + (clock.steps / MOST_ROWS_TO_DRAW) as usize;
        Self { stride, most_spikes: MOST_SPIKES_TO_DRAW, ..Self::new(simulation, clock) }
    }

    pub fn times(&self) -> Vec<f64> {
        let in_seconds = self.clock.in_seconds();
        (0..=self.clock.steps).step_by(self.stride).map(|row| in_seconds(row as f64)).collect()
    }
}

impl Output for Arrays {
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error> {
        let Table { columns, rows_seen } = &mut self.tables[list];
        let (width, first) = (1 + columns.len(), rows_seen.next_multiple_of(self.stride) - *rows_seen);
        for (place, column) in (1..).zip(columns) {
            // If there is no room for all, growing finds that out in time.
            drop(column.try_reserve_exact(self.clock.steps as usize / self.stride + 1 - column.len()));
            column.extend(rows.iter().skip(first * width + place).step_by(self.stride * width));
        }
        *rows_seen += rows.len() / width;
        Ok(())
    }

    fn add_spikes(&mut self, file: usize, spikes: &[Recorded]) -> Result<(), Error> {
        if self.spikes[file].len() < self.most_spikes {
            self.spikes[file].extend(spikes);
        }
        Ok(())
    }
}

/// Passes arrays to Python, in a scratch folder. The file `values` has their little-endian `f64`s, and `results.json`
/// says for each run where they start and end. These files are never stored.
pub struct Index {
    folder: PathBuf,
    values: BufWriter<File>,
    count: usize,
    runs: Vec<Value>,
}

impl Index {
    pub fn new(folder: &Path, runs: usize) -> Result<Self, Error> {
        let values = File::create(folder.join("values")).map_err(cannot("write to", folder))?;
        Ok(Self { folder: folder.into(), values: BufWriter::new(values), count: 0, runs: vec![Value::Null; runs] })
    }

    fn add_array(&mut self, values: &[f64]) -> Result<[usize; 2], Error> {
        let bytes = Vec::from_iter(values.iter().map(|value| value.to_le_bytes()));
        self.values.write_all(bytes.as_flattened()).map_err(cannot("write to", &self.folder))?;
        self.count += values.len();
        Ok([self.count - values.len(), self.count])
    }

    /// `run_of` says which run a file or a figure belongs to, by its name. `runs` are all that are in the simulation.
    pub fn add(
        &mut self,
        (simulation, arrays): (&Simulation, Arrays),
        runs: &[usize],
        run_of: impl Fn(&str) -> Option<usize>,
    ) -> Result<(), Error> {
        let (time, duration) = (self.add_array(&arrays.times())?, simulation.duration);
        runs.iter().for_each(|&run| {
            self.runs[run] = json!({ "duration": duration, "time": time, "tables": [], "events": [] })
        });
        let of_files = simulation.trace_files.iter().map(|file| (&file.name, &file.name, false));
        let names = of_files.chain(simulation.figures.iter().map(|figure| (&figure.name, &figure.title, true)));
        for (((name, title, is_figure), list), table) in names.zip(trace_lists(simulation)).zip(arrays.tables) {
            let trace = |(trace, column): (&Trace, Vec<f64>)| {
                Ok(json!({ "path": trace.path, "unit": trace.unit, "values": self.add_array(&column)? }))
            };
            let traces = list.iter().zip(table.columns).map(trace).collect::<Result<Vec<_>, Error>>()?;
            let table = json!({ "name": name, "title": title, "is_figure": is_figure, "traces": traces });
            self.list(run_of(name), "tables").into_iter().for_each(|all| all.push(table.clone()));
        }
        for (file, spikes) in simulation.event_files.iter().zip(arrays.spikes) {
            let values =
                self.add_array(&Vec::from_iter(spikes.iter().flat_map(|own| [own.seconds, own.source as f64])))?;
            let sources = Vec::from_iter(file.sources.iter().map(|source| json!({ "path": source.path })));
            let events = json!({ "name": file.name, "sources": sources, "values": values });
            self.list(run_of(&file.name), "events").into_iter().for_each(|all| all.push(events.clone()));
        }
        Ok(())
    }

    fn list(&mut self, run: Option<usize>, key: &str) -> Option<&mut Vec<Value>> {
        self.runs.get_mut(run?)?.get_mut(key)?.as_array_mut()
    }

    /// Says why a run's arrays are no result.
    pub fn mark(&mut self, run: usize, error: &str) {
        self.runs[run]["error"] = error.into();
    }

    pub fn complete(mut self) -> Result<(), Error> {
        let mut write = || {
            self.values.flush()?;
            std::fs::write(self.folder.join("results.json"), serde_json::to_vec(&self.runs)?)
        };
        write().map_err(cannot("write to", &self.folder))
    }
}
