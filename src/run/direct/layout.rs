//! Shares the cells among the threads, and gives each instance its slot in a table.
//!
//! In jLEMS, an event with no delay reaches a later cell before that takes its turn. Such a cell must not run in the
//! same vector as the sender, so the layout leaves gaps. A slot in a gap repeats a neighbour, and nothing reads it.

use std::ops::Range;

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

use super::library::{Executables, Host, Table};
use super::part::{Cells, Share, Slice, Stage};
use super::places::{Entry, NO_CELL, PartId, Place};
use super::sources;
use super::tables::Tables;
use crate::passes::clock::{Clock, Turn};
use crate::passes::timing::CellClass;
use crate::target::direct::{Address, Block, ColumnId, GroupId, Plan, ProgramId, Projection, Role};

/// A block with fewer cells for each thread goes to one thread.
const LEAST_SHARE: usize = 16;

/// What each cell waits for within a step. Each list has, for each cell, the number of the last such cell plus one, or
/// else 0.
pub struct Order {
    /// That cell's events go to a fused attachment, so it must be in an earlier vector.
    by_vector: Vec<u32>,
    /// That cell acts on an attachment that is not fused, so it must be in an earlier stage.
    by_stage: Vec<u32>,
}

impl Order {
    /// Finds the cells that wait for others, through events with no delay or through junctions.
    pub fn of(plan: &Plan, clock: &Clock) -> Self {
        let network = &plan.simulation.network;
        let none = vec![0; network.size() as usize];
        let mut order = Self { by_vector: none.clone(), by_stage: none };
        let wait = |list: &mut [u32], gid: u32, other: u32| list[gid as usize] = list[gid as usize].max(other + 1);
        if plan.has_relays() {
            order.by_stage = (0..network.size()).collect();
        } else if plan
            .least_delay()
            .is_some_and(|delay| clock.delay(delay, CellClass::Point, Turn::AfterSender).steps == 0)
        {
            for row in plan.links() {
                let sender = network.detectors[row.detector].site.gid;
                let turn = if sender < row.gid { Turn::AfterSender } else { Turn::BeforeSender };
                if clock.delay(row.delay, plan.class_of(row.target.group), turn).steps == 0 {
                    let is_fused = plan.groups[row.target.group].is_fused();
                    wait(if is_fused { &mut order.by_vector } else { &mut order.by_stage }, row.gid, sender);
                }
            }
        }
        for junction in network.junctions.iter() {
            for end in (0..2).filter(|&end| junction.ends[end].reads_in_turn) {
                let [gid, peer] = [end, 1 - end].map(|end| junction.ends[end].site.gid);
                if peer < gid {
                    wait(&mut order.by_stage, gid, peer);
                }
            }
        }
        order
    }

    /// Returns whether no cell waits for another, so that threads can share them.
    pub fn is_free(&self) -> bool {
        self.by_vector.iter().chain(&self.by_stage).all(|&other| other == 0)
    }
}

/// The part and the slot of every instance.
pub struct Layout {
    /// For each program, the place of each instance. For a sender, it is that of one of its copies.
    places: IndexVec<ProgramId, Vec<Place>>,
    copies: Copies,
}

/// Each part has a copy of the senders that its cells need, so that threads exchange nothing but spikes and the
/// variables of cells. For each group of senders and each part, this has the slot of each member, or [`NO_SLOT`].
type Copies = HashMap<GroupId, IndexVec<PartId, Vec<u32>>>;

const NO_SLOT: u32 = u32::MAX;

impl Layout {
    /// Shares the cells among `parts` threads. Returns the layout, and the tables and the stages of each part.
    pub fn new(
        plan: &Plan,
        clock: &Clock,
        executables: &Executables,
        order: &Order,
        parts: usize,
    ) -> (Self, IndexVec<PartId, Share>) {
        let places =
            plan.programs.iter().map(|program| vec![Place::default(); plan.groups[program.group].members.len()]);
        let mut builder =
            Builder { plan, clock, executables, order, places: places.collect(), copies: Copies::default() };
        let mut shares: IndexVec<PartId, Share> = (0..parts).map(|_| Share::default()).collect();
        let mut loads: IndexVec<PartId, usize> = index_vec![0; parts];
        for block in &plan.blocks {
            let Range { start, end } = block.gids;
            let size = block.gids.len();
            let idlest = loads.indices().min_by_key(|&part| loads[part]);
            for (part, Share { tables, stages }) in shares.iter_mut_enumerated() {
                let border = |part: usize| start + (size * part / parts) as u32;
                let gids = if size >= LEAST_SHARE * parts {
                    border(part.index())..border(part.index() + 1)
                } else if Some(part) == idlest {
                    start..end
                } else {
                    start..start
                };
                loads[part] += gids.len();
                stages.extend(builder.add_share(block, gids, part, tables));
            }
        }
        (Self { places: builder.places, copies: builder.copies }, shares)
    }

