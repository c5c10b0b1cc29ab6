//! The limits on a `.mod` file. `docs/diagnostics.md` lists them.

use nmlcc_base::{Code, Diagnostic, Span};

/// The most tokens of a file, with all that it includes.
pub const TOKENS: usize = 1_000_000;
/// The most `INCLUDE` statements.
pub const INCLUDES: usize = 50;
/// The deepest nesting of blocks, operations and calls.
pub const DEPTH: usize = 100;
/// The most variables, where each element of an array counts.
pub const VARIABLES: usize = 10_000;
/// The most operations in the equations.
pub const OPERATIONS: usize = 200_000;
/// The most units of work, each of which is about one operation that is executed or rewritten.
pub const WORK: usize = 4_000_000;
/// The most states that a block is solved for at once.
pub const UNKNOWNS: usize = 100;
/// The most times that one species takes part in a reaction.
pub const STOICHIOMETRY: usize = 20;
/// The most elements of an array whose index is not constant, and the most points of a `FUNCTION_TABLE`.
pub const CASES: usize = 2000;
/// The most times that a file is executed anew with further parameters fixed.
pub const RESTARTS: usize = 16;
/// The most timers of a mechanism.
pub const TIMERS: usize = 64;
/// The most events with one flag that are under way at once.
pub const PENDING_EVENTS: usize = 8;

/// Makes the error for a file that has more of something than its limit.
pub fn exceeded(span: Span, limit: usize, what: &str) -> Diagnostic {
    Code::Limit.at(span, format!("this mechanism has more than {limit} {what}"))
}
