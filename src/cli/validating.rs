//! `nmlcc validate`.

use std::io::Write;

use serde_json::Value;

use super::arguments::{Format, Validate};
use super::{Failure, say, wants_colour};
use crate::source::{DiskLoader, Report, Sources, render};
use crate::validation;

/// Each file is judged alone, and a fault in one does not stop the next.
pub fn validate(arguments: &Validate) -> Result<(), Failure> {
    let (mut entries, mut all_are_valid) = (Vec::new(), true);
    for path in &arguments.files {
        let (mut sources, report) = (Sources::default(), Report::default());
        validation::validate(&DiskLoader, path, &mut sources, &report);
        let is_valid = !report.has_errors();
        all_are_valid &= is_valid;
        let diagnostics = report.into_diagnostics();
        match arguments.format {
            Format::Json => entries.extend(render::json_entries(&diagnostics, &sources)),
            Format::Text => {
                drop(std::io::stderr().write_all(render::text(&diagnostics, &sources, wants_colour()).as_bytes()));
                let verdict = match (is_valid, diagnostics.is_empty()) {
                    (true, true) => "valid",
                    (true, false) => "valid, with warnings",
                    (false, _) => "not valid",
                };
                say(&format!("{}: {verdict}", path.display()));
            }
        }
    }
    if matches!(arguments.format, Format::Json) {
        say(&format!("{:#}", Value::Array(entries)));
    }
    if all_are_valid { Ok(()) } else { Err(Failure::Reported) }
}
