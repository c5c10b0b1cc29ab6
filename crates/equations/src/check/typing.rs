//! Checks the names and dimensions in an expression.

use indexmap::IndexMap;
use nmlcc_base::{Code, Diagnostic, Dimension, Result, Span, tidy};

use super::globals::Globals;
use crate::brian;
use crate::program::{WEIGHT, is_made_up};
use crate::syntax::{Equation, Expression, Form, Op};
use crate::term::{End, Head, Term};
use crate::units::{self, CELSIUS, ZERO_CELSIUS};

pub type Variables = IndexMap<String, Dimension>;

/// What an expression may read.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub globals: &'a Globals<'a>,
    pub variables: &'a Variables,
    pub has_time: bool,
    pub has_random: bool,
    /// Lists and columns of files.
    pub has_arrays: bool,
    /// It is in no branch of an `if`, which may guard it. A constant must then be finite.
    pub is_reached: bool,
}

impl<'a> Scope<'a> {
    pub fn constant(globals: &'a Globals<'a>, variables: &'a Variables) -> Self {
        Self { globals, variables, has_time: false, has_random: false, has_arrays: false, is_reached: true }
    }

    pub fn with_time(self) -> Self {
        Self { has_time: true, ..self }
    }

    pub fn with_random(self) -> Self {
        Self { has_random: true, ..self }
    }

    /// For a value that each cell or synapse has of its own.
    pub fn for_each(self) -> Self {
        Self { has_random: true, has_arrays: true, ..self }
    }

    /// Of what follows a name and a colon.
    pub fn dimension(self, unit: &Expression) -> Result<Dimension> {
        Ok(self.unit(unit)?.dimension)
    }

    /// An equation's right side, which must have its unit if it states one.
    pub fn value_of(self, equation: &Equation) -> Result<Term> {
        let value =
            equation.value.as_ref().ok_or_else(|| Code::Missing.at(equation.name.span, "this needs a value"))?;
        match &equation.unit {
            Some(unit) => self.value_as(value, self.dimension(unit)?),
            None => self.value(value),
        }
    }

    pub fn value_as(self, expression: &Expression, wanted: Dimension) -> Result<Term> {
        coerce(self.value(expression)?, wanted, expression.span)
    }

    pub fn value(self, expression: &Expression) -> Result<Term> {
        let span = expression.span;
        let term = match (&expression.form, expression.operands.as_slice()) {
            (Form::Number(value), [unit]) if is_celsius(unit) => celsius(*value),
            (Form::Neg, [Expression { form: Form::Number(value), operands, .. }])
                if operands.iter().any(is_celsius) =>
            {
                celsius(-value)
            }
            (Form::Number(value), [unit]) => Term::pure(*value).with(Op::Mul, self.unit(unit)?),
            (Form::Number(value), _) => Term::pure(*value),
            (Form::Name(name), _) => self.lookup(name, span)?,
            (Form::Neg, [operand]) => {
                let operand = self.value(operand)?;
                Term::new(Head::Neg, vec![operand.clone()], operand.dimension)
            }
            (Form::Binary(op), [a, b]) if op.precedence() > Op::COMPARISON => {
                let continues_unit = matches!(op, Op::Mul | Op::Div) && is_quantity(a, *op) && self.is_only_a_unit(b);
                let right = if continues_unit { self.unit(b)? } else { self.value(b)? };
                let left = self.value(a)?;
                if matches!(op, Op::Add | Op::Div) && left.dimension == Dimension::TEMPERATURE {
                    refuse_celsius(b)?;
                }
                arithmetic(*op, (left, a.span), (right, b.span))?
            }
            (Form::Call(name), arguments) => self.call(name, arguments)?,
            (Form::If, [condition, a, b]) => {
                let branch = Self { is_reached: false, ..self };
                let (then, otherwise) = unify((branch.value(a)?, a.span), (branch.value(b)?, b.span))?;
                self.condition(condition)?.select(then, otherwise)
            }
            (Form::List, items) if self.has_arrays && !items.is_empty() => self.array(items)?,
            (Form::Text(_) | Form::List, _) => return Err(Code::BadExpression.at(span, "expected a number here")),
            _ => {
                let error = Code::BadExpression.at(span, "expected a number here, not a condition");
                return Err(error.hint("`if condition { 1 } else { 0 }` is one"));
            }
        };
        match term.value() {
            Some(value) if !value.is_finite() && self.is_reached => {
                Err(Code::BadValue.at(span, format!("this is {value}")))
            }
            _ => term.within_limits(span),
        }
    }

