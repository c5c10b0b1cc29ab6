//! Makes the programs of a block: one for its cells and their fused attachments, and one for each other group.
//!
//! ```text
//! synapse: i = g*(e - cell_v);  cell: v = v + dt*attachments_i   ->   i = g*(e - v);  total = i;  v = v + dt*total
//! ```

use index_vec::{IndexVec, index_vec};
use indexmap::{IndexMap, IndexSet};

use super::context::{Context, Reduction, Reductions};
use super::groups::{Block, Projection};
use super::indices::{ColumnId, GroupId, ProgramId};
use super::placing::Placed;
use super::program::{ColumnSize, Contribution, OnChange, Port, Program, Routine, Unit};
use super::solved::Solved;
use super::{decay, factors, remembering};
use crate::expr::{Coupling, Expr, Op, Symbol, symbols};
use crate::model::{Assignment, Change, FirstSum, Instruction, Kind, Operator};
use crate::passes::synapses::{of_receiver, of_sender};
use crate::source::Result;

/// Smaller populations take so little time that their code is better kept plain.
const LEAST_CELLS_TO_TUNE: usize = 512;
/// With fewer instances, a second form of each handler is not worth compiling.
const LEAST_FOR_RUNS: usize = 48;

/// The programs of a plan, and what each group is within its program.
pub struct Programs {
    pub programs: IndexVec<ProgramId, Program>,
    pub units: IndexVec<GroupId, Unit>,
}

/// Makes the programs of all blocks. The program of some cells comes before those of their attachments.
pub fn programs(context: &Context, blocks: &[Block]) -> Result<Programs> {
    let mut programs: IndexVec<ProgramId, Program> = IndexVec::new();
    let mut units = index_vec![Unit::default(); context.groups.len()];
    for block in blocks {
        let Some(cells) = block.cells else { continue };
        let (fused, apart): (Vec<GroupId>, Vec<GroupId>) =
            block.attachments.iter().partition(|&&group| context.groups[group].is_fused());
        let host = programs.next_idx();
        let (mut of_cells, gathering) = context.program_of_cells(host, cells, &fused, &apart, &mut units);
        let mut of_attachments = Vec::new();
        for group in apart {
            let (mut program, unit) =
                context.program_of_attachments(host + 1 + of_attachments.len(), group, cells, &units, &gathering)?;
            // The parts of a projection read any cell as the attachments of a point cell do.
            let is_whole = context.groups[group].projection().is_none();
            program.join_steps(if is_whole { context.solved(cells).kernel.kind } else { Kind::PointCell });
            program.take_out_fixed_values();
            program.can_fade = carries_states_over(&program, &unit);
            of_attachments.push(program);
            units[group] = unit;
        }
        of_cells.take_out_fixed_values();
        if block.gids.len() >= LEAST_CELLS_TO_TUNE {
            let fused_units: Vec<_> = fused.iter().chain([&cells]).map(|&group| &units[group]).collect();
            let is_shared = |column| of_attachments.iter().any(|program| program.touches(column));
            decay::defer_stores(&mut of_cells, &fused_units, is_shared);
            factors::gather(&mut of_cells);
            remembering::keep_results(&mut of_cells);
        }
        programs.push(of_cells);
        programs.extend(of_attachments);
    }
    for Projection { receivers, senders, pairs, divided, .. } in context.projections {
        let listening = &mut programs[units[pairs.unwrap_or(*receivers)].program];
        listening.messages = listening.messages.max(divided.messages.len());
        if let Some(senders) = senders.filter(|_| divided.products.iter().any(|term| term.factor.is_some())) {
            let matrices = &mut programs[units[*receivers].program].matrices;
            *matrices = Some(ColumnSize::of(context.groups[senders].members.len())).max(*matrices);
        }
    }
    for program in &mut programs {
        program.prepare_batches();
        program.takes_runs = context.groups[program.group].members.len() >= LEAST_FOR_RUNS;
    }
    Ok(Programs { programs, units })
}

/// The columns of some cells in which their attachments that are not fused gather what they give to them.
struct Gathering {
    reductions: Reductions,
    /// For a state of the cells, the column in which the conditions of those attachments gather their changes.
    pending: IndexMap<Symbol, ColumnId>,
}

/// A variable of an attachment that is added to a state of its cell.
struct Increment {
    variable: String,
    /// The column of the cells that an event adds it to.
    at_event: ColumnId,
    /// The column that a condition adds it to, if any condition changes that state.
    at_condition: Option<ColumnId>,
}

