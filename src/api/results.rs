//! What a run recorded.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::Path;

use super::Error;
use crate::model::Simulation;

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
        for (name, _) in simulation.output_files() {
            let table = table(&folder.join(name)).map_err(|error| Error(format!("cannot read `{name}`: {error}")))?;
            if simulation.event_files.iter().any(|file| file.name == name && file.rate_bin.is_none()) {
                let rows = table.times.into_iter().zip(table.columns.into_iter().flatten());
                results
                    .spikes
                    .insert(name.into(), rows.map(|(time, cell)| Spike { time, cell: cell as usize }).collect());
            } else {
                results.traces.insert(name.into(), table);
            }
        }
        Ok(results)
    }
}

fn table(path: &Path) -> Result<Traces, Box<dyn std::error::Error>> {
    let mut table = Traces::default();
    for line in BufReader::new(std::fs::File::open(path)?).lines() {
        let row: Vec<f64> = line?.split('\t').map(str::parse).collect::<Result<_, _>>()?;
        let Some((time, values)) = row.split_first() else { continue };
        table.times.push(*time);
        table.columns.resize_with(values.len(), Vec::new);
        table.columns.iter_mut().zip(values).for_each(|(column, value)| column.push(*value));
    }
    Ok(table)
}
