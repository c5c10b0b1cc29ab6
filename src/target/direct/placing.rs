//! Gives the variables of a group's kernel their names and columns in a program.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::context::{Context, Reductions};
use super::indices::{GroupId, ProgramId};
use super::program::{Program, Routine, Sampling, Unit};
use super::reach::NamedState;
use crate::expr::{Coupling, Expr, Rewriter, Symbol, symbols};
use crate::model::{Assignment, Instruction, Kernel, Operator};

/// A group's kernel, with the names that its variables have in a program.
pub struct Placed {
    /// The program's name for each of the kernel's.
    pub names: IndexMap<String, String>,
    pub initial: Instruction,
    /// The code that runs before the step. It also sets the variables of `currents`.
    pub with_currents: Vec<Instruction>,
    pub step: Vec<Instruction>,
    /// What takes the states that wait for an event to the present, if a caller will look at any.
    pub catching_up: Option<Instruction>,
    /// What must follow a change by a caller, if anything of it is settable.
    pub refresh: Option<Instruction>,
    /// The variable that holds its part of each reduction.
    pub currents: IndexMap<Symbol, String>,
    /// The variable that holds its part of each reduction before the first step.
    pub first_currents: IndexMap<Symbol, String>,
    /// Each variable that it adds to a state of its cell, with the cell's output for that.
    pub changes: Vec<(String, Symbol)>,
    pub unit: Unit,
}

