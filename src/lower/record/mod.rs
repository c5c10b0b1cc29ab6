//! Works out what a simulation records: its output files, its displays, and what the caller asks for besides.

mod attachments;
mod choice;
mod directory;
mod electrodes;
mod holders;
mod leaves;
mod listing;
mod lookup;
mod matching_cells;
mod outputs;
mod pattern;
mod requests;
mod search;
mod tally;
mod traces;
mod unasked;

use std::collections::HashMap;
use std::path::{Component as PathPart, Path, PathBuf};

pub use self::outputs::{Origin, Outputs};
use crate::lems::path::{self, Step};
use crate::lems::{Child, Component};
use crate::lower::cell::Lowered;
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::model::{CellTypeId, EventFile, EventSource, Figure, Interval, LineStyle, ReportFile, Trace, TraceFile};
use crate::names::Namer;
use crate::neuroml::accident;
use crate::source::{Code, Diagnostic, Field, KeptRows, Result, Span, Text};
use crate::units::{Dimension, UnitSystem};

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Reads the output files and displays of a `<Simulation>`, and the files that `<Target>` names. It adds the
    /// detectors that they need, and makes the mechanisms keep the variables that they record. A faulty column,
    /// selection or file name is reported and left out. It fails if the format of an event file is neither `TIME_ID`
    /// nor `ID_TIME`.
    pub fn outputs(&mut self, simulation: &Component<'a>, origin: Origin) -> Result<Outputs> {
        let library = self.lowerer.library;
        let report = library.report;
        let mut outputs = Outputs::default();
        let mut file_names = HashMap::new();
        let mut figure_names = Namer::for_files();
        let children = simulation.children(library)?;
        let options = self.lowerer.options;
        let has_traces = children.iter().any(|child| child.component.ty.is_a("OutputFile"));
        for Child { component, .. } in children {
            if component.ty.is_a("Display") && (options.displays || (options.in_memory && !has_traces)) {
                let name = figure_names.fresh(&format!("{}_{}", simulation.id(), component.id()));
                outputs.figures.extend(self.figure(&component, name, origin)?);
            }
            if !component.ty.is_a("OutputFile") && !component.ty.is_a("EventOutputFile") {
                continue;
            }
            component.check_attributes(library);
            let folder = component.get("path").map_or("", |path| path.text);
            let name =
                component.require("fileName").and_then(|written| self.file_name(folder, written, &mut file_names));
            let Some((name, span)) = report.keep(name) else { continue };
            let mut selections: Vec<_> =
                component.children(library)?.into_iter().map(|child| child.component).collect();
            selections.retain(|selection| !self.warns_of_left_out(selection));
            for selection in &selections {
                selection.check_attributes(library);
            }
            if component.ty.is_a("OutputFile") {
                let mut columns = Vec::new();
                for column in &selections {
                    let Some(first) = report.keep(column.require("quantity")) else { continue };
                    let further = column.details().further_quantities.iter().map(|text| Text { text, ..first });
                    let quantities = [first].into_iter().chain(further);
                    columns.extend(quantities.filter_map(|whole| report.keep(self.trace_of_quantity(whole, origin))));
                }
                let interval = self.interval(&component, &mut outputs.written_intervals)?;
                outputs.trace_files.push(TraceFile { name, span, columns, interval, ..TraceFile::default() });
            } else {
                let sources = selections
                    .iter()
                    .filter_map(|selection| report.keep(self.event_source(selection, origin)))
                    .collect();
                let format = component.require("format")?;
                if !matches!(format.text, "TIME_ID" | "ID_TIME") {
                    return Err(Code::BadValue.at(format.span, "the format is `TIME_ID` or `ID_TIME`"));
                }
                let rate_bin = component.details().rate_bin.map(|bin| UnitSystem::Point.express(bin, Dimension::TIME));
                let time_first = format.text == "TIME_ID";
                let start = match component.details().kept_rows {
                    Some(KeptRows::From { start, .. }) => Some(UnitSystem::Point.express(start, Dimension::TIME)),
                    _ => None,
                };
                outputs.event_files.push(EventFile { name, span, time_first, rate_bin, start, sources, heading: None });
            }
        }
        if let Some(target) = library.target
            && !options.in_memory
        {
            // The results do not depend on these, so one that cannot be written does not stop the run.
            let left_out = |error| Diagnostic { code: Code::NoEffect, ..error }.hint("this file is not written");
            let mut name = |written: Text| report.keep(self.file_name("", written, &mut file_names).map_err(left_out));
            outputs.report_file =
                target.report_file().and_then(&mut name).map(|(name, span)| ReportFile { name, span });
            let times = target.times_file().and_then(name);
            outputs.trace_files.extend(times.map(|(name, span)| TraceFile { name, span, ..TraceFile::default() }));
        }
        Ok(outputs)
    }

    /// Returns the rows that an output file keeps, by its details or its `<property tag="every">`. An interval is also
    /// added to `written_intervals`, in ms and with its place. It fails if an interval is not above 0.
    fn interval(&self, file: &Component, written_intervals: &mut Vec<(f64, Span)>) -> Result<Interval> {
        let property = file.layers.iter().find_map(|layer| layer.property("every"));
        let (seconds, span) = match (file.details().kept_rows, property) {
            (None, None) => return Ok(Interval::Step),
            (Some(KeptRows::Last), _) | (None, Some(Text { text: "end", .. })) => return Ok(Interval::End),
            (Some(KeptRows::From { start, every }), _) => {
                let in_ms = |seconds| UnitSystem::Point.express(seconds, Dimension::TIME);
                written_intervals.extend(every.map(|every| (in_ms(every), file.span)));
                return Ok(Interval::From { start: in_ms(start), every: every.map(in_ms) });
            }
            (Some(KeptRows::Every { seconds }), _) => (seconds, file.span),
            (None, Some(written)) => (self.lowerer.library.units.read_as(written, Dimension::TIME)?, written.span),
        };
        if seconds <= 0.0 {
            return Err(Code::BadValue.at(span, "an interval must be above 0"));
        }
        let time = UnitSystem::Point.express(seconds, Dimension::TIME);
        written_intervals.push((time, span));
        Ok(Interval::Every(time))
    }

    /// Returns the path of an output file and where it is written, and adds it to `taken`. It fails if the path is
    /// taken, or if it leaves the folder of the run without permission.
    fn file_name(&self, folder: &str, written: Text, taken: &mut HashMap<PathBuf, Span>) -> Result<(String, Span)> {
        let joined = Path::new(&folder.replace('\\', "/")).join(written.text.replace('\\', "/"));
        let name: PathBuf = joined.components().filter(|part| *part != PathPart::CurDir).collect();
        if name.file_name().is_none() || written.text.ends_with(['/', '\\']) || written.text.contains(char::is_control)
        {
            return Err(Code::BadValue.at(written.span, "this is not the name of a file"));
        }
        if !self.lowerer.options.write_anywhere && name.components().any(|part| !matches!(part, PathPart::Normal(_))) {
            let error =
                Code::UnsafeOutput.at(written.span, format!("`{}` is outside the folder of the run", name.display()));
            return Err(error.hint("--write-anywhere allows it"));
        }
        if let Some(earlier) = taken.insert(name.clone(), written.span) {
            return Err(Code::Duplicate
                .at(written.span, format!("two outputs go to `{written}`"))
                .see(earlier, "the first is here"));
        }
        Ok((name.to_string_lossy().into_owned(), written.span))
    }

    /// Returns the cell that a path leads to, and the steps that go on from there. `whole` is the text of the path.
    fn cell_of<'s, 't>(&self, steps: &'s [Step<'t>], whole: Text, origin: Origin) -> Result<(CellRef, &'s [Step<'t>])> {
        match (origin, steps) {
            (Origin::Around { network_names, .. }, [first, rest @ ..]) if network_names.contains(&first.name.text) => {
                self.split_cell(rest, whole)
            }
            (Origin::Cell(cell) | Origin::Around { cell, .. }, _) => Ok((cell, steps)),
            (Origin::Network, _) => self.split_cell(steps, whole),
        }
    }

    /// Records what the `quantity` of an `<OutputColumn>` or a `<Line>` names, and returns its trace.
    /// Where the export to NEURON is the reference, a wrong name of the cell's component is only a warning.
    fn trace_of_quantity(&mut self, whole: Text, origin: Origin) -> Result<Trace> {
        let mut steps = path::parse(whole)?;
        let variable = steps.pop().map_or(whole, |last| last.name);
        let (cell, rest) = self.cell_of(&steps, whole, origin)?;
        let mut trace = self.trace_in_file(cell, rest, variable);
        // In `pop/3/cell`, the export to NEURON does not look at the name of the cell.
        if trace.is_err()
            && rest.len() + 2 == steps.len()
            && self.is_exported()
            && let [extra, others @ ..] = rest
            && extra.name.index().is_err()
            && !extra.name.text.contains(':')
            && let Ok(without_extra) = self.trace_in_file(cell, others, variable)
        {
            self.warn_of_other_component(cell, extra.name);
            trace = Ok(without_extra);
        }
        Ok(Trace { path: whole.text.into(), ..trace? })
    }

    /// Records what a path with no wildcards names, and returns its trace.
    /// The path comes from the caller, and not from a file.
    fn trace_of_path(&mut self, whole: Text, origin: Origin) -> Result<Trace> {
        let mut steps = path::parse(whole)?;
        let variable = steps.pop().map_or(whole, |last| last.name);
        let (cell, steps) = self.cell_of(&steps, whole, origin)?;
        Ok(Trace { path: whole.text.into(), ..self.trace(cell, steps, variable)? })
    }

    /// Reads an `<EventSelection>`, which names a cell, one of its segments, or an input on it, and adds a detector
    /// there if need be. It warns if the export to NEURON would ignore the segment.
    fn event_source(&mut self, selection: &Component, origin: Origin) -> Result<EventSource> {
        let whole = selection.require("select")?;
        let steps = if whole.text == "." { Vec::new() } else { path::parse(whole)? };
        let source_with = |detector| {
            let id = selection.require("id")?.text.split_whitespace().collect();
            let path = selection.details().label.clone().unwrap_or_else(|| whole.text.into());
            Ok(EventSource { id, path, detector, value: None })
        };
        let (cell, segment) = match self.cell_of(&steps, whole, origin)? {
            (cell, []) => (cell, None),
            (cell, [segment]) if segment.name.index().is_ok() => (cell, Some(segment.name)),
            (cell, steps) => {
                return source_with(self.detector_of_input(cell, steps, selection.get("eventPort"), whole)?);
            }
        };
        let middle = self.middle_of_first_cable(cell)?;
        let port = selection.get("eventPort");
        let place = segment.map_or(Ok(middle), |id| self.place(cell, Some(Field::Text(id)), None))?;
        if place.compartment != middle.compartment {
            let what = "ignores the segment, and takes the spikes in the middle of the first cable";
            self.lowerer.library.report.add(accident(whole.span, what, "leave the segment out"));
        }
        let trigger = if port.is_some() { self.source_port(place, port)? } else { None };
        let span = match (port, trigger) {
            (Some(port), Some(_)) => port.span,
            _ => whole.span,
        };
        let mut source = source_with(self.detector(place, trigger, span)?)?;
        if let Some(kept) = &selection.details().value_at_events {
            let trace = self.cell_trace(place, &[], Text { text: &kept.state, ..whole })?;
            source.value = Some(Trace { path: format!("{}/{}", source.path, kept.name), ..trace }.into());
        }
        Ok(source)
    }

    /// Records the lines of a `<Display>`, and returns its figure unless none of them can be recorded.
    /// A faulty line is left out, with a warning.
    fn figure(&mut self, display: &Component<'a>, name: String, origin: Origin) -> Result<Option<Figure>> {
        let library = self.lowerer.library;
        let mut lines = Vec::new();
        for line in display.children(library)? {
            // The references ignore displays when they run with no screen, so published ones have stale paths.
            let left_out = |error: Diagnostic| {
                Diagnostic { code: Code::NoEffect, ..error }.hint("the line is left out of the plot")
            };
            let trace = line.component.require("quantity").and_then(|whole| self.trace_of_quantity(whole, origin));
            let trace = library.report.keep(trace.map_err(left_out));
            let [name, colour] = ["id", "color"].map(|name| line.component.get(name).map(|text| text.text.to_owned()));
            lines.extend(trace.map(|trace| Trace { style: Some(LineStyle { name, colour }.into()), ..trace }));
        }
        if lines.is_empty() {
            return Ok(None);
        }
        let title = display.get("title").map_or(display.id(), |title| title.text).into();
        Ok(Some(Figure { name, title, lines, interval: Interval::Step }))
    }

    /// Returns whether a type of cell has a membrane or a port that sends events.
    fn can_spike(&self, cell: CellTypeId) -> bool {
        self.lowerer.cells[cell].as_cable().is_some() || self.lowerer.cells[cell].ports.is_some()
    }

    /// Returns a source for each cell of the network that can spike, with its gid as its id.
    /// It adds the detectors that are missing.
    fn all_event_sources(&mut self, span: Span) -> Result<Vec<EventSource>> {
        let mut sources = Vec::new();
        for population in self.network.populations.clone() {
            if !self.can_spike(population.cell) {
                continue;
            }
            for position in 0..population.size {
                let gid = population.first_gid + position;
                let detector =
                    self.detector(self.middle_of_first_cable(CellRef { gid, cell: population.cell })?, None, span)?;
                sources.push(EventSource {
                    id: gid.to_string(),
                    path: self.network.path_of(gid),
                    detector,
                    value: None,
                });
            }
        }
        Ok(sources)
    }

    /// Returns the outputs of a run with no `<Simulation>`: the voltage of each population's first cell, and all spikes
    /// if the results go to arrays.
    /// It adds the detectors for those spikes, and makes the mechanisms keep those voltages.
    pub fn default_outputs(&mut self, name: &str, span: Span) -> Result<Outputs> {
        let mut columns = Vec::new();
        for population in self.network.populations.clone().iter().filter(|population| population.size > 0) {
            let variable = match &self.lowerer.infos[population.cell].lowered {
                Lowered::Cable(_) => Some("v".to_owned()),
                Lowered::Point(info) => self.main_variable(info),
                Lowered::Source => None,
            };
            if let Some(text) = variable.as_deref() {
                let trace =
                    self.trace(CellRef { gid: population.first_gid, cell: population.cell }, &[], Text { text, span })?;
                let first = population.id_of(population.first_gid);
                columns.push(Trace { path: format!("{}[{first}]/{text}", population.id), ..trace });
            }
        }
        let sources = if self.lowerer.options.in_memory { self.all_event_sources(span)? } else { Vec::new() };
        let spikes =
            EventFile { name: format!("{name}.spikes"), span, time_first: true, sources, ..EventFile::default() };
        Ok(Outputs {
            event_files: if spikes.sources.is_empty() { Vec::new() } else { vec![spikes] },
            trace_files: vec![TraceFile { name: format!("{name}.v.dat"), span, columns, ..TraceFile::default() }],
            ..Outputs::default()
        })
    }
}
