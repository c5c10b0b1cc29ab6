//! Puts a saved state into a simulator, whose plan may keep its numbers elsewhere than the one that saved it.

use foldhash::HashMap;

use super::places::NO_CELL;
use super::saved::{Holding, Identity, Saved, SavedGroup, SavedSpike, SavedState, Saver};
use super::simulator::Simulator;
use super::spike::Spike;
use super::variables::scale;
use crate::model::{DeviceInstance, JunctionId};
use crate::target::direct::{ColumnId, Plan, Sampling};

/// The saved state lacks something that a plan needs, or has something that the plan has no place for.
pub struct Misfit;

/// Where a member is in a saved state.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Origin {
    saved_group: usize,
    member: usize,
}

/// The saved members that may have a member's states: that with its own identity, and the sender and the receiver that
/// all its synapses had.
type Origins = [Option<Origin>; 3];

/// Which values of a state that waits for events are taken.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Moment {
    LastEvent,
    Present,
}

impl SavedState {
    fn at(&self, moment: Moment) -> &[f64] {
        self.caught_up.as_ref().filter(|_| moment == Moment::Present).unwrap_or(&self.values)
    }
}

/// A saved state on its way into a simulator.
pub struct Restorer<'a> {
    pub saver: Saver<'a>,
    pub saved: &'a Saved,
}