    #[inline]
    pub fn place(&self, plan: &Plan, Address { group, member }: Address) -> Place {
        self.places[plan.units[group].program][member as usize]
    }

    /// Returns where a column's number for a member is.
    pub fn entry(&self, plan: &Plan, address: Address, column: ColumnId) -> Entry {
        let Place { part, slot } = self.place(plan, address);
        let table = plan.units[address.group].program;
        Entry { part, table, column, slot: slot as usize }
    }

    /// Lists where a column's number for a member is, and where any copies of that are.
    pub fn entries(&self, plan: &Plan, address: Address, column: ColumnId) -> impl Iterator<Item = Entry> {
        let first = self.entry(plan, address, column);
        let parts = self.copies.get(&address.group).into_iter().flat_map(|parts| parts.iter_enumerated());
        let slots = parts.map(move |(part, slots)| (part, slots[address.member as usize]));
        let others = slots.filter(move |&(part, slot)| slot != NO_SLOT && part != first.part);
        [first].into_iter().chain(others.map(move |(part, slot)| Entry { part, slot: slot as usize, ..first }))
    }

    /// Returns for each part the slot of each member of a group of senders. It means nothing if no cell of the part has
    /// a synapse of that sender.
    pub fn slots_of_senders(&self, group: GroupId) -> &IndexVec<PartId, Vec<u32>> {
        &self.copies[&group]
    }
}

/// The maker of the tables, which notes the place of each instance on the way.
struct Builder<'a> {
    plan: &'a Plan,
    clock: &'a Clock,
    executables: &'a Executables,
    order: &'a Order,
    places: IndexVec<ProgramId, Vec<Place>>,
    copies: Copies,
}

/// The cells of a stage, and their slots.
struct Run {
    gids: Range<u32>,
    slots: Range<usize>,
}

/// What a slot of a table holds.
#[derive(Clone, Copy)]
struct Occupant {
    /// The index of an instance in its group. A slot in a gap has that of its neighbour.
    instance: usize,
    is_gap: bool,
}

/// The slots of a table, as they are handed out.
struct Slots {
    width: usize,
    instances: Vec<Occupant>,
}

impl Slots {
    /// Fills the last vector with a gap, and returns the next slot.
    fn fill_vector(&mut self) -> usize {
        if let Some(&neighbour) = self.instances.last() {
            let length = self.instances.len().next_multiple_of(self.width);
            self.instances.resize(length, Occupant { is_gap: true, ..neighbour });
        }
        self.instances.len()
    }
}

