//! Runs an imported model and the trials of its mechanisms, and reports and draws how they differ from NEURON's.

use std::path::PathBuf;

use nmlcc_import::cell::{Description, Simulation, readable_name};

use super::comparison::{Comparison, Finding, Verdict};
use super::conversion::ConvertedFile;
use super::error::{Error, ErrorKind};
use super::model::Model;
use super::neuron::write_model;
use super::options::{LoadOptions, RunOptions};
use super::results::Results;
use super::session::Session;
use crate::run::neuron::{Built, Quantity, Trials};
use crate::run::{self, PythonChoice};

/// The picture shows this many somas at most, and those that differ first.
const MOST_DRAWN_SOMAS: usize = 6;

/// Compares a model, if there is one, and the trials with NEURON's results. It tells the observer of each finding,
/// warns of each difference, and returns a report and a picture. A run that diverges is such a finding.
pub fn verify(
    session: &mut Session,
    built: &Built,
    model: Option<&Simulation>,
    name: &str,
    python: &PythonChoice,
) -> Result<Vec<ConvertedFile>, Error> {
    let mut panels = Vec::new();
    if let Some((simulation, description)) = model.zip(built.model.as_ref()) {
        panels = compare_somas(session, simulation, description, &built.voltages, python)?;
    }
    let (compared, cells) = (panels.len(), model.map_or(0, |simulation| simulation.somas.len()));
    if let Some(trials) = &built.trials {
        let comparisons = compare_trials(session, trials, python)?;
        panels.extend(comparisons.into_iter().map(|comparison| (comparison.of_values(), comparison)));
    }
    if panels.is_empty() {
        session.watch.warn(format!("`{name}` is not verified: only densities and synapses have a trial of their own"));
        return Ok(Vec::new());
    }
    let mut report = report(session, &panels);
    if cells > 1 {
        let line = format!("compared the somas of {compared} of {cells} cells");
        session.watch.observer.note(&line);
        report += &format!("{line}\n");
    }
    panels[..compared].sort_by_key(|(finding, _)| finding.verdict != Verdict::Differs);
    panels.drain(compared.min(MOST_DRAWN_SOMAS)..compared);
    let picture = run::draw_comparisons(&serde_json::json!(panels), python)?;
    let file = |extension, content| ConvertedFile { path: format!("{name}.verify.{extension}").into(), content };
    Ok(vec![file("txt", report.into_bytes()), file("png", picture)])
}

/// Runs a model, and compares each soma of which NEURON has given the voltage. None agrees if the model is not what
/// its script has run.
fn compare_somas(
    session: &Session,
    simulation: &Simulation,
    description: &Description,
    voltages: &[Vec<Option<f64>>],
    python: &PythonChoice,
) -> Result<Vec<(Finding, Comparison)>, Error> {
    let paths = Vec::from_iter(simulation.somas.iter().take(voltages.len()).map(|(_, soma)| format!("{soma}/v")));
    let results = run_model(session, simulation, paths.clone(), python)?;
    let mut panels = Vec::new();
    for (((section, soma), path), voltage) in simulation.somas.iter().zip(&paths).zip(voltages) {
        let name = readable_name(section);
        let comparison = Comparison {
            subject: if voltages.len() > 1 { format!("{name} ({soma})") } else { name },
            label: "voltage (mV)",
            step: description.dt,
            neuron: with_gaps(voltage),
            nmlcc: trace(results.as_ref(), path, 1e3)?,
        };
        let mut finding = comparison.of_spikes();
        if let Some(time) = description.departure {
            let text =
                format!("the script's last run is another from {time:.3} ms on; against a new run, {}", finding.text);
            finding = Finding { verdict: Verdict::Differs, text };
        }
        panels.push((finding, comparison));
    }
    Ok(panels)
}

