//! What a run recorded.

use std::collections::HashMap;

use super::Error;
use crate::model::EventFile;
use crate::run::Plan;
use crate::run::results::{Arrays, Rates, Recorded};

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

    pub(super) fn of_arrays(plan: &Plan, arrays: Arrays, warnings: String) -> Result<Self, Error> {
        let mut results = Self { traces: HashMap::new(), spikes: HashMap::new(), warnings };
        for (file, mut columns) in plan.simulation().trace_files.iter().zip(arrays.tables) {
            results.traces.insert(file.name.clone(), Traces { times: columns.remove(0), columns });
        }
        for (file, spikes) in plan.simulation().event_files.iter().zip(arrays.spikes) {
            let Some(bin) = file.rate_bin else {
                results.spikes.insert(file.name.clone(), spikes_of(file, &spikes)?);
                continue;
            };
            let mut rates = Rates::new(plan.clock(), bin, file.sources.len());
            rates.add(&spikes);
            let (times, rates) =
                rates.rows_before(u64::MAX).as_chunks().0.iter().map(|&[time, rate]| (time, rate)).unzip();
            results.traces.insert(file.name.clone(), Traces { times, columns: vec![rates] });
        }
        Ok(results)
    }
}

fn spikes_of(file: &EventFile, spikes: &[Recorded]) -> Result<Vec<Spike>, Error> {
    // The id of a source is the number of its cell.
    let cells: Vec<_> = file.sources.iter().map(|source| source.id.parse().ok()).collect();
    let spike = |own: &Recorded| Some(Spike { time: own.seconds, cell: (*cells.get(own.source)?)? });
    spikes
        .iter()
        .map(spike)
        .collect::<Option<_>>()
        .ok_or_else(|| Error(format!("a spike in `{}` is of no cell", file.name)))
}
