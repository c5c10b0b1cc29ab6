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

/// An output file that is still under its temporary name.
/// It is open only while it is written to, since published networks write one file for each cell.
struct PartialFile {
    path: PathBuf,
    temporary: TempPath,
    /// The bytes that have not been written yet.
    pending: Vec<u8>,
    /// Whether a write has failed. The file may then end in the middle of a line, and gets no more.
    has_failed: bool,
}

/// Returns the name under which the results of a run that has stopped early are kept.
pub fn partial_name(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

/// Returns the name of a report with jLEMS's placeholders for the simulator and the time filled in.
pub fn report_name(written: &str, started: DateTime<Local>) -> String {
    written.replace("__SIMULATOR__", "nmlcc").replace("__TIMESTAMP__", &started.format("%Y%m%d%H%M%S").to_string())
}

impl PartialFile {
    /// Creates an empty temporary file beside `path`, and the folder of that.
    fn new(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let path = path.into();
        Ok(Self { temporary: temporary_beside(&path)?.into_temp_path(), path, pending: Vec::new(), has_failed: false })
    }

    fn with_heading(path: &str, heading: &Option<String>) -> Result<Self, Error> {
        let pending = heading.iter().flat_map(|text| format!("# {text}\n").into_bytes()).collect();
        Ok(Self { pending, ..Self::new(path)? })
    }

    /// Keeps the whole lines up to a time under the [`partial_name`]. Each line has its time in the column `column`.
    /// Returns that name, and the time of the last line if there is one.
    fn keep_until(self, seconds: f64, column: usize) -> io::Result<(PathBuf, Option<f64>)> {
        let file = File::options().read(true).write(true).open(&self.temporary)?;
        let mut lines = BufReader::new(&file);
        let mut line = String::new();
        let mut kept_bytes = 0;
        let mut last_time = None;
        while lines.read_line(&mut line)? > 0 && line.ends_with('\n') {
            let time = line.split_whitespace().nth(column).and_then(|field| field.parse::<f64>().ok());
            if time.is_some_and(|time| time > seconds) {
                break;
            }
            kept_bytes += line.len() as u64;
            last_time = time.or(last_time);
            line.clear();
        }
        file.set_len(kept_bytes)?;
        let path = partial_name(&self.path);
        self.temporary.persist(&path)?;
        Ok((path, last_time))
    }

    /// Adds rows of numbers to the pending bytes, as lines with tabs between their columns.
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

    /// Writes the pending bytes, if there are more than `bytes` of them. It fails if the file cannot be written, and
    /// after that it does nothing.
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

/// The output files of one simulation, while it runs.
pub struct Files<'a> {
    simulation: &'a Simulation,
    clock: Clock,
    /// One for each trace file, which is `None` if only the archive takes its rows.
    traces: Vec<Option<PartialFile>>,
    /// The same for each event file, with its rates if it holds those.
    events: Vec<Option<(PartialFile, Option<Rates>)>>,
    /// The archives, pictures, reports and tables of places.
    others: Vec<PartialFile>,
    /// How many bytes each file may hold in memory.
    bytes_for_each: usize,
}

impl<'a> Files<'a> {
    /// Creates the files. With an archive, it writes only those that the model itself lists, which have no heading.
    pub fn new(simulation: &'a Simulation, clock: Clock, archive: Option<&Path>) -> Result<Self, Error> {
        let open = |name: &str, heading: &Option<String>| {
            if heading.is_some() && archive.is_some() {
                return Ok(None);
            }
            PartialFile::with_heading(name, heading).map(Some)
        };
        let traces = simulation.trace_files.iter().map(|file| open(&file.name, &file.heading));
        let events = simulation.event_files.iter().map(|file| {
            let rates = file.rate_bin.map(|bin| Rates::new(clock, bin, file));
            Ok(open(&file.name, &file.heading)?.map(|partial| (partial, rates)))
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

    /// Adds the table of places beside each file of traces that needs one.
    pub fn add_places(&mut self) -> Result<(), Error> {
        let simulation = self.simulation;
        for (index, file) in simulation.trace_files.iter().enumerate() {
            if let Some((name, table)) = self.traces[index].as_ref().and_then(|_| simulation.table_of_places(file)) {
                self.add_file(&name, table)?;
            }
        }
        Ok(())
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

    /// Adds the `reportFile` of a LEMS `<Target>`, with the keys that jLEMS gives it.
    pub fn add_report(&mut self, name: &str, started: DateTime<Local>, timing: Timing) -> Result<(), Error> {
        let setup = timing.building + timing.setup;
        // The clock may have been set back meanwhile.
        let whole = (Local::now() - started).to_std().unwrap_or_default();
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

    /// Writes all that is still in memory, for a run that has got to the row `end`. That ends each file of rates.
    pub fn flush(&mut self, end: u64) -> Result<(), Error> {
        for (file, rates) in self.events.iter_mut().flatten() {
            if let Some(rates) = rates.take() {
                file.add_rows(&rates.rows_before(end), 2);
            }
        }
        let events = self.events.iter_mut().flatten().map(|(file, _)| file);
        let files = events.chain(self.traces.iter_mut().flatten()).chain(&mut self.others);
        // One file that is too large must not cost the others their rows.
        files.map(|file| file.write_beyond(0)).fold(Ok(()), Result::and)
    }

    /// Gives the flushed files their names, and returns those. The files that are not wanted vanish.
    pub fn complete(self, is_wanted: impl Fn(&Path) -> bool) -> Result<Vec<PathBuf>, Error> {
        let events = self.events.into_iter().flatten().map(|(file, _)| file);
        let files = self.traces.into_iter().flatten().chain(events).chain(self.others);
        let complete = |PartialFile { path, temporary, .. }| {
            temporary.persist(&path).map_err(|error| cannot("write", &path)(error.error))?;
            Ok(path)
        };
        files.filter(|file| is_wanted(&file.path)).map(complete).collect()
    }

    /// Keeps the rows before `end` in files whose names end in `.partial`, and drops the archives, pictures and
    /// reports. Returns those names, and the time in seconds that all files reach.
    pub fn keep_partial(mut self, end: u64) -> (Vec<PathBuf>, f64) {
        drop(self.flush(end));
        let limit = self.clock.in_seconds()((end - 1) as f64);
        let columns = self.simulation.event_files.iter().map(|file| usize::from(!file.time_first));
        let events = self.events.into_iter().zip(columns).filter_map(|(open, column)| Some((open?.0, column)));
        let mut names = Vec::new();
        let mut reached = limit;
        for (file, column) in self.traces.into_iter().flatten().map(|file| (file, 0)).chain(events) {
            let is_cut = file.has_failed;
            // The run has failed already, so a file that cannot be kept is only left out.
            let Ok((name, last_time)) = file.keep_until(limit, column) else { continue };
            if is_cut {
                reached = reached.min(last_time.unwrap_or(0.0));
            }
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
            for text in [first, "\t", second] {
                file.pending.extend(text.as_bytes());
            }
            if description.has_values() {
                file.pending.push(b'\t');
                file.pending.extend(digits.format(spike.value).as_bytes());
            }
            file.pending.push(b'\n');
        }
        file.write_beyond(self.bytes_for_each)
    }
}
