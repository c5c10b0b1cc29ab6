//! Counts the traces that patterns name, so that too many are refused before they have filled the memory.

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::quality::FixedState;

use crate::source::{Code, Diagnostic, Result, Span};

pub const MAX_TRACES: usize = 2_000_000;
/// A first search keeps this many traces, and only counts the others.
const KEPT_AT_FIRST: usize = 100_000;

/// A tally counts the different paths that a search finds, and says which traces to keep.
pub struct Tally {
    /// This has the hash of each path, so that overlapping patterns count a path once.
    seen: HashSet<u64>,
    most_kept: usize,
}

impl Tally {
    /// Runs a search, and runs it again if it has found more than it could keep.
    pub fn bounding<T>(mut search: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        let mut tally = Self { seen: HashSet::default(), most_kept: KEPT_AT_FIRST };
        let result = search(&mut tally)?;
        if tally.seen.len() <= tally.most_kept {
            return Ok(result);
        }
        search(&mut Self { most_kept: MAX_TRACES, ..tally })
    }

    /// Counts a path, and returns whether its trace is to be kept. It fails, at the pattern, if there are too many.
    pub fn add(&mut self, path: &str, pattern: Span) -> Result<bool> {
        self.seen.insert(FixedState::default().hash_one(path));
        if self.seen.len() > MAX_TRACES {
            return Err(too_many(pattern));
        }
        Ok(self.seen.len() <= self.most_kept)
    }
}

pub fn too_many(span: Span) -> Diagnostic {
    Code::Limit.at(span, format!("this makes more than {MAX_TRACES} traces"))
}
