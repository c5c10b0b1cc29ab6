//! One thread's share of the cells, with all that is attached to them, and the loop that steps it.

use std::collections::VecDeque;
use std::ops::{Index, IndexMut, Range};

use super::layout::{Entry, NO_CELL};
use super::library::{Event, Events, Table, Times};
use super::monitor::{Moment, Monitor};
use super::pathways::{Pathways, Receiver};
use crate::target::direct::{Plan, Port, Program};

/// So many vectors may send events before their program returns to have them noted.
const MOST_FIRED: usize = 256;

/// An event that leaves a cell.
#[derive(Clone, Copy)]
pub struct Spike {
    pub step: u64,
    /// See [`Plan::sources_per_cell`].
    pub source: usize,
    /// Where in the step it was, from 0 to 1.
    pub share: f64,
}

impl Spike {
    /// It ends the step before the first, whose number has wrapped around.
    pub fn at_the_start(source: usize) -> Self {
        Self { step: u64::MAX, source, share: 1.0 }
    }

    /// The number of the step after its own.
    pub fn next_step(&self) -> u64 {
        self.step.wrapping_add(1)
    }
}

/// Things that happen in steps that are known from the start.
pub struct Timetable<T> {
    /// Each with its step, in the order in which they happen.
    entries: Vec<(u64, T)>,
    next: usize,
}

impl<T> Timetable<T> {
    /// Those of one step keep their order.
    pub fn new(mut entries: Vec<(u64, T)>) -> Self {
        entries.sort_by_key(|(step, _)| *step);
        Self { entries, next: 0 }
    }

    /// Takes the next one, if that happens in the step `now`.
    #[inline]
    fn take_due(&mut self, now: u64) -> Option<&T> {
        let (_, due) = self.entries.get(self.next).filter(|(step, _)| *step == now)?;
        self.next += 1;
        Some(due)
    }

    fn go_to(&mut self, now: u64) {
        self.next = self.entries.partition_point(|(step, _)| *step < now);
    }
}

/// One for each program.
#[derive(Default)]
pub struct Tables {
    tables: Vec<Table>,
    hosts: Vec<Option<usize>>,
    /// The cell of each slot.
    pub gids: Vec<Vec<u32>>,
    /// See [`Program::relays`].
    relays: Vec<Vec<(usize, usize)>>,
    /// The cell and the port of each event that a handler has sent, and that is not yet on its way.
    relayed: VecDeque<(u32, usize)>,
}

impl Index<usize> for Tables {
    type Output = Table;

    fn index(&self, index: usize) -> &Table {
        &self.tables[index]
    }
}

impl IndexMut<usize> for Tables {
    fn index_mut(&mut self, index: usize) -> &mut Table {
        &mut self.tables[index]
    }
}

impl Tables {
    pub fn push(&mut self, table: Table, program: &Program, gids: Vec<u32>) {
        self.tables.push(table);
        self.hosts.push(program.host);
        self.relays.push(program.relays.clone());
        self.gids.push(gids);
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        self.tables.iter_mut()
    }

    fn with_host(&mut self, index: usize) -> (&mut Table, Option<&mut Table>) {
        let (before, rest) = self.tables.split_at_mut(index);
        (&mut rest[0], self.hosts[index].map(|host| &mut before[host]))
    }

    pub fn get(&self, entry: Entry) -> f64 {
        self.tables[entry.table].column(entry.column)[entry.slot]
    }

    pub fn set(&mut self, entry: Entry, value: f64) {
        self.tables[entry.table].column_mut(entry.column)[entry.slot] = value;
    }

    /// Starts either the cells or the attachments that are not fused with them.
    pub fn start(&mut self, attachments: bool) {
        for index in 0..self.tables.len() {
            let (table, host) = self.with_host(index);
            if host.is_some() == attachments {
                table.start(host);
            }
        }
    }

    pub fn receive(&mut self, index: usize, handler: usize, events: Events, times: Times) {
        let (table, host) = self.with_host(index);
        table.receive(host, handler, events, times);
        if !self.relays[index].is_empty() {
            self.note_relayed(index, events);
        }
    }

