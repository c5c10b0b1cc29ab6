//! A mechanism of NEURON as pure equations.
//!
//! Numbers are in NEURON's units: ms, mV, mM, µm, and mA/cm² or, for a point process, nA. A `unit` is only the text
//! that the author wrote in brackets, and converts nothing. Names are the file's where it has one. An element of an
//! array `ca[2]` is named `ca_2`. No name is `v`, `t`, `dt`, `celsius`, `diam` or `area`.

use std::collections::HashSet;

use nmlcc_base::Span;

use crate::formula::{Formula, Input, IonVariable};

/// The gas constant over Faraday's constant, in mV/K.
pub const R_OVER_F: f64 = 0.086_173_332_621_451_79;

/// The deadline, in ms, of a [`Timer`] that is not running.
pub const NEVER: f64 = 1e30;

/// What a `.mod` file computes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mechanism {
    pub name: String,
    /// The place of the name.
    pub span: Span,
    pub title: Option<String>,
    /// The `COMMENT` blocks and the comment lines that open the file, which hold its credit.
    pub comments: Vec<String>,
    pub kind: Kind,
    /// All that a user can set, even those that no equation reads.
    pub parameters: Vec<Parameter>,
    /// The parameters that bound a loop, or switch off what cannot be carried. The equations hold only for the value
    /// in their `default`.
    pub fixed: Vec<Parameter>,
    /// The `POINTER` that the equations read as [`Input::PeerVoltage`].
    pub pointer: Option<String>,
    /// Those of `CONSTANT` and `UNITS`, and the fixed parameters, that an equation reads.
    pub constants: Vec<Constant>,
    pub ions: Vec<Ion>,
    pub states: Vec<State>,
    /// Functions of the parameters, constants, inputs and states. Each reads only earlier ones.
    pub derived: Vec<Definition>,
    pub currents: Vec<Current>,
    /// The kinetic schemes. The states have their derivatives already, so only a steady start needs these.
    pub schemes: Vec<Scheme>,
    /// What happens once in each step, after the states have advanced, and is no differential equation.
    pub each_step: Update,
    /// What an event from a connection does. It is `None` if the file has no `NET_RECEIVE`.
    pub on_event: Option<Update>,
    pub timers: Vec<Timer>,
    /// Whether the file asks for an implicit method, as `sparse` and `derivimplicit` are.
    pub is_implicit: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// `SUFFIX`: it is spread over the membrane, and its currents are in mA/cm².
    #[default]
    Density,
    /// `POINT_PROCESS`: it sits at one place, and its currents are in nA.
    Point,
}

/// Where a parameter may differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Each instance has a value.
    Range,
    /// All instances share one value.
    Global,
}

/// A `PARAMETER`, or an `ASSIGNED` variable that the file reads and leaves to a script to set.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    /// The index, if it is an element of an array. NEURON's name is then `name` without its last `_` and digits.
    pub index: Option<usize>,
    pub default: f64,
    pub unit: Option<String>,
    pub scope: Scope,
    /// It is `GLOBAL`, and a `TABLE` reads it but does not `DEPEND` on it, so NEURON does not notice when it changes.
    pub is_frozen_in_table: bool,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Constant {
    pub name: String,
    pub value: f64,
    pub unit: Option<String>,
    pub span: Span,
}

/// A `USEION` statement.
#[derive(Clone, Debug, PartialEq)]
pub struct Ion {
    pub name: String,
    /// The file's `VALENCE`, or NEURON's for `na`, `k` and `ca`.
    pub valence: Option<f64>,
    /// What the file declares as `READ`, whether or not an equation reads it.
    pub reads: Vec<IonVariable>,
    /// What the file declares as `WRITE`.
    pub writes: Vec<IonVariable>,
    /// The state or derived variable that gives the concentration inside. The equations read that name, and
    /// [`Input::Ion`] for the same concentration stands only in starts, for the ion's initial concentration.
    pub inside: Option<String>,
    /// The same for the concentration outside.
    pub outside: Option<String>,
    /// The file writes the reversal potential, which the ion gets if it follows Nernst's equation.
    pub sets_reversal: bool,
    /// The file does not write `outside`. It is the concentration for which Nernst's equation gives the file's potential.
    pub has_stand_in: bool,
    pub span: Span,
}

/// A value that is kept from step to step.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    pub name: String,
    pub unit: Option<String>,
    /// The value at time 0. It reads no state, and only such derived variables as depend on none.
    pub start: Formula,
    /// The change per ms. It is `None` if only updates change the state, or nothing does.
    pub derivative: Option<Formula>,
    /// NEURON keeps it for each connection, so two connections cannot share an instance.
    pub is_per_connection: bool,
    pub span: Span,
}

