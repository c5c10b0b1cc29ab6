//! A mechanism with all numerics decided: what to store, in each phase of Arbor's step.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use indexmap::{IndexMap, IndexSet};

use super::{Assignment, Kind, Mechanism, Parameter};
use crate::expr::{Expr, IonQuantity, Rewriter, Symbol, symbols};
use crate::names::Namer;

#[derive(Clone, Debug)]
pub struct KernelCurrent {
    pub ion: Option<String>,
    pub value: Expr,
    /// The derivative of `value` by the voltage.
    pub conductance: Expr,
}

/// A state's value after one step.
#[derive(Clone, Debug)]
pub struct Update {
    pub state: String,
    pub value: Expr,
    /// Given where `value` is exactly what NMODL's `cnexp` makes of this derivative.
    pub derivative: Option<Expr>,
}

/// A part of a procedure for one instance. A flag is a variable that is 1 or 0.
#[derive(Clone, Debug)]
pub enum Instruction {
    /// All at once. A variable that is no state starts each step at 0.
    Set(Vec<Assignment>),
    /// Its body leaves the flag alone.
    If(String, Vec<Instruction>),
    /// Only the last instruction of its body sets the flag.
    While(String, Vec<Instruction>),
}

impl Instruction {
    pub fn assignments(&self) -> Vec<&Assignment> {
        match self {
            Self::Set(list) => list.iter().collect(),
            Self::If(_, body) | Self::While(_, body) => body.iter().flat_map(Self::assignments).collect(),
        }
    }

    pub fn lists(&mut self) -> Vec<&mut Vec<Assignment>> {
        match self {
            Self::Set(list) => vec![list],
            Self::If(_, body) | Self::While(_, body) => body.iter_mut().flat_map(Self::lists).collect(),
        }
    }
}

/// The assignments of one list happen at once: all read the values from before it.
#[derive(Clone, Debug, Default)]
pub struct Kernel {
    pub name: String,
    pub description: String,
    pub kind: Kind,
    pub parameters: Vec<Parameter>,
    pub states: Vec<String>,
    pub initial: Vec<Assignment>,
    pub currents: Vec<KernelCurrent>,
    /// Stored together with the currents.
    pub with_currents: Vec<Assignment>,
    /// The part of the step that has loops. It comes first.
    pub procedure: Vec<Instruction>,
    pub step: Vec<Update>,
    pub after_step: Vec<Assignment>,
    pub on_event: Vec<Assignment>,
    /// The state that each written concentration is copied from.
    pub concentrations: Vec<(String, IonQuantity, String)>,
    /// What a voltage process sets.
    pub voltage: Option<Expr>,
    /// The state that holds each recorded variable.
    pub recorded: IndexMap<String, String>,
    /// Parameters that take a random number between 0 and 1 for each instance.
    pub seeds: Vec<String>,
    /// Parameters that take the seed, and the name and index of each instance's [`super::Stream`].
    pub stream: Vec<String>,
    /// For an attachment of a point cell: its current on each ion before the first step.
    pub first_currents: Vec<(String, Expr)>,
    /// For a point cell: each ion, and the parameter that takes the sum of those.
    pub first_sums: Vec<(String, String)>,
    /// The parameter that takes the step in seconds.
    pub step_in_seconds: Option<String>,
    /// The same with generators that NMODL can carry, in the place of a stream.
    pub without_stream: Option<Box<Kernel>>,
    /// The LEMS path of each state that has one.
    pub paths: IndexMap<String, String>,
    /// One instance can stand for many: the response to all their events is the sum of the responses to each.
    pub is_additive: bool,
    /// Its spikes have their times inside a step.
    pub times_spikes: bool,
    /// What the model called these values, as names for locals.
    pub hints: HashMap<Expr, String>,
}

impl Kernel {
    /// With a mechanism's name and parameters, and nothing to do.
    pub fn of(mechanism: &Mechanism) -> Self {
        let Mechanism { name, description, kind, parameters, paths, .. } = mechanism;
        let (name, description, parameters) = (name.clone(), description.clone(), parameters.clone());
        Self { name, description, kind: *kind, parameters, paths: paths.clone(), ..Self::default() }
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let assignments = [&self.initial, &self.with_currents, &self.after_step, &self.on_event].into_iter().flatten();
        let assignments = assignments.chain(self.procedure.iter().flat_map(Instruction::assignments));
        let currents = self.currents.iter().flat_map(|current| [&current.value, &current.conductance]);
        let updates = self.step.iter().map(|update| &update.value);
        assignments.map(|assignment| &assignment.value).chain(currents).chain(updates).chain(&self.voltage)
    }

