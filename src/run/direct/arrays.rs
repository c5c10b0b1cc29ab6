//! Results that stay numbers: for the Rust library, the Python package and the pictures.

use serde_json::json;

use super::recorder::{Output, Recorded, trace_lists};
use crate::codegen::File;
use crate::model::{Simulation, Trace};
use crate::run::Error;

/// As many as `plot.py` in the driver draws.
const MOST_ROWS_TO_DRAW: u64 = 200_000;
const MOST_SPIKES_TO_DRAW: usize = 1_000_000;

pub struct Arrays {
    /// For each of [`trace_lists`].
    pub tables: Vec<Rows>,
    /// For each event file.
    pub spikes: Vec<Vec<Recorded>>,
    /// It keeps one row in so many.
    stride: usize,
    most_spikes: usize,
}

pub struct Rows {
    /// With that of the time.
    pub columns: usize,
    /// One row after another.
    pub values: Vec<f64>,
    seen: usize,
}

impl Arrays {
    pub fn new(simulation: &Simulation) -> Self {
        let tables = trace_lists(simulation).map(|list| Rows { columns: 1 + list.len(), values: Vec::new(), seen: 0 });
        let spikes = vec![Vec::new(); simulation.event_files.len()];
        Self { tables: tables.collect(), spikes, stride: 1, most_spikes: usize::MAX }
    }

    /// It keeps a bounded share of the results.
    pub fn for_pictures(simulation: &Simulation, steps: u64) -> Self {
        let stride = 1 + (steps / MOST_ROWS_TO_DRAW) as usize;
        Self { stride, most_spikes: MOST_SPIKES_TO_DRAW, ..Self::new(simulation) }
    }

    /// `results.json`, and a file of little-endian `f64`s for each table that it names. These files are never stored.
    pub fn files<'a>(&'a self, simulation: &Simulation) -> Vec<File<'a>> {
        let mut files = Vec::new();
        let mut add = |values: Box<dyn Fn() -> Box<dyn Iterator<Item = f64> + 'a> + 'a>| {
            let name = format!("table-{}", files.len());
            files
                .push(File::streamed(&name, move |out| values().try_for_each(|own| out.write_all(&own.to_le_bytes()))));
            name
        };
        let of_files = simulation.trace_files.iter().map(|file| (&file.name, &file.name, false));
        let names = of_files.chain(simulation.figures.iter().map(|figure| (&figure.name, &figure.title, true)));
        let trace = |trace: &Trace| json!({ "path": trace.path, "unit": trace.unit });
        let tables =
            names.zip(trace_lists(simulation)).zip(&self.tables).map(|(((name, title, is_figure), list), rows)| {
                let (table, traces) =
                    (add(Box::new(|| Box::new(rows.values.iter().copied()))), Vec::from_iter(list.iter().map(trace)));
                json!({ "name": name, "title": title, "is_figure": is_figure, "traces": traces, "table": table })
            });
        let tables: Vec<_> = tables.collect();
        let events = simulation.event_files.iter().zip(&self.spikes).map(|(file, spikes)| {
            let table = add(Box::new(|| Box::new(spikes.iter().flat_map(|own| [own.seconds, own.source as f64]))));
            let sources = Vec::from_iter(file.sources.iter().map(|source| json!({ "path": source.path })));
            json!({ "name": file.name, "sources": sources, "table": table })
        });
        let index = json!({ "duration": simulation.duration, "tables": tables, "events": events.collect::<Vec<_>>() });
        files.push(File::new("results.json", index.to_string()));
        files
    }
}

impl Output for Arrays {
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error> {
        let table = &mut self.tables[list];
        let first = table.seen.next_multiple_of(self.stride) - table.seen;
        rows.chunks(table.columns).skip(first).step_by(self.stride).for_each(|row| table.values.extend(row));
        table.seen += rows.len() / table.columns;
        Ok(())
    }

    fn add_spikes(&mut self, file: usize, spikes: &[Recorded]) -> Result<(), Error> {
        if self.spikes[file].len() < self.most_spikes {
            self.spikes[file].extend(spikes);
        }
        Ok(())
    }
}
