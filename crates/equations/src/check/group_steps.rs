//! Lets a model take a longer step than the run's.
//!
//! ```text
//! x' = f(x, t)   ->   x' = if due { k * f(x, start + k * (t - start)) } else { 0 }
//! ```
//!
//! Any method then makes of one step of the run what it would make of one that is `k` times as long. The model takes
//! that in the first of the run's steps that it covers, so it reads other cells at its start, as any step does.

use indexmap::IndexMap;
use nmlcc_base::{Dimension, Result, Span};

use super::functions::{floor, root};
use crate::program::{Component, Event, Role, Variable};
use crate::syntax::Op;
use crate::term::{Head, Term};

/// The made-up parameter that has the step of a group. With its default of 0, that is the run's.
pub const GROUP_STEP: &str = "'group_step'";
/// The made-up state that is 1 in each step of the run in which the model takes its longer step, and else 0.
const DUE: &str = "'due'";
/// The made-up state that has how much later the model's step ends than that of the run. It is 0 at the start.
const LEAD: &str = "'lead'";

/// Gives a model the parameter [`GROUP_STEP`] and makes it follow that, unless it has it.
pub fn allow_longer_step(model: &mut Component, span: Span) -> Result<()> {
    if model.variables.contains_key(GROUP_STEP) {
        return Ok(());
    }
    let given = Term::variable(GROUP_STEP, Dimension::TIME);
    let step = given.clone().with(Op::Greater, Term::step()).select(given, Term::step());
    let is_due = Term::variable(DUE, Dimension::NONE).with(Op::Greater, Term::pure(0.5));
    for term in model.terms_mut() {
        *term = term.replace(&mut |part| matches!(part.head, Head::Step).then(|| step.clone())).within_limits(span)?;
    }
    stretch_derivatives(model, &step.clone().with(Op::Div, Term::step()), &is_due, span)?;
    thin_out_events(model, &is_due, span)?;

    let in_each_step = |state: &str, value| Event::new(span, Some(Term::pure(1.0)), vec![(state.into(), value)]);
    let steps_until =
        |op| floor(Term::time().with(op, Term::pure(0.5).with(Op::Mul, Term::step())).with(Op::Div, step.clone()));
    model.events.push(in_each_step(DUE, steps_until(Op::Add).with(Op::Sub, steps_until(Op::Sub))));
    model.events.insert(0, in_each_step(LEAD, step.with(Op::Sub, Term::step())));
    let variables = [
        (GROUP_STEP, Dimension::TIME, Role::Parameter(0.0)),
        (DUE, Dimension::NONE, Role::State { start: Term::pure(1.0), rate: None }),
        (LEAD, Dimension::TIME, Role::State { start: Term::number(0.0, Dimension::TIME), rate: None }),
    ];
    for (name, dimension, role) in variables {
        model.variables.shift_insert(0, name.into(), Variable { span, dimension, role });
    }
    model.needs_whole_steps = true;
    Ok(())
}

/// Makes each derivative go `factor` times as fast while a condition holds, and rest otherwise.
fn stretch_derivatives(model: &mut Component, factor: &Term, is_due: &Term, span: Span) -> Result<()> {
    let start = Term::leaf(Head::StepStart, Dimension::TIME);
    let time = start.clone().with(Op::Add, factor.clone().with(Op::Mul, Term::time().with(Op::Sub, start)));
    let mut retimed = Retimed { time, moves_samples: false, values: IndexMap::new() };
    retimed.add_equations(model, |name| !model.held_equations.contains(name), span)?;
    for (name, variable) in model.variables.iter().filter(|(_, variable)| matches!(variable.role, Role::Noise)) {
        retimed
            .values
            .insert(name.clone(), Term::variable(name, variable.dimension).with(Op::Div, root(factor.clone())));
    }
    for variable in model.variables.values_mut() {
        if let Role::State { rate: Some(rate), .. } = &mut variable.role {
            let faster = factor.clone().with(Op::Mul, retimed.apply(rate));
            *rate = is_due.clone().select(faster, Term::number(0.0, rate.dimension)).within_limits(span)?;
        }
    }
    Ok(())
}

/// Lets the events happen only while a condition holds, and read the time at which the model's step ends.
fn thin_out_events(model: &mut Component, is_due: &Term, span: Span) -> Result<()> {
    let time = Term::time().with(Op::Add, Term::variable(LEAD, Dimension::TIME));
    let [mut usual, mut periodic] =
        [false, true].map(|moves_samples| Retimed { time: time.clone(), moves_samples, values: IndexMap::new() });
    usual.add_equations(model, |_| true, span)?;
    periodic.add_equations(model, |_| true, span)?;
    for Event { condition, assignments, is_periodic, .. } in &mut model.events {
        for (_, value) in assignments {
            *value = if *is_periodic { &periodic } else { &usual }.apply(value).within_limits(span)?;
        }
        if let Some(test) = condition {
            *test = is_due.clone().with(Op::And, usual.apply(test)).within_limits(span)?;
        }
    }
    Ok(())
}

/// Puts another time into terms.
struct Retimed {
    time: Term,
    /// The arguments of signals get that time too.
    moves_samples: bool,
    /// What stands for each variable that this changes.
    values: IndexMap<String, Term>,
}

impl Retimed {
    fn is_time(&self, head: &Head) -> bool {
        matches!(head, Head::Time) || (self.moves_samples && matches!(head, Head::SampleTime))
    }

    /// Has it write out those of the chosen equations of a model that read the time.
    fn add_equations(&mut self, model: &Component, is_chosen: impl Fn(&String) -> bool, span: Span) -> Result<()> {
        for (name, variable) in model.variables.iter().filter(|(name, _)| is_chosen(name)) {
            let Role::Algebraic(value) = &variable.role else { continue };
            if value.has(&|head| self.is_time(head))
                || value.variables().iter().any(|read| self.values.contains_key(*read))
            {
                self.values.insert(name.clone(), self.apply(value).within_limits(span)?);
            }
        }
        Ok(())
    }

    fn apply(&self, term: &Term) -> Term {
        term.replace(&mut |part| match &part.head {
            Head::Variable(name) => self.values.get(name).cloned(),
            head => self.is_time(head).then(|| self.time.clone()),
        })
    }
}