    pub fn map_expressions(&mut self, mut map: impl FnMut(&Expr) -> Expr) {
        let lists = [&mut self.initial, &mut self.with_currents, &mut self.after_step, &mut self.on_event];
        let lists = lists.into_iter().chain(self.procedure.iter_mut().flat_map(Instruction::lists));
        let assignments = lists.flatten().map(|assignment| &mut assignment.value);
        let currents = self.currents.iter_mut().flat_map(|current| [&mut current.value, &mut current.conductance]);
        let updates =
            self.step.iter_mut().flat_map(|update| [&mut update.value].into_iter().chain(&mut update.derivative));
        assignments.chain(currents).chain(updates).chain(&mut self.voltage).for_each(|expr| *expr = map(expr));
        let mut hints: Vec<_> = self.hints.drain().collect();
        // Where two values become one, the same name must win on every run.
        hints.sort_by(|a, b| b.1.cmp(&a.1));
        self.hints = hints.into_iter().map(|(expr, name)| (map(&expr), name)).collect();
    }

    /// What it reads and what it writes of each ion.
    pub fn ions(&self) -> BTreeMap<String, [BTreeSet<IonQuantity>; 2]> {
        let mut ions: BTreeMap<String, [BTreeSet<IonQuantity>; 2]> = BTreeMap::new();
        for symbol in symbols(self.expressions()) {
            if let Symbol::Ion(ion, quantity) = symbol {
                ions.entry(ion.to_string()).or_default()[0].insert(*quantity);
            }
        }
        let currents = self.currents.iter().filter_map(|current| Some((current.ion.as_ref()?, IonQuantity::Current)));
        for (ion, quantity) in currents.chain(self.concentrations.iter().map(|(ion, side, _)| (ion, *side))) {
            ions.entry(ion.clone()).or_default()[1].insert(quantity);
        }
        ions
    }

    pub fn has_parameter(&self, name: &str) -> bool {
        self.parameters.iter().any(|parameter| parameter.name == name)
    }

    /// Whether a symbol has one value for a whole run.
    pub fn is_fixed(&self, symbol: &Symbol) -> bool {
        matches!(symbol, Symbol::Celsius | Symbol::Area) || symbol.name().is_some_and(|name| self.has_parameter(name))
    }

    pub fn assignment_lists(&mut self) -> [&mut Vec<Assignment>; 4] {
        [&mut self.initial, &mut self.with_currents, &mut self.after_step, &mut self.on_event]
    }

    pub fn rename_states(&mut self, names: &IndexMap<String, String>) {
        let mut rewriter = Rewriter::substituting(|symbol| Some(Expr::named(names.get(symbol.name()?)?)));
        self.map_expressions(|expr| rewriter.apply(expr));
        let rename = |state: &mut String| *state = names.get(state).unwrap_or(state).clone();
        self.assignment_lists().into_iter().flatten().for_each(|assignment| rename(&mut assignment.state));
        self.procedure.iter_mut().flat_map(Instruction::lists).flatten().for_each(|own| rename(&mut own.state));
        self.paths =
            self.paths.drain(..).map(|(state, path)| (names.get(&state).cloned().unwrap_or(state), path)).collect();
        let updated = self.step.iter_mut().map(|update| &mut update.state);
        updated.chain(&mut self.states).chain(self.recorded.values_mut()).for_each(rename);
    }

    /// All that the procedure sets, states or not.
    pub fn set_by_procedure(&self) -> IndexSet<&String> {
        self.procedure.iter().flat_map(Instruction::assignments).map(|assignment| &assignment.state).collect()
    }

    pub fn add_parameter(&mut self, hint: &str, value: f64) -> String {
        let name = self.namer().fresh(hint);
        self.parameters.push(Parameter { name: name.clone(), value, unit: String::new(), pinned: false });
        name
    }

    /// A namer that knows every name in use.
    pub fn namer(&self) -> Namer {
        let names = self.parameters.iter().map(|parameter| &parameter.name).chain(&self.states).chain([&self.name]);
        Namer::for_variables(self.ions().keys().map(String::as_str)).claiming(names.chain(self.set_by_procedure()))
    }
}
