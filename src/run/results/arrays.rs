//! Results that stay in memory, for the Rust library.

use super::{Output, Recorded};
use crate::model::Simulation;
use crate::run::Error;

pub struct Arrays {
    /// For each list of traces: the times, and then each trace.
    pub tables: Vec<Vec<Vec<f64>>>,
    /// For each event file.
    pub spikes: Vec<Vec<Recorded>>,
}

impl Arrays {
    pub fn new(simulation: &Simulation) -> Self {
        let tables = simulation.trace_lists().map(|(traces, _)| vec![Vec::new(); 1 + traces.len()]);
        Self { tables: tables.collect(), spikes: vec![Vec::new(); simulation.event_files.len()] }
    }
}

impl Output for Arrays {
    fn add_rows(&mut self, list: usize, rows: &[f64]) -> Result<(), Error> {
        let width = self.tables[list].len();
        for (place, column) in self.tables[list].iter_mut().enumerate() {
            column.extend(rows.chunks_exact(width).map(|row| row[place]));
        }
        Ok(())
    }

    fn add_spikes(&mut self, file: usize, spikes: &[Recorded]) -> Result<(), Error> {
        self.spikes[file].extend(spikes);
        Ok(())
    }
}
