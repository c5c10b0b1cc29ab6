//! One thread's share of the cells, with all that is attached to them, and the loop that steps it.

use std::ops::Range;

use index_vec::{IndexVec, index_vec};

use super::copying::Copying;
use super::foresight::{Foresight, Now};
use super::library::{Event, Events, Neighbours, Table, Times};
use super::monitor::{Moment, Monitor, SpikeMonitor};
use super::pathways::{Pathways, Receiver};
use super::places::{Gathering, NO_CELL, PartId, PeerRead};
use super::products::Products;
use super::spike::Spike;
use super::tables::{Relayed, Tables};
use crate::target::direct::{HandlerId, Plan, Port, ProgramId};

/// So many vectors may send events before their program returns to have them noted.
const MOST_FIRED: usize = 256;

/// Things that happen in steps that are known from the start.
pub struct Timetable<T> {
    /// The things with their steps, in the order in which they happen.
    entries: Vec<(u64, T)>,
    next: usize,
}

impl<T> Timetable<T> {
    /// Sorts some things by their steps. Those of one step keep their order.
    pub fn new(mut entries: Vec<(u64, T)>) -> Self {
        entries.sort_by_key(|(step, _)| *step);
        Self { entries, next: 0 }
    }

    /// Takes the next thing off the timetable, if that happens in the step `now`.
    #[inline]
    fn take_due(&mut self, now: u64) -> Option<&T> {
        let (_, due) = self.entries.get(self.next).filter(|(step, _)| *step == now)?;
        self.next += 1;
        Some(due)
    }

    /// Makes the first thing from the step `now` on the next one.
    fn go_to(&mut self, now: u64) {
        self.next = self.entries.partition_point(|(step, _)| *step < now);
    }
}

/// The tables and the stages that the layout gives to one part.
#[derive(Default)]
pub struct Share {
    pub tables: Tables,
    pub stages: Vec<Stage>,
}

/// Some consecutive slots of a table.
pub struct Slice {
    pub table: ProgramId,
    pub slots: Range<usize>,
}

/// Some cells that can take their step together, after their attachments.
pub struct Stage {
    pub gids: Range<u32>,
    pub cells: Cells,
    /// The attachments of its cells that are not fused and that take a step.
    pub attachments: Vec<Slice>,
    /// In the first stage of a block, the products of its projections. They follow the steps of the attachments.
    pub products: Vec<Products>,
    /// The attachments that have a late step.
    pub late_attachments: Vec<Slice>,
    /// What junction ends read of their peers at the start of the stage.
    pub reads_in_turn: Vec<PeerRead>,
}

impl Stage {
    pub fn new(gids: Range<u32>, cells: Cells) -> Self {
        Self {
            gids,
            cells,
            attachments: Vec::new(),
            products: Vec::new(),
            late_attachments: Vec::new(),
            reads_in_turn: Vec::new(),
        }
    }
}

/// The cells of a stage.
pub enum Cells {
    /// They are some slots of a table, and send their events on `ports`.
    Table { index: ProgramId, slots: Range<usize>, ports: Vec<Port> },
    /// They are only lists of spike times. Each entry has the cells that spike.
    Sources(Timetable<Range<u32>>),
}

impl Cells {
    pub fn of(plan: &Plan, index: ProgramId, slots: Range<usize>) -> Self {
        Self::Table { index, slots, ports: plan.programs[index].ports.clone() }
    }
}

/// Lists the slots of a vector that have sent any event. It tests them with no branch, which could not be predicted.
#[inline]
fn sending_slots(table: &Table, ports: &[Port], first: usize) -> impl Iterator<Item = usize> + use<> {
    let mut lanes = 0_u32;
    for port in ports {
        let counts = table.column(port.count)[first..][..table.width()].iter();
        lanes |= counts.rev().fold(0, |bits, &count| bits << 1 | u32::from(count > 0.5));
    }
    std::iter::from_fn(move || {
        let lane = (lanes != 0).then(|| lanes.trailing_zeros())?;
        lanes &= lanes - 1;
        Some(first + lane as usize)
    })
}

/// An event that an input receives at a fixed time.
#[derive(Clone, Copy)]
pub struct TimedEvent {
    pub table: ProgramId,
    pub handler: HandlerId,
    pub event: Event,
}

