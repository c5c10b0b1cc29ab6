//! Turns samples and spikes into the rows of a simulation's output files and displays.

use foldhash::HashMap;
use index_vec::IndexSlice;

use super::part::Part;
use super::places::PartId;
use super::saturation::Saturation;
use super::simulator::{Sampler, Simulator};
use crate::model::{EventSource, InputId, Trigger};
use crate::passes::clock::{Clock, Rows};
use crate::run::Error;
use crate::run::results::{Output, Recorded};
use crate::target::direct::{Plan, Term};

/// The terms of a trace, each with its factor.
type Terms = Vec<(Sampler, f64)>;

/// The link that passes the samples and the spikes of a simulator on to the outputs.
pub struct Recorder {
    clock: Clock,
    saturation: Option<Saturation>,
    /// The warning about the first recorded value that is not finite.
    first_lost: Option<String>,
    /// For each list of traces: its rows, and the terms of each trace.
    lists: Vec<(Rows, Vec<Terms>)>,
    listeners: Listeners,
    inputs: Vec<RecordedInput>,
    event_files: usize,
}

/// For each source, its event files and its places there. A file may list it any number of times.
struct Listeners {
    /// Where those of each source start, and where those of the last end.
    starts: Vec<u32>,
    all: Vec<Listener>,
}

impl Listeners {
    /// Sorts some listeners, each of which comes after its source.
    fn new(mut listeners: Vec<(usize, Listener)>) -> Self {
        listeners.sort_by_key(|(source, _)| *source);
        let mut starts = Vec::new();
        for ((source, _), index) in listeners.iter().zip(0..) {
            starts.resize(source + 1, index);
        }
        starts.push(listeners.len() as u32);
        Self { starts, all: listeners.into_iter().map(|(_, listener)| listener).collect() }
    }

    #[inline]
    fn of(&self, source: usize) -> &[Listener] {
        self.starts.get(source..source + 2).map_or(&[], |ends| &self.all[ends[0] as usize..ends[1] as usize])
    }
}

/// A place in an event file at which a source is listed.
struct Listener {
    file: usize,
    source: usize,
    /// The terms of the value that is recorded with each spike: the part and the probe of each, and its factor.
    terms: Vec<(PartId, usize, f64)>,
    offset: f64,
}

impl Listener {
    /// Has the value sampled that the place `source` of an event file records with its spikes, if any.
    fn new(plan: &Plan, simulator: &mut Simulator, file: usize, source: usize) -> Self {
        let EventSource { detector, value, .. } = &plan.simulation.event_files[file].sources[source];
        let terms = plan.values_at_spikes[file].get(source).into_iter().flatten().map(|Term { probed, factor }| {
            let entry = simulator.layout.entry(plan, probed.address, probed.sampling.column());
            (entry.part, simulator.parts[entry.part].at_spikes.add(plan.sources[*detector], entry), *factor)
        });
        Self { file, source, terms: terms.collect(), offset: value.as_ref().map_or(0.0, |trace| trace.offset) }
    }

    /// Takes the value of the next spike from the parts that have sampled it.
    fn take_value(&self, parts: &mut IndexSlice<PartId, [Part]>) -> f64 {
        let terms =
            self.terms.iter().filter_map(|&(part, probe, factor)| Some(parts[part].at_spikes.take(probe)? * factor));
        terms.fold(self.offset, |sum, term| sum + term)
    }
}

/// An input whose spikes go into an event file. Nothing receives them, so they are read off its count in each row.
struct RecordedInput {
    file: usize,
    source: usize,
    count: Sampler,
    last_count: Option<f64>,
    /// In jLEMS's order, an event at a fixed time shows only in the row after its own.
    lag: u64,
}

