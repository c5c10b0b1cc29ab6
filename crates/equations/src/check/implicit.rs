//! The names that a definition may use without declaring them: its index, noise, and the variables of its cells.
//!
//! Anything of the same name that the file defines hides them.

use nmlcc_base::{Code, Diagnostic, Dimension, Result, Span};

use super::builder::Builder;
use super::globals::Globals;
use crate::program::{Component, INDICES, INPUT, Role, is_made_up};
use crate::syntax::{Kind, Member, Name, Op};
use crate::term::{End, Head, Term};
use crate::units;

/// Returns the names that some members use and that nothing defines, each with its first use.
pub fn undefined<'m>(members: &[&'m Member], globals: &Globals) -> Vec<(&'m str, Span)> {
    let mut first_uses = indexmap::IndexMap::new();
    for (name, span) in members.iter().flat_map(|member| member.mentions()) {
        first_uses.entry(name).or_insert(span);
    }
    for defined in members.iter().filter_map(|member| member.name()) {
        first_uses.shift_remove(defined.text.as_str());
    }
    first_uses.into_iter().filter(|(name, _)| !globals.defines(name)).collect()
}

/// Returns the variable of a model that a synapse reads under this name, if it can read one.
pub fn shown<'c>(model: &'c Component, name: &str) -> Option<&'c crate::program::Variable> {
    let variable = model.variables.get(name).filter(|_| !is_made_up(name))?;
    match variable.role {
        Role::Noise | Role::Required if name != INPUT => None,
        _ => Some(variable),
    }
}

/// Gives the error for an undefined name our spelling as its only hint, if the cell of a synapse or a stimulus has a
/// variable of that name. Brian needs no suffix for those.
pub fn with_hint_at_suffix(error: Diagnostic, undefined: &[(&str, Span)], cell: Option<&Component>) -> Diagnostic {
    let is_meant = |&&(name, span): &&(&str, Span)| {
        error.code == Code::UnknownVariable
            && error.span == Some(span)
            && cell.is_some_and(|cell| shown(cell, name).is_some())
    };
    match undefined.iter().find(is_meant) {
        Some((name, _)) => Diagnostic { hints: vec![format!("that of its cell is written `{name}_post`")], ..error },
        None => error,
    }
}

impl Builder<'_> {
    /// Adds a parameter for each of `i`, `N` and the like that the definition uses and leaves undefined.
    pub(super) fn add_indices(&mut self, undefined: &[(&str, Span)]) {
        let offered: &[_] = match self.component.kind {
            Kind::Model | Kind::Stimulus => &["i", "N"],
            Kind::Synapse => &INDICES.map(|(name, _)| name),
            Kind::Channel => &[],
        };
        for &(name, span) in undefined.iter().filter(|(name, _)| offered.contains(name)) {
            self.add(name, span, Dimension::NONE, Role::Varying(Term::variable(name, Dimension::NONE)));
        }
    }

    /// Adds a variable for each source of noise and each `x_pre` or `x_post` that the definition uses. `models` has
    /// those that may be at each end, the likeliest first, and gives the units.
    pub(super) fn add_noise_and_cells(&mut self, undefined: &[(&str, Span)], models: &[Vec<&Component>; 2]) {
        let kind = self.component.kind;
        for &(name, span) in undefined {
            if self.dimensions.contains_key(name) {
                continue;
            }
            if name == "xi" || name.starts_with("xi_") {
                self.add(name, span, units::NOISE, Role::Noise);
            } else if let Some((end, variable)) = End::split(name)
                && (kind == Kind::Synapse || (kind == Kind::Stimulus && end == End::Post))
            {
                let in_model = models[end as usize].iter().find_map(|model| Some(shown(model, variable)?.dimension));
                let by_default = if variable == "v" { Some(Dimension::VOLTAGE) } else { None };
                if let Some(dimension) = in_model.or(by_default) {
                    self.add(name, span, dimension, Role::OfCell(end, variable.into()));
                }
            }
        }
    }

    /// Adds a made-up parameter for each list in a term, and returns the term that reads those.
    pub(super) fn with_lists_as_parameters(&mut self, term: &Term, span: Span) -> Term {
        term.replace(&mut |part| {
            let name = matches!(part.head, Head::Array(..)).then(|| self.made_up("listed"))?;
            Some(self.add(&name, span, part.dimension, Role::Varying(part.clone())))
        })
    }

    /// Returns the role of a parameter with this value.
    /// If the value reads other parameters or changes with the time, the role is that of an equation.
    /// Its random numbers and lists are then added to the component as made-up parameters.
    pub(super) fn role_of_parameter(&mut self, value: Term, Name { text, span }: &Name) -> Role {
        let in_order = self.globals.draws_in_order;
        let value = if in_order { value } else { value.with_draws_from_zero() };
        let is_index = |name: &&str| match self.component.role_of(name) {
            Some(Role::Varying(default)) => default.variables() == [*name],
            _ => false,
        };
        match value.value() {
            Some(number) => Role::Parameter(number),
            None if !value.reads_time() && value.variables().iter().all(is_index) => Role::Varying(value),
            None => Role::Algebraic(value.replace(&mut |part| {
                let name = match part.head {
                    Head::Random(draw) if in_order => format!("'draw'{draw}"),
                    Head::Random(draw) => format!("'draw'{draw} of {text}"),
                    Head::Array(..) => self.made_up("listed"),
                    _ => return None,
                };
                Some(self.add(&name, *span, part.dimension, Role::Varying(part.clone())))
            })),
        }
    }
}