/// All that one thread steps.
pub struct Part {
    pub tables: Tables,
    pub stages: Vec<Stage>,
    pub pathways: Pathways,
    pub timed_events: Timetable<TimedEvent>,
    pub monitors: Vec<Monitor>,
    pub at_spikes: SpikeMonitor,
    /// The spikes that its cells have sent in the present epoch.
    pub spikes: Vec<Spike>,
    /// The spikes of all parts in the epoch before, in the order of their steps and sources.
    pub incoming: Vec<Spike>,
    /// What junction ends read of its cells between two steps.
    pub shown: Copying,
    /// For each part, where the values go that this one reads of its [`Self::shown`].
    pub reads: IndexVec<PartId, Copying>,
    /// Its readers of several values, each of which is given by a part and a place in all that this shows.
    pub gatherings: Vec<Gathering<(PartId, u32)>>,
    sources_per_cell: usize,
    /// The length of a step, in ms.
    step: f64,
    /// The time as jLEMS adds it up, step by step.
    pub seconds: f64,
    /// Room for the first slots of the vectors that send events in one call of a program.
    fired: [u32; MOST_FIRED],
}

impl Part {
    /// Makes a part at the time 0, with no timed events, monitors or reads of peers yet. `parts` is the number of all
    /// parts.
    pub fn new(plan: &Plan, Share { tables, stages }: Share, pathways: Pathways, parts: usize) -> Self {
        Self {
            tables,
            stages,
            pathways,
            timed_events: Timetable::new(Vec::new()),
            monitors: Vec::new(),
            at_spikes: SpikeMonitor::default(),
            spikes: Vec::new(),
            incoming: Vec::new(),
            shown: Copying::default(),
            reads: index_vec![Copying::default(); parts],
            gatherings: Vec::new(),
            sources_per_cell: plan.sources_per_cell(),
            step: plan.simulation.step,
            seconds: 0.0,
            fired: [0; MOST_FIRED],
        }
    }

    /// Makes `now` its next step, and puts the events that are still due on their way. The caller must bring its tables
    /// and [`Self::seconds`] to that step. `recent` has the spikes, in their order, whose events may not all have
    /// arrived.
    pub fn go_to(&mut self, now: u64, recent: &[Spike]) {
        let (sent, unsent) = recent.split_at(recent.partition_point(|spike| spike.next_step() < now));
        self.incoming = unsent.into();
        for pathway in &mut self.pathways.delayed {
            pathway.send_again(sent, now);
        }
        self.timed_events.go_to(now);
        for stage in &mut self.stages {
            if let Cells::Sources(timetable) = &mut stage.cells {
                timetable.go_to(now);
            }
        }
        for monitor in &mut self.monitors {
            monitor.go_to(now);
        }
    }

    fn at(&self, step: u64) -> Now {
        Now { step, length: self.step, seconds: self.seconds }
    }

    /// Runs a handler that takes no event on some slots of a table, before the step `now`.
    pub fn run_handler(&mut self, Receiver { table, handler }: Receiver, slots: &[u32], now: u64) {
        let times = self.at(now).times();
        self.tables[table].turn_to(now);
        self.tables.receive(table, handler, Events::Columns(slots, &[0.0]), times);
    }

    /// Takes the steps of one epoch. It first sends the events of [`Self::incoming`] on their way. Afterwards
    /// [`Self::spikes`] has the spikes of just this epoch, and the monitors have its samples too. The caller must
    /// go on to `end_of_batch` before it changes anything.
    pub fn advance(&mut self, steps: Range<u64>, end_of_batch: u64) {
        self.spikes.clear();
        if !self.incoming.is_empty() {
            for pathway in &mut self.pathways.delayed {
                pathway.send(&self.incoming, steps.start);
            }
        }
        for step in steps.clone() {
            self.seconds += self.step * 0.001;
            for table in self.tables.iter_mut() {
                table.turn_to(step);
            }
            let times = self.at(step).times();
            if step == 0 {
                // The spikes of the time 0 were sent in no step, so their events with no delay are still to come.
                for spike in &self.incoming {
                    for pathway in &self.pathways.immediate {
                        pathway.deliver_at_once(spike, &mut self.tables, times);
                    }
                }
            }
            for pathway in &mut self.pathways.delayed {
                pathway.deliver(step, &mut self.tables, times);
            }
            while let Some(&TimedEvent { table, handler, event }) = self.timed_events.take_due(step) {
                self.tables.receive(table, handler, Events::Rows(&[event]), times);
            }
            self.pass_on(step, times);
            for monitor in &mut self.monitors {
                monitor.sample(step, Moment::BeforeStep, &self.tables);
            }
            let first_new = self.spikes.len();
            for stage in 0..self.stages.len() {
                self.take_turn(stage, step, times, steps.start..end_of_batch);
                self.pass_on(step, times);
            }
            self.at_spikes.sample(&self.spikes[first_new..], &self.tables);
            for monitor in &mut self.monitors {
                monitor.sample(step, Moment::AfterStep, &self.tables);
            }
        }
    }

