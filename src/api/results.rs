//! What a run has recorded, and what an operation has written.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::diagnostic::{self, Diagnostic};
use super::error::Error;
use crate::model::{self, EventFile, SegmentPlace};
use crate::passes::clock::Clock;
use crate::run::results::{Arrays, Rates, Recorded};
use crate::run::{Batch, Member, Plan};

/// Stands for recorded variables, or for a recorded rate.
#[derive(Clone, Debug)]
pub struct StateMonitor(pub(super) String);

impl StateMonitor {
    /// Returns the monitor of a `record` statement or an `<OutputFile>`, by the name of its file.
    pub fn named(file: &str) -> Self {
        Self(file.into())
    }
}

/// Stands for recorded spikes.
#[derive(Clone, Debug)]
pub struct SpikeMonitor(pub(super) String);

impl SpikeMonitor {
    /// Returns the monitor of a `record spikes` statement or an `<EventOutputFile>`, by the name of its file.
    pub fn named(file: &str) -> Self {
        Self(file.into())
    }
}

/// The rows of one monitor, in SI units.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traces {
    pub times: Vec<f64>,
    /// The columns, each with a value for each time.
    pub columns: Vec<Vec<f64>>,
}

/// One recorded quantity, with a value in its SI unit for each time in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trace<'a> {
    pub times: &'a [f64],
    pub values: &'a [f64],
    /// The segment that it was recorded on, if it is a variable of a cell that has a morphology.
    pub place: Option<&'a SegmentPlace>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spike {
    /// The time in seconds.
    pub time: f64,
    /// The number of the cell in its group. For an `<EventSelection>` it is the id, or its place if that is no number.
    pub cell: usize,
    /// The recorded variable in SI units, for a `record` with `at spikes`.
    pub value: Option<f64>,
}

/// What a run has recorded. It can be looked up by monitor, or by LEMS path.
#[derive(Clone, Debug, Default)]
pub struct Results {
    tables: Vec<Table>,
    /// The spikes of each event file, by its name.
    spikes: IndexMap<PathBuf, Vec<Spike>>,
    /// The times of each cell's spikes, by its path.
    trains: IndexMap<String, Vec<f64>>,
    /// Where the trace with each path is.
    columns: IndexMap<String, ColumnPlace>,
    warnings: Vec<Diagnostic>,
    rendered_warnings: String,
}

/// The rows of one file or display.
#[derive(Clone, Debug)]
struct Table {
    name: PathBuf,
    traces: Traces,
}

#[derive(Clone, Debug)]
struct ColumnPlace {
    table: usize,
    column: usize,
    segment: Option<Box<SegmentPlace>>,
}

impl Results {
    /// Returns the rows of a monitor, from the last table with its name. It fails if the run has none, as for a monitor
    /// of another network or a wrong name.
    pub fn traces(&self, monitor: &StateMonitor) -> Result<&Traces, Error> {
        let table = self.tables.iter().rfind(|table| table.name == plain_name(&monitor.0));
        Ok(&table.ok_or_else(|| Error::usage(format!("this run has no traces `{}`", monitor.0)))?.traces)
    }

    /// Returns the spikes of a monitor, in the order of their times. It fails if the run has no such monitor.
    pub fn spikes(&self, monitor: &SpikeMonitor) -> Result<&[Spike], Error> {
        let spikes = self.spikes.get(&plain_name(&monitor.0));
        Ok(spikes.ok_or_else(|| Error::usage(format!("this run has no spikes `{}`", monitor.0)))?)
    }

