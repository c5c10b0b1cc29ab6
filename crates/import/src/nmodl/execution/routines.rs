//! Calls functions and procedures, and runs the blocks that `SOLVE` names.

use std::f64::consts::LN_10;

use nmlcc_base::{Code, Result};

use super::machine::{Cell, Machine, Phase};
use crate::formula::{Function, Input, Operator};
use crate::nmodl::graph::{Rank, Value, ZERO};
use crate::nmodl::syntax::{Action, Expression, Name, Routine, RoutineKind, Solve};

impl<'a> Machine<'a> {
    pub fn call(&mut self, name: &Name, arguments: &'a [Expression]) -> Result<Value> {
        let defined = self.program.file.routines.get(&name.text).filter(|_| !self.is_in_library);
        match (name.text.as_str(), arguments) {
            _ if defined.is_some() => {}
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
        let Some(routine) = defined else { return self.call_built_in(name, &values) };
        match routine.kind {
            RoutineKind::Procedure | RoutineKind::Function => self.enter(routine, &values, name),
            RoutineKind::FunctionTable => self.look_up(name, &values),
            RoutineKind::Derivative if self.phase == Phase::Initial => {
                self.integrate(routine, |machine| machine.enter(routine, &values, name).map(drop)).map(|()| ZERO)
            }
            _ => Err(Code::Unsupported.at(name.span, format!("`{}` can only be solved", name.text))),
        }
    }

    /// Calls a function that the file does not define. It fails on one that cannot be carried.
    fn call_built_in(&mut self, name: &Name, arguments: &[Value]) -> Result<Value> {
        let text = name.text.as_str();
        if let Some(routine) = self.program.library.routines.get(text) {
            return self.call_library(routine, arguments, name);
        }
        let function = Function::ALL.into_iter().find(|function| function.name() == text);
        Ok(match (function, text, arguments) {
            (Some(function), _, &[argument]) => self.graph.call(function, argument),
            (_, "fabs", &[argument]) => self.graph.call(Function::Abs, argument),
            (_, "pow", &[base, exponent]) => self.graph.binary(Operator::Power, base, exponent),
            (_, "log10", &[argument]) => {
                let (logarithm, of_ten) = (self.graph.call(Function::Log, argument), self.graph.number(LN_10));
                self.graph.binary(Operator::Divide, logarithm, of_ten)
            }
            (_, "INT", &[argument]) => self.graph.truncate(argument),
            (_, "uniform", []) if self.is_in_library => {
                self.draws += 1;
                self.graph.input(Input::Random(self.draws))
            }
            (_, "net_send", &[delay, flag]) => self.send(delay, flag, name.span).map(|()| ZERO)?,
            (_, "net_move", &[time]) => self.reschedule(time, name.span).map(|()| ZERO)?,
            (_, "net_event", _) => {
                return Err(Code::Unsupported.at(name.span, "a mechanism that sends spikes cannot be carried"));
            }
            _ => {
                let message =
                    format!("`{text}` with {} arguments is no function of this file or of LEMS", arguments.len());
                return Err(Code::Unsupported.at(name.span, message));
            }
        })
    }

    fn call_library(&mut self, routine: &'a Routine, arguments: &[Value], call: &Name) -> Result<Value> {
        // Files pass an argument to `scop_random`, which ignores it.
        let arguments = if routine.arguments.is_empty() { &[] } else { arguments };
        let (was_in_library, draws) = (std::mem::replace(&mut self.is_in_library, true), self.draws);
        let result = self.enter(routine, arguments, call)?;
        self.is_in_library = was_in_library;
        if call.text == "abs" {
            let warning = Code::Approximation.at(call.span, "`abs` drops the fraction, as it does up to NEURON 8");
            self.report.add(warning.hint("`fabs` keeps it, as `abs` does in NEURON 9"));
        }
        if self.draws > 0 && draws == 0 && !was_in_library {
            let warning = Code::Approximation.at(call.span, "these random numbers are others than NEURON's");
            self.report.add(warning.hint("they have the same distribution, and the run's seed decides them"));
        }
        Ok(result)
    }

    /// Runs a named block, and returns what it assigns to its own name.
    fn enter(&mut self, routine: &'a Routine, arguments: &[Value], call: &Name) -> Result<Value> {
        if arguments.len() != routine.arguments.len() {
            let message = format!("`{}` takes {} arguments", call.text, routine.arguments.len());
            return Err(Code::BadExpression.at(call.span, message));
        }
        self.graph.charge(routine.body.len(), self.span)?;
        let table = routine.body.iter().find_map(|statement| match &statement.action {
            Action::Table(table) => Some(&**table),
            _ => None,
        });
        let caller = (self.frame, self.span, self.routine, self.get(Cell::Returned));
        (self.frame, self.routine) = (self.bindings.len(), Some(routine.kind));
        let result = match (table, arguments) {
            (Some(table), &[argument]) => {
                self.tabulate(table, argument, |machine, at| machine.run_body(routine, &[at]))?
            }
            _ => self.run_body(routine, arguments)?,
        };
        let returned;
        (self.frame, self.span, self.routine, returned) = caller;
        self.memory.insert(Cell::Returned, returned);
        Ok(result)
    }

    fn run_body(&mut self, routine: &'a Routine, arguments: &[Value]) -> Result<Value> {
        self.memory.remove(&Cell::Returned);
        self.scoped(|machine| {
            let rank = if machine.is_in_library { Rank::Spare } else { Rank::Function };
            let is_function = routine.kind == RoutineKind::Function;
            let result = is_function.then(|| machine.declare(&routine.name, routine.unit.as_ref(), rank, None));
            for (argument, value) in routine.arguments.iter().zip(arguments) {
                let cell = machine.declare(&argument.name, argument.unit.as_ref(), Rank::Spare, None);
                machine.set(cell, *value);
            }
            machine.block(&routine.body)?;
            Ok(result.map_or(ZERO, |cell| machine.get(cell)))
        })
    }

    /// Runs the block that a `SOLVE` names. Its derivatives are added to those in the memory.
    pub fn solve(&mut self, solve: &'a Solve) -> Result<()> {
        let name = &solve.block;
        let unknown = || Code::UnknownId.at(name.span, format!("there is no block `{}`", name.text));
        let routine = self.program.file.routines.get(&name.text).ok_or_else(unknown)?;
        let run = |machine: &mut Self| machine.enter(routine, &[], name).map(drop);
        self.span = name.span;
        let method = solve.method.as_ref().map_or("", |method| &method.text);
        self.adds_derivatives = method == "cnexp";
        match routine.kind {
            RoutineKind::Procedure | RoutineKind::Function => run(self),
            RoutineKind::Linear | RoutineKind::Nonlinear => self.solve_equations(routine, run),
            RoutineKind::Derivative | RoutineKind::Kinetic if solve.is_steady => self.solve_for_rest(routine, run),
            RoutineKind::Derivative | RoutineKind::Kinetic => {
                let is_explicit = matches!(method, "cnexp" | "euler" | "runge" | "heun");
                self.is_implicit |= routine.kind == RoutineKind::Kinetic || !is_explicit;
                self.integrate(routine, run)
            }
            RoutineKind::Discrete | RoutineKind::FunctionTable => Err(self.unsupported("this block cannot be solved")),
        }
    }
}
