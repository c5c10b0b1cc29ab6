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
use crate::model::{EventFile, EventSource, Model, Simulation};
use crate::run::{Error, cannot, write_files};

pub const MOST_EXPERIMENTS: usize = 100;
/// The files have ms and mV.
const MILLI: f64 = 1000.0;
const NEURON: &str = "jNeuroML_NEURON";

/// The name of an experiment, and what it observes.
type Choice = (String, Kind, Observable);

pub struct TestFiles<'a> {
    simulation: &'a Path,
    pub omt: PathBuf,
    pub mep: PathBuf,
}

impl<'a> TestFiles<'a> {
    pub fn beside(simulation: &'a Path) -> Result<Self, Error> {
        let stem = simulation.file_stem().unwrap_or_default().to_string_lossy();
        let [omt, mep] = ["omt", "mep"].map(|ending| simulation.with_file_name(format!(".test.{stem}.{ending}")));
        if let Some(old) = [&omt, &mep].into_iter().find(|own| own.symlink_metadata().is_ok()) {
            return Err(Error::Setup(format!("{} is there already: remove it, to record anew", old.display())));
        }
        Ok(Self { simulation, omt, mep })
    }

    /// Returns the number of checks.
    pub fn write(&self, model: &Model, trial: &Trial) -> Result<usize, Error> {
        let folder = folder_of(self.simulation).canonicalize().map_err(cannot("find", self.simulation))?;
        let locate = |name: &str| below(&trial.root(), &folder.join(name));
        let (mut experiments, mut expectations) = (IndexMap::new(), IndexMap::new());
        // That is the reference which nmlcc follows.
        let engine = if model.cells.iter().any(|cell| cell.as_cable().is_some()) { NEURON } else { "jNeuroML" };
        for (name, kind, observable) in choose(&model.simulations[0], engine, &locate).map_err(Error::Setup)? {
            let values =
                Vec::from_iter(observe(kind, &observable, &locate).map_err(Error::Setup)?.into_iter().map(round));
            let values = if kind == Kind::SpikeTimes { Numbers::Several(values) } else { Numbers::One(values[0]) };
            let observable = Observable { tolerance: Some(LEAST_TOLERANCE), ..observable };
            experiments.insert(name.clone(), Experiment { observables: IndexMap::from([(kind.name(), observable)]) });
            expectations.insert(name, Expectation { expected: IndexMap::from([(kind.name(), values)]) });
        }
        let (count, name) =
            (experiments.len(), |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned());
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

/// Each voltage and each source of spikes. With none of those, the last value of every trace.
fn choose(simulation: &Simulation, engine: &str, locate: Locate) -> Result<Vec<Choice>, String> {
    let mut listings = HashMap::<u32, usize>::new();
    for source in simulation.event_files.iter().flat_map(|file| &file.sources) {
        *listings.entry(source.detector).or_default() += 1;
    }
    // NEURON writes the spikes of a cell that is listed twice to only one of its places.
    let is_whole =
        |file: &EventFile| engine != NEURON || file.sources.iter().all(|source| listings[&source.detector] == 1);
    let event_files = simulation.event_files.iter().filter(|file| file.rate_bin.is_none() && is_whole(file));
    let has_signal = event_files.clone().flat_map(numbered_sources).next().is_some()
        || simulation.traces().any(|trace| trace.unit == "V");
    let columns =
        simulation.trace_files.iter().flat_map(|file| file.columns.iter().zip(1..).map(move |own| (file, own)));
    let mut all = Vec::new();
    for (file, (trace, column)) in columns.filter(|(_, (own, _))| own.unit == "V" || !has_signal).take(MOST_EXPERIMENTS)
    {
        let (values, is_voltage) = (read_columns(&file.name, 0, &[column], locate)?.concat(), trace.unit == "V");
        let detection = is_voltage.then(|| detection(&Vec::from_iter(values.iter().map(|own| own * MILLI)))).flatten();
        // OMV takes differences below 1e-8 for none, which is much for a current in SI.
        let last = values.last().copied().filter(|own| own.is_normal()).unwrap_or(1.0);
        let factor = if is_voltage { MILLI } else { round(10.0_f64.powf(-last.abs().log10().floor())) };
        let (columns, scaling) = (Some(vec![0, column]), Some(Numbers::Several(vec![MILLI, factor])));
        let source = Some(format::TraceFile { path: file.name.clone(), columns, header: 0, scaling });
        let kind = if detection.is_some() { Kind::SpikeTimes } else { Kind::Resting };
        all.push((
            format!("{} in {}", trace.path, file.name),
            kind,
            Observable { file: source, detection, ..Observable::default() },
        ));
    }
    for file in event_files {
        all.extend(of_event_file(file, MOST_EXPERIMENTS - all.len(), locate)?);
    }
    Ok(all)
}

/// OMV reads only ids that are numbers.
fn numbered_sources(file: &EventFile) -> impl Iterator<Item = (&EventSource, i64)> {
    file.sources.iter().filter_map(|source| Some((source, source.id.parse().ok()?)))
}

/// At most `room` checks, in the forms that OMV can take.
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
        let choice = (format!("all cells in {}", file.name), Kind::SpikeTimes, observable);
        // OMV takes an expected time of 0 for a missing one.
        return Ok(if only == 0.0 { Vec::new() } else { vec![choice] });
    }
    let format = if file.time_first { SpikeFormat::TimeId } else { SpikeFormat::IdTime };
    let mut all = Vec::new();
    for (source, id) in sources {
        let listed =
            format::SpikeFile { path: file.name.clone(), format, ids: Some(Ids::One(id)), scaling: Some(MILLI) };
        let observable = Observable { spike_file: Some(listed), ..Observable::default() };
        // OMV cannot expect the spike times of a cell that is silent, or that fires at the time 0.
        let times = observe(Kind::SpikeTimes, &observable, locate)?;
        let kind = if times.is_empty() || times.contains(&0.0) { Kind::SpikeRate } else { Kind::SpikeTimes };
        all.push((format!("{} in {}", source.path, file.name), kind, observable));
    }
    Ok(all)
}

/// At 0 mV, or for a cell that is reset before it gets there, half way through its last sudden fall.
fn detection(millivolts: &[f64]) -> Option<Detection> {
    let (least, most) = millivolts.iter().fold((f64::MAX, f64::MIN), |(low, high), &own| (low.min(own), high.max(own)));
    let fall = millivolts.windows(2).rfind(|pair| pair[0] - pair[1] > (most - least).max(4.0) / 4.0);
    let of_reset = fall.map(|pair| ((pair[0] + pair[1]) * 5.0).round() / 10.0);
    let candidates = [Some(0.0).filter(|_| least < 0.0), of_reset].into_iter().flatten();
    let mut detections = candidates.map(|threshold| Detection { method: Default::default(), threshold });
    detections.find(|own| !detect(millivolts, millivolts, *own).is_empty())
}
