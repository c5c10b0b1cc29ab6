//! Makes the kernels of the sender, the receiver and the pair.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};

use super::division::{Circumstances, Division, Pace, Part, message, of_receiver, of_sender};
use super::phases::{Phases, increment};
use super::sides::{Given, Side, Sides};
use super::sums::{Product, Totals, steps_alone, summed_states};
use super::waiting;
use crate::expr::{Expr, Rewriter, Symbol, largest_fixed_parts, symbols};
use crate::model::{Assignment, Kernel, KernelCurrent, Mechanism, Update};
use crate::names::Namer;

/// Divides a kernel that has no dead code, and that reads its weight as a parameter. Each state that it records stays
/// with the pair. It fails with a clause that says why the synapses must stay whole.
pub fn divide(kernel: &Kernel, circumstances: &Circumstances) -> Result<Division, String> {
    let Circumstances { mechanism, parameters, shares_senders, shares_receivers, is_count, further, .. } =
        *circumstances;
    let changes = mechanism.changes.iter().map(|change| &change.increment);
    let mut barred: IndexSet<_> = changes.chain(kernel.recorded.values()).cloned().collect();
    barred.retain(|state| kernel.states.contains(state));
    let of_further = further.iter().flatten().map(|store| &store.state);
    let single = barred.iter().chain(&mechanism.settable).chain(of_further).cloned().collect();
    let given = Given { parameters, settable: &mechanism.settable, single: &single, shares_senders, shares_receivers };
    let sides = Sides::find(kernel, &given);
    let stepped = kernel.step.iter().map(|update| &update.state);
    let later = stepped.chain(kernel.after_step.iter().map(|store| &store.state));
    let mut with_procedure = kernel.set_by_procedure().into_iter().chain(later);
    if !kernel.procedure.is_empty() && with_procedure.any(|name| sides.of_variable(name) != Side::Sender) {
        return Err("its method adapts the step, and not all its equations follow the sender alone".into());
    }
    if !kernel.procedure.is_empty() {
        barred.extend(kernel.states.iter().cloned());
    }
    let divider = |phases| Divider::new(kernel, circumstances, &sides, phases, &barred);
    if !circumstances.is_on_membrane
        && let Some(phases) = Phases::waiting_for_cell(kernel, &sides, is_count)
    {
        let division = divider(phases).divide()?;
        if division.pair.as_ref().is_some_and(|pair| pair.pace == Pace::AtEvents) {
            return Ok(division);
        }
    }
    let divider = divider(Phases::of(kernel));
    if circumstances.is_on_membrane && divider.follows_membrane() {
        return Err("their states follow a membrane after its step".into());
    }
    divider.divide()
}

/// Where a state is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Home {
    Sender,
    Receiver,
    /// The receiver keeps its sum.
    Sum,
    Pair,
    /// It is kept nowhere, and only says how much to add to a state of the cell.
    Change,
}

struct Divider<'a> {
    kernel: &'a Kernel,
    circumstances: &'a Circumstances<'a>,
    sides: &'a Sides,
    phases: Phases,
    summed: IndexSet<String>,
    names: Namer,
    /// The values that the sender works out at an event, and those that it works out in each step, with their states.
    messages: IndexMap<Expr, String>,
    factors: IndexMap<Expr, String>,
    increments: IndexMap<String, String>,
}

impl<'a> Divider<'a> {
    fn new(
        kernel: &'a Kernel,
        circumstances: &'a Circumstances,
        sides: &'a Sides,
        phases: Phases,
        barred: &IndexSet<String>,
    ) -> Self {
        let summed = summed_states(&phases, circumstances.further, &kernel.initial, sides, barred);
        let (messages, factors, increments) = Default::default();
        Self { kernel, circumstances, sides, phases, summed, names: kernel.namer(), messages, factors, increments }
    }

