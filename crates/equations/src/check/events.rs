//! Events, regimes and refractory periods. Each of the last two becomes a made-up state.

use nmlcc_base::{Code, Dimension, Result, Span};

use super::builder::Builder;
use super::errors::{defined_twice, unknown};
use super::functions::floor;
use super::settings::Settings;
use crate::program::{Change, Event, Role, SPIKE_COUNT};
use crate::syntax::{self, Equation, Expression, Kind, Member, Op, Repetition, Sent, Trigger};
use crate::term::Term;

/// The made-up state that holds the number of the present regime, from 0.
const REGIME: &str = "'regime";
/// The made-up state that is 1 during a refractory period, and else 0.
const REFRACTORY: &str = "'refractory";
/// The made-up state that holds the time at which the refractory period ends.
pub const REFRACTORY_END: &str = "'refractory_end";

/// The share of a period by which the time may fall short of a multiple, and still count as there.
const PERIOD_SLACK: f64 = 1e-4;
/// With this factor, a multiple of a period that falls on the end of a step lies inside that step, for `rk45` too.
const JUST_BEFORE: f64 = 1.0 - 1e-13;

/// How long a cell is refractory after a spike.
enum Refractory {
    /// The term is a time.
    For(Term),
    /// The term is a condition.
    While(Term),
}

/// Returns the condition that a made-up state has this value.
fn equals(state: &str, value: usize) -> Term {
    Term::variable(state, Dimension::NONE).with(Op::Equal, Term::pure(value as f64))
}

