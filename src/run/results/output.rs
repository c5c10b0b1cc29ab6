//! What an engine hands its results to.

use std::time::Duration;

use crate::run::Error;

/// A spike in an event file.
#[derive(Clone, Copy)]
pub struct Recorded {
    pub seconds: f64,
    /// Its source's place in the file.
    pub source: usize,
    /// What is recorded with it, if its file has values, and else 0.
    pub value: f64,
}

impl Recorded {
    /// Makes a spike of a file that has no values.
    pub fn new(seconds: f64, source: usize) -> Self {
        Self { seconds, source, value: 0.0 }
    }
}

/// What a run writes to. All values are in SI units.
pub trait Output {
    /// Takes more rows for one of the simulation's lists of traces. Each has the time and then the traces.
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error>;

    /// Takes more spikes for one of the simulation's event files.
    fn add_spikes(&mut self, file: usize, spikes: &[Recorded]) -> Result<(), Error>;
}

/// How long each phase of a run took.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    /// The time to compile or to find the kernels.
    pub building: Duration,
    pub setup: Duration,
    pub simulation: Duration,
}
