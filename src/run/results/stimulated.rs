//! The times in which each cell is stimulated, for a rate that leaves out the rest of the run.

use std::collections::HashMap;

use crate::model::Network;
use crate::passes::clock::Clock;

/// Some stretches of time that do not touch, each as its start and its end in ms, in their order.
#[derive(Clone, Default, PartialEq)]
pub struct Periods(pub Vec<[f64; 2]>);

impl Periods {
    fn join_overlaps(&mut self) {
        self.0.sort_by(|[first, _], [second, _]| first.total_cmp(second));
        self.0.dedup_by(|[start, end], [_, earlier_end]| {
            let is_joined = start <= earlier_end;
            if is_joined {
                *earlier_end = earlier_end.max(*end);
            }
            is_joined
        });
    }

    /// Returns what a spike at a time in seconds adds to a rate in Hz. One at the very end of a period still counts.
    pub fn hertz_of_spike(&self, seconds: f64) -> f64 {
        let time = 1e3 * seconds * (1.0 - 1e-12);
        if !self.0.iter().any(|&[start, end]| (start..end).contains(&time)) {
            return 0.0;
        }
        1e3 / self.0.iter().map(|[start, end]| end - start).sum::<f64>()
    }
}

/// When the cells of one or more joined runs are stimulated.
pub struct Stimulated<'a> {
    network: &'a Network,
    by_cell: HashMap<u32, Periods>,
    /// For each run, the times in which any of its cells is stimulated.
    by_run: Vec<Periods>,
}

impl<'a> Stimulated<'a> {
    /// Takes the part of each window that lies within the results, which end at `duration` in ms.
    pub fn new(network: &'a Network, clock: Clock, duration: f64, runs: usize) -> Self {
        let mut stimulated = Self { network, by_cell: HashMap::new(), by_run: vec![Periods::default(); runs.max(1)] };
        for window in &network.stimulated {
            let period = [window.start.max(clock.first_step as f64 * clock.step), window.end.min(duration)];
            if period[0] < period[1] {
                let run = stimulated.run_of(window.gid);
                stimulated.by_run[run].0.push(period);
                stimulated.by_cell.entry(window.gid).or_default().0.push(period);
            }
        }
        stimulated.by_cell.values_mut().chain(&mut stimulated.by_run).for_each(Periods::join_overlaps);
        stimulated
    }

    /// In a joined model, the populations of the runs take turns.
    fn run_of(&self, gid: u32) -> usize {
        self.network.population_index(gid).index() % self.by_run.len()
    }

    /// Returns when a cell is stimulated. One that has no stimulus may be driven by others, and takes their times.
    pub fn of_cell(&self, gid: u32) -> &Periods {
        self.by_cell.get(&gid).unwrap_or(&self.by_run[self.run_of(gid)])
    }
}
