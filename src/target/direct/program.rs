//! The code and the data of one loop over instances.

use std::collections::HashMap;

use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};

use super::indices::{ColumnId, Columns, GroupId, HandlerId, ProgramId};
use super::reach::NamedState;
use crate::expr::{Expr, Function, Node, Op, Rewriter, Symbol, largest_fixed_parts, post_order, symbols};
use crate::model::{Assignment, Instruction, Kind, Operator};
use crate::names::Namer;
use crate::passes::{fold, hoist};

/// The steps in a [`Cycle`].
pub const PERIOD: usize = 64;
const LEAST_CALLS_FOR_BATCHES: usize = 3;

/// The code of one loop over instances. It runs some cells with the attachments that are fused with them, or else one
/// group of attachments.
///
/// Its instructions read only variables, the two times, and the weight and the messages of an event. A variable that
/// is in none of `columns`, `uniforms`, `of_cell` and `of_sender` is a local, which starts at 0.
pub struct Program {
    pub description: String,
    /// The index of the group that has a member for each of its instances.
    pub group: GroupId,
    /// For attachments, the program of their cells.
    pub host: Option<ProgramId>,
    /// The variables that each instance keeps.
    pub columns: Columns,
    /// The columns that never change, with a value for each instance.
    pub given: IndexMap<String, Vec<f64>>,
    /// Those of the given columns that a caller may change after all.
    pub settable: IndexSet<String>,
    /// The variables that are the same for all instances. Unless one has a cycle, it never changes.
    pub uniforms: IndexMap<String, f64>,
    pub cycles: Vec<Cycle>,
    /// The variables that an attachment reads from its cell, each with its column in the host.
    pub of_cell: IndexMap<String, ColumnId>,
    /// For the pairs of a projection, the program of its senders if they read any variable there.
    pub senders: Option<ProgramId>,
    /// Those variables, each with its column in that program.
    pub of_sender: IndexMap<String, ColumnId>,
    /// How many values a sender can pass to its handlers. They follow the uniforms and the signals.
    pub messages: usize,
    /// If its cells need the function that multiplies a matrix by vectors, how those matrices number their columns.
    pub matrices: Option<ColumnSize>,
    /// Whether it has so many instances that events may well go to whole vectors of them.
    pub takes_runs: bool,
    /// Whether a state may decay until it is too small for a normal number. Switching those off takes time in each step.
    pub can_fade: bool,
    pub start: Routine,
    pub step: Routine,
    /// What attachments of a membrane do after that has taken its step.
    pub late_step: Routine,
    /// Each says what one event does to one instance.
    pub handlers: IndexVec<HandlerId, Routine>,
    /// The handler that works out again what follows from an instance's settable parameters and states, if it has any.
    pub refresh: Option<HandlerId>,
    /// The columns that hold a decaying state only up to a factor, each with the index of the cycle of that factor.
    pub scaled: HashMap<ColumnId, usize>,
    pub ports: Vec<Port>,
    /// Columns that matter only in a step in which there is an event, and that are stored only then.
    pub with_events: Vec<ColumnId>,
    /// Whether its start reads sums over attachments, whose starts read it in turn.
    pub has_first_sums: bool,
    /// The ports that its handlers send to. The engine sets their counts back to 0.
    pub relays: Vec<Port>,
    pub names: Namer,
    /// The names that the printed code prefers for some values.
    pub hints: HashMap<Expr, String>,
}

/// How many bytes the number of a matrix's column takes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ColumnSize {
    Short = 2,
    Long = 4,
}

impl ColumnSize {
    /// Returns the least size that can number so many columns.
    pub fn of(columns: usize) -> Self {
        if columns <= 1 << u16::BITS { Self::Short } else { Self::Long }
    }
}

/// One kind of event that cells send.
#[derive(Clone, Copy)]
pub struct Port {
    /// Its place among the sources of a cell.
    pub place: usize,
    /// The column that counts its events in a step.
    pub count: ColumnId,
    /// The column that says where in the step the first of them was, from 0 to 1.
    pub share: Option<ColumnId>,
}

/// The values that a uniform takes in turn, one in each step.
#[derive(Clone)]
pub struct Cycle {
    /// The index of the uniform in its program.
    pub uniform: usize,
    pub values: [f64; PERIOD],
}

/// The body of one function of a program.
#[derive(Default)]
pub struct Routine {
    pub instructions: Vec<Instruction>,
    /// What an attachment gives to its cell after the instructions.
    pub contributions: Vec<Contribution>,
    /// Whether it is one list of assignments, whose exponentials and logarithms are taken in batches.
    pub is_batched: bool,
}

