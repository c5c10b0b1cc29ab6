//! What a run recorded.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use super::Error;
use crate::model::{EventFile, Simulation};
use crate::run::direct::{Arrays, Rates};
use crate::target::direct::Plan;

/// Stands for recorded variables, or for a recorded rate.
#[derive(Clone, Debug)]
pub struct StateMonitor(pub(super) String);

impl StateMonitor {
    /// That of a `record` statement, by the name of its file.
    pub fn named(file: &str) -> Self {
        Self(file.into())
    }
}

/// Stands for recorded spikes.
#[derive(Clone, Debug)]
pub struct SpikeMonitor(pub(super) String);

impl SpikeMonitor {
    /// That of a `record spikes` statement, by the name of its file.
    pub fn named(file: &str) -> Self {
        Self(file.into())
    }
}

/// In SI units.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traces {
    pub times: Vec<f64>,
    /// Each has a value for each time.
    pub columns: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spike {
    /// In seconds.
    pub time: f64,
    /// Its number in its group.
    pub cell: usize,
}

/// What the monitors of a run recorded.
#[derive(Clone, Debug)]
pub struct Results {
    traces: HashMap<String, Traces>,
    spikes: HashMap<String, Vec<Spike>>,
    warnings: String,
}

impl Results {
    /// It fails only for a monitor of another network.
    pub fn traces(&self, monitor: &StateMonitor) -> Result<&Traces, Error> {
        self.traces.get(&monitor.0).ok_or_else(|| Error(format!("this run has no traces `{}`", monitor.0)))
    }

    /// In the order of their times. It fails only for a monitor of another network.
    pub fn spikes(&self, monitor: &SpikeMonitor) -> Result<&[Spike], Error> {
        Ok(self.spikes.get(&monitor.0).ok_or_else(|| Error(format!("this run has no spikes `{}`", monitor.0)))?)
    }

    /// As the command line would print them. Most often there are none.
    pub fn warnings(&self) -> &str {
        &self.warnings
    }

    pub(super) fn read(simulation: &Simulation, folder: &Path, warnings: String) -> Result<Self, Error> {
        let mut results = Self { traces: HashMap::new(), spikes: HashMap::new(), warnings };
        let read = |name: &String, columns| {
            table(&folder.join(name), columns).map_err(|error| Error(format!("cannot read `{name}`: {error}")))
        };
        for file in &simulation.trace_files {
            results.traces.insert(file.name.clone(), read(&file.name, file.columns.len())?);
        }
        for file in &simulation.event_files {
            results.add_events(file, read(&file.name, 1)?)?;
        }
        Ok(results)
    }

    pub(super) fn of_arrays(plan: &Plan, arrays: Arrays, warnings: String) -> Result<Self, Error> {
        let mut results = Self { traces: HashMap::new(), spikes: HashMap::new(), warnings };
        for (file, rows) in plan.simulation.trace_files.iter().zip(arrays.tables) {
            results.traces.insert(file.name.clone(), Traces::of_rows(&rows.values, file.columns.len()));
        }
        for (file, spikes) in plan.simulation.event_files.iter().zip(arrays.spikes) {
            let rows = match file.rate_bin {
                Some(bin) => {
                    let mut rates = Rates::new(plan.clock, bin, file.sources.len());
                    rates.add(&spikes);
                    rates.rows()
                }
                None => spikes.iter().flat_map(|spike| [spike.seconds, spike.source as f64]).collect(),
            };
            results.add_events(file, Traces::of_rows(&rows, 1))?;
        }
        Ok(results)
    }

    /// The table has rates, or else for each spike the place of its source in the file.
    fn add_events(&mut self, file: &EventFile, table: Traces) -> Result<(), Error> {
        if file.rate_bin.is_some() {
            self.traces.insert(file.name.clone(), table);
            return Ok(());
        }
        // The id of a source is the number of its cell.
        let cells: Vec<_> = file.sources.iter().map(|source| source.id.parse().ok()).collect();
        let spike = |(time, source): (f64, f64)| Some(Spike { time, cell: (*cells.get(source as usize)?)? });
        let spikes = table.times.into_iter().zip(table.columns.into_iter().flatten()).map(spike);
        let unknown = || Error(format!("a spike in `{}` is of no cell", file.name));
        self.spikes.insert(file.name.clone(), spikes.collect::<Option<_>>().ok_or_else(unknown)?);
        Ok(())
    }
}

impl Traces {
    /// Each row has a time and so many values.
    fn of_rows(rows: &[f64], columns: usize) -> Self {
        let column = |index: usize| rows.iter().skip(index).step_by(1 + columns).copied().collect();
        Self { times: column(0), columns: (1..=columns).map(column).collect() }
    }
}

/// Reads rows of little-endian `f64`s, each a time and so many values.
fn table(path: &Path, columns: usize) -> io::Result<Traces> {
    let mut table = Traces { times: Vec::new(), columns: vec![Vec::new(); columns] };
    let (mut input, mut bytes) = (BufReader::new(std::fs::File::open(path)?), [0; size_of::<f64>()]);
    while !input.fill_buf()?.is_empty() {
        for column in [&mut table.times].into_iter().chain(&mut table.columns) {
            input.read_exact(&mut bytes)?;
            column.push(f64::from_le_bytes(bytes));
        }
    }
    Ok(table)
}
