//! The block of an event. Its `let`s are written out, and its assignments become ones that happen at once.

use indexmap::IndexMap;
use nmlcc_base::{Code, Dimension, Result, Span};

use super::builder::Builder;
use super::errors::defined_twice;
use super::typing::Scope;
use crate::program::{Change, Component, FarChange, IS_HELD, Role, Variable, WEIGHT};
use crate::syntax::{self, Kind, Op, Statement, Trigger};
use crate::term::{End, Head, Term};

/// Returns the name of the made-up variable that is 1 while the cell holds a state still.
fn name_of_hold(variable: &str) -> String {
    format!("'{variable}_is_held'")
}

/// Returns what is added to a state of the cell, which is nothing while the cell holds that still.
fn unless_held(variable: &str, added: Term) -> Term {
    added.with(Op::Mul, Term::pure(1.0).with(Op::Sub, Term::variable(&name_of_hold(variable), Dimension::NONE)))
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
        let dimension = added.dimension;
        let start = Term::number(0.0, dimension);
        self.variables.insert(increment.clone(), Variable { span, dimension, role: Role::State { start, rate: None } });
        let role = Role::OfCell(End::Post, format!("{IS_HELD}{variable}"));
        self.variables.insert(name_of_hold(variable), Variable { span, dimension: Dimension::NONE, role });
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
        let total = Term::variable(&increment, dimension).with(Op::Add, unless_held(variable, added));
        (increment, total)
    }
}

/// What the statements of a block do to one variable.
enum Effect {
    /// A state of the component gets this value.
    Value(Term),
    /// The cell's state of this name changes.
    OnCell(String, Jump),
    /// The state of this name changes in the sender, or in the synapse at this end.
    Far(End, String, FarEffect),
}

/// What a block does to a state of something that its synapse is not on.
enum FarEffect {
    Adds(Term),
    Assigns(Term),
}

/// What the statements of a block have done so far. All terms read the values from before the block.
#[derive(Default)]
struct Progress<'s> {
    /// The value of each `let`, and if the block is taken in turn that of each variable that it has changed.
    seen: IndexMap<&'s str, Term>,
    /// The effect on each variable that is assigned to, with the place of the first such statement.
    effects: IndexMap<&'s str, (Span, Effect)>,
}