    fn home(&self, state: &str) -> Home {
        match self.sides.of_variable(state) {
            _ if self.summed.contains(state) => Home::Sum,
            _ if self.circumstances.mechanism.changes.iter().any(|change| change.increment == state) => Home::Change,
            Side::Sender => Home::Sender,
            Side::Neither | Side::Receiver => Home::Receiver,
            Side::Both => Home::Pair,
        }
    }

    /// Returns those of some stores whose state has one of some homes.
    fn stores(&self, stores: &[Assignment], homes: &[Home]) -> Vec<Assignment> {
        stores.iter().filter(|store| homes.contains(&self.home(&store.state))).cloned().collect()
    }

    /// Returns a kernel that has the states of some homes with their first values, and nothing to do.
    fn kernel_of(&self, homes: &[Home]) -> Kernel {
        let states = self.kernel.states.iter().filter(|state| homes.contains(&self.home(state)));
        Kernel {
            name: self.kernel.name.clone(),
            description: self.kernel.description.clone(),
            kind: self.kernel.kind,
            parameters: self.kernel.parameters.clone(),
            states: states.cloned().collect(),
            initial: self.stores(&self.kernel.initial, homes),
            seeds: self.kernel.seeds.clone(),
            stream: self.kernel.stream.clone(),
            random_states: self.kernel.random_states.clone(),
            paths: self
                .kernel
                .paths
                .clone()
                .into_iter()
                .filter(|(state, _)| self.home(state) != Home::Change)
                .collect(),
            ..Kernel::default()
        }
    }

