//! The memory of the symbolic machine: its variables, scopes and branches.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use nmlcc_base::{Code, Diagnostic, Report, Result, Span};

use super::effects::{Changes, SchemeEffects};
use super::staleness::Tables;
use crate::formula::{Input, IonVariable, Operator};
use crate::mechanism::Scope;
use crate::nmodl::graph::{Graph, Label, Node, ONE, Rank, Slot, Value, ZERO};
use crate::nmodl::limits;
use crate::nmodl::setup::Setup;
use crate::nmodl::syntax::{Declaration, Expression, File, Name, RoutineKind};
use crate::nmodl::variables::{Role, Variables};

/// Something that holds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Variable(Slot),
    Derivative(Slot),
    /// The local at this position of the stack.
    Local(usize),
    ForwardFlux,
    BackwardFlux,
    /// It is 1 once C code has returned from the running block.
    Returned,
    /// It is 1 once the running event has executed a `WATCH`.
    Watched,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Initial,
    Step,
    /// The second of the two times that a step computes its currents.
    SecondCurrents,
    Event,
}

/// A name in the running blocks.
#[derive(Debug)]
pub struct Binding {
    pub label: Label,
    pub first: Cell,
    pub length: Option<usize>,
}

/// What tells the events that a mechanism sends to itself apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Signal {
    /// A constant flag, as its bits.
    Flag(u64),
    /// The `net_send` that computes its flag.
    Site(Span),
}

/// The room for one event that is under way.
#[derive(Clone, Copy, Debug)]
pub struct Pending {
    pub deadline: Slot,
    /// The variable that keeps a computed flag.
    pub flag: Option<Slot>,
}

#[derive(Clone, Copy, Debug)]
pub struct Watch<'a> {
    pub condition: &'a Expression,
    pub flag: f64,
    pub is_armed: Slot,
    pub held_before: Slot,
    pub span: Span,
}

/// What the machine runs.
#[derive(Clone, Copy)]
pub struct Program<'a> {
    pub file: &'a File,
    /// The functions that any file can call.
    pub library: &'a File,
    pub setup: &'a Setup,
    /// How many events with one signal may be under way.
    pub queue_length: usize,
}

/// What is taken to be constant.
#[derive(Clone, Debug, Default)]
pub struct Assumptions {
    /// The variables whose value before `INITIAL` is fixed.
    pub fixed: BTreeSet<Slot>,
    /// The variables that keep the value which they have after `INITIAL`.
    pub settled: BTreeSet<Slot>,
}

pub struct Machine<'a> {
    pub program: Program<'a>,
    pub settled: BTreeSet<Slot>,
    /// The further assumptions under which the statement that has failed could be carried.
    pub remedy: Option<Assumptions>,
    /// What `INITIAL` has changed.
    pub started: Changes,
    pub is_in_library: bool,
    /// How many random numbers have been drawn.
    pub draws: usize,
    pub variables: &'a mut Variables,
    pub graph: &'a mut Graph,
    pub report: &'a Report,
    pub phase: Phase,
    /// What the running phase has written.
    pub memory: BTreeMap<Cell, Value>,
    pub bindings: Vec<Binding>,
    /// The first of the bindings that the running block can see.
    pub frame: usize,
    /// How many locals there are.
    pub stack: usize,
    /// It is 1 where the running statement is reached, and 0 elsewhere.
    pub guard: Value,
    pub depth: usize,
    /// The statement that is running.
    pub span: Span,
    pub routine: Option<RoutineKind>,
    /// Whether a second `x' =` adds to the first, as it does under `cnexp`.
    pub adds_derivatives: bool,
    pub tables: Tables<'a>,
    pub scheme: SchemeEffects,
    pub schemes: Vec<SchemeEffects>,
    /// The blocks that `INITIAL` solves for their steady state.
    pub resting: BTreeSet<String>,
    /// The equations of the running `LINEAR` or `NONLINEAR` block, each as the difference of its sides.
    pub residuals: Vec<Value>,
    pub stages: Vec<(Slot, Value)>,
    pub written: BTreeSet<Slot>,
    pub is_implicit: bool,
    pub timers: IndexMap<Signal, Vec<Pending>>,
    pub watches: Vec<Watch<'a>>,
    /// The place of a `net_move`, once one has run.
    pub moved: Option<Span>,
}

