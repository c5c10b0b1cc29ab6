//! NeuroML's output files. Each grows under a temporary name, and takes its own only when the run is complete.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use chrono::{DateTime, Local};
use tempfile::TempPath;

use super::{Output, Rates, Recorded, Timing};
use crate::model::Simulation;
use crate::passes::clock::Clock;
use crate::run::write::temporary_beside;
use crate::run::{Error, cannot};

/// All files together keep about so much in memory.
const BYTES_IN_MEMORY: usize = 1 << 23;

/// It is open only while it is written to, since published networks write one file for each cell.
struct PartialFile {
    path: PathBuf,
    temporary: TempPath,
    pending: Vec<u8>,
}

impl PartialFile {
    fn new(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let path = path.into();
        Ok(Self { temporary: temporary_beside(&path)?.into_temp_path(), path, pending: Vec::new() })
    }

    fn add_rows(&mut self, rows: &[f64], columns: usize) {
        let mut digits = ryu::Buffer::new();
        for row in rows.chunks(columns) {
            for &value in row {
                self.pending.extend(digits.format(value).as_bytes());
                self.pending.push(b'\t');
            }
            self.pending.pop();
            self.pending.push(b'\n');
        }
    }

    fn write_beyond(&mut self, bytes: usize) -> Result<(), Error> {
        if self.pending.len() > bytes {
            let file = OpenOptions::new().append(true).open(&self.temporary);
            file.and_then(|mut file| file.write_all(&self.pending)).map_err(cannot("write", &self.path))?;
            self.pending.clear();
        }
        Ok(())
    }
}

pub struct Files<'a> {
    simulation: &'a Simulation,
    traces: Vec<PartialFile>,
    events: Vec<(PartialFile, Option<Rates>)>,
    others: Vec<PartialFile>,
    bytes_for_each: usize,
}

impl<'a> Files<'a> {
    pub fn new(simulation: &'a Simulation, clock: Clock) -> Result<Self, Error> {
        let traces = simulation.trace_files.iter().map(|file| PartialFile::new(&file.name));
        let events = simulation.event_files.iter().map(|file| {
            Ok((PartialFile::new(&file.name)?, file.rate_bin.map(|bin| Rates::new(clock, bin, file.sources.len()))))
        });
        Ok(Self {
            simulation,
            traces: traces.collect::<Result<_, _>>()?,
            events: events.collect::<Result<_, Error>>()?,
            others: Vec::new(),
            bytes_for_each: BYTES_IN_MEMORY / simulation.output_files().count().max(1),
        })
    }

    pub fn add_file(&mut self, name: &str, content: Vec<u8>) -> Result<(), Error> {
        self.others.push(PartialFile { pending: content, ..PartialFile::new(name)? });
        Ok(())
    }

    /// The `reportFile` of a LEMS `<Target>`, with the keys that jLEMS gives it.
    pub fn add_report(&mut self, name: &str, started: DateTime<Local>, timing: Timing) -> Result<(), Error> {
        let name = name.replace("__SIMULATOR__", "nmlcc");
        let name = name.replace("__TIMESTAMP__", &started.format("%Y%m%d%H%M%S").to_string());
        let (setup, whole) = (timing.building + timing.setup, (Local::now() - started).to_std().unwrap_or_default());
        let seconds = |time: Duration| format!("{:.3}", time.as_secs_f64());
        let entries = [
            ("Simulator", "nmlcc".into()),
            ("SimulatorVersion", env!("CARGO_PKG_VERSION").into()),
            ("SimulationSeed", self.simulation.seed.to_string()),
            ("StartTime", started.format("%Y-%m-%d %H:%M:%S").to_string()),
            ("SetupTime", seconds(setup)),
            ("RealSimulationTime", seconds(timing.simulation)),
            ("SimulationSaveTime", seconds(whole.saturating_sub(setup + timing.simulation))),
        ];
        let lines = entries.map(|(key, value)| format!("{key}={value}\n")).concat();
        self.add_file(&name, format!("# Report of running simulation with nmlcc\n{lines}").into())
    }

    /// Returns the names of the files. Those that are not wanted vanish.
    pub fn complete(self, is_wanted: impl Fn(&Path) -> bool) -> Result<Vec<String>, Error> {
        let events = self.events.into_iter().map(|(mut file, rates)| {
            rates.iter().for_each(|rates| file.add_rows(&rates.rows(), 2));
            file
        });
        let mut all: Vec<_> = self.traces.into_iter().chain(events).chain(self.others).collect();
        all.retain(|file| is_wanted(&file.path));
        all.iter_mut().try_for_each(|file| file.write_beyond(0))?;
        let complete = |PartialFile { path, temporary, .. }| {
            temporary.persist(&path).map_err(|error| cannot("write", &path)(error.error))?;
            Ok(path.display().to_string())
        };
        all.into_iter().map(complete).collect()
    }
}

impl Output for Files<'_> {
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error> {
        // The lists after those of the files belong to figures.
        let Some(file) = self.traces.get_mut(list) else { return Ok(()) };
        file.add_rows(rows, 1 + self.simulation.trace_files[list].columns.len());
        file.write_beyond(self.bytes_for_each)
    }

    fn add_spikes(&mut self, index: usize, spikes: &[Recorded]) -> Result<(), Error> {
        let (description, (file, rates)) = (&self.simulation.event_files[index], &mut self.events[index]);
        if let Some(rates) = rates {
            rates.add(spikes);
            return Ok(());
        }
        let mut digits = ryu::Buffer::new();
        for spike in spikes {
            let (time, id) = (digits.format(spike.seconds), description.sources[spike.source].id.as_str());
            let (first, second) = if description.time_first { (time, id) } else { (id, time) };
            [first, "\t", second, "\n"].iter().for_each(|text| file.pending.extend(text.as_bytes()));
        }
        file.write_beyond(self.bytes_for_each)
    }
}