impl Restorer<'_> {
    /// Puts the state into a simulator. If it does not fit, this fails and leaves the simulator as it is.
    ///
    /// Returns the recorded variables whose first row needs a value from the step before, which the saved state lacks.
    pub fn restore(&self, simulator: &mut Simulator) -> Result<Vec<String>, Misfit> {
        let (holdings, spikes) = (self.saver.holdings(), self.spikes()?);
        let origins = self.origins(&holdings)?;
        simulator.recent = spikes.into();
        simulator.go_to(self.saved.now, self.saved.seconds);
        let mut lacking = Vec::new();
        for (holding, origins) in holdings.iter().zip(&origins) {
            // With other time constants, a state would decay at the new rate since its last event.
            if self.plan().units[holding.group].catch_up.is_some() {
                self.fill(simulator, holding, origins, Moment::LastEvent);
                if self.saver.caught_up(simulator, holding).is_some_and(|states| self.agree(holding, origins, &states))
                {
                    continue;
                }
            }
            lacking.extend(self.fill(simulator, holding, origins, Moment::Present));
        }
        self.follow_up(simulator);
        Ok(lacking)
    }

    fn plan(&self) -> &Plan {
        self.saver.plan
    }

    /// Gives the members of a holding their saved values, and returns the recorded variables that this leaves unfilled.
    fn fill(&self, simulator: &mut Simulator, holding: &Holding, origins: &[Origins], moment: Moment) -> Vec<String> {
        let (plan, now) = (self.plan(), self.saved.now);
        let (unit, mut lacking) = (&plan.units[holding.group], Vec::new());
        for &(name, column) in &holding.states {
            let (sources, scale) = (self.sources(holding, name, column), scale(plan, unit.program, column, now));
            let mut is_whole = true;
            for (&(address, _), origins) in holding.members.iter().zip(origins) {
                let value = match find(&sources, origins) {
                    _ if moment == Moment::Present && unit.last_event == Some(column) => {
                        now as f64 * plan.simulation.step
                    }
                    Some((source, member)) => source.at(moment)[member] * (source.scale / scale),
                    None => {
                        is_whole = false;
                        continue;
                    }
                };
                for entry in simulator.layout.entries(plan, address, column) {
                    simulator.parts[entry.part].tables.set(entry, value);
                }
            }
            // A row reads these from the column as the step before has left it.
            let with_lag = unit.recorded.iter().filter(|(_, sampling)| **sampling == Sampling::BeforeStep(column));
            lacking.extend(with_lag.filter(|_| !is_whole).map(|(name, _)| name.clone()));
        }
        lacking
    }

    /// Returns whether the caught-up states of a holding are those that were saved.
    fn agree(&self, holding: &Holding, origins: &[Origins], caught_up: &[Vec<f64>]) -> bool {
        holding.states.iter().zip(caught_up).all(|(&(name, column), values)| {
            let sources = self.sources(holding, name, column);
            origins.iter().zip(values).all(|(origins, value)| {
                find(&sources, origins).is_some_and(|(source, member)| source.at(Moment::Present)[member] == *value)
            })
        })
    }

    /// Returns for each saved group the state that fills a column. For a copy that was not saved, that is its original.
    fn sources(&self, holding: &Holding, name: &str, column: ColumnId) -> Vec<Option<&SavedState>> {
        let mut named = self.plan().units[holding.group].named_states.iter();
        let original = named.find(|(_, state)| state.copies.contains(&column)).map(|(name, _)| name);
        let source = |group: &'_ SavedGroup| {
            let position = |name: &str| group.states.iter().position(|state| state.name == name);
            position(name).or_else(|| position(original?))
        };
        self.saved.groups.iter().map(|group| Some(&group.states[source(group)?])).collect()
    }

    /// Returns where each member of each holding is in the saved state. It fails if a member or one of its states is
    /// not there, if a saved column has the wrong length, or if a saved cell or synapse is left over.
    fn origins(&self, holdings: &[Holding]) -> Result<Vec<Vec<Origins>>, Misfit> {
        let mut unclaimed = HashMap::default();
        // For the senders and then the receivers, the member that each contact had.
        let mut of_contacts: [Vec<Option<Origin>>; 2] = Default::default();
        for (saved_group, SavedGroup { members, states }) in self.saved.groups.iter().enumerate() {
            let mut columns = states.iter().flat_map(|state| state.caught_up.iter().chain([&state.values]));
            if columns.any(|values| values.len() != members.len()) {
                return Err(Misfit);
            }
            for (member, identity) in members.iter().enumerate() {
                let (list, contacts) = match identity {
                    Identity::Sender(contacts) => (&mut of_contacts[0], contacts),
                    Identity::Receiver(contacts) => (&mut of_contacts[1], contacts),
                    _ => {
                        unclaimed.insert(identity, Origin { saved_group, member });
                        continue;
                    }
                };
                list.resize(self.plan().contacts().count() as usize, None);
                for &number in contacts {
                    *list.get_mut(number as usize).ok_or(Misfit)? = Some(Origin { saved_group, member });
                }
            }
        }

        let mut origins = Vec::new();
        for holding in holdings {
            let of_members = Vec::from_iter(holding.members.iter().map(|(_, identity)| {
                let [sender, receiver] = of_contacts.each_ref().map(|list| self.common_origin(identity, list));
                [unclaimed.remove(identity), sender, receiver]
            }));
            let named_states = &self.plan().units[holding.group].named_states;
            for &(name, column) in holding.states.iter().filter(|(name, _)| named_states.contains_key(*name)) {
                let sources = self.sources(holding, name, column);
                if of_members.iter().any(|origins| find(&sources, origins).is_none()) {
                    return Err(Misfit);
                }
            }
            if of_members.contains(&[None; 3]) {
                return Err(Misfit);
            }
            origins.push(of_members);
        }
        // An input that had states only because it was recorded is a clamp now.
        let is_input = |identity: &&Identity| matches!(identity, Identity::Input { .. });
        if unclaimed.keys().all(is_input) { Ok(origins) } else { Err(Misfit) }
    }

    /// Returns the origin that a list gives to all the contacts of a member, if it gives them the same. A sum of
    /// synapses has none.
    fn common_origin(&self, identity: &Identity, of_contacts: &[Option<Origin>]) -> Option<Origin> {
        let origin_of = |number: u32| *of_contacts.get(number as usize)?;
        let instance = match *identity {
            Identity::Sender(ref contacts) | Identity::Receiver(ref contacts) => {
                let first = origin_of(*contacts.first()?);
                return first.filter(|_| contacts.iter().all(|&number| origin_of(number) == first));
            }
            Identity::Connection(row) => DeviceInstance::Connection(row),
            Identity::Junction { index, end } => DeviceInstance::Junction(JunctionId::new(index), end),
            Identity::Cell(_) | Identity::Merged { .. } | Identity::Input { .. } => return None,
        };
        origin_of(self.plan().contacts().number_of(instance)?)
    }

    /// Returns the saved spikes that anything in this plan can listen to. It fails if one comes from a cell that the
    /// network lacks, from a later step, or from a signal that the saved state does not list.
    fn spikes(&self) -> Result<Vec<Spike>, Misfit> {
        let (saved, mut spikes) = (self.saved, Vec::new());
        for &SavedSpike { step, gid, signal, share } in &saved.spikes {
            if gid >= self.plan().simulation.network.size() || step.wrapping_add(1) > saved.now {
                return Err(Misfit);
            }
            let source = match signal.map(|index| saved.signals.get(index).ok_or(Misfit)).transpose()? {
                None => Some(self.plan().source(gid, 0)),
                Some(name) => {
                    let index = self.plan().signals.iter().position(|signal| signal.to_string() == *name);
                    index.map(|index| self.plan().source(gid, 1 + index))
                }
            };
            spikes.extend(source.map(|source| Spike { step, source, share }));
        }
        spikes.sort_by_key(|spike| (spike.next_step(), spike.source));
        Ok(spikes)
    }

    /// Fills in what follows from the states: the slots in gaps, and what peers read.
    fn follow_up(&self, simulator: &mut Simulator) {
        for unit in &self.plan().units {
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

/// Returns the first of a member's origins that has a state, as that state and the member's place in it.
fn find<'s>(sources: &[Option<&'s SavedState>], origins: &Origins) -> Option<(&'s SavedState, usize)> {
    origins.iter().flatten().find_map(|origin| Some((sources[origin.saved_group]?, origin.member)))
}