impl RecordedInput {
    /// Has the count of an input's spikes sampled, for the place `source` of an event file. Returns `None` if the input
    /// keeps no such count.
    fn new(plan: &Plan, simulator: &mut Simulator, input: InputId, file: usize, source: usize) -> Option<Self> {
        let network = &plan.simulation.network;
        let device = &network.devices[network.inputs[input].device];
        let mechanism = &plan.model.mechanisms[device.mechanism.mechanism];

        let lag = u64::from(mechanism.schedule.is_some() && !device.events.is_empty());
        let count = simulator.add_probe(plan, *plan.spike_counts.get(&input)?, Rows::ALL);
        Some(Self { file, source, count, last_count: None, lag })
    }
}

impl Recorder {
    /// Has the simulator sample all that the plan records. `horizon` is the plan's clock, with as many steps as the
    /// simulation can come to take.
    pub fn new(plan: &Plan, horizon: &Clock, simulator: &mut Simulator) -> Self {
        let clock = plan.clock;
        let mut lists = Vec::new();
        for ((_, interval), traces) in plan.simulation.trace_lists().zip(&plan.terms) {
            let rows = horizon.rows(interval);
            let mut sampled = |term: &Term| (simulator.add_probe(plan, term.probed, rows), term.factor);
            lists.push((rows, traces.iter().map(|terms| terms.iter().map(&mut sampled).collect()).collect()));
        }
        let files = &plan.simulation.event_files;
        let mut listeners = Vec::new();
        let mut inputs = Vec::new();
        for (index, file) in files.iter().enumerate() {
            for (place, source) in file.sources.iter().enumerate() {
                match plan.simulation.network.detectors[source.detector].trigger {
                    Trigger::Input(input) => inputs.extend(RecordedInput::new(plan, simulator, input, index, place)),
                    _ => listeners.push((plan.sources[source.detector], Listener::new(plan, simulator, index, place))),
                }
            }
        }
        Self {
            clock,
            saturation: Saturation::of(plan),
            first_lost: None,
            lists,
            listeners: Listeners::new(listeners),
            inputs,
            event_files: files.len(),
        }
    }

    /// Returns the warnings that the rows and spikes since the last call give cause for, and forgets them. After one
    /// warning of a cell that spikes in every step, it stops looking for such cells.
    pub fn take_warnings(&mut self, plan: &Plan) -> impl Iterator<Item = String> + use<> {
        let saturation = self.saturation.as_ref().and_then(|saturation| saturation.warning(plan));
        if saturation.is_some() {
            self.saturation = None;
        }
        self.first_lost.take().into_iter().chain(saturation)
    }

    /// Returns, for each recorded input, the count of its spikes in the last row that was passed on.
    pub fn counts_of_inputs(&self) -> Vec<Option<f64>> {
        self.inputs.iter().map(|input| input.last_count).collect()
    }

    /// Makes the next row follow one with these results of [`Self::counts_of_inputs`]. With none, it follows no row.
    pub fn continue_from(&mut self, counts: &[Option<f64>]) {
        for (index, input) in self.inputs.iter_mut().enumerate() {
            input.last_count = counts.get(index).copied().flatten();
        }
    }

    /// Takes one step, only to pass on the row before it as the last of a run. The simulator cannot go on after that,
    /// unless the caller puts it back to a checkpoint.
    pub fn record_last_row(
        &mut self,
        plan: &Plan,
        simulator: &mut Simulator,
        outputs: &mut [&mut dyn Output],
    ) -> Result<(), Error> {
        let (now, usual_rows) = (simulator.now, Vec::from_iter(self.lists.iter().map(|(rows, _)| *rows)));
        for (rows, _) in self.lists.iter_mut().filter(|(rows, _)| rows.is_end) {
            rows.first = now;
        }
        for monitor in simulator.parts.iter_mut().flat_map(|part| &mut part.monitors) {
            monitor.end_at(now);
        }
        simulator.advance_to(now + 1);
        simulator.spikes.clear();
        let result = self.record(plan, simulator, now, outputs);
        for ((rows, _), usual) in self.lists.iter_mut().zip(usual_rows) {
            *rows = usual;
        }
        result
    }

