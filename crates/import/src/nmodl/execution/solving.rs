//! Solves `LINEAR` and `NONLINEAR` blocks and steady states, by elimination on symbols.

use std::collections::{BTreeMap, HashMap};

use nmlcc_base::{Code, Result};

use super::effects::{Changes, SchemeEffects};
use super::kinetics::weighted_sum;
use super::machine::{Cell, Machine, Phase};
use crate::formula::Operator::*;
use crate::nmodl::calculus::differentiate;
use crate::nmodl::graph::{Graph, Label, Node, ONE, Rank, Slot, Value, ZERO};
use crate::nmodl::limits;
use crate::nmodl::syntax::{Routine, RoutineKind};
use crate::nmodl::variables::Role;

/// The step, in ms, by which NEURON takes a scheme to its rest.
const LONG_STEP: f64 = 1e9;
/// A nonlinear scheme gets there by steps that grow tenfold, from this power of ten, and then by some long ones.
const FIRST_POWER: i32 = -4;
const NONLINEAR_STEPS: i32 = 19;
/// The most steps of Newton's method at the start.
const MOST_ITERATIONS: usize = 40;
/// The steps of Newton's method in each time step, where they go on from the solution of the step before.
const ITERATIONS_IN_A_STEP: usize = 5;

/// How elimination chooses the equation for each unknown.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pivots {
    /// The unknown's own, with the unknowns in an order that keeps the system sparse.
    Diagonal,
    /// The one with the largest coefficient at typical values.
    Largest,
}