    /// Returns the homes of the states that keep the phases of the whole kernel, and so see a membrane as that does.
    fn homes_with_phases(&self) -> &'static [Home] {
        let has_sums =
            self.circumstances.is_on_membrane && steps_alone(self.kernel, &self.phases, self.sides, &self.summed);
        if has_sums { &[Home::Receiver, Home::Sum] } else { &[Home::Receiver] }
    }

    /// Returns whether any other state reads a voltage or a concentration in its step, or the receiver after that.
    fn follows_membrane(&self) -> bool {
        let (kernel, homes) = (self.kernel, self.homes_with_phases());
        let is_other = |state: &str| !homes.contains(&self.home(state));
        let in_step = symbols(kernel.step.iter().filter(|update| is_other(&update.state)).map(|update| &update.value));
        let later = symbols(kernel.after_step.iter().filter(|store| is_other(&store.state)).map(|store| &store.value));
        in_step.iter().any(|symbol| matches!(symbol, Symbol::Voltage | Symbol::Ion(..)))
            || later.iter().any(|symbol| self.sides.of_symbol(symbol) == Side::Receiver)
    }

    /// Returns whether the receiver alone can make a store of a further pathway.
    fn only_adds_at_receiver(&self, Assignment { state, value }: &Assignment) -> bool {
        let is_known = |symbol: &&Symbol| match symbol.name() {
            Some(Mechanism::WEIGHT) => true,
            Some(name) if self.summed.contains(name) => false,
            _ => self.sides.of_symbol(symbol).is_known_to_receiver(),
        };
        matches!(self.home(state), Home::Sum | Home::Change)
            && increment(value, state).is_some_and(|added| symbols([&added]).iter().all(is_known))
    }

    fn divide(mut self) -> Result<Division, String> {
        if !self.circumstances.further.iter().flatten().all(|store| self.only_adds_at_receiver(store)) {
            return Err("their pathways share more than sums".into());
        }
        let summed = self.summed.clone();
        let mut totals = Totals::new(self.sides, &summed);
        let mut receiver = self.receiver(&mut totals);
        let mut products = Vec::new();
        for ((coefficient, factor), total) in &totals.of_matrices {
            let factor = (!factor.is(1.0)).then(|| self.factor(factor));
            products.push(Product { coefficient: coefficient.clone(), factor, total: total.clone() });
        }

        let on_event = self.handler_after_sender();
        let is_of_pair = |name: &str| self.kernel.has_parameter(name) && self.sides.of_variable(name) == Side::Both;
        let read = symbols(on_event.iter().map(|store| &store.value));
        let has_pair = read.iter().any(|symbol| match symbol {
            Symbol::Named(name) => is_of_pair(name),
            _ => *symbol != &Symbol::EventWeight && self.sides.of_symbol(symbol) == Side::Both,
        }) || self.kernel.states.iter().any(|state| self.home(state) == Home::Pair)
            || !self.stores(&self.phases.step, &[Home::Change]).is_empty()
            || !self.phases.on_change.is_empty()
            || !totals.of_pairs.is_empty()
            || self.circumstances.has_joined_pathways();
        if !has_pair || !receiver.further.is_empty() {
            receiver.kernel.states.extend(self.kernel_of(&[Home::Change]).states);
        }
        let pair = if has_pair {
            Some(self.pair(&on_event, &totals.of_pairs))
        } else {
            receiver.kernel.on_event = on_event;
            None
        };
        let sender = self.sender(pair.as_ref());
        Ok(Division {
            sender: sender.map(Part::without_unread),
            receiver: receiver.without_unread(),
            pair: pair.map(Part::without_unread),
            messages: self.messages.into_values().collect(),
            watched: self.phases.watched,
            increments: self.increments,
            products,
            summed,
        })
    }

    /// Makes the receiver's part, but for its handler. It empties its totals together with its currents.
    fn receiver(&mut self, totals: &mut Totals) -> Part {
        let mut kernel = self.kernel_of(&[Home::Receiver, Home::Sum]);
        for current in &self.phases.currents {
            let value = totals.sum_of(&current.value, &mut self.names);
            kernel.currents.push(KernelCurrent { value, conductance: 0.0.into(), sum: current.sum.clone() });
        }
        let homes = self.homes_with_phases();
        kernel.with_currents = self.stores(&self.kernel.with_currents, homes);
        kernel.step =
            self.kernel.step.iter().filter(|update| homes.contains(&self.home(&update.state))).cloned().collect();
        kernel.after_step = self.stores(&self.kernel.after_step, homes);
        if !homes.contains(&Home::Sum) {
            for Assignment { state, value } in self.stores(&self.phases.step, &[Home::Sum]) {
                kernel.with_currents.push(Assignment::new(state, totals.sum_of(&value, &mut self.names)));
            }
        }
        let passed = Vec::from_iter(totals.states().cloned());
        kernel.states.extend(passed.iter().cloned());
        kernel.initial.extend(passed.iter().map(|total| Assignment::new(total, 0.0)));
        kernel.with_currents.extend(passed.iter().map(|total| Assignment::new(total, 0.0)));
        let further = self.circumstances.further.iter().cloned().map(with_weight_of_event).collect();
        Part {
            kernel,
            pace: Pace::EachStep("it is a part of its cell".into()),
            passed,
            catching_up: Vec::new(),
            further,
        }
    }

    /// Returns the state in which the sender leaves a value in each step.
    fn factor(&mut self, value: &Expr) -> String {
        self.factors.entry(value.clone()).or_insert_with(|| self.names.fresh("factor")).clone()
    }

    /// Replaces the largest parts of some stores that only the sender determines by the symbols that `name` gives them.
    fn take_out_senders_parts(&mut self, stores: &mut [Assignment], name: fn(&mut Self, &Expr) -> Symbol) {
        let is_known = |symbol: &Symbol| {
            let is_summed = symbol.name().is_some_and(|name| self.summed.contains(name));
            !is_summed && matches!(self.sides.of_symbol(symbol), Side::Neither | Side::Sender)
        };
        let mut parts = largest_fixed_parts(stores.iter().map(|store| &store.value), is_known);
        parts.retain(|part| self.sides.of(part) == Side::Sender);
        let named: HashMap<_, _> = parts.into_iter().map(|part| (part.clone(), name(self, part).into())).collect();
        rewrite(stores, &mut Rewriter::replacing(named));
    }

    /// Returns what an event does once the sender has had it. It reads messages, and the weight of the event.
    fn handler_after_sender(&mut self) -> Vec<Assignment> {
        let mut stores = self.stores(&self.phases.on_event, &[Home::Sum, Home::Pair, Home::Change]);
        self.take_out_senders_parts(&mut stores, |divider, value| {
            let entry = divider.messages.entry(value.clone());
            let index = entry.index();
            entry.or_insert_with(|| divider.names.fresh("message"));
            message(index)
        });
        if self.circumstances.has_joined_pathways() { stores } else { with_weight_of_event(stores) }
    }

    /// Returns the state of the pair that says how much to add to a state of the receiver.
    fn increment_of(&mut self, state: &str) -> String {
        if let Some((name, _)) = self.increments.iter().find(|(_, target)| *target == state) {
            return name.clone();
        }
        let name = self.names.fresh(&format!("added_to_{state}"));
        self.increments.insert(name.clone(), state.into());
        name
    }

    /// Returns a handler in which each store to a summed state has become one to its increment.
    fn with_increments(&mut self, stores: &[Assignment]) -> Vec<Assignment> {
        let mut handler = Vec::new();
        for store in stores {
            match increment(&store.value, &store.state).filter(|_| self.summed.contains(&store.state)) {
                Some(added) => handler.push(Assignment::new(self.increment_of(&store.state), added)),
                None => handler.push(store.clone()),
            }
        }
        handler
    }

    /// Makes the pair's part. `totals` has what it must add to the receiver in each step.
    fn pair(&mut self, on_event: &[Assignment], totals: &IndexMap<Expr, String>) -> Part {
        let mut kernel = self.kernel_of(&[Home::Pair, Home::Change]);
        kernel.recorded = self.kernel.recorded.clone();
        kernel.on_event = self.with_increments(on_event);
        kernel.with_currents = self.with_increments(&self.phases.on_change.clone());
        let mut steps = self.stores(&self.phases.step, &[Home::Pair]);
        let mut given = self.stores(&self.phases.step, &[Home::Change]);
        let has_conditions = !given.is_empty();
        given.extend(totals.iter().map(|(added, total)| Assignment::new(self.increment_of(total), added)));
        kernel.states.extend(self.increments.keys().cloned());

        let waiting = if has_conditions {
            Err("its conditions change its cell".into())
        } else if !totals.is_empty() {
            Err("what it gives to its cell is no sum of fixed weights times a factor of each side".into())
        } else {
            self.wait(&mut kernel, &steps)
        };
        let (pace, catching_up) = match waiting {
            Ok(catching_up) => (Pace::AtEvents, catching_up),
            Err(reason) => {
                for stores in [&mut given, &mut steps] {
                    self.take_out_senders_parts(stores, |divider, value| of_sender(&divider.factor(value)));
                }
                kernel.with_currents = given;
                kernel.step = steps.into_iter().map(as_update).collect();
                (Pace::EachStep(reason), Vec::new())
            }
        };
        let mut reading_others = Rewriter::substituting(|symbol| {
            let state = symbol.name().filter(|name| self.kernel.states.iter().any(|state| state == name))?;
            match self.home(state) {
                Home::Sender => Some(of_sender(state).into()),
                Home::Receiver => Some(of_receiver(state).into()),
                Home::Sum | Home::Pair | Home::Change => None,
            }
        });
        kernel.map_expressions(|expr| reading_others.apply(expr));
        Part { kernel, pace, passed: Vec::new(), catching_up, further: Vec::new() }
    }

    /// Makes the sender's part, unless that would have nothing to do.
    fn sender(&mut self, pair: Option<&Part>) -> Option<Part> {
        let mut kernel = self.kernel_of(&[Home::Sender]);
        let passed = Vec::from_iter(self.messages.values().chain(self.factors.values()).cloned());
        kernel.states.extend(passed.iter().cloned());
        if kernel.states.is_empty() {
            return None;
        }
        kernel.on_event = self.stores(&self.phases.on_event, &[Home::Sender]);
        kernel.on_event.extend(self.messages.iter().map(|(value, state)| Assignment::new(state, value)));

        let steps = self.stores(&self.phases.step, &[Home::Sender]);
        let read_by_pair = symbols(pair.into_iter().flat_map(|pair| pair.kernel.expressions()));
        let waiting = match steps.iter().find(|store| read_by_pair.contains(&of_sender(&store.state))) {
            _ if !self.factors.is_empty() => Err("the sums on their cells read that".into()),
            Some(store) => Err(format!("the spikes of its receivers read `{}`", store.state)),
            None if !self.kernel.procedure.is_empty() => Err("its method adapts the step".into()),
            None => self.wait(&mut kernel, &steps),
        };
        let (pace, catching_up) = match waiting {
            Ok(catching_up) => (Pace::AtEvents, catching_up),
            Err(reason) => {
                kernel.with_currents = steps;
                if !self.kernel.procedure.is_empty() {
                    kernel.with_currents = self.stores(&self.kernel.with_currents, &[Home::Sender]);
                    kernel.procedure = self.kernel.procedure.clone();
                    kernel.step = self.kernel.step.clone();
                    kernel.after_step = self.kernel.after_step.clone();
                }
                kernel.with_currents.extend(self.factors.iter().map(|(value, state)| Assignment::new(state, value)));
                (Pace::EachStep(reason), Vec::new())
            }
        };
        Some(Part { kernel, pace, passed, catching_up, further: Vec::new() })
    }

    /// Has the handlers of a kernel take the steps since its last event, and returns the stores that do so. It fails
    /// with the reason why a state must take each step, and then leaves the kernel as it is.
    fn wait(&mut self, kernel: &mut Kernel, steps: &[Assignment]) -> Result<Vec<Assignment>, String> {
        if steps.is_empty() {
            return Ok(Vec::new());
        }
        let Circumstances { now, step, .. } = self.circumstances;
        let last = self.names.fresh("last_event");
        let is_still = |name: &str| {
            let is_here = kernel.states.iter().any(|state| state == name);
            kernel.has_parameter(name) || (is_here && steps.iter().all(|store| store.state != name))
        };
        let mut catching_up = waiting::catching_up(steps, &(now - Expr::named(&last)), *step, is_still)
            .map_err(|state| format!("the steps of `{state}` cannot be taken at once"))?;
        catching_up.push(Assignment::new(&last, now));
        kernel.initial.push(Assignment::new(&last, 0.0));
        kernel.states.push(last);

        let present = catching_up.iter().map(|store| (Expr::named(&store.state), store.value.clone()));
        let mut writing_out = Rewriter::replacing(present.collect());
        for handler in [&mut kernel.on_event, &mut kernel.with_currents].into_iter().filter(|list| !list.is_empty()) {
            rewrite(handler, &mut writing_out);
            let others = catching_up.iter().filter(|store| handler.iter().all(|made| made.state != store.state));
            handler.extend(Vec::from_iter(others.cloned()));
        }
        Ok(catching_up)
    }
}

fn rewrite(stores: &mut [Assignment], rewriter: &mut Rewriter<impl FnMut(Expr) -> Expr>) {
    for store in stores {
        store.value = rewriter.apply(&store.value);
    }
}

/// Has a handler read the weight from its event, and not from the synapse.
fn with_weight_of_event(mut stores: Vec<Assignment>) -> Vec<Assignment> {
    let weight = Symbol::named(Mechanism::WEIGHT);
    rewrite(&mut stores, &mut Rewriter::substituting(|read| (*read == weight).then(|| Symbol::EventWeight.into())));
    stores
}

fn as_update(Assignment { state, value }: Assignment) -> Update {
    Update { state, value, derivative: None }
}
