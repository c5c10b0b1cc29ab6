//! The tables of one part, each with the table of its cells at hand.

use std::collections::VecDeque;
use std::ops::{Index, IndexMut};

use index_vec::IndexVec;

use super::library::{Events, Neighbours, Table, Times};
use super::places::Entry;
use crate::target::direct::{HandlerId, Port, Program, ProgramId};

/// An event that a cell's handler has sent on receiving one.
#[derive(Clone, Copy)]
pub struct Relayed {
    pub gid: u32,
    /// The place of its port among the sources of the cell.
    pub place: usize,
}

/// The tables of one part, of which there is one for each program.
#[derive(Default)]
pub struct Tables {
    tables: IndexVec<ProgramId, Table>,
    hosts: IndexVec<ProgramId, Option<ProgramId>>,
    senders: IndexVec<ProgramId, Option<ProgramId>>,
    /// The cell of each slot.
    pub gids: IndexVec<ProgramId, Vec<u32>>,
    /// The ports that the handlers of each table send to. See [`Program::relays`].
    relays: IndexVec<ProgramId, Vec<Port>>,
    /// The events that handlers have sent, and that are not yet on their way.
    pub relayed: VecDeque<Relayed>,
}

impl Index<ProgramId> for Tables {
    type Output = Table;

    fn index(&self, index: ProgramId) -> &Table {
        &self.tables[index]
    }
}

impl IndexMut<ProgramId> for Tables {
    fn index_mut(&mut self, index: ProgramId) -> &mut Table {
        &mut self.tables[index]
    }
}

impl Tables {
    /// Adds the table of the next program. `gids` has the cell of each slot.
    pub fn push(&mut self, table: Table, program: &Program, gids: Vec<u32>) {
        self.tables.push(table);
        self.hosts.push(program.host);
        self.senders.push(program.senders);
        self.relays.push(program.relays.clone());
        self.gids.push(gids);
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        self.tables.iter_mut()
    }

    /// Returns a table with those of its cells and its senders, which come before it in that order.
    #[inline]
    pub fn with_neighbours(&mut self, index: ProgramId) -> (&mut Table, Neighbours<'_>) {
        let (before, rest) = self.tables.raw.split_at_mut(index.index());
        let (before, from_senders) = before.split_at_mut(self.senders[index].unwrap_or(index).index());
        let cells = self.hosts[index].map(|host| &mut before[host.index()]);
        (&mut rest[0], Neighbours { cells, senders: from_senders.first() })
    }

    pub fn get(&self, entry: Entry) -> f64 {
        self.tables[entry.table].column(entry.column)[entry.slot]
    }

    pub fn set(&mut self, entry: Entry, value: f64) {
        self.tables[entry.table].column_mut(entry.column)[entry.slot] = value;
    }

    /// Gives the cells, and the attachments that are fused with them, their first values.
    pub fn start_cells(&mut self) {
        for index in self.tables.indices() {
            if self.hosts[index].is_none() {
                self.tables[index].start(Neighbours::default());
            }
        }
    }

    /// Gives the attachments that are not fused their first values.
    pub fn start_attachments(&mut self) {
        for index in self.tables.indices() {
            if self.hosts[index].is_some() {
                let (table, neighbours) = self.with_neighbours(index);
                table.start(neighbours);
            }
        }
    }

    /// Runs a handler of a table for some events, and notes any events that it sends in turn.
    pub fn receive(&mut self, index: ProgramId, handler: HandlerId, events: Events, times: Times) {
        let (table, neighbours) = self.with_neighbours(index);
        table.receive(neighbours, handler, events, times);
        if !self.relays[index].is_empty() {
            self.note_relayed(index, events);
        }
    }

    /// Moves the events that the targets of `events` have just sent from their counts into [`Self::relayed`].
    #[cold]
    fn note_relayed(&mut self, index: ProgramId, events: Events) {
        let slots = match events {
            Events::Columns(targets, _) => targets.to_vec(),
            Events::Rows(rows) => rows.iter().map(|row| row.target).collect(),
        };
        for slot in slots.into_iter().map(|slot| slot as usize) {
            for &Port { place, count: column, .. } in &self.relays[index] {
                let count = std::mem::take(&mut self.tables[index].column_mut(column)[slot]);
                self.relayed
                    .extend(std::iter::repeat_n(Relayed { gid: self.gids[index][slot], place }, count as usize));
            }
        }
    }
}
