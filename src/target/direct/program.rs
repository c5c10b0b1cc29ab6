//! The code and the data of one loop over instances.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};

use super::reach::NamedState;
use crate::expr::{Expr, Function, Node, Op, Rewriter, Symbol, largest_fixed_parts, post_order, symbols};
use crate::model::{Assignment, Instruction, Operator};
use crate::names::Namer;
use crate::passes::{fold, hoist};

/// The steps in a [`Cycle`].
pub const PERIOD: usize = 64;
const LEAST_CALLS_FOR_BATCHES: usize = 3;

/// It runs some cells with the attachments that are fused with them, or else one group of attachments.
///
/// Its instructions read only variables, the two times and the weight of an event. A variable that is in none of
/// `columns`, `uniforms` and `of_cell` is a local, which starts at 0.
#[derive(Default)]
pub struct Program {
    pub description: String,
    /// The index of the group that has a member for each of its instances.
    pub group: usize,
    /// For attachments: the index of the program of their cells.
    pub host: Option<usize>,
    /// The variables that each instance keeps.
    pub columns: IndexSet<String>,
    /// The columns that never change, with a value for each instance.
    pub given: IndexMap<String, Vec<f64>>,
    /// Those of the given columns that a caller may change after all.
    pub settable: IndexSet<String>,
    /// The variables that are the same for all instances. Unless one has a cycle, it never changes.
    pub uniforms: IndexMap<String, f64>,
    pub cycles: Vec<Cycle>,
    /// The variables that an attachment reads from its cell, each with its column in the host.
    pub of_cell: IndexMap<String, usize>,
    pub start: Routine,
    pub step: Routine,
    /// For attachments of a membrane: what they do after that has taken its step.
    pub late_step: Routine,
    /// Each says what one event does to one instance.
    pub handlers: Vec<Routine>,
    /// The handler that works out again what follows from an instance's settable parameters and states, if it has any.
    pub refresh: Option<usize>,
    /// The columns that hold a decaying state only up to a factor, each with the index of the cycle of that factor.
    pub scaled: HashMap<usize, usize>,
    pub ports: Vec<Port>,
    /// Columns that matter only in a step in which there is an event, and that are stored only then.
    pub with_events: Vec<usize>,
    /// Its start reads sums over attachments, whose starts read it in turn.
    pub has_first_sums: bool,
    /// The place and the count of each [`Port`] that its handlers send to. The engine sets the count back to 0.
    pub relays: Vec<(usize, usize)>,
    pub names: Namer,
    pub hints: HashMap<Expr, String>,
}

/// One kind of event that cells send.
#[derive(Clone, Copy)]
pub struct Port {
    /// Among the sources of a cell.
    pub place: usize,
    /// The column that counts its events in a step.
    pub count: usize,
    /// The column that says where in the step the first of them was, from 0 to 1.
    pub share: Option<usize>,
}

/// The values that a uniform takes in turn, one in each step.
#[derive(Clone)]
pub struct Cycle {
    pub uniform: usize,
    pub values: [f64; PERIOD],
}

#[derive(Default)]
pub struct Routine {
    pub instructions: Vec<Instruction>,
    /// What an attachment then gives to its cell: a variable, how that is combined, and the column in the host.
    pub contributions: Vec<(String, Operator, usize)>,
    /// It is one list of assignments, whose exponentials and logarithms are taken in batches.
    pub is_batched: bool,
}

/// A group, as a part of a program. Its variables are given as columns of that.
#[derive(Clone, Default)]
pub struct Unit {
    pub program: usize,
    /// `None` if events do nothing to it.
    pub handler: Option<usize>,
    /// What an event does depends on its cell, which the events before it may have changed.
    pub events_read_cell: bool,
    /// A variable of its cell, and the handler that runs in the step after that has changed.
    pub on_change: Option<(Symbol, usize)>,
    /// For the rest of a plastic synapse: the handler that takes its traces from its last event to the present.
    pub catch_up: Option<usize>,
    pub states: IndexMap<String, usize>,
    /// The states that a caller can ask for, by their names in the mechanism.
    pub named_states: IndexMap<String, NamedState<usize>>,
    /// The column of each settable parameter that its kernel has.
    pub settable: IndexMap<String, usize>,
    /// The other parameters of its kernel.
    pub fixed: IndexSet<String>,
    pub recorded: IndexMap<String, Sampling>,
    /// What a cell shows to others.
    pub outputs: IndexMap<Symbol, usize>,
    /// What the end of a junction reads of the cell at its other end. The engine copies that here.
    pub peers: IndexMap<Symbol, usize>,
    /// The states that are looked at for faults, each with its LEMS path.
    pub watched: Vec<(usize, String)>,
}

