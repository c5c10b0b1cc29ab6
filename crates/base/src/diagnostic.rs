//! Errors and warnings, and the report that gathers them.

use std::cell::RefCell;
use std::collections::HashSet;

use super::Span;

pub type Result<T> = std::result::Result<T, Diagnostic>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

macro_rules! codes {
    ($($name:ident = $id:literal,)*) => {
        /// The kind of a diagnostic. An id never changes its meaning; `docs/diagnostics.md` explains each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code { $($name),* }

        impl Code {
            #[cfg(test)]
            pub const ALL: &[Code] = &[$(Code::$name),*];

            pub fn id(self) -> &'static str {
                match self { $(Code::$name => $id),* }
            }
        }
    };
}

codes! {
    Unreadable = "E001",
    MalformedXml = "E002",
    NotNeuroml = "E003",
    MissingInclude = "E004",
    Limit = "E005",
    Syntax = "E006",
    UnknownElement = "E010",
    UnknownAttribute = "E011",
    Missing = "E012",
    BadValue = "E013",
    UnknownId = "E014",
    Duplicate = "E015",
    WrongType = "E016",
    Loop = "E017",
    UnknownUnit = "E020",
    WrongDimension = "E021",
    BadExpression = "E022",
    UnknownVariable = "E023",
    UnmetRequirement = "E024",
    BadMorphology = "E030",
    BadPath = "E031",
    Unsupported = "E040",
    UnsafeOutput = "E041",
    RefusedByReference = "E050",
    Internal = "E090",
    Ignored = "W001",
    EmptyGroup = "W002",
    NoCapacitance = "W003",
    NoCalciumSource = "W004",
    NoTemperature = "W005",
    ShortDelay = "W006",
    Approximation = "W007",
    NoEffect = "W008",
    FaultInUnused = "W009",
    ReferenceDiffers = "W010",
    NotANumber = "W011",
    NegativeConductance = "W012",
    SecondThreshold = "W013",
    NameTaken = "W014",
    OutOfTurn = "W015",
    JumpsAtOnce = "W016",
    NotTheSum = "W017",
    NotPortable = "W020",
    NotValidated = "W021",
}

impl Code {
    pub fn severity(self) -> Severity {
        if self.id().starts_with('W') { Severity::Warning } else { Severity::Error }
    }

    /// Makes a diagnostic that points at a place in a file.
    pub fn at(self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { span: Some(span), ..self.plain(message) }
    }

    /// Makes a diagnostic that points at no place.
    pub fn plain(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            code: self,
            message: message.into(),
            span: None,
            related: Vec::new(),
            hints: Vec::new(),
            is_strict: false,
            lacks: None,
        }
    }
}

/// An error or a warning, whose spans mean something only together with the files that were read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub code: Code,
    pub message: String,
    pub span: Option<Span>,
    /// These are other places that explain the diagnostic, each with its label.
    pub related: Vec<(Span, String)>,
    pub hints: Vec<String>,
    /// It counts as an error, whatever its code.
    pub is_strict: bool,
    /// If the text at `span` is a name that no file of the model defines, this says what kind of thing it should name.
    pub lacks: Option<Definition>,
}

/// What a file may define at its top level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    Type,
    Component,
}

impl Diagnostic {
    pub fn severity(&self) -> Severity {
        if self.is_strict { Severity::Error } else { self.code.severity() }
    }

