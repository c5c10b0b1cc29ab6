//! Results that stay in memory, for the Rust library.

use super::{Output, Recorded};
use crate::model::Simulation;
use crate::run::Error;

/// All that a simulation has recorded.
#[derive(Clone)]
pub struct Arrays {
    /// For each list of traces: the times, and then each trace.
    pub tables: Vec<Vec<Vec<f64>>>,
    /// The spikes of each event file.
    pub spikes: Vec<Vec<Recorded>>,
}

impl Arrays {
    pub fn new(simulation: &Simulation) -> Self {
        let tables = simulation.trace_lists().map(|(traces, _)| vec![Vec::new(); 1 + traces.len()]);
        Self { tables: tables.collect(), spikes: vec![Vec::new(); simulation.event_files.len()] }
    }

    /// Drops the rows and the spikes from a time in seconds on.
    pub fn cut_at(&mut self, time: f64) {
        for table in &mut self.tables {
            let rows = table[0].partition_point(|&row_time| row_time < time);
            for column in table {
                column.truncate(rows);
            }
        }
        for spikes in &mut self.spikes {
            spikes.retain(|spike| spike.seconds < time);
        }
    }

    /// Gives all the rows and spikes of these arrays to another output.
    pub fn pass_to(&self, output: &mut dyn Output) -> Result<(), Error> {
        const ROWS_AT_A_TIME: usize = 256;
        for (list, table) in self.tables.iter().enumerate() {
            for first in (0..table[0].len()).step_by(ROWS_AT_A_TIME) {
                let rows = first..table[0].len().min(first + ROWS_AT_A_TIME);
                output.add_rows(
                    list,
                    &Vec::from_iter(rows.flat_map(|row| table.iter().map(move |column| column[row]))),
                )?;
            }
        }
        self.spikes.iter().enumerate().try_for_each(|(file, spikes)| output.add_spikes(file, spikes))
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
