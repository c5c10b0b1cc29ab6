//! Shares the cells among the threads, and gives each instance its slot in a table.
//!
//! In jLEMS, an event with no delay reaches a later cell before that takes its turn. Such a cell must not run in the
//! same vector as the sender, so the layout leaves gaps. A slot in a gap repeats a neighbour, and nothing reads it.

use std::ops::Range;
use std::sync::Arc;

use super::library::{Library, Table};
use super::part::{Cells, Stage, Tables, Timetable};
use crate::model::{CellKind, Kind};
use crate::passes::clock::Clock;
use crate::passes::timing::Rule;
use crate::target::direct::{Address, Block, Plan, Routine};

/// A block with fewer cells for each thread goes to one thread.
const LEAST_SHARE: usize = 16;
/// In the place of the cell of a slot that is in a gap.
pub const NO_CELL: u32 = u32::MAX;

/// Where an instance is.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub part: u32,
    pub slot: u32,
}

/// One number in the tables of all parts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entry {
    pub part: usize,
    pub table: usize,
    pub column: usize,
    pub slot: usize,
}

/// What each cell waits for within a step: the number of the last such cell plus one, or else 0.
pub struct Order {
    /// Its events go to a fused attachment.
    by_vector: Vec<u32>,
    /// Any other attachment must not take its turn before that cell has had its own.
    by_stage: Vec<u32>,
}

impl Order {
    pub fn of(plan: &Plan, clock: &Clock) -> Self {
        let network = &plan.simulation.network;
        let none = vec![0; network.size() as usize];
        let mut order = Self { by_vector: none.clone(), by_stage: none };
        let wait = |list: &mut [u32], gid: u32, other: u32| list[gid as usize] = list[gid as usize].max(other + 1);
        if plan.has_relays() {
            order.by_stage = (0..network.size()).collect();
        } else if plan.least_delay().is_some_and(|delay| clock.delay(delay, true, true).steps == 0) {
            for row in plan.links() {
                let sender = network.detectors[row.detector as usize].site.gid;
                if clock.delay(row.delay, plan.is_on_point_cells(row.target.group as usize), sender < row.gid).steps
                    == 0
                {
                    let is_fused = plan.groups[row.target.group as usize].is_fused();
                    wait(if is_fused { &mut order.by_vector } else { &mut order.by_stage }, row.gid, sender);
                }
            }
        }
        for junction in &network.junctions {
            for end in (0..2).filter(|&end| junction.reads_in_turn[end]) {
                let [gid, peer] = [end, 1 - end].map(|end| junction.ends[end].0.gid);
                if peer < gid {
                    wait(&mut order.by_stage, gid, peer);
                }
            }
        }
        order
    }

    /// Whether no cell waits for another, so that threads can share them.
    pub fn is_free(&self) -> bool {
        self.by_vector.iter().chain(&self.by_stage).all(|&other| other == 0)
    }
}

pub struct Layout {
    /// For each program, the place of each instance.
    places: Vec<Vec<Place>>,
}

impl Layout {
    /// Also returns the tables and the stages of each part.
    pub fn new(
        plan: &Plan,
        clock: &Clock,
        libraries: &[Arc<Library>],
        order: &Order,
        parts: usize,
    ) -> (Self, Vec<(Tables, Vec<Stage>)>) {
        let places = plan.programs.iter().map(|own| vec![Place::default(); plan.groups[own.group].members.len()]);
        let mut builder = Builder { plan, clock, libraries, order, places: places.collect() };
        let mut all: Vec<_> = (0..parts).map(|_| (Tables::default(), Vec::new())).collect();
        let mut loads = vec![0; parts];
        for block in &plan.blocks {
            let (Range { start, end }, size) = (block.gids.clone(), block.gids.len());
            let idlest = (0..parts).min_by_key(|&part| loads[part]).unwrap_or_default();
            for (part, (tables, stages)) in all.iter_mut().enumerate() {
                let border = |part: usize| start + (size * part / parts) as u32;
                let gids = match size >= LEAST_SHARE * parts {
                    true => border(part)..border(part + 1),
                    false => start..if part == idlest { end } else { start },
                };
                loads[part] += gids.len();
                stages.extend(builder.add_share(block, gids, part as u32, tables));
            }
        }
        (Self { places: builder.places }, all)
    }

    #[inline]
    pub fn place(&self, plan: &Plan, Address { group, member }: Address) -> Place {
        self.places[plan.units[group as usize].program][member as usize]
    }

    pub fn entry(&self, plan: &Plan, address: Address, column: usize) -> Entry {
        let (Place { part, slot }, table) = (self.place(plan, address), plan.units[address.group as usize].program);
        Entry { part: part as usize, table, column, slot: slot as usize }
    }
}

struct Builder<'a> {
    plan: &'a Plan,
    clock: &'a Clock,
    libraries: &'a [Arc<Library>],
    order: &'a Order,
    places: Vec<Vec<Place>>,
}

/// The cells of a stage, and their slots.
type Run = (Range<u32>, Range<usize>);

/// The slots of a table, as they are handed out.
struct Slots {
    width: usize,
    /// The instance in each. A slot in a gap has that of its neighbour, and is not its own.
    instances: Vec<(usize, bool)>,
}

