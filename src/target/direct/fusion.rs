//! Makes the programs of a block: one for its cells and their fused attachments, and one for each other group.
//!
//! ```text
//! synapse: i = g*(e - cell_v);  cell: v = v + dt*attachments_i   ->   i = g*(e - v);  total = i;  v = v + dt*total
//! ```

use indexmap::{IndexMap, IndexSet};

use super::groups::{Block, Group, Role};
use super::kernels::Solved;
use super::placing::Placed;
use super::program::{Port, Program, Routine, Unit};
use super::{decay, factors};
use crate::expr::{Coupling, Expr, Op, Symbol};
use crate::model::{Assignment, Change, Instruction, Kind, Model, Operator, Simulation};

/// Smaller populations take so little time that their code is better kept plain.
const LEAST_CELLS_TO_TUNE: usize = 512;

pub struct Context<'a> {
    pub model: &'a Model,
    pub simulation: &'a Simulation,
    pub kernels: &'a [Solved],
    pub groups: &'a [Group],
}

/// Also returns a unit for each group.
pub fn programs(context: &Context, blocks: &[Block], signals: &IndexSet<Symbol>) -> (Vec<Program>, Vec<Unit>) {
    let (mut programs, mut units) = (Vec::new(), vec![Unit::default(); context.groups.len()]);
    for block in blocks {
        let Some(cells) = block.cells else { continue };
        let (fused, apart): (Vec<_>, Vec<_>) =
            block.attachments.clone().partition(|&own| context.groups[own].is_fused());
        let host = programs.len();
        let (program, reductions, pending) = context.cells(host, cells, (&fused, &apart), signals, &mut units);
        programs.push(program);
        for group in apart {
            let (mut program, unit) =
                context.attachments(programs.len(), group, (&units[cells], &units[group - 1]), (&reductions, &pending));
            program.join_steps(context.kernels[context.groups[cells].mechanism].kernel.kind == Kind::PointCell);
            programs.push(program);
            units[group] = unit;
        }
        programs[host..].iter_mut().for_each(Program::take_out_fixed_values);
        if let [own, others @ ..] = &mut programs[host..]
            && block.gids.len() >= LEAST_CELLS_TO_TUNE
        {
            let own_units: Vec<_> = fused.iter().chain([&cells]).map(|&group| &units[group]).collect();
            decay::defer_stores(own, &own_units, |column| others.iter().any(|other| other.touches(column)));
            factors::gather(own);
        }
    }
    programs.iter_mut().for_each(Program::prepare_batches);
    (programs, units)
}

/// One of a cell's reductions over its attachments.
pub struct Reduction {
    pub operator: Operator,
    /// The variable that the cell reads it by.
    total: String,
    /// Where the attachments that are not fused gather their part.
    column: Option<usize>,
    /// Where all gather it before the first step.
    first_column: Option<usize>,
}

pub type Reductions = IndexMap<Symbol, Reduction>;

/// For a state of the cells: the column in which the conditions of attachments that are not fused gather their changes.
type Pending = IndexMap<Symbol, usize>;

