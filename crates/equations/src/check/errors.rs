//! The errors for names that are defined twice or not at all.

use nmlcc_base::{Code, Diagnostic, Report, Result, Span};

use crate::brian;
use crate::syntax::Name;

/// Returns the error for a name that was already defined at `first`.
pub fn defined_twice(name: &Name, first: Span) -> Diagnostic {
    Code::Duplicate.at(name.span, format!("`{}` is defined twice", name.text)).see(first, "first defined here")
}

/// Returns the error that there is no `what` of this name, and suggests the likeliest of `names`.
pub fn unknown<S: AsRef<str>>(what: &str, name: &Name, names: impl IntoIterator<Item = S>) -> Diagnostic {
    let error = Code::UnknownId.at(name.span, format!("there is no {what} `{}`", name.text));
    brian::hinted(error.suggest(&name.text, names), &name.text)
}

/// Reports the error of every result that has one, and returns the values if none has.
pub fn report_all<T>(report: &Report, results: impl IntoIterator<Item = Result<T>>) -> Option<Vec<T>> {
    let values = Vec::from_iter(results.into_iter().map(|result| report.keep(result)));
    values.into_iter().collect()
}
