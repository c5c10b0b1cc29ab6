//! Results as numbers in a scratch folder, from which Python, the archive and the pictures take them.
//!
//! The file `values` has little-endian `f64`s, and `results.json` says for each run where its arrays start and end.
//! These files are never kept.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::columns::{self, Array, Column};
use super::{Output, Rates, Recorded};
use crate::codegen;
use crate::model::{Interval, Simulation};
use crate::passes::clock::{Clock, Rows};
use crate::run::{Error, cannot, write_files};

/// All lists together keep about so many numbers in memory, so that each trace is written in long pieces.
const VALUES_IN_MEMORY: usize = 1 << 22;
/// A file takes pieces of a power of two fastest, where they start at a multiple of that.
const MOST_ROWS_IN_A_PIECE: usize = 1 << 13;
/// As many as `plot.py` in the driver draws.
const MOST_ROWS_TO_DRAW: u64 = 200_000;
const MOST_SPIKES_TO_DRAW: usize = 1_000_000;
const BINS_TO_DRAW: f64 = 200.0;

/// Where the results of one run are.
#[derive(Default, Serialize)]
pub struct Run {
    /// The length of the run in ms.
    pub duration: f64,
    /// The times that a whole run has: those of its first list of traces, or of all its steps if it has none.
    time: Array,
    pub tables: Vec<Table>,
    pub events: Vec<Events>,
    /// Why its arrays are no result, if it has diverged.
    pub error: Option<String>,
}

/// The traces of one file or figure.
#[derive(Serialize)]
pub struct Table {
    name: String,
    title: String,
    is_figure: bool,
    /// Whether it was asked for with the run, and is no part of the model.
    is_requested: bool,
    pub time: Array,
    #[serde(serialize_with = "columns::serialize")]
    pub traces: Vec<Column>,
}

/// The spikes of one event file.
#[derive(Serialize)]
pub struct Events {
    name: String,
    /// The path of each source.
    pub sources: Vec<String>,
    /// For each spike, its time and the place of its source.
    pub values: Array,
    /// The path of what each source records with its spikes, and the value at each spike, if the file has any.
    pub at_spikes: Option<(Vec<String>, Array)>,
    /// For each bin, its start and the mean rate.
    rates: Option<Array>,
    /// Whether the file holds those rates, and not the spikes.
    is_rate: bool,
}

/// The results of any number of runs, in a folder.
pub struct Store {
    folder: PathBuf,
    values: File,
    /// How many numbers the file has, or has room for.
    count: u64,
    /// The runs, by their places in their sweep.
    pub runs: BTreeMap<usize, Run>,
}