impl Context<'_> {
    /// Makes an empty program for a group, in which no variable can take a name that the template declares.
    fn program(&self, group: GroupId, host: Option<ProgramId>) -> Program {
        let description = self.solved(group).kernel.description.clone();
        let mut program = Program::new(description, group, host);
        for name in super::source::TEMPLATE_NAMES {
            program.names.claim(name);
        }
        program
    }

    /// Makes the program `index`, which runs a group of cells and their `fused` attachments, and fills in the units of
    /// those groups. It also gives the cells the columns through which the groups `apart` reach them.
    fn program_of_cells(
        &self,
        index: ProgramId,
        group: GroupId,
        fused: &[GroupId],
        apart: &[GroupId],
        units: &mut IndexVec<GroupId, Unit>,
    ) -> (Program, Gathering) {
        let mut program = self.program(group, None);
        let mechanism = self.groups[group].mechanism;
        let Solved { kernel, ports, relayed, .. } = &self.kernels[mechanism];
        let mut reductions = Reductions::new();
        for (name, reduction) in &self.model.mechanisms[mechanism].attachments.reductions {
            let symbol = Symbol::Coupled(Coupling::Attachments(name.as_str().into()));
            let is_gathered = apart.iter().any(|&other| self.sums_of(other).any(|sum| sum == symbol));
            let column = is_gathered.then(|| program.add_column(&format!("gathered_{name}")).1);
            let (operator, total) = (reduction.operator.unwrap_or(Operator::Add), program.names.fresh(name));
            reductions.insert(symbol, Reduction { operator, total, column, first_column: None });
        }
        let totals = reductions.iter().map(|(symbol, reduction)| (symbol.clone(), reduction.total.clone())).collect();
        let cell = self.place(&mut program, index, group, &totals, &Reductions::new());
        let column = |program: &Program, state: &String| program.columns.id_of(&cell.names[state]);
        for FirstSum { sum: symbol, parameter } in &kernel.first_sums {
            reductions[symbol].first_column = column(&program, parameter);
        }
        let shown = cell.unit.outputs.iter().map(|(symbol, &column)| (symbol.clone(), program.columns[column].clone()));
        let shown: IndexMap<_, _> = shown.collect();
        let attached: Vec<_> =
            fused.iter().map(|&attachment| self.place(&mut program, index, attachment, &shown, &reductions)).collect();
        // An event changes its cell at once. Conditions all see the cell as it was, wherever their group runs.
        let add = |increment: &str, state: &Symbol| {
            Assignment::new(&shown[state], Expr::named(&shown[state]) + Expr::named(increment))
        };
        let (mut late_changes, mut pending) = (Vec::new(), IndexMap::new());
        for Placed { changes, with_currents, unit, .. } in &attached {
            let made_in = |list: &[Instruction]| {
                let made = changes.iter().filter(|(increment, _)| sets(list, increment));
                Instruction::Set(made.map(|(increment, state)| add(increment, state)).collect())
            };
            late_changes.push(made_in(with_currents));
            for &index in unit.handler.iter().chain(unit.further.iter().flatten()) {
                let handler = &mut program.handlers[index].instructions;
                handler.push(made_in(handler));
            }
        }
        for &group in apart {
            let stores = &self.solved(group).kernel.with_currents;
            let changes = self.model.mechanisms[self.groups[group].mechanism].changes.iter();
            for state in
                changes.filter(|change| stores.iter().any(|store| store.state == change.increment)).map(Change::symbol)
            {
                if !pending.contains_key(&state) {
                    let (name, column) = program.add_column("pending");
                    let total = Expr::named(&shown[&state]) + Expr::named(&name);
                    late_changes.push(Instruction::Set(vec![
                        Assignment::new(&shown[&state], total),
                        Assignment::new(name, 0.0),
                    ]));
                    pending.insert(state, column);
                }
            }
        }

        for port in ports {
            let share = port.share.as_ref().and_then(|state| column(&program, state));
            let Some((place, count)) = self.place_of(port.signal.as_ref()).zip(column(&program, &port.count)) else {
                continue;
            };
            program.ports.push(Port { place, count, share });
            program.with_events.extend([count].into_iter().chain(share));
        }
        // A count of events starts each step at 0. Any other variable sends an event when it has changed.
        let (mut before_step, mut after_step) = (Vec::new(), Vec::new());
        for (place, signal) in (1..).zip(self.signals) {
            let Some(&output) = cell.unit.outputs.get(signal) else { continue };
            let name = program.columns[output].clone();
            if matches!(signal, Symbol::Coupled(Coupling::CellEvents(_))) {
                before_step.push(Assignment::new(name, 0.0));
                program.ports.push(Port { place, count: output, share: None });
            } else {
                let (old, (changed, column)) = (program.names.fresh("old"), program.add_column("changed"));
                before_step.push(Assignment::new(&old, Expr::named(&name)));
                after_step.push(Assignment::new(
                    changed,
                    Expr::named(&name).binary(Op::NotEqual, Expr::named(&old)).select(1.0, 0.0),
                ));
                program.ports.push(Port { place, count: column, share: None });
                program.with_events.push(column);
            }
        }
        for port in relayed {
            if let Some((place, count)) = self.place_of(port.signal.as_ref()).zip(column(&program, &port.count)) {
                program.relays.push(Port { place, count, share: None });
            }
        }
        program.has_first_sums = !kernel.first_sums.is_empty();

        program.start.instructions.extend([&cell].into_iter().chain(&attached).map(|placed| placed.initial.clone()));
        let (mut first_sums, mut totals) = (Vec::new(), Vec::new());
        for (symbol, Reduction { operator, total, column, first_column }) in &reductions {
            let gathered = column.map(|column| &program.columns[column]);
            let first = first_column.map(|column| &program.columns[column]);
            let first_parts = attached.iter().filter_map(|placed| placed.first_currents.get(symbol));
            first_sums.extend(first.map(|name| Assignment::new(name, reduced(*operator, first_parts))));
            let parts = attached.iter().filter_map(|placed| placed.currents.get(symbol));
            totals.push(Assignment::new(total, reduced(*operator, parts.chain(gathered))));
            let emptied = gathered.map(|name| Assignment::new(name, reduced(*operator, [].into_iter())));
            first_sums.extend(emptied.clone());
            totals.extend(emptied);
        }
        program.start.set(first_sums);

        // Attachments see a point cell as it was before the step, and a membrane as it is after that.
        let (step, steps_of_attachments) = (&mut program.step, attached.iter().flat_map(|placed| placed.step.clone()));
        let (early, late): (Vec<_>, Vec<_>) = steps_of_attachments.partition(|_| kernel.kind == Kind::PointCell);
        step.instructions.extend(attached.iter().flat_map(|attachment| attachment.with_currents.clone()));
        step.instructions.extend(early.into_iter().chain(late_changes).chain(cell.with_currents));
        step.set(totals);
        step.set(before_step);
        step.instructions.extend(cell.step.into_iter().chain(late));
        step.set(after_step);

        for stores in cell.refresh.into_iter().chain(attached.iter().filter_map(|placed| placed.refresh.clone())) {
            program.add_to_refresh(stores);
        }
        units[group] = cell.unit;
        for (&group, placed) in fused.iter().zip(attached) {
            units[group] = placed.unit;
        }
        (program, Gathering { reductions, pending })
    }

    /// Makes the program `index` and the unit of a group of attachments that is not fused with its `cells`. `units`
    /// already has those of the cells and of their fused groups.
    fn program_of_attachments(
        &self,
        index: ProgramId,
        group: GroupId,
        cells: GroupId,
        units: &IndexVec<GroupId, Unit>,
        Gathering { reductions, pending }: &Gathering,
    ) -> Result<(Program, Unit)> {
        let cell = &units[cells];
        let (mut program, mut shown) = (self.program(group, Some(cell.program)), IndexMap::new());
        for (symbol, &column) in &cell.outputs {
            let name = program.names.fresh(&symbol.to_string());
            program.of_cell.insert(name.clone(), column);
            shown.insert(symbol.clone(), name);
        }
        if let Some(projection) = self.of_pairs(group) {
            let read = symbols(self.solved(group).kernel.expressions());
            show_other_parts(&mut program, projection, units, &read, &mut shown);
        }
        let placed = self.place(&mut program, index, group, &shown, reductions);
        let contributions = |parts: IndexMap<Symbol, String>, column: fn(&Reduction) -> Option<ColumnId>| {
            let contribution = |(sum, variable): (Symbol, String)| {
                let reduction = &reductions[&sum];
                Some(Contribution { variable, operator: reduction.operator, column: column(reduction)? })
            };
            parts.into_iter().filter_map(contribution).collect()
        };
        program.start = Routine {
            is_batched: false,
            instructions: vec![placed.initial],
            contributions: contributions(placed.first_currents, |reduction| reduction.first_column),
        };
        let increment = |(variable, state): &(String, Symbol)| Increment {
            variable: variable.clone(),
            at_event: cell.outputs[state],
            at_condition: pending.get(state).copied(),
        };
        let mut increments = Vec::from_iter(placed.changes.iter().map(increment));
        let handlers_of_events = program.handlers.len();
        let projection = self.of_pairs(group);
        if let Some(Projection { receivers, divided, .. }) = projection {
            let Unit { states, passed, .. } = &units[*receivers];
            for (variable, state) in &divided.increments {
                let column = *states.get(state).unwrap_or_else(|| &passed[state]);
                let variable = placed.names[variable].clone();
                increments.push(Increment { variable, at_event: column, at_condition: Some(column) });
            }
        }
        let mut on_change = None;
        if !self.solved(group).is_waiting {
            let contributions = contributions(placed.currents, |reduction| reduction.column);
            program.step = Routine { instructions: placed.with_currents, contributions, is_batched: false };
            program.late_step.instructions = placed.step;
        } else if let Some(watched) = projection.and_then(|projection| projection.divided.watched.as_ref()) {
            let handler = program.handlers.push(Routine { instructions: placed.with_currents, ..Routine::default() });
            on_change = Some(OnChange { place: self.place_of_heard(Some(watched))?, handler });
        }
        let catch_up = placed.catching_up.map(|stores| Routine { instructions: vec![stores], ..Routine::default() });
        let catch_up = catch_up.map(|routine| program.handlers.push(routine));
        for (place, routine) in program.handlers.iter_mut().chain([&mut program.step]).enumerate() {
            for increment in increments.iter().filter(|increment| sets(&routine.instructions, &increment.variable)) {
                let column = if place < handlers_of_events { Some(increment.at_event) } else { increment.at_condition };
                if let Some(column) = column {
                    routine.contributions.push(Contribution {
                        variable: increment.variable.clone(),
                        operator: Operator::Add,
                        column,
                    });
                }
            }
        }
        if let Some(stores) = placed.refresh {
            program.add_to_refresh(stores);
        }
        Ok((program, Unit { on_change, catch_up, ..placed.unit }))
    }
}