impl Context<'_> {
    /// Adds the parameters and the states of a group to a program, as columns, uniforms or locals. Returns the
    /// program's name for each of the kernel's variables.
    fn declare(&self, program: &mut Program, index: GroupId) -> IndexMap<String, String> {
        let (group, solved, mut names) = (&self.groups[index], self.solved(index), IndexMap::new());
        let kernel = &solved.kernel;
        let settable = &self.model.mechanisms[group.mechanism].settable;
        for parameter in &kernel.parameters {
            let (hint, values) = (&parameter.name, self.values(kernel, parameter, &group.members));
            let name = match values.split_first() {
                _ if kernel.first_sums.iter().any(|first| first.parameter == *hint) => program.add_column(hint).0,
                Some((first, others)) if !settable.contains(hint) && others.iter().all(|other| other == first) => {
                    program.add_uniform(hint, *first)
                }
                _ => {
                    let (name, _) = program.add_column(hint);
                    program.given.insert(name.clone(), values);
                    if settable.contains(hint) {
                        program.settable.insert(name.clone());
                    }
                    name
                }
            };
            names.insert(hint.clone(), name);
        }
        let projection = self.of_pairs(index);
        let changes = &self.model.mechanisms[group.mechanism].changes;
        for state in &kernel.states {
            let is_local = projection.is_some_and(|projection| projection.divided.increments.contains_key(state))
                || changes.iter().any(|change| change.increment == *state);
            names
                .insert(state.clone(), if is_local { program.names.fresh(state) } else { program.add_column(state).0 });
        }
        for local in kernel.set_by_procedure().into_iter().chain(&solved.locals) {
            names.entry(local.clone()).or_insert_with(|| program.names.fresh(local));
        }
        names
    }

    /// Gives a group's variables and its handler of events to the program `index`, and returns the rest of its code
    /// with the names of that program. `coupled` has the variable for each coupling to the cell or to its attachments,
    /// and for each state of another part of its projection. `reductions` are the cell's.
    pub fn place(
        &self,
        program: &mut Program,
        index: ProgramId,
        group: GroupId,
        coupled: &IndexMap<Symbol, String>,
        reductions: &Reductions,
    ) -> Placed {
        let solved = self.solved(group);
        let (kernel, names) = (&solved.kernel, self.declare(program, group));
        let mut unit = Unit { program: index, ..Unit::default() };
        let mut variables: HashMap<_, _> = names.iter().map(|(old, new)| (Symbol::named(old), new.clone())).collect();
        let others = solved.reach.refresh.iter().chain(&solved.catching_up).chain(solved.further.iter().flatten());
        for symbol in symbols(kernel.expressions().chain(others.map(|store| &store.value))) {
            let name = match symbol {
                Symbol::Step => program.add_uniform("step", self.simulation.step),
                Symbol::Celsius => program.add_uniform("temperature", self.simulation.network.celsius),
                Symbol::Coupled(Coupling::Peer(_)) | Symbol::PeerVoltage => {
                    let (name, column) = program.add_column(&symbol.to_string());
                    unit.peers.insert(symbol.clone(), column);
                    name
                }
                Symbol::Coupled(Coupling::Feed(_)) => {
                    let (name, column) = program.add_column(&symbol.to_string());
                    unit.feeds.insert(symbol.clone(), column);
                    name
                }
                Symbol::Coupled(_) | Symbol::Voltage | Symbol::Area | Symbol::Diameter | Symbol::Ion(..) => {
                    coupled[symbol].clone()
                }
                _ if coupled.contains_key(symbol) => coupled[symbol].clone(),
                _ => continue,
            };
            variables.insert(symbol.clone(), name);
        }
        let mut renaming = Rewriter::substituting(|symbol| Some(Expr::named(variables.get(symbol)?)));
        program.hints.extend(kernel.hints.iter().map(|(value, hint)| (renaming.apply(value), hint.clone())));
        let mut renamed = |mut instruction: Instruction| {
            instruction.rename_targets(&names);
            for store in instruction.lists().into_iter().flatten() {
                store.value = renaming.apply(&store.value);
            }
            instruction
        };

        let (mut with_currents, mut currents) = (kernel.with_currents.clone(), IndexMap::new());
        let mut first_currents: IndexMap<_, _> =
            solved.first_currents.iter().map(|(sum, state)| (sum.clone(), names[state].clone())).collect();
        for sum in self.sums_of(group) {
            let current = kernel.currents.iter().find(|current| current.sum.symbol().as_ref() == Some(&sum));
            // The passes drop a current that is 0, but a product needs it.
            let is_factor = reductions[&sum].operator == Operator::Multiply;
            if let Some(value) = current.map(|current| current.value.clone()).or(is_factor.then(|| 0.0.into())) {
                let name = unused_name(program, &names, "current");
                with_currents.push(Assignment::new(&name, value));
                first_currents.entry(sum.clone()).or_insert_with(|| program.names.fresh("zero"));
                currents.insert(sum, name);
            }
        }
        let mut for_row = Vec::new();
        let mechanism = &self.model.mechanisms[self.groups[group].mechanism];
        for (variable, state) in &kernel.recorded {
            let is_changed = mechanism.changed.values().any(|changed| changed == variable);
            let sampling = arrange_sampling(program, kernel, state, &names[state], is_changed, &mut for_row);
            unit.recorded.insert(variable.clone(), sampling);
        }
        let column = |state: &String| program.columns.id_of(&names[state]);
        unit.states = kernel.states.iter().filter_map(|state| Some((state.clone(), column(state)?))).collect();
        unit.passed = solved.passed.iter().filter_map(|state| unit.states.shift_remove_entry(state)).collect();
        unit.common = solved.common.iter().filter_map(|state| unit.states.get(state).copied()).collect();
        unit.last_event = solved.catching_up.last().and_then(|store| column(&store.state));
        for random in &kernel.random_states {
            unit.random_states.extend(unit.states.get(&random.name).map(|&column| (column, random.greatest)));
        }
        for (name, NamedState { place, copies, is_settable }) in &solved.reach.states {
            let (copies, is_settable) = (copies.iter().filter_map(column).collect(), *is_settable);
            // What an attachment adds to its cell is a local, and has no column.
            unit.named_states
                .extend(column(place).map(|place| (name.clone(), NamedState { place, copies, is_settable })));
        }
        let settable = mechanism.settable.iter().filter(|name| kernel.has_parameter(name));
        unit.settable = settable.filter_map(|name| Some((name.clone(), column(name)?))).collect();
        let parameters = kernel.parameters.iter().map(|parameter| parameter.name.clone());
        unit.fixed = parameters.filter(|name| !mechanism.settable.contains(name)).collect();
        unit.outputs =
            kernel.outputs.iter().filter_map(|output| Some((output.symbol.clone(), column(&output.state)?))).collect();
        unit.watched =
            solved.watched.iter().filter_map(|state| Some((column(state)?, kernel.paths[state].clone()))).collect();
        if !kernel.on_event.is_empty() {
            // Whether the cell holds a state still is settled before any event.
            let can_change = |name: &str| !mechanism.holds_of_cell.iter().any(|hold| hold == name);
            let mut read = symbols(kernel.on_event.iter().map(|store| &store.value)).into_iter();
            unit.events_read_cell =
                read.any(|symbol| matches!(symbol, Symbol::Coupled(Coupling::Cell(name)) if can_change(name)));
        }
        let mut handlers = std::iter::once(&kernel.on_event).chain(&solved.further).map(|stores| {
            let instructions = vec![renamed(Instruction::Set(stores.clone()))];
            (!stores.is_empty()).then(|| program.handlers.push(Routine { instructions, ..Routine::default() }))
        });
        unit.handler = handlers.next().flatten();
        unit.further = handlers.collect();
        let updates = kernel.step.iter().map(|update| Assignment::new(&update.state, &update.value)).collect();
        let step = kernel.procedure.iter().cloned().chain([updates, kernel.after_step.clone()].map(Instruction::Set));
        let changes = mechanism
            .changes
            .iter()
            .filter_map(|change| Some((names.get(&change.increment)?.clone(), change.symbol())));
        Placed {
            initial: renamed(Instruction::Set(kernel.initial.clone())),
            with_currents: vec![renamed(Instruction::Set(with_currents)), Instruction::Set(for_row)],
            refresh: (!mechanism.settable.is_empty()).then(|| renamed(Instruction::Set(solved.reach.refresh.clone()))),
            catching_up: (!solved.catching_up.is_empty())
                .then(|| renamed(Instruction::Set(solved.catching_up.clone()))),
            step: step.map(&mut renamed).collect(),
            currents,
            first_currents,
            changes: changes.collect(),
            unit,
            names: names.clone(),
        }
    }
}