impl Store {
    /// Creates a folder if it is missing, and in it an empty file of values, in place of any earlier one.
    pub fn new(folder: &Path) -> Result<Self, Error> {
        let mut options = File::options();
        options.create(true).truncate(true).read(true).write(true);
        let values = std::fs::create_dir_all(folder).and_then(|()| options.open(folder.join("values")));
        Ok(Self {
            folder: folder.into(),
            values: values.map_err(cannot("write to", folder))?,
            count: 0,
            runs: BTreeMap::new(),
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Writes numbers at the end of the file, and returns where they are.
    fn append(&mut self, values: impl Iterator<Item = f64>) -> Result<Array, Error> {
        let start = self.count;
        let bytes = Vec::from_iter(values.map(f64::to_le_bytes));
        self.values.write_all_at(bytes.as_flattened(), 8 * start).map_err(cannot("write to", &self.folder))?;
        self.count += bytes.len() as u64;
        Ok([start, self.count])
    }

    pub fn read(&self, [start, end]: Array) -> std::io::Result<Vec<f64>> {
        let mut bytes = vec![[0; 8]; (end - start) as usize];
        self.values.read_exact_at(bytes.as_flattened_mut(), 8 * start)?;
        Ok(bytes.into_iter().map(f64::from_le_bytes).collect())
    }

    /// Writes `results.json`, whole or not at all.
    pub fn complete(&self) -> Result<(), Error> {
        let index = codegen::File::streamed("results.json", |out| Ok(serde_json::to_writer(out, &self.runs)?));
        write_files(&self.folder, &[index])
    }
}

/// What a [`Store`] is filled for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It keeps all rows and spikes.
    Results,
    /// It keeps a bounded share of them, and a rate beside all spikes.
    Pictures,
}

/// Takes the results of one simulation into a [`Store`].
pub struct Filling<'a> {
    store: &'a mut Store,
    simulation: &'a Simulation,
    clock: Clock,
    lists: Vec<List>,
    /// For each event file, its spikes and any rates.
    spikes: Vec<(Vec<Recorded>, Option<Rates>)>,
    purpose: Purpose,
    /// A list is written whenever it holds so many rows.
    rows_in_a_piece: usize,
}

/// A list of traces. They lie one after another in the file, each with room for all its rows.
struct List {
    /// The rows that it keeps. It gets `thinning` times as many.
    rows: Rows,
    thinning: usize,
    /// Where its first trace starts, counted in numbers.
    start: u64,
    /// How many numbers lie from the start of one trace to that of the next.
    room: u64,
    rows_seen: usize,
    rows_written: u64,
    /// For each trace, the values that have not been written yet.
    pending: Vec<Vec<[u8; 8]>>,
}

impl<'a> Filling<'a> {
    /// Reserves room in the store for every trace of a simulation.
    pub fn new(store: &'a mut Store, simulation: &'a Simulation, clock: Clock, purpose: Purpose) -> Self {
        let is_for_pictures = purpose == Purpose::Pictures;
        let most_rows = if is_for_pictures { MOST_ROWS_TO_DRAW } else { u64::MAX };
        let share = VALUES_IN_MEMORY / simulation.traces().count().max(1);
        let rows_in_a_piece = 1 << share.clamp(1, MOST_ROWS_IN_A_PIECE).ilog2();
        let lists = simulation.trace_lists().map(|(traces, interval)| {
            let all_rows = clock.rows(interval);
            let thinning = 1 + all_rows.count_before(clock.steps) / most_rows;
            let rows = Rows { stride: all_rows.stride * thinning, ..all_rows };
            let count = rows.count_before(clock.steps + 1);
            let alignment = if count > rows_in_a_piece as u64 { rows_in_a_piece as u64 } else { 1 };
            let start = store.count.next_multiple_of(alignment);
            let room = count.next_multiple_of(alignment);
            store.count = start + room * traces.len() as u64;
            let pending = vec![Vec::new(); traces.len()];
            List { rows, thinning: thinning as usize, start, room, rows_seen: 0, rows_written: 0, pending }
        });
        let lists = lists.collect();
        let usual_bin = is_for_pictures.then(|| (clock.steps as f64 / BINS_TO_DRAW).ceil() * clock.step);
        let spikes = simulation
            .event_files
            .iter()
            .map(|file| (Vec::new(), file.rate_bin.or(usual_bin).map(|bin| Rates::new(clock, bin, file))));
        Self { store, simulation, clock, lists, spikes: spikes.collect(), purpose, rows_in_a_piece }
    }

    /// Writes the pending values of one list.
    fn flush(&mut self, list: usize) -> Result<(), Error> {
        let Store { folder, values, count, .. } = &*self.store;
        let list = &mut self.lists[list];
        if list.rows_written == 0 {
            values.set_len(8 * count).map_err(cannot("write to", folder))?;
        }
        let rows = list.pending.first().map_or(0, Vec::len);
        // Traces that fill their room follow each other with no gap, and so several go into one piece.
        let together = if rows as u64 == list.room { (MOST_ROWS_IN_A_PIECE / rows.max(1)).max(1) } else { 1 };
        for (traces, column) in list.pending.chunks(together).zip((0..).step_by(together)) {
            let piece = if let [only] = traces { Cow::from(only) } else { traces.concat().into() };
            let place = list.start + column * list.room + list.rows_written;
            values.write_all_at(piece.as_flattened(), 8 * place).map_err(cannot("write to", folder))?;
        }
        for pending in &mut list.pending {
            pending.clear();
        }
        list.rows_written += rows as u64;
        Ok(())
    }