    #[cold]
    fn note_relayed(&mut self, index: usize, events: Events) {
        let slots = match events {
            Events::Columns(targets, _) => targets.to_vec(),
            Events::Rows(rows) => rows.iter().map(|row| row.target).collect(),
        };
        for slot in slots.into_iter().map(|slot| slot as usize) {
            for &(port, column) in &self.relays[index] {
                let count = std::mem::take(&mut self.tables[index].column_mut(column)[slot]);
                self.relayed.extend(std::iter::repeat_n((self.gids[index][slot], port), count as usize));
            }
        }
    }
}

/// Some cells that can take their step together, after their attachments.
pub struct Stage {
    pub gids: Range<u32>,
    pub cells: Cells,
    /// Each a table and its slots.
    pub attachments: Vec<(usize, Range<usize>)>,
    /// Those of them that have a late step.
    pub late_attachments: Vec<(usize, Range<usize>)>,
    /// What junction ends read of their peers at the start of the stage: each from where and to where.
    pub reads_in_turn: Vec<(Entry, Entry)>,
}

impl Stage {
    pub fn new(gids: Range<u32>, cells: Cells) -> Self {
        Self { gids, cells, attachments: Vec::new(), late_attachments: Vec::new(), reads_in_turn: Vec::new() }
    }
}

pub enum Cells {
    Table {
        index: usize,
        slots: Range<usize>,
        ports: Vec<Port>,
    },
    /// They are only lists of spike times. Each entry has the cells that spike.
    Sources(Timetable<Range<u32>>),
}

impl Cells {
    pub fn of(plan: &Plan, index: usize, slots: Range<usize>) -> Self {
        Self::Table { index, slots, ports: plan.programs[index].ports.clone() }
    }
}

/// An event that an input receives at a fixed time.
#[derive(Clone, Copy)]
pub struct TimedEvent {
    pub table: usize,
    pub handler: usize,
    pub event: Event,
}

pub struct Part {
    pub tables: Tables,
    pub stages: Vec<Stage>,
    pub pathways: Pathways,
    pub timed_events: Timetable<TimedEvent>,
    pub monitors: Vec<Monitor>,
    /// Those of the present epoch.
    pub spikes: Vec<Spike>,
    /// Those of all parts in the epoch before, in the order of their steps and sources.
    pub incoming: Vec<Spike>,
    /// What junction ends read of its cells between two steps.
    pub shown: Vec<Entry>,
    /// For each part: which of the values that it shows go where in this one.
    pub reads: Vec<Vec<(usize, Entry)>>,
    sources_per_cell: usize,
    /// ms
    step: f64,
    /// The time as jLEMS adds it up, step by step.
    pub seconds: f64,
    fired: [u32; MOST_FIRED],
}

impl Part {
    pub fn new(plan: &Plan, (tables, stages): (Tables, Vec<Stage>), pathways: Pathways, parts: usize) -> Self {
        Self {
            tables,
            stages,
            pathways,
            timed_events: Timetable::new(Vec::new()),
            monitors: Vec::new(),
            spikes: Vec::new(),
            incoming: Vec::new(),
            shown: Vec::new(),
            reads: vec![Vec::new(); parts],
            sources_per_cell: plan.sources_per_cell(),
            step: plan.simulation.step,
            seconds: 0.0,
            fired: [0; MOST_FIRED],
        }
    }

    /// Makes `now` its next step, in all but its tables and [`Self::seconds`]. `recent` has the spikes, in their order,
    /// whose events may not all have arrived.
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

    /// Runs a handler that takes no event on some slots of a table, before the step `now`.
    pub fn run_handler(&mut self, Receiver { table, handler }: Receiver, slots: &[u32], now: u64) {
        let times = Times { time: now as f64 * self.step, summed_time: self.seconds / 0.001 };
        self.tables[table].turn_to(now);
        self.tables.receive(table, handler, Events::Columns(slots, &[0.0]), times);
    }