/// When a column holds the value for a row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sampling {
    BeforeStep(usize),
    AfterStep(usize),
}

impl Sampling {
    pub fn column(self) -> usize {
        let (Self::BeforeStep(column) | Self::AfterStep(column)) = self;
        column
    }
}

impl Routine {
    pub fn assignments(&self) -> impl Iterator<Item = &Assignment> {
        self.instructions.iter().flat_map(Instruction::assignments)
    }

    pub fn is_empty(&self) -> bool {
        self.assignments().next().is_none()
    }

    pub fn set(&mut self, assignments: Vec<Assignment>) {
        self.instructions.push(Instruction::Set(assignments));
    }

    /// Makes it one list of assignments, if it has no loop and gains from batches.
    fn prepare_batches(&mut self, columns: &IndexSet<String>) {
        let parts = post_order(self.assignments().map(|store| &store.value));
        let is_call =
            |part: &&&Expr| matches!(part.node(), Node::Call(Function::Exp | Function::Exprelr | Function::Log, _));
        let is_plain = self.instructions.iter().all(|own| matches!(own, Instruction::Set(_)));
        self.is_batched = is_plain && parts.iter().filter(is_call).count() >= LEAST_CALLS_FOR_BATCHES;
        if !self.is_batched {
            return;
        }
        let mut values: IndexMap<String, Expr> = IndexMap::new();
        for instruction in std::mem::take(&mut self.instructions) {
            let before = values.clone();
            let mut writing_out = Rewriter::new(|expr: Expr| match expr.as_name() {
                Some(name) => before.get(name).cloned().unwrap_or(expr),
                None if expr.operands().any(|own| own.as_number().is_some()) => fold::node(expr),
                None => expr,
            });
            let stores = instruction.assignments().into_iter();
            values.extend(stores.map(|store| (store.state.clone(), writing_out.apply(&store.value))));
        }
        values.retain(|name, _| columns.contains(name) || self.contributions.iter().any(|own| own.0 == *name));
        self.set(values.into_iter().map(|(name, value)| Assignment::new(name, value)).collect());
    }

    fn rewrite(&mut self, rewriter: &mut Rewriter<impl FnMut(Expr) -> Expr>) {
        let stores = self.instructions.iter_mut().flat_map(Instruction::lists).flatten();
        stores.for_each(|store| store.value = rewriter.apply(&store.value));
    }
}

impl Program {
    pub fn add_column(&mut self, hint: &str) -> (String, usize) {
        let name = self.names.fresh(hint);
        (name.clone(), self.columns.insert_full(name).0)
    }

    pub fn add_uniform(&mut self, hint: &str, value: f64) -> String {
        let name = self.names.fresh(hint);
        self.uniforms.insert(name.clone(), value);
        name
    }

    /// Has the handler [`Self::refresh`] make some more stores, and adds that handler if there is none yet.
    pub fn add_to_refresh(&mut self, stores: Instruction) {
        let handler = *self.refresh.get_or_insert(self.handlers.len());
        self.handlers.resize_with(self.handlers.len().max(handler + 1), Routine::default);
        self.handlers[handler].instructions.push(stores);
    }

    /// Makes the late step a part of the step, unless it must see what its cell does in between.
    pub fn join_steps(&mut self, sees_cell_before_step: bool) {
        let read = symbols(self.late_step.assignments().map(|store| &store.value));
        if sees_cell_before_step
            || !read.iter().any(|own| own.name().is_some_and(|name| self.of_cell.contains_key(name)))
        {
            self.step.instructions.append(&mut self.late_step.instructions);
        }
    }