/// Lets the program of a projection's pairs read those states of its receivers and senders that are in `read`, and
/// enters its names for them into `shown`.
fn show_other_parts(
    program: &mut Program,
    projection: &Projection,
    units: &IndexVec<GroupId, Unit>,
    read: &IndexSet<&Symbol>,
    shown: &mut IndexMap<Symbol, String>,
) {
    let mut columns_of = |unit: &Unit, symbol_of: fn(&str) -> Symbol| {
        let mut columns = IndexMap::new();
        for (state, &column) in unit.states.iter().chain(&unit.passed) {
            if read.contains(&symbol_of(state)) {
                let name = program.names.fresh(state);
                shown.insert(symbol_of(state), name.clone());
                columns.insert(name, column);
            }
        }
        columns
    };
    let of_cell = columns_of(&units[projection.receivers], of_receiver);
    let senders = projection.senders.map(|group| (units[group].program, columns_of(&units[group], of_sender)));
    program.of_cell.extend(of_cell);
    if let Some((senders, columns)) = senders.filter(|(_, columns)| !columns.is_empty()) {
        (program.senders, program.of_sender) = (Some(senders), columns);
    }
}

/// Returns whether the step of a group's program reads any state that it changes, besides those of random numbers.
fn carries_states_over(program: &Program, unit: &Unit) -> bool {
    let stores = || program.step.assignments().chain(program.late_step.assignments());
    let read = symbols(stores().map(|store| &store.value));
    let is_plain_state =
        |name| program.columns.id_of(name).is_some_and(|column| !unit.random_states.contains_key(&column));
    stores().any(|store| is_plain_state(&store.state) && read.contains(&Symbol::named(&store.state)))
}

/// Returns whether any of some instructions assigns a variable.
fn sets(instructions: &[Instruction], name: &str) -> bool {
    instructions.iter().flat_map(Instruction::assignments).any(|store| store.state == name)
}

/// Returns the sum or the product of some variables.
fn reduced<'a>(operator: Operator, parts: impl Iterator<Item = &'a String>) -> Expr {
    let parts = parts.map(|name| Expr::named(name));
    if operator == Operator::Multiply { Expr::product(parts) } else { Expr::sum(parts) }
}
