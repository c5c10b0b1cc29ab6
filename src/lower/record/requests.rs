//! What a run is asked to record, besides what its files list.

use std::collections::{BTreeMap, HashSet};

use indexmap::IndexMap;

use super::search::Chosen;
use super::tally::Tally;
use super::{Origin, Outputs, pattern};
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::lower::options::Request;
use crate::model::{EventFile, EventSource, Interval, Trace, TraceFile};
use crate::names::Namer;
use crate::source::{Code, Element, Result, Span, Text};
use crate::units::shortest;

pub fn text_of((text, span): &Request) -> Text<'_> {
    Text { text, span: *span }
}

fn table(name: String, span: Span, columns: Vec<Trace>) -> TraceFile {
    let names = Vec::from_iter(["time"].into_iter().chain(columns.iter().map(|column| column.path.as_str())));
    TraceFile { name, span, heading: Some(names.join("\t")), columns, interval: Interval::Step }
}

impl NetworkBuilder<'_, '_, '_> {
    /// `members` are the elements of the network.
    pub fn add_requests(&mut self, outputs: &mut Outputs, origin: Origin, members: &[&Element]) {
        let (requests, report) = (&self.lowerer.options.requests, self.lowerer.library.report);
        if requests.only_lists {
            outputs.recordable = self.recordable(requests.traces.first().map(text_of), origin);
            return;
        }
        let Some(columns) = report.keep(Tally::bounding(|tally| self.requested_traces(origin, tally))) else { return };
        let name = |middle: &str, ending: &str| format!("{}.{middle}.{ending}", requests.stem);
        let mut tables = Vec::new();
        if let Some((_, span)) = requests.traces.first() {
            tables.push(table(name("recorded", "dat"), *span, columns));
        }
        if let Some(electrodes) = &requests.electrodes
            && let Some(traces) = report.keep(self.potentials(electrodes, members, &mut outputs.positions))
        {
            tables.push(table(name("electrodes", "dat"), electrodes.span, traces));
        }

        let mut by_population = BTreeMap::new();
        requests.spikes.iter().for_each(|own| report.note(self.add_spikes(text_of(own), &mut by_population)));
        if requests.detectors {
            report.note(self.add_missing_detectors());
        }
        let mut names = Namer::for_files();
        let events = Vec::from_iter(by_population.into_iter().map(|(population, (span, sources))| EventFile {
            name: name(&names.fresh(&self.network.populations[population].id), "spikes"),
            span,
            time_first: true,
            rate_bin: None,
            sources: sources.into_values().collect(),
            heading: Some("time\tcell".into()),
        }));

        let new = tables.iter().map(|own| (&own.name, own.span)).chain(events.iter().map(|own| (&own.name, own.span)));
        for (name, span) in new {
            let traces = outputs.trace_files.iter().map(|own| (&own.name, own.span));
            let mut others = traces.chain(outputs.event_files.iter().map(|own| (&own.name, own.span)));
            if let Some((_, other)) = others.find(|(own, _)| *own == name) {
                let error = Code::Duplicate.at(span, format!("two outputs go to `{name}`"));
                report.add(error.see(other, "the first is here"));
            }
        }
        outputs.trace_files.extend(tables);
        outputs.event_files.extend(events);
    }

    /// Each path comes once. It fails only at a limit, and reports the other faults.
    fn requested_traces(&mut self, origin: Origin, tally: &mut Tally) -> Result<Vec<Trace>> {
        let mut columns = IndexMap::new();
        for request in &self.lowerer.options.requests.traces {
            match self.matching_traces(text_of(request), origin, tally) {
                Ok(traces) => columns.extend(traces.into_iter().map(|trace| (trace.path.clone(), trace))),
                Err(error) if error.code == Code::Limit => return Err(error),
                Err(error) => self.lowerer.library.report.add(error),
            }
        }
        Ok(columns.into_values().collect())
    }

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

    /// `found` has the sources of each population by their cells, and the request that first named it.
    fn add_spikes(
        &mut self,
        pattern: Text,
        found: &mut BTreeMap<usize, (Span, BTreeMap<u32, EventSource>)>,
    ) -> Result<()> {
        let (parts, mut is_any) = (pattern::parse(pattern)?, false);
        let chosen = self.choose_cells(&parts, 0)?;
        if chosen.is_empty() {
            let (first, ids) = (&parts[0], self.network.populations.iter().map(|own| &own.id));
            let error = Code::BadPath.at(first.written.span, format!("there is no population `{}`", first.name));
            return Err(error.suggest(first.name, ids).hint("`nmlcc paths FILE` lists what can be recorded"));
        }
        for Chosen { population, cells, is_named, rest } in chosen {
            if let [extra, ..] = rest {
                return Err(Code::BadPath.at(extra.written.span, "spikes are those of whole cells, as in `pop[0..10]`"));
            }
            for (cell, number) in cells {
                if is_named || self.can_spike(cell.cell) {
                    let detector = self.detector(self.middle_of_first_cable(cell)?, None, pattern.span)?;
                    let source = EventSource { id: number.to_string(), path: self.network.path_of(cell.gid), detector };
                    found.entry(population).or_insert((pattern.span, BTreeMap::new())).1.insert(cell.gid, source);
                    is_any = true;
                }
            }
        }
        if is_any { Ok(()) } else { Err(Code::BadPath.at(pattern.span, "this matches no cell that can spike")) }
    }

    /// Thins the traces as the run asks, and checks all intervals. `step` is in ms.
    pub fn apply_intervals(&self, outputs: &mut Outputs, step: f64) {
        let asked = self.lowerer.options.requests.every;
        for &(time, span) in outputs.written_intervals.iter().chain(&asked) {
            let steps = (time / step).round().max(1.0);
            if (time / step - steps).abs() > 1e-6 * steps {
                let (time, step) = (shortest(time), shortest(step));
                let warning =
                    Code::Approximation.at(span, format!("{time} ms is no whole number of steps of {step} ms"));
                self.lowerer.library.report.add(warning.hint(format!("the rows are {steps} steps apart")));
            }
        }
        let Some((asked, _)) = asked else { return };
        let files = outputs.trace_files.iter_mut().map(|own| &mut own.interval);
        for interval in files.chain(outputs.figures.iter_mut().map(|own| &mut own.interval)) {
            *interval = match *interval {
                Interval::Step => Interval::Every(asked),
                Interval::Every(own) => Interval::Every(own.max(asked)),
                Interval::End => Interval::End,
            };
        }
    }
}
