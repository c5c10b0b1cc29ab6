//! Keeps the events that a mechanism sends to itself in variables: a deadline for each, and its flag.

use nmlcc_base::{Code, Result, Span};

use super::machine::{Cell, Machine, Pending, Phase, Signal, Watch};
use crate::formula::Input;
use crate::formula::Operator::{self, *};
use crate::mechanism::NEVER;
use crate::nmodl::graph::{Node, ONE, Slot, Value, ZERO};
use crate::nmodl::limits;
use crate::nmodl::syntax::Expression;
use crate::nmodl::variables::{Role, Variable};

impl<'a> Machine<'a> {
    /// Returns the cell of `t`.
    pub fn clock(&self) -> Option<Cell> {
        self.variables.names.get(&Input::Time.to_string()).map(|extent| Cell::Variable(extent.first))
    }

    /// Compares two values. It knows that an event from the mechanism itself does not have the flag 0.
    pub fn compare(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        let is_flag = matches!(*self.graph.node(left), Node::Kept(slot) if self.variables[slot].role == Role::Bookkeeping)
            && self.timers.values().flatten().filter_map(|pending| pending.flag).any(|flag| self.is_kept(left, flag));
        match (operator, right) {
            (Equal, ZERO) if is_flag => ZERO,
            (NotEqual, ZERO) if is_flag => ONE,
            _ => self.graph.binary(operator, left, right),
        }
    }

    /// Executes `net_send`. The event takes the first free place of its queue, or else the last place.
    pub fn send(&mut self, delay: Value, flag: Value, span: Span) -> Result<()> {
        if self.program.file.net_receive.is_none() {
            return Err(Code::Missing.at(span, "no NET_RECEIVE block takes this event"));
        }
        let known = self.graph.facts(flag).known.filter(|flag| flag.is_finite());
        let signal = known.map_or(Signal::Site(span), |flag| Signal::Flag(flag.to_bits()));
        let queue = self.queue(signal, span)?;
        let now = self.clock().map_or(ZERO, |clock| self.get(clock));
        let deadline = self.graph.binary(Add, now, delay);
        self.enqueue(&queue, deadline, flag)
    }

    fn enqueue(&mut self, queue: &[Pending], deadline: Value, flag: Value) -> Result<()> {
        let Some((first, later)) = queue.split_first() else { return Ok(()) };
        let (present, never) = (self.get(Cell::Variable(first.deadline)), self.graph.number(NEVER));
        let is_free = if later.is_empty() { ONE } else { self.graph.binary(GreaterOrEqual, present, never) };
        let take = |machine: &mut Self| {
            machine.set(Cell::Variable(first.deadline), deadline);
            if let Some(slot) = first.flag {
                machine.set(Cell::Variable(slot), flag);
            }
            Ok(())
        };
        self.branch(is_free, take, |machine| machine.enqueue(later, deadline, flag))
    }

    fn queue(&mut self, signal: Signal, span: Span) -> Result<Vec<Pending>> {
        if let Some(queue) = self.timers.get(&signal) {
            return Ok(queue.clone());
        }
        if self.timers.len() >= limits::TIMERS {
            return Err(limits::exceeded(span, limits::TIMERS, "kinds of event that it sends to itself"));
        }
        let name = format!("event{}", self.timers.len() + 1);
        let mut queue = Vec::new();
        for _ in 0..self.program.queue_length {
            let variable = Variable::new(format!("{name}_due"), Role::Bookkeeping, span);
            let deadline = self.variables.add(Variable { default: NEVER, unit: Some("ms".to_owned()), ..variable })?;
            let flag = Variable::new(format!("{name}_flag"), Role::Bookkeeping, span);
            let flag = if matches!(signal, Signal::Site(_)) { Some(self.variables.add(flag)?) } else { None };
            queue.push(Pending { deadline, flag });
        }
        self.timers.insert(signal, queue.clone());
        Ok(queue)
    }

    /// Executes `net_move`, which is clear only if the mechanism has one timer. That is checked at the end.
    pub fn reschedule(&mut self, time: Value, span: Span) -> Result<()> {
        self.moved = Some(span);
        if let Some(pending) = self.timers.values().flatten().next().copied() {
            self.set(Cell::Variable(pending.deadline), time);
        }
        Ok(())
    }

    /// Starts watching a condition, which `holds` at present or does not.
    pub fn arm(&mut self, condition: &'a Expression, holds: Value, flag: f64) -> Result<()> {
        if self.phase != Phase::Event {
            return Err(self.unsupported("WATCH belongs in NET_RECEIVE"));
        }
        let has_watched = self.get(Cell::Watched);
        for is_armed in self.watches.iter().map(|watch| Cell::Variable(watch.is_armed)).collect::<Vec<_>>() {
            let present = self.get(is_armed);
            let remains = self.graph.binary(Multiply, has_watched, present);
            self.set(is_armed, remains);
        }
        let known = self.watches.iter().find(|watch| std::ptr::eq(watch.condition, condition)).copied();
        let watch = known.map_or_else(|| self.add_watch(condition, flag), Ok)?;
        let held = self.graph.choose(holds, ONE, ZERO);
        self.set(Cell::Variable(watch.held_before), held);
        self.set(Cell::Variable(watch.is_armed), ONE);
        self.set(Cell::Watched, ONE);
        Ok(())
    }

    fn add_watch(&mut self, condition: &'a Expression, flag: f64) -> Result<Watch<'a>> {
        let (span, number) = (self.span, self.watches.len() + 1);
        if number > limits::TIMERS {
            return Err(limits::exceeded(span, limits::TIMERS, "conditions that it watches"));
        }
        self.queue(Signal::Flag(flag.to_bits()), span)?;
        let mut add = |part: &str| -> Result<Slot> {
            self.variables.add(Variable::new(format!("watch{number}_{part}"), Role::Bookkeeping, span))
        };
        let watch = Watch { condition, flag, is_armed: add("armed")?, held_before: add("held")?, span };
        self.watches.push(watch);
        Ok(watch)
    }

    /// Sends a watch's event if its condition `holds`, and did not in the step before.
    pub fn poll(&mut self, watch: &Watch<'a>, holds: Value) -> Result<()> {
        let (is_armed, held) = (self.get(Cell::Variable(watch.is_armed)), self.get(Cell::Variable(watch.held_before)));
        let is_waiting = self.graph.binary(Greater, is_armed, held);
        let (fires, flag) = (self.graph.binary(And, is_waiting, holds), self.graph.number(watch.flag));
        self.branch(fires, |machine| machine.send(ZERO, flag, watch.span), |_| Ok(()))?;
        let held = self.graph.choose(holds, ONE, ZERO);
        self.set(Cell::Variable(watch.held_before), held);
        Ok(())
    }
}