/// A name for the value of a formula.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub name: String,
    pub unit: Option<String>,
    pub value: Formula,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Current {
    /// The derived variable that holds it.
    pub name: String,
    pub carrier: Carrier,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Carrier {
    /// An outward current of the ion of this name.
    Ion(String),
    /// An outward current of no ion.
    Nonspecific,
    /// An `ELECTRODE_CURRENT`, which is inward: a positive one depolarises.
    Electrode,
}

/// A `KINETIC` block.
#[derive(Clone, Debug, PartialEq)]
pub struct Scheme {
    pub name: String,
    /// The states that it changes.
    pub states: Vec<String>,
    pub reactions: Vec<Reaction>,
    /// Whether the reactions alone give the derivatives, with no `COMPARTMENT` and no `<<`.
    pub is_plain: bool,
    pub conserved: Vec<Conservation>,
    /// Its states start at rest, by `STEADYSTATE`. Their `start` formulas give that rest already.
    pub starts_at_rest: bool,
    pub span: Span,
}

/// `~ A + B <-> C (forward, backward)`. A species that takes part twice is listed twice.
#[derive(Clone, Debug, PartialEq)]
pub struct Reaction {
    pub reactants: Vec<Formula>,
    pub products: Vec<Formula>,
    pub forward: Formula,
    pub backward: Formula,
    pub span: Span,
}

/// `CONSERVE A + B = total`.
#[derive(Clone, Debug, PartialEq)]
pub struct Conservation {
    pub states: Vec<String>,
    /// The volume of each of those states, which weighs it in the sum.
    pub volumes: Vec<Formula>,
    pub total: Formula,
    /// The state that NEURON's first step makes whatever the others leave.
    pub last: String,
}

/// Changes of states that happen at one instant.
///
/// The locals are computed first, in order. No assignment reads a state that an earlier one sets, so they may run in
/// order or at once. Of the derived variables, an update reads only those that are constant in time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Update {
    pub locals: Vec<Definition>,
    pub assignments: Vec<Assignment>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    pub state: String,
    pub value: Formula,
}

/// An event that the mechanism sends to itself. Starts and updates set its deadline as they set any other state.
#[derive(Clone, Debug, PartialEq)]
pub struct Timer {
    /// The state that holds the time at which the event is due, or [`NEVER`].
    pub deadline: String,
    /// What happens once `t` has reached the deadline. It also sets the deadline anew.
    pub update: Update,
    pub span: Span,
}

impl Mechanism {
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| parameter.name == name)
    }

    pub fn state(&self, name: &str) -> Option<&State> {
        self.states.iter().find(|state| state.name == name)
    }

    /// Returns the derived variable of this name.
    pub fn definition(&self, name: &str) -> Option<&Definition> {
        self.derived.iter().find(|definition| definition.name == name)
    }

    /// Returns the update of each step, that of an event, and those of the timers.
    pub fn updates(&self) -> impl Iterator<Item = &Update> {
        let timers = self.timers.iter().map(|timer| &timer.update);
        std::iter::once(&self.each_step).chain(&self.on_event).chain(timers)
    }

    /// Returns every formula, but for those of the schemes, which the derivatives repeat.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let states = self.states.iter().flat_map(|state| std::iter::once(&state.start).chain(&state.derivative));
        let locals = self.updates().flat_map(|update| &update.locals);
        let assigned = self.updates().flat_map(|update| &update.assignments).map(|assignment| &assignment.value);
        self.derived.iter().chain(locals).map(|definition| &definition.value).chain(states).chain(assigned)
    }

    /// Returns a name that is defined twice, or is read where it has no definition. A sound mechanism has none.
    pub fn misdefined_name(&self) -> Option<&str> {
        let parameters = self.parameters.iter().map(|parameter| &parameter.name);
        let constants = self.constants.iter().map(|constant| &constant.name);
        let given = parameters.chain(constants).chain(self.states.iter().map(|state| &state.name));
        let definitions = self.derived.iter().chain(self.updates().flat_map(|update| &update.locals));
        let named = definitions.map(|definition| (Some(&definition.name), Some(&definition.value)));
        let unnamed = self.formulas().map(|formula| (None, Some(formula)));
        let (mut known, mut fault) = (HashSet::new(), None);
        for (name, formula) in given.map(|name| (Some(name), None)).chain(named).chain(unnamed) {
            formula.into_iter().for_each(|formula| {
                formula.walk(&mut |part| match part {
                    Formula::Name(name) if !known.contains(name) => fault = Some(name),
                    _ => {}
                });
            });
            fault = fault.or(name.filter(|name| !known.insert(*name)));
        }
        let assigned = self.updates().flat_map(|update| &update.assignments).map(|assignment| &assignment.state);
        let mut targets = assigned.chain(self.currents.iter().map(|current| &current.name));
        fault.or_else(|| targets.find(|name| !known.contains(name))).map(String::as_str)
    }

    /// Returns the inputs that any formula reads, each once.
    pub fn inputs(&self) -> Vec<&Input> {
        let mut inputs = Vec::new();
        for formula in self.formulas() {
            formula.walk(&mut |part| match part {
                Formula::Input(input) if !inputs.contains(&input) => inputs.push(input),
                _ => {}
            });
        }
        inputs
    }
}