/// A variable of an attachment that is added to a column of its cell, or multiplied into it.
#[derive(Clone)]
pub struct Contribution {
    pub variable: String,
    pub operator: Operator,
    /// The column in the program of the cells.
    pub column: ColumnId,
}

/// The handler that runs in the step after a variable of an instance's cell has changed.
#[derive(Clone, Copy)]
pub struct OnChange {
    /// The place of that variable's changes among the sources of a cell.
    pub place: usize,
    pub handler: HandlerId,
}

/// A group, as a part of a program. Its variables are given as columns of that.
#[derive(Clone, Default)]
pub struct Unit {
    pub program: ProgramId,
    /// The handler of its events, or `None` if events do nothing to it.
    pub handler: Option<HandlerId>,
    /// For the receivers of a projection that take the events of its further pathways, the handler of each of those.
    pub further: Vec<Option<HandlerId>>,
    /// Whether what an event does depends on its cell, which the events before it may have changed.
    pub events_read_cell: bool,
    /// For pairs that wait for events, the handler that follows a variable of its cell.
    pub on_change: Option<OnChange>,
    /// The handler that takes the states that wait from the last event to the present, if a caller will look at any.
    pub catch_up: Option<HandlerId>,
    /// If it has that handler, the column that holds the time of the last event.
    pub last_event: Option<ColumnId>,
    /// The column of each state of its kernel that lasts from one step to the next.
    pub states: IndexMap<String, ColumnId>,
    /// Those of the columns that hold the state of each of several synapses, and not their sum.
    pub common: IndexSet<ColumnId>,
    /// The column of each state that only passes a value between the parts of a projection.
    pub passed: IndexMap<String, ColumnId>,
    /// The column of each random state of its kernel, with the greatest value that it may hold.
    pub random_states: IndexMap<ColumnId, u64>,
    /// The states that a caller can ask for, by their names in the mechanism.
    pub named_states: IndexMap<String, NamedState<ColumnId>>,
    /// The column of each settable parameter that its kernel has.
    pub settable: IndexMap<String, ColumnId>,
    /// The other parameters of its kernel.
    pub fixed: IndexSet<String>,
    /// Where and when each recorded variable can be read.
    pub recorded: IndexMap<String, Sampling>,
    /// What a cell shows to others, or a synapse to its feeds.
    pub outputs: IndexMap<Symbol, ColumnId>,
    /// What the end of a junction reads of the cell at its other end. The engine copies that here.
    pub peers: IndexMap<Symbol, ColumnId>,
    /// What an attachment reads through feeds, which the engine also copies here.
    pub feeds: IndexMap<Symbol, ColumnId>,
    /// The states that are looked at for faults, each with its LEMS path.
    pub watched: Vec<(ColumnId, String)>,
}

/// When a column holds the value for a row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sampling {
    BeforeStep(ColumnId),
    AfterStep(ColumnId),
}

impl Sampling {
    pub fn column(self) -> ColumnId {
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

    /// Appends some assignments, which all read the values from before any of them.
    pub fn set(&mut self, assignments: Vec<Assignment>) {
        self.instructions.push(Instruction::Set(assignments));
    }

    /// Sets `is_batched` if the routine has no loop or branch, and enough exponentials and logarithms to gain from
    /// batches. It then becomes one list of assignments, to its columns and its contributions alone.
    fn prepare_batches(&mut self, columns: &Columns) {
        let parts = post_order(self.assignments().map(|store| &store.value));
        let is_call =
            |part: &&&Expr| matches!(part.node(), Node::Call(Function::Exp | Function::Exprelr | Function::Log, _));
        let is_plain = self.instructions.iter().all(|instruction| matches!(instruction, Instruction::Set(_)));
        self.is_batched = is_plain && parts.iter().filter(is_call).count() >= LEAST_CALLS_FOR_BATCHES;
        if !self.is_batched {
            return;
        }
        let mut values: IndexMap<String, Expr> = IndexMap::new();
        for instruction in std::mem::take(&mut self.instructions) {
            let before = values.clone();
            let mut writing_out = Rewriter::new(|expr: Expr| match expr.as_name() {
                Some(name) => before.get(name).cloned().unwrap_or(expr),
                None if expr.operands().any(|operand| operand.as_number().is_some()) => fold::node(expr),
                None => expr,
            });
            let stores = instruction.assignments().into_iter();
            values.extend(stores.map(|store| (store.state.clone(), writing_out.apply(&store.value))));
        }
        values.retain(|name, _| {
            columns.id_of(name).is_some() || self.contributions.iter().any(|given| given.variable == *name)
        });
        self.set(values.into_iter().map(|(name, value)| Assignment::new(name, value)).collect());
    }

    fn rewrite(&mut self, rewriter: &mut Rewriter<impl FnMut(Expr) -> Expr>) {
        for store in self.instructions.iter_mut().flat_map(Instruction::lists).flatten() {
            store.value = rewriter.apply(&store.value);
        }
    }
}

impl Program {
    /// Makes a program that has no variables and no code yet.
    pub fn new(description: String, group: GroupId, host: Option<ProgramId>) -> Self {
        Self {
            description,
            group,
            host,
            columns: Columns::default(),
            given: IndexMap::new(),
            settable: IndexSet::new(),
            uniforms: IndexMap::new(),
            cycles: Vec::new(),
            of_cell: IndexMap::new(),
            senders: None,
            of_sender: IndexMap::new(),
            messages: 0,
            matrices: None,
            takes_runs: false,
            can_fade: true,
            start: Routine::default(),
            step: Routine::default(),
            late_step: Routine::default(),
            handlers: IndexVec::new(),
            refresh: None,
            scaled: HashMap::new(),
            ports: Vec::new(),
            with_events: Vec::new(),
            has_first_sums: false,
            relays: Vec::new(),
            names: Namer::default(),
            hints: HashMap::new(),
        }
    }

