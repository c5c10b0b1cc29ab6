//! Writes an `.omt` and a `.mep` file that expect what a simulation gives now.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Serialize;

use super::format::{self, Detection, Expectation, Experiment, Ids, Kind, Mep, Numbers, Observable, Omt, SpikeFormat};
use super::observe::{Locate, detect, observe, read_columns};
use super::places::{below, folder_of};
use super::suite::{LEAST_TOLERANCE, round};
use super::trial::Trial;
use crate::codegen::File;
use crate::model::{DetectorId, EventFile, EventSource, Model, Simulation};
use crate::run::{Error, cannot, write_files};

/// A new test checks at most this many traces and cells.
pub const MOST_EXPERIMENTS: usize = 100;
/// The factor from SI units to the ms and mV of the test's files.
const MILLI: f64 = 1000.0;
const NEURON: &str = "jNeuroML_NEURON";

/// One experiment of a new test, and what it observes.
struct Choice {
    name: String,
    kind: Kind,
    observable: Observable,
}

/// The names of the two files of a new test.
pub struct TestFiles<'a> {
    simulation: &'a Path,
    pub omt: PathBuf,
    pub mep: PathBuf,
}

impl<'a> TestFiles<'a> {
    /// Names the files after a simulation, and fails if one of them exists.
    pub fn beside(simulation: &'a Path) -> Result<Self, Error> {
        let stem = simulation.file_stem().unwrap_or_default().to_string_lossy();
        let [omt, mep] = ["omt", "mep"].map(|ending| simulation.with_file_name(format!(".test.{stem}.{ending}")));
        if let Some(old) = [&omt, &mep].into_iter().find(|path| path.symlink_metadata().is_ok()) {
            return Err(Error::Setup(format!("{} is there already: remove it, to record anew", old.display())));
        }
        Ok(Self { simulation, omt, mep })
    }

    /// Writes both files, so that they expect the results of a trial. Returns the number of checks.
    pub fn write(&self, model: &Model, trial: &Trial) -> Result<usize, Error> {
        let folder = folder_of(self.simulation).canonicalize().map_err(cannot("find", self.simulation))?;
        let locate = |name: &str| below(&trial.root(), &folder.join(name));
        let (mut experiments, mut expectations) = (IndexMap::new(), IndexMap::new());
        // That is the reference which nmlcc follows.
        let engine = if model.cells.iter().any(|cell| cell.as_cable().is_some()) { NEURON } else { "jNeuroML" };
        for Choice { name, kind, observable } in choose(&model.simulations[0], engine, &locate).map_err(Error::Setup)? {
            let values =
                Vec::from_iter(observe(kind, &observable, &locate).map_err(Error::Setup)?.into_iter().map(round));
            let values = if kind == Kind::SpikeTimes { Numbers::Several(values) } else { Numbers::One(values[0]) };
            let observable = Observable { tolerance: Some(LEAST_TOLERANCE), ..observable };
            experiments.insert(name.clone(), Experiment { observables: IndexMap::from([(kind.name(), observable)]) });
            expectations.insert(name, Expectation { expected: IndexMap::from([(kind.name(), values)]) });
        }
        let count = experiments.len();
        let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if count == 0 {
            return Err(Error::Setup(
                "the simulation writes no trace and no spikes that OMV can check, so there is nothing to expect".into(),
            ));
        }
        let (target, mep) = (name(self.simulation), Some(name(&self.mep)));
        let expected = Mep { system: target.clone(), experiments: expectations };
        let test = Omt { target, engine: engine.into(), mep, experiments: Some(experiments) };
        write_files(Path::new(""), &[yaml(&self.omt, &test)?, yaml(&self.mep, &expected)?]).map(|()| count)
    }
}

fn yaml(path: &Path, content: &impl Serialize) -> Result<File<'static>, Error> {
    let text = serde_saphyr::to_string(content)
        .map_err(|error| cannot("write", path)(std::io::Error::other(error.to_string())))?;
    Ok(File::new(path, format!("# Recorded by nmlcc {}\n{text}", env!("CARGO_PKG_VERSION"))))
}

