//! Why an operation of the library has failed.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use super::diagnostic::{self, Diagnostic, Severity};
use crate::run;
use crate::source::{Code, Sources};
use crate::units::{shift, shortest};

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model is wrong, or cannot be converted or run as asked. The diagnostics have codes.
    Model,
    /// An option or an argument is wrong.
    Usage,
    /// The machine has failed or lacks something, such as a compiler or room on the disk.
    Machine,
    /// A state has become NaN or infinite.
    Diverged,
    /// The [`Observer`](crate::Observer) has asked to stop, or a signal has stopped a compiler or Arbor.
    Interrupted,
    /// Arbor has failed and said why, since the observer [lets it print](crate::Observer::lets_engines_print).
    Printed,
}

/// What went wrong. It displays as the command line would print it, and has the same as data.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    diagnostics: Vec<Diagnostic>,
    earlier_warnings: Vec<Diagnostic>,
    partial_files: Option<PartialFiles>,
}

/// The files in which a run that has stopped early has left its results.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PartialFiles {
    pub paths: Vec<PathBuf>,
    /// The time in seconds that all of them reach.
    pub until: f64,
}

impl fmt::Display for PartialFiles {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const MOST_NAMED: usize = 4;
        let mut names = Vec::from_iter(self.paths.iter().take(MOST_NAMED).map(|path| path.display().to_string()));
        if self.paths.len() > MOST_NAMED {
            names.push(format!("and {} more", self.paths.len() - MOST_NAMED));
        }
        let time = shortest(shift(self.until, 3));
        write!(out, "the results up to {time} ms are kept in {}", names.join(", "))
    }
}

impl Error {
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Returns the errors, of which there is at least one, and the warnings that were found together with them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }

    /// Returns the warnings of the steps that had succeeded. The observer has had these already.
    pub fn earlier_warnings(&self) -> &[Diagnostic] {
        &self.0.earlier_warnings
    }

    /// Returns what a run into files has kept, if it had begun.
    pub fn partial_files(&self) -> Option<&PartialFiles> {
        self.0.partial_files.as_ref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::with_diagnostics(kind, vec![Diagnostic::plain(Severity::Error, message.into())])
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    /// Returns the error for a run that has ended well and has left no results, which should never happen.
    pub(super) fn results_are_missing() -> Self {
        Self::unplaced(Code::Internal.plain("a run has ended with no results"))
    }

    /// Returns the error for a diagnostic that points into no file.
    pub(super) fn unplaced(error: crate::source::Diagnostic) -> Self {
        Self::with_diagnostics(ErrorKind::Model, vec![Diagnostic::resolve(&error, &Sources::default(), false)])
    }

    pub(super) fn with_diagnostics(kind: ErrorKind, diagnostics: Vec<Diagnostic>) -> Self {
        Self(Box::new(Details { kind, diagnostics, earlier_warnings: Vec::new(), partial_files: None }))
    }

    pub(super) fn after_warnings(mut self, warnings: Vec<Diagnostic>) -> Self {
        self.0.earlier_warnings = warnings;
        self
    }

    pub(super) fn keeping(mut self, partial_files: Option<PartialFiles>) -> Self {
        self.0.partial_files = partial_files;
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.diagnostics() {
            [only] if only.code.is_none() => out.write_str(&only.message),
            diagnostics => out.write_str(&diagnostic::rendered(diagnostics)),
        }
    }
}

/// A `main` that fails prints this form, so it is the same text.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}

impl From<run::Error> for Error {
    fn from(error: run::Error) -> Self {
        let kind = match error {
            run::Error::Diverged(_) => ErrorKind::Diverged,
            run::Error::Interrupted => ErrorKind::Interrupted,
            run::Error::Failed => ErrorKind::Printed,
            _ => ErrorKind::Machine,
        };
        Self::new(kind, error.to_string())
    }
}
