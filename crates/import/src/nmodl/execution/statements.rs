//! Executes statements and evaluates expressions. The two call each other, by way of a file's functions.

use nmlcc_base::{Code, Result};

use super::calls::{self, CCode};
use super::kinetics::Participant;
use super::machine::{Cell, Machine, Phase};
use crate::formula::{Input, Operator};
use crate::nmodl::graph::{ONE, Rank, Slot, Value, ZERO};
use crate::nmodl::syntax::{Action, Expression, Loop, Name, Place, Reaction, Routine, RoutineKind, Solve, Species};
use crate::nmodl::syntax::{Statement, Table};
use crate::nmodl::variables::Role;

/// A table over at least these voltages, in mV, is taken to cover all that a membrane reaches.
const USUAL_VOLTAGES: (f64, f64) = (-100.0, 50.0);

impl<'a> Machine<'a> {
    /// Runs statements in a scope of their own.
    pub fn block(&mut self, statements: &'a [Statement]) -> Result<()> {
        self.scoped(|machine| statements.iter().try_for_each(|statement| machine.statement(statement)))
    }

    pub fn statement(&mut self, statement: &'a Statement) -> Result<()> {
        self.span = statement.span;
        let returned = self.get(Cell::Returned);
        let has_returned = self.is_true(returned);
        self.nested(|machine| machine.branch(has_returned, |_| Ok(()), |machine| machine.act(&statement.action)))
    }