/// Fails unless noise stands only in derivatives that are linear in it, at most one of them has the plain `xi`, and no
/// first value reads the step or `poisson`.
pub fn check_noise_and_step(component: &Component) -> Result<()> {
    let is_noise = |name: &str| matches!(component.role_of(name), Some(Role::Noise));
    let mut with_plain_noise = None;
    for variable in component.variables.values() {
        let Role::State { start, rate } = &variable.role else { continue };
        let needed = component.needed_by(start.variables()).into_iter().filter_map(|name| component.role_of(name));
        let mut terms =
            needed.filter_map(|role| if let Role::Algebraic(value) = role { Some(value) } else { None }).chain([start]);
        if terms.any(|term| term.has(&|head| matches!(head, Head::Step | Head::Poisson(_)))) {
            let error = Code::Unsupported.at(variable.span, "an `init` cannot read `dt` or `poisson`");
            return Err(error.hint("it can read a parameter that draws from `poisson`"));
        }
        let Some(rate) = rate else { continue };
        if variables_scaling_noise(rate, &is_noise).is_none() {
            let error = Code::BadExpression.at(variable.span, "this derivative is not linear in its noise");
            return Err(error.hint("write it as `drift + factor * xi`"));
        }
        if is_noise("xi")
            && rate.variables().contains(&"xi")
            && let Some(first) = with_plain_noise.replace(variable.span)
        {
            let error = Code::Duplicate.at(variable.span, "two derivatives have `xi`").see(first, "the other is here");
            return Err(error.hint("write `xi_a` and `xi_b` for two sources, or `xi_a` in both for one"));
        }
    }
    let is_rate = |term: &Term| {
        let mut roles = component.variables.values().map(|variable| &variable.role);
        roles.any(|role| matches!(role, Role::State { rate: Some(rate), .. } if std::ptr::eq(rate, term)))
    };
    match component.terms().find(|(term, _)| term.variables().into_iter().any(is_noise) && !is_rate(term)) {
        Some((_, span)) => Err(Code::BadExpression
            .at(span, "white noise has no value, and can only stand in a derivative")
            .hint("`normal()` draws a number in an event or an `init`")),
        None => Ok(()),
    }
}

/// Fails if a first value or a model's `every` reads a linked or a fed variable, or if the latter reads the step. Those get
/// their values only in the first step.
pub fn check_start(component: &Component) -> Result<()> {
    let starts = component.variables.values().filter_map(|variable| match &variable.role {
        Role::State { start, .. } => Some((start, variable.span)),
        _ => None,
    });
    let first_events = component.events.iter().filter(|event| event.is_periodic);
    let assigned = first_events.flat_map(|event| event.assignments.iter().map(|(_, value)| (value, event.span)));
    if let Some((_, span)) =
        assigned.clone().find(|(term, _)| component.reads(term, &|head| matches!(head, Head::Step)))
    {
        let error = Code::Unsupported.at(span, "this also happens at the start, where there is no `dt` yet");
        return Err(error.hint("write a time such as `0.1 ms` in its place, or use `each_step`"));
    }
    let is_fed = |name: &&&str| matches!(component.role_of(name), Some(Role::Fed | Role::OfSynapse(..)));
    for (term, span) in starts.chain(assigned) {
        let needed = component.needed_by(term.variables());
        let linked =
            needed.iter().find(|name| component.linked.contains(**name)).map(|name| format!("the linked `{name}`"));
        if let Some(name) = linked.or_else(|| needed.iter().find(is_fed).map(|name| format!("`{name}`"))) {
            let message = format!("this is worked out at the start, where {name} has no value yet");
            let error = Code::Unsupported.at(span, message);
            let is_event = component.events.iter().any(|event| event.is_periodic && event.span == span);
            let later = "to begin after the first step, declare `state next: second;` and write \
                         `when t >= next { next += 10 ms; … }`";
            return Err(if is_event { error.hint(later) } else { error });
        }
    }
    Ok(())
}

/// Returns the variables that noise is multiplied or divided by in a term, with those that the condition of an `if`
/// around it reads. The list is empty if the term has no noise.
/// The result is `None` if the term is not linear in its noise.
pub fn variables_scaling_noise<'t>(term: &'t Term, is_noise: &impl Fn(&str) -> bool) -> Option<Vec<&'t str>> {
    let is_noisy = |part: &Term| part.variables().into_iter().any(is_noise);
    let inner = |part| variables_scaling_noise(part, is_noise);
    match (&term.head, &*term.operands) {
        _ if term.operands.is_empty() || !is_noisy(term) => Some(Vec::new()),
        (Head::Neg, [a]) => inner(a),
        (Head::Binary(Op::Add | Op::Sub), [a, b]) => Some([inner(a)?, inner(b)?].concat()),
        (Head::Binary(Op::Mul), [a, b]) if !is_noisy(a) => Some([a.variables(), inner(b)?].concat()),
        (Head::Binary(Op::Mul | Op::Div), [a, b]) if !is_noisy(b) => Some([inner(a)?, b.variables()].concat()),
        (Head::If, [test, a, b]) if !is_noisy(test) => Some([test.variables(), inner(a)?, inner(b)?].concat()),
        _ => None,
    }
}