impl Builder<'_> {
    /// Adds a table for each of a block's programs, which holds the instances on the cells `gids`. Returns the stages
    /// in which those cells take their steps.
    fn add_share(&mut self, block: &Block, gids: Range<u32>, part: PartId, tables: &mut Tables) -> Vec<Stage> {
        let plan = self.plan;
        let Some(cells) = block.cells else {
            let timetable = sources::timetable(plan, self.clock, gids.clone(), &[]);
            return Vec::from_iter(timetable.map(|timetable| Stage::new(gids, Cells::Sources(timetable))));
        };
        let host = plan.units[cells].program;
        let (mut slots, runs) = self.cell_slots(host, block.gids.start, gids.clone());
        // The attachments in gaps are on this cell.
        let spare = slots.instances.len() as u32;
        slots.instances.resize(slots.instances.len() + slots.width, Occupant { instance: 0, is_gap: true });
        let gid_in = |slot: &Occupant| if slot.is_gap { NO_CELL } else { block.gids.start + slot.instance as u32 };
        tables.push(
            self.make_table(host, &slots, part, None, None),
            &plan.programs[host],
            slots.instances.iter().map(gid_in).collect(),
        );

        let stage = |Run { gids, slots }: &Run| Stage::new(gids.clone(), Cells::of(plan, host, slots.clone()));
        let mut stages: Vec<_> = runs.iter().map(stage).collect();
        for group in block.attachments.iter().copied().filter(|&group| !plan.groups[group].is_fused()) {
            let (program, members) = (plan.units[group].program, &plan.groups[group].members);
            let mut slots = Slots { width: self.executables[program].width(), instances: Vec::new() };
            let mut senders = match plan.groups[group].role {
                Role::Senders(projection) => Some(self.add_copies(group, &plan.projections[projection], &gids)),
                _ => None,
            };
            for stage in &mut stages {
                let on_cells = || {
                    let border = |gid| members.partition_point(|member| member.gid < gid);
                    Vec::from_iter(border(stage.gids.start)..border(stage.gids.end))
                };
                // All senders take their step in the first stage.
                let instances = senders.as_mut().map_or_else(on_cells, std::mem::take);
                let start = slots.instances.len();
                slots.instances.extend(instances.into_iter().map(|instance| Occupant { instance, is_gap: false }));
                let end = slots.fill_vector();
                if start < end && !plan.programs[program].step.is_empty() {
                    stage.attachments.push(Slice { table: program, slots: start..end });
                }
                if start < end && !plan.programs[program].late_step.is_empty() {
                    stage.late_attachments.push(Slice { table: program, slots: start..end });
                }
            }
            let gid_in = |slot: &Occupant| if slot.is_gap { NO_CELL } else { members[slot.instance].gid };
            let gids: Vec<_> = slots.instances.iter().map(gid_in).collect();
            let slot_of = |&gid: &u32| match gid {
                // The cell that a sender goes by may be in another part.
                _ if gid == NO_CELL || senders.is_some() => spare,
                _ => self.places[host][(gid - block.gids.start) as usize].slot,
            };
            let cells = Host { table: &tables[host], slots: gids.iter().map(slot_of).collect() };
            let senders = plan.programs[program].senders;
            let senders =
                senders.map(|table| Host { table: &tables[table], slots: self.senders_of(group, &slots, part) });
            tables.push(self.make_table(program, &slots, part, Some(cells), senders), &plan.programs[program], gids);
        }
        stages
    }

    /// Notes the slots that the next part gives to the senders of a projection's synapses on the cells `gids`, and
    /// returns those senders in their order.
    fn add_copies(&mut self, group: GroupId, projection: &Projection, gids: &Range<u32>) -> Vec<usize> {
        let mut slots = vec![NO_SLOT; self.plan.groups[group].members.len()];
        for tie in projection.ties.iter().filter(|tie| gids.contains(&self.plan.contacts().at(tie.contact).gid)) {
            slots[tie.sender as usize] = 0;
        }
        let needed = Vec::from_iter((0..slots.len()).filter(|&sender| slots[sender] != NO_SLOT));
        for (&sender, slot) in needed.iter().zip(0..) {
            slots[sender] = slot;
        }
        self.copies.entry(group).or_default().push(slots);
        needed
    }

    /// Returns the slot of the sender of each pair in some slots of a part.
    fn senders_of(&self, pairs: GroupId, slots: &Slots, part: PartId) -> Vec<u32> {
        let (plan, projection) = (self.plan, self.plan.projection_of(pairs));
        let slot_of = |occupant: &Occupant| {
            let instance = plan.groups[pairs].members[occupant.instance].instance()?;
            let Address { group, member } = projection?.sender_of(plan.contacts().number_of(instance)?)?;
            Some(self.copies[&group][part][member as usize])
        };
        slots.instances.iter().map(|occupant| slot_of(occupant).unwrap_or(NO_SLOT)).collect()
    }

    /// Gives slots to the cells `gids` of a block that starts at `first_gid`, and splits them into stages.
    fn cell_slots(&self, program: ProgramId, first_gid: u32, gids: Range<u32>) -> (Slots, Vec<Run>) {
        let mut slots = Slots { width: self.executables[program].width(), instances: Vec::new() };
        let mut runs = Vec::new();
        // The first cell and the first slot of the present stage.
        let (mut stage_gid, mut stage_slot) = (gids.start, 0);
        let mut first_in_vector = gids.start;
        for gid in gids.clone() {
            if self.order.by_stage[gid as usize] > stage_gid {
                let end = slots.fill_vector();
                runs.push(Run { gids: stage_gid..gid, slots: stage_slot..end });
                (stage_gid, stage_slot) = (gid, end);
            } else if self.order.by_vector[gid as usize] > first_in_vector {
                slots.fill_vector();
            }
            if slots.instances.len().is_multiple_of(slots.width) {
                first_in_vector = gid;
            }
            slots.instances.push(Occupant { instance: (gid - first_gid) as usize, is_gap: false });
        }
        if !gids.is_empty() {
            runs.push(Run { gids: stage_gid..gids.end, slots: stage_slot..slots.fill_vector() });
        }
        (slots, runs)
    }

    /// Makes the table of a program with its given values, and notes the places of its instances.
    fn make_table(
        &mut self,
        index: ProgramId,
        slots: &Slots,
        part: PartId,
        cells: Option<Host>,
        senders: Option<Host>,
    ) -> Table {
        let program = &self.plan.programs[index];
        let mut table = Table::new(&self.executables[index], slots.instances.len(), cells, senders);
        for (column, name) in program.columns.iter() {
            let Some(values) = program.given.get(name) else { continue };
            for (value, slot) in table.column_mut(column).iter_mut().zip(&slots.instances) {
                *value = values[slot.instance];
            }
        }
        for (occupant, slot) in slots.instances.iter().zip(0..).filter(|(occupant, _)| !occupant.is_gap) {
            self.places[index][occupant.instance] = Place { part, slot };
        }
        table
    }
}
