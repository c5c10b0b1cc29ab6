//! Reads and changes the states, parameters and weights of a simulator, between two of its steps.

use std::collections::BTreeMap;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::members::{self, Holders, MergedSynapses, mechanism_of, unit_of};
use super::pathways::Receiver;
use super::places::{Entry, PartId};
use super::simulator::Simulator;
use crate::model::{Mechanism, Variable};
use crate::run::stepper::Access;
use crate::target::direct::{Address, ColumnId, HandlerId, NamedState, Plan, ProgramId};

/// One number of a member, apart from where the layout has put that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Number {
    pub address: Address,
    pub column: ColumnId,
}

/// The numbers that a change stores, each with its value.
pub type Stores = Vec<(Number, f64)>;

/// Finds the numbers of a plan's programs that variables stand for.
pub struct Numbers<'a> {
    pub plan: &'a Plan,
    pub merged: &'a MergedSynapses,
}

/// What a change gives to a number that several synapses share.
struct Shared {
    value: f64,
    synapses: usize,
}

impl Numbers<'_> {
    /// Returns the first of the holders that has a state, and its columns there. If none has, it says what that would
    /// take.
    fn state(&self, holders: Holders, name: &str) -> Result<(Address, &NamedState<ColumnId>), Access> {
        let state_in = |address| Some((address, unit_of(self.plan, address).named_states.get(name)?));
        holders.addresses().find_map(state_in).ok_or_else(|| self.lack_of(holders, name))
    }

    /// Says what it takes to get at a variable that no member has.
    fn lack_of(&self, holders: Holders, name: &str) -> Access {
        match holders.addresses().next() {
            Some(address) if !mechanism_of(self.plan, address).settable.contains(name) => {
                Access::NeedsSettableParameters
            }
            _ => Access::Declined(format!("the direct engine keeps no value of `{name}`")),
        }
    }

    /// Returns how many connections a merged synapse stands for, and 1 for any other member.
    fn synapses_in(&self, address: Address) -> usize {
        self.merged.at(self.plan, address).map_or(1, |merged| merged.count)
    }

    /// Returns the number that holds each of some states. It fails if no member holds one, or if that member
    /// has only the sum of several.
    pub fn to_read(&self, variables: &[Variable]) -> Result<Vec<Number>, Access> {
        let mut numbers = Vec::with_capacity(variables.len());
        for variable in variables {
            let (holders, name) = members::locate(self.plan, variable);
            let (address, state) = self.state(holders, name)?;
            if !unit_of(self.plan, address).common.contains(&state.place) && self.synapses_in(address) > 1 {
                return Err(Access::NeedsSeparateSynapses);
            }
            numbers.push(Number { address, column: state.place });
        }
        Ok(numbers)
    }

    /// Returns what to store, so that some different variables have some values.
    ///
    /// Merged synapses can change only all together. Their states add up, and their parameters must be equal. It fails
    /// otherwise, and for a variable that this plan does not let be set.
    pub fn to_store(&self, variables: &[Variable], values: &[f64]) -> Result<Stores, Access> {
        let mut stores = IndexMap::with_capacity_and_hasher(variables.len(), RandomState::default());
        let mut numbers = Vec::new();
        for (variable, &value) in variables.iter().zip(values) {
            let (holders, name) = members::locate(self.plan, variable);
            if variable.is_state() {
                self.add_state(holders, name, &mut numbers)?;
            } else {
                self.add_parameter(holders, name, &mut numbers)?;
            }
            for number in numbers.drain(..) {
                let shared = stores.entry(number).or_insert(Shared { value, synapses: 0 });
                shared.synapses += 1;
                if shared.synapses == 1 {
                    continue;
                }
                if variable.is_state() {
                    shared.value += value;
                } else if shared.value != value {
                    return Err(Access::NeedsSeparateSynapses);
                }
            }
        }
        if stores.iter().any(|(number, shared)| shared.synapses < self.synapses_in(number.address)) {
            return Err(Access::NeedsSeparateSynapses);
        }
        Ok(stores.into_iter().map(|(number, shared)| (number, shared.value)).collect())
    }

    /// Adds the numbers that a change of a state stores: the state itself and its copies. It fails if this plan does not
    /// let the state be set.
    fn add_state(&self, holders: Holders, name: &str, numbers: &mut Vec<Number>) -> Result<(), Access> {
        let (address, NamedState { place, copies, is_settable }) = self.state(holders, name)?;
        if !is_settable || unit_of(self.plan, address).common.contains(place) {
            return Err(Access::NeedsSettableParameters);
        }
        numbers.extend([place].into_iter().chain(copies).map(|&column| Number { address, column }));
        Ok(())
    }

    /// Adds the numbers that a change of a parameter stores. There is no number for a parameter that nothing reads,
    /// nor for a weight that only travels with events. It fails if no member holds the parameter, or if this plan does
    /// not let it be set.
    fn add_parameter(&self, holders: Holders, name: &str, numbers: &mut Vec<Number>) -> Result<(), Access> {
        let first = holders.addresses().next().ok_or_else(|| self.lack_of(holders, name))?;
        let is_fixed = |address| unit_of(self.plan, address).fixed.contains(name);
        let is_weight = name == Mechanism::WEIGHT;
        if holders.addresses().any(is_fixed) || !(is_weight || mechanism_of(self.plan, first).settable.contains(name)) {
            return Err(Access::NeedsSettableParameters);
        }
        let number_in = |address| Some(Number { address, column: *unit_of(self.plan, address).settable.get(name)? });
        numbers.extend(holders.addresses().filter_map(number_in));
        Ok(())
    }
}

