//! The state of a simulator, in a form that does not depend on its threads, its groups or its columns.
//!
//! These types are stored in files of states, so a change to them needs a new version of that format. A new last
//! variant of an enum does not, since older files read as before.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use serde::{Deserialize, Serialize};

use super::members::{Holders, Merged, MergedSynapses};
use super::pathways::Receiver;
use super::simulator::Simulator;
use super::spike::Spike;
use super::variables::{Number, scale};
use crate::model::{DeviceInstance, InputId};
use crate::target::direct::{Address, ColumnId, GroupId, MemberKind, Plan, Projection};

/// All that a simulator needs to go on from a step.
#[derive(Serialize, Deserialize)]
pub struct Saved {
    pub now: u64,
    /// The time as jLEMS adds it up.
    pub seconds: f64,
    /// The names of the kinds of events other than spikes.
    pub signals: Vec<String>,
    /// The spikes whose events may not all have arrived. The pathways work out those events again.
    pub spikes: Vec<SavedSpike>,
    pub groups: Vec<SavedGroup>,
}

#[derive(Serialize, Deserialize)]
pub struct SavedSpike {
    pub step: u64,
    pub gid: u32,
    /// An index into [`Saved::signals`], or `None` for a cell's spike.
    pub signal: Option<usize>,
    pub share: f64,
}

#[derive(Serialize, Deserialize)]
pub struct SavedGroup {
    pub members: Vec<Identity>,
    pub states: Vec<SavedState>,
}

/// One state of all members of a group.
#[derive(Serialize, Deserialize)]
pub struct SavedState {
    pub name: String,
    /// The factor that gives the state from `values`. It is kept apart so that no rounding comes of saving.
    pub scale: f64,
    pub values: Vec<f64>,
    /// For a state that waits, whose `values` are those of its last event: the values at present.
    pub caught_up: Option<Vec<f64>>,
}

/// What a member stands for, in any plan of its network.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Identity {
    Cell(u32),
    Connection(usize),
    /// The synapses that are added to that of this connection.
    Merged {
        first_row: usize,
        count: usize,
    },
    /// `number` counts the inputs with the same key on the cell. Recording a clamp changes the indices of inputs.
    Input {
        gid: u32,
        key: String,
        number: u32,
    },
    Junction {
        index: usize,
        end: usize,
    },
    /// What the contacts with these numbers have in common, which have one sender and one delay.
    Sender(Vec<u32>),
    /// What the contacts with these numbers have in common, which are on one cell.
    Receiver(Vec<u32>),
}

/// Some members of a group, and those of their states that they stand for in the same way.
pub struct Holding<'a> {
    pub group: GroupId,
    pub members: Vec<(Address, Identity)>,
    /// Each state with its column. It has its name in the mechanism, if it has one there.
    pub states: Vec<(&'a String, ColumnId)>,
}

/// Takes states out of a simulator of a plan, and puts them in.
pub struct Saver<'a> {
    pub plan: &'a Plan,
    pub merged: &'a MergedSynapses,
}

