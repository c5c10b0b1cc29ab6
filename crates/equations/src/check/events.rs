//! Events, regimes and refractory periods. Each of the last two becomes a made-up state.

use nmlcc_base::{Code, Dimension, Result, Span};

use super::builder::Builder;
use super::errors::{defined_twice, unknown};
use super::settings::Settings;
use crate::program::{Change, Component, Event, IS_HELD, Role, SPIKE_COUNT, Variable};
use crate::syntax::{self, Equation, Kind, Member, Op, Trigger};
use crate::term::{End, Head, Term};

/// The made-up state that holds the number of the present regime, from 0.
const REGIME: &str = "'regime";
/// The made-up state that is 1 during a refractory period, and else 0.
const REFRACTORY: &str = "'refractory";
/// The made-up state that holds the time at which the refractory period ends.
pub const REFRACTORY_END: &str = "'refractory_end";

/// Returns the condition that a made-up state has this value.
fn equals(state: &str, value: usize) -> Term {
    Term::variable(state, Dimension::NONE).with(Op::Equal, Term::pure(value as f64))
}

/// Returns the assignment that gives a made-up state this value.
fn assign(state: &str, value: usize) -> (String, Term) {
    (state.into(), Term::pure(value as f64))
}

/// Returns what a value adds to a variable, or `None` unless it is a sum with that variable as one of its terms.
fn increment(value: &Term, variable: &str) -> Option<Term> {
    match (&value.head, &*value.operands) {
        (Head::Variable(name), _) if name == variable => Some(Term::number(0.0, value.dimension)),
        (Head::Binary(op @ (Op::Add | Op::Sub)), [a, b]) => match increment(a, variable) {
            Some(first) => Some(first.with(*op, b.clone())),
            None if *op == Op::Add => Some(a.clone().with(Op::Add, increment(b, variable)?)),
            None => None,
        },
        _ => None,
    }
}

/// What an event does to a state of its cell.
pub struct Jump {
    pub added: Term,
    /// The event gives the state a new value, and `added` is the difference from the old one.
    pub is_assignment: bool,
}

impl Component {
    /// Notes that this synapse or stimulus changes a state of its cell, and adds the made-up variables for that.
    /// Returns the assignment by which an event does so, which adds nothing while the cell holds that state still.
    pub(super) fn change(&mut self, variable: &str, Jump { added, is_assignment }: Jump, span: Span) -> (String, Term) {
        let increment = format!("'{variable}_change'");
        let held = format!("'{variable}_is_held'");
        let dimension = added.dimension;
        let start = Term::number(0.0, dimension);
        self.variables.insert(increment.clone(), Variable { span, dimension, role: Role::State { start, rate: None } });
        let role = Role::OfCell(End::Post, format!("{IS_HELD}{variable}"));
        self.variables.insert(held.clone(), Variable { span, dimension: Dimension::NONE, role });
        match self.changes.iter_mut().find(|change| change.variable == variable) {
            Some(change) if is_assignment => {
                change.is_assignment = true;
                change.span = span;
            }
            Some(_) => {}
            None => self.changes.push(Change {
                span,
                variable: variable.into(),
                increment: increment.clone(),
                is_assignment,
                set_in_step: None,
            }),
        }
        let is_free = Term::pure(1.0).with(Op::Sub, Term::variable(&held, Dimension::NONE));
        let total = Term::variable(&increment, dimension).with(Op::Add, added.with(Op::Mul, is_free));
        (increment, total)
    }
}

