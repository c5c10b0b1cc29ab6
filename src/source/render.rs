//! Diagnostics as text for people, and as JSON for programs.

use std::collections::{HashMap, HashSet};
use std::io::Write;

use codespan_reporting::diagnostic::{self as report, Label};
use codespan_reporting::files::SimpleFiles;
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Chars};
use serde_json::{Value, json};

use super::{Diagnostic, Report, Severity, Sources, Span};

/// A generated file may be one line. Beyond this many bytes, a line is named and not shown.
const LONGEST_LINE: usize = 1000;

/// A report's diagnostics, each at the place that a user wrote.
pub fn located(report: Report, sources: &Sources) -> Vec<Diagnostic> {
    let (mut diagnostics, mut seen) = (report.into_diagnostics(), HashSet::new());
    diagnostics.retain_mut(|diagnostic| {
        let related = diagnostic.related.iter_mut().map(|(span, _)| span);
        related.chain(&mut diagnostic.span).for_each(|span| *span = sources.origin(*span));
        seen.insert(diagnostic.clone())
    });
    diagnostics
}

pub fn text(diagnostics: &[Diagnostic], sources: &Sources, in_colour: bool) -> String {
    let mut buffer = if in_colour { Buffer::ansi() } else { Buffer::no_color() };
    diagnostics.iter().for_each(|diagnostic| write(&mut buffer, diagnostic, sources));
    String::from_utf8_lossy(buffer.as_slice()).into_owned()
}

fn write(buffer: &mut Buffer, diagnostic: &Diagnostic, sources: &Sources) {
    let severity = match diagnostic.severity() {
        Severity::Error => report::Severity::Error,
        Severity::Warning => report::Severity::Warning,
    };
    let mut shown = report::Diagnostic::new(severity).with_code(diagnostic.code.id()).with_message(&diagnostic.message);
    let mut files = SimpleFiles::new();
    let mut file_ids = HashMap::new();
    let related = diagnostic.related.iter().map(|(span, label)| (*span, Some(label)));
    for (span, label) in diagnostic.span.map(|span| (span, None)).into_iter().chain(related) {
        let Some(file) = sources.get(span.file) else { continue };
        if line_length(&file.text, span) > LONGEST_LINE {
            let excerpt: String = file.text.get(span.range().start..).unwrap_or_default().chars().take(60).collect();
            shown.notes.push(format!(
                "{} {}: {}",
                label.map_or("at", String::as_str),
                sources.describe(span),
                excerpt.trim_end()
            ));
            continue;
        }
        let id =
            *file_ids.entry(span.file).or_insert_with(|| files.add(file.path.to_string_lossy(), file.text.as_str()));
        shown.labels.push(
            label.map_or(Label::primary(id, span.range()), |label| {
                Label::secondary(id, span.range()).with_message(label)
            }),
        );
    }
    let chain = diagnostic.span.into_iter().flat_map(|span| sources.include_chain(span));
    shown.notes.extend(chain.map(|include| format!("included from {}", sources.describe(include))));
    shown.notes.extend(diagnostic.hints.iter().map(|hint| format!("hint: {hint}")));
    let config = term::Config { chars: Chars::ascii(), ..term::Config::default() };
    if term::emit_to_write_style(buffer, &config, &files, &shown).is_err() {
        drop(writeln!(buffer, "{}", diagnostic.message));
    }
}

fn line_length(text: &str, span: Span) -> usize {
    let (before, after) = text.split_at_checked(span.range().start).unwrap_or_default();
    before.len() - before.rfind('\n').unwrap_or(0) + after.find('\n').unwrap_or(after.len())
}

pub fn json(diagnostics: &[Diagnostic], sources: &Sources) -> String {
    let place = |span: Span| {
        let ((line, column), (end_line, end_column)) = (sources.position(span), sources.position(span.end()));
        let file = sources.get(span.file).map(|file| file.path.to_string_lossy());
        json!({ "file": file, "line": line, "column": column, "end_line": end_line, "end_column": end_column })
    };
    let extended = |mut object: Value, more: Value| {
        object.as_object_mut().zip(more.as_object()).into_iter().for_each(|(object, more)| object.extend(more.clone()));
        object
    };
    let one = |diagnostic: &Diagnostic| {
        let related =
            diagnostic.related.iter().map(|(span, label)| extended(json!({ "message": label }), place(*span)));
        let chain = diagnostic.span.into_iter().flat_map(|span| sources.include_chain(span));
        let fields = json!({
            "severity": if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
            "code": diagnostic.code.id(),
            "message": diagnostic.message,
            "hints": diagnostic.hints,
            "related": related.collect::<Vec<_>>(),
            "included_from": chain.map(place).collect::<Vec<_>>(),
        });
        extended(fields, diagnostic.span.map(place).unwrap_or_default())
    };
    format!("{:#}", diagnostics.iter().map(one).collect::<Value>())
}