    /// Whether it reads or writes a column of its host.
    pub fn touches(&self, column: usize) -> bool {
        let mut contributions =
            self.handlers.iter().chain([&self.start, &self.step]).flat_map(|own| &own.contributions);
        self.of_cell.values().any(|&own| own == column) || contributions.any(|own| own.2 == column)
    }

    /// Takes out of the loop all that does not change during a run.
    ///
    /// ```text
    /// g = g*exp(-dt/tau)   ->   g = g*factor, where factor is a uniform, or else a column that the start fills
    /// ```
    pub fn take_out_fixed_values(&mut self) {
        let uniforms = self.uniforms.clone();
        let value_of = |symbol: &Symbol| uniforms.get(symbol.name()?).copied();
        // A sweep gives some parameters a value for each cell, and should round as its single runs do.
        let has_inverse = |value: &Expr| match value.as_name().and_then(|name| self.given.get(name)) {
            // A settable one may become 0 later.
            Some(_) if value.as_name().is_some_and(|name| self.settable.contains(name)) => false,
            Some(values) => values.iter().all(|own| own.is_normal()),
            None => value.evaluate(value_of).is_some_and(f64::is_normal),
        };
        let mut multiplying = Rewriter::new(|expr: Expr| match expr.node() {
            Node::Binary(Op::Div, a, b) if !a.is(1.0) && has_inverse(b) => a * (1.0 / b.clone()),
            _ => expr,
        });
        self.handlers
            .iter_mut()
            .chain([&mut self.step, &mut self.late_step])
            .for_each(|routine| routine.rewrite(&mut multiplying));

        let mut replacements = HashMap::new();
        for part in self.fixed_parts(|symbol| value_of(symbol).is_some()) {
            if let Some(value) = part.evaluate(value_of) {
                replacements.insert(part, Expr::named(&self.add_uniform("factor", value)));
            }
        }
        self.replace(replacements);

        let is_given = |name: &str| self.given.contains_key(name) || self.uniforms.contains_key(name);
        let (mut replacements, mut stores) = (HashMap::new(), Vec::new());
        for part in self.fixed_parts(|symbol| symbol.name().is_some_and(is_given)).into_iter().filter(hoist::is_costly)
        {
            let (name, _) = self.add_column("fixed");
            replacements.insert(part.clone(), Expr::named(&name));
            stores.push(Assignment::new(name, part));
        }
        self.replace(replacements);
        if let Some(handler) = self.refresh {
            self.handlers[handler].instructions.insert(0, Instruction::Set(stores.clone()));
        }
        self.start.set(stores);
    }

    pub fn prepare_batches(&mut self) {
        [&mut self.start, &mut self.step].into_iter().for_each(|routine| routine.prepare_batches(&self.columns));
        // Where all cells start alike, the compiler need not see how their first values come about.
        let values = self.start.assignments().map(|store| &store.value);
        let uniforms = self.uniforms.clone();
        let value_of = |symbol: &Symbol| {
            let (index, _, &value) = uniforms.get_full(symbol.name()?)?;
            self.cycles.iter().all(|cycle| cycle.uniform != index).then_some(value)
        };
        let parts = largest_fixed_parts(values, |symbol| value_of(symbol).is_some());
        let parts = parts.into_iter().filter(|part| !part.is_leaf());
        let known: Vec<_> = parts.filter_map(|part| Some((part.clone(), part.evaluate(value_of)?))).collect();
        let named = known.into_iter().map(|(part, value)| (part, Expr::named(&self.add_uniform("initial", value))));
        let mut naming = Rewriter::replacing(named.collect());
        self.start.rewrite(&mut naming);
    }

    fn fixed_parts(&self, is_fixed: impl Fn(&Symbol) -> bool) -> Vec<Expr> {
        let values = self
            .handlers
            .iter()
            .chain([&self.step, &self.late_step])
            .flat_map(Routine::assignments)
            .map(|store| &store.value);
        largest_fixed_parts(values, is_fixed).into_iter().filter(|part| !part.is_leaf()).cloned().collect()
    }

    fn replace(&mut self, replacements: HashMap<Expr, Expr>) {
        let mut rewriter = Rewriter::replacing(replacements);
        self.handlers
            .iter_mut()
            .chain([&mut self.step, &mut self.late_step])
            .for_each(|routine| routine.rewrite(&mut rewriter));
    }
}
