//! The names that a definition may use without declaring them: its index, noise, and the variables of its cells.
//!
//! Anything of the same name that the file defines hides them.

use nmlcc_base::{Code, Dimension, Result, Span};

use super::component::Builder;
use super::globals::Globals;
use crate::program::{Component, INDICES, INPUT, Role, is_made_up};
use crate::syntax::{Kind, Member, Name, Op};
use crate::term::{End, Head, Term};
use crate::units;

/// The names that some members use, and that nothing defines. Each comes with its first use.
pub fn undefined<'m>(members: &[&'m Member], globals: &Globals) -> Vec<(&'m str, Span)> {
    let mut all = indexmap::IndexMap::new();
    members.iter().flat_map(|member| member.mentions()).for_each(|(name, span)| _ = all.entry(name).or_insert(span));
    members.iter().filter_map(|member| member.name()).for_each(|own| _ = all.shift_remove(own.text.as_str()));
    all.into_iter().filter(|(name, _)| !globals.defines(name)).collect()
}

/// What a synapse can read of a model.
pub fn shown<'c>(model: &'c Component, name: &str) -> Option<&'c crate::program::Variable> {
    let variable = model.variables.get(name).filter(|_| !is_made_up(name))?;
    (name == INPUT || !matches!(variable.role, Role::Noise | Role::Required)).then_some(variable)
}

impl Builder<'_> {
    pub(super) fn add_indices(&mut self, undefined: &[(&str, Span)]) {
        let offered: &[_] = match self.component.kind {
            Kind::Model | Kind::Stimulus => &["i", "N"],
            Kind::Synapse => &INDICES.map(|own| own.0),
            Kind::Channel => &[],
        };
        for &(name, span) in undefined.iter().filter(|(name, _)| offered.contains(name)) {
            self.add(name, span, Dimension::NONE, Role::Varying(Term::variable(name, Dimension::NONE)));
        }
    }

    /// `models` has those that may be at each end, the likeliest first.
    pub(super) fn add_noise_and_cells(&mut self, undefined: &[(&str, Span)], models: &[Vec<&Component>; 2]) {
        let kind = self.component.kind;
        for &(name, span) in undefined {
            if self.dimensions.contains_key(name) {
                continue;
            }
            if name == "xi" || name.starts_with("xi_") {
                self.add(name, span, units::NOISE, Role::Noise);
            } else if let Some((end, own)) = End::split(name)
                && (kind == Kind::Synapse || (kind == Kind::Stimulus && end == End::Post))
            {
                let found = models[end as usize].iter().find_map(|model| Some(shown(model, own)?.dimension));
                if let Some(dimension) = found.or((own == "v").then_some(Dimension::VOLTAGE)) {
                    self.add(name, span, dimension, Role::OfCell(end, own.into()));
                }
            }
        }
    }

    /// The role of a parameter with this value. Its random numbers and lists become parameters too, if it reads others.
    pub(super) fn role_of_parameter(&mut self, value: Term, Name { text, span }: &Name) -> Role {
        let (span, in_order) = (*span, self.globals.draws_in_order);
        let value = if in_order { value } else { value.with_draws_from_zero() };
        let is_index = |name: &&str| matches!(self.component.role_of(name), Some(Role::Varying(own)) if own.variables() == [*name]);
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
                Some(self.add(&name, span, part.dimension, Role::Varying(part.clone())))
            })),
        }
    }
}

/// Noise may stand only in a derivative, as a term of a sum, and the step in no first value.
pub fn check_noise_and_step(component: &Component) -> Result<()> {
    let is_noise = |name: &str| matches!(component.role_of(name), Some(Role::Noise));
    let mut with_plain_noise = None;
    for variable in component.variables.values() {
        let Role::State { start, rate } = &variable.role else { continue };
        let needed = component.needed_by(start.variables()).into_iter().filter_map(|name| component.role_of(name));
        let mut terms =
            needed.filter_map(|role| if let Role::Algebraic(own) = role { Some(own) } else { None }).chain([start]);
        if terms.any(|term| term.has(&|head| matches!(head, Head::Step | Head::Poisson(_)))) {
            return Err(Code::Unsupported.at(variable.span, "an `init` cannot read `dt` or `poisson`"));
        }
        let Some(rate) = rate else { continue };
        if factors_of_noise(rate, &is_noise).is_none() {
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
        let mut roles = component.variables.values().map(|own| &own.role);
        roles.any(|role| matches!(role, Role::State { rate: Some(rate), .. } if std::ptr::eq(rate, term)))
    };
    match component.terms().find(|(term, _)| term.variables().into_iter().any(is_noise) && !is_rate(term)) {
        Some((_, span)) => Err(Code::BadExpression
            .at(span, "white noise has no value, and can only stand in a derivative")
            .hint("`normal()` draws a number in an event or an `init`")),
        None => Ok(()),
    }
}

/// The variables that noise is multiplied by. `None` if the term is not linear in it.
pub fn factors_of_noise<'t>(term: &'t Term, is_noise: &impl Fn(&str) -> bool) -> Option<Vec<&'t str>> {
    let is_noisy = |part: &Term| part.variables().into_iter().any(is_noise);
    let inner = |part| factors_of_noise(part, is_noise);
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
