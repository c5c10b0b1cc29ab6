//! A run of a network, and what it writes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use serde::Serialize;

use super::{CellTypeId, DetectorId, DeviceInstance, MechanismId, Network, SegmentPlace, Site};
use crate::source::Span;

/// One value that a simulator can sample.
#[derive(Clone, Debug, PartialEq)]
pub enum Probe {
    Voltage(Site),
    /// A variable of a channel or a pool, at a site.
    Density {
        site: Site,
        mechanism: MechanismId,
        variable: String,
    },
    /// A variable of a synapse, an input or one end of a junction.
    Device {
        instance: DeviceInstance,
        variable: String,
    },
    /// The density of an ion's current at a site, in A/m².
    IonCurrent {
        site: Site,
        ion: String,
    },
    /// The potential that a population causes at a point outside its cells, in a medium of 1 S/m.
    Field {
        /// The `gid` of the population's first cell.
        gid: u32,
        electrode: [f64; 3],
    },
}

/// One summand of a [`Trace`].
#[derive(Clone, Debug)]
pub struct Term {
    pub probe: Probe,
    /// What a 1 of the probe adds to the trace.
    pub factor: f64,
}

/// A recorded quantity: in SI, `offset` plus the sum of each probe times its factor.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The LEMS path.
    pub path: String,
    /// The SI unit, for plots.
    pub unit: String,
    pub terms: Vec<Term>,
    pub offset: f64,
    /// If given, the trace is 1 while the sum is above this, and otherwise 0.
    pub above: Option<f64>,
    /// The segment that it is recorded on, if it is a variable of a cell that has a morphology.
    pub place: Option<Box<SegmentPlace>>,
    /// How a display draws it.
    pub style: Option<Box<LineStyle>>,
}

/// The id and the colour of a display's line, as they are written.
#[derive(Clone, Debug, Serialize)]
pub struct LineStyle {
    pub name: Option<String>,
    pub colour: Option<String>,
}

/// How often some traces have a row.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Interval {
    /// They have a row for every step.
    #[default]
    Step,
    /// They have a row every so many ms, which is rounded to whole steps.
    Every(f64),
    /// They have the rows of one of those from the time `start` in ms on.
    From { start: f64, every: Option<f64> },
    /// They have only the last row.
    End,
}

/// A file with the time and a column for each trace.
#[derive(Clone, Debug, Default)]
pub struct TraceFile {
    pub name: String,
    pub span: Span,
    pub columns: Vec<Trace>,
    pub interval: Interval,
    /// A line of comment, for a file whose columns the model does not list.
    pub heading: Option<String>,
    /// The levels of a voltage clamp, if the first column is the current of one.
    pub levels: Vec<Level>,
}

/// A voltage in SI at which a clamp holds a cell, from one time to another in ms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub voltage: f64,
    pub start: f64,
    pub end: f64,
}

/// A file of spikes.
#[derive(Clone, Debug, Default)]
pub struct EventFile {
    pub name: String,
    pub span: Span,
    /// Whether each line has the time before the id of the source.
    pub time_first: bool,
    /// If given, the file holds the mean rate of its sources, in bins of this many ms.
    pub rate_bin: Option<f64>,
    /// If given, the file lacks the spikes up to the first row that reaches this time in ms.
    pub start: Option<f64>,
    pub sources: Vec<EventSource>,
    /// A line of comment, for a file whose sources the model does not list.
    pub heading: Option<String>,
}

impl EventFile {
    /// Returns whether it has a value with each spike.
    pub fn has_values(&self) -> bool {
        self.sources.first().is_some_and(|source| source.value.is_some())
    }
}

/// One sender of the spikes in an [`EventFile`].
#[derive(Clone, Debug)]
pub struct EventSource {
    /// What the file calls it.
    pub id: String,
    /// The LEMS path.
    pub path: String,
    pub detector: DetectorId,
    /// What is recorded with each spike, as it is at the end of that spike's step.
    pub value: Option<Box<Trace>>,
}

/// The file that says how a run went.
#[derive(Clone, Debug)]
pub struct ReportFile {
    pub name: String,
    /// Where the name is written.
    pub span: Span,
}

/// A plot of some traces.
#[derive(Clone, Debug)]
pub struct Figure {
    /// A name that is safe for a file.
    pub name: String,
    pub title: String,
    pub lines: Vec<Trace>,
    pub interval: Interval,
}

/// What a simulation could record.
#[derive(Clone, Debug, Default)]
pub struct Recordable {
    /// Each path, with its SI unit.
    pub traces: Vec<(String, String)>,
    /// The ids of populations.
    pub spikes: Vec<String>,
    pub targets: Vec<super::StimulusTarget>,
    /// Whether it covers the whole model, with wildcards in its paths.
    pub is_summary: bool,
}

