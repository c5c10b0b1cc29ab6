//! Runs the start, a step and the events of a mechanism.

use std::collections::{BTreeSet, HashMap};

use nmlcc_base::{Code, Report, Result};

use super::effects::{Changes, Effects};
use super::machine::{Assumptions, Cell, Machine, Pending, Phase, Program, Signal};
use crate::formula::Input;
use crate::mechanism::NEVER;
use crate::nmodl::graph::{Graph, Node, Rank, Slot, Value, ZERO};
use crate::nmodl::limits;
use crate::nmodl::syntax::{Action, Name, Routine, Statement};
use crate::nmodl::variables::{Role, Variables};

pub struct Execution {
    pub effects: Effects,
    pub graph: Graph,
    pub variables: Variables,
}

/// Executes a file, and fixes the parameters that it must. It fails on a statement that is reached and has no equations.
pub fn execute(program: Program<'_>, report: &Report) -> Result<Execution> {
    let (mut assumed, mut failures) = (Assumptions::default(), Vec::new());
    loop {
        let (mut variables, mut graph) = (Variables::of(program.file, program.setup)?, Graph::new());
        assumed.fixed.iter().for_each(|slot| variables.fix(*slot));
        let warnings = Report::default();
        let mut machine = Machine::new(program, &mut variables, &mut graph, &warnings);
        machine.settled = assumed.settled.clone();
        match (machine.run(), machine.remedy.take()) {
            (Ok(mut effects), _) => {
                // A statement cannot be carried after all if the variable that it was to keep does change.
                if let Some((error, _)) = failures.into_iter().find(|(_, settled)| !machine.keeps(settled, &effects)) {
                    return Err(error);
                }
                effects.updates_mut().for_each(|changes| changes.retain(|slot, _| !assumed.settled.contains(slot)));
                warnings.into_diagnostics().into_iter().for_each(|warning| report.add(warning));
                return Ok(Execution { effects, graph, variables });
            }
            (Err(error), Some(remedy)) if failures.len() < limits::RESTARTS => {
                assumed.fixed.extend(remedy.fixed);
                assumed.settled.extend(&remedy.settled);
                failures.push((error, remedy.settled));
            }
            (Err(error), _) => return Err(error),
        }
    }
}

impl<'a> Machine<'a> {
    fn run(&mut self) -> Result<Effects> {
        let mut effects = Effects::default();
        self.initial()?;
        self.started = self.changes();
        self.step(&mut effects)?;
        if let Some(receive) = &self.program.file.net_receive {
            // The first pass finds the timers and the watches, which `net_move` and `WATCH` need to know.
            self.events(receive, &mut effects)?;
            self.events(receive, &mut effects)?;
            self.poll_watches(receive, &mut effects)?;
        }
        if let Some(span) = self.moved.filter(|_| self.timers.len() != 1) {
            return Err(Code::Unsupported.at(span, "net_move can be carried only where net_send has a single flag"));
        }
        effects.start = self.variables.slots().map(|slot| (slot, self.start_of(slot))).collect();
        effects.written = std::mem::take(&mut self.written);
        effects.frozen_in_tables = std::mem::take(&mut self.tables.unlisted);
        Ok(effects)
    }

    /// Returns whether some variables keep the values that they have after `INITIAL`.
    fn keeps(&self, slots: &BTreeSet<Slot>, effects: &Effects) -> bool {
        slots.iter().all(|slot| {
            let mut later = effects.events().chain([&effects.step]).filter_map(|changes| changes.get(slot));
            let is_driven = self.variables[*slot].is_state || self.variables[*slot].role == Role::Bookkeeping;
            !is_driven && later.all(|value| Some(value) == effects.start.get(slot))
        })
    }

    fn begin(&mut self, phase: Phase) {
        self.phase = phase;
        self.memory.clear();
        self.stages.clear();
        self.schemes.clear();
    }

    /// Lets the simulator set its variables anew, as it does before each block.
    fn reload(&mut self) {
        self.memory.retain(|cell, _| match *cell {
            Cell::Variable(slot) => !matches!(self.variables[slot].role, Role::Input(_)),
            other => matches!(other, Cell::Derivative(_)),
        });
    }

    fn initial(&mut self) -> Result<()> {
        for declaration in &self.program.file.declarations {
            let find = |name: &str| self.variables.names.get(name).copied();
            let (Some(states), Some(start)) =
                (find(&declaration.name.text), find(&format!("{}0", declaration.name.text)))
            else {
                continue;
            };
            if self.variables[states.first].role == Role::State && self.variables[start.first].role != Role::State {
                let value = self.get(Cell::Variable(start.first));
                self.memory.extend(states.slots().map(|slot| (Cell::Variable(slot), value)));
            }
        }
        self.block(&self.program.file.initial)?;
        self.reload();
        let Some(receive) = &self.program.file.net_receive else { return Ok(()) };
        self.scoped(|machine| {
            machine.bind_connection(&receive.arguments);
            receive.body.iter().try_for_each(|statement| match &statement.action {
                Action::Initial(statements) => machine.block(statements),
                _ => Ok(()),
            })
        })
    }