    fn act(&mut self, action: &'a Action) -> Result<()> {
        match action {
            Action::Assign(place, value) => self.assign(place, value),
            Action::Call(name, arguments) => self.call(name, arguments).map(drop),
            Action::Local(locals) => {
                for local in locals {
                    self.declare(&local.name, None, Rank::Local, local.length);
                }
                Ok(())
            }
            Action::Block(statements) => self.block(statements),
            Action::If(condition, then, otherwise) => {
                let condition = self.condition(condition)?;
                self.branch(condition, |machine| machine.block(then), |machine| machine.block(otherwise))
            }
            Action::While(condition, body) => self.repeat_while(condition, body),
            Action::From(counted) => self.scoped(|machine| machine.repeat_counted(counted)),
            Action::Solve(solve) if self.phase == Phase::Initial => self.solve(solve),
            Action::Solve(_) => {
                Err(self.unsupported("SOLVE can be carried only in INITIAL and directly in BREAKPOINT"))
            }
            Action::Table(_) | Action::Initial(_) => Ok(()),
            Action::Verbatim(code) => self.verbatim(code),
            Action::Watch(watches) => self.watch(watches),
            Action::ForConnections(arguments, body) => self.scoped(|machine| {
                machine.bind_connection(arguments);
                machine.block(body)
            }),
            Action::Lag => Err(self.unsupported("a delayed value cannot be carried")),
            Action::Diffusion => {
                let warning = Code::Approximation.at(self.span, "diffusion between compartments is left out");
                self.report.add(warning.hint("NeuroML has none, so each compartment keeps what it has"));
                Ok(())
            }
            Action::Equation(left, right) if self.routine == Some(RoutineKind::Linear) && self.guard == ONE => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                let residual = self.graph.binary(Operator::Subtract, left, right);
                self.residuals.push(residual);
                Ok(())
            }
            Action::Equation(..) => {
                Err(self.unsupported("an equation can be carried only in LINEAR, and in no branch"))
            }
            _ if self.routine != Some(RoutineKind::Kinetic) => Err(self.unsupported("this belongs in a KINETIC block")),
            Action::Reaction(reaction) => self.reaction(reaction),
            Action::Flux(place, flux) => {
                let (species, flux) = (self.participant(place, 1)?, self.value(flux)?);
                self.feed(&species, flux);
                Ok(())
            }
            Action::Compartment { index, volume, species } => {
                species.iter().try_for_each(|species| self.compartment(index.as_ref(), volume, species))
            }
            Action::Conserve(species, total) => {
                let (species, total) = (self.participants(species)?, self.value(total)?);
                self.conserve(&species, total)
            }
        }
    }

    fn assign(&mut self, place: &'a Place, value: &'a Expression) -> Result<()> {
        let (mut value, cell) = (self.value(value)?, self.cell(place)?);
        if place.is_derivative && self.routine != Some(RoutineKind::Derivative) {
            return Err(self.unsupported("a derivative belongs in a DERIVATIVE block"));
        }
        if place.is_derivative && self.adds_derivatives {
            let earlier = self.get(cell);
            value = self.graph.binary(Operator::Add, earlier, value);
        }
        self.write(cell, value, &place.name)
    }

    fn cell(&mut self, place: &'a Place) -> Result<Cell> {
        let Name { text, span } = &place.name;
        let (first, length) = self.find(&place.name)?;
        let offset = match (&place.index, length) {
            (None, None) => 0,
            (Some(index), Some(length)) => {
                let index = self.whole_number(index)?;
                let outside = || Code::BadValue.at(*span, format!("`{text}` has no element {index}"));
                usize::try_from(index).ok().filter(|index| *index < length).ok_or_else(outside)?
            }
            (None, Some(_)) => return Err(Code::BadExpression.at(*span, format!("the array `{text}` needs an index"))),
            (Some(_), None) => return Err(Code::BadExpression.at(*span, format!("`{text}` is not an array"))),
        };
        match first {
            Cell::Variable(slot) if !place.is_derivative => Ok(Cell::Variable(Slot(slot.0 + offset))),
            Cell::Variable(slot) if self.variables[slot].is_state => Ok(Cell::Derivative(Slot(slot.0 + offset))),
            _ if place.is_derivative => Err(Code::BadExpression.at(*span, format!("`{text}` is not a STATE"))),
            Cell::Local(position) => Ok(Cell::Local(position + offset)),
            other => Ok(other),
        }
    }

    /// Evaluates an index or the bound of a loop, as C does with integers. It fails if that is not constant.
    fn whole_number(&mut self, expression: &'a Expression) -> Result<i32> {
        let number = self.nested(|machine| match expression {
            Expression::Binary(operator, left, right) => {
                Ok(Some(operator.apply(machine.whole_number(left)?.into(), machine.whole_number(right)?.into())))
            }
            _ => machine.value(expression).map(|value| machine.graph.facts(value).known),
        })?;
        number.filter(|number| number.is_finite()).map(|number| number as i32).ok_or_else(|| {
            self.unsupported("an index or the bound of a loop must be a constant").hint("DEFINE gives a number a name")
        })
    }

    fn repeat_counted(&mut self, counted: &'a Loop) -> Result<()> {
        let (mut count, span) = (self.whole_number(&counted.first)?, self.span);
        let counter = self.declare(&counted.counter, None, Rank::Spare, None);
        while count <= self.whole_number(&counted.last)? {
            let value = self.graph.number(count.into());
            self.set(counter, value);
            self.block(&counted.body)?;
            self.span = span;
            if self.get(counter) != value {
                return Err(self.unsupported("a loop that changes its own counter cannot be carried"));
            }
            count = count.saturating_add(counted.stride.as_ref().map_or(Ok(1), |stride| self.whole_number(stride))?);
        }
        Ok(())
    }

    fn repeat_while(&mut self, condition: &'a Expression, body: &'a [Statement]) -> Result<()> {
        let span = self.span;
        loop {
            self.span = span;
            match self.condition(condition)? {
                ZERO => return Ok(()),
                ONE if self.get(Cell::Returned) == ONE => return Ok(()),
                ONE => self.block(body)?,
                _ => return Err(self.unsupported("a loop whose number of passes is not constant cannot be carried")),
            }
        }
    }

    fn verbatim(&mut self, code: &str) -> Result<()> {
        let refusal = self.unsupported("C code cannot be carried").hint("write these statements in NMODL");
        for statement in calls::understand(code).ok_or_else(|| refusal.clone())? {
            match statement {
                CCode::Return if self.routine != Some(RoutineKind::Function) => self.set(Cell::Returned, ONE),
                CCode::Reload(name) if self.holds_ion_value(&name) => {}
                _ => return Err(refusal),
            }
        }
        Ok(())
    }

    /// Returns whether a variable of an ion still holds what the simulator has put there.
    fn holds_ion_value(&self, name: &str) -> bool {
        self.variables.names.get(name).is_some_and(|extent| {
            matches!(self.variables[extent.first].role, Role::Input(Input::Ion(..)) | Role::Concentration(_))
                && !self.memory.contains_key(&Cell::Variable(extent.first))
        })
    }

    pub fn value(&mut self, expression: &'a Expression) -> Result<Value> {
        self.nested(|machine| match expression {
            Expression::Number(number) => Ok(machine.graph.number(*number)),
            Expression::Quoted(span) => Err(Code::BadExpression.at(*span, "a text is not a number")),
            Expression::Place(place) => machine.cell(place).and_then(|cell| machine.read(cell, &place.name)),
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

    fn call(&mut self, name: &Name, arguments: &'a [Expression]) -> Result<Value> {
        let routine = self.file.routines.get(&name.text);
        match (name.text.as_str(), arguments) {
            _ if routine.is_some() => {}
            ("printf" | "prterr" | "set_seed" | "setseed", _) => return Ok(ZERO),
            ("state_discontinuity", [Expression::Place(place), value]) => {
                if self.phase != Phase::SecondCurrents {
                    self.assign(place, value)?;
                }
                return Ok(ZERO);
            }
            _ => {}
        }
        let values = arguments.iter().map(|argument| self.value(argument)).collect::<Result<Vec<_>>>()?;
        match (routine, name.text.as_str(), values.as_slice()) {
            (Some(routine), ..) if matches!(routine.kind, RoutineKind::Procedure | RoutineKind::Function) => {
                self.enter(routine, &values, name)
            }
            (Some(routine), ..) if routine.kind == RoutineKind::FunctionTable => {
                let message =
                    format!("a script fills the table of `{}`, so its values are not in this file", name.text);
                Err(Code::Unsupported.at(name.span, message))
            }
            (Some(_), text, _) => Err(Code::Unsupported.at(name.span, format!("`{text}` can only be solved"))),
            (None, "net_send", &[delay, flag]) => self.send(delay, flag, name.span).map(|()| ZERO),
            (None, "net_move", &[time]) => self.reschedule(time, name.span).map(|()| ZERO),
            (None, ..) => calls::built_in(self.graph, name, &values),
        }
    }

    /// Runs a named block, and returns what it assigns to its own name.
    fn enter(&mut self, routine: &'a Routine, arguments: &[Value], call: &Name) -> Result<Value> {
        if arguments.len() != routine.arguments.len() {
            let message = format!("`{}` takes {} arguments", call.text, routine.arguments.len());
            return Err(Code::BadExpression.at(call.span, message));
        }
        let caller = (self.frame, self.span, self.routine, self.tables.running, self.get(Cell::Returned));
        (self.frame, self.routine) = (self.bindings.len(), Some(routine.kind));
        self.memory.remove(&Cell::Returned);
        let result = self.scoped(|machine| machine.run_body(routine, arguments))?;
        let returned;
        (self.frame, self.span, self.routine, self.tables.running, returned) = caller;
        self.memory.insert(Cell::Returned, returned);
        Ok(result)
    }

    fn run_body(&mut self, routine: &'a Routine, arguments: &[Value]) -> Result<Value> {
        let table = routine.body.iter().find_map(|statement| match &statement.action {
            Action::Table(table) => Some(&**table),
            _ => None,
        });
        let is_function = routine.kind == RoutineKind::Function;
        let result = is_function.then(|| self.declare(&routine.name, routine.unit.as_ref(), Rank::Function, None));
        for (argument, value) in routine.arguments.iter().zip(arguments) {
            let value = table.map_or(Ok(*value), |table| self.within(table, *value))?;
            let cell = self.declare(&argument.name, argument.unit.as_ref(), Rank::Spare, None);
            self.set(cell, value);
        }
        self.graph.charge(routine.body.len(), self.span)?;
        let before = table.map(|_| self.changes());
        self.tables.running = table.or(self.tables.running);
        self.block(&routine.body)?;
        if let Some((table, before)) = table.zip(before) {
            let mut changes = self.changes();
            changes.retain(|slot, value| before.get(slot) != Some(value) && self.graph.facts(*value).reads_voltage);
            self.tables.note_changes(table, changes, self.variables);
            self.graph.charge(self.memory.len(), self.span)?;
        }
        Ok(result.map_or(ZERO, |cell| self.get(cell)))
    }

    /// Holds the argument of a table at each of its ends that a simulation may pass.
    fn within(&mut self, table: &'a Table, argument: Value) -> Result<Value> {
        let (from, to) = (self.value(&table.from)?, self.value(&table.to)?);
        let numbers = self.graph.evaluate([from, to], |leaf| self.variables.typical(leaf));
        let is_voltage = self.graph.facts(argument).reads_voltage;
        let mut held = argument;
        for (end, beyond, usual) in
            [(from, Operator::Less, USUAL_VOLTAGES.0), (to, Operator::Greater, USUAL_VOLTAGES.1)]
        {
            if !is_voltage || numbers.get(&end).is_some_and(|end| beyond.apply(usual, *end) != 0.0) {
                let is_beyond = self.graph.binary(beyond, argument, end);
                held = self.graph.choose(is_beyond, end, held);
            }
        }
        Ok(held)
    }

    /// Runs the block that a `SOLVE` names. Its derivatives are added to those in the memory.
    pub fn solve(&mut self, solve: &'a Solve) -> Result<()> {
        let name = &solve.block;
        let unknown = || Code::UnknownId.at(name.span, format!("there is no block `{}`", name.text));
        let routine = self.file.routines.get(&name.text).ok_or_else(unknown)?;
        let run = |machine: &mut Self| machine.enter(routine, &[], name).map(drop);
        self.span = name.span;
        let method = solve.method.as_ref().map_or("", |method| &method.text);
        self.adds_derivatives = method == "cnexp";
        match routine.kind {
            RoutineKind::Procedure | RoutineKind::Function => run(self),
            RoutineKind::Linear => self.solve_linear(routine, run),
            RoutineKind::Derivative | RoutineKind::Kinetic if solve.is_steady => self.solve_for_rest(routine, run),
            RoutineKind::Derivative | RoutineKind::Kinetic => {
                let is_explicit = matches!(method, "cnexp" | "euler" | "runge" | "heun");
                self.is_implicit |= routine.kind == RoutineKind::Kinetic || !is_explicit;
                self.integrate(routine, run)
            }
            _ => Err(self.unsupported("only a PROCEDURE and a DERIVATIVE, KINETIC or LINEAR block can be solved")),
        }
    }

    fn participant(&mut self, place: &'a Place, count: usize) -> Result<Participant> {
        let cell = self.cell(place)?;
        let state = match cell {
            Cell::Variable(slot) if self.variables[slot].is_state => Some(slot),
            _ => None,
        };
        Ok(Participant { state, count, amount: self.read(cell, &place.name)? })
    }

    fn participants(&mut self, species: &'a [Species]) -> Result<Vec<Participant>> {
        species.iter().map(|species| self.participant(&species.place, species.count)).collect()
    }

    fn reaction(&mut self, reaction: &'a Reaction) -> Result<()> {
        let (reactants, products) = (self.participants(&reaction.reactants)?, self.participants(&reaction.products)?);
        let (forward, backward) = (self.value(&reaction.forward)?, self.value(&reaction.backward)?);
        self.react(&reactants, &products, forward, backward);
        Ok(())
    }

    fn compartment(&mut self, index: Option<&Name>, volume: &'a Expression, species: &Name) -> Result<()> {
        let Some(extent) = self.variables.names.get(&species.text).copied() else {
            return self.find(species).map(drop);
        };
        for (position, slot) in extent.slots().enumerate() {
            let volume = self.scoped(|machine| {
                if let Some(index) = index {
                    let (cell, position) =
                        (machine.declare(index, None, Rank::Spare, None), machine.graph.number(position as f64));
                    machine.set(cell, position);
                }
                machine.value(volume)
            })?;
            self.scheme.volumes.insert(slot, volume);
        }
        Ok(())
    }

    /// Starts watching for conditions to become true. The first `WATCH` of an event ends all earlier ones.
    fn watch(&mut self, watches: &'a [(Expression, f64)]) -> Result<()> {
        for (condition, flag) in watches {
            let holds = self.condition(condition)?;
            self.arm(condition, holds, *flag)?;
        }
        Ok(())
    }
}
