//! Executes statements.

use nmlcc_base::{Code, Result};

use super::kinetics::Participant;
use super::machine::{Cell, Machine, Phase};
use super::verbatim::{self, CCode};
use crate::formula::{Input, Operator};
use crate::nmodl::graph::{ONE, Rank, ZERO};
use crate::nmodl::syntax::{Action, Expression, Loop, Name, Place, Reaction, RoutineKind, Species, Statement};
use crate::nmodl::variables::Role;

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
            Action::Solve(_) if self.phase == Phase::Event => Err(self.unsupported("an event cannot SOLVE a block")),
            Action::Solve(solve) if self.phase == Phase::Initial || self.routine.is_some() => self.solve(solve),
            // NEURON moves this out of BREAKPOINT, and out of any branch there.
            Action::Solve(_) => Ok(()),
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
            Action::Equation { left, right, continues }
                if matches!(self.routine, Some(RoutineKind::Linear | RoutineKind::Nonlinear)) && self.guard == ONE =>
            {
                let (left, right) = (self.value(left)?, self.value(right)?);
                let residual = self.graph.binary(Operator::Subtract, left, right);
                let earlier = self.residuals.pop_if(|_| *continues).unwrap_or(ZERO);
                self.residuals.push(self.graph.binary(Operator::Add, earlier, residual));
                Ok(())
            }
            Action::Equation { .. } => {
                Err(self.unsupported("an equation can be carried only in LINEAR or NONLINEAR, and in no branch"))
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
                condition => return Err(self.not_constant(condition, "the number of passes of this loop")),
            }
        }
    }

    fn verbatim(&mut self, code: &str) -> Result<()> {
        let refusal = self.unsupported("C code cannot be carried").hint("write these statements in NMODL");
        for statement in verbatim::understand(code).ok_or_else(|| refusal.clone())? {
            match statement {
                CCode::Return if self.routine == Some(RoutineKind::Function) => return Err(refusal),
                CCode::Return => self.set(Cell::Returned, ONE),
                CCode::Reload(name) if self.holds_ion_value(&name) => {}
                CCode::Reload(_) => return Err(refusal),
            }
        }
        Ok(())
    }

    /// Returns whether a variable of an ion still holds what the simulator has put there.
    fn holds_ion_value(&self, name: &str) -> bool {
        self.variables.names.get(name).is_some_and(|extent| {
            matches!(self.variables[extent.first].role, Role::Input(Input::Ion(..)) | Role::Output(_))
                && !self.memory.contains_key(&Cell::Variable(extent.first))
        })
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