    /// Writes what is still in memory to the store, and lists there the results before the row `end`. `run_of` says
    /// which run a file or a figure belongs to, by its name. `runs` are all that are in the simulation.
    pub fn finish(
        mut self,
        end: u64,
        runs: impl Iterator<Item = usize>,
        run_of: impl Fn(&str) -> Option<usize>,
    ) -> Result<(), Error> {
        for list in 0..self.lists.len() {
            self.flush(list)?;
        }
        let Self { store, simulation, clock, .. } = self;
        let in_seconds = clock.in_seconds();
        let interval_of_no_list = if self.purpose == Purpose::Pictures { Interval::End } else { Interval::Step };
        let first_rows = self.lists.first().map_or(clock.rows(interval_of_no_list), |list| list.rows);
        let time = store.append(first_rows.within(0..clock.steps + 1).map(|row| in_seconds(row as f64)))?;
        store.runs.extend(runs.map(|run| (run, Run { duration: simulation.duration, time, ..Run::default() })));

        let of_files = simulation
            .trace_files
            .iter()
            .map(|file| Table { is_requested: file.heading.is_some(), ..Table::empty(&file.name, &file.name) });
        let of_figures = simulation
            .figures
            .iter()
            .map(|figure| Table { is_figure: true, ..Table::empty(&figure.name, &figure.title) });
        // Lists with the same rows share one array of times.
        let mut times = HashMap::new();
        for ((mut table, (traces, _)), list) in of_files.chain(of_figures).zip(simulation.trace_lists()).zip(self.lists)
        {
            let Some(run) = run_of(&table.name) else { continue };
            table.time = match times.get(&list.rows) {
                Some(&time) => time,
                None => store.append(list.rows.within(0..end).map(|row| in_seconds(row as f64)))?,
            };
            times.insert(list.rows, table.time);
            let length = table.time[1] - table.time[0];
            for (trace, column) in traces.iter().zip(0..) {
                let start = list.start + column * list.room;
                table.traces.push(Column {
                    path: trace.path.clone(),
                    unit: trace.unit.clone(),
                    place: trace.place.clone(),
                    style: trace.style.clone(),
                    values: [start, start + length],
                });
            }
            store.runs.entry(run).or_default().tables.push(table);
        }

        let last_time = in_seconds(end as f64 - 1.0);
        for (file, (spikes, rates)) in simulation.event_files.iter().zip(self.spikes) {
            let Some(run) = run_of(&file.name) else { continue };
            let spikes = spikes.iter().filter(|spike| spike.seconds <= last_time);
            let paths = file.sources.iter().filter_map(|source| Some(source.value.as_ref()?.path.clone()));
            let values =
                file.has_values().then(|| store.append(spikes.clone().map(|spike| spike.value))).transpose()?;
            let events = Events {
                at_spikes: values.map(|values| (paths.collect(), values)),
                name: file.name.clone(),
                sources: file.sources.iter().map(|source| source.path.clone()).collect(),
                values: store.append(spikes.flat_map(|spike| [spike.seconds, spike.source as f64]))?,
                rates: rates.map(|rates| store.append(rates.rows_before(end).into_iter())).transpose()?,
                is_rate: file.rate_bin.is_some(),
            };
            store.runs.entry(run).or_default().events.push(events);
        }
        Ok(())
    }
}

impl Table {
    fn empty(name: &str, title: &str) -> Self {
        Self {
            name: name.into(),
            title: title.into(),
            is_figure: false,
            is_requested: false,
            time: [0, 0],
            traces: Vec::new(),
        }
    }
}

impl Output for Filling<'_> {
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error> {
        let List { thinning, rows_seen, pending, .. } = &mut self.lists[list];
        let width = 1 + pending.len();
        let stride = width * *thinning;
        let skipped_rows = rows_seen.next_multiple_of(*thinning) - *rows_seen;
        // The next row to keep may lie beyond these.
        let mut rest = rows.get(skipped_rows * width..).unwrap_or_default();
        *rows_seen += rows.len() / width;
        while !rest.is_empty()
            && let Some(held) = self.lists[list].pending.first().map(Vec::len)
        {
            let count = rest.len().div_ceil(stride).min(self.rows_in_a_piece - held);
            for (pending, column) in self.lists[list].pending.iter_mut().zip(1..) {
                pending.extend((0..count).map(|row| rest[row * stride + column].to_le_bytes()));
            }
            rest = rest.get(count * stride..).unwrap_or_default();
            if held + count == self.rows_in_a_piece {
                self.flush(list)?;
            }
        }
        Ok(())
    }

    fn add_spikes(&mut self, file: usize, spikes: &[Recorded]) -> Result<(), Error> {
        let (kept, rates) = &mut self.spikes[file];
        if let Some(rates) = rates {
            rates.add(spikes);
        }
        if self.purpose == Purpose::Results || kept.len() < MOST_SPIKES_TO_DRAW {
            kept.extend(spikes);
        }
        Ok(())
    }
}