    /// Adds a column with a fresh name like `hint`, and returns that name and the column.
    pub fn add_column(&mut self, hint: &str) -> (String, ColumnId) {
        let name = self.names.fresh(hint);
        (name.clone(), self.columns.insert(name))
    }

    /// Adds a uniform with a fresh name like `hint`, and returns that name.
    pub fn add_uniform(&mut self, hint: &str, value: f64) -> String {
        let name = self.names.fresh(hint);
        self.uniforms.insert(name.clone(), value);
        name
    }

    /// Has the handler [`Self::refresh`] make some more stores, and adds that handler if there is none yet.
    pub fn add_to_refresh(&mut self, stores: Instruction) {
        let handler = *self.refresh.get_or_insert_with(|| self.handlers.push(Routine::default()));
        self.handlers[handler].instructions.push(stores);
    }

    /// Makes the late step a part of the step, unless it must see what its cell does in between, which it never must on
    /// a point cell.
    pub fn join_steps(&mut self, kind_of_cell: Kind) {
        let read = symbols(self.late_step.assignments().map(|store| &store.value));
        // Attachments see a point cell as it was before the step.
        if kind_of_cell == Kind::PointCell
            || !read.iter().any(|symbol| symbol.name().is_some_and(|name| self.of_cell.contains_key(name)))
        {
            self.step.instructions.append(&mut self.late_step.instructions);
        }
    }

    /// Returns whether the program reads or writes a column of its host.
    pub fn touches(&self, column: ColumnId) -> bool {
        let mut contributions =
            self.handlers.iter().chain([&self.start, &self.step]).flat_map(|routine| &routine.contributions);
        self.of_cell.values().any(|&read| read == column)
            || contributions.any(|contribution| contribution.column == column)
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
            Some(values) => values.iter().all(|given| given.is_normal()),
            None => value.evaluate(value_of).is_some_and(f64::is_normal),
        };
        let mut multiplying = Rewriter::new(|expr: Expr| match expr.node() {
            Node::Binary(Op::Div, a, b) if !a.is(1.0) && has_inverse(b) => a * (1.0 / b.clone()),
            _ => expr,
        });
        for routine in self.handlers.iter_mut().chain([&mut self.step, &mut self.late_step]) {
            routine.rewrite(&mut multiplying);
        }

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

    /// Readies the start and the step for batches of exponentials, and turns the parts of the start that read only
    /// constant uniforms into uniforms themselves.
    pub fn prepare_batches(&mut self) {
        self.start.prepare_batches(&self.columns);
        self.step.prepare_batches(&self.columns);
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

    /// Returns the largest formulas in the steps and the handlers that read only fixed symbols.
    fn fixed_parts(&self, is_fixed: impl Fn(&Symbol) -> bool) -> Vec<Expr> {
        let values = self
            .handlers
            .iter()
            .chain([&self.step, &self.late_step])
            .flat_map(Routine::assignments)
            .map(|store| &store.value);
        largest_fixed_parts(values, is_fixed).into_iter().filter(|part| !part.is_leaf()).cloned().collect()
    }

    /// Replaces some formulas wherever the steps and the handlers have them.
    fn replace(&mut self, replacements: HashMap<Expr, Expr>) {
        let mut rewriter = Rewriter::replacing(replacements);
        for routine in self.handlers.iter_mut().chain([&mut self.step, &mut self.late_step]) {
            routine.rewrite(&mut rewriter);
        }
    }
}