    fn array(self, items: &[Expression]) -> Result<Term> {
        let terms: Vec<_> = items.iter().map(|item| self.value(item)).collect::<Result<_>>()?;
        let dimension = terms.iter().find(|term| !is_bare_zero(term)).map_or(Dimension::NONE, |term| term.dimension);
        let number = |(term, item): (Term, &Expression)| {
            coerce(term, dimension, item.span)?
                .value()
                .ok_or_else(|| Code::BadValue.at(item.span, "a list holds only constants"))
        };
        Ok(Term::leaf(Head::Array(terms.into_iter().zip(items).map(number).collect::<Result<_>>()?, None), dimension))
    }

    pub fn condition(self, expression: &Expression) -> Result<Term> {
        let term = match (&expression.form, expression.operands.as_slice()) {
            (Form::Not, [operand]) => self.condition(operand)?.negated(),
            (Form::Binary(op @ (Op::And | Op::Or)), [a, b]) => self.condition(a)?.with(*op, self.condition(b)?),
            (Form::Binary(op), [a, b]) if op.precedence() == Op::COMPARISON => {
                let (a, b) = unify((self.value(a)?, a.span), (self.value(b)?, b.span))?;
                a.with(*op, b)
            }
            _ => return Err(Code::BadExpression.at(expression.span, "expected a condition, such as `v > threshold`")),
        };
        term.within_limits(expression.span)
    }

    pub fn lookup(self, name: &str, span: Span) -> Result<Term> {
        let variable = self.variables.get(name).map(|dimension| Term::variable(name, *dimension));
        let time = || (name == "t" && self.has_time).then(Term::time);
        // A lone `V` or `m` is far more likely a mistake than a unit.
        let unit = || self.globals.units.get(name).filter(|_| name.chars().count() > 1).cloned();
        let step = || (name == "dt" && self.has_time).then(Term::step);
        variable
            .or_else(time)
            .or_else(|| self.globals.constants.get(name).cloned())
            .or_else(unit)
            .or_else(step)
            .ok_or_else(|| {
                let error = Code::UnknownVariable.at(span, format!("there is no variable `{name}` here"));
                let known =
                    || self.variables.keys().chain(self.globals.constants.keys()).filter(|name| !is_made_up(name));
                match known().find(|known| known.eq_ignore_ascii_case(name)) {
                    Some(known) => error.hint(format!("did you mean `{known}`?")),
                    None if self.globals.units.contains_key(name) => {
                        error.hint(format!("the unit is written `1 {name}`"))
                    }
                    None => match (brian::unit(name), End::split(name)) {
                        (Some(symbol), _) => error.hint(format!("the unit is written `{symbol}`")),
                        (_, Some((_, own))) => {
                            error.hint(format!("only a synapse reads it, and only of cells that have `{own}`"))
                        }
                        _ if name.len() > 2 => brian::hinted(error.suggest(name, known()), name),
                        _ => error.suggest(name, known()),
                    },
                }
            })
    }

    /// Here, names are units even where a variable has the same name.
    fn unit(self, expression: &Expression) -> Result<Term> {
        match (&expression.form, expression.operands.as_slice()) {
            (Form::Name(name), _) => {
                self.globals.units.get(name).cloned().ok_or_else(|| self.no_unit(name, expression.span))
            }
            (Form::Call(name), [a]) if name.text == "sqrt" => {
                arithmetic(Op::Pow, (self.unit(a)?, a.span), (Term::pure(0.5), name.span))
            }
            (Form::Number(1.0), []) => Ok(Term::pure(1.0)),
            (Form::Binary(Op::Pow), [a, b]) => arithmetic(Op::Pow, (self.unit(a)?, a.span), (self.value(b)?, b.span)),
            (Form::Binary(op @ (Op::Mul | Op::Div)), [a, b]) => Ok(self.unit(a)?.with(*op, self.unit(b)?)),
            _ => Err(Code::UnknownUnit.at(expression.span, "expected a unit, such as `volt`, `nS/mV` or `1`")),
        }
    }

    fn no_unit(self, name: &str, span: Span) -> Diagnostic {
        let (error, units) = (Code::UnknownUnit.at(span, format!("unknown unit `{name}`")), &self.globals.units);
        // No hint may change the prefix, and with it the size. Milli and mega differ only in case.
        let keeps_prefix = |known: &&String| !name.starts_with(['m', 'M']) || known.starts_with(&name[..1]);
        let (stem, start) = (name.trim_end_matches(['2', '3']), String::from_iter(name.chars().take(3)));
        match units.keys().filter(keeps_prefix).find(|known| known.eq_ignore_ascii_case(name)) {
            _ if self.variables.contains_key(name) => {
                error.hint(format!("to multiply by the variable, write `* {name}`"))
            }
            Some(known) => error.hint(format!("case matters in units: did you mean `{known}`?")),
            None if units.contains_key(stem) => error.hint(format!("did you mean `{stem}^{}`?", &name[stem.len()..])),
            None => match brian::unit(name) {
                Some(symbol) => error.hint(format!("it is written `{symbol}`")),
                None => error.suggest(name, units.keys().filter(|known| known.starts_with(&start))),
            },
        }
    }