impl<'a> Saver<'a> {
    /// Returns all states of the plan, with the members that have them and what those stand for.
    pub fn holdings(&self) -> Vec<Holding<'a>> {
        let (identities, mut common) = (self.identities(), self.common_identities());
        let mut holdings = Vec::new();
        for (group, members) in identities.into_iter_enumerated() {
            let unit = &self.plan.units[group];
            let states = unit.states.iter().map(|(state, &column)| {
                let named = unit.named_states.iter().find(|(_, named)| named.place == column);
                (named.map_or(state, |(name, _)| name), column)
            });
            let (of_several, others) = states.partition(|(_, column)| unit.common.contains(column));
            holdings.push(Holding { group, members, states: others });
            holdings.push(Holding { group, members: std::mem::take(&mut common[group]), states: of_several });
        }
        holdings.retain(|holding| !holding.states.is_empty());
        holdings
    }

    /// Returns the senders and receivers that keep a state for each of some synapses, each with those synapses.
    fn common_identities(&self) -> IndexVec<GroupId, Vec<(Address, Identity)>> {
        let plan = self.plan;
        let mut lists: IndexVec<GroupId, Vec<Vec<u32>>> = index_vec![Vec::new(); plan.groups.len()];
        for (group, _) in plan.units.iter_enumerated().filter(|(_, unit)| !unit.common.is_empty()) {
            lists[group].resize(plan.groups[group].members.len(), Vec::new());
        }
        let mut note = |Address { group, member }, number| {
            if let Some(list) = lists[group].get_mut(member as usize) {
                list.push(number);
            }
        };
        let has_receivers =
            plan.projections.iter().any(|projection| !plan.units[projection.receivers].common.is_empty());
        if has_receivers {
            Holders::merged_of_all(plan).for_each(|(number, receiver)| note(receiver, number));
        }
        for Projection { senders, ties, .. } in &plan.projections {
            let Some(group) = *senders else { continue };
            ties.iter().for_each(|tie| note(Address { group, member: tie.sender }, tie.contact));
        }
        let identify = |(group, lists): (GroupId, Vec<Vec<u32>>)| {
            let identity = if plan.groups[group].is_fused() { Identity::Receiver } else { Identity::Sender };
            let members = lists.into_iter().zip(0..).filter(|(list, _)| !list.is_empty());
            members.map(|(list, member)| (Address { group, member }, identity(list))).collect()
        };
        lists.into_iter_enumerated().map(identify).collect()
    }

    /// Returns the members of each group that have other states and stand for anything, each with what that is.
    fn identities(&self) -> IndexVec<GroupId, Vec<(Address, Identity)>> {
        let network = &self.plan.simulation.network;
        let mut counts: HashMap<(u32, &str), u32> = HashMap::default();
        let mut of_inputs = IndexVec::<InputId, _>::new();
        for input in &network.inputs {
            let (gid, key) = (input.site.gid, &network.devices[input.device].key);
            let count = counts.entry((gid, key)).or_default();
            of_inputs.push(Identity::Input { gid, key: key.clone(), number: *count });
            *count += 1;
        }
        let mut groups: IndexVec<GroupId, _> = index_vec![Vec::new(); self.plan.groups.len()];
        for ((index, group), unit) in self.plan.groups.iter_enumerated().zip(&self.plan.units) {
            if unit.states.len() == unit.common.len() {
                continue;
            }
            for (member, number) in group.members.iter().zip(0..) {
                let address = Address { group: index, member: number };
                let identity = match member.kind {
                    MemberKind::Cell => Identity::Cell(member.gid),
                    MemberKind::Single { instance, .. } => match instance {
                        DeviceInstance::Connection(row) => Identity::Connection(row),
                        DeviceInstance::Input(input) => of_inputs[input].clone(),
                        DeviceInstance::Junction(junction, end) => Identity::Junction { index: junction.index(), end },
                    },
                    MemberKind::Shared { .. } => match self.merged.at(self.plan, address) {
                        Some(Merged { first_row, count }) => Identity::Merged { first_row, count },
                        // No connection leads to this synapse, which only fills its place in a fused group.
                        None => continue,
                    },
                };
                groups[index].push((address, identity));
            }
        }
        groups
    }

    /// Returns what a column holds for some members.
    fn column(&self, simulator: &Simulator, members: &[(Address, Identity)], column: ColumnId) -> Vec<f64> {
        let entries = members.iter().map(|&(address, _)| simulator.entry(self.plan, Number { address, column }));
        entries.map(|entry| simulator.parts[entry.part].tables.get(entry)).collect()
    }

    /// If the states of a holding wait for events, returns each as it is at present. The simulator stays as it is.
    pub fn caught_up(&self, simulator: &mut Simulator, holding: &Holding) -> Option<Vec<Vec<f64>>> {
        let unit = &self.plan.units[holding.group];
        let receiver = Receiver { table: unit.program, handler: unit.catch_up? };
        let before = Vec::from_iter(simulator.parts.iter().map(|part| part.tables[unit.program].contents()));
        simulator.run_on_all(receiver);
        let states =
            holding.states.iter().map(|&(_, column)| self.column(simulator, &holding.members, column)).collect();
        for (part, contents) in simulator.parts.iter_mut().zip(before) {
            part.tables[unit.program].put_back(&contents);
        }
        Some(states)
    }

    /// Returns the present state of a simulator, which stays as it is.
    pub fn save(&self, simulator: &mut Simulator) -> Saved {
        let mut groups = Vec::new();
        for holding in self.holdings() {
            let mut caught_up = self.caught_up(simulator, &holding).into_iter().flatten();
            let Holding { group, members, states } = holding;
            let state = |(name, column): (&String, ColumnId)| SavedState {
                name: name.clone(),
                scale: scale(self.plan, self.plan.units[group].program, column, simulator.now),
                values: self.column(simulator, &members, column),
                caught_up: caught_up.next(),
            };
            let states = states.into_iter().map(state).collect();
            groups.push(SavedGroup { members: members.into_iter().map(|(_, identity)| identity).collect(), states });
        }
        let per_cell = self.plan.sources_per_cell();
        let spike = |&Spike { step, source, share }| SavedSpike {
            step,
            gid: (source / per_cell) as u32,
            signal: (source % per_cell).checked_sub(1),
            share,
        };
        Saved {
            now: simulator.now,
            seconds: simulator.seconds(),
            signals: self.plan.signals.iter().map(ToString::to_string).collect(),
            spikes: simulator.recent.iter().map(spike).collect(),
            groups,
        }
    }
}
