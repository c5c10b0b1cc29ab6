//! Finds the states of a plan's members in a saved state, whose plan may have divided its synapses in another way.

use std::cell::OnceCell;

use foldhash::{HashMap, HashSet};

use super::members::Holders;
use super::saved::{Holding, Identity, Saved, SavedGroup, SavedState};
use crate::target::direct::{Address, Plan};

/// The states of several synapses become one if they differ by no more than this share, as rounding makes them do.
const ROUNDING: f64 = 1e-9;

/// Which value of a state that waits for events is meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    LastEvent,
    Present,
}

/// A saved number, which is the product of the two.
#[derive(Clone, Copy, PartialEq)]
pub struct Found {
    pub value: f64,
    pub scale: f64,
}

/// Where a member is in a saved state.
#[derive(Clone, Copy)]
struct Origin {
    group: u32,
    member: u32,
}

/// The saved members that had any state of one synapse: itself, its sender, its receiver, and a sum of just itself.
type OriginsOfContact = [Option<Origin>; 4];

/// The index of a saved state.
pub struct Finder<'a> {
    plan: &'a Plan,
    saved: &'a Saved,
    origins: HashMap<&'a Identity, Origin>,
    /// These two are needed only where the plans differ. The second has the contacts that each sum of this plan adds.
    of_contacts: OnceCell<Vec<OriginsOfContact>>,
    of_sums: OnceCell<HashMap<Address, Vec<u32>>>,
}

impl<'a> Finder<'a> {
    /// Returns `None` if a saved column has the wrong length, or if a saved cell is in none of the plan's holdings.
    pub fn new(plan: &'a Plan, saved: &'a Saved, holdings: &[Holding]) -> Option<Self> {
        let identities = holdings.iter().flat_map(|holding| &holding.members).map(|(_, identity)| identity);
        let is_cell = |identity: &&Identity| matches!(identity, Identity::Cell(_));
        let cells: HashSet<_> = identities.filter(is_cell).collect();
        let mut origins = HashMap::default();
        for (SavedGroup { members, states }, group) in saved.groups.iter().zip(0..) {
            let mut columns = states.iter().flat_map(|state| state.caught_up.iter().chain([&state.values]));
            let has_other_cell = members.iter().filter(is_cell).any(|cell| !cells.contains(cell));
            if has_other_cell || columns.any(|values| values.len() != members.len()) {
                return None;
            }
            origins.extend(members.iter().zip(0..).map(|(identity, member)| (identity, Origin { group, member })));
        }
        Some(Self { plan, saved, origins, of_contacts: OnceCell::new(), of_sums: OnceCell::new() })
    }

    /// Returns for each state of a holding the saved value of each member, where there is one. Returns `None` if a
    /// member has no saved state at all, or lacks one that its mechanism names.
    pub fn values(&self, holding: &Holding, moment: Moment) -> Option<Vec<Vec<Option<Found>>>> {
        let named_states = &self.plan.units[holding.group].named_states;
        let origins = Vec::from_iter(holding.members.iter().map(|(_, identity)| self.origins.get(identity).copied()));
        let mut is_known = Vec::from_iter(origins.iter().map(Option::is_some));
        let mut columns = Vec::new();
        for &(name, column) in &holding.states {
            // A copy that was not saved takes the value of its original.
            let original = named_states.iter().find(|(_, state)| state.copies.contains(&column)).map(|(name, _)| name);
            let source_in = |group: &'a SavedGroup| {
                let find = |name: &String| group.states.iter().find(|state| state.name == *name);
                find(name).or_else(|| find(original?))
            };
            let sources = Vec::from_iter(self.saved.groups.iter().map(source_in));
            let values = Vec::from_iter(holding.members.iter().zip(&origins).map(|((address, identity), origin)| {
                let of_same = origin.and_then(|origin| read(&sources, origin, moment));
                of_same.or_else(|| self.of_synapses(&sources, *address, identity))
            }));
            if named_states.contains_key(name) && values.contains(&None) {
                return None;
            }
            is_known.iter_mut().zip(&values).for_each(|(is_known, value)| *is_known |= value.is_some());
            columns.push(values);
        }
        (!is_known.contains(&false)).then_some(columns)
    }

    /// Works out a member's state from the present states of the synapses that it stands for.
    fn of_synapses(&self, sources: &[Option<&SavedState>], address: Address, identity: &Identity) -> Option<Found> {
        let value_of = |&number: &u32| {
            let origins = self.of_contacts.get_or_init(|| self.index_contacts()).get(number as usize)?;
            let found = origins.iter().flatten().find_map(|&origin| read(sources, origin, Moment::Present))?;
            Some(found.value * found.scale)
        };
        let value = match identity {
            Identity::Cell(_) | Identity::Input { .. } => return None,
            Identity::Connection(_) | Identity::Junction { .. } => value_of(&self.number_of(identity)?)?,
            Identity::Merged { .. } => {
                let contacts = self.of_sums.get_or_init(|| self.index_sums()).get(&address)?;
                contacts.iter().map(value_of).sum::<Option<f64>>()?
            }
            Identity::Sender(contacts) | Identity::Receiver(contacts) => {
                let first = value_of(contacts.first()?)?;
                let is_alike = |other: f64| (other - first).abs() <= ROUNDING * first.abs() + f64::MIN_POSITIVE;
                contacts.iter().all(|number| value_of(number).is_some_and(is_alike)).then_some(first)?
            }
        };
        Some(Found { value, scale: 1.0 })
    }

    /// Returns the number among the contacts of a single connection or end of a junction.
    fn number_of(&self, identity: &Identity) -> Option<u32> {
        let number = match *identity {
            Identity::Connection(row) => row,
            Identity::Junction { index, end } => {
                index.checked_mul(2)?.checked_add(end)?.checked_add(self.plan.simulation.network.connections.count())?
            }
            _ => return None,
        };
        number.try_into().ok()
    }

    fn index_contacts(&self) -> Vec<OriginsOfContact> {
        let mut index = vec![OriginsOfContact::default(); self.plan.contacts().count() as usize];
        for (&identity, &origin) in &self.origins {
            let mut note = |number: usize, place: usize| {
                if let Some(origins) = index.get_mut(number) {
                    origins[place] = Some(origin);
                }
            };
            match identity {
                Identity::Sender(contacts) => contacts.iter().for_each(|&number| note(number as usize, 1)),
                Identity::Receiver(contacts) => contacts.iter().for_each(|&number| note(number as usize, 2)),
                &Identity::Merged { first_row, count: 1 } => note(first_row, 3),
                _ => self.number_of(identity).into_iter().for_each(|number| note(number as usize, 0)),
            }
        }
        index
    }

    fn index_sums(&self) -> HashMap<Address, Vec<u32>> {
        let mut index: HashMap<Address, Vec<u32>> = HashMap::default();
        for (number, sum) in Holders::merged_of_all(self.plan) {
            index.entry(sum).or_default().push(number);
        }
        index
    }
}

/// Returns a saved member's number, if its group has a state among `sources`.
fn read(sources: &[Option<&SavedState>], Origin { group, member }: Origin, moment: Moment) -> Option<Found> {
    let state = sources[group as usize]?;
    let values = state.caught_up.as_ref().filter(|_| moment == Moment::Present).unwrap_or(&state.values);
    Some(Found { value: values[member as usize], scale: state.scale })
}
