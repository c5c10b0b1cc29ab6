//! Copies the values of some variables out of a simulator's tables, or into them, by places that were found once.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry as MapEntry;

use foldhash::HashMap;

use super::layout::Layout;
use super::pathways::Receiver;
use super::places::PartId;
use super::simulator::Simulator;
use super::variables::{Number, Numbers, scale};
use crate::expr::{Symbol, symbols};
use crate::model::{Instance, Variable};
use crate::run::stepper::Access;
use crate::run::variable_list::{Memo, VariableList};
use crate::target::direct::{ColumnId, GroupId, HandlerId, Plan, Program};

/// Where the lists of variables that a caller has used are in one layout.
#[derive(Default)]
pub struct Transfers {
    readings: Memo<Reading>,
    writings: Memo<Writing>,
}

impl Transfers {
    /// Returns how to read some states, or else what that would take.
    pub fn reading(&mut self, numbers: &Numbers, layout: &Layout, states: &VariableList) -> Result<&Reading, Access> {
        self.readings.get_or_make(states, || Reading::of(numbers, layout, states))
    }

    /// Returns how to give some variables these values, or else what that would take.
    pub fn writing(
        &mut self,
        numbers: &Numbers,
        layout: &Layout,
        variables: &VariableList,
        values: &[f64],
    ) -> Result<&Writing, Access> {
        let writing = self.writings.get_or_make(variables, || Writing::of(numbers, layout, variables))?;
        let differ = |&[first, other]: &[u32; 2]| values[first as usize] != values[other as usize];
        if writing.equals.iter().any(differ) { Err(Access::NeedsSeparateSynapses) } else { Ok(writing) }
    }
}

/// A column of a group, in the table of one part.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Column {
    part: PartId,
    group: GroupId,
    id: ColumnId,
}

/// Where a variable is in a column, and where it is in the caller's list.
#[derive(Clone, Copy)]
struct Spot {
    slot: u32,
    index: u32,
}

/// The spots of some variables, column by column.
#[derive(Default)]
struct Spots(BTreeMap<Column, Vec<Spot>>);

/// The slots on which each of some handlers runs.
type Calls = BTreeMap<(PartId, Receiver), Vec<u32>>;

impl Spots {
    fn add(&mut self, plan: &Plan, layout: &Layout, Number { address, column }: Number, index: usize) {
        let place = layout.place(plan, address);
        let spots = self.0.entry(Column { part: place.part, group: address.group, id: column }).or_default();
        spots.push(Spot { slot: place.slot, index: index as u32 });
    }

    /// Lists the slots of each column for which `handler_of` gives a handler, each once for a handler.
    fn calls(&self, plan: &Plan, handler_of: impl Fn(Column) -> Option<HandlerId>) -> Calls {
        let mut calls = Calls::new();
        for (&column, spots) in &self.0 {
            let Some(handler) = handler_of(column) else { continue };
            let receiver = Receiver { table: plan.units[column.group].program, handler };
            calls.entry((column.part, receiver)).or_default().extend(spots.iter().map(|spot| spot.slot));
        }
        for slots in calls.values_mut() {
            slots.sort_unstable();
            slots.dedup();
        }
        calls
    }
}

impl Column {
    fn program(self, plan: &Plan) -> &Program {
        &plan.programs[plan.units[self.group].program]
    }

    /// Whether its group has states that wait for events, and it is a state that has nothing to do with those, as the
    /// weight of a plastic synapse often is. It can then be read and changed while they wait.
    fn is_apart_from_waiting(self, plan: &Plan) -> bool {
        let (unit, program) = (&plan.units[self.group], self.program(plan));
        let name = &program.columns[self.id];
        let mentions = |handler: HandlerId| {
            let stores = || program.handlers[handler].assignments();
            stores().any(|store| store.state == *name)
                || symbols(stores().map(|store| &store.value)).contains(&Symbol::named(name))
        };
        unit.catch_up.is_some_and(|handler| !mentions(handler))
            && !program.refresh.is_some_and(mentions)
            && unit.states.values().any(|&state| state == self.id)
    }

    /// Returns the handler that must bring a member up to date before this column is read or changed, if any.
    fn catch_up(self, plan: &Plan) -> Option<HandlerId> {
        plan.units[self.group].catch_up.filter(|_| !self.is_apart_from_waiting(plan))
    }

    /// Returns the handler that must run on a member after this column has changed, if any.
    fn refresh(self, plan: &Plan) -> Option<HandlerId> {
        let program = self.program(plan);
        program.refresh.filter(|&handler| !program.handlers[handler].is_empty() && !self.is_apart_from_waiting(plan))
    }

    fn scale(self, plan: &Plan, now: u64) -> f64 {
        scale(plan, plan.units[self.group].program, self.id, now)
    }

    fn numbers<'s>(self, plan: &Plan, simulator: &'s mut Simulator) -> &'s mut [f64] {
        simulator.parts[self.part].tables[plan.units[self.group].program].column_mut(self.id)
    }
}

fn run(calls: &Calls, simulator: &mut Simulator) {
    for (&(part, receiver), slots) in calls {
        simulator.parts[part].run_handler(receiver, slots, simulator.now);
    }
}

/// How to read some states.
pub struct Reading {
    spots: Spots,
    count: usize,
    catching_up: Calls,
}

