//! What a division of some synapses is made from, and what it consists of.

use indexmap::{IndexMap, IndexSet};

use super::sides::Side;
use super::sums::Product;
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Mechanism};

/// What a division depends on, besides the kernel.
pub struct Circumstances<'a> {
    pub mechanism: &'a Mechanism,
    /// The side of each parameter, by the values that the synapses give it. One that is not listed, such as a seed,
    /// differs in each.
    pub parameters: &'a IndexMap<String, Side>,
    /// The handlers of the further pathways, if the kernel has only that of the first. Where it has all of them in one,
    /// this is empty, and the weight of an event is the number of its pathway.
    pub further: &'a [Vec<Assignment>],
    /// Whether anything may be kept for each sender.
    pub shares_senders: bool,
    /// Whether a state that only the receiver determines may be kept there.
    pub shares_receivers: bool,
    /// Whether the cell takes its step between the kernel's currents and the kernel's step, as a membrane does.
    pub is_on_membrane: bool,
    /// Says whether a variable of the cell starts at 0, and changes only in the cell's step.
    pub is_count: &'a dyn Fn(&Symbol) -> bool,
    /// The time at the start of the step.
    pub now: Expr,
    /// The length of a step, in ms.
    pub step: f64,
}

impl Circumstances<'_> {
    /// Returns whether one handler takes the events of several pathways.
    pub fn has_joined_pathways(&self) -> bool {
        self.mechanism.receives_events && self.further.is_empty()
    }
}

/// When a part runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pace {
    /// It runs in each step, for the reason that this clause gives.
    EachStep(String),
    /// It runs only at events. Its `with_currents` need only run in a step after [`Division::watched`] has changed.
    AtEvents,
}

/// One of the kernels that together do the work of some synapses. Only a receiver sees a membrane after its step.
pub struct Part {
    pub kernel: Kernel,
    pub pace: Pace,
    /// The states that only pass a value from one part to another, within a step.
    pub passed: Vec<String>,
    /// What takes the states that wait from the last event to the present. Each handler starts with this. Its last
    /// store sets the time of that event.
    pub catching_up: Vec<Assignment>,
    /// For a receiver, the handler of each further pathway, unless the pairs take all events.
    pub further: Vec<Vec<Assignment>>,
}

impl Part {
    /// Drops the parameters that it does not read, and what its kernel says of the states of other parts.
    pub(super) fn without_unread(mut self) -> Self {
        let stores = self.catching_up.iter().chain(self.further.iter().flatten());
        let values = self.kernel.expressions().chain(stores.map(|store| &store.value));
        let read: IndexSet<_> = symbols(values).into_iter().filter_map(Symbol::name).map(String::from).collect();
        let Kernel { parameters, states, paths, random_states, .. } = &mut self.kernel;
        parameters.retain(|parameter| read.contains(&parameter.name));
        paths.retain(|state, _| states.contains(state));
        random_states.retain(|random| states.contains(&random.name));
        self
    }
}

/// The work of some synapses, divided.
pub struct Division {
    /// It has an instance for each sender and delay, and takes its events and its step before the other parts.
    pub sender: Option<Part>,
    /// It has an instance for each cell, and all the currents. If there is no pair, it takes the events.
    pub receiver: Part,
    /// It has an instance for each synapse.
    pub pair: Option<Part>,
    /// The states in which the sender's handler leaves what the next handler reads as each [`message`].
    pub messages: Vec<String>,
    /// The variable of the cell that the conditions of the pair wait for.
    pub watched: Option<Symbol>,
    /// Each state of the pair that says how much to add to a state of the receiver, with that state.
    pub increments: IndexMap<String, String>,
    pub products: Vec<Product>,
    /// The states of the receiver that are sums over its synapses.
    pub summed: IndexSet<String>,
}

/// Returns the symbol by which a pair reads a state of its sender.
pub fn of_sender(state: &str) -> Symbol {
    Symbol::Input(format!("sender {state}").into())
}

/// Returns the symbol by which a pair reads a state of its receiver.
pub fn of_receiver(state: &str) -> Symbol {
    Symbol::Input(format!("receiver {state}").into())
}

/// Returns the symbol by which a handler reads one of the values that its sender's handler has worked out.
pub fn message(index: usize) -> Symbol {
    Symbol::Input(format!("_message_{index}").into())
}