    /// Adds another place that helps to explain the diagnostic.
    pub fn see(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push((span, label.into()));
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    /// Notes that no file of the model defines the name at its span, so that other files can be searched for it.
    pub fn lacking(self, definition: Definition) -> Self {
        Self { lacks: Some(definition), ..self }
    }

    /// Adds "did you mean" if a candidate is close to what was written.
    pub fn suggest<S: AsRef<str>>(self, written: &str, candidates: impl IntoIterator<Item = S>) -> Self {
        match closest(written, candidates) {
            Some(name) => self.hint(format!("did you mean `{name}`?")),
            None => self,
        }
    }
}

/// Returns the candidate that `written` is most likely a misspelling of, if one is close.
pub fn closest<S: AsRef<str>>(written: &str, candidates: impl IntoIterator<Item = S>) -> Option<String> {
    let lower = written.to_lowercase();
    let most_edits = (written.len() / 3).clamp(1, 3);
    candidates
        .into_iter()
        .filter(|name| name.as_ref() != written && name.as_ref().len().abs_diff(written.len()) <= most_edits)
        .map(|name| (strsim::osa_distance(&lower, &name.as_ref().to_lowercase()), name.as_ref().to_owned()))
        .filter(|(distance, _)| *distance <= most_edits && *distance < written.len())
        .min()
        .map(|(_, name)| name)
}

/// Gathers diagnostics, so that one fault does not hide the next.
#[derive(Debug, Default)]
pub struct Report(RefCell<Entries>);

#[derive(Debug, Default)]
struct Entries {
    kept: Vec<Diagnostic>,
    seen: HashSet<(Code, Option<Span>, String)>,
    /// How many errors have been added, with those that were not kept.
    errors: usize,
    /// Inside [`Report::excusing`], this counts the errors that have become warnings. Elsewhere it is `None`.
    excused: Option<usize>,
    /// Warnings with these codes are not kept.
    muted: HashSet<Code>,
}

impl Report {
    /// A report keeps no more diagnostics with one code than this, since a fault in a generated file can repeat a
    /// million times.
    const MOST_OF_ONE_CODE: usize = 50;

    /// Adds a diagnostic, unless it has one with the same code, span and message, or too many with that code.
    /// Inside [`Self::excusing`], an error becomes a warning.
    pub fn add(&self, mut diagnostic: Diagnostic) {
        let mut entries = self.0.borrow_mut();
        let key = (diagnostic.code, diagnostic.span, diagnostic.message.clone());
        let is_new = !entries.seen.contains(&key);
        if diagnostic.severity() == Severity::Error {
            match &mut entries.excused {
                Some(count) => {
                    *count += 1;
                    diagnostic = Diagnostic { code: Code::FaultInUnused, ..diagnostic }
                        .hint("the simulation does not use this, so it still runs");
                }
                None => entries.errors += 1,
            }
        }
        let is_wanted = is_new && !entries.muted.contains(&diagnostic.code);
        if is_wanted && entries.kept.iter().filter(|kept| kept.code == diagnostic.code).count() < Self::MOST_OF_ONE_CODE
        {
            entries.seen.insert(key);
            entries.kept.push(diagnostic);
        }
    }

    /// Drops each warning with this code that is added from now on.
    pub fn mute(&self, code: Code) {
        self.0.borrow_mut().muted.insert(code);
    }

    /// Runs `read` on something that the simulation does not use, and turns the errors that it adds into warnings.
    /// Returns whether there were none.
    pub fn excusing(&self, read: impl FnOnce()) -> bool {
        let outer = self.0.borrow_mut().excused.replace(0);
        read();
        std::mem::replace(&mut self.0.borrow_mut().excused, outer) == Some(0)
    }

    /// Returns the value, or adds the error and lets the caller go on.
    pub fn keep<T>(&self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    /// Adds the error of a result that has no value, and lets the caller go on.
    pub fn note(&self, result: Result<()>) {
        self.keep(result);
    }

    pub fn has_errors(&self) -> bool {
        self.0.borrow().errors > 0
    }

    /// Turns the warnings that have been added so far into errors.
    pub fn make_strict(&self) {
        let mut entries = self.0.borrow_mut();
        for diagnostic in &mut entries.kept {
            diagnostic.is_strict = true;
        }
        entries.errors += entries.kept.len();
    }

    pub fn into_diagnostics(self) -> Vec<Diagnostic> {
        self.0.into_inner().kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_is_documented() {
        let page = include_str!("../../../docs/diagnostics.md");
        assert!(Code::ALL.iter().all(|code| page.contains(&format!("| {} |", code.id()))));
    }
}