/// Takes a new name from a program that is also none of a kernel's names, so that renaming those leaves it alone.
fn unused_name(program: &mut Program, names: &IndexMap<String, String>, hint: &str) -> String {
    loop {
        let name = program.names.fresh(hint);
        if !names.contains_key(&name) {
            return name;
        }
    }
}

/// Decides from which column, and when, a recorded state is read, and gives the state a column if it has none. A row
/// has a state as it is between the currents and the step. Where both change it, the program gets a column for a copy,
/// and `for_row` gets the store to that.
///
/// `name` is the state's name in the program, and `is_changed` says that attachments change it.
fn arrange_sampling(
    program: &mut Program,
    kernel: &Kernel,
    state: &String,
    name: &str,
    is_changed: bool,
    for_row: &mut Vec<Assignment>,
) -> Sampling {
    let is_in = |stores: &[Assignment]| stores.iter().any(|store| store.state == *state);
    let is_stepped = is_in(&kernel.after_step)
        || kernel.step.iter().any(|update| update.state == *state)
        || kernel.set_by_procedure().contains(state);
    let column = program.columns.insert(name.into());
    match (is_in(&kernel.with_currents) || is_changed, is_stepped) {
        (false, _) => Sampling::BeforeStep(column),
        (true, false) => Sampling::AfterStep(column),
        (true, true) => {
            let (copy, column) = program.add_column(&format!("row_{state}"));
            for_row.push(Assignment::new(copy, Expr::named(name)));
            Sampling::AfterStep(column)
        }
    }
}