    /// Runs the statements of `BREAKPOINT` other than `SOLVE`. NEURON runs them twice if there are currents.
    fn currents(&mut self) -> Result<()> {
        self.reload();
        self.block(&self.program.file.before_breakpoint)?;
        let phases = if self.variables.currents.is_empty() { 1 } else { 2 };
        let mut first_pass = Changes::new();
        for phase in [Phase::Step, Phase::SecondCurrents].into_iter().take(phases) {
            if phase == Phase::SecondCurrents {
                first_pass = self.changes();
            }
            self.phase = phase;
            self.memory.remove(&Cell::Returned);
            let voltage = self.variables.names.get(&Input::Voltage.to_string());
            voltage.and_then(|extent| self.memory.remove(&Cell::Variable(extent.first)));
            self.block(&self.program.file.breakpoint)?;
        }
        self.phase = Phase::Step;
        self.warn_of_repeats(&first_pass);
        Ok(())
    }

    /// Warns of each variable that `BREAKPOINT` moves on in both passes, if a current follows it. NEURON takes the
    /// difference of the two currents for the effect of a small change of the voltage.
    fn warn_of_repeats(&mut self, first_pass: &Changes) {
        let second_pass = self.changes();
        let currents = self.variables.currents.iter().filter_map(|(_, slot)| second_pass.get(slot).copied());
        for slot in self.graph.kept_below(currents) {
            let Some((&first, &second)) = first_pass.get(&slot).zip(second_pass.get(&slot)) else { continue };
            if first == second || !self.graph.kept_below([first]).contains(&slot) {
                continue;
            }
            let numbers = self.graph.evaluate([first, second], |leaf| self.variables.typical(leaf));
            if numbers.get(&first).zip(numbers.get(&second)).is_some_and(|(first, second)| (first - second).abs() > 0.0)
            {
                let variable = &self.variables[slot];
                let message =
                    format!("BREAKPOINT changes `{}` each time it runs, which is twice a step", variable.name);
                let hint = "NEURON then misjudges the conductance, so its results differ; move the change to a SOLVE";
                self.report.add(Code::Approximation.at(variable.span, message).hint(hint));
            }
        }
    }

    fn solves(&mut self) -> Result<()> {
        self.reload();
        self.solves_in(&self.program.file.breakpoint)
    }

    fn solves_in(&mut self, statements: &'a [Statement]) -> Result<()> {
        statements.iter().try_for_each(|statement| match &statement.action {
            Action::Solve(solve) => self.solve(solve),
            Action::Block(inner) => self.solves_in(inner),
            Action::If(_, then, otherwise) => self.solves_in(then).and_then(|()| self.solves_in(otherwise)),
            _ => Ok(()),
        })
    }

    fn after_solve(&mut self) -> Result<()> {
        self.reload();
        self.block(&self.program.file.after_solve)
    }

    /// Runs one part of a step on its own, and returns the variables that it reads before it writes them.
    fn remembered_by(&mut self, part: fn(&mut Self) -> Result<()>) -> Result<BTreeSet<Slot>> {
        self.begin(Phase::Step);
        part(self)?;
        let (mut read, changes) = (self.graph.kept_below(self.memory.values().copied()), self.changes());
        read.retain(|slot| changes.contains_key(slot));
        Ok(read)
    }

    fn step(&mut self, effects: &mut Effects) -> Result<()> {
        self.is_implicit = false;
        for part in [Self::after_solve, Self::currents, Self::solves] {
            effects.remembered.extend(self.remembered_by(part)?);
        }
        let mut integrated: BTreeSet<Slot> = self.take_derivatives().into_keys().collect();
        let is_stepped =
            |(slot, value): &(Slot, Value)| self.variables[*slot].is_state && self.graph.facts(*value).reads_step;
        integrated.extend(self.changes().into_iter().filter(is_stepped).map(|(slot, _)| slot));

        self.begin(Phase::Step);
        let mut deferred = Changes::new();
        if self.variables.currents.is_empty() {
            self.solves()?;
            self.currents()?;
        } else {
            self.currents()?;
            effects.outputs = self.current_values()?;
            deferred = self.defer(&integrated, effects);
            self.solves()?;
        }
        self.after_solve()?;
        effects.step = self.changes();
        for (slot, mut value) in deferred {
            if let Some(solved) = effects.step.get(&slot) {
                let replacement = HashMap::from([(self.graph.kept(slot), *solved)]);
                self.graph.substitute([&mut value], &replacement);
            }
            effects.step.insert(slot, value);
            self.graph.charge(0, self.span)?;
        }
        for slot in self.variables.slots() {
            if matches!(self.variables[slot].role, Role::Output(_)) {
                effects.outputs.insert(slot, self.graph.kept(slot));
            }
        }
        effects.derivatives = self.take_derivatives();
        effects.schemes = std::mem::take(&mut self.schemes);
        effects.stages = std::mem::take(&mut self.stages);
        effects.is_implicit = self.is_implicit;
        Ok(())
    }