    /// Turns the events that handlers have sent into spikes of the part, and delivers at once those with no delay. The
    /// plan has no loop of such events.
    #[inline]
    fn pass_on(&mut self, step: u64, times: Times) {
        while let Some(Relayed { gid, place }) = self.tables.relayed.pop_front() {
            let spike = Spike { step, source: gid as usize * self.sources_per_cell + place, share: 1.0 };
            self.spikes.push(spike);
            for pathway in &self.pathways.immediate {
                pathway.deliver_at_once(&spike, &mut self.tables, times);
            }
        }
    }

    /// Takes one step for a stage: first its attachments, then its cells, whose events it notes, and then the late
    /// steps of its attachments. `undisturbed` are the steps from the start of the epoch to the end of the batch.
    fn take_turn(&mut self, stage: usize, step: u64, times: Times, undisturbed: Range<u64>) {
        let now = self.at(step);
        let Self { tables, spikes, pathways, sources_per_cell, .. } = self;
        let stage = &mut self.stages[stage];
        for read in &stage.reads_in_turn {
            tables.set(read.to, tables.get(read.from));
        }
        for Slice { table: index, slots } in &stage.attachments {
            let (table, neighbours) = tables.with_neighbours(*index);
            table.step(neighbours, slots.clone(), times, &mut self.fired);
        }
        for products in &mut stage.products {
            let Range { start: start_of_epoch, end: end_of_batch } = undisturbed;
            products.add_to_totals(tables, &Foresight { pathways, now, start_of_epoch, end_of_batch });
        }
        let deliver_at_once = |tables: &mut Tables, spikes: &[Spike]| {
            for pathway in &pathways.immediate {
                for spike in spikes {
                    pathway.deliver_at_once(spike, tables, times);
                }
            }
        };
        match &mut stage.cells {
            Cells::Sources(steps) => {
                let first_new = spikes.len();
                while let Some(gids) = steps.take_due(step) {
                    let sources = gids.clone().map(|gid| gid as usize * *sources_per_cell);
                    spikes.extend(sources.map(|source| Spike { step, source, share: 1.0 }));
                }
                deliver_at_once(tables, &spikes[first_new..]);
            }
            Cells::Table { index, slots, ports } => {
                // An event with no delay must arrive before the next vector takes its step.
                let most = if pathways.immediate.is_empty() { MOST_FIRED } else { 1 };
                let (mut first, width) = (slots.start, tables[*index].width());
                while first < slots.end {
                    let fired = &mut self.fired[..most];
                    let count = tables[*index].step(Neighbours::default(), first..slots.end, times, fired);
                    let (table, gids, first_new) = (&tables[*index], &tables.gids[*index], spikes.len());
                    let fired =
                        self.fired[..count].iter().flat_map(|&first| sending_slots(table, ports, first as usize));
                    for slot in fired.filter(|&slot| gids[slot] != NO_CELL) {
                        for port in ports.iter().filter(|port| table.column(port.count)[slot] > 0.5) {
                            let share = port.share.map_or(1.0, |column| table.column(column)[slot]);
                            let spike =
                                Spike { step, source: gids[slot] as usize * *sources_per_cell + port.place, share };
                            spikes.extend(std::iter::repeat_n(spike, (table.column(port.count)[slot] + 0.5) as usize));
                        }
                    }
                    deliver_at_once(tables, &spikes[first_new..]);
                    first = if count == most { self.fired[most - 1] as usize + width } else { slots.end };
                }
            }
        }
        for Slice { table: index, slots } in &stage.late_attachments {
            let (table, neighbours) = tables.with_neighbours(*index);
            table.late_step(neighbours, slots.clone(), times);
        }
    }
}