    /// Gives the outputs the rows and spikes since the step `first`, and empties the simulator's list of spikes. It
    /// also notes a value that is not finite, and a cell that spikes in every step, for [`Self::take_warnings`].
    pub fn record(
        &mut self,
        plan: &Plan,
        simulator: &mut Simulator,
        first: u64,
        outputs: &mut [&mut dyn Output],
    ) -> Result<(), Error> {
        let in_seconds = self.clock.in_seconds();
        let mut table = Vec::new();
        let mut times = HashMap::default();
        for (index, ((rows, list), (traces, _))) in self.lists.iter().zip(plan.simulation.trace_lists()).enumerate() {
            let in_batch = || Vec::from_iter(rows.within(first..simulator.now).map(|row| in_seconds(row as f64)));
            let (times, width) = (times.entry(*rows).or_insert_with(in_batch), 1 + list.len());
            if times.is_empty() {
                continue;
            }
            table.resize(times.len() * width, 0.0);
            for (row, time) in table.chunks_exact_mut(width).zip(&*times) {
                row[0] = *time;
            }
            for (column, (trace, terms)) in (1..).zip(traces.iter().zip(list)) {
                let (rows, samples) = (0..times.len(), |sampler| simulator.samples(sampler));
                if let [(sampler, factor)] = terms[..] {
                    let sample = samples(sampler);
                    for row in rows {
                        table[row * width + column] = 0.0 + sample(row) * factor;
                    }
                } else {
                    let sum =
                        |row| terms.iter().fold(0.0, |sum, &(sampler, factor)| sum + samples(sampler)(row) * factor);
                    for row in rows {
                        table[row * width + column] = sum(row);
                    }
                }
                if trace.offset != 0.0 || trace.above.is_some() {
                    for value in table.iter_mut().skip(column).step_by(width) {
                        *value += trace.offset;
                        *value = trace.above.map_or(*value, |threshold| f64::from(*value > threshold));
                    }
                }
            }
            if self.first_lost.is_none()
                && let Some(place) = table.iter().position(|value| !value.is_finite())
            {
                let (time, path, value) = (1e3 * times[place / width], &traces[place % width - 1].path, table[place]);
                let time = crate::units::tidy(time, time);
                self.first_lost =
                    Some(format!("the recorded `{path}` is {value} at {time} ms: look for a division by zero"));
            }
            outputs.iter_mut().try_for_each(|output| output.add_rows(index, &table))?;
        }

        if let Some(saturation) = &mut self.saturation {
            saturation.note(&simulator.spikes);
        }
        let mut files = vec![Vec::new(); self.event_files];
        if first == 0 {
            for &Listener { file, source, .. } in plan.first_spikes().flat_map(|sender| self.listeners.of(sender)) {
                files[file].push(Recorded::new(0.0, source));
            }
        }
        for spike in simulator.spikes.drain(..) {
            for listener in self.listeners.of(spike.source) {
                let (seconds, value) =
                    (in_seconds(spike.step as f64 + spike.share), listener.take_value(&mut simulator.parts));
                files[listener.file].push(Recorded { seconds, source: listener.source, value });
            }
        }
        for input in &mut self.inputs {
            for (step, count) in (first..simulator.now).zip((0..).map(simulator.samples(input.count))) {
                let new = count - input.last_count.replace(count).unwrap_or(count);
                let spike = Recorded::new(in_seconds(step.saturating_sub(input.lag) as f64), input.source);
                files[input.file].extend(std::iter::repeat_n(spike, new as usize));
            }
        }
        for (spikes, file) in files.iter_mut().zip(&plan.simulation.event_files) {
            if let Some(start) = file.start {
                let last_left_out = in_seconds(self.clock.row_reaching(start) as f64);
                spikes.retain(|spike| spike.seconds > last_left_out);
            }
        }
        for (index, spikes) in files.iter_mut().enumerate().filter(|(_, spikes)| !spikes.is_empty()) {
            spikes.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            outputs.iter_mut().try_for_each(|output| output.add_spikes(index, spikes))?;
        }
        Ok(())
    }
}
