//! Takes the coming steps of some senders on trial. Their events are on the way already, for as long as their delay.

use super::library::{Table, Times};
use super::pathways::Pathways;
use super::tables::Tables;
use crate::target::direct::ProgramId;

/// The place of a part in time.
#[derive(Clone, Copy)]
pub struct Now {
    pub step: u64,
    /// The length of a step, in ms.
    pub length: f64,
    /// The time at the end of the step, as jLEMS adds it up.
    pub seconds: f64,
}

impl Now {
    pub fn times(self) -> Times {
        Times { time: self.step as f64 * self.length, summed_time: self.seconds / 0.001 }
    }

    fn next(self) -> Self {
        Self { step: self.step + 1, seconds: self.seconds + self.length * 0.001, ..self }
    }
}

/// What a part knows of its coming steps.
pub struct Foresight<'a> {
    pub pathways: &'a Pathways,
    pub now: Now,
    /// The first step of the epoch. The events of all earlier spikes are on their way.
    pub start_of_epoch: u64,
    /// The step before which a caller may next change anything.
    pub end_of_batch: u64,
}

impl Foresight<'_> {
    /// Returns for how many steps, from the present one on, all events of a table of senders are known. That is at
    /// least the present one.
    pub fn known_steps(&self, senders: ProgramId) -> usize {
        let pathways = self.pathways.delayed.iter().chain(&self.pathways.immediate);
        let delays = pathways.filter_map(|pathway| pathway.least_delay_to(senders));
        let end = delays.map(|delay| self.start_of_epoch + delay).fold(self.end_of_batch, u64::min);
        usize::try_from(end.saturating_sub(self.now.step)).unwrap_or(usize::MAX).max(1)
    }

    /// Shows a table of senders, which has taken the present step, as it is after each of so many known steps. It
    /// leaves the table as it is.
    pub fn look(&self, tables: &mut Tables, senders: ProgramId, steps: usize, mut show: impl FnMut(&Table)) {
        let (contents, slots, mut now) = (tables[senders].contents(), tables.gids[senders].len(), self.now);
        show(&tables[senders]);
        for _ in 1..steps {
            now = now.next();
            for pathway in &self.pathways.delayed {
                pathway.deliver_on_trial(senders, now.step, tables, now.times());
            }
            let (table, neighbours) = tables.with_neighbours(senders);
            table.step(neighbours, 0..slots, now.times(), &mut [0]);
            show(table);
        }
        tables[senders].put_back(&contents);
    }
}