/// Returns the assignment that gives a made-up state this value.
fn assign(state: &str, value: usize) -> (String, Term) {
    (state.into(), Term::pure(value as f64))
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

    /// Checks an event, which may stand in the regime with this number, and adds it with the made-up states that it
    /// needs.
    fn add_event(&mut self, written: &syntax::Event, regime: Option<usize>) -> Result<()> {
        let span = written.span;
        let kind = self.component.kind;
        let mut event = Event::new(span, None, self.check_block(written)?);
        if let Some(name) = &written.goto {
            let regime = self.regimes.iter().position(|regime| regime.text == name.text);
            let names = self.regimes.iter().map(|regime| &regime.text);
            event.assignments.push(assign(REGIME, regime.ok_or_else(|| unknown("regime", name, names))?));
        }
        let spikes = matches!(written.trigger, Trigger::Condition { sent: Some(Sent::Spike), .. });
        let allowed = if spikes { &["refractory", "in turn"][..] } else { &["in turn"] };
        let refractory = Settings::new(&written.settings, allowed, "this event")?.get("refractory");
        match &written.trigger {
            _ if kind == Kind::Channel => return Err(Code::Unsupported.at(span, "a channel cannot have events")),
            Trigger::Pre(_) | Trigger::Post(_) if kind != Kind::Synapse => {
                return Err(Code::WrongType.at(span, "only a synapse has `on_pre` and `on_post`"));
            }
            Trigger::Condition { sent: Some(_), .. } if kind != Kind::Model => {
                let what = if spikes { "spike" } else { "send an event" };
                return Err(Code::WrongType.at(span, format!("only a model can {what}")));
            }
            Trigger::Pre(pathway) | Trigger::Post(pathway @ Some(_)) => {
                self.limit_to(regime, &mut event);
                event.pathway = pathway.as_ref().map(|name| name.text.clone());
                let mut rivals = self.component.events.iter().filter(|earlier| earlier.pathway == event.pathway);
                if let Some((name, first)) = pathway.as_ref().zip(rivals.next()) {
                    return Err(defined_twice(name, first.span));
                }
                if matches!(written.trigger, Trigger::Post(_)) {
                    self.component.pathways_from_receiver.extend(event.pathway.clone());
                }
            }
            Trigger::EachStep => {
                event.condition = Some(regime.map_or(Term::pure(1.0), |number| equals(REGIME, number)))
            }
            Trigger::Every(period) => {
                self.limit_to(regime, &mut event);
                self.repeat_every(period, &mut event)?;
            }
            Trigger::Post(None) => {
                self.limit_to(regime, &mut event);
                let name = self.made_up("spikes_seen");
                let count = Term::variable(SPIKE_COUNT, Dimension::NONE);
                event.condition = Some(count.clone().with(Op::Greater, self.add_state(&name, span, Dimension::NONE)));
                event.assignments.push((name, count));
            }
            Trigger::Condition { condition, repetition, sent } => {
                let refractory = refractory.map(|written| self.check_refractory(written)).transpose()?;
                let condition = self.check_condition(condition, *repetition, regime, &mut event)?;
                event.sent.clone_from(sent);
                self.add_conditional_event(event, condition, refractory);
                return Ok(());
            }
        }
        self.component.events.push(event);
        Ok(())
    }

    /// Checks the condition of a `when` or a `while`, and returns that under which its event happens.
    fn check_condition(
        &mut self,
        written: &Expression,
        repetition: Repetition,
        regime: Option<usize>,
        event: &mut Event,
    ) -> Result<Term> {
        let mut condition = self.scope().with_random().condition(written)?;
        if condition.is_random() {
            if repetition == Repetition::When {
                let error = Code::BadExpression.at(written.span, "a condition that draws is a new one in each step");
                return Err(error.hint("write `while` in place of `when`"));
            }
            // Only an assignment can draw.
            let name = self.made_up("chance");
            let outcome = condition.select(Term::pure(1.0), Term::pure(0.0));
            condition = self.add_state(&name, event.span, Dimension::NONE).with(Op::Greater, Term::pure(0.5));
            self.component.events.push(Event::new(event.span, Some(Term::pure(1.0)), vec![(name, outcome)]));
        }
        if let Some(number) = regime {
            condition = equals(REGIME, number).with(Op::And, condition);
        }
        if repetition == Repetition::While {
            self.component.needs_whole_steps = true;
        } else if !self.changes_what_it_reads(event, &condition) {
            condition = self.once_for_each_crossing(condition, event);
        }
        Ok(condition)
    }

    /// Makes an event happen at the start, and at each multiple of a period. It adds a state for the next such time.
    fn repeat_every(&mut self, written: &Expression, event: &mut Event) -> Result<()> {
        let period = self.scope().value_as(written, Dimension::TIME)?;
        if period.value().is_some_and(|seconds| seconds <= 0.0) {
            return Err(Code::BadValue.at(written.span, "this must be above 0"));
        }
        // The events of a synapse or a stimulus come before its step, so its first step serves.
        event.is_periodic = self.component.kind == Kind::Model;
        let passed = floor(Term::time().with(Op::Div, period.clone()).with(Op::Add, Term::pure(PERIOD_SLACK)));
        let multiple = passed.with(Op::Add, Term::pure(1.0)).with(Op::Mul, period.clone());
        let is_positive = period.with(Op::Greater, Term::number(0.0, Dimension::TIME));
        let next_time = is_positive.select(multiple.with(Op::Mul, Term::pure(JUST_BEFORE)), Term::time());
        let name = self.made_up("next_time");
        event.condition = Some(Term::time().with(Op::GreaterEqual, self.add_state(&name, event.span, Dimension::TIME)));
        event.assignments.push((name, next_time.within_limits(written.span)?));
        Ok(())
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

    /// Checks what follows `refractory =`. It fails if that would make a condition one of several kinds of period.
    fn check_refractory(&self, written: &Expression) -> Result<Refractory> {
        let has_period = self.dimensions.contains_key(REFRACTORY);
        let has_condition = has_period && !self.dimensions.contains_key(REFRACTORY_END);
        if has_condition || (has_period && written.is_condition()) {
            let message = "a model whose refractory period is a condition can have no second one";
            return Err(Code::Unsupported.at(written.span, message));
        }
        if written.is_condition() {
            return Ok(Refractory::While(self.scope().condition(written)?));
        }
        Ok(Refractory::For(self.scope().with_random().value_as(written, Dimension::TIME)?))
    }

    /// Adds an event with its condition. With a refractory period, the event starts that and waits for its end.
    /// The first such call also adds the states for that period, and the event that ends it.
    fn add_conditional_event(&mut self, mut event: Event, mut condition: Term, refractory: Option<Refractory>) {
        let span = event.span;
        if refractory.is_some() {
            if !self.dimensions.contains_key(REFRACTORY) {
                self.add_state(REFRACTORY, span, Dimension::NONE);
            }
            event.assignments.push(assign(REFRACTORY, 1));
            condition = equals(REFRACTORY, 0).with(Op::And, condition);
        }
        if let Some(Refractory::For(period)) = &refractory {
            if !self.dimensions.contains_key(REFRACTORY_END) {
                let is_over =
                    Term::time().with(Op::GreaterEqual, self.add_state(REFRACTORY_END, span, Dimension::TIME));
                self.add_reset(span, equals(REFRACTORY, 1).with(Op::And, is_over), REFRACTORY);
            }
            event.assignments.push((REFRACTORY_END.into(), Term::time().with(Op::Add, period.clone())));
        }
        self.component.events.push(Event { condition: Some(condition), ..event });
        // This comes last, so that a reset which ends the condition costs no step.
        if let Some(Refractory::While(lasts)) = refractory {
            self.add_reset(span, equals(REFRACTORY, 1).with(Op::And, lasts.negated()), REFRACTORY);
        }
    }

    /// Adds an event that sets a made-up state to 0 when a condition holds.
    fn add_reset(&mut self, span: Span, condition: Term, state: &str) {
        self.component.events.push(Event::new(span, Some(condition), vec![assign(state, 0)]));
    }
}