impl Slots {
    /// Returns the next slot, which starts a vector.
    fn fill_vector(&mut self) -> usize {
        let (length, neighbour) = (self.instances.len(), self.instances.last().map_or(0, |last| last.0));
        self.instances.resize(length.next_multiple_of(self.width), (neighbour, false));
        self.instances.len()
    }
}

impl Builder<'_> {
    /// Adds a table for each of a block's programs, which holds the instances on some of its cells.
    fn add_share(&mut self, block: &Block, gids: Range<u32>, part: u32, tables: &mut Tables) -> Vec<Stage> {
        let plan = self.plan;
        let Some(cells) = block.cells else { return self.sources(gids).into_iter().collect() };
        let host = plan.units[cells].program;
        let (mut slots, runs) = self.cell_slots(host, block.gids.start, gids);
        // The attachments in gaps are on this cell.
        let spare = slots.instances.len() as u32;
        slots.instances.resize(slots.instances.len() + slots.width, (0, false));
        let gid_in = |&(index, is_own): &(usize, bool)| if is_own { block.gids.start + index as u32 } else { NO_CELL };
        tables.push(
            self.table(host, &slots, part, None),
            &plan.programs[host],
            slots.instances.iter().map(gid_in).collect(),
        );

        let stage = |(gids, slots): &Run| Stage::new(gids.clone(), Cells::of(plan, host, slots.clone()));
        let mut stages: Vec<_> = runs.iter().map(stage).collect();
        for group in block.attachments.clone().filter(|&group| !plan.groups[group].is_fused()) {
            let (program, members) = (plan.units[group].program, &plan.groups[group].members);
            let mut slots = Slots { width: self.libraries[program].width, instances: Vec::new() };
            for stage in &mut stages {
                let [first, end] =
                    [stage.gids.start, stage.gids.end].map(|gid| members.partition_point(|own| own.gid < gid));
                let start = slots.instances.len();
                slots.instances.extend((first..end).map(|index| (index, true)));
                let end = slots.fill_vector();
                let share = |routine: &Routine| (start < end && !routine.is_empty()).then_some((program, start..end));
                stage.attachments.extend(share(&plan.programs[program].step));
                stage.late_attachments.extend(share(&plan.programs[program].late_step));
            }
            let gid_in = |&(index, is_own): &(usize, bool)| if is_own { members[index].gid } else { NO_CELL };
            let gids: Vec<_> = slots.instances.iter().map(gid_in).collect();
            let slot_of = |&gid: &u32| match gid {
                NO_CELL => spare,
                _ => self.places[host][(gid - block.gids.start) as usize].slot,
            };
            let cell_of = gids.iter().map(slot_of).collect();
            tables.push(
                self.table(program, &slots, part, Some((&tables[host], cell_of))),
                &plan.programs[program],
                gids,
            );
        }
        stages
    }

    /// Also returns the stages.
    fn cell_slots(&self, program: usize, first_gid: u32, gids: Range<u32>) -> (Slots, Vec<Run>) {
        let mut slots = Slots { width: self.libraries[program].width, instances: Vec::new() };
        let (mut runs, mut stage, mut first_in_vector) = (Vec::new(), (gids.start, 0), gids.start);
        for gid in gids.clone() {
            if self.order.by_stage[gid as usize] > stage.0 {
                let end = slots.fill_vector();
                runs.push((stage.0..gid, stage.1..end));
                stage = (gid, end);
            } else if self.order.by_vector[gid as usize] > first_in_vector {
                slots.fill_vector();
            }
            if slots.instances.len().is_multiple_of(slots.width) {
                first_in_vector = gid;
            }
            slots.instances.push(((gid - first_gid) as usize, true));
        }
        runs.extend((!gids.is_empty()).then(|| (stage.0..gids.end, stage.1..slots.fill_vector())));
        (slots, runs)
    }

    fn table(&mut self, index: usize, slots: &Slots, part: u32, cells: Option<(&Table, Vec<u32>)>) -> Table {
        let program = &self.plan.programs[index];
        let mut table = Table::new(self.libraries[index].clone(), program, slots.instances.len(), cells);
        for (column, name) in program.columns.iter().enumerate() {
            let Some(values) = program.given.get(name) else { continue };
            table.column_mut(column).iter_mut().zip(&slots.instances).for_each(|(own, slot)| *own = values[slot.0]);
        }
        for (&(instance, _), slot) in slots.instances.iter().zip(0..).filter(|((_, is_own), _)| *is_own) {
            self.places[index][instance] = Place { part, slot };
        }
        table
    }

    /// For cells that are only a list of spike times.
    fn sources(&self, gids: Range<u32>) -> Option<Stage> {
        let cell = self.plan.model.cell_of(&self.plan.simulation.network, gids.clone().next()?);
        let CellKind::Source(times) = &cell.kind else { return None };
        let has_membrane = self.plan.model.mechanisms.iter().any(|own| own.kind == Kind::Density);
        let rule = Rule::source_spike(self.clock.follows_references, has_membrane);
        let own = self.plan.simulation.network.own_times.range(gids.clone()).map(|(&gid, own)| (own, gid..gid + 1));
        let mut steps = Vec::new();
        for (times, gids) in own.chain([(times, gids.clone())]) {
            steps.extend(self.clock.rows_at(times, rule).into_iter().map(|row| (row - 1, gids.clone())));
        }
        steps.sort_by_key(|(_, gids)| gids.start);
        Some(Stage::new(gids, Cells::Sources(Timetable::new(steps))))
    }
}