impl Reading {
    /// Finds some states in a layout. It fails as [`Numbers::to_read`] does.
    fn of(numbers: &Numbers, layout: &Layout, variables: &[Variable]) -> Result<Self, Access> {
        let (plan, mut spots) = (numbers.plan, Spots::default());
        for (index, variable) in variables.iter().enumerate() {
            spots.add(plan, layout, numbers.to_read(variable)?, index);
        }
        Ok(Self { catching_up: spots.calls(plan, |column| column.catch_up(plan)), spots, count: variables.len() })
    }

    /// Returns the values of the states, with the traces of plastic synapses as they are now.
    pub fn read(&self, plan: &Plan, simulator: &mut Simulator) -> Vec<f64> {
        // Catching up changes the rounding, and looking must change nothing.
        let mut earlier = Vec::new();
        for (&(part, Receiver { table, .. }), slots) in &self.catching_up {
            let units = plan.units.iter().filter(|unit| unit.program == table);
            for &column in units.flat_map(|unit| unit.states.values()) {
                let numbers = simulator.parts[part].tables[table].column(column);
                let kept = Vec::from_iter(slots.iter().map(|&slot| numbers[slot as usize]));
                earlier.push((part, table, column, slots, kept));
            }
        }
        run(&self.catching_up, simulator);
        let mut values = vec![0.0; self.count];
        for (column, spots) in &self.spots.0 {
            let (scale, numbers) = (column.scale(plan, simulator.now), column.numbers(plan, simulator));
            for spot in spots {
                values[spot.index as usize] = numbers[spot.slot as usize] * scale;
            }
        }
        for (part, table, column, slots, kept) in earlier {
            let numbers = simulator.parts[part].tables[table].column_mut(column);
            slots.iter().zip(kept).for_each(|(&slot, value)| numbers[slot as usize] = value);
        }
        values
    }
}

/// How to change some variables.
///
/// Merged synapses can change only all together. Their states add up, and their parameters must be equal.
pub struct Writing {
    /// The first variable of each number.
    spots: Spots,
    /// The further states that add to a number.
    summands: Spots,
    /// The indices of the pairs of parameters that have one number.
    equals: Vec<[u32; 2]>,
    catching_up: Calls,
    refreshing: Calls,
    pub has_weights: bool,
}

/// The variables that have one number.
struct Sharers {
    first_index: u32,
    count: u32,
}

/// Whether a number is in the member that stands for just the point cell or the device of a variable.
fn is_alone(plan: &Plan, variable: &Variable, Number { address, .. }: Number) -> bool {
    let member = &plan.groups[address.group].members[address.member as usize];
    match variable {
        Variable::State(Instance::PointCell(_), _) | Variable::Parameter(Instance::PointCell(_), _) => true,
        _ => member.instance().is_some() && member.instance() == variable.device(),
    }
}

impl Writing {
    /// Finds some variables in a layout. It fails as [`Numbers::to_store`] does, and if they are only some of the
    /// synapses that are merged into one.
    fn of(numbers: &Numbers, layout: &Layout, variables: &[Variable]) -> Result<Self, Access> {
        let (plan, mut spots, mut summands) = (numbers.plan, Spots::default(), Spots::default());
        let (mut sharers, mut equals, mut of_variable) = (HashMap::<_, Sharers>::default(), Vec::new(), Vec::new());
        for (index, variable) in variables.iter().enumerate() {
            numbers.to_store(variable, &mut of_variable)?;
            for number in of_variable.drain(..) {
                if is_alone(plan, variable, number) {
                    spots.add(plan, layout, number, index);
                    continue;
                }
                match sharers.entry(number) {
                    MapEntry::Vacant(entry) => {
                        entry.insert(Sharers { first_index: index as u32, count: 1 });
                        spots.add(plan, layout, number, index);
                    }
                    MapEntry::Occupied(mut entry) => {
                        entry.get_mut().count += 1;
                        if variable.is_state() {
                            summands.add(plan, layout, number, index);
                        } else {
                            equals.push([entry.get().first_index, index as u32]);
                        }
                    }
                }
            }
        }
        if sharers.iter().any(|(number, sharers)| (sharers.count as usize) < numbers.synapses_in(number.address)) {
            return Err(Access::NeedsSeparateSynapses);
        }
        Ok(Self {
            catching_up: spots.calls(plan, |column| column.catch_up(plan)),
            refreshing: spots.calls(plan, |column| column.refresh(plan)),
            has_weights: variables.iter().any(|variable| matches!(variable, Variable::Weight(_))),
            spots,
            summands,
            equals,
        })
    }

    /// Stores a value for each variable, and works out again what follows from them.
    pub fn write(&self, plan: &Plan, simulator: &mut Simulator, values: &[f64]) {
        run(&self.catching_up, simulator);
        for (column, spots) in &self.spots.0 {
            let (scale, numbers) = (column.scale(plan, simulator.now), column.numbers(plan, simulator));
            for spot in spots {
                numbers[spot.slot as usize] = values[spot.index as usize];
            }
            for spot in self.summands.0.get(column).into_iter().flatten() {
                numbers[spot.slot as usize] += values[spot.index as usize];
            }
            if scale != 1.0 {
                spots.iter().for_each(|spot| numbers[spot.slot as usize] /= scale);
            }
        }
        run(&self.refreshing, simulator);
        simulator.show_peers();
    }
}
