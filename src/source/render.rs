//! Diagnostics as text for people.

use std::borrow::Cow;
use std::collections::HashSet;
use std::io::Write;
use std::ops::Range;

use codespan_reporting::diagnostic::{self as report, Label};
use codespan_reporting::files::{self, Files, SimpleFile};
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Chars};
use nmlcc_base::Excerpt;

use super::{Diagnostic, FileId, Report, Severity, Sources};

/// A generated file may be one line. Beyond this many bytes, a line is named and not shown.
const LONGEST_LINE: usize = 1000;

/// Returns a report's diagnostics, each once and at the place that a user wrote.
pub fn located(report: Report, sources: &Sources) -> Vec<Diagnostic> {
    let mut diagnostics = report.into_diagnostics();
    let mut seen = HashSet::new();
    diagnostics.retain_mut(|diagnostic| {
        let related = diagnostic.related.iter_mut().map(|(span, _)| span);
        for span in related.chain(&mut diagnostic.span) {
            *span = sources.origin(*span);
        }
        seen.insert(diagnostic.clone())
    });
    diagnostics
}

/// Renders diagnostics for a terminal, each with the lines that it points at.
pub fn text(diagnostics: &[Diagnostic], sources: &Sources, in_colour: bool) -> String {
    let mut buffer = if in_colour { Buffer::ansi() } else { Buffer::no_color() };
    for diagnostic in diagnostics {
        write(&mut buffer, diagnostic, sources);
    }
    String::from_utf8_lossy(buffer.as_slice()).into_owned()
}

/// Writes one diagnostic, with the lines that it points at, the includes that led there, and its hints.
fn write(buffer: &mut Buffer, diagnostic: &Diagnostic, sources: &Sources) {
    let severity = match diagnostic.severity() {
        Severity::Error => report::Severity::Error,
        Severity::Warning => report::Severity::Warning,
    };
    let mut shown = report::Diagnostic::new(severity).with_code(diagnostic.code.id()).with_message(&diagnostic.message);
    let mut files = Shown::default();
    let related = diagnostic.related.iter().map(|(span, label)| (*span, Some(label)));
    for (span, label) in diagnostic.span.map(|span| (span, None)).into_iter().chain(related) {
        let Some(file) = sources.get(span.file) else { continue };
        let excerpt = sources.excerpt(span);
        shown.notes.extend(excerpt.note.clone());
        let range = excerpt.range.clone();
        if line_length(&excerpt.text, range.start) > LONGEST_LINE {
            let words: String = excerpt.text.get(range.start..).unwrap_or_default().chars().take(60).collect();
            let label = label.map_or("at", String::as_str);
            shown.notes.push(format!("{label} {}: {}", sources.describe(span), words.trim_end()));
            continue;
        }
        let id = files.add(span.file, file.path.to_string_lossy(), excerpt);
        shown.labels.push(match label {
            Some(label) => Label::secondary(id, range).with_message(label),
            None => Label::primary(id, range),
        });
    }
    let chain = diagnostic.span.into_iter().flat_map(|span| sources.include_chain(span));
    shown.notes.extend(chain.map(|include| format!("included from {}", sources.describe(include))));
    shown.notes.extend(diagnostic.hints.iter().map(|hint| format!("hint: {hint}")));
    let config = term::Config { chars: Chars::ascii(), ..term::Config::default() };
    if term::emit_to_write_style(buffer, &config, &files, &shown).is_err() {
        drop(writeln!(buffer, "{}", diagnostic.message));
    }
}

/// The excerpts of one diagnostic, each numbered from its own first line.
#[derive(Default)]
struct Shown<'a>(Vec<ShownExcerpt<'a>>);

struct ShownExcerpt<'a> {
    id: FileId,
    first_line: usize,
    file: SimpleFile<Cow<'a, str>, Cow<'a, str>>,
}

impl<'a> Shown<'a> {
    /// Returns the number of an excerpt, and adds it if it is new, so that places in one excerpt are shown together.
    fn add(
        &mut self,
        id: FileId,
        path: Cow<'a, str>,
        Excerpt { text, start: (first_line, _), .. }: Excerpt<'a>,
    ) -> usize {
        let is_same =
            |shown: &ShownExcerpt| (shown.id, shown.first_line) == (id, first_line) && *shown.file.source() == text;
        self.0.iter().position(is_same).unwrap_or_else(|| {
            self.0.push(ShownExcerpt { id, first_line, file: SimpleFile::new(path, text) });
            self.0.len() - 1
        })
    }

    fn get(&self, index: usize) -> Result<&ShownExcerpt<'a>, files::Error> {
        self.0.get(index).ok_or(files::Error::FileMissing)
    }
}

impl<'a> Files<'a> for Shown<'_> {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, index: usize) -> Result<&'a str, files::Error> {
        Ok(self.get(index)?.file.name())
    }

    fn source(&'a self, index: usize) -> Result<&'a str, files::Error> {
        Ok(self.get(index)?.file.source())
    }

    fn line_index(&'a self, index: usize, offset: usize) -> Result<usize, files::Error> {
        self.get(index)?.file.line_index((), offset)
    }

    fn line_number(&'a self, index: usize, line: usize) -> Result<usize, files::Error> {
        Ok(self.get(index)?.first_line + line)
    }

    fn line_range(&'a self, index: usize, line: usize) -> Result<Range<usize>, files::Error> {
        self.get(index)?.file.line_range((), line)
    }
}

/// Returns about how many bytes the line around an offset has.
fn line_length(text: &str, offset: usize) -> usize {
    let (before, after) = text.split_at_checked(offset).unwrap_or_default();
    before.len() - before.rfind('\n').unwrap_or(0) + after.find('\n').unwrap_or(after.len())
}
