//! NEURON's tables. A fine one gives way to the formulas that it is made from, and a coarse one is interpolated.

use nmlcc_base::{Code, Result};

use super::machine::{Cell, Machine};
use crate::formula::Operator::*;
use crate::formula::{Function, Input, IonVariable};
use crate::nmodl::graph::{Node, ONE, Slot, Value};
use crate::nmodl::limits;
use crate::nmodl::syntax::{Name, Table};

/// A table over at least these voltages, in mV, is taken to cover all that a membrane reaches.
const USUAL_VOLTAGES: (f64, f64) = (-100.0, 50.0);
/// A table of voltages is coarse if its points are further apart than this, in mV.
const FINE_VOLTAGE: f64 = 2.5;
/// A table of concentrations is coarse if its points are further apart than this share of a resting value.
const FINE_SHARE: f64 = 0.1;

impl<'a> Machine<'a> {
    /// Runs a routine that has a table. `run` runs its body at an argument, and returns its result.
    pub fn tabulate(
        &mut self,
        table: &'a Table,
        argument: Value,
        run: impl Fn(&mut Self, Value) -> Result<Value>,
    ) -> Result<Value> {
        if self.program.setup.value("usetable", None) == Some(0.0) {
            return run(self, argument);
        }
        let ends = [self.value(&table.from)?, self.value(&table.to)?];
        let numbers = self.graph.evaluate(ends, |leaf| self.variables.typical(leaf));
        let [from, to] = ends.map(|end| numbers.get(&end).copied().unwrap_or(f64::NAN));
        let is_voltage = self.graph.facts(argument).reads_voltage;
        let mut held = argument;
        for (end, beyond, is_far) in
            [(ends[0], Less, from <= USUAL_VOLTAGES.0), (ends[1], Greater, to >= USUAL_VOLTAGES.1)]
        {
            if !(is_voltage && is_far) {
                let is_beyond = self.graph.binary(beyond, argument, end);
                held = self.graph.choose(is_beyond, end, held);
            }
        }
        let is_coarse = (to - from) / table.intervals > self.fine_spacing(argument);
        let (before, outer) = (self.changes(), self.tables.running.replace(table));
        let result = if is_coarse && table.intervals >= 1.0 {
            self.interpolate(table, ends, held, run)?
        } else {
            run(self, held)?
        };
        self.tables.running = outer;
        let mut changes = self.changes();
        changes.retain(|slot, value| before.get(slot) != Some(value) && self.graph.facts(*value).reads_voltage);
        for slot in self.outputs(table) {
            changes.remove(&slot);
        }
        self.tables.lacking.append(&mut changes);
        self.graph.charge(self.memory.len(), self.span)?;
        Ok(result)
    }

    /// Returns how far apart the points of a table with this argument may be, for the formulas to stand for it.
    fn fine_spacing(&mut self, argument: Value) -> f64 {
        if self.graph.facts(argument).reads_voltage {
            return FINE_VOLTAGE;
        }
        let numbers = self.graph.evaluate([argument], |leaf| self.variables.typical(leaf));
        let is_inside =
            |value: &Value| matches!(self.graph.node(*value), Node::Input(Input::Ion(_, IonVariable::Inside)));
        let resting = numbers.get(&argument).filter(|_| numbers.keys().any(is_inside));
        resting.map_or(f64::INFINITY, |resting| FINE_SHARE * resting.abs())
    }

    fn outputs(&self, table: &Table) -> Vec<Slot> {
        let extents = table.outputs.iter().filter_map(|name| self.variables.names.get(&name.text));
        extents.flat_map(|extent| extent.slots()).collect()
    }

    /// Runs a routine at the points of its table on both sides of an argument, and blends what it gives there.
    fn interpolate(
        &mut self,
        table: &Table,
        [from, to]: [Value; 2],
        argument: Value,
        run: impl Fn(&mut Self, Value) -> Result<Value>,
    ) -> Result<Value> {
        let graph = &mut *self.graph;
        let (range, intervals) = (graph.binary(Subtract, to, from), graph.number(table.intervals));
        let (offset, spacing) = (graph.binary(Subtract, argument, from), graph.binary(Divide, range, intervals));
        let position = graph.binary(Divide, offset, spacing);
        let index = graph.call(Function::Floor, position);
        let (share, next) = (graph.binary(Subtract, position, index), graph.binary(Add, index, ONE));
        let [left, right] = [index, next].map(|index| {
            let offset = graph.binary(Multiply, index, spacing);
            graph.binary(Add, from, offset)
        });
        let first = run(self, left)?;
        let cells = self.outputs(table).into_iter().map(Cell::Variable);
        let on_the_left: Vec<(Cell, Value)> = cells.map(|cell| (cell, self.get(cell))).collect();
        let second = run(self, right)?;
        for (cell, first) in on_the_left {
            let second = self.get(cell);
            let blend = self.graph.blend(first, second, share);
            self.set(cell, blend);
        }
        Ok(self.graph.blend(first, second, share))
    }

    /// Calls a `FUNCTION_TABLE`, which holds the values at its ends. It fails unless a script has filled it.
    pub fn look_up(&mut self, name: &Name, arguments: &[Value]) -> Result<Value> {
        let is_sound = |points: &&Vec<[f64; 2]>| {
            points.iter().flatten().all(|number| number.is_finite())
                && points.is_sorted_by(|left, right| left[0] <= right[0])
                && (arguments.len() == 1 || points.len() == 1)
        };
        let points = self.program.setup.tables.get(&name.text).filter(is_sound).map_or(&[][..], Vec::as_slice);
        let (Some(first), Some(last), Some(&argument)) = (points.first(), points.last(), arguments.first()) else {
            let message = format!("a script fills the table of `{}`, so its values are not in this file", name.text);
            return Err(Code::Unsupported.at(name.span, message));
        };
        if points.len() > limits::CASES {
            return Err(limits::exceeded(name.span, limits::CASES, "points in a table"));
        }
        let graph = &mut *self.graph;
        let mut result = graph.number(last[1]);
        for (left, right) in points.iter().zip(points.iter().skip(1)).rev().filter(|(left, right)| left[0] < right[0]) {
            let ([x, y], [next_x, next_y]) = (left.map(|it| graph.number(it)), right.map(|it| graph.number(it)));
            let (offset, spacing) = (graph.binary(Subtract, argument, x), graph.binary(Subtract, next_x, x));
            let share = graph.binary(Divide, offset, spacing);
            let (is_before, line) = (graph.binary(Less, argument, next_x), graph.blend(y, next_y, share));
            result = graph.choose(is_before, line, result);
        }
        let [x, y] = first.map(|it| graph.number(it));
        let is_before = graph.binary(Less, argument, x);
        Ok(graph.choose(is_before, y, result))
    }
}
