//! Errors and warnings as data, which need no access to the files that they point into.

use std::fmt;
use std::path::PathBuf;

use serde::{Serialize, Serializer};

use crate::source::{self, Sources, Span, render};

/// Whether a [`Diagnostic`] stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

/// An error or a warning. It displays as the command prints it, and serializes as `--format json` has it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Diagnostic {
    pub severity: Severity,
    /// A code of `docs/diagnostics.md`, such as `E014`. What happens in a run, or on the machine, has none.
    pub code: Option<&'static str>,
    pub message: String,
    /// Advice on what to do.
    pub hints: Vec<String>,
    /// Other places that explain it.
    pub related: Vec<Related>,
    /// The includes that led to its file, innermost first.
    pub included_from: Vec<Place>,
    /// What it points at, if that is in a file or in the value of an option.
    #[serde(flatten)]
    pub place: Option<Place>,
    /// The whole text for a terminal, with the lines that it points at and a line end.
    #[serde(skip)]
    pub rendered: String,
}

/// A range of text in a file. Lines and columns count from 1, and the end lies just after the last character.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// For the value of an option, this is the option's name on the command line, such as `--set`.
    #[serde(serialize_with = "as_text")]
    pub file: PathBuf,
    pub line: usize,
    pub column: usize,
    pub end_line: usize,
    pub end_column: usize,
}

/// A further place of a [`Diagnostic`], and what it has to do with that.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Related {
    pub message: String,
    #[serde(flatten)]
    pub place: Place,
}

/// Serializes a path as text, with a replacement character for what is not UTF-8, since JSON has no form for that.
fn as_text<S: Serializer>(path: &std::path::Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}

impl Place {
    /// Looks up the file, the lines and the columns of a span. Returns `None` for a span in no file.
    fn of(span: Span, sources: &Sources) -> Option<Self> {
        let file = sources.get(span.file)?.path.clone();
        let excerpt = sources.excerpt(span);
        let (line, column) = excerpt.position(excerpt.range.start);
        let (end_line, end_column) = excerpt.position(excerpt.range.end);
        Some(Self { file, line, column, end_line, end_column })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file.display(), self.line, self.column)
    }
}

impl Diagnostic {
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// Looks up the places of one of the compiler's diagnostics, and renders it.
    pub(super) fn resolve(diagnostic: &source::Diagnostic, sources: &Sources, in_colour: bool) -> Self {
        let place = |span| Place::of(span, sources);
        let related = |(span, label): &(Span, String)| Some(Related { message: label.clone(), place: place(*span)? });
        let includes = diagnostic.span.into_iter().flat_map(|span| sources.include_chain(span));
        let note = diagnostic.span.and_then(|span| sources.excerpt(span).note);
        Self {
            severity: match diagnostic.severity() {
                source::Severity::Error => Severity::Error,
                source::Severity::Warning => Severity::Warning,
            },
            code: Some(diagnostic.code.id()),
            message: diagnostic.message.clone(),
            hints: note.into_iter().chain(diagnostic.hints.iter().cloned()).collect(),
            related: diagnostic.related.iter().filter_map(related).collect(),
            included_from: includes.filter_map(place).collect(),
            place: diagnostic.span.and_then(place),
            rendered: render::text(std::slice::from_ref(diagnostic), sources, in_colour),
        }
    }

    /// Makes a diagnostic with no code and no place.
    pub(super) fn plain(severity: Severity, message: String) -> Self {
        let word = if severity == Severity::Error { "error" } else { "warning" };
        Self {
            severity,
            code: None,
            rendered: format!("{word}: {message}\n"),
            message,
            hints: Vec::new(),
            related: Vec::new(),
            included_from: Vec::new(),
            place: None,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.rendered.trim_end())
    }
}

/// Joins the texts of some diagnostics, as the command would print them.
pub fn rendered(diagnostics: &[Diagnostic]) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.rendered.as_str()).collect()
}
