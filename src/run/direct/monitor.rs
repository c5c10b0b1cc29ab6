//! The probes of one part that are sampled in the same rows, or at spikes.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::places::Entry;
use super::spike::Spike;
use super::tables::Tables;
use crate::passes::clock::Rows;
use crate::target::direct::ProgramId;

/// When in a step a probe is read.
#[derive(Clone, Copy)]
pub enum Moment {
    BeforeStep,
    AfterStep,
}

/// The samples of some probes, which it gathers until the recorder takes them.
pub struct Monitor {
    pub rows: Rows,
    next_row: u64,
    /// For each [`Moment`], the table of each probe and its place among that table's numbers.
    probes: [Vec<(ProgramId, usize)>; 2],
    /// For each [`Moment`], the samples of one row after another.
    samples: [Vec<f64>; 2],
}

impl Monitor {
    pub fn new(rows: Rows) -> Self {
        Self { rows, next_row: rows.first, probes: Default::default(), samples: Default::default() }
    }

    /// Adds a probe, and returns its index among the probes of its moment.
    pub fn add(&mut self, moment: Moment, entry: Entry, tables: &Tables) -> usize {
        let probes = &mut self.probes[moment as usize];
        probes.push((entry.table, tables[entry.table].place_of(entry.column, entry.slot)));
        probes.len() - 1
    }

    /// Reads and keeps the probes of a moment, if the step has one of its rows. After the step, it then turns to its
    /// next row.
    #[inline]
    pub fn sample(&mut self, step: u64, moment: Moment, tables: &Tables) {
        if step == self.next_row {
            let values = self.probes[moment as usize].iter().map(|&(table, place)| tables[table].at(place));
            self.samples[moment as usize].extend(values);
            self.next_row += if matches!(moment, Moment::AfterStep) { self.rows.stride } else { 0 };
        }
    }

    /// Returns the samples of a moment since the last call of [`Self::clear`], row after row, and the length of a row.
    pub fn samples(&self, moment: Moment) -> (&[f64], usize) {
        (&self.samples[moment as usize], self.probes[moment as usize].len())
    }

    /// Makes the monitor's next row the first one from the step `now` on.
    pub fn go_to(&mut self, now: u64) {
        self.next_row = self.rows.first + self.rows.count_before(now) * self.rows.stride;
    }

    /// If the monitor has only the last row of a run, makes that the row `now`.
    pub fn end_at(&mut self, now: u64) {
        if self.rows.is_end {
            self.next_row = now;
        }
    }

    pub fn clear(&mut self) {
        self.samples.iter_mut().for_each(Vec::clear);
    }

    /// Returns how many samples the monitor takes in a step on average, rounded up. It is 0 if it has only the last
    /// row.
    pub fn samples_per_step(&self) -> usize {
        let count = self.probes.iter().map(Vec::len).sum::<usize>() as u64;
        if self.rows.is_end { 0 } else { count.div_ceil(self.rows.stride) as usize }
    }
}

/// The probes of one part that are sampled whenever a source sends a spike.
#[derive(Default)]
pub struct SpikeMonitor {
    /// For each source, the index and the entry of each of its probes.
    probes: HashMap<usize, Vec<(usize, Entry)>>,
    /// For each probe, the samples that the recorder has not taken yet.
    samples: Vec<VecDeque<f64>>,
}

impl SpikeMonitor {
    /// Adds a probe for the spikes of a source, and returns its index.
    pub fn add(&mut self, source: usize, entry: Entry) -> usize {
        self.probes.entry(source).or_default().push((self.samples.len(), entry));
        self.samples.push(VecDeque::new());
        self.samples.len() - 1
    }

    /// Reads and keeps the probes of some spikes, whose step has just ended.
    #[inline]
    pub fn sample(&mut self, spikes: &[Spike], tables: &Tables) {
        if !self.probes.is_empty() {
            for &(index, entry) in spikes.iter().filter_map(|spike| self.probes.get(&spike.source)).flatten() {
                self.samples[index].push_back(tables.get(entry));
            }
        }
    }

    /// Takes the oldest sample of a probe.
    pub fn take(&mut self, index: usize) -> Option<f64> {
        self.samples[index].pop_front()
    }

    pub fn clear(&mut self) {
        self.samples.iter_mut().for_each(VecDeque::clear);
    }
}
