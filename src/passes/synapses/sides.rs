//! Finds which side of a connection determines each variable of its synapse.

use std::cell::RefCell;

use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};

use crate::expr::{Coupling, Expr, Symbol, symbols};
use crate::model::{Instruction, Kernel, Mechanism};

/// What a value depends on, among some synapses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// It is the same in all synapses that have a sender or a receiver in common.
    Neither,
    /// It is the same in all synapses of one sender and one delay.
    Sender,
    /// It is the same in all synapses of one receiving cell.
    Receiver,
    /// It may differ in each synapse.
    Both,
}

impl Side {
    /// Returns the side of a value that reads a value of each of the two.
    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Neither, side) | (side, Self::Neither) => side,
            _ if self == other => self,
            _ => Self::Both,
        }
    }

    pub(super) fn is_known_to_receiver(self) -> bool {
        matches!(self, Self::Neither | Self::Receiver)
    }
}

/// The side of each variable of a kernel.
pub struct Sides {
    variables: IndexMap<String, Side>,
    /// What follows the sender counts as this. It is [`Side::Both`] where senders keep nothing.
    of_sender: Side,
    /// The parameters that hold for a whole run, and the weight.
    fixed: IndexSet<String>,
    known: RefCell<HashMap<Expr, Side>>,
}

/// What [`Sides::find`] is told of a kernel's variables.
pub struct Given<'a> {
    /// The side of each parameter, by the values that the synapses give it.
    pub parameters: &'a IndexMap<String, Side>,
    /// The parameters that a caller may change.
    pub settable: &'a IndexSet<String>,
    /// The states that each synapse must have to itself.
    pub single: &'a IndexSet<String>,
    pub shares_senders: bool,
    pub shares_receivers: bool,
}

impl Sides {
    /// Finds the side of each state. It is that of all that its stores read, and an event counts as the sender's.
    pub fn find(kernel: &Kernel, given: &Given) -> Self {
        let of_sender = if given.shares_senders { Side::Sender } else { Side::Both };
        let mut sides =
            Self { variables: IndexMap::new(), of_sender, fixed: IndexSet::new(), known: RefCell::default() };
        let is_settable = |name: &String| given.settable.contains(name);
        for name in kernel.parameters.iter().map(|parameter| &parameter.name) {
            let side = match given.parameters.get(name) {
                Some(side) if is_settable(name) && side.is_known_to_receiver() => Side::Receiver,
                _ if is_settable(name) => Side::Both,
                Some(Side::Sender) => of_sender,
                Some(side) => *side,
                None => Side::Both,
            };
            sides.variables.insert(name.clone(), side);
            if name == Mechanism::WEIGHT || (!is_settable(name) && given.parameters.contains_key(name)) {
                sides.fixed.insert(name.clone());
            }
        }

        let reads = reads_of_states(kernel);
        for (state, read) in &reads {
            // A caller may give each synapse another value, and then a state that follows from it differs too.
            let can_differ = read.iter().any(|symbol| symbol.name().is_some_and(|name| given.settable.contains(name)));
            let side = match kernel.on_event.iter().any(|store| store.state == **state) {
                _ if can_differ || given.single.contains(*state) => Side::Both,
                true => of_sender,
                false => Side::Neither,
            };
            sides.variables.insert((*state).clone(), side);
        }
        sides.spread(&reads);
        // A state that nothing drives could be kept anywhere. Unless a sender needs it, there is always a receiver.
        let of_senders = reads.iter().filter(|(state, _)| sides.variables[**state] == Side::Sender);
        let read_by_senders: IndexSet<_> =
            of_senders.flat_map(|(_, read)| read).filter_map(|read| read.name()).collect();
        for &state in reads.keys() {
            sides.variables[state] = match sides.variables[state] {
                Side::Neither if read_by_senders.contains(state.as_str()) => Side::Sender,
                Side::Neither | Side::Receiver if given.shares_receivers => Side::Receiver,
                Side::Sender => Side::Sender,
                Side::Neither | Side::Receiver | Side::Both => Side::Both,
            };
        }
        sides.spread(&reads);
        // Events and matrices carry the weight at no cost, and a caller can change it there.
        sides.variables.insert(Mechanism::WEIGHT.into(), Side::Both);
        sides
    }

    /// Widens the side of each state until it covers all that the state reads.
    fn spread(&mut self, reads: &IndexMap<&String, IndexSet<&Symbol>>) {
        let mut has_changed = true;
        while has_changed {
            has_changed = false;
            for (&state, read) in reads {
                let before = self.variables[state];
                let side = read.iter().fold(before, |side, symbol| side.join(self.of_symbol(symbol)));
                self.variables[state] = side;
                has_changed |= side != before;
            }
        }
    }

    pub fn of_variable(&self, name: &str) -> Side {
        self.variables.get(name).copied().unwrap_or(Side::Both)
    }

    pub fn of_symbol(&self, symbol: &Symbol) -> Side {
        match symbol {
            Symbol::Named(name) => self.of_variable(name),
            Symbol::Step | Symbol::Celsius | Symbol::Input(_) => Side::Neither,
            Symbol::PeerVoltage | Symbol::Coupled(Coupling::Peer(_)) => self.of_sender,
            Symbol::Voltage | Symbol::Area | Symbol::Diameter | Symbol::Ion(..) => Side::Receiver,
            Symbol::Coupled(Coupling::Cell(_) | Coupling::CellSpikes | Coupling::CellEvents(_)) => Side::Receiver,
            _ => Side::Both,
        }
    }

    pub fn of(&self, expr: &Expr) -> Side {
        if let Some(symbol) = expr.as_symbol() {
            return self.of_symbol(symbol);
        }
        if let Some(&side) = self.known.borrow().get(expr) {
            return side;
        }
        let side = expr.operands().fold(Side::Neither, |side, operand| side.join(self.of(operand)));
        self.known.borrow_mut().insert(expr.clone(), side);
        side
    }

    /// Returns whether a value can be worked out for each synapse before the run, and so can stand in a matrix.
    pub fn is_coefficient(&self, expr: &Expr) -> bool {
        let is_fixed = |symbol: &Symbol| match symbol {
            Symbol::Named(name) => self.fixed.contains(&**name),
            _ => matches!(symbol, Symbol::Step | Symbol::Celsius),
        };
        expr.evaluate(|symbol| is_fixed(symbol).then_some(1.0)).is_some()
    }
}

/// Returns what the stores to each state read. All variables of a procedure bear on the length of its steps.
fn reads_of_states(kernel: &Kernel) -> IndexMap<&String, IndexSet<&Symbol>> {
    let mut reads: IndexMap<_, IndexSet<_>> = kernel.states.iter().map(|state| (state, IndexSet::new())).collect();
    let stores = [&kernel.initial, &kernel.with_currents, &kernel.after_step, &kernel.on_event].into_iter().flatten();
    let updates = kernel.step.iter().map(|update| (&update.state, &update.value));
    for (state, value) in stores.map(|store| (&store.state, &store.value)).chain(updates) {
        reads.entry(state).or_default().extend(symbols([value]));
    }
    let of_procedure = symbols(kernel.procedure.iter().flat_map(Instruction::assignments).map(|store| &store.value));
    for variable in kernel.set_by_procedure() {
        reads.entry(variable).or_default().extend(&of_procedure);
    }
    reads
}
