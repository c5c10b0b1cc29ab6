//! NeuroML's output files. Each grows under a temporary name, and takes its own only when the run is complete.
//!
//! A run that stops early leaves its whole rows in `<name>.partial`.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Write};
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
    has_failed: bool,
}

pub fn partial_name(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

/// Fills in what jLEMS does in the name of a report.
pub fn report_name(written: &str, started: DateTime<Local>) -> String {
    written.replace("__SIMULATOR__", "nmlcc").replace("__TIMESTAMP__", &started.format("%Y%m%d%H%M%S").to_string())
}

impl PartialFile {
    fn new(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let path = path.into();
        Ok(Self { temporary: temporary_beside(&path)?.into_temp_path(), path, pending: Vec::new(), has_failed: false })
    }

    fn with_heading(path: &str, heading: &Option<String>) -> Result<Self, Error> {
        let pending = heading.iter().flat_map(|text| format!("# {text}\n").into_bytes()).collect();
        Ok(Self { pending, ..Self::new(path)? })
    }

    /// Keeps the whole lines up to a time, which is in the column `column`. Returns the last line's time.
    fn keep_until(self, seconds: f64, column: usize) -> io::Result<(PathBuf, Option<f64>)> {
        let file = File::options().read(true).write(true).open(&self.temporary)?;
        let (mut lines, mut line, mut length, mut last) = (BufReader::new(&file), String::new(), 0, None);
        while lines.read_line(&mut line)? > 0 && line.ends_with('\n') {
            let time = line.split_whitespace().nth(column).and_then(|own| own.parse::<f64>().ok());
            if time.is_some_and(|time| time > seconds) {
                break;
            }
            (length, last) = (length + line.len() as u64, time.or(last));
            line.clear();
        }
        file.set_len(length)?;
        let path = partial_name(&self.path);
        self.temporary.persist(&path)?;
        Ok((path, last))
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
        if self.pending.len() > bytes && !self.has_failed {
            let file = OpenOptions::new().append(true).open(&self.temporary);
            let written = file.and_then(|mut file| file.write_all(&self.pending));
            self.has_failed = written.is_err();
            written.map_err(cannot("write", &self.path))?;
            self.pending.clear();
        }
        Ok(())
    }
}

pub struct Files<'a> {
    simulation: &'a Simulation,
    clock: Clock,
    /// `None` for those that are not written.
    traces: Vec<Option<PartialFile>>,
    events: Vec<Option<(PartialFile, Option<Rates>)>>,
    others: Vec<PartialFile>,
    bytes_for_each: usize,
}

impl<'a> Files<'a> {
    /// With an archive, it writes only the files that the model itself lists.
    pub fn new(simulation: &'a Simulation, clock: Clock, has_archive: bool) -> Result<Self, Error> {
        let open = |name: &str, heading: &Option<String>| {
            (heading.is_none() || !has_archive).then(|| PartialFile::with_heading(name, heading)).transpose()
        };
        let traces = simulation.trace_files.iter().map(|file| open(&file.name, &file.heading));
        let events = simulation.event_files.iter().map(|file| {
            let rates = file.rate_bin.map(|bin| Rates::new(clock, bin, file.sources.len()));
            Ok(open(&file.name, &file.heading)?.map(|own| (own, rates)))
        });
        Ok(Self {
            simulation,
            clock,
            traces: traces.collect::<Result<_, _>>()?,
            events: events.collect::<Result<_, Error>>()?,
            others: Vec::new(),
            bytes_for_each: BYTES_IN_MEMORY / simulation.output_files().count().max(1),
        })
    }

    /// Adds a file that is too large to pass through memory.
    pub fn add_large_file(&mut self, path: &Path, write: impl FnOnce(File) -> io::Result<()>) -> Result<(), Error> {
        let file = PartialFile::new(path)?;
        File::create(&file.temporary).and_then(write).map_err(cannot("write", path))?;
        self.others.push(file);
        Ok(())
    }

    pub fn add_file(&mut self, name: &str, content: Vec<u8>) -> Result<(), Error> {
        self.others.push(PartialFile { pending: content, ..PartialFile::new(name)? });
        Ok(())
    }

    /// The `reportFile` of a LEMS `<Target>`, with the keys that jLEMS gives it.
    pub fn add_report(&mut self, name: &str, started: DateTime<Local>, timing: Timing) -> Result<(), Error> {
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
        self.add_file(name, format!("# Report of running simulation with nmlcc\n{lines}").into())
    }

    /// Writes all that is still in memory, for a run that has got to the row `end`.
    pub fn flush(&mut self, end: u64) -> Result<(), Error> {
        for (file, rates) in self.events.iter_mut().flatten() {
            rates.take().iter().for_each(|rates| file.add_rows(&rates.rows_before(end), 2));
        }
        let events = self.events.iter_mut().flatten().map(|(file, _)| file);
        let all = events.chain(self.traces.iter_mut().flatten()).chain(&mut self.others);
        // One file that is too large must not cost the others their rows.
        all.map(|file| file.write_beyond(0)).fold(Ok(()), Result::and)
    }

    /// For flushed files. Returns their names. Those that are not wanted vanish.
    pub fn complete(self, is_wanted: impl Fn(&Path) -> bool) -> Result<Vec<PathBuf>, Error> {
        let events = self.events.into_iter().flatten().map(|(file, _)| file);
        let all = self.traces.into_iter().flatten().chain(events).chain(self.others);
        let complete = |PartialFile { path, temporary, .. }| {
            temporary.persist(&path).map_err(|error| cannot("write", &path)(error.error))?;
            Ok(path)
        };
        all.filter(|file| is_wanted(&file.path)).map(complete).collect()
    }

    /// Keeps the rows before `end` under names of their own. Returns those, and the time in seconds that all reach.
    pub fn keep_partial(mut self, end: u64) -> (Vec<PathBuf>, f64) {
        drop(self.flush(end));
        let limit = self.clock.in_seconds()((end - 1) as f64);
        let columns = self.simulation.event_files.iter().map(|file| usize::from(!file.time_first));
        let events = self.events.into_iter().zip(columns).filter_map(|(own, column)| Some((own?.0, column)));
        let (mut names, mut reached) = (Vec::new(), limit);
        for (file, column) in self.traces.into_iter().flatten().map(|file| (file, 0)).chain(events) {
            let is_cut = file.has_failed;
            let Ok((name, last)) = file.keep_until(limit, column) else { continue };
            reached = if is_cut { reached.min(last.unwrap_or_default()) } else { reached };
            names.push(name);
        }
        (names, reached)
    }
}

impl Output for Files<'_> {
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error> {
        // The lists after those of the files belong to figures.
        let Some(Some(file)) = self.traces.get_mut(list) else { return Ok(()) };
        file.add_rows(rows, 1 + self.simulation.trace_files[list].columns.len());
        if file.pending.len() > self.bytes_for_each {
            // Else the spikes of a whole run might still be in memory when the traces have filled the disk.
            self.events.iter_mut().flatten().try_for_each(|(file, _)| file.write_beyond(0))?;
        }
        file.write_beyond(self.bytes_for_each)
    }

    fn add_spikes(&mut self, index: usize, spikes: &[Recorded]) -> Result<(), Error> {
        let Some((file, rates)) = &mut self.events[index] else { return Ok(()) };
        let description = &self.simulation.event_files[index];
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
