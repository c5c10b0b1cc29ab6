//! Says whether a file is valid NeuroML, with the verdict of `jnml -validate`.
//!
//! The file must first meet the schema. It is then merged with what it includes, and its references are tested.

mod binding;
mod includes;
mod references;
mod schema;

use std::path::Path;

pub use self::schema::attributes_of;
use crate::source::{Code, DiskLoader, FileKind, Report, Sources, strict};

/// Validates a file. It is valid unless this adds an error to the report, which must have none so far.
pub fn validate(loader: &DiskLoader, path: &Path, sources: &mut Sources, report: &Report) {
    if matches!(FileKind::of(path), FileKind::Mechanism | FileKind::Equations | FileKind::Reconstruction(_)) {
        let error = Code::WrongType.plain(format!("{} is no NeuroML file", path.display()));
        report.add(
            error.hint(
                "`nmlcc check` finds the faults of a .mod or .eqs file, and `nmlcc import` those of a morphology",
            ),
        );
        return;
    }
    let document = strict::read(loader, path, None, sources, |root| {
        schema::check(root, report);
        if report.has_errors() {
            return Ok(None);
        }
        binding::bind(root, report).map(Some)
    });
    let Some(document) = report.keep(document).flatten() else { return };
    let components = includes::merge(document, path, loader, sources, report);
    // With a file that cannot be read, every use of what it defines would be one more error.
    if !report.has_errors() {
        references::check(&components, report);
    }
}
