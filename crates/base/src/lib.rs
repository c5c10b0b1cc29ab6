//! What the compiler shares with the `equations!` macro: spans, diagnostics, dimensions and random numbers.

mod decimal;
mod details;
mod diagnostic;
mod dimension;
mod generator;
pub mod random;
mod sources;
mod span;

pub use decimal::{shift, shortest, tidy};
pub use details::{
    Details, FeedPartners, FeedReader, KeptRows, KeptValue, MemberValues, Pathway, SourceSpike, Standing, SynapseFeed,
    TimedEvent, TimedValues, WrittenParameter,
};
pub use diagnostic::{Code, Definition, Diagnostic, Report, Result, Severity, closest};
pub use dimension::{Dimension, UnitSystem};
pub use generator::Generator;
pub use sources::{Conventions, Excerpt, OnDisk, SourceFile, Sources};
pub use span::{FileId, Span};

/// The most chemical connections that a network may have, from whichever kind of file.
pub const MAX_CONNECTIONS: usize = 250_000_000;
/// The most gap junctions and graded synapses of a network.
pub const MAX_JUNCTIONS: usize = 100_000_000;
/// The most cells of a network.
pub const MAX_CELLS: u64 = 10_000_000;
