//! What a run is asked to record, besides what its files list.

use std::collections::{BTreeMap, HashSet};

use indexmap::IndexMap;

use super::choice::{Chosen, choose_cells};
use super::outputs::{Origin, Outputs};
use super::pattern;
use super::tally::Tally;
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::lower::options::Request;
use crate::model::{EventFile, EventSource, Interval, PopulationId, Trace, TraceFile};
use crate::names::Namer;
use crate::source::{Code, Element, Result, Span, Text};
use crate::units::shortest;

/// These are the spikes that are asked for of one population.
struct RequestedSpikes {
    /// This is the request that first named the population.
    span: Span,
    /// The key is the gid of the cell.
    sources: BTreeMap<u32, EventSource>,
}

pub fn text_of((text, span): &Request) -> Text<'_> {
    Text { text, span: *span }
}

/// Makes a trace file whose first line has the path of each column.
fn file_with_heading(name: String, span: Span, columns: Vec<Trace>) -> TraceFile {
    let names = Vec::from_iter(["time"].into_iter().chain(columns.iter().map(|column| column.path.as_str())));
    TraceFile { name, span, heading: Some(names.join("\t")), columns, ..TraceFile::default() }
}

/// Yields the name of each file, and where that is asked for.
fn file_names<'f>(traces: &'f [TraceFile], events: &'f [EventFile]) -> impl Iterator<Item = (&'f str, Span)> {
    let traces = traces.iter().map(|file| (file.name.as_str(), file.span));
    traces.chain(events.iter().map(|file| (file.name.as_str(), file.span)))
}

