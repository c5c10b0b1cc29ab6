//! Sums up each run of a sweep in a few numbers, while its results pass by.

use std::collections::{BTreeMap, HashSet};

use super::levels::{LevelCurrent, LevelTally};
use super::stimulated::{Periods, Stimulated};
use super::{Output, Recorded};
use crate::model::{EventFile, Interval, Probe, Simulation, Trace};
use crate::passes::clock::{Clock, Rows};
use crate::run::Error;

/// A voltage that rises through so many volts is a spike.
const THRESHOLD: f64 = 0.0;
/// Rows that lie more ms apart than this would miss spikes.
const LONGEST_INTERVAL: f64 = 0.25;

/// The numbers that sum up one run. They come from its first file of each kind, where one that was asked for with the
/// run comes before the model's own.
#[derive(Clone, Default)]
pub struct Measures {
    pub spikes: Option<Rate>,
    /// The rate at which the first voltage rises through [`THRESHOLD`].
    pub crossings: Option<Rate>,
    pub first_trace: Option<Summary>,
    /// The current of the first voltage clamp, unless something else was asked for with the run.
    pub clamp: Option<ClampCurrent>,
}

#[derive(Clone)]
pub struct ClampCurrent {
    pub path: String,
    pub unit: String,
    pub levels: Vec<LevelCurrent>,
}

#[derive(Clone)]
pub struct Rate {
    /// What fires.
    pub subject: String,
    /// The mean rate of one cell, over the whole run.
    pub hertz: f64,
    /// The same while the stimulus lasts, if the run has one.
    pub hertz_in_stimulus: Option<f64>,
    /// The start and the end of that time in ms, if it is one stretch and the same for all the cells.
    pub period: Option<[f64; 2]>,
}

/// The mean and the range of one trace, in SI units.
#[derive(Clone)]
pub struct Summary {
    pub path: String,
    pub unit: String,
    pub mean: f64,
    pub least: f64,
    pub greatest: f64,
}

/// The output that takes the [`Measures`] of all runs in one simulation.
pub struct Measuring<'a> {
    simulation: &'a Simulation,
    /// The time in ms that the results cover.
    duration: f64,
    /// One for each list of traces.
    tallies: Vec<Tally>,
    /// The spikes of each event file.
    spikes: Vec<Count>,
    stimulated: Stimulated<'a>,
}

/// The spikes of some cells.
#[derive(Clone, Copy, Default)]
struct Count {
    all: u64,
    /// The sum of the cells' rates while they are stimulated.
    hertz_in_stimulus: f64,
}

impl Count {
    fn add(&mut self, seconds: f64, stimulated: &Periods) {
        self.all += 1;
        self.hertz_in_stimulus += stimulated.hertz_of_spike(seconds);
    }
}

/// Returns the cell that a source of an event file is on.
fn cell_of_source(simulation: &Simulation, file: &EventFile, source: usize) -> u32 {
    simulation.network.detectors[file.sources[source].detector].site.gid
}

/// Returns the cell whose voltage a trace is, or `None` if it is no voltage of a cell.
fn cell_of_voltage(trace: &Trace) -> Option<u32> {
    match trace.terms.first()?.probe {
        Probe::Voltage(site) | Probe::Density { site, .. } if trace.unit == "V" => Some(site.gid),
        _ => None,
    }
}

/// What has been seen so far of one list of traces.
struct Tally {
    /// The length of a row, with its time.
    width: usize,
    rows: u64,
    /// The sum of the first trace. Its least and greatest values follow.
    sum: f64,
    least: f64,
    greatest: f64,
    /// The place of the first voltage among the traces, if its rows are dense enough to show spikes.
    voltage: Option<usize>,
    /// The cell that has that voltage, if it is a cell's.
    cell: Option<u32>,
    /// Whether that voltage was above the threshold in the last row. It starts as true, since a first value is no rise.
    is_above: bool,
    crossings: Count,
    levels: LevelTally,
}

impl<'a> Measuring<'a> {
    /// Starts an empty tally for each list of traces and each event file of a simulation, which joins so many runs.
    pub fn new(simulation: &'a Simulation, clock: Clock, runs: usize) -> Self {
        let tallies = simulation.trace_lists().enumerate().map(|(list, (traces, interval))| {
            let levels = simulation.trace_files.get(list).map_or(&[][..], |file| &file.levels);
            let Rows { first, stride, .. } = clock.rows(interval);
            let is_dense = stride == 1 || stride as f64 * clock.step <= LONGEST_INTERVAL;
            let is_late = matches!(interval, Interval::From { .. }) && first > clock.first_step;
            let is_voltage = |trace: &Trace| trace.unit == "V" && !trace.path.starts_with("electrode[");
            let voltage = if is_dense && !is_late { traces.iter().position(is_voltage) } else { None };
            Tally {
                width: 1 + traces.len(),
                rows: 0,
                sum: 0.0,
                least: f64::INFINITY,
                greatest: f64::NEG_INFINITY,
                voltage,
                cell: voltage.and_then(|place| cell_of_voltage(&traces[place])),
                is_above: true,
                crossings: Count::default(),
                levels: LevelTally::new(levels, clock.step),
            }
        });
        let duration = simulation.duration - clock.first_step as f64 * clock.step;
        let stimulated = Stimulated::new(&simulation.network, clock, simulation.duration, runs);
        let spikes = vec![Count::default(); simulation.event_files.len()];
        Self { simulation, duration, tallies: tallies.collect(), spikes, stimulated }
    }