    fn is_only_a_unit(self, expression: &Expression) -> bool {
        match (&expression.form, expression.operands.first()) {
            (Form::Name(name), _) => {
                self.globals.units.contains_key(name) && self.lookup(name, expression.span).is_err()
            }
            (Form::Binary(Op::Pow), Some(base)) => self.is_only_a_unit(base),
            _ => false,
        }
    }
}

/// Whether a unit may follow this and an operator, as in `2 /s` and `1 ohm*m`.
fn is_quantity(expression: &Expression, op: Op) -> bool {
    match (&expression.form, expression.operands.first()) {
        (Form::Number(_), unit) => unit.is_some() || op == Op::Div,
        (Form::Neg, Some(operand)) => is_quantity(operand, op),
        (Form::Binary(own @ (Op::Mul | Op::Div)), Some(left)) => is_quantity(left, *own),
        _ => false,
    }
}

fn is_celsius(unit: &Expression) -> bool {
    matches!(&unit.form, Form::Name(name) if name == CELSIUS)
}

/// For where a difference of temperatures is almost surely meant, as in the 10 of a Q10.
fn refuse_celsius(expression: &Expression) -> Result<()> {
    match expression.form {
        Form::Number(degrees) if expression.operands.iter().any(is_celsius) => {
            let kelvin = celsius(degrees).value().unwrap_or_default();
            let error = Code::BadValue.at(expression.span, format!("this is {kelvin} K, and not a difference"));
            Err(error.hint(format!("write `{degrees} K` for the difference, or `{kelvin} K` for the temperature")))
        }
        _ => Ok(()),
    }
}

fn celsius(degrees: f64) -> Term {
    Term::number(tidy(degrees + ZERO_CELSIUS, ZERO_CELSIUS), Dimension::TEMPERATURE)
}

fn is_bare_zero(term: &Term) -> bool {
    term.value() == Some(0.0) && term.dimension == Dimension::NONE
}

/// Zero needs no unit.
pub fn coerce(term: Term, wanted: Dimension, span: Span) -> Result<Term> {
    match term.dimension {
        found if found == wanted => Ok(term),
        _ if is_bare_zero(&term) => Ok(Term::number(0.0, wanted)),
        found => {
            let message = format!("this has the unit {}, but {} is expected", units::name(found), units::name(wanted));
            let error = Code::WrongDimension.at(span, message);
            Err(match &term.head {
                Head::Variable(name) if name == WEIGHT && found == Dimension::NONE => {
                    error.hint("a weight is a pure number: write `weight * 1 mV`, or give the synapse a `param`")
                }
                _ => error,
            })
        }
    }
}

/// Brings two operands to one dimension: that of the first, unless that is a bare number.
pub fn unify((a, a_span): (Term, Span), (b, b_span): (Term, Span)) -> Result<(Term, Term)> {
    let explained = |error: Diagnostic, span| error.see(span, "to match this");
    if a.dimension == Dimension::NONE && a.value().is_some() {
        Ok((coerce(a, b.dimension, a_span).map_err(|error| explained(error, b_span))?, b))
    } else {
        let b = coerce(b, a.dimension, b_span).map_err(|error| explained(error, a_span))?;
        Ok((a, b))
    }
}

pub fn arithmetic(op: Op, a: (Term, Span), b: (Term, Span)) -> Result<Term> {
    match op {
        Op::Mul | Op::Div => Ok(a.0.with(op, b.0)),
        Op::Pow => {
            let exponent = coerce(b.0, Dimension::NONE, b.1)?;
            match exponent.value().and_then(|power| units::power(a.0.dimension, power)) {
                Some(dimension) => Ok(Term::new(Head::Binary(op), vec![a.0, exponent], dimension)),
                None => Ok(coerce(a.0, Dimension::NONE, a.1)
                    .map_err(|error| error.hint("a unit can only be raised to a constant that gives whole powers"))?
                    .with(op, exponent)),
            }
        }
        _ => unify(a, b).map(|(a, b)| a.with(op, b)),
    }
}
