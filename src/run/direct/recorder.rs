//! Turns samples and spikes into the rows of a simulation's output files and displays.

use foldhash::HashMap;

use super::simulator::{Sampler, Simulator};
use crate::model::{DeviceInstance, Probe, Simulation, Trace, Trigger};
use crate::run::Error;
use crate::target::direct::Plan;
use crate::passes::clock::Clock;
use crate::passes::timing::SLACK;

/// A spike in an event file.
#[derive(Clone, Copy)]
pub struct Recorded {
    pub seconds: f64,
    /// Its source's place in the file.
    pub source: usize,
}

/// What a run writes to. All values are in SI units.
pub trait Output {
    /// More rows for one of [`trace_lists`]. Each has the time and then the traces.
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error>;

    /// More spikes for one of the simulation's event files.
    fn add_spikes(&mut self, file: usize, spikes: &[Recorded]) -> Result<(), Error>;
}

/// The traces of each trace file, and then those of each figure.
pub fn trace_lists(simulation: &Simulation) -> impl Iterator<Item = &[Trace]> {
    let files = simulation.trace_files.iter().map(|file| file.columns.as_slice());
    files.chain(simulation.figures.iter().map(|figure| figure.lines.as_slice()))
}

/// Those of a trace, each with its factor.
type Terms = Vec<(Sampler, f64)>;

pub struct Recorder<'a> {
    clock: Clock,
    lists: Vec<Vec<(&'a Trace, Terms)>>,
    /// For each source, its event files and its places there. A file may list it any number of times.
    listeners: HashMap<usize, Vec<(usize, usize)>>,
    inputs: Vec<RecordedInput>,
    event_files: usize,
}

/// Nothing receives the spikes of an input, so they are read off its count in each row.
struct RecordedInput {
    file: usize,
    source: usize,
    count: Sampler,
    last_count: Option<f64>,
    /// In jLEMS's order, an event at a fixed time shows only in the row after its own.
    lag: u64,
}

impl RecordedInput {
    fn new(plan: &Plan, simulator: &mut Simulator, input: usize, (file, source): (usize, usize)) -> Option<Self> {
        let network = &plan.simulation.network;
        let device = &network.devices[network.inputs[input].device];
        let mechanism = &plan.model.mechanisms[device.mechanism.mechanism];
        let probe =
            Probe::Device { instance: DeviceInstance::Input(input), variable: mechanism.spikes_so_far.clone()? };
        let lag = u64::from(mechanism.schedule.is_some() && !device.events.is_empty());
        Some(Self { file, source, count: simulator.add_probe(plan, &probe)?, last_count: None, lag })
    }
}

impl<'a> Recorder<'a> {
    pub fn new(plan: &'a Plan, clock: Clock, simulator: &mut Simulator) -> Self {
        let mut with_terms = |trace: &'a Trace| {
            let terms =
                trace.terms.iter().filter_map(|(probe, factor)| Some((simulator.add_probe(plan, probe)?, *factor)));
            (trace, terms.collect())
        };
        let lists = trace_lists(&plan.simulation).map(|list| list.iter().map(&mut with_terms).collect()).collect();
        let (sources, files, mut listeners) =
            (plan.sources(), &plan.simulation.event_files, HashMap::<_, Vec<_>>::default());
        let mut inputs = Vec::new();
        for (index, file) in files.iter().enumerate() {
            for (place, source) in file.sources.iter().enumerate() {
                match plan.simulation.network.detectors[source.detector as usize].trigger {
                    Trigger::Input(input) => inputs.extend(RecordedInput::new(plan, simulator, input, (index, place))),
                    _ => listeners.entry(sources[source.detector as usize]).or_default().push((index, place)),
                }
            }
        }
        Self { clock, lists, listeners, inputs, event_files: files.len() }
    }

    /// Passes on what the simulator has found since the step `first`.
    pub fn record(
        &mut self,
        simulator: &mut Simulator,
        first: u64,
        outputs: &mut [&mut dyn Output],
    ) -> Result<(), Error> {
        let (in_seconds, mut rows) = (self.clock.in_seconds(), Vec::new());
        for (index, list) in self.lists.iter().enumerate() {
            rows.clear();
            for (row, step) in (first..simulator.now).enumerate() {
                rows.push(in_seconds(step as f64));
                rows.extend(list.iter().map(|(trace, terms)| {
                    let sum =
                        terms.iter().fold(0.0, |sum, &(sampler, factor)| sum + simulator.sample(sampler, row) * factor);
                    trace.above.map_or(trace.offset + sum, |threshold| f64::from(trace.offset + sum > threshold))
                }));
            }
            outputs.iter_mut().try_for_each(|output| output.add_rows(index, &rows))?;
        }

        let mut files = vec![Vec::new(); self.event_files];
        // The step after the last row only serves to sample that row.
        for spike in simulator.spikes.drain(..).filter(|spike| spike.step < self.clock.steps) {
            for &(file, source) in self.listeners.get(&spike.source).into_iter().flatten() {
                files[file].push(Recorded { seconds: in_seconds(spike.step as f64 + spike.share), source });
            }
        }
        for input in &mut self.inputs {
            for (row, step) in (first..simulator.now).enumerate() {
                let count = simulator.sample(input.count, row);
                let new = count - input.last_count.replace(count).unwrap_or(count);
                let spike =
                    Recorded { seconds: in_seconds(step.saturating_sub(input.lag) as f64), source: input.source };
                files[input.file].extend(std::iter::repeat_n(spike, new as usize));
            }
        }
        for (index, spikes) in files.iter_mut().enumerate() {
            spikes.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            outputs.iter_mut().try_for_each(|output| output.add_spikes(index, spikes))?;
        }
        Ok(())
    }
}

/// The mean rate of a file's sources in each bin. A spike on a border counts in the bin before it.
pub struct Rates {
    clock: Clock,
    steps_per_bin: f64,
    sources: usize,
    counts: Vec<u64>,
}

impl Rates {
    /// `bin` is in ms.
    pub fn new(clock: Clock, bin: f64, sources: usize) -> Self {
        let steps_per_bin = bin / clock.step;
        let bins = ((clock.steps as f64 - SLACK) / steps_per_bin).ceil() as usize;
        Self { clock, steps_per_bin, sources, counts: vec![0; bins.max(1)] }
    }

    pub fn add(&mut self, spikes: &[Recorded]) {
        let last = self.counts.len() - 1;
        for spike in spikes {
            let bin = (spike.seconds * 1000.0 / self.clock.step - SLACK) / self.steps_per_bin;
            self.counts[(bin as usize).min(last)] += 1;
        }
    }

    /// Each row has the start of a bin, and its rate.
    pub fn rows(&self) -> Vec<f64> {
        let in_seconds = self.clock.in_seconds();
        let row = |(bin, &count): (usize, &u64)| {
            let start = bin as f64 * self.steps_per_bin;
            let width = self.steps_per_bin.min(self.clock.steps as f64 - start) * self.clock.step / 1000.0;
            [in_seconds(start), count as f64 / (width * self.sources.max(1) as f64)]
        };
        self.counts.iter().enumerate().flat_map(row).collect()
    }
}
