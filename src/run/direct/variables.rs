//! Finds the numbers in a plan's programs that states, parameters and weights stand for.

use super::members::{self, Holders, MergedSynapses, mechanism_of, unit_of};
use super::places::Entry;
use super::simulator::Simulator;
use crate::model::{Mechanism, Variable};
use crate::run::stepper::Access;
use crate::target::direct::{Address, ColumnId, NamedState, Plan, ProgramId};

/// One number of a member, apart from where the layout has put that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Number {
    pub address: Address,
    pub column: ColumnId,
}

/// Finds the numbers of a plan's programs that variables stand for.
pub struct Numbers<'a> {
    pub plan: &'a Plan,
    pub merged: &'a MergedSynapses,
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
    pub fn synapses_in(&self, address: Address) -> usize {
        self.merged.at(self.plan, address).map_or(1, |merged| merged.count)
    }

    /// Returns the number that holds a state. It fails if no member holds that, or if that member has only the sum of
    /// several.
    pub fn to_read(&self, variable: &Variable) -> Result<Number, Access> {
        let (holders, name) = members::locate(self.plan, variable);
        let (address, state) = self.state(holders, name)?;
        if !unit_of(self.plan, address).common.contains(&state.place) && self.synapses_in(address) > 1 {
            return Err(Access::NeedsSeparateSynapses);
        }
        Ok(Number { address, column: state.place })
    }

    /// Adds the numbers that a change of a variable stores. It fails if this plan does not let that be set.
    pub fn to_store(&self, variable: &Variable, numbers: &mut Vec<Number>) -> Result<(), Access> {
        let (holders, name) = members::locate(self.plan, variable);
        if variable.is_state() {
            self.add_state(holders, name, numbers)
        } else {
            self.add_parameter(holders, name, numbers)
        }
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
}
