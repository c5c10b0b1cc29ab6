//! Finds the outputs of a simulation that would do harm, before it runs.

use std::path::Path;

use super::links::{self, Boundary};
use crate::model::Simulation;
use crate::source::{Code, Diagnostic, Sources};

/// Returns whether a path leads to one of the files that the model was read from.
pub fn is_input(path: &Path, sources: &Sources) -> bool {
    let mut inputs = sources.files().filter(|file| !file.is_core).filter_map(|file| file.path.canonicalize().ok());
    path.canonicalize().is_ok_and(|path| inputs.any(|input| input == path))
}

/// Returns an error for each output that would replace a file of the model.
pub fn overwritten_inputs(simulation: &Simulation, sources: &Sources) -> Vec<Diagnostic> {
    let error = |(name, span)| {
        Code::UnsafeOutput.at(span, format!("`{name}` is one of the model's own files")).hint(links::HINT)
    };
    simulation.output_files().filter(|(name, _)| is_input(Path::new(name), sources)).map(error).collect()
}

/// Returns an error for each file of results that a link would take out of its folder.
pub fn outputs_through_links(simulation: &Simulation, boundary: Boundary) -> Vec<Diagnostic> {
    let traces = simulation.trace_files.iter().map(|file| (Path::new(&file.name), file.span));
    let events = simulation.event_files.iter().map(|file| (Path::new(&file.name), file.span));
    let error = |(file, span)| {
        let link = boundary.way_out(file)?;
        Some(Code::UnsafeOutput.at(span, links::explanation(file, &link)).hint(links::HINT))
    };
    traces.chain(events).filter_map(error).collect()
}