/// Chooses what to check: each voltage and each source of spikes, or with none of those the last value of every trace.
fn choose(simulation: &Simulation, engine: &str, locate: Locate) -> Result<Vec<Choice>, String> {
    let mut listings = HashMap::<DetectorId, usize>::new();
    for source in simulation.event_files.iter().flat_map(|file| &file.sources) {
        *listings.entry(source.detector).or_default() += 1;
    }
    // NEURON writes the spikes of a cell that is listed twice to only one of its places.
    let is_whole =
        |file: &EventFile| engine != NEURON || file.sources.iter().all(|source| listings[&source.detector] == 1);
    let event_files = simulation.event_files.iter().filter(|file| file.rate_bin.is_none() && is_whole(file));
    let has_signal = event_files.clone().flat_map(numbered_sources).next().is_some()
        || simulation.traces().any(|trace| trace.unit == "V");
    let columns = simulation
        .trace_files
        .iter()
        .flat_map(|file| file.columns.iter().zip(1..).map(move |numbered| (file, numbered)));
    let mut choices = Vec::new();
    for (file, (trace, column)) in
        columns.filter(|(_, (trace, _))| trace.unit == "V" || !has_signal).take(MOST_EXPERIMENTS)
    {
        let values = read_columns(&file.name, 0, &[column], locate)?.concat();
        let is_voltage = trace.unit == "V";
        let detection =
            if is_voltage { detection(&Vec::from_iter(values.iter().map(|volts| volts * MILLI))) } else { None };
        // OMV takes differences below 1e-8 for none, which is much for a current in SI.
        let last = values.last().copied().filter(|last| last.is_normal()).unwrap_or(1.0);
        let factor = if is_voltage { MILLI } else { round(10.0_f64.powf(-last.abs().log10().floor())) };
        let (columns, scaling) = (Some(vec![0, column]), Some(Numbers::Several(vec![MILLI, factor])));
        let source = Some(format::TraceFile { path: file.name.clone(), columns, header: 0, scaling });
        let kind = if detection.is_some() { Kind::SpikeTimes } else { Kind::Resting };
        choices.push(Choice {
            name: format!("{} in {}", trace.path, file.name),
            kind,
            observable: Observable { file: source, detection, ..Observable::default() },
        });
    }
    for file in event_files {
        choices.extend(of_event_file(file, MOST_EXPERIMENTS - choices.len(), locate)?);
    }
    Ok(choices)
}

/// Returns the sources whose ids are numbers, each with its id, since OMV reads only those.
fn numbered_sources(file: &EventFile) -> impl Iterator<Item = (&EventSource, i64)> {
    file.sources.iter().filter_map(|source| Some((source, source.id.parse().ok()?)))
}

/// Chooses at most `room` checks of an event file, in the forms that OMV can take.
fn of_event_file(file: &EventFile, room: usize, locate: Locate) -> Result<Vec<Choice>, String> {
    let sources = Vec::from_iter(numbered_sources(file).take(room));
    if sources.is_empty() {
        return Ok(Vec::new());
    }
    let time_column = usize::from(!file.time_first);
    if let [only] = read_columns(&file.name, 0, &[time_column], locate)?.concat()[..] {
        // OMV crashes on a `spiketimes file` of one row, but reads that as a column of times.
        let (columns, scaling) = (Some(vec![time_column]), Some(Numbers::Several(vec![MILLI])));
        let times = format::TraceFile { path: file.name.clone(), columns, header: 0, scaling };
        let observable = Observable { file: Some(times), ..Observable::default() };
        let choice = Choice { name: format!("all cells in {}", file.name), kind: Kind::SpikeTimes, observable };
        // OMV takes an expected time of 0 for a missing one.
        return Ok(if only == 0.0 { Vec::new() } else { vec![choice] });
    }
    let format = if file.time_first { SpikeFormat::TimeId } else { SpikeFormat::IdTime };
    let mut choices = Vec::new();
    for (source, id) in sources {
        let listed =
            format::SpikeFile { path: file.name.clone(), format, ids: Some(Ids::One(id)), scaling: Some(MILLI) };
        let observable = Observable { spike_file: Some(listed), ..Observable::default() };
        // OMV cannot expect the spike times of a cell that is silent, or that fires at the time 0.
        let times = observe(Kind::SpikeTimes, &observable, locate)?;
        let kind = if times.is_empty() || times.contains(&0.0) { Kind::SpikeRate } else { Kind::SpikeTimes };
        choices.push(Choice { name: format!("{} in {}", source.path, file.name), kind, observable });
    }
    Ok(choices)
}

/// Finds a threshold that a voltage crosses, if it has spikes. That is 0 mV, or for a cell that is reset before it
/// gets there, half way through its last sudden fall.
fn detection(millivolts: &[f64]) -> Option<Detection> {
    let (least, most) =
        millivolts.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    let fall = millivolts.windows(2).rfind(|pair| pair[0] - pair[1] > (most - least).max(4.0) / 4.0);
    let of_reset = fall.map(|pair| ((pair[0] + pair[1]) * 5.0).round() / 10.0);
    let at_zero = if least < 0.0 { Some(0.0) } else { None };
    let candidates = [at_zero, of_reset].into_iter().flatten();
    let mut detections = candidates.map(|threshold| Detection { method: Default::default(), threshold });
    detections.find(|detection| !detect(millivolts, millivolts, *detection).is_empty())
}
