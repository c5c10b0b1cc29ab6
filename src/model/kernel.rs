//! A mechanism with all numerics decided: what to store, in each phase of a step.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use indexmap::{IndexMap, IndexSet};

use super::{Assignment, Kind, Mechanism, Parameter, Scheme, Sum};
use crate::expr::{Expr, IonQuantity, Op, Rewriter, Symbol, symbols};
use crate::names::Namer;

/// A current, with the sum that it adds to.
#[derive(Clone, Debug)]
pub struct KernelCurrent {
    pub sum: Sum,
    pub value: Expr,
    /// The derivative of `value` by the voltage.
    pub conductance: Expr,
}

/// A value that other instances read.
#[derive(Clone, Debug)]
pub struct KernelOutput {
    /// Other instances read the value by this symbol.
    pub symbol: Symbol,
    /// The state that holds it.
    pub state: String,
}

/// What an attachment of a point cell adds to one sum before the first step.
#[derive(Clone, Debug)]
pub struct FirstCurrent {
    pub sum: Symbol,
    pub value: Expr,
}

/// One of a point cell's sums, and the parameter that takes its value before the first step.
#[derive(Clone, Debug)]
pub struct FirstSum {
    pub sum: Symbol,
    pub parameter: String,
}

/// What a solver said of the equation of one state.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Verdict {
    pub state: String,
    /// The solver and its decision, as in `exact takes`.
    pub words: String,
}

/// A state's value after one step.
#[derive(Clone, Debug)]
pub struct Update {
    pub state: String,
    pub value: Expr,
    /// The state's derivative, if `value` is the step of [`super::Method::Cnexp`] for it. A target may then take that
    /// step itself.
    pub derivative: Option<Expr>,
}

/// A part of a procedure for one instance. A flag is a variable that is 1 or 0.
#[derive(Clone, Debug)]
pub enum Instruction {
    /// Makes the assignments all at once. A variable that is no state starts each step at 0.
    Set(Vec<Assignment>),
    /// Runs the body if the flag of this name is set. The body leaves the flag alone.
    If(String, Vec<Instruction>),
    /// Runs the body while the flag of this name is set. Only the last instruction of the body sets the flag.
    While(String, Vec<Instruction>),
}

impl Instruction {
    /// Lists every assignment in it, however deep.
    pub fn assignments(&self) -> Vec<&Assignment> {
        match self {
            Self::Set(list) => list.iter().collect(),
            Self::If(_, body) | Self::While(_, body) => body.iter().flat_map(Self::assignments).collect(),
        }
    }

    /// Gives new names to what the instruction sets and to its flags. What its values read stays as it is.
    pub fn rename_targets(&mut self, names: &IndexMap<String, String>) {
        let rename = |name: &mut String| *name = names.get(name).unwrap_or(name).clone();
        match self {
            Self::Set(list) => {
                for assignment in list {
                    rename(&mut assignment.state);
                }
            }
            Self::If(flag, body) | Self::While(flag, body) => {
                rename(flag);
                for instruction in body {
                    instruction.rename_targets(names);
                }
            }
        }
    }

    /// Returns the list of each [`Self::Set`] in it, however deep.
    pub fn lists(&mut self) -> Vec<&mut Vec<Assignment>> {
        match self {
            Self::Set(list) => vec![list],
            Self::If(_, body) | Self::While(_, body) => body.iter_mut().flat_map(Self::lists).collect(),
        }
    }
}

/// What a kernel reads and what it writes of one ion.
#[derive(Default)]
pub struct IonAccess {
    pub read: BTreeSet<IonQuantity>,
    pub written: BTreeSet<IonQuantity>,
}

/// A state that says where a stream of random numbers stands. Another value there gives other numbers.
#[derive(Clone, Debug)]
pub struct RandomState {
    pub name: String,
    /// Each whole number from 1 up to this one is a sound value for it.
    pub greatest: u64,
}