    /// Returns the trace with a LEMS path, such as `pop[0]/v`. Of several with one path, the finest counts. It fails if
    /// the run has no such trace.
    pub fn trace(&self, path: &str) -> Result<Trace<'_>, Error> {
        let place = self.columns.get(path).ok_or_else(|| Error::usage(format!("this run has no trace `{path}`")))?;
        let traces = &self.tables[place.table].traces;
        Ok(Trace { times: &traces.times, values: &traces.columns[place.column], place: place.segment.as_deref() })
    }

    /// Returns the times in seconds at which a cell, such as `pop[0]`, has fired. It fails if the run has not recorded
    /// that cell's spikes.
    pub fn spike_times(&self, path: &str) -> Result<&[f64], Error> {
        Ok(self.trains.get(path).ok_or_else(|| Error::usage(format!("this run has no spikes of `{path}`")))?)
    }

    /// Returns each path that [`Self::trace`] takes.
    pub fn trace_paths(&self) -> impl Iterator<Item = &str> {
        self.columns.keys().map(String::as_str)
    }

    /// Returns each path that [`Self::spike_times`] takes.
    pub fn spike_paths(&self) -> impl Iterator<Item = &str> {
        self.trains.keys().map(String::as_str)
    }

    /// Returns the warnings as the command line would print them. Most often there are none.
    pub fn warnings(&self) -> &str {
        &self.rendered_warnings
    }

    /// Returns the warnings as data.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(super) fn with_warnings(self, warnings: Vec<Diagnostic>) -> Self {
        Self { rendered_warnings: diagnostic::rendered(&warnings), warnings, ..self }
    }

    /// Sorts the arrays of a batch into the results of its runs, by the place of each in its sweep.
    pub(super) fn of_batch(plan: &Plan, arrays: Arrays, batch: &Batch) -> BTreeMap<usize, Self> {
        Self::of_runs(plan.simulation(), plan.clock(), arrays, batch)
    }

    /// Returns the results of a simulation that is no part of a sweep.
    pub(super) fn of_arrays(simulation: &model::Simulation, clock: Clock, arrays: Arrays) -> Result<Self, Error> {
        let batch = Batch { members: vec![Member::alone()], ..Batch::default() };
        Self::of_runs(simulation, clock, arrays, &batch).into_values().next().ok_or_else(Error::results_are_missing)
    }

    /// Sorts a simulation's arrays into the results of each run of a batch, by the folder that each file's name lies
    /// in.
    fn of_runs(simulation: &model::Simulation, clock: Clock, arrays: Arrays, batch: &Batch) -> BTreeMap<usize, Self> {
        let mut runs = BTreeMap::from_iter(batch.members.iter().map(|member| (member.place, Self::default())));
        let member_of = batch.member_finder();
        let place_and_name = |name: &str| {
            let member = member_of(Path::new(name))?;
            Some((member.place, plain_name(Path::new(name).strip_prefix(member.folder).ok()?)))
        };
        let files = simulation.trace_files.iter().map(|file| &file.name);
        let names = files.chain(simulation.figures.iter().map(|figure| &figure.name));
        for ((name, (traces, _)), columns) in names.zip(simulation.trace_lists()).zip(arrays.tables) {
            if let Some((place, name)) = place_and_name(name) {
                runs.entry(place).or_default().add_table(name, traces, columns);
            }
        }
        for (file, spikes) in simulation.event_files.iter().zip(arrays.spikes) {
            if let Some((place, name)) = place_and_name(&file.name) {
                runs.entry(place).or_default().add_events(name, file, &spikes, clock);
            }
        }
        runs
    }

    /// Adds the rows of a file or a display. The first of the columns has the times.
    fn add_table(&mut self, name: PathBuf, traces: &[model::Trace], mut columns: Vec<Vec<f64>>) {
        let times = columns.remove(0);
        for (column, trace) in traces.iter().enumerate() {
            let earlier_table = self.columns.get(&trace.path).and_then(|place| self.tables.get(place.table));
            if earlier_table.is_none_or(|table| table.traces.times.len() < times.len()) {
                self.columns.insert(
                    trace.path.clone(),
                    ColumnPlace { table: self.tables.len(), column, segment: trace.place.clone() },
                );
            }
        }
        self.tables.push(Table { name, traces: Traces { times, columns } });
    }

    /// Adds the spikes of an event file, and for a file of rates those too.
    fn add_events(&mut self, name: PathBuf, file: &EventFile, spikes: &[Recorded], clock: Clock) {
        let mut trains = vec![Vec::new(); file.sources.len()];
        for spike in spikes {
            trains[spike.source].push(spike.seconds);
        }
        for (source, train) in file.sources.iter().zip(trains) {
            // Another file of the same cell may start earlier.
            let known = self.trains.entry(source.path.clone()).or_default();
            if train.len() > known.len() {
                *known = train;
            }
        }
        if let Some(bin) = file.rate_bin {
            let mut rates = Rates::new(clock, bin, file);
            rates.add(spikes);
            let rows = rates.rows_before(u64::MAX);
            let (times, rates) = rows.as_chunks().0.iter().map(|&[time, rate]| (time, rate)).unzip();
            self.tables.push(Table { name, traces: Traces { times, columns: vec![rates] } });
        } else {
            let number = |(place, source): (usize, &model::EventSource)| source.id.parse().unwrap_or(place);
            let cells = Vec::from_iter(file.sources.iter().enumerate().map(number));
            let value = |spike: &Recorded| file.has_values().then_some(spike.value);
            let spikes = spikes.iter().map(|spike| Spike {
                time: spike.seconds,
                cell: cells[spike.source],
                value: value(spike),
            });
            self.spikes.insert(name, spikes.collect());
        }
    }
}

/// Drops the `./` from the name of a file, as a sweep does, so that one monitor serves for a run and for a variant.
fn plain_name(name: impl AsRef<Path>) -> PathBuf {
    name.as_ref().components().filter(|part| *part != std::path::Component::CurDir).collect()
}

/// What a conversion, a run or a sweep has written to the disk.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Written {
    pub files: Vec<PathBuf>,
    /// For a bundle, the script that runs each simulation.
    pub scripts: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
}
