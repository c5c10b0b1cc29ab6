//! The connections, sorted by their source so that delivery costs what the spikes cost, and the events on their way.

use std::ops::Range;

use super::layout::Layout;
use super::library::{Event, Events, Times};
use super::part::{Spike, Tables};
use super::queue::Queue;
use crate::target::direct::clock::{Clock, Delay};
use crate::target::direct::{Address, Plan};

/// The connections onto one group's instances in one part, by one [`Route`].
pub struct Pathway {
    table: usize,
    handler: usize,
    first_source: usize,
    /// Where the rows of each source start, and where those of the last end.
    starts: Vec<u32>,
    targets: Vec<u32>,
    /// One for all rows, or one for each.
    weights: Vec<f64>,
    delays: Delays,
}

enum Delays {
    /// Only the rows of each spike need to wait.
    Same(u64, Queue<Range<u32>>),
    /// In steps. All rows have one weight, so only their targets need to wait.
    EachWithOneWeight(Vec<u32>, Queue<u32>),
    /// In steps. Where spikes have times inside a step, there is also each [`Delay::sooner_before`].
    Each(Vec<u32>, Vec<f32>, Queue<Event>),
}

/// Reads a number from the first few lines of the cache that some rows lie in. In a loop that does nothing else, the
/// processor waits for the rows of many spikes at once.
fn fetch(column: &[u32], rows: &Range<u32>) {
    const PER_LINE: usize = 16;
    const LINES: usize = 6;
    let values = &column[rows.start as usize..rows.end as usize];
    std::hint::black_box(
        values.iter().step_by(PER_LINE).take(LINES).chain(values.last()).fold(0, |all, own| all ^ own),
    );
}

fn of_rows<'a>(targets: &'a [u32], weights: &'a [f64], rows: &Range<u32>) -> Events<'a> {
    let rows = rows.start as usize..rows.end as usize;
    Events::Columns(&targets[rows.clone()], if weights.len() == 1 { weights } else { &weights[rows] })
}

impl Pathway {
    fn rows_of(&self, source: usize) -> Option<Range<u32>> {
        let &[start, end] = self.starts.get(source.checked_sub(self.first_source)?..)?.first_chunk()?;
        (start < end).then_some(start..end)
    }

    /// Puts the events of some spikes on their way. None of them is due before the step `now`.
    pub fn send(&mut self, spikes: &[Spike], now: u64) {
        if let Delays::Each(steps, ..) | Delays::EachWithOneWeight(steps, _) = &self.delays {
            for rows in spikes.iter().filter_map(|spike| self.rows_of(spike.source)) {
                [steps, &self.targets].into_iter().for_each(|column| fetch(column, &rows));
            }
        }
        for spike in spikes {
            let Some(rows) = self.rows_of(spike.source) else { continue };
            match &mut self.delays {
                Delays::Same(steps, queue) => queue.push(now, spike.step + *steps, rows),
                Delays::EachWithOneWeight(steps, queue) => {
                    let rows = rows.start as usize..rows.end as usize;
                    for (&steps, &target) in steps[rows.clone()].iter().zip(&self.targets[rows]) {
                        queue.push(now, spike.step + u64::from(steps), target);
                    }
                }
                Delays::Each(steps, sooner_before, queue) => {
                    for (row, &steps) in steps.iter().enumerate().take(rows.end as usize).skip(rows.start as usize) {
                        let is_sooner = sooner_before.get(row).is_some_and(|&before| spike.share < f64::from(before));
                        let weight = self.weights[if self.weights.len() == 1 { 0 } else { row }];
                        let due = spike.step + u64::from(steps) - u64::from(is_sooner);
                        queue.push(now, due, Event { target: self.targets[row], weight });
                    }
                }
            }
        }
    }

    /// Delivers the events that are due before a step.
    pub fn deliver(&mut self, now: u64, tables: &mut Tables, times: Times) {
        let Self { table, handler, targets, weights, .. } = self;
        let mut receive = |events: Events| tables.receive(*table, *handler, events, times);
        match &mut self.delays {
            Delays::Same(_, queue) => queue.take(now, |due| {
                due.iter().for_each(|rows| fetch(targets, rows));
                due.iter().for_each(|rows| receive(of_rows(targets, weights, rows)));
            }),
            Delays::EachWithOneWeight(_, queue) => queue.take(now, |due| receive(Events::Columns(due, weights))),
            Delays::Each(.., queue) => queue.take(now, |due| receive(Events::Rows(due))),
        }
    }

