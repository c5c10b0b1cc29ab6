//! Turns samples and spikes into the rows of a simulation's output files and displays.

use foldhash::HashMap;

use super::saturation::Saturation;
use super::simulator::{Sampler, Simulator};
use crate::model::{DeviceInstance, Probe, Trace, Trigger};
use crate::passes::clock::{Clock, Rows};
use crate::run::Error;
use crate::run::results::{Output, Recorded};
use crate::target::direct::Plan;

/// Those of a trace, each with its factor.
type Terms = Vec<(Sampler, f64)>;

pub struct Recorder<'a> {
    plan: &'a Plan,
    clock: Clock,
    saturation: Option<Saturation>,
    /// The first recorded value that is not finite: its time in seconds, its trace, and the value.
    first_lost: Option<(f64, &'a Trace, f64)>,
    lists: Vec<(Rows, Vec<(&'a Trace, Terms)>)>,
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
        Some(Self { file, source, count: simulator.add_probe(plan, &probe, Rows::ALL)?, last_count: None, lag })
    }
}

impl<'a> Recorder<'a> {
    pub fn new(plan: &'a Plan, clock: Clock, simulator: &mut Simulator) -> Self {
        let with_terms = |(traces, interval): (&'a [Trace], _)| {
            let rows = clock.rows(interval);
            let mut term = |(probe, factor): &(Probe, f64)| Some((simulator.add_probe(plan, probe, rows)?, *factor));
            (rows, traces.iter().map(|trace| (trace, trace.terms.iter().filter_map(&mut term).collect())).collect())
        };
        let lists = plan.simulation.trace_lists().map(with_terms).collect();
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
        Self {
            plan,
            clock,
            saturation: Saturation::of(plan),
            first_lost: None,
            lists,
            listeners,
            inputs,
            event_files: files.len(),
        }
    }

    /// What a run that has come to its end should still tell its user.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let lost = self.first_lost.map(|(seconds, trace, value)| {
            let time = crate::units::tidy(1e3 * seconds, 1e3 * seconds);
            format!("the recorded `{}` is {value} at {time} ms: look for a division by zero", trace.path)
        });
        lost.into_iter().chain(self.saturation.as_ref().and_then(|saturation| saturation.warning(self.plan)))
    }

    /// Passes on what the simulator has found since the step `first`.
    pub fn record(
        &mut self,
        simulator: &mut Simulator,
        first: u64,
        outputs: &mut [&mut dyn Output],
    ) -> Result<(), Error> {
        let (in_seconds, mut table, mut times) = (self.clock.in_seconds(), Vec::new(), HashMap::default());
        for (index, (rows, list)) in self.lists.iter().enumerate() {
            let in_batch = || Vec::from_iter(rows.within(first..simulator.now).map(|row| in_seconds(row as f64)));
            let (times, width) = (times.entry(*rows).or_insert_with(in_batch), 1 + list.len());
            table.resize(times.len() * width, 0.0);
            table.chunks_exact_mut(width).zip(&*times).for_each(|(row, time)| row[0] = *time);
            for (column, (trace, terms)) in (1..).zip(list) {
                let (rows, samples) = (0..times.len(), |sampler| simulator.samples(sampler));
                if let [(sampler, factor)] = terms[..] {
                    let sample = samples(sampler);
                    rows.for_each(|row| table[row * width + column] = 0.0 + sample(row) * factor);
                } else {
                    let sum =
                        |row| terms.iter().fold(0.0, |sum, &(sampler, factor)| sum + samples(sampler)(row) * factor);
                    rows.for_each(|row| table[row * width + column] = sum(row));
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
                self.first_lost = Some((times[place / width], list[place % width - 1].0, table[place]));
            }
            outputs.iter_mut().try_for_each(|output| output.add_rows(index, &table))?;
        }

        self.saturation.iter_mut().for_each(|saturation| saturation.note(&simulator.spikes));
        let mut files = vec![Vec::new(); self.event_files];
        if first == 0 {
            for &(file, source) in self.plan.first_spikes().filter_map(|sender| self.listeners.get(&sender)).flatten() {
                files[file].push(Recorded { seconds: 0.0, source });
            }
        }
        // The step after the last row only serves to sample that row.
        for spike in simulator.spikes.drain(..).filter(|spike| spike.step < self.clock.steps) {
            for &(file, source) in self.listeners.get(&spike.source).into_iter().flatten() {
                files[file].push(Recorded { seconds: in_seconds(spike.step as f64 + spike.share), source });
            }
        }
        for input in &mut self.inputs {
            for (step, count) in (first..simulator.now).zip((0..).map(simulator.samples(input.count))) {
                let new = count - input.last_count.replace(count).unwrap_or(count);
                let spike =
                    Recorded { seconds: in_seconds(step.saturating_sub(input.lag) as f64), source: input.source };
                files[input.file].extend(std::iter::repeat_n(spike, new as usize));
            }
        }
        for (index, spikes) in files.iter_mut().enumerate().filter(|(_, spikes)| !spikes.is_empty()) {
            spikes.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            outputs.iter_mut().try_for_each(|output| output.add_spikes(index, spikes))?;
        }
        Ok(())
    }
}