impl<'a> Machine<'a> {
    pub fn new(program: Program<'a>, variables: &'a mut Variables, graph: &'a mut Graph, report: &'a Report) -> Self {
        Self {
            program,
            settled: BTreeSet::new(),
            remedy: None,
            started: Changes::new(),
            is_in_library: false,
            draws: 0,
            variables,
            graph,
            report,
            phase: Phase::Initial,
            memory: BTreeMap::new(),
            bindings: Vec::new(),
            frame: 0,
            stack: 0,
            guard: ONE,
            depth: 0,
            span: program.file.name.as_ref().map(|(_, name)| name.span).unwrap_or_default(),
            routine: None,
            adds_derivatives: false,
            tables: Tables::default(),
            scheme: SchemeEffects::default(),
            schemes: Vec::new(),
            resting: BTreeSet::new(),
            residuals: Vec::new(),
            stages: Vec::new(),
            written: BTreeSet::new(),
            is_implicit: false,
            timers: IndexMap::new(),
            watches: Vec::new(),
            moved: None,
        }
    }

    /// Makes the error for a running statement that has no equations.
    pub fn unsupported(&self, message: impl Into<String>) -> Diagnostic {
        Code::Unsupported.at(self.span, message)
    }

    /// Runs something one level deeper. It fails if that is too deep, or if too much work has been done.
    pub fn nested<T>(&mut self, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.graph.charge(1, self.span)?;
        if self.depth >= limits::DEPTH {
            return Err(limits::exceeded(self.span, limits::DEPTH, "levels of nesting, with those of its calls"));
        }
        self.depth += 1;
        let result = run(self);
        self.depth -= 1;
        result
    }

    pub fn get(&mut self, cell: Cell) -> Value {
        match (self.memory.get(&cell), cell) {
            (Some(value), _) => *value,
            (None, Cell::Variable(slot)) => self.unwritten(slot),
            (None, _) => ZERO,
        }
    }

    /// Returns what a variable holds when the running phase begins.
    fn unwritten(&mut self, slot: Slot) -> Value {
        if self.phase == Phase::Initial {
            return self.before_initial(slot);
        }
        match &self.variables[slot].role {
            Role::Input(input) => self.graph.input(input.clone()),
            role if *role == Role::Constant || self.settled.contains(&slot) => self.start_of(slot),
            _ => self.graph.kept(slot),
        }
    }

    fn before_initial(&mut self, slot: Slot) -> Value {
        let variable = &self.variables[slot];
        let node = match &variable.role {
            Role::Constant => Node::Constant(slot, variable.default.to_bits()),
            Role::Input(Input::Time) => return ZERO,
            Role::Input(Input::Ion(_, IonVariable::Current)) => Node::Given(slot),
            Role::Input(input) | Role::Output(input) => Node::Input(input.clone()),
            Role::Weight => Node::Input(Input::Weight),
            Role::Assigned if variable.scope == Scope::Global && !variable.is_visible => return ZERO,
            _ if variable.is_fixed => Node::Constant(slot, variable.value.to_bits()),
            Role::Parameter | Role::Assigned => Node::Given(slot),
            _ => return self.graph.number(variable.default),
        };
        self.graph.add(node)
    }

    /// Returns what a variable holds after `INITIAL`.
    pub fn start_of(&mut self, slot: Slot) -> Value {
        self.started.get(&slot).copied().unwrap_or_else(|| self.before_initial(slot))
    }