/// Returns the factor that gives the value of a column from what it holds before the step `now`.
pub fn scale(plan: &Plan, program: ProgramId, column: ColumnId, now: u64) -> f64 {
    let program = &plan.programs[program];
    program.scaled.get(&column).map_or(1.0, |&cycle| {
        let factors = &program.cycles[cycle].values;
        factors[now as usize % factors.len()]
    })
}

impl Simulator {
    pub fn entry(&self, plan: &Plan, number: Number) -> Entry {
        self.layout.entry(plan, number.address, number.column)
    }

    /// Returns the values of some numbers, with the traces of plastic synapses as they are now.
    pub fn read(&mut self, plan: &Plan, numbers: &[Number]) -> Vec<f64> {
        let addresses = || numbers.iter().map(|number| number.address);
        // Catching up changes the rounding, and looking must change nothing.
        let mut earlier = Vec::new();
        for address in addresses().filter(|&address| unit_of(plan, address).catch_up.is_some()) {
            for &column in unit_of(plan, address).states.values() {
                let entry = self.entry(plan, Number { address, column });
                earlier.push((entry, self.parts[entry.part].tables.get(entry)));
            }
        }
        self.run_on(plan, addresses(), |address| unit_of(plan, address).catch_up);
        let value_of = |&number| {
            let entry = self.entry(plan, number);
            self.parts[entry.part].tables.get(entry) * scale(plan, entry.table, entry.column, self.now)
        };
        let values = numbers.iter().map(value_of).collect();
        for (entry, value) in earlier {
            self.parts[entry.part].tables.set(entry, value);
        }
        values
    }

    /// Makes some stores, and works out again what follows from them.
    pub fn store(&mut self, plan: &Plan, stores: &Stores) {
        let addresses = || stores.iter().map(|(number, _)| number.address);
        self.run_on(plan, addresses(), |address| unit_of(plan, address).catch_up);
        for &(number, value) in stores {
            let entry = self.entry(plan, number);
            self.parts[entry.part].tables.set(entry, value / scale(plan, entry.table, entry.column, self.now));
        }
        self.run_on(plan, addresses(), |address| plan.programs[unit_of(plan, address).program].refresh);
        self.show_peers();
    }

    /// Runs on each of some members the handler that `handler_of` gives for it, if any.
    fn run_on(
        &mut self,
        plan: &Plan,
        addresses: impl Iterator<Item = Address>,
        handler_of: impl Fn(Address) -> Option<HandlerId>,
    ) {
        let mut slots: BTreeMap<(PartId, Receiver), Vec<u32>> = BTreeMap::new();
        for address in addresses {
            let Some(handler) = handler_of(address) else { continue };
            let (place, table) = (self.layout.place(plan, address), unit_of(plan, address).program);
            slots.entry((place.part, Receiver { table, handler })).or_default().push(place.slot);
        }
        for ((part, receiver), slots) in slots {
            self.parts[part].run_handler(receiver, &slots, self.now);
        }
    }
}