/// Returns a line for each finding, and passes those on.
fn report(session: &Session, panels: &[(Finding, Comparison)]) -> String {
    let width = panels.iter().map(|(_, comparison)| comparison.subject.len()).max().unwrap_or(0);
    let mut report = String::new();
    for (Finding { verdict, text }, Comparison { subject, .. }) in panels {
        let word = match verdict {
            Verdict::Agrees => "agrees ",
            Verdict::Differs => "DIFFERS",
            Verdict::Unclear => "unclear",
        };
        let line = format!("{word}  {subject:width$}  {text}");
        session.watch.observer.note(&line);
        report += &format!("{line}\n");
    }
    for (finding, comparison) in panels.iter().filter(|(finding, _)| finding.verdict == Verdict::Differs) {
        session.watch.warn(format!("`{}` differs from NEURON: {}", comparison.subject, finding.text));
    }
    report
}

/// Imports and runs the trials. A mechanism's current is what the leak carries less than it does alone.
fn compare_trials(session: &mut Session, trials: &Trials, python: &PythonChoice) -> Result<Vec<Comparison>, Error> {
    let Some(bare) = trials.traces.iter().find(|trace| trace.mechanism.is_none()) else { return Ok(Vec::new()) };
    // The trials would repeat the warnings of the model.
    let mut quiet = Session::new(Vec::new(), &LoadOptions::default());
    let simulation = write_model(&mut quiet, &trials.description, "trials")?;
    let path = |section: &String, quantity| {
        let soma = simulation.somas.iter().find(|(name, _)| name == section).map_or("", |(_, soma)| soma);
        format!("{soma}/{}", if quantity == Quantity::Calcium { "caConc" } else { "v" })
    };
    let paths = trials.traces.iter().map(|trace| path(&trace.section, trace.quantity));
    let results = run_model(session, &simulation, paths.collect(), python)?;
    let bare_in_nmlcc = trace(results.as_ref(), &path(&bare.section, Quantity::Voltage), 1e3)?;
    let bare_in_neuron = with_gaps(&bare.values);
    let current = |alone: &[f64], voltages: Vec<f64>| -> Vec<f64> {
        alone.iter().zip(voltages).map(|(alone, voltage)| trials.leak * (alone - voltage)).collect()
    };
    let mut comparisons = Vec::new();
    for trial in &trials.traces {
        let Some(subject) = trial.mechanism.clone() else { continue };
        let (neuron, path) = (with_gaps(&trial.values), path(&trial.section, trial.quantity));
        let (label, neuron, nmlcc) = match trial.quantity {
            Quantity::Calcium => ("calcium (mM)", neuron, trace(results.as_ref(), &path, 1.0)?),
            Quantity::Voltage => {
                let nmlcc = current(&bare_in_nmlcc, trace(results.as_ref(), &path, 1e3)?);
                ("current (mA/cm²)", current(&bare_in_neuron, neuron), nmlcc)
            }
        };
        comparisons.push(Comparison { subject, label, step: trials.description.dt, neuron, nmlcc });
    }
    Ok(comparisons)
}

/// Runs a simulation from memory, and records the paths. It warns and returns `None` if the run diverges.
fn run_model(
    session: &Session,
    simulation: &Simulation,
    record: Vec<String>,
    python: &PythonChoice,
) -> Result<Option<Results>, Error> {
    session.watch.check()?;
    let texts = simulation.documents.iter().map(|document| (PathBuf::from(&document.name), document.text.clone()));
    let loading = LoadOptions { texts: texts.collect(), saves_memory: true, ..LoadOptions::default() };
    let options = RunOptions { record, python: python.program.clone(), ..RunOptions::default() };
    match Model::open([&simulation.main], &loading).run(&options) {
        Err(error) if error.kind() == ErrorKind::Diverged => {
            session.watch.warn(format!("{} has diverged: {error}", simulation.main));
            Ok(None)
        }
        other => other.map(Some),
    }
}

/// Returns a trace times a factor. It is empty if there are no results.
fn trace(results: Option<&Results>, path: &str, factor: f64) -> Result<Vec<f64>, Error> {
    let Some(results) = results else { return Ok(Vec::new()) };
    Ok(results.trace(path)?.values.iter().map(|value| value * factor).collect())
}

fn with_gaps(values: &[Option<f64>]) -> Vec<f64> {
    values.iter().map(|value| value.unwrap_or(f64::NAN)).collect()
}