    pub fn deliver_at_once(&self, spike: &Spike, tables: &mut Tables, times: Times) {
        if let Some(rows) = self.rows_of(spike.source) {
            tables.receive(self.table, self.handler, of_rows(&self.targets, &self.weights, &rows), times);
        }
    }
}

/// The pathways of one part.
#[derive(Default)]
pub struct Pathways {
    pub delayed: Vec<Pathway>,
    pub immediate: Vec<Pathway>,
}

/// How an event reaches a group. In a step, those of one group are delivered in this order.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    Delayed,
    Immediate,
    /// A plastic synapse learns that its cell has spiked.
    FromOwnCell,
}

const ROUTES: [Route; 3] = [Route::Delayed, Route::Immediate, Route::FromOwnCell];

/// A connection that can have an effect.
struct Row {
    /// It counts through the groups, and within each through the routes.
    kind: usize,
    part: usize,
    source: usize,
    slot: u32,
    weight: f64,
    delay: Delay,
}

/// What the connections of one kind have in common. It is the same for any number of parts, and so is each result.
#[derive(Clone)]
struct Summary {
    sources: Range<usize>,
    weight: Option<f64>,
    least_delay: u64,
    longest_delay: u64,
    may_be_sooner: bool,
}

impl Summary {
    fn add(known: &mut Option<Self>, Row { source, weight, delay, .. }: Row) {
        let (sources, steps) = (source..source + 1, delay.steps);
        let first =
            || Self { sources, weight: Some(weight), least_delay: steps, longest_delay: steps, may_be_sooner: false };
        let all = known.get_or_insert_with(first);
        all.sources = all.sources.start.min(source)..all.sources.end.max(source + 1);
        all.weight = all.weight.filter(|&common| common == weight);
        (all.least_delay, all.longest_delay) = (all.least_delay.min(steps), all.longest_delay.max(steps));
        all.may_be_sooner |= delay.sooner_before > 0.0;
    }

    /// `counts` has the number of rows of each source, two places after its own. See [`Pathway::add`].
    fn pathway(&self, table: usize, handler: usize, mut counts: Vec<u32>) -> Pathway {
        (1..counts.len()).for_each(|index| counts[index] += counts[index - 1]);
        let rows = counts.last().map_or(0, |&last| last as usize);
        let delays = match self.least_delay == self.longest_delay && !self.may_be_sooner {
            true => Delays::Same(self.least_delay, Queue::new(self.longest_delay)),
            false if self.weight.is_some() && !self.may_be_sooner => {
                Delays::EachWithOneWeight(vec![0; rows], Queue::new(self.longest_delay))
            }
            false => {
                let sooner_before = vec![0.0; if self.may_be_sooner { rows } else { 0 }];
                Delays::Each(vec![0; rows], sooner_before, Queue::new(self.longest_delay))
            }
        };
        let weights = self.weight.map_or_else(|| vec![0.0; rows], |common| vec![common]);
        Pathway {
            table,
            handler,
            first_source: self.sources.start,
            starts: counts,
            targets: vec![0; rows],
            weights,
            delays,
        }
    }
}

impl Pathway {
    /// A step of a counting sort. The end of a source's rows grows from their start, so the starts are right in the end.
    fn add(&mut self, row: &Row) {
        let end = &mut self.starts[row.source - self.first_source + 1];
        let index = std::mem::replace(end, *end + 1) as usize;
        self.targets[index] = row.slot;
        self.weights.get_mut(index).into_iter().for_each(|own| *own = row.weight);
        if let Delays::Each(steps, ..) | Delays::EachWithOneWeight(steps, _) = &mut self.delays {
            steps[index] = row.delay.steps as u32;
        }
        if let Delays::Each(_, sooner_before, _) = &mut self.delays {
            sooner_before.get_mut(index).into_iter().for_each(|own| *own = row.delay.sooner_before);
        }
    }
}

/// The longest delay, in steps, that a pathway can hold.
pub const MOST_STEPS_OF_DELAY: u64 = u32::MAX as u64;

