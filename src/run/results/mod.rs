//! Where the results of either engine go: to text files, to arrays, to an archive, and to pictures.

mod archive;
mod arrays;
mod files;
mod measures;
mod pictures;
mod rates;
mod store;

use std::time::Duration;

pub use self::archive::write_archive;
pub use self::arrays::Arrays;
pub use self::files::{Files, partial_name, report_name};
pub use self::measures::{Measures, Measuring};
pub use self::pictures::{CurvePainter, draw};
pub use self::rates::Rates;
pub use self::store::{Filling, Purpose, Store};
use super::Error;

/// A spike in an event file.
#[derive(Clone, Copy)]
pub struct Recorded {
    pub seconds: f64,
    /// Its source's place in the file.
    pub source: usize,
}

/// What a run writes to. All values are in SI units.
pub trait Output {
    /// More rows for one of the simulation's lists of traces. Each has the time and then the traces.
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error>;

    /// More spikes for one of the simulation's event files.
    fn add_spikes(&mut self, file: usize, spikes: &[Recorded]) -> Result<(), Error>;
}

#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub building: Duration,
    pub setup: Duration,
    pub simulation: Duration,
}
