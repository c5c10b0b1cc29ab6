//! Turns what NEURON has built into the files of a simulation.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use nmlcc_import::cell::{self, Description, Simulation, Source};

use super::conversion::ConvertedFile;
use super::error::Error;
use super::session::Session;
use crate::source::{self, Code, Diagnostic, Loader, WithTexts};

/// Reads a description of a model from its JSON. It fails if that is not one.
pub fn read_description(loader: &dyn Loader, path: &Path) -> source::Result<Description> {
    serde_json::from_str(&source::read_text(loader, path)?).map_err(|error| {
        Code::Syntax.plain(format!("{} is no description of a model of NEURON: {error}", path.display()))
    })
}

/// Reads the mechanisms of a model, and writes it under a name. It fails with the faults of all that the model needs. A
/// point process that cannot be read and gives no current is left out with a warning.
pub fn write_model(session: &mut Session, description: &Description, name: &str) -> Result<Simulation, Error> {
    session.planned(description.check())?;
    let mut description = description.clone();
    let (sources, report) = (&mut session.documents.sources, &session.report);
    let mut mechanisms = IndexMap::new();
    let mut pending = VecDeque::from(cell::sources(&description, report));
    while let Some((name, source)) = pending.pop_front() {
        let (path, text) = match &source {
            Source::File(file) => (PathBuf::from(file), None),
            Source::Text(text) => (PathBuf::from(format!("{name}.mod")), Some(text)),
        };
        let loader = WithTexts::new(&Vec::from_iter(text.map(|text| (path.clone(), text.clone()))));
        let read = source::read_mechanism_for(Some(&cell::setup(&name, &description)), &loader, &path, sources, report);
        if let Some(variant) = read.as_ref().ok().and_then(|read| cell::split_off(&name, read, &mut description)) {
            pending.push_front((variant, source));
        }
        match read.and_then(|mechanism| cell::fit(&name, mechanism, &description)) {
            Ok(mechanism) => drop(mechanisms.insert(name, mechanism)),
            Err(error) if description.needs(&name) => {
                report.add(error.hint(format!("`--without {name}` imports the model without this mechanism")));
            }
            Err(error) => {
                let message = format!("each `{name}` is left out: {}", error.message);
                report.add(Diagnostic { code: Code::Ignored, message, ..error });
            }
        }
    }
    session.finish()?;
    let simulation = cell::write(description, mechanisms, name, &session.report);
    session.planned(simulation)
}

/// Returns the name of a model, which is that of its file up to the first dot.
pub fn model_name(path: &Path) -> String {
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    file.split('.').find(|part| !part.is_empty()).unwrap_or("model").into()
}

pub fn files_of_simulation(simulation: Simulation) -> Vec<ConvertedFile> {
    let file = |document: cell::Document| ConvertedFile { path: document.name.into(), content: document.text.into() };
    simulation.documents.into_iter().map(file).collect()
}