    /// Reads a cell for the file. It fails on a variable that belongs to something else.
    pub fn read(&mut self, cell: Cell, name: &Name) -> Result<Value> {
        let value = self.get(cell);
        let Cell::Variable(slot) = cell else { return Ok(value) };
        if let Role::Foreign(keyword) = &self.variables[slot].role {
            return Err(foreign(name, keyword));
        }
        if let Some(warning) = self.tables.doubt(slot, value, name, self.variables, self.graph) {
            self.report.add(warning);
        }
        Ok(value)
    }

    pub fn is_kept(&self, value: Value, slot: Slot) -> bool {
        *self.graph.node(value) == Node::Kept(slot)
    }

    /// Assigns to a cell for the file. It fails on what a mechanism may not change.
    pub fn write(&mut self, cell: Cell, value: Value, name: &Name) -> Result<()> {
        if let Cell::Variable(slot) = cell {
            match &self.variables[slot].role {
                Role::Foreign(keyword) => return Err(foreign(name, keyword)),
                Role::Constant
                | Role::Input(
                    Input::PeerVoltage | Input::Time | Input::Step | Input::Celsius | Input::Diameter | Input::Area,
                ) => {
                    let message = format!("a mechanism that changes `{}` cannot be carried", name.text);
                    return Err(Code::Unsupported.at(name.span, message));
                }
                // Elsewhere, NEURON changes only a copy of the voltage.
                Role::Input(Input::Voltage) if self.phase == Phase::Event => {
                    return Err(Code::Unsupported.at(name.span, "an event that sets the voltage cannot be carried"));
                }
                _ => self.written.insert(slot),
            };
        }
        self.set(cell, value);
        Ok(())
    }

    /// Stores a value, and names it after the cell.
    pub fn set(&mut self, cell: Cell, value: Value) {
        self.memory.insert(cell, value);
        if let Some(label) = self.label_of(cell) {
            self.graph.label(value, label);
        }
        if let (Cell::Variable(slot), ONE) = (cell, self.guard) {
            self.stages.push((slot, value));
        }
    }

    fn label_of(&self, cell: Cell) -> Option<Label> {
        let Cell::Variable(slot) = cell else {
            let binding = self.bindings.iter().rev().find(|binding| binding.first == cell)?;
            return Some(Label { span: self.span, ..binding.label.clone() });
        };
        let variable = &self.variables[slot];
        if matches!(variable.role, Role::Assigned | Role::Parameter) {
            return Some(variable.label(Rank::Variable, self.span));
        }
        let name = format!("{}_{}", variable.name, if self.phase == Phase::Initial { "start" } else { "new" });
        Some(Label { name, ..variable.label(Rank::Spare, self.span) })
    }

    /// Returns the first cell of a name, and its length if it is an array.
    pub fn find(&mut self, name: &Name) -> Result<(Cell, Option<usize>)> {
        let visible = self.bindings.get(self.frame..).unwrap_or_default();
        self.graph.charge(self.bindings.len() / 8, name.span)?;
        if let Some(binding) = visible.iter().rev().find(|binding| binding.label.name == name.text) {
            return Ok((binding.first, binding.length));
        }
        if let Some(extent) = self.variables.names.get(&name.text) {
            return Ok((Cell::Variable(extent.first), extent.length));
        }
        match name.text.as_str() {
            "f_flux" => Ok((Cell::ForwardFlux, None)),
            "b_flux" => Ok((Cell::BackwardFlux, None)),
            text => {
                let error = Code::UnknownVariable.at(name.span, format!("`{text}` is not declared"));
                Err(error.suggest(text, self.variables.names.keys()))
            }
        }
    }

    /// Makes a local, which lasts to the end of the running scope, and returns its first cell.
    pub fn declare(&mut self, name: &Name, unit: Option<&String>, rank: Rank, length: Option<usize>) -> Cell {
        let first = Cell::Local(self.stack);
        self.stack += length.unwrap_or(1);
        let label = Label { rank, name: name.text.clone(), unit: unit.cloned(), span: name.span };
        self.bindings.push(Binding { label, first, length });
        first
    }