impl Machine<'_> {
    /// Returns the symbol for a state that is solved for, which no value of the running phase reads otherwise.
    fn symbol(&mut self, slot: Slot) -> Value {
        self.graph.add(if self.phase == Phase::Initial { Node::Kept(slot) } else { Node::Given(slot) })
    }

    fn replacements(&mut self, values: &Changes) -> HashMap<Value, Value> {
        values.iter().map(|(slot, value)| (self.symbol(*slot), *value)).collect()
    }

    /// Returns those of some states whose symbols the roots read.
    fn read_by(&mut self, roots: impl IntoIterator<Item = Value>, states: impl IntoIterator<Item = Slot>) -> Vec<Slot> {
        let below = self.graph.below(roots);
        states.into_iter().filter(|slot| below.binary_search(&self.symbol(*slot)).is_ok()).collect()
    }

    /// Runs a block with a symbol in place of each state, and returns what the states held before.
    fn with_unknown_states<T>(&mut self, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, Changes)> {
        let states: Vec<Slot> = self.variables.slots().filter(|slot| self.variables[*slot].is_state).collect();
        self.graph.charge(self.variables.slots().count(), self.span)?;
        let mut before = Changes::new();
        for slot in states {
            before.insert(slot, self.get(Cell::Variable(slot)));
            let symbol = self.symbol(slot);
            self.memory.insert(Cell::Variable(slot), symbol);
        }
        Ok((run(self)?, before))
    }

    /// Puts values in place of the symbols of the states, in all that the block has computed.
    fn settle(&mut self, values: &Changes) {
        let replacements = self.replacements(values);
        let stages = self.stages.iter_mut().map(|(_, value)| value);
        self.graph.substitute(self.memory.values_mut().chain(stages), &replacements);
        for (slot, value) in values {
            let variable = &self.variables[*slot];
            let name = format!("{}_solved", variable.name);
            self.graph.label(*value, Label { name, ..variable.label(Rank::Spare, self.span) });
        }
    }

    /// Sets the states of a `LINEAR` or `NONLINEAR` block to where its equations hold.
    pub fn solve_equations(&mut self, routine: &Routine, run: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let ((), mut values) = self.with_unknown_states(run)?;
        let residuals = std::mem::take(&mut self.residuals);
        let mut unknowns = self.read_by(residuals.iter().copied(), values.keys().copied());
        if !routine.solved_for.is_empty() {
            let listed = routine.solved_for.iter().filter_map(|name| self.variables.names.get(&name.text));
            unknowns = listed.flat_map(|extent| extent.slots()).take(limits::UNKNOWNS + 1).collect();
        }
        if unknowns.len() != residuals.len() {
            let (equations, states) = (residuals.len(), unknowns.len());
            return Err(self.unsupported(format!("this block has {equations} equations for {states} states")));
        }
        let rows = self.linearise(&residuals, &unknowns)?;
        if self.is_linear(&rows, &unknowns) {
            values.extend(unknowns.iter().map(|slot| (*slot, ZERO)));
            self.newton_step(rows, &unknowns, &mut values, Pivots::Largest)?;
        } else if routine.kind == RoutineKind::Linear {
            return Err(self.unsupported("the equations of this block are not linear in its states"));
        } else {
            self.iterate(&rows, &unknowns, &mut values)?;
        }
        self.settle(&values);
        for slot in unknowns {
            let solution = self.get(Cell::Variable(slot));
            self.set(Cell::Variable(slot), solution);
        }
        Ok(())
    }

    /// Takes a fixed number of steps of Newton's method. At the start, those are some more than typical values need.
    fn iterate(&mut self, rows: &[Vec<Value>], unknowns: &[Slot], values: &mut Changes) -> Result<()> {
        if self.phase == Phase::Initial {
            self.converge(rows, unknowns, values, Pivots::Largest)?;
        }
        for _ in 0..ITERATIONS_IN_A_STEP {
            self.newton_step(rows.to_vec(), unknowns, values, Pivots::Largest)?;
        }
        let warning = Code::Approximation.at(self.span, "this block is solved by a fixed number of Newton's steps");
        self.report.add(warning.hint("they may be too few if its solution jumps, or lies far from the first guess"));
        Ok(())
    }

    /// Takes steps of Newton's method until one leaves typical values as they were. It fails if none does.
    fn converge(&mut self, rows: &[Vec<Value>], unknowns: &[Slot], values: &mut Changes, pivots: Pivots) -> Result<()> {
        for _ in 0..MOST_ITERATIONS {
            let before = values.clone();
            self.newton_step(rows.to_vec(), unknowns, values, pivots)?;
            if self.agree(&before, values) {
                return Ok(());
            }
        }
        Err(self.unsupported(format!("the solution of this block is not found in {MOST_ITERATIONS} steps")))
    }

    /// Sets the states of a block to where their derivatives vanish, and keeps the sums that its reactions keep.
    pub fn solve_for_rest(&mut self, routine: &Routine, run: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.phase != Phase::Initial {
            return Err(self.unsupported("STEADYSTATE can be carried only in INITIAL"));
        }
        let ((mut equations, scheme), mut values) =
            self.with_unknown_states(|machine| machine.differentials(routine, run))?;
        if equations.len() > limits::UNKNOWNS {
            return Err(limits::exceeded(self.span, limits::UNKNOWNS, "states to solve for at once"));
        }
        let sums = self.sums(&scheme, &values);
        equations.retain(|slot, _| !sums.contains_key(slot));
        let (unknowns, residuals): (Vec<Slot>, Vec<Value>) = equations.iter().chain(&sums).unzip();
        let rows = self.linearise(&residuals, &unknowns)?;
        let inert = equations.len();
        if self.is_linear(&rows, &unknowns) {
            let rows = self.with_inertia(&rows, inert, LONG_STEP);
            self.newton_step(rows, &unknowns, &mut values, Pivots::Diagonal)?;
        } else {
            for step in 0..NONLINEAR_STEPS {
                let rows = self.with_inertia(&rows, inert, 10f64.powi(FIRST_POWER + step).min(LONG_STEP));
                self.newton_step(rows, &unknowns, &mut values, Pivots::Diagonal)?;
            }
            let rows = self.with_inertia(&rows, inert, LONG_STEP);
            self.converge(&rows, &unknowns, &mut values, Pivots::Diagonal)?;
        }
        self.settle(&values);
        self.resting.insert(routine.name.text.clone());
        Ok(())
    }

    /// Returns the rows for an implicit step of some ms, in which the first `count` of them are derivatives.
    fn with_inertia(&mut self, rows: &[Vec<Value>], count: usize, step: f64) -> Vec<Vec<Value>> {
        let (mut rows, inertia) = (rows.to_vec(), self.graph.number(1.0 / step));
        for (index, row) in rows.iter_mut().enumerate().take(count) {
            row[index] = self.graph.binary(Subtract, row[index], inertia);
        }
        rows
    }

    /// Returns the equation of each sum that a scheme keeps, under the state whose derivative it replaces.
    fn sums(&mut self, scheme: &SchemeEffects, start: &Changes) -> Changes {
        let mut sums = Changes::new();
        for sum in &scheme.conserved {
            let present = self.graph.kept(sum.last);
            sums.insert(sum.last, self.graph.binary(Subtract, present, sum.rest));
        }
        let free =
            scheme.states.iter().copied().filter(|state| !sums.contains_key(state) && !scheme.fed.contains(state));
        for (state, terms) in invariants(scheme, free.collect()) {
            let present = weighted_sum(self.graph, &terms, &scheme.volumes, Graph::kept);
            let total =
                weighted_sum(self.graph, &terms, &scheme.volumes, |_, slot| start.get(&slot).copied().unwrap_or(ZERO));
            sums.insert(state, self.graph.binary(Subtract, present, total));
        }
        sums
    }

    /// Returns a row for each equation, with its derivative by each unknown and then its residual.
    fn linearise(&mut self, residuals: &[Value], unknowns: &[Slot]) -> Result<Vec<Vec<Value>>> {
        if unknowns.len() > limits::UNKNOWNS {
            return Err(limits::exceeded(self.span, limits::UNKNOWNS, "states to solve for at once"));
        }
        let mut rows = vec![Vec::new(); residuals.len()];
        for unknown in unknowns {
            let by = self.symbol(*unknown);
            for (row, slope) in rows.iter_mut().zip(differentiate(self.graph, residuals, by)) {
                row.push(slope);
            }
            self.graph.charge(0, self.span)?;
        }
        for (row, residual) in rows.iter_mut().zip(residuals) {
            row.push(*residual);
        }
        Ok(rows)
    }

    fn is_linear(&mut self, rows: &[Vec<Value>], unknowns: &[Slot]) -> bool {
        let slopes = rows.iter().flat_map(|row| row.iter().take(unknowns.len()));
        self.read_by(slopes.copied(), unknowns.iter().copied()).is_empty()
    }

    /// Moves the values of the unknowns to where the linearised equations hold.
    fn newton_step(
        &mut self,
        mut rows: Vec<Vec<Value>>,
        unknowns: &[Slot],
        values: &mut Changes,
        pivots: Pivots,
    ) -> Result<()> {
        let replacements = self.replacements(values);
        self.graph.substitute(rows.iter_mut().flatten(), &replacements);
        let order = if pivots == Pivots::Diagonal { sparse_order(&rows) } else { (0..rows.len()).collect() };
        let columns = || order.iter().copied().chain([order.len()]);
        let rows = order.iter().map(|row| columns().map(|column| rows[*row][column]).collect()).collect();
        for (index, excess) in order.iter().zip(self.eliminate(rows, pivots)?) {
            let value = values.entry(unknowns[*index]).or_insert(ZERO);
            *value = self.graph.binary(Subtract, *value, excess);
        }
        Ok(())
    }

    /// Solves a square system, each of whose rows ends with its right side.
    fn eliminate(&mut self, mut rows: Vec<Vec<Value>>, pivots: Pivots) -> Result<Vec<Value>> {
        let size = rows.len();
        for column in 0..size {
            if pivots == Pivots::Largest || rows[column][column] == ZERO {
                let candidates = rows.iter().skip(column).map(|row| row[column]);
                let numbers = self.graph.evaluate(candidates, |leaf| self.variables.typical(leaf));
                let magnitude = |row: &usize| numbers.get(&rows[*row][column]).map_or(0.0, |number| number.abs());
                let best = (column..size)
                    .filter(|row| magnitude(row) > 0.0)
                    .max_by(|a, b| magnitude(a).total_cmp(&magnitude(b)));
                let best =
                    best.ok_or_else(|| self.unsupported("the equations of this block have no single solution"))?;
                rows.swap(column, best);
            }
            let pivot = rows[column].clone();
            for row in rows.iter_mut().skip(column + 1).filter(|row| row[column] != ZERO) {
                let factor = self.graph.binary(Divide, row[column], pivot[column]);
                for (entry, above) in row.iter_mut().zip(&pivot).skip(column + 1) {
                    let taken = self.graph.binary(Multiply, factor, *above);
                    *entry = self.graph.binary(Subtract, *entry, taken);
                }
            }
            self.graph.charge(size * size, self.span)?;
        }
        let mut solution = vec![ONE; size];
        for (index, row) in rows.iter().enumerate().rev() {
            let mut rest = row[size];
            for (coefficient, known) in row.iter().zip(&solution).skip(index + 1) {
                let taken = self.graph.binary(Multiply, *coefficient, *known);
                rest = self.graph.binary(Subtract, rest, taken);
            }
            solution[index] = self.graph.binary(Divide, rest, row[index]);
        }
        Ok(solution)
    }

    /// Returns whether the last step has left the states as they were, at typical values.
    fn agree(&mut self, before: &Changes, after: &Changes) -> bool {
        let typical = |leaf: &Node| match leaf {
            // An ion's current is 0 at the start, and with any other a buffer might fill for ever.
            Node::Given(slot) if matches!(self.variables[*slot].role, Role::Input(_)) => 0.0,
            _ => self.variables.typical(leaf),
        };
        let numbers = self.graph.evaluate(before.values().chain(after.values()).copied(), typical);
        let number = |value: &Value| numbers.get(value).copied().unwrap_or(f64::NAN);
        let pairs = before.values().map(number).zip(after.values().map(number));
        pairs.into_iter().all(|(before, after)| (before - after).abs() <= 1e-6 * after.abs() + 1e-18)
    }
}

