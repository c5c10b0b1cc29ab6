//! What has come of one check of a test.

use std::path::{Path, PathBuf};

/// Whether a check has passed, and else why not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    Failed(String),
    Skipped(String),
}

/// One row of the report on a repository's tests.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// The simulation, or else the `.omt` file.
    pub file: PathBuf,
    /// The experiment and what it observes. It is empty if the finding is about the whole file.
    pub check: String,
    pub verdict: Verdict,
    /// How far the values differ, or `None` if none were compared.
    pub difference: Option<Difference>,
    /// How long the simulation took, for the first of its findings, and else 0.
    pub seconds: f64,
}

/// How far the observed values lie from the expected ones, as shares of those.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    pub largest: f64,
    pub allowed: f64,
}

impl Finding {
    pub(super) fn new(file: &Path, check: &str, verdict: Verdict) -> Self {
        Self { file: file.into(), check: check.into(), verdict, difference: None, seconds: 0.0 }
    }
}