impl NetworkBuilder<'_, '_, '_> {
    /// Adds the files that the caller asks for, or only the listing of what can be recorded if that is asked for.
    /// `members` are the elements of the network, which have the positions of the cells.
    /// It reports each faulty request, and each file name that is taken.
    pub fn add_requests(&mut self, outputs: &mut Outputs, origin: Origin, members: &[&Element]) {
        let requests = &self.lowerer.options.requests;
        let report = self.lowerer.library.report;
        if requests.only_lists {
            outputs.recordable = self.recordable(requests.traces.first().map(text_of), origin);
            return;
        }
        let Some(columns) = report.keep(Tally::bounding(|tally| self.requested_traces(origin, tally))) else { return };
        let name = |middle: &str, ending: &str| format!("{}.{middle}.{ending}", requests.stem);
        let mut tables = Vec::new();
        if let Some((_, span)) = requests.traces.first() {
            tables.push(file_with_heading(name("recorded", "dat"), *span, columns));
        }
        if let Some(electrodes) = &requests.electrodes
            && let Some(traces) = report.keep(self.potentials(electrodes, members, &mut outputs.positions))
        {
            tables.push(file_with_heading(name("electrodes", "dat"), electrodes.span, traces));
        }

        let mut by_population = BTreeMap::new();
        for request in &requests.spikes {
            report.note(self.add_spikes(text_of(request), &mut by_population));
        }
        if requests.detectors {
            report.note(self.add_missing_detectors());
        }
        let mut names = Namer::for_files();
        let events =
            Vec::from_iter(by_population.into_iter().map(|(population, RequestedSpikes { span, sources })| {
                EventFile {
                    name: name(&names.fresh(&self.network.populations[population].id), "spikes"),
                    span,
                    time_first: true,
                    rate_bin: None,
                    start: None,
                    sources: sources.into_values().collect(),
                    heading: Some("time\tcell".into()),
                }
            }));

        let existing = Vec::from_iter(file_names(&outputs.trace_files, &outputs.event_files));
        for (name, span) in file_names(&tables, &events) {
            if let Some(&(_, earlier)) = existing.iter().find(|(taken, _)| *taken == name) {
                let error = Code::Duplicate.at(span, format!("two outputs go to `{name}`"));
                report.add(error.see(earlier, "the first is here"));
            }
        }
        outputs.trace_files.extend(tables);
        outputs.event_files.extend(events);
    }

    /// Records what the requested patterns name, and returns the traces, each path once.
    /// It fails only at a limit, and reports the other faults.
    fn requested_traces(&mut self, origin: Origin, tally: &mut Tally) -> Result<Vec<Trace>> {
        let mut columns = IndexMap::new();
        // A stimulus that has a fault is on no cell, and a path to it needs no error of its own.
        let is_incomplete = self.lowerer.library.report.has_errors();
        let leads_to_stimulus = |request: &Request| {
            let mut stimuli = self.lowerer.documents.stimuli();
            stimuli.any(|(stimulus, _)| request.0.split(['/', ':', '[']).any(|step| stimulus.has("id", step)))
        };
        let mut requests = Vec::from_iter(&self.lowerer.options.requests.traces);
        requests.retain(|request| !(is_incomplete && leads_to_stimulus(request)));
        for request in requests {
            self.warn_of_first_synapse(text_of(request));
            match self.matching_traces(text_of(request), origin, tally) {
                Ok(traces) => columns.extend(traces.into_iter().map(|trace| (trace.path.clone(), trace))),
                Err(error) if error.code == Code::Limit => return Err(error),
                Err(error) => self.lowerer.library.report.add(error),
            }
        }
        Ok(columns.into_values().collect())
    }

    /// Warns if a path names the synapses of a stimulus on a cell by their bare id, which means only the first of them.
    fn warn_of_first_synapse(&self, path: Text) {
        for (stimulus, _) in self.lowerer.documents.stimuli() {
            let count = stimulus.get("count").and_then(|count| count.index().ok());
            let Some(id) = stimulus.get("id").filter(|_| count > Some(1)) else { continue };
            if let Some((cell, variable)) = path.text.split_once(&format!("/{id}/")) {
                let warning = Code::NoEffect.at(path.span, format!("this is only the first synapse of `{id}`"));
                let hint = format!("`{cell}/synapses:{id}:*/{variable}` records them all");
                self.lowerer.library.report.add(warning.hint(hint));
            }
        }
    }

    /// Gives a detector to each cell that can spike and has none.
    fn add_missing_detectors(&mut self) -> Result<()> {
        let detected = HashSet::<u32>::from_iter(self.network.detectors.iter().map(|detector| detector.site.gid));
        for gid in (0..self.network.size()).filter(|gid| !detected.contains(gid)) {
            let cell = self.network.population_of(gid).cell;
            if self.can_spike(cell) {
                self.detector(self.middle_of_first_cable(CellRef { gid, cell })?, None, self.lowerer.cells[cell].span)?;
            }
        }
        Ok(())
    }

    /// Adds a source of spikes for each cell that a pattern names, under the index of its population. A wildcard skips
    /// the cells that cannot spike. A cell that has no detector gets one. It fails if the pattern matches no cell that
    /// can spike, or goes on beyond a cell.
    fn add_spikes(&mut self, pattern: Text, by_population: &mut BTreeMap<PopulationId, RequestedSpikes>) -> Result<()> {
        let parts = pattern::parse(pattern)?;
        let chosen = choose_cells(&self.network, &self.lowerer.cells, &parts, 0)?;
        if chosen.is_empty() {
            let first = &parts[0];
            let ids = self.network.populations.iter().map(|population| &population.id);
            let error = Code::BadPath.at(first.written.span, format!("there is no population `{}`", first.name));
            return Err(error.suggest(first.name, ids).hint("`nmlcc paths FILE` lists what can be recorded"));
        }
        let mut has_match = false;
        for Chosen { population, cells, is_named, rest, .. } in chosen {
            if let [extra, ..] = rest {
                return Err(Code::BadPath.at(extra.written.span, "spikes are those of whole cells, as in `pop[0..10]`"));
            }
            for (cell, number) in cells {
                if is_named || self.can_spike(cell.cell) {
                    let detector = self.detector(self.middle_of_first_cable(cell)?, None, pattern.span)?;
                    let source = EventSource {
                        id: number.to_string(),
                        path: self.network.path_of(cell.gid),
                        detector,
                        value: None,
                    };
                    let none_yet = RequestedSpikes { span: pattern.span, sources: BTreeMap::new() };
                    by_population.entry(population).or_insert(none_yet).sources.insert(cell.gid, source);
                    has_match = true;
                }
            }
        }
        if has_match { Ok(()) } else { Err(Code::BadPath.at(pattern.span, "this matches no cell that can spike")) }
    }

    /// Thins the traces as the caller asks, and warns of each interval that is no whole number of steps. `step` is in
    /// ms.
    pub fn apply_intervals(&self, outputs: &mut Outputs, step: f64) {
        let asked = self.lowerer.options.requests.every;
        for &(time, span) in outputs.written_intervals.iter().chain(&asked) {
            let steps = (time / step).round().max(1.0);
            if (time / step - steps).abs() > 1e-6 * steps {
                let [time, step] = [time, step].map(shortest);
                let warning =
                    Code::Approximation.at(span, format!("{time} ms is no whole number of steps of {step} ms"));
                self.lowerer.library.report.add(warning.hint(format!("the rows are {steps} steps apart")));
            }
        }
        let Some((asked, _)) = asked else { return };
        let files = outputs.trace_files.iter_mut().map(|file| &mut file.interval);
        for interval in files.chain(outputs.figures.iter_mut().map(|figure| &mut figure.interval)) {
            *interval = match *interval {
                Interval::Step => Interval::Every(asked),
                Interval::Every(written) => Interval::Every(written.max(asked)),
                Interval::From { start, every } => {
                    Interval::From { start, every: Some(every.unwrap_or(asked).max(asked)) }
                }
                Interval::End => Interval::End,
            };
        }
    }
}