impl Builder<'_> {
    /// Checks and adds all events and regimes, and if all are sound lets the states that are marked `unless refractory`
    /// rest.
    pub(super) fn add_regimes_and_events(&mut self, members: &[&Member]) -> Vec<Result<()>> {
        if let Some(first) = self.regimes.first() {
            self.add_state(REGIME, first.span, Dimension::NONE);
        }
        let mut results = Vec::new();
        let mut regime = 0;
        for member in members {
            match member {
                Member::Event(event) => results.push(self.add_event(event, None)),
                Member::Regime(_, inside) => {
                    let mut seen = Vec::new();
                    results.extend(inside.iter().map(|member| match member {
                        Member::Derivative(equation) => self.switch_rate(equation, regime, &mut seen),
                        Member::Event(event) => self.add_event(event, Some(regime)),
                        _ => Ok(()),
                    }));
                    regime += 1;
                }
                _ => {}
            }
        }
        if results.iter().all(Result::is_ok) {
            results.extend(
                std::mem::take(&mut self.resting)
                    .into_iter()
                    .map(|(state, span)| self.hold_while_refractory(&state, span)),
            );
        }
        results
    }

    /// Gives a state another rate while a condition holds.
    fn change_rate(&mut self, state: &str, condition: Term, changed: Term, span: Span) -> Result<()> {
        if let Role::State { rate, .. } = &mut self.component.variables[state].role {
            let otherwise = rate.take().unwrap_or_else(|| Term::number(0.0, changed.dimension));
            *rate = Some(condition.select(changed, otherwise).within_limits(span)?);
        }
        Ok(())
    }

    /// Checks a derivative inside a regime, which replaces the state's rate there. `seen` has the states whose rates
    /// this regime has given so far.
    fn switch_rate<'e>(
        &mut self,
        equation: &'e Equation,
        regime: usize,
        seen: &mut Vec<&'e syntax::Name>,
    ) -> Result<()> {
        let name = &equation.name;
        if let Some(first) = seen.iter().find(|earlier| earlier.text == name.text) {
            return Err(defined_twice(name, first.span));
        }
        seen.push(name);
        Settings::new(&equation.settings, &[], "a derivative in a regime")?;
        let dimension = self.state_dimension(name)?;
        let scope = self.scope();
        if let Some(unit) = &equation.unit {
            super::typing::coerce(Term::number(1.0, scope.dimension(unit)?), dimension, unit.span)?;
        }
        let Some(value) = &equation.value else { return Ok(()) };
        let rate = scope.value_as(value, dimension / Dimension::TIME)?;
        self.change_rate(&name.text, equals(REGIME, regime), rate, name.span)
    }

    /// Makes a state hold still while the cell is refractory. It fails if the model has no refractory period.
    fn hold_while_refractory(&mut self, state: &str, span: Span) -> Result<()> {
        if !self.dimensions.contains_key(REFRACTORY) {
            let error = Code::Missing.at(span, "this model has no refractory period");
            return Err(error.hint("give one as `spike when …, refractory = 2 ms { … }`"));
        }
        self.component.held.insert(state.into(), REFRACTORY.into());
        self.change_rate(
            state,
            equals(REFRACTORY, 1),
            Term::number(0.0, self.dimensions[state] / Dimension::TIME),
            span,
        )
    }

    /// Returns the dimension of a state, or an error that explains why this name cannot be changed.
    fn state_dimension(&self, name: &syntax::Name) -> Result<Dimension> {
        let variables = &self.component.variables;
        let error =
            Code::UnknownVariable.at(name.span, format!("`{}` has no state `{}`", self.component.name.text, name.text));
        match variables.get(&name.text).map(|variable| (&variable.role, variable.dimension)) {
            Some((Role::State { .. }, dimension)) => Ok(dimension),
            Some((Role::Required, _)) if name.text == "v" => Err(error.hint("that of its cell is written `v_post`")),
            Some((Role::OfCell(End::Pre, _), _)) => {
                Err(Code::Unsupported.at(name.span, "a synapse can change only the cell that receives its spikes"))
            }
            None if End::split(&name.text).is_some() => Err(error.hint("no model here has such a variable either")),
            Some(_) => Err(error.hint("only what is declared with `d/dt` or `state` can be changed")),
            None if error.clone().suggest(&name.text, variables.keys()).hints.is_empty() => {
                let of_cell = format!(", or write `{}_post` for that of its cell", name.text);
                let of_cell = if self.component.kind == Kind::Synapse { of_cell.as_str() } else { "" };
                Err(error.hint(format!("declare it as `state {}: unit;`{of_cell}", name.text)))
            }
            None => Err(error.suggest(&name.text, variables.keys())),
        }
    }

    /// Checks an event, which may stand in the regime with this number, and adds it with the made-up states that it
    /// needs.
    fn add_event(&mut self, written: &syntax::Event, regime: Option<usize>) -> Result<()> {
        let span = written.span;
        let kind = self.component.kind;
        let mut event = Event { span, condition: None, assignments: self.check_assignments(written)?, spikes: false };
        let in_regime = |condition: Term| match regime {
            Some(number) => equals(REGIME, number).with(Op::And, condition),
            None => condition,
        };
        match &written.trigger {
            _ if kind == Kind::Channel => return Err(Code::Unsupported.at(span, "a channel cannot have events")),
            Trigger::Pre | Trigger::Post if kind != Kind::Synapse => {
                return Err(Code::WrongType.at(span, "only a synapse has `on_pre` and `on_post`"));
            }
            Trigger::When { spikes: true, .. } if kind != Kind::Model => {
                return Err(Code::WrongType.at(span, "only a model can spike"));
            }
            Trigger::Pre => self.limit_to(regime, &mut event),
            Trigger::EachStep => {
                event.condition = Some(regime.map_or(Term::pure(1.0), |number| equals(REGIME, number)))
            }
            Trigger::Post => {
                self.limit_to(regime, &mut event);
                let name = self.made_up("spikes_seen");
                let count = Term::variable(SPIKE_COUNT, Dimension::NONE);
                event.condition = Some(count.clone().with(Op::Greater, self.add_state(&name, span, Dimension::NONE)));
                event.assignments.push((name, count));
            }
            Trigger::When { condition, spikes, settings } => {
                let allowed = if *spikes { &["refractory"][..] } else { &[] };
                let period = Settings::new(settings, allowed, "this event")?.get("refractory");
                let period =
                    period.map(|period| self.scope().with_random().value_as(period, Dimension::TIME)).transpose()?;
                let mut condition = in_regime(self.scope().condition(condition)?);
                if !self.changes_what_it_reads(&event, &condition) {
                    condition = self.once_for_each_crossing(condition, &mut event);
                }
                if let Some(period) = period {
                    condition = self.refractory_for(period, &mut event).with(Op::And, condition);
                }
                event.condition = Some(condition);
                event.spikes = *spikes;
            }
        }
        self.component.events.push(event);
        Ok(())
    }

    /// Turns an assignment to a state of the cell into one to the increment that passes to that state.
    /// It notes that change in the component.
    fn change(&mut self, name: &syntax::Name, variable: &str, value: &Term, trigger: &Trigger) -> (String, Term) {
        let old_value = Term::variable(&name.text, value.dimension);
        let added = increment(value, &name.text);
        let is_assignment = added.is_none();
        let added = added.unwrap_or_else(|| value.clone().with(Op::Sub, old_value));
        let assignment = self.component.change(variable, Jump { added, is_assignment }, name.span);
        if is_assignment && !matches!(trigger, Trigger::Pre) {
            for change in self.component.changes.iter_mut().filter(|change| change.variable == variable) {
                change.set_in_step = Some(name.span);
            }
        }
        assignment
    }

    /// Checks the assignments of an event, and returns them with one more for its `goto`.
    /// One to a state of the cell is also noted as a change of that cell.
    fn check_assignments(&mut self, written: &syntax::Event) -> Result<Vec<(String, Term)>> {
        let mut assignments = Vec::new();
        for (index, (name, value)) in written.assignments.iter().enumerate() {
            if let Some((first, _)) = written.assignments[..index].iter().find(|(earlier, _)| earlier.text == name.text)
            {
                let error = Code::Duplicate.at(name.span, format!("`{}` is assigned twice", name.text));
                return Err(error.see(first.span, "first here").hint("the assignments of a block happen at once"));
            }
            if let Some(Role::OfCell(End::Post, variable)) = self.component.role_of(&name.text).cloned() {
                let value = self.scope().with_random().value_as(value, self.dimensions[&name.text])?;
                assignments.push(self.change(name, &variable, &value, &written.trigger));
                continue;
            }
            let dimension = self.state_dimension(name)?;
            assignments.push((name.text.clone(), self.scope().with_random().value_as(value, dimension)?));
        }
        if let Some(name) = &written.goto {
            let regime = self.regimes.iter().position(|regime| regime.text == name.text);
            let names = self.regimes.iter().map(|regime| &regime.text);
            assignments.push(assign(REGIME, regime.ok_or_else(|| unknown("regime", name, names))?));
        }
        Ok(assignments)
    }

    /// Makes an event leave each state as it is outside its regime, if it has one.
    fn limit_to(&self, regime: Option<usize>, event: &mut Event) {
        let Some(regime) = regime else { return };
        for (state, value) in &mut event.assignments {
            *value = equals(REGIME, regime).select(value.clone(), Term::variable(state, value.dimension));
        }
    }

    /// Tells whether an event assigns anything that its condition depends on.
    fn changes_what_it_reads(&self, event: &Event, condition: &Term) -> bool {
        let read = self.component.needed_by(condition.variables());
        let reads_voltage = read.contains("v") && self.component.requires("v");
        let is_read = |change: &&Change| {
            read.contains(format!("{}_post", change.variable).as_str()) || (reads_voltage && change.variable == "v")
        };
        let increments = Vec::from_iter(self.component.changes.iter().filter(is_read).map(|change| &change.increment));
        event.assignments.iter().any(|(state, _)| read.contains(state.as_str()) || increments.contains(&state))
    }

    /// Returns a condition under which an event happens once when `condition` becomes true, and not again until that
    /// has been false.
    /// It adds a made-up state for that, an assignment to `event`, and another event that resets the state.
    fn once_for_each_crossing(&mut self, condition: Term, event: &mut Event) -> Term {
        let crossed = self.made_up("crossed");
        self.add_state(&crossed, event.span, Dimension::NONE);
        event.assignments.push(assign(&crossed, 1));
        let is_back = equals(&crossed, 1).with(Op::And, condition.negated());
        self.add_reset(event.span, is_back, &crossed);
        equals(&crossed, 0).with(Op::And, condition)
    }

    /// Makes an event start a refractory period, and returns the condition that the cell is not in one.
    /// The first call also adds the states for that period, and the event that ends it.
    fn refractory_for(&mut self, period: Term, event: &mut Event) -> Term {
        if !self.dimensions.contains_key(REFRACTORY) {
            self.add_state(REFRACTORY, event.span, Dimension::NONE);
            let is_over =
                Term::time().with(Op::GreaterEqual, self.add_state(REFRACTORY_END, event.span, Dimension::TIME));
            self.add_reset(event.span, equals(REFRACTORY, 1).with(Op::And, is_over), REFRACTORY);
        }
        event.assignments.extend([assign(REFRACTORY, 1), (REFRACTORY_END.into(), Term::time().with(Op::Add, period))]);
        equals(REFRACTORY, 0)
    }

    /// Adds an event that sets a made-up state to 0 when a condition holds.
    fn add_reset(&mut self, span: Span, condition: Term, state: &str) {
        self.component.events.push(Event {
            span,
            condition: Some(condition),
            assignments: vec![assign(state, 0)],
            spikes: false,
        });
    }
}