impl Context<'_> {
    fn program(&self, group: usize, host: Option<usize>) -> Program {
        let description = self.groups[group].solved(self.kernels).kernel.description.clone();
        let mut program = Program { description, group, host, ..Program::default() };
        for name in super::source::OWN_NAMES {
            program.names.claim(name);
        }
        program
    }

    /// The reductions that a group takes part in.
    pub fn sums_of(&self, group: usize) -> impl Iterator<Item = Symbol> {
        self.groups[group].solved(self.kernels).sums.iter().cloned()
    }

    fn cells(
        &self,
        index: usize,
        group: usize,
        (fused, apart): (&[usize], &[usize]),
        signals: &IndexSet<Symbol>,
        units: &mut [Unit],
    ) -> (Program, Reductions, Pending) {
        let (mut program, mechanism) = (self.program(group, None), self.groups[group].mechanism);
        let Solved { kernel, ports, .. } = &self.kernels[mechanism];
        let mut reductions = Reductions::new();
        for (name, reduction) in &self.model.mechanisms[mechanism].attachments.reductions {
            let symbol = Symbol::Coupled(Coupling::Attachments(name.as_str().into()));
            let is_gathered = apart.iter().any(|&other| self.sums_of(other).any(|sum| sum == symbol));
            let column = is_gathered.then(|| program.add_column(&format!("gathered_{name}")).1);
            let (operator, total) = (reduction.operator.unwrap_or(Operator::Add), program.names.fresh(name));
            reductions.insert(symbol, Reduction { operator, total, column, first_column: None });
        }
        let totals = reductions.iter().map(|(symbol, own)| (symbol.clone(), own.total.clone())).collect();
        let cell = self.place(&mut program, index, group, &totals, &Reductions::new());
        let column = |program: &Program, state: &String| program.columns.get_index_of(&cell.names[state]);
        for (symbol, parameter) in &kernel.first_sums {
            reductions[symbol].first_column = column(&program, parameter);
        }
        let shown = cell.unit.outputs.iter().map(|(symbol, &own)| (symbol.clone(), program.columns[own].clone()));
        let shown: IndexMap<_, _> = shown.collect();
        let attached: Vec<_> =
            fused.iter().map(|&own| self.place(&mut program, index, own, &shown, &reductions)).collect();
        // An event changes its cell at once. Conditions all see the cell as it was, wherever their group runs.
        let add = |increment: &str, state: &Symbol| {
            Assignment::new(&shown[state], Expr::named(&shown[state]) + Expr::named(increment))
        };
        let (mut late_changes, mut pending) = (Vec::new(), Pending::new());
        for Placed { changes, with_currents, unit, .. } in &attached {
            let made_in = |list: &[Instruction]| {
                let made = changes.iter().filter(|(increment, _)| sets(list, increment));
                Instruction::Set(made.map(|(increment, state)| add(increment, state)).collect())
            };
            late_changes.push(made_in(with_currents));
            if let Some(handler) = unit.handler.map(|index| &mut program.handlers[index].instructions) {
                handler.push(made_in(handler));
            }
        }
        for group in apart.iter().map(|&index| &self.groups[index]) {
            let stores = &group.solved(self.kernels).kernel.with_currents;
            let changes = self.model.mechanisms[group.mechanism].changes.iter();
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

        let place_of =
            |signal: &Option<Symbol>| signal.as_ref().map_or(Some(0), |own| Some(signals.get_index_of(own)? + 1));
        for port in ports {
            let share = port.share.as_ref().and_then(|state| column(&program, state));
            let Some((place, count)) = place_of(&port.signal).zip(column(&program, &port.count)) else { continue };
            program.ports.push(Port { place, count, share });
            program.with_events.extend([count].into_iter().chain(share));
        }
        // A count of events starts each step at 0. Any other variable sends an event when it has changed.
        let (mut before_step, mut after_step) = (Vec::new(), Vec::new());
        for (place, signal) in (1..).zip(signals) {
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
        for (port, state) in &self.kernels[mechanism].relayed {
            program.relays.extend(place_of(port).zip(column(&program, state)));
        }
        program.has_first_sums = !kernel.first_sums.is_empty();

        program.start.instructions.extend([&cell].into_iter().chain(&attached).map(|own| own.initial.clone()));
        let (mut first_sums, mut totals) = (Vec::new(), Vec::new());
        for (symbol, Reduction { operator, total, column, first_column }) in &reductions {
            let [gathered, first] = [column, first_column].map(|own| own.map(|own| &program.columns[own]));
            let first_parts = attached.iter().filter_map(|own| own.first_currents.get(symbol));
            first_sums.extend(first.map(|name| Assignment::new(name, reduced(*operator, first_parts))));
            let parts = attached.iter().filter_map(|own| own.currents.get(symbol));
            totals.push(Assignment::new(total, reduced(*operator, parts.chain(gathered))));
            let emptied = gathered.map(|name| Assignment::new(name, reduced(*operator, [].into_iter())));
            first_sums.extend(emptied.clone());
            totals.extend(emptied);
        }
        program.start.set(first_sums);

        // Attachments see a point cell as it was before the step, and a membrane as it is after that.
        let (step, own_steps) = (&mut program.step, attached.iter().flat_map(|own| own.step.clone()));
        let (early, late): (Vec<_>, Vec<_>) = own_steps.partition(|_| kernel.kind == Kind::PointCell);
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
        fused.iter().zip(attached).for_each(|(&own, placed)| units[own] = placed.unit);
        (program, reductions, pending)
    }

    /// `previous` is the unit of the group before it.
    fn attachments(
        &self,
        index: usize,
        group: usize,
        (cell, previous): (&Unit, &Unit),
        (reductions, pending): (&Reductions, &Pending),
    ) -> (Program, Unit) {
        let (mut program, mut shown) = (self.program(group, Some(cell.program)), IndexMap::new());
        for (symbol, &column) in &cell.outputs {
            let name = program.names.fresh(&symbol.to_string());
            program.of_cell.insert(name.clone(), column);
            shown.insert(symbol.clone(), name);
        }
        let placed = self.place(&mut program, index, group, &shown, reductions);
        let contributions = |parts: IndexMap<Symbol, String>, column: fn(&Reduction) -> Option<usize>| {
            let contribution = |(sum, name)| Some((name, reductions[&sum].operator, column(&reductions[&sum])?));
            parts.into_iter().filter_map(contribution).collect()
        };
        program.start = Routine {
            is_batched: false,
            instructions: vec![placed.initial],
            contributions: contributions(placed.first_currents, |own| own.first_column),
        };
        let Group { mechanism, role, .. } = self.groups[group];
        // Each with the column that an event adds it to, and the one for a condition.
        let targets = |state| [Some(cell.outputs[state]), pending.get(state).copied()];
        let mut increments = Vec::from_iter(placed.changes.iter().map(|(name, state)| (name.clone(), targets(state))));
        let of_events = program.handlers.len();
        let (mut on_change, mut catch_up) = (None, None);
        if let Some(split) = self.kernels[mechanism].event_driven.as_ref().filter(|_| role == Role::AtEvents) {
            on_change = split.watched.clone().map(|watched| (watched, program.handlers.len()));
            program.handlers.push(Routine { instructions: placed.with_currents, ..Routine::default() });
            let catching_up = Routine { instructions: placed.step, ..Routine::default() };
            if !catching_up.is_empty() {
                catch_up = Some(program.handlers.len());
                program.handlers.push(catching_up);
            }
            let summed = split.increments.iter();
            increments.extend(
                summed.map(|(increment, state)| (placed.names[increment].clone(), [Some(previous.states[state]); 2])),
            );
        } else {
            let contributions = contributions(placed.currents, |own| own.column);
            program.step = Routine { instructions: placed.with_currents, contributions, is_batched: false };
            program.late_step.instructions = placed.step;
        }
        for (place, routine) in program.handlers.iter_mut().chain([&mut program.step]).enumerate() {
            for (name, columns) in increments.iter().filter(|(name, _)| sets(&routine.instructions, name)) {
                let column = columns[usize::from(place >= of_events)];
                routine.contributions.extend(column.map(|column| (name.clone(), Operator::Add, column)));
            }
        }
        if let Some(stores) = placed.refresh {
            program.add_to_refresh(stores);
        }
        (program, Unit { on_change, catch_up, ..placed.unit })
    }
}

fn sets(instructions: &[Instruction], name: &str) -> bool {
    instructions.iter().flat_map(Instruction::assignments).any(|store| store.state == name)
}

fn reduced<'a>(operator: Operator, parts: impl Iterator<Item = &'a String>) -> Expr {
    let parts = parts.map(|name| Expr::named(name));
    if operator == Operator::Multiply { Expr::product(parts) } else { Expr::sum(parts) }
}