    /// Takes the steps of one epoch.
    pub fn advance(&mut self, steps: Range<u64>) {
        self.spikes.clear();
        if !self.incoming.is_empty() {
            self.pathways.delayed.iter_mut().for_each(|pathway| pathway.send(&self.incoming, steps.start));
        }
        for step in steps {
            self.seconds += self.step * 0.001;
            self.tables.tables.iter_mut().for_each(|table| table.turn_to(step));
            let times = Times { time: step as f64 * self.step, summed_time: self.seconds / 0.001 };
            for spike in self.incoming.iter().take_while(|_| step == 0) {
                self.pathways
                    .immediate
                    .iter()
                    .for_each(|pathway| pathway.deliver_at_once(spike, &mut self.tables, times));
            }
            self.pathways.delayed.iter_mut().for_each(|pathway| pathway.deliver(step, &mut self.tables, times));
            while let Some(&TimedEvent { table, handler, event }) = self.timed_events.take_due(step) {
                self.tables.receive(table, handler, Events::Rows(&[event]), times);
            }
            self.pass_on(step, times);
            self.monitors.iter_mut().for_each(|own| own.sample(step, Moment::BeforeStep, &self.tables));
            for stage in 0..self.stages.len() {
                self.take_turn(stage, step, times);
                self.pass_on(step, times);
            }
            self.monitors.iter_mut().for_each(|own| own.sample(step, Moment::AfterStep, &self.tables));
        }
    }

    /// Sends the events that handlers have sent. The plan has no loop of them without a delay.
    #[inline]
    fn pass_on(&mut self, step: u64, times: Times) {
        while let Some((gid, port)) = self.tables.relayed.pop_front() {
            let spike = Spike { step, source: gid as usize * self.sources_per_cell + port, share: 1.0 };
            self.spikes.push(spike);
            self.pathways.immediate.iter().for_each(|pathway| pathway.deliver_at_once(&spike, &mut self.tables, times));
        }
    }

    fn take_turn(&mut self, stage: usize, step: u64, times: Times) {
        let Self { tables, spikes, pathways, sources_per_cell, .. } = self;
        let stage = &mut self.stages[stage];
        stage.reads_in_turn.iter().for_each(|&(from, to)| tables.set(to, tables.get(from)));
        for (index, slots) in &stage.attachments {
            let (table, host) = tables.with_host(*index);
            table.step(host, slots.clone(), times, &mut self.fired);
        }
        let deliver_at_once = |tables: &mut Tables, spikes: &[Spike]| {
            for pathway in &pathways.immediate {
                spikes.iter().for_each(|spike| pathway.deliver_at_once(spike, tables, times));
            }
        };
        match &mut stage.cells {
            Cells::Sources(steps) => {
                let known = spikes.len();
                while let Some(gids) = steps.take_due(step) {
                    let sources = gids.clone().map(|gid| gid as usize * *sources_per_cell);
                    spikes.extend(sources.map(|source| Spike { step, source, share: 1.0 }));
                }
                deliver_at_once(tables, &spikes[known..]);
            }
            Cells::Table { index, slots, ports } => {
                // An event with no delay must arrive before the next vector takes its step.
                let most = if pathways.immediate.is_empty() { MOST_FIRED } else { 1 };
                let (mut first, width) = (slots.start, tables[*index].width());
                while first < slots.end {
                    let count = tables.tables[*index].step(None, first..slots.end, times, &mut self.fired[..most]);
                    let (table, gids, known) = (&tables[*index], &tables.gids[*index], spikes.len());
                    let fired = self.fired[..count].iter().flat_map(|&first| first as usize..first as usize + width);
                    for slot in fired.filter(|&slot| gids[slot] != NO_CELL) {
                        for port in ports.iter().filter(|port| table.column(port.count)[slot] > 0.5) {
                            let share = port.share.map_or(1.0, |own| table.column(own)[slot]);
                            let spike =
                                Spike { step, source: gids[slot] as usize * *sources_per_cell + port.place, share };
                            spikes.extend(std::iter::repeat_n(spike, (table.column(port.count)[slot] + 0.5) as usize));
                        }
                    }
                    deliver_at_once(tables, &spikes[known..]);
                    first = if count == most { self.fired[most - 1] as usize + width } else { slots.end };
                }
            }
        }
        for (index, slots) in &stage.late_attachments {
            let (table, host) = tables.with_host(*index);
            table.late_step(host, slots.clone(), times);
        }
    }
}