/// `sources` has that of each detector.
fn rows<'a>(plan: &'a Plan, clock: &'a Clock, layout: &'a Layout, sources: &'a [usize]) -> impl Iterator<Item = Row> {
    let row = |target: Address, route: Route, source, weight, delay| {
        let (kind, place) = (ROUTES.len() * target.group as usize + route as usize, layout.place(plan, target));
        Row { kind, part: place.part as usize, source, slot: place.slot, weight, delay }
    };
    let (per_cell, times_spikes) = (plan.sources_per_cell(), plan.programs.iter().any(|own| own.spike_share.is_some()));
    let mut last = None;
    let connections = plan.links().filter_map(move |link| {
        plan.units[link.target.group as usize].handler?;
        let source = sources[link.detector as usize];
        // Delays repeat from row to row.
        let key = (link.delay, source < link.gid as usize * per_cell);
        let known = last.filter(|(own, _)| *own == key);
        let (_, mut delay) = *last.insert(known.unwrap_or_else(|| (key, clock.delay(key.0, key.1))));
        delay.sooner_before = if times_spikes { delay.sooner_before } else { 0.0 };
        let route = if delay.steps == 0 { Route::Immediate } else { Route::Delayed };
        (delay.steps <= clock.steps + 1).then(|| row(link.target, route, source, link.weight, delay))
    });
    let watching = plan.units.iter().zip(0..).filter_map(|(unit, group)| Some((&unit.on_change.as_ref()?.0, group)));
    let from_own_cells = watching.flat_map(move |(signal, group)| {
        plan.groups[group as usize].members.iter().zip(0..).map(move |(own, member)| {
            let (source, delay) = (plan.source(own.gid, Some(signal)), Delay { steps: 1, sooner_before: 0.0 });
            row(Address { group, member }, Route::FromOwnCell, source, 1.0, delay)
        })
    });
    connections.chain(from_own_cells)
}

/// Returns the pathways of each part, and the least and the longest delay in steps, other than 0.
pub fn connect(plan: &Plan, clock: &Clock, layout: &Layout, parts: usize) -> (Vec<Pathways>, Option<(u64, u64)>) {
    let sources = plan.sources();
    let rows = || rows(plan, clock, layout, &sources);
    let mut summaries = vec![None; ROUTES.len() * plan.groups.len()];
    rows().for_each(|row| Summary::add(&mut summaries[row.kind], row));

    let no_counts = |summary: &Option<Summary>| vec![0; summary.as_ref().map_or(0, |own| own.sources.len() + 2)];
    let mut counts: Vec<Vec<Vec<u32>>> = vec![summaries.iter().map(no_counts).collect(); parts];
    let first_sources: Vec<_> = summaries.iter().map(|own| own.as_ref().map_or(0, |own| own.sources.start)).collect();
    rows().for_each(|row| counts[row.part][row.kind][row.source - first_sources[row.kind] + 2] += 1);

    let pathway = |(kind, counts): (usize, Vec<u32>)| {
        let (summary, unit) = (summaries[kind].as_ref()?, &plan.units[kind / ROUTES.len()]);
        let handler = match ROUTES[kind % ROUTES.len()] {
            Route::FromOwnCell => unit.on_change.as_ref()?.1,
            Route::Delayed | Route::Immediate => unit.handler?,
        };
        Some(summary.pathway(unit.program, handler, counts)).filter(|own| !own.targets.is_empty())
    };
    let mut all: Vec<Vec<_>> =
        counts.into_iter().map(|own| own.into_iter().enumerate().map(pathway).collect()).collect();
    rows().for_each(|row| all[row.part][row.kind].iter_mut().for_each(|pathway| pathway.add(&row)));

    let sort = |kinds: Vec<Option<Pathway>>| {
        let mut sorted = Pathways::default();
        for (kind, pathway) in kinds.into_iter().enumerate() {
            let is_immediate = ROUTES[kind % ROUTES.len()] == Route::Immediate;
            if is_immediate { &mut sorted.immediate } else { &mut sorted.delayed }.extend(pathway);
        }
        sorted
    };
    let delays = summaries.iter().flatten().filter(|own| own.longest_delay > 0);
    let delays = delays.map(|own| ((own.least_delay - u64::from(own.may_be_sooner)).max(1), own.longest_delay));
    (all.into_iter().map(sort).collect(), delays.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))))
}