/// What a mechanism stores in each phase of a step.
///
/// A simulator runs `initial` once. In each step it delivers events (`on_event`), adds up the `currents` and stores
/// `with_currents`, takes its samples, and steps the membrane. Last come `procedure`, `step`, `after_step` and
/// `outputs`.
///
/// The assignments of one list happen at once: all read the values from before it.
#[derive(Clone, Debug, Default)]
pub struct Kernel {
    pub name: String,
    pub description: String,
    pub kind: Kind,
    pub parameters: Vec<Parameter>,
    pub states: Vec<String>,
    /// The states that only keep a value which `initial` works out from the parameters.
    pub constants: Vec<String>,
    pub initial: Vec<Assignment>,
    pub currents: Vec<KernelCurrent>,
    /// What is stored together with the currents.
    pub with_currents: Vec<Assignment>,
    /// The part of the step that has loops. It comes first.
    pub procedure: Vec<Instruction>,
    /// The schemes whose implicit step is left to the simulator. They come before `step`, which does not read their
    /// states. One that has nothing in `initial` starts at its steady state.
    pub schemes: Vec<Scheme>,
    pub step: Vec<Update>,
    /// What the solvers said of the equations.
    pub verdicts: Vec<Verdict>,
    pub after_step: Vec<Assignment>,
    pub on_event: Vec<Assignment>,
    /// See [`Mechanism::spikes_of_cell`].
    pub spikes_of_cell: Option<String>,
    pub outputs: Vec<KernelOutput>,
    /// What a kernel of [`Kind::Voltage`] sets the membrane to.
    pub voltage: Option<Expr>,
    /// The state that holds each recorded variable.
    pub recorded: IndexMap<String, String>,
    /// Parameters that take a random number between 0 and 1 for each instance.
    pub seeds: Vec<String>,
    /// Parameters that take the seed, and the name and index of each instance's [`super::Stream`].
    pub stream: Vec<String>,
    /// The states of its generators, and the counter of its stream. Some may have gone with the dead code.
    pub random_states: Vec<RandomState>,
    /// An attachment of a point cell adds these to its cell's sums before the first step. Any other kernel has none.
    pub first_currents: Vec<FirstCurrent>,
    /// These sums of a point cell have their values before the first step in parameters. Any other kernel has none.
    pub first_sums: Vec<FirstSum>,
    /// The LEMS path of each state that has one.
    pub paths: IndexMap<String, String>,
    /// Whether one instance can stand for many: the response to all their events is the sum of the responses to each.
    pub is_additive: bool,
    /// What the model called these values, as names for locals.
    pub hints: HashMap<Expr, String>,
}

impl Kernel {
    /// Returns a kernel with a mechanism's name and parameters, and nothing to do.
    pub fn of(mechanism: &Mechanism) -> Self {
        Self {
            name: mechanism.name.clone(),
            description: mechanism.description.clone(),
            kind: mechanism.kind,
            parameters: mechanism.parameters.clone(),
            paths: mechanism.paths.clone(),
            spikes_of_cell: mechanism.spikes_of_cell.clone(),
            random_states: Vec::from_iter(
                mechanism.generators.iter().map(|(name, &greatest)| RandomState { name: name.clone(), greatest }),
            ),
            ..Self::default()
        }
    }

