//! Reads a `.mod` file of NEURON, with the files that it includes.

use std::path::Path;

use nmlcc_import::mechanism::Mechanism;
use nmlcc_import::nmodl;

use super::plain::read_text;
use super::{Diagnostic, Loader, Report, Result, SourceFile, Sources, Span};

/// Reads a mechanism, adds its files to the sources, and reports its warnings. An `INCLUDE` names a file beside it.
/// It fails if a file cannot be read, and at the first thing that cannot be carried.
pub fn read_mechanism(loader: &dyn Loader, path: &Path, sources: &mut Sources, report: &Report) -> Result<Mechanism> {
    read_mechanism_for(None, loader, path, sources, report)
}

/// Does what [`read_mechanism`] does, with what a script has given to the mechanism if there is one.
pub fn read_mechanism_for(
    setup: Option<&nmodl::Setup>,
    loader: &dyn Loader,
    path: &Path,
    sources: &mut Sources,
    report: &Report,
) -> Result<Mechanism> {
    let mut add = |path: &Path, included_at: Option<Span>| {
        let text = read_text(loader, path).map_err(|error| Diagnostic { span: included_at, ..error })?;
        let file = sources.add(SourceFile { path: path.into(), text: text.clone(), included_at, ..Default::default() });
        Ok(nmodl::Text { file, text })
    };
    let text = add(path, None)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut include = |name: &str, span| add(&folder.join(name), Some(span));
    match setup {
        Some(setup) => nmodl::read_for(&text, &mut include, setup, report),
        None => nmodl::read(&text, &mut include, report),
    }
}