    /// Lets the arguments of `NET_RECEIVE` or `FOR_NETCONS` stand for the variables of the connection.
    pub fn bind_connection(&mut self, arguments: &[Declaration]) {
        for (argument, slot) in arguments.iter().zip(&self.variables.connection) {
            let label =
                Label { name: argument.name.text.clone(), ..self.variables[*slot].label(Rank::Spare, self.span) };
            self.bindings.push(Binding { label, first: Cell::Variable(*slot), length: None });
        }
    }

    /// Runs something, and then forgets the locals that it has made.
    pub fn scoped<T>(&mut self, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (bindings, stack) = (self.bindings.len(), self.stack);
        let result = run(self)?;
        let ended: Vec<Cell> =
            self.memory.range(Cell::Local(stack)..Cell::ForwardFlux).map(|(cell, _)| *cell).collect();
        for cell in ended {
            self.memory.remove(&cell);
        }
        self.bindings.truncate(bindings);
        self.stack = stack;
        Ok(result)
    }

    /// Runs both sides of a condition, and leaves in each cell a choice between what the two have put there.
    pub fn branch(
        &mut self,
        condition: Value,
        then: impl FnOnce(&mut Self) -> Result<()>,
        otherwise: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if let Some(known) = self.graph.facts(condition).known {
            return if known != 0.0 { then(self) } else { otherwise(self) };
        }
        self.graph.charge(self.memory.len(), self.span)?;
        let (before, guard, span) = (self.memory.clone(), self.guard, self.span);
        self.guard = self.graph.choose(condition, guard, ZERO);
        then(self).map_err(|error| self.failed_branch(error, condition, true))?;
        let if_so = std::mem::replace(&mut self.memory, before.clone());
        self.guard = self.graph.choose(condition, ZERO, guard);
        otherwise(self).map_err(|error| self.failed_branch(error, condition, false))?;
        let if_not = std::mem::replace(&mut self.memory, before);
        (self.guard, self.span) = (guard, span);
        for cell in if_so.keys().chain(if_not.keys()).copied().collect::<BTreeSet<Cell>>() {
            let old = self.get(cell);
            let sides = [&if_so, &if_not].map(|side| side.get(&cell).copied().unwrap_or(old));
            if sides != [old, old] {
                self.merge(cell, condition, sides);
            }
        }
        Ok(())
    }

    /// Stores a choice. The cell's name passes from the two sides to the choice.
    fn merge(&mut self, cell: Cell, condition: Value, sides: [Value; 2]) {
        let name = self.label_of(cell).map(|label| label.name);
        for side in sides {
            if let Some(label) = self.graph.labels.get_mut(&side).filter(|label| Some(&label.name) == name.as_ref()) {
                label.rank = Rank::Spare;
            }
        }
        let merged = self.graph.choose(condition, sides[0], sides[1]);
        self.set(cell, merged);
    }

    /// Returns the condition that a number is not 0.
    pub fn is_true(&mut self, number: Value) -> Value {
        self.graph.binary(Operator::NotEqual, number, ZERO)
    }

    /// Returns what the running phase has changed, apart from what the simulator sets anew.
    pub fn changes(&self) -> Changes {
        let lasts = |slot: Slot| !matches!(self.variables[slot].role, Role::Input(_));
        let changed = self.memory.iter().filter_map(|(cell, value)| match *cell {
            Cell::Variable(slot) if lasts(slot) && !self.is_kept(*value, slot) => Some((slot, *value)),
            _ => None,
        });
        changed.collect()
    }

    /// Removes the derivatives from the memory, and returns them.
    pub fn take_derivatives(&mut self) -> Changes {
        let mut derivatives = Changes::new();
        self.memory.retain(|cell, value| {
            let Cell::Derivative(slot) = cell else { return true };
            derivatives.insert(*slot, *value);
            false
        });
        derivatives
    }
}

fn foreign(name: &Name, keyword: &str) -> Diagnostic {
    let message = format!("`{}` is declared as {keyword}, so its value is not in this file", name.text);
    Code::Unsupported
        .at(name.span, message)
        .hint("a point process with no NET_RECEIVE may have one POINTER, to a voltage")
}
