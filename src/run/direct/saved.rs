//! The state of a simulator, in a form that does not depend on its threads, its groups or its columns.
//!
//! These types are stored in files of states, so a change to them needs a new version of that format.

use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use serde::{Deserialize, Serialize};

use super::members::{Merged, MergedSynapses};
use super::pathways::Receiver;
use super::places::NO_CELL;
use super::simulator::Simulator;
use super::spike::Spike;
use super::variables::{Number, scale};
use crate::model::{DeviceInstance, InputId};
use crate::target::direct::{Address, ColumnId, GroupId, MemberKind, Plan, Sampling};

/// All that a simulator needs to go on from a step.
#[derive(Serialize, Deserialize)]
pub struct Saved {
    now: u64,
    /// The time as jLEMS adds it up.
    seconds: f64,
    /// The names of the kinds of events other than spikes.
    signals: Vec<String>,
    /// The spikes whose events may not all have arrived. The pathways work out those events again.
    spikes: Vec<SavedSpike>,
    groups: Vec<SavedGroup>,
}

#[derive(Serialize, Deserialize)]
struct SavedSpike {
    step: u64,
    gid: u32,
    /// An index into [`Saved::signals`], or `None` for a cell's spike.
    signal: Option<usize>,
    share: f64,
}

#[derive(Serialize, Deserialize)]
struct SavedGroup {
    members: Vec<Identity>,
    states: Vec<SavedState>,
}

/// One state of all members of a group.
#[derive(Serialize, Deserialize)]
struct SavedState {
    name: String,
    /// The factor that gives the state from `values`. It is kept apart so that no rounding comes of saving.
    scale: f64,
    values: Vec<f64>,
    /// For the rest of a plastic synapse, whose `values` are those of its last event: the values at present.
    caught_up: Option<Vec<f64>>,
}

/// What a member stands for, in any plan of its network.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Identity {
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
}

/// Where a member is in a saved state.
#[derive(Clone, Copy)]
struct Origin {
    saved_group: usize,
    member: usize,
}

/// The saved state lacks something that a plan needs, or has something that the plan has no place for.
pub struct Misfit;

/// Takes states out of a simulator of a plan, and puts them in.
pub struct Saver<'a> {
    pub plan: &'a Plan,
    pub merged: &'a MergedSynapses,
}