/// Returns an order of the unknowns in which elimination fills in few coefficients, by Markowitz's rule.
fn sparse_order(rows: &[Vec<Value>]) -> Vec<usize> {
    let mut is_filled: Vec<Vec<bool>> =
        rows.iter().map(|row| row.iter().map(|entry| *entry != ZERO).collect()).collect();
    let mut remaining: Vec<usize> = (0..rows.len()).collect();
    let mut order = Vec::new();
    loop {
        let fill = |pivot: &usize| {
            let others = || remaining.iter().filter(|other| *other != pivot);
            others().filter(|row| is_filled[**row][*pivot]).count()
                * others().filter(|column| is_filled[*pivot][**column]).count()
        };
        let Some(pivot) = remaining.iter().copied().min_by_key(fill) else { return order };
        remaining.retain(|other| *other != pivot);
        order.push(pivot);
        for &row in &remaining {
            for &column in &remaining {
                is_filled[row][column] |= is_filled[row][pivot] && is_filled[pivot][column];
            }
        }
    }
}

/// Returns independent sums of these states that no reaction changes, each under a state that no other sum has.
fn invariants(scheme: &SchemeEffects, states: Vec<Slot>) -> BTreeMap<Slot, BTreeMap<Slot, f64>> {
    let mut sums: BTreeMap<Slot, BTreeMap<Slot, f64>> =
        states.into_iter().map(|state| (state, BTreeMap::from([(state, 1.0)]))).collect();
    for reaction in &scheme.reactions {
        let change = |sum: &BTreeMap<Slot, f64>| -> f64 {
            reaction.gains.iter().map(|(state, gain)| gain * sum.get(state).unwrap_or(&0.0)).sum()
        };
        let changed = sums.iter().find(|(_, sum)| change(sum).abs() > 1e-9).map(|(state, _)| *state);
        let Some(spent) = changed.and_then(|state| sums.remove(&state)) else { continue };
        for sum in sums.values_mut() {
            let share = change(sum) / change(&spent);
            for (state, factor) in spent.iter().filter(|_| share != 0.0) {
                *sum.entry(*state).or_insert(0.0) -= share * factor;
            }
        }
    }
    sums.retain(|_, sum| sum.values().all(|factor| factor.is_finite()));
    sums
}