/// New values that some states, parameters or weights get between two steps of a run.
#[derive(Clone, Debug)]
pub struct TimedChange {
    /// The time in ms, which is rounded to steps as a duration is. The row of that time shows the new values.
    pub time: f64,
    /// What changes, as a path with wildcards, such as `cells[0..10]/tau` or `plastic/weight`.
    pub path: String,
    /// In SI units, one value for all that the path names, or else one for each in their order.
    pub values: Vec<f64>,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Simulation {
    /// A name that is safe for a file.
    pub name: String,
    /// A type of cell, if this shows that cell alone, with the inputs that a network gives it.
    pub of_cell: Option<CellTypeId>,
    /// Whether a target that cannot take it may leave it out, since the files do not ask for it.
    pub is_optional: bool,
    pub network: Network,
    pub duration: f64,
    pub step: f64,
    /// Whether `step` is a stand-in of which nobody should be warned, since no file names one and nothing will be run.
    pub is_step_open: bool,
    pub seed: u64,
    pub trace_files: Vec<TraceFile>,
    pub event_files: Vec<EventFile>,
    pub figures: Vec<Figure>,
    pub report_file: Option<ReportFile>,
    /// By `gid`: how far each cell is moved from the coordinates of its morphology. Only a [`Probe::Field`] needs it.
    pub positions: BTreeMap<u32, [f64; 3]>,
    /// What it could record. This is empty unless it was asked for.
    pub recordable: Recordable,
    /// The changes that the run makes on its way, in the order in which it makes them.
    pub changes: Vec<TimedChange>,
    /// The synapses that must keep states of their own, as a recorded one does.
    pub separate: BTreeSet<DeviceInstance>,
    /// A caller may change the height and the times of its clamps during a run.
    pub has_settable_clamps: bool,
}

impl Simulation {
    /// Lists the name of each file of traces or events, and that of the report, with where each name is written.
    pub fn output_files(&self) -> impl Iterator<Item = (&str, Span)> {
        let traces = self.trace_files.iter().map(|file| (file.name.as_str(), file.span));
        let report = self.report_file.iter().map(|file| (file.name.as_str(), file.span));
        traces.chain(self.event_files.iter().map(|file| (file.name.as_str(), file.span))).chain(report)
    }

    /// Puts all that it writes into a folder, even what it would write outside the present one.
    pub fn move_outputs_into(&mut self, folder: &Path) {
        self.rename_outputs(|name| {
            folder.join(PathBuf::from_iter(name.components().filter(|part| matches!(part, Component::Normal(_)))))
        });
    }

    /// Gives every output file, figure and report the name that `new_name` makes from its present one.
    pub fn rename_outputs(&mut self, new_name: impl Fn(&Path) -> PathBuf) {
        let traces = self.trace_files.iter_mut().map(|file| &mut file.name);
        let events = self.event_files.iter_mut().map(|file| &mut file.name);
        let figures = self.figures.iter_mut().map(|figure| &mut figure.name);
        let report = self.report_file.iter_mut().map(|file| &mut file.name);
        for name in traces.chain(events).chain(figures).chain(report) {
            *name = new_name(Path::new(name)).to_string_lossy().into_owned();
        }
    }

    /// Lists the traces of each trace file, and then those of each figure.
    pub fn trace_lists(&self) -> impl Iterator<Item = (&[Trace], Interval)> {
        let files = self.trace_files.iter().map(|file| (file.columns.as_slice(), file.interval));
        files.chain(self.figures.iter().map(|figure| (figure.lines.as_slice(), figure.interval)))
    }

    /// Lists the traces of all lists, and then those that are recorded at spikes.
    pub fn traces(&self) -> impl Iterator<Item = &Trace> {
        let at_spikes =
            self.event_files.iter().flat_map(|file| &file.sources).filter_map(|source| source.value.as_deref());
        self.trace_lists().flat_map(|(traces, _)| traces).chain(at_spikes)
    }

    /// Lists the instances of devices that a probe reads, or that must be separate anyway. Some may come more than
    /// once.
    pub fn recorded_instances(&self) -> impl Iterator<Item = DeviceInstance> {
        let probed = self.traces().flat_map(|trace| &trace.terms).filter_map(|term| match &term.probe {
            Probe::Device { instance, .. } => Some(*instance),
            _ => None,
        });
        probed.chain(self.separate.iter().copied())
    }

    pub fn traces_mut(&mut self) -> impl Iterator<Item = &mut Trace> {
        let columns = self.trace_files.iter_mut().flat_map(|file| &mut file.columns);
        let lines = self.figures.iter_mut().flat_map(|figure| &mut figure.lines);
        let sources = self.event_files.iter_mut().flat_map(|file| &mut file.sources);
        columns.chain(lines).chain(sources.filter_map(|source| source.value.as_deref_mut()))
    }

    /// Lists the terms of all traces.
    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        self.traces_mut().flat_map(|trace| &mut trace.terms)
    }
}