    /// Returns the measures by the place of each run. `run_of` says which run a file or a figure belongs to.
    pub fn finish(self, run_of: impl Fn(&str) -> Option<usize>) -> BTreeMap<usize, Measures> {
        let simulation = self.simulation;
        let mut runs = BTreeMap::<usize, Measures>::new();
        let rate = |subject: String, count: Count, cells: &[u32]| {
            let size = cells.len().max(1) as f64;
            let mut periods = cells.iter().map(|&cell| self.stimulated.of_cell(cell));
            let first = periods.next().filter(|first| !first.0.is_empty());
            let common = first.filter(|&first| first.0.len() == 1 && periods.all(|other| other == first));
            Rate {
                subject,
                hertz: count.all as f64 * 1e3 / (self.duration * size),
                hertz_in_stimulus: first.map(|_| count.hertz_in_stimulus / size),
                period: common.map(|common| common.0[0]),
            }
        };
        let mut files = Vec::from_iter(simulation.event_files.iter().zip(self.spikes));
        files.sort_by_key(|(file, _)| file.heading.is_none());
        let requested_spikes = files.iter().filter(|(file, _)| file.heading.is_some());
        let mut runs_with_other_request =
            HashSet::<_>::from_iter(requested_spikes.filter_map(|(file, _)| run_of(&file.name)));
        for (file, count) in files {
            let Some((run, first)) = run_of(&file.name).zip(file.sources.first()) else { continue };
            let cells = Vec::from_iter((0..file.sources.len()).map(|source| cell_of_source(simulation, file, source)));
            let subject = if cells.len() == 1 { first.path.clone() } else { format!("mean of {} cells", cells.len()) };
            runs.entry(run).or_default().spikes.get_or_insert_with(|| rate(subject, count, &cells));
        }
        let names = simulation.trace_files.iter().map(|file| (&file.name, file.heading.is_none()));
        let names = names.chain(simulation.figures.iter().map(|figure| (&figure.name, true)));
        let mut lists = Vec::from_iter(names.zip(simulation.trace_lists()).zip(self.tallies));
        lists.sort_by_key(|(((_, is_the_models), _), _)| *is_the_models);
        for (((name, is_the_models), (traces, _)), tally) in lists {
            let Tally { rows, sum, least, greatest, voltage, cell, crossings, levels, .. } = tally;
            let Some((run, first)) = run_of(name).zip(traces.first()) else { continue };
            let measures = runs.entry(run).or_default();
            if !is_the_models {
                runs_with_other_request.insert(run);
            }
            let is_first = measures.first_trace.as_ref().is_some_and(|trace| trace.path == first.path);
            if !levels.currents.is_empty() && (is_first || !runs_with_other_request.contains(&run)) {
                let (path, unit) = (first.path.clone(), first.unit.clone());
                measures.clamp = Some(ClampCurrent { path, unit, levels: levels.currents });
            }
            // Only the run's first list counts, so that a trace which was asked for is the one that is drawn.
            if measures.first_trace.is_none() {
                let (path, unit) = (first.path.clone(), first.unit.clone());
                measures.first_trace = Some(Summary { path, unit, mean: sum / rows as f64, least, greatest });
                measures.crossings = voltage.map(|place| rate(traces[place].path.clone(), crossings, cell.as_slice()));
            }
        }
        runs
    }
}

impl Output for Measuring<'_> {
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error> {
        let tally = &mut self.tallies[list];
        let never = Periods::default();
        for row in rows.chunks_exact(tally.width).filter(|row| row.len() > 1) {
            tally.rows += 1;
            tally.sum += row[1];
            tally.levels.add(row[0], row[1]);
            tally.least = tally.least.min(row[1]);
            tally.greatest = tally.greatest.max(row[1]);
            let is_above = tally.voltage.is_some_and(|place| row[1 + place] > THRESHOLD);
            if is_above && !tally.is_above {
                tally.crossings.add(row[0], tally.cell.map_or(&never, |cell| self.stimulated.of_cell(cell)));
            }
            tally.is_above = is_above;
        }
        Ok(())
    }

    fn add_spikes(&mut self, file: usize, spikes: &[Recorded]) -> Result<(), Error> {
        for spike in spikes {
            let cell = cell_of_source(self.simulation, &self.simulation.event_files[file], spike.source);
            self.spikes[file].add(spike.seconds, self.stimulated.of_cell(cell));
        }
        Ok(())
    }
}
