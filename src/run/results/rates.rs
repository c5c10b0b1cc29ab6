//! A file of rates, which takes the place of one of spikes.

use super::Recorded;
use crate::model::EventFile;
use crate::passes::clock::Clock;
use crate::passes::timing::SLACK;

/// The mean rate of a file's sources in each bin. A spike on a border counts in the bin before it.
pub struct Rates {
    clock: Clock,
    steps_per_bin: f64,
    sources: usize,
    /// The number of spikes in each bin.
    counts: Vec<u64>,
}

impl Rates {
    /// Starts with no spikes, for bins of `bin` ms.
    pub fn new(clock: Clock, bin: f64, file: &EventFile) -> Self {
        let start = file.start.map_or(0, |start| clock.row_reaching(start).min(clock.steps));
        let (clock, sources) = (Clock { first_step: clock.first_step.max(start), ..clock }, file.sources.len());
        let steps_per_bin = bin / clock.step;
        let bins = ((clock.steps as f64 - SLACK) / steps_per_bin).ceil() as usize;
        Self { clock, steps_per_bin, sources, counts: vec![0; bins.max(1)] }
    }

    pub fn add(&mut self, spikes: &[Recorded]) {
        let last = self.counts.len() - 1;
        for spike in spikes {
            let bin = (spike.seconds * 1000.0 / self.clock.step - SLACK) / self.steps_per_bin;
            self.counts[(bin as usize).min(last)] += 1;
        }
    }

    /// Returns the start in seconds and the rate in Hz of each bin that is whole before the run's row `end`.
    pub fn rows_before(&self, end: u64) -> Vec<f64> {
        let whole_bins = if end > self.clock.steps {
            usize::MAX
        } else {
            ((end as f64 - 1.0 + SLACK) / self.steps_per_bin) as usize
        };
        let in_seconds = self.clock.in_seconds();
        let row = |(bin, &count): (usize, &u64)| {
            let start = bin as f64 * self.steps_per_bin;
            // A file that starts late, as after a saved state, lacks the beginning of its first bin.
            let missed = (self.clock.first_step as f64 - start).max(0.0);
            let width = (self.steps_per_bin.min(self.clock.steps as f64 - start) - missed) * self.clock.step / 1000.0;
            [in_seconds(start + missed), count as f64 / (width * self.sources.max(1) as f64)]
        };
        if self.clock.first_step == self.clock.steps {
            return Vec::new();
        }
        let first_bin = ((self.clock.first_step as f64 + SLACK) / self.steps_per_bin) as usize;
        self.counts.iter().take(whole_bins).enumerate().skip(first_bin).flat_map(row).collect()
    }
}