    fn current_values(&mut self) -> Result<Changes> {
        let mut currents = Changes::new();
        for (_, slot) in self.variables.currents.clone() {
            let (value, variable) = (self.get(Cell::Variable(slot)), &self.variables[slot]);
            if matches!(&variable.role, Role::Input(input) if *self.graph.node(value) == Node::Input(input.clone())) {
                let message = format!("`{}` is read and written, but BREAKPOINT does not set it", variable.name);
                return Err(Code::Unsupported.at(variable.span, message));
            }
            currents.insert(slot, value);
        }
        Ok(currents)
    }

    /// Takes back the changes that count as made after the `SOLVE`, and returns them. Those are the jumps of integrated
    /// states, and copies of the voltage, which is a step older than the one that the `SOLVE` sees.
    fn defer(&mut self, integrated: &BTreeSet<Slot>, effects: &mut Effects) -> Changes {
        let voltage = self.graph.input(Input::Voltage);
        let mut deferred = self.changes();
        deferred.retain(|slot, value| integrated.contains(slot) || *value == voltage);
        for slot in deferred.keys() {
            self.memory.remove(&Cell::Variable(*slot));
            effects.remembered.insert(*slot);
        }
        deferred
    }

    fn events(&mut self, receive: &'a Routine, effects: &mut Effects) -> Result<()> {
        self.begin(Phase::Event);
        let on_event = self.receive(receive, ZERO)?;
        let is_timer = |slot: &Slot| self.variables[*slot].role == Role::Bookkeeping;
        effects.per_connection = on_event.keys().copied().filter(is_timer).collect();
        effects.on_event = Some(on_event);
        effects.timers.clear();
        let mut done = 0;
        while let Some((signal, queue)) = self.timers.get_index(done).map(|(signal, queue)| (*signal, queue.clone())) {
            for pending in queue {
                effects.timers.push((pending.deadline, self.deliver(receive, signal, pending)?));
            }
            done += 1;
        }
        Ok(())
    }

    /// Runs an event from the mechanism itself. As in NEURON, `t` is the very time at which it was due.
    fn deliver(&mut self, receive: &'a Routine, signal: Signal, pending: Pending) -> Result<Changes> {
        self.begin(Phase::Event);
        let (due, never) = (self.graph.kept(pending.deadline), self.graph.number(NEVER));
        self.memory.extend(self.clock().map(|clock| (clock, due)));
        self.memory.insert(Cell::Variable(pending.deadline), never);
        let flag = match (signal, pending.flag) {
            (Signal::Flag(bits), _) => self.graph.number(f64::from_bits(bits)),
            (Signal::Site(_), flag) => flag.map_or(ZERO, |slot| self.graph.kept(slot)),
        };
        self.receive(receive, flag)
    }

    fn receive(&mut self, receive: &'a Routine, flag: Value) -> Result<Changes> {
        self.scoped(|machine| {
            let cell =
                machine.declare(&Name { text: "flag".to_owned(), span: receive.name.span }, None, Rank::Spare, None);
            machine.set(cell, flag);
            machine.bind_connection(&receive.arguments);
            machine.block(&receive.body)
        })?;
        Ok(self.changes())
    }

    /// Adds to the step the test of each watched condition.
    fn poll_watches(&mut self, receive: &'a Routine, effects: &mut Effects) -> Result<()> {
        self.begin(Phase::Step);
        self.memory.extend(
            effects
                .step
                .iter()
                .filter(|(slot, _)| self.variables[**slot].role == Role::Bookkeeping)
                .map(|(slot, value)| (Cell::Variable(*slot), *value)),
        );
        self.bind_connection(&receive.arguments);
        for watch in self.watches.clone() {
            self.span = watch.span;
            let holds = self.condition(watch.condition)?;
            self.poll(&watch, holds)?;
        }
        effects.step.extend(self.changes());
        Ok(())
    }
}