impl Builder<'_> {
    /// Checks the statements of an event, and returns its assignments.
    /// One to a state of the cell is also noted as a change of that cell.
    pub(super) fn check_block(&mut self, written: &syntax::Event) -> Result<Vec<(String, Term)>> {
        let mut progress = Progress::default();
        let mut dimensions = self.dimensions.clone();
        let mut locals = IndexMap::new();
        for statement @ Statement { is_let, name, value } in &written.statements {
            let scope = Scope { variables: &dimensions, ..self.scope().with_random() };
            if !is_let {
                if let Some(first) = locals.get(&name.text) {
                    let error = Code::WrongType.at(name.span, format!("`{}` is a `let`, and cannot change", name.text));
                    return Err(error.see(*first, "defined here").hint("give the new value a `let` of another name"));
                }
                self.take_assignment(statement, scope, written, &mut progress)?;
                continue;
            }
            let defined = self.component.variables.get(&name.text).map(|variable| variable.span);
            if let Some(first) = defined.or(locals.insert(&name.text, name.span)) {
                return Err(defined_twice(name, first));
            }
            let term = self.as_seen(&scope.value(value)?, &progress, value.span)?;
            dimensions.insert(name.text.clone(), term.dimension);
            progress.seen.insert(&name.text, term);
        }
        let mut assignments = Vec::new();
        for (name, (span, effect)) in progress.effects {
            match effect {
                Effect::Value(value) => assignments.push((name.into(), value)),
                Effect::OnCell(variable, jump) => {
                    assignments.push(self.change_cell(&variable, jump, span, &written.trigger))
                }
                Effect::Far(end, variable, effect) => assignments.extend(self.change_far(end, variable, effect, span)),
            }
        }
        Ok(assignments)
    }

    /// Checks one assignment of an event, and adds its effect to those so far.
    fn take_assignment<'s>(
        &self,
        Statement { name, value, .. }: &'s Statement,
        scope: Scope,
        event: &syntax::Event,
        progress: &mut Progress<'s>,
    ) -> Result<()> {
        let earlier = progress.effects.get(name.text.as_str());
        if let Some((first, _)) = earlier
            && !event.is_in_turn()
        {
            let error = Code::Duplicate.at(name.span, format!("`{}` is assigned twice", name.text));
            let hint = "the assignments of a block happen at once, unless `, in turn` stands before it";
            return Err(error.see(*first, "first here").hint(hint));
        }
        let span = earlier.map_or(name.span, |(first, _)| *first);
        if let Some(Role::OfCell(end, variable)) = self.component.role_of(&name.text)
            && (*end == End::Pre || self.component.ends_at_synapses.contains(end))
        {
            let term = scope.value_as(value, self.dimensions[&name.text])?;
            let added = increment(&term, &name.text).map(|added| self.as_seen(&added, progress, value.span));
            let plus = |before: &Term, added| before.clone().with(Op::Add, added).within_limits(value.span);
            let effect = match (earlier, added.transpose()?) {
                (_, None) => FarEffect::Assigns(self.as_seen(&term, progress, value.span)?),
                (Some((_, Effect::Far(.., FarEffect::Assigns(before)))), Some(added)) => {
                    FarEffect::Assigns(plus(before, added)?)
                }
                (Some((_, Effect::Far(.., FarEffect::Adds(before)))), Some(added)) => {
                    FarEffect::Adds(plus(before, added)?)
                }
                (_, Some(added)) => FarEffect::Adds(added),
            };
            if event.is_in_turn() {
                let old = Term::variable(&name.text, term.dimension);
                let changed = match &effect {
                    FarEffect::Adds(added) => old.with(Op::Add, added.clone()),
                    FarEffect::Assigns(assigned) => assigned.clone(),
                };
                progress.seen.insert(&name.text, changed);
            }
            progress.effects.insert(&name.text, (span, Effect::Far(*end, variable.clone(), effect)));
            return Ok(());
        }
        let Some(Role::OfCell(End::Post, variable)) = self.component.role_of(&name.text) else {
            let term = self.as_seen(&scope.value_as(value, self.state_dimension(name)?)?, progress, value.span)?;
            if event.is_in_turn() {
                progress.seen.insert(&name.text, term.clone());
            }
            progress.effects.insert(&name.text, (span, Effect::Value(term)));
            return Ok(());
        };
        let term = scope.value_as(value, self.dimensions[&name.text])?;
        let old = |name: &str| Term::variable(name, term.dimension);
        let added = increment(&term, &name.text);
        let mut is_assignment = added.is_none();
        let added = added.unwrap_or_else(|| term.clone().with(Op::Sub, old(&name.text)));
        let mut added = self.as_seen(&added, progress, value.span)?;
        if let Some((_, Effect::OnCell(_, jump))) = earlier {
            added = jump.added.clone().with(Op::Add, added).within_limits(value.span)?;
            is_assignment |= jump.is_assignment;
        }
        if event.is_in_turn() {
            let other_name = (variable == "v" && self.component.requires("v")).then_some("v");
            for read in other_name.into_iter().chain([name.text.as_str()]) {
                progress.seen.insert(read, old(read).with(Op::Add, unless_held(variable, added.clone())));
            }
        }
        progress.effects.insert(&name.text, (span, Effect::OnCell(variable.clone(), Jump { added, is_assignment })));
        Ok(())
    }

    /// Returns what a term is worth at this point of a block. An equation that reads a changed state is written out.
    fn as_seen(&self, term: &Term, Progress { seen, .. }: &Progress, span: Span) -> Result<Term> {
        if seen.is_empty() {
            return Ok(term.clone());
        }
        let needed = self.component.needed_by(term.variables());
        let mut values = seen.clone();
        for (name, variable) in self.component.variables.iter().filter(|(name, _)| needed.contains(name.as_str())) {
            if let Role::Algebraic(value) = &variable.role
                && value.variables().iter().any(|read| values.contains_key(read))
            {
                let changed = value.substitute(|read| values.get(read).cloned()).within_limits(span)?;
                values.insert(name, changed);
            }
        }
        term.substitute(|read| values.get(read).cloned()).within_limits(span)
    }

    /// Notes in the component that an event changes a state of the cell, and returns the assignment that does so.
    fn change_cell(&mut self, variable: &str, jump: Jump, span: Span, trigger: &Trigger) -> (String, Term) {
        let sets_in_step = jump.is_assignment && !matches!(trigger, Trigger::Pre(_) | Trigger::Post(Some(_)));
        let assignment = self.component.change(variable, jump, span);
        for change in self.component.changes.iter_mut().filter(|change| sets_in_step && change.variable == variable) {
            change.set_in_step = Some(span);
        }
        assignment
    }

    /// Notes that the synapse changes a state of its sender or of a synapse, and returns the assignments by which an
    /// event leaves that for the other to fetch.
    fn change_far(&mut self, end: End, variable: String, effect: FarEffect, span: Span) -> Vec<(String, Term)> {
        let (FarEffect::Adds(Term { dimension, .. }) | FarEffect::Assigns(Term { dimension, .. })) = effect;
        let whom = if end == End::Pre { "sender" } else { "synapse" };
        let [total, value, time] =
            ["added_to", "given_to", "time_for"].map(|what| format!("'{what}_{whom}'{variable}"));
        let so_far = self.add_state(&total, span, dimension);
        let change = FarChange { span, dimension, total: total.clone(), assigned: None };
        let change = self.component.far_changes.entry((end, variable)).or_insert(change);
        match effect {
            FarEffect::Adds(added) => vec![(total, so_far.with(Op::Add, added))],
            FarEffect::Assigns(assigned) => {
                change.assigned = Some([value.clone(), time.clone()]);
                self.add_state(&value, span, dimension);
                self.add_state(&time, span, Dimension::TIME);
                vec![(value, assigned), (time, Term::time())]
            }
        }
    }

    /// Returns the dimension of a state, or an error that explains why this name cannot be changed.
    pub(super) fn state_dimension(&self, name: &syntax::Name) -> Result<Dimension> {
        let variables = &self.component.variables;
        let error =
            Code::UnknownVariable.at(name.span, format!("`{}` has no state `{}`", self.component.name.text, name.text));
        match variables.get(&name.text).map(|variable| (&variable.role, variable.dimension)) {
            Some((Role::State { .. }, dimension)) => Ok(dimension),
            Some((Role::Required, _)) if name.text == "v" => Err(error.hint("that of its cell is written `v_post`")),
            Some((Role::Required, _)) if name.text == WEIGHT => {
                Err(error.hint("a weight that learns is a state: declare `state w: 1, init = …;`"))
            }
            None if End::split(&name.text).is_some() => Err(error.hint("no model here has such a variable either")),
            Some(_) => Err(error.hint("only what is declared with `d/dt` or `state` can be changed")),
            None if error.clone().suggest(&name.text, variables.keys()).hints.is_empty() => {
                let of_cell = format!(", or write `{}_post` for that of its cell", name.text);
                let of_cell = if self.component.kind == Kind::Synapse { of_cell.as_str() } else { "" };
                let error = error.hint(format!("declare it as `state {}: unit;`{of_cell}", name.text));
                Err(error.hint(format!("a value for one block is written `let {} = …;`", name.text)))
            }
            None => Err(error.suggest(&name.text, variables.keys())),
        }
    }
}
