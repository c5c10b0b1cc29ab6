//! Evaluates expressions, and finds the cells that they read and that assignments write.

use nmlcc_base::{Code, Result};

use super::machine::{Cell, Machine};
use crate::formula::Operator;
use crate::nmodl::graph::{ONE, Slot, Value, ZERO};
use crate::nmodl::limits;
use crate::nmodl::syntax::{Expression, Name, Place, RoutineKind};

/// The cells that a place may be.
struct Candidates {
    /// Which of them it is.
    index: Value,
    cells: Vec<Cell>,
}

impl<'a> Machine<'a> {
    pub fn value(&mut self, expression: &'a Expression) -> Result<Value> {
        self.nested(|machine| match expression {
            Expression::Number(number) => Ok(machine.graph.number(*number)),
            Expression::Quoted(span) => Err(Code::BadExpression.at(*span, "a text is not a number")),
            Expression::Place(place) => machine.fetch(place),
            Expression::Call(name, arguments) => machine.call(name, arguments),
            Expression::Negate(operand) => machine.value(operand).map(|operand| machine.graph.negate(operand)),
            Expression::Binary(operator, left, right) if !operator.is_condition() => {
                let (left, right) = (machine.value(left)?, machine.value(right)?);
                Ok(machine.graph.binary(*operator, left, right))
            }
            _ => machine.condition(expression).map(|condition| machine.graph.choose(condition, ONE, ZERO)),
        })
    }

    pub fn condition(&mut self, expression: &'a Expression) -> Result<Value> {
        self.nested(|machine| match expression {
            Expression::Not(operand) => machine.condition(operand).map(|operand| machine.graph.not(operand)),
            Expression::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
                let (left, mut second) = (machine.condition(left)?, ZERO);
                let evaluate = |machine: &mut Self| machine.condition(right).map(|right| second = right);
                match operator {
                    Operator::And => machine.branch(left, evaluate, |_| Ok(()))?,
                    _ => machine.branch(left, |_| Ok(()), evaluate)?,
                }
                Ok(machine.graph.binary(*operator, left, second))
            }
            Expression::Binary(operator, left, right) if operator.is_condition() => {
                let (left, right) = (machine.value(left)?, machine.value(right)?);
                Ok(machine.compare(*operator, left, right))
            }
            _ => machine.value(expression).map(|number| machine.is_true(number)),
        })
    }

    /// Evaluates an index or the bound of a loop, as C does with integers.
    fn integer(&mut self, expression: &'a Expression) -> Result<Value> {
        let value = self.nested(|machine| match expression {
            Expression::Binary(operator, left, right) if !operator.is_condition() => {
                let (left, right) = (machine.integer(left)?, machine.integer(right)?);
                Ok(machine.graph.binary(*operator, left, right))
            }
            _ => machine.value(expression),
        })?;
        Ok(self.graph.truncate(value))
    }

    /// Evaluates the bound of a loop. It fails if that is not constant.
    pub fn whole_number(&mut self, expression: &'a Expression) -> Result<i32> {
        let value = self.integer(expression)?;
        match self.graph.facts(value).known.filter(|number| number.is_finite()) {
            Some(number) => Ok(number as i32),
            None => Err(self.not_constant(value, "the bound of this loop")),
        }
    }

    pub fn assign(&mut self, place: &'a Place, value: &'a Expression) -> Result<()> {
        let (value, Candidates { index, cells }) = (self.value(value)?, self.candidates(place)?);
        if place.is_derivative && self.routine != Some(RoutineKind::Derivative) {
            return Err(self.unsupported("a derivative belongs in a DERIVATIVE block"));
        }
        for (position, cell) in cells.into_iter().enumerate() {
            let (earlier, is_meant) = (self.get(cell), self.is_at(index, position));
            let adds = place.is_derivative && self.adds_derivatives;
            let value = if adds { self.graph.binary(Operator::Add, earlier, value) } else { value };
            let value = self.graph.choose(is_meant, value, earlier);
            self.write(cell, value, &place.name)?;
        }
        Ok(())
    }

    fn fetch(&mut self, place: &'a Place) -> Result<Value> {
        let Candidates { index, cells } = self.candidates(place)?;
        let mut found = None;
        for (position, cell) in cells.into_iter().enumerate().rev() {
            let (value, is_meant) = (self.read(cell, &place.name)?, self.is_at(index, position));
            found = Some(found.map_or(value, |later| self.graph.choose(is_meant, value, later)));
        }
        Ok(found.unwrap_or(ZERO))
    }

    fn is_at(&mut self, index: Value, position: usize) -> Value {
        let position = self.graph.number(position as f64);
        self.graph.binary(Operator::Equal, index, position)
    }

    /// Returns the cell of a place. It fails if the index is not constant.
    pub fn cell(&mut self, place: &'a Place) -> Result<Cell> {
        let Candidates { index, cells } = self.candidates(place)?;
        match cells.as_slice() {
            [cell] => Ok(*cell),
            _ => Err(self.not_constant(index, "this index")),
        }
    }

    fn candidates(&mut self, place: &'a Place) -> Result<Candidates> {
        let Name { text, span } = &place.name;
        let (first, length) = self.find(&place.name)?;
        let (index, length) = match (&place.index, length) {
            (None, None) => (ZERO, 1),
            (Some(index), Some(length)) => (self.integer(index)?, length),
            (None, Some(_)) => return Err(Code::BadExpression.at(*span, format!("the array `{text}` needs an index"))),
            (Some(_), None) => return Err(Code::BadExpression.at(*span, format!("`{text}` is not an array"))),
        };
        let (index, offsets) = match self.graph.facts(index).known {
            Some(known) if (0.0..length as f64).contains(&known) => (ZERO, known as usize..known as usize + 1),
            Some(known) => return Err(Code::BadValue.at(*span, format!("`{text}` has no element {known}"))),
            None if length <= limits::CASES => (index, 0..length),
            None => return Err(limits::exceeded(*span, limits::CASES, "elements that an index chooses from")),
        };
        let cell = |offset| match first {
            Cell::Variable(slot) if !place.is_derivative => Ok(Cell::Variable(Slot(slot.0 + offset))),
            Cell::Variable(slot) if self.variables[slot].is_state => Ok(Cell::Derivative(Slot(slot.0 + offset))),
            _ if place.is_derivative => Err(Code::BadExpression.at(*span, format!("`{text}` is not a STATE"))),
            Cell::Local(position) => Ok(Cell::Local(position + offset)),
            other => Ok(other),
        };
        Ok(Candidates { index, cells: offsets.map(cell).collect::<Result<_>>()? })
    }
}
