//! What the passes make of one mechanism for the direct engine.

use indexmap::IndexMap;

use super::reach::Reach;
use crate::expr::{Coupling, Symbol};
use crate::model::{Assignment, Kernel};
use crate::passes::synapses::Product;

/// A mechanism as a kernel, with what the engine must know of that kernel's states.
#[derive(Default)]
pub struct Solved {
    /// Its kernel, which reads its variables, couplings, the two times, the step, the temperature and the weight of an
    /// event.
    pub kernel: Kernel,
    /// Variables that pass a value from its currents to its step.
    pub locals: Vec<String>,
    /// For an attachment, the reductions of its cell that it takes part in.
    pub sums: Vec<Symbol>,
    /// For a cell, the ports of its spikes and of the crossings of any further thresholds.
    pub ports: Vec<Port>,
    /// The ports on which its handlers of events send.
    pub relayed: Vec<Port>,
    /// The state that holds what it adds to each sum before the first step.
    pub first_currents: IndexMap<Symbol, String>,
    /// The states that must stay finite.
    pub watched: Vec<String>,
    /// How a caller gets at its states during a run.
    pub reach: Reach,
    /// For a part of some divided synapses: [`crate::passes::synapses::Part`] explains these three.
    pub passed: Vec<String>,
    pub catching_up: Vec<Assignment>,
    pub further: Vec<Vec<Assignment>>,
    /// The states of such a part that stand for that of each of several synapses, and not for their sum.
    pub common: Vec<String>,
    /// Whether it is such a part, and runs only at events.
    pub is_waiting: bool,
}

/// One kind of event that a cell sends, by the states of its kernel.
pub struct Port {
    /// The signal that stands for these events, or `None` for the cell's spikes.
    pub signal: Option<Symbol>,
    /// The state that counts the events of the last step.
    pub count: String,
    /// The state that says where in the step the first of them was, from 0 to 1.
    pub share: Option<String>,
}

/// The solved parts of some synapses. [`crate::passes::synapses::Division`] explains the fields.
pub struct Divided {
    pub(super) sender: Option<Solved>,
    pub(super) receiver: Solved,
    pub(super) pair: Option<Solved>,
    pub messages: Vec<String>,
    pub(super) watched: Option<Symbol>,
    pub(super) increments: IndexMap<String, String>,
    pub products: Vec<Product>,
}

/// Returns the signal for the events that a cell sends on a port other than that of its spikes.
pub fn events_of(port: &str) -> Symbol {
    Symbol::Coupled(Coupling::CellEvents(port.into()))
}