    /// Lists the expressions that a simulator works out. [`Update::derivative`] and `first_currents` are left out.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let assignments = [&self.initial, &self.with_currents, &self.after_step, &self.on_event].into_iter().flatten();
        let assignments = assignments.chain(self.procedure.iter().flat_map(Instruction::assignments));
        let currents = self.currents.iter().flat_map(|current| [&current.value, &current.conductance]);
        let updates = self.step.iter().map(|update| &update.value).chain(self.schemes.iter().flat_map(Scheme::rates));
        assignments.map(|assignment| &assignment.value).chain(currents).chain(updates).chain(&self.voltage)
    }

    /// Rewrites what [`Self::expressions`] lists, and also the derivatives of the step and the values that have hints.
    pub fn map_expressions(&mut self, mut map: impl FnMut(&Expr) -> Expr) {
        let lists = [&mut self.initial, &mut self.with_currents, &mut self.after_step, &mut self.on_event];
        let lists = lists.into_iter().chain(self.procedure.iter_mut().flat_map(Instruction::lists));
        let assignments = lists.flatten().map(|assignment| &mut assignment.value);
        let currents = self.currents.iter_mut().flat_map(|current| [&mut current.value, &mut current.conductance]);
        let updates =
            self.step.iter_mut().flat_map(|update| [&mut update.value].into_iter().chain(&mut update.derivative));
        let rates = self.schemes.iter_mut().flat_map(|scheme| &mut scheme.transitions).map(|step| &mut step.rate);
        for expr in assignments.chain(currents).chain(updates).chain(rates).chain(&mut self.voltage) {
            *expr = map(expr);
        }
        let mut hints: Vec<_> = self.hints.drain().collect();
        // Where two values become one, the same name must win on every run.
        hints.sort_by(|a, b| b.1.cmp(&a.1));
        self.hints = hints.into_iter().map(|(expr, name)| (map(&expr), name)).collect();
    }

    /// Returns what the kernel reads and what it writes of each ion, by the ion's name.
    pub fn ions(&self) -> BTreeMap<String, IonAccess> {
        let mut ions: BTreeMap<String, IonAccess> = BTreeMap::new();
        for symbol in symbols(self.expressions()) {
            if let Symbol::Ion(ion, quantity) = symbol {
                ions.entry(ion.to_string()).or_default().read.insert(*quantity);
            }
        }
        let currents = self.currents.iter().filter_map(|current| current.sum.symbol());
        for symbol in currents.chain(self.outputs.iter().map(|output| output.symbol.clone())) {
            if let Symbol::Ion(ion, quantity) = symbol {
                ions.entry(ion.to_string()).or_default().written.insert(quantity);
            }
        }
        ions
    }

    /// Returns what a kernel of [`Kind::Voltage`] sets the membrane to at the start. A 0 may only mean that there is no
    /// value yet, so it leaves the voltage alone.
    pub fn first_voltage(&self) -> Option<Expr> {
        self.voltage.clone().map(|value| value.clone().binary(Op::Equal, 0.0).select(Symbol::Voltage, value))
    }

    pub fn has_parameter(&self, name: &str) -> bool {
        self.parameters.iter().any(|parameter| parameter.name == name)
    }

    pub fn default_of(&self, parameter: &str) -> Option<f64> {
        self.parameters.iter().find(|candidate| candidate.name == parameter).map(|candidate| candidate.value)
    }

    /// Whether a symbol has one value for a whole run.
    pub fn is_fixed(&self, symbol: &Symbol) -> bool {
        matches!(symbol, Symbol::Celsius | Symbol::Area | Symbol::Diameter)
            || symbol.name().is_some_and(|name| self.has_parameter(name))
    }

    /// Returns the lists of assignments outside the procedure.
    pub fn assignment_lists(&mut self) -> [&mut Vec<Assignment>; 4] {
        [&mut self.initial, &mut self.with_currents, &mut self.after_step, &mut self.on_event]
    }

    /// Gives states new names, where they are read and set, and in `states`, `recorded` and `paths`.
    pub fn rename_states(&mut self, names: &IndexMap<String, String>) {
        let mut rewriter = Rewriter::substituting(|symbol| Some(Expr::named(names.get(symbol.name()?)?)));
        self.map_expressions(|expr| rewriter.apply(expr));
        let rename = |state: &mut String| *state = names.get(state).unwrap_or(state).clone();
        for assignment in self.assignment_lists().into_iter().flatten() {
            rename(&mut assignment.state);
        }
        for assignment in self.procedure.iter_mut().flat_map(Instruction::lists).flatten() {
            rename(&mut assignment.state);
        }
        self.paths =
            self.paths.drain(..).map(|(state, path)| (names.get(&state).cloned().unwrap_or(state), path)).collect();
        let updated = self.step.iter_mut().map(|update| &mut update.state);
        let updated = updated.chain(self.schemes.iter_mut().flat_map(|scheme| &mut scheme.states));
        for state in updated.chain(&mut self.states).chain(self.recorded.values_mut()) {
            rename(state);
        }
    }

    /// Returns every variable that the procedure sets, whether or not it is a state.
    pub fn set_by_procedure(&self) -> IndexSet<&String> {
        self.procedure.iter().flat_map(Instruction::assignments).map(|assignment| &assignment.state).collect()
    }

    /// Adds a parameter with a new name like `hint`, and returns that name.
    pub fn add_parameter(&mut self, hint: &str, value: f64) -> String {
        let name = self.namer().fresh(hint);
        self.parameters.push(Parameter { name: name.clone(), value, unit: String::new(), is_pinned: false });
        name
    }

    /// Returns a namer that knows every name in use.
    pub fn namer(&self) -> Namer {
        let names = self.parameters.iter().map(|parameter| &parameter.name).chain(&self.states).chain([&self.name]);
        Namer::for_variables(self.ions().keys().map(String::as_str)).claiming(names.chain(self.set_by_procedure()))
    }
}