impl Saver<'_> {
    /// Returns the members of each group that have states and stand for anything, each with what that is.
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
            if unit.states.is_empty() {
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

    /// Returns each state of a group with its column. It has its name in the mechanism, if it has one there.
    fn states(&self, group: GroupId) -> impl Iterator<Item = (&String, ColumnId)> {
        let unit = &self.plan.units[group];
        unit.states.iter().map(|(state, &column)| {
            let named = unit.named_states.iter().find(|(_, named)| named.place == column);
            (named.map_or(state, |(name, _)| name), column)
        })
    }

    /// Returns what a column holds for some members.
    fn column(&self, simulator: &Simulator, members: &[(Address, Identity)], column: ColumnId) -> Vec<f64> {
        let entries = members.iter().map(|&(address, _)| simulator.entry(self.plan, Number { address, column }));
        entries.map(|entry| simulator.parts[entry.part].tables.get(entry)).collect()
    }

    /// For the rest of a plastic synapse, returns each state as it is at present. The simulator stays as it is.
    fn caught_up(
        &self,
        simulator: &mut Simulator,
        group: GroupId,
        members: &[(Address, Identity)],
    ) -> Option<Vec<Vec<f64>>> {
        let unit = &self.plan.units[group];
        let receiver = Receiver { table: unit.program, handler: unit.catch_up? };
        let before = Vec::from_iter(simulator.parts.iter().map(|part| part.tables[unit.program].contents()));
        simulator.run_on_all(receiver);
        let states = self.states(group).map(|(_, column)| self.column(simulator, members, column)).collect();
        for (part, contents) in simulator.parts.iter_mut().zip(before) {
            part.tables[unit.program].put_back(&contents);
        }
        Some(states)
    }

    /// Returns the present state of a simulator, which stays as it is.
    pub fn save(&self, simulator: &mut Simulator) -> Saved {
        let mut groups = Vec::new();
        for (group, members) in self.identities().into_iter_enumerated() {
            let mut caught_up = self.caught_up(simulator, group, &members).into_iter().flatten();
            let state = |(name, column): (&String, ColumnId)| SavedState {
                name: name.clone(),
                scale: scale(self.plan, self.plan.units[group].program, column, simulator.now),
                values: self.column(simulator, &members, column),
                caught_up: caught_up.next(),
            };
            let states = self.states(group).map(state).collect();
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

    /// Puts a saved state into a simulator. If the state does not fit, it fails and leaves the simulator as it is.
    ///
    /// Returns the recorded variables whose first row needs a value from the step before, which the saved state lacks.
    pub fn restore(&self, saved: &Saved, simulator: &mut Simulator) -> Result<Vec<String>, Misfit> {
        let (identities, spikes) = (self.identities(), self.spikes(saved)?);
        let origins = self.origins(saved, &identities)?;
        simulator.recent = spikes.into();
        simulator.go_to(saved.now, saved.seconds);
        let mut lacking = Vec::new();
        for ((group, members), origins) in identities.iter_enumerated().zip(&origins) {
            let mut fill = |simulator: &mut Simulator, choose: fn(&SavedState) -> &[f64]| {
                for (name, column) in self.states(group) {
                    let sources =
                        Vec::from_iter(saved.groups.iter().map(|saved| self.source(saved, group, name, column)));
                    if origins.iter().any(|&Origin { saved_group, .. }| sources[saved_group].is_none()) {
                        lacking.extend(self.recorded_with_lag(group, column));
                    }
                    let scale = scale(self.plan, self.plan.units[group].program, column, saved.now);
                    for (&(address, _), &Origin { saved_group, member }) in members.iter().zip(origins) {
                        let Some(source) = sources[saved_group] else { continue };
                        let entry = simulator.entry(self.plan, Number { address, column });
                        simulator.parts[entry.part].tables.set(entry, choose(source)[member] * (source.scale / scale));
                    }
                }
            };
            fill(simulator, |state| &state.values);
            // With other time constants, the traces would decay at the new rate since their last event.
            if self
                .caught_up(simulator, group, members)
                .is_some_and(|states| !self.agree(saved, group, origins, &states))
            {
                fill(simulator, |state| state.caught_up.as_ref().unwrap_or(&state.values));
            }
        }
        self.follow_up(simulator);
        Ok(lacking)
    }

    /// Returns where each member of each group is in a saved state. It fails if a member or one of its states is not
    /// there, if a saved column has the wrong length, or if a saved member that is no input is left over.
    fn origins(
        &self,
        saved: &Saved,
        identities: &IndexVec<GroupId, Vec<(Address, Identity)>>,
    ) -> Result<Vec<Vec<Origin>>, Misfit> {
        let mut unclaimed = HashMap::default();
        for (group, SavedGroup { members, states }) in saved.groups.iter().enumerate() {
            let mut columns = states.iter().flat_map(|state| state.caught_up.iter().chain([&state.values]));
            if columns.any(|values| values.len() != members.len()) {
                return Err(Misfit);
            }
            unclaimed.extend(
                members.iter().enumerate().map(|(member, identity)| (identity, Origin { saved_group: group, member })),
            );
        }
        let mut origins = Vec::new();
        for (members, unit) in identities.iter().zip(&self.plan.units) {
            let of_group = members.iter().map(|(_, identity)| unclaimed.remove(identity).ok_or(Misfit));
            let of_group = of_group.collect::<Result<Vec<_>, _>>()?;
            for chunk in of_group.chunk_by(|a, b| a.saved_group == b.saved_group) {
                let states = &saved.groups[chunk[0].saved_group].states;
                if !unit.named_states.keys().all(|name| states.iter().any(|state| state.name == *name)) {
                    return Err(Misfit);
                }
            }
            origins.push(of_group);
        }
        // An input that had states only because it was recorded is a clamp now.
        let is_input = |identity: &&Identity| matches!(identity, Identity::Input { .. });
        if unclaimed.keys().all(is_input) { Ok(origins) } else { Err(Misfit) }
    }

    /// Returns the saved state that fills a column. For a copy that was not saved, that is its original.
    fn source<'s>(
        &self,
        saved: &'s SavedGroup,
        group: GroupId,
        name: &str,
        column: ColumnId,
    ) -> Option<&'s SavedState> {
        let find = |name: &str| saved.states.iter().find(|state| state.name == name);
        let mut named = self.plan.units[group].named_states.iter();
        find(name).or_else(|| find(named.find(|(_, state)| state.copies.contains(&column))?.0))
    }

    /// Lists the recorded variables that a row reads from a column as the step before has left it.
    fn recorded_with_lag(&self, group: GroupId, column: ColumnId) -> impl Iterator<Item = String> {
        let recorded = self.plan.units[group].recorded.iter();
        recorded.filter(move |(_, sampling)| **sampling == Sampling::BeforeStep(column)).map(|(name, _)| name.clone())
    }

    /// Returns whether the caught-up states of a group are those that were saved.
    fn agree(&self, saved: &Saved, group: GroupId, origins: &[Origin], caught_up: &[Vec<f64>]) -> bool {
        self.states(group).zip(caught_up).all(|((name, column), values)| {
            origins.iter().zip(values).all(|(&Origin { saved_group, member }, value)| {
                let source = self.source(&saved.groups[saved_group], group, name, column);
                source.and_then(|state| state.caught_up.as_ref()).is_none_or(|saved| saved[member] == *value)
            })
        })
    }

    /// Returns the saved spikes that anything in this plan can listen to. It fails if one comes from a cell that the
    /// network lacks, from a later step, or from a signal that the saved state does not list.
    fn spikes(&self, saved: &Saved) -> Result<Vec<Spike>, Misfit> {
        let mut spikes = Vec::new();
        for &SavedSpike { step, gid, signal, share } in &saved.spikes {
            if gid >= self.plan.simulation.network.size() || step.wrapping_add(1) > saved.now {
                return Err(Misfit);
            }
            let source = match signal.map(|index| saved.signals.get(index).ok_or(Misfit)).transpose()? {
                None => Some(self.plan.source(gid, 0)),
                Some(name) => {
                    let index = self.plan.signals.iter().position(|signal| signal.to_string() == *name);
                    index.map(|index| self.plan.source(gid, 1 + index))
                }
            };
            spikes.extend(source.map(|source| Spike { step, source, share }));
        }
        spikes.sort_by_key(|spike| (spike.next_step(), spike.source));
        Ok(spikes)
    }

    /// Fills in what follows from the states: the slots in gaps, and what peers read.
    fn follow_up(&self, simulator: &mut Simulator) {
        for unit in &self.plan.units {
            for part in &mut simulator.parts {
                let gids = &part.tables.gids[unit.program];
                let gaps = Vec::from_iter((1..gids.len()).filter(|&slot| gids[slot] == NO_CELL));
                for &column in unit.states.values() {
                    let values = part.tables[unit.program].column_mut(column);
                    for &slot in &gaps {
                        values[slot] = values[slot - 1];
                    }
                }
            }
        }
        simulator.show_peers();
    }
}
