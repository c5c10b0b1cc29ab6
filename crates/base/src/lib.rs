//! What the compiler shares with the `equations!` macro: spans, diagnostics and dimensions.

mod decimal;
mod diagnostic;
mod dimension;
mod span;

pub use decimal::{shift, shortest, tidy};
pub use diagnostic::{Code, Diagnostic, Report, Result, Severity, closest};
pub use dimension::{Dimension, UnitSystem};
pub use span::{FileId, SourceFile, Sources, Span};
