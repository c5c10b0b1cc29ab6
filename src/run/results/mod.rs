//! Where the results of either engine go: to files, to arrays, and to pictures.

mod arrays;
mod files;
mod pictures;
mod rates;

use std::time::Duration;

pub use self::arrays::{Arrays, Index};
pub use self::files::Files;
pub use self::pictures::draw;
pub use self::rates::Rates;
use super::Error;
use crate::model::{Simulation, Trace};

/// A spike in an event file.
#[derive(Clone, Copy)]
pub struct Recorded {
    pub seconds: f64,
    /// Its source's place in the file.
    pub source: usize,
}

/// What a run writes to. All values are in SI units.
pub trait Output {
    /// More rows for one of [`trace_lists`]. Each has the time and then the traces.
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error>;

    /// More spikes for one of the simulation's event files.
    fn add_spikes(&mut self, file: usize, spikes: &[Recorded]) -> Result<(), Error>;
}

/// The traces of each trace file, and then those of each figure.
pub fn trace_lists(simulation: &Simulation) -> impl Iterator<Item = &[Trace]> {
    let files = simulation.trace_files.iter().map(|file| file.columns.as_slice());
    files.chain(simulation.figures.iter().map(|figure| figure.lines.as_slice()))
}

#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub building: Duration,
    pub setup: Duration,
    pub simulation: Duration,
}
