//! Checks the names and dimensions in an expression.

use std::rc::Rc;

use indexmap::IndexMap;
use nmlcc_base::{Code, Diagnostic, Dimension, Result, Span, tidy};

use super::globals::Globals;
use crate::brian;
use crate::program::{WEIGHT, is_made_up};
use crate::syntax::{Equation, Expression, Form, Op};
use crate::term::{End, Head, Term};
use crate::units::{self, CELSIUS, ZERO_CELSIUS};

/// The dimension of each variable that an expression may read.
pub type Variables = IndexMap<String, Dimension>;

/// The lists that an expression may have, whether they are written out or read from a file or an array.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lists {
    None,
    OfNumbers,
    /// They may also have two axes.
    OfRows,
}

/// What an expression may read.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub globals: &'a Globals<'a>,
    pub variables: &'a Variables,
    /// It may read `t` and `dt`.
    pub has_time: bool,
    /// It may draw random numbers.
    pub has_random: bool,
    pub lists: Lists,
    /// The expression is in no branch of an `if`, so it is always evaluated. A constant must then be finite.
    pub is_reached: bool,
}

impl<'a> Scope<'a> {
    /// Returns a scope with no time, no random numbers and no lists.
    pub fn constant(globals: &'a Globals<'a>, variables: &'a Variables) -> Self {
        Self { globals, variables, has_time: false, has_random: false, lists: Lists::None, is_reached: true }
    }

    pub fn with_time(self) -> Self {
        Self { has_time: true, ..self }
    }

    pub fn with_random(self) -> Self {
        Self { has_random: true, ..self }
    }

    /// Allows what a value for each cell or synapse may have: random numbers and lists.
    pub fn for_each(self) -> Self {
        Self { has_random: true, lists: Lists::OfNumbers, ..self }
    }

    /// Returns the dimension of the unit that follows a name and a colon.
    pub fn dimension(self, unit: &Expression) -> Result<Dimension> {
        Ok(self.unit(unit)?.dimension)
    }

    /// Checks an equation's right side, which must have the equation's unit if that states one.
    pub fn value_of(self, equation: &Equation) -> Result<Term> {
        let value =
            equation.value.as_ref().ok_or_else(|| Code::Missing.at(equation.name.span, "this needs a value"))?;
        match &equation.unit {
            Some(unit) => self.value_as(value, self.dimension(unit)?),
            None => self.value(value),
        }
    }

    /// Checks an expression that must have this dimension.
    pub fn value_as(self, expression: &Expression, expected: Dimension) -> Result<Term> {
        coerce(self.value(expression)?, expected, expression.span)
    }

    /// Checks an expression that gives a number, and not a condition, and returns its term.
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
            (Form::Call(name), arguments) => match self.globals.signals.get(&name.text) {
                Some(signal) => self.sample(signal, name, arguments)?,
                None => self.call(name, arguments)?,
            },
            (Form::If, [condition, a, b]) => {
                let branch = Self { is_reached: false, ..self };
                let (then, otherwise) = unify((branch.value(a)?, a.span), (branch.value(b)?, b.span))?;
                self.condition(condition)?.select(then, otherwise)
            }
            (Form::List, [Expression { form: Form::List, .. }, ..]) if self.lists == Lists::OfRows => {
                self.matrix(&expression.operands)?
            }
            (Form::List, elements) if self.lists != Lists::None && !elements.is_empty() => {
                self.array(&Vec::from_iter(elements), |numbers| Head::Array(numbers, None))?
            }
            (Form::Text(_) | Form::List, _) => return Err(Code::BadExpression.at(span, "expected a number here")),
            _ => {
                let error = Code::BadExpression.at(span, "expected a number here, not a condition");
                return Err(error.hint("`int(condition)` is 1 where it holds, and else 0"));
            }
        };
        match term.value() {
            Some(value) if !value.is_finite() && self.is_reached => {
                Err(Code::BadValue.at(span, format!("this is {value}")))
            }
            _ => term.within_limits(span),
        }
    }

    /// Checks a list of lists, which must all have one length.
    fn matrix(self, rows: &[Expression]) -> Result<Term> {
        let width = rows[0].operands.len().max(1);
        if let Some(row) = rows.iter().find(|row| !matches!(row.form, Form::List) || row.operands.len() != width) {
            return Err(Code::BadExpression.at(row.span, format!("expected a row of {width} values")));
        }
        self.array(&Vec::from_iter(rows.iter().flat_map(|row| &row.operands)), |numbers| Head::Matrix(numbers, width))
    }

    /// Checks the elements of a list, which must be constants of one dimension. `head` is given their numbers.
    fn array(self, elements: &[&Expression], head: impl Fn(Rc<[f64]>) -> Head) -> Result<Term> {
        let terms: Vec<_> = elements.iter().map(|element| self.value(element)).collect::<Result<_>>()?;
        let dimension = terms.iter().find(|term| !is_bare_zero(term)).map_or(Dimension::NONE, |term| term.dimension);
        let number = |(term, element): (Term, &&Expression)| {
            coerce(term, dimension, element.span)?
                .value()
                .ok_or_else(|| Code::BadValue.at(element.span, "a list holds only constants"))
        };
        Ok(Term::leaf(head(terms.into_iter().zip(elements).map(number).collect::<Result<_>>()?), dimension))
    }

    /// Checks a comparison, or several that are joined by `&&`, `||` and `!`.
    pub fn condition(self, expression: &Expression) -> Result<Term> {
        let term = match (&expression.form, expression.operands.as_slice()) {
            (Form::Not, [operand]) => self.condition(operand)?.negated(),
            (Form::Binary(op @ (Op::And | Op::Or)), [a, b]) => self.condition(a)?.with(*op, self.condition(b)?),
            (Form::Binary(op), [a, b]) if op.precedence() == Op::COMPARISON => {
                let (a, b) = unify((self.value(a)?, a.span), (self.value(b)?, b.span))?;
                a.with(*op, b)
            }
            (form, _) => {
                let error = Code::BadExpression.at(expression.span, "expected a condition, such as `v > threshold`");
                let is_true = matches!(form, Form::Name(name) if name.eq_ignore_ascii_case("true"));
                return Err(if is_true { error.hint("one that always holds is written `1 > 0`") } else { error });
            }
        };
        term.within_limits(expression.span)
    }

    /// Returns what a name means. A variable comes first, then `t`, a parameter at the top level, a unit of more than
    /// one letter, and `dt`. Only a scope with a time has `t` and `dt`. It fails if nothing fits.
    pub fn lookup(self, name: &str, span: Span) -> Result<Term> {
        if let Some(dimension) = self.variables.get(name) {
            return Ok(Term::variable(name, *dimension));
        }
        if name == "t" && self.has_time {
            return Ok(Term::time());
        }
        if let Some(constant) = self.globals.constants.get(name) {
            return Ok(constant.clone());
        }
        // A lone `V` or `m` is far more likely a mistake than a unit.
        if name.chars().count() > 1
            && let Some(unit) = self.globals.units.get(name)
        {
            return Ok(unit.clone());
        }
        if name == "dt" && self.has_time {
            return Ok(Term::step());
        }
        Err(self.no_variable(name, span))
    }

    /// Returns the error for a name that means nothing here, with a hint at what may have been meant.
    fn no_variable(self, name: &str, span: Span) -> Diagnostic {
        let error = Code::UnknownVariable.at(span, format!("there is no variable `{name}` here"));
        let visible = || self.variables.keys().chain(self.globals.constants.keys()).filter(|name| !is_made_up(name));
        if let Some(similar) = visible().find(|candidate| candidate.eq_ignore_ascii_case(name)) {
            return error.hint(format!("did you mean `{similar}`?"));
        }
        if self.globals.units.contains_key(name) {
            return error.hint(format!("the unit is written `1 {name}`"));
        }
        if self.globals.signals.contains_key(name) {
            return error.hint(format!("a signal is read as `{name}(t)`"));
        }
        if let Some(symbol) = brian::unit(name) {
            return error.hint(format!("the unit is written `{symbol}`"));
        }
        if name == "e" {
            return error.hint("Euler's number is written `exp(1)`");
        }
        if let Some((_, variable)) = End::split(name) {
            let error = error.hint(format!("only a synapse reads it, and only of cells that have `{variable}`"));
            return match variable {
                "i" => error.hint("a synapse reads the indices of its cells as `i` and `j`"),
                "lastspike" => brian::hinted(error, variable),
                _ => error,
            };
        }
        let error = error.suggest(name, visible());
        if name.len() > 2 { brian::hinted(error, name) } else { error }
    }

    /// Checks a unit, and returns its value in SI. Here, names are units even where a variable has the same name.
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
            (_, operands) => {
                let error = Code::UnknownUnit.at(expression.span, "expected a unit, such as `volt`, `nS/mV` or `1`");
                // One of Brian's flags after a unit looks like the argument of a call.
                let words = operands.first().map(Expression::variables).unwrap_or_default();
                Err(match words.first() {
                    Some((word, _)) => brian::hinted(error, word),
                    None => error,
                })
            }
        }
    }

    /// Returns the error for an unknown unit, with a hint at what may have been meant.
    fn no_unit(self, name: &str, span: Span) -> Diagnostic {
        let error = Code::UnknownUnit.at(span, format!("unknown unit `{name}`"));
        let units = &self.globals.units;
        // No hint may change the prefix, and with it the size. Milli and mega differ only in case.
        let keeps_prefix = |unit: &&String| !name.starts_with(['m', 'M']) || unit.starts_with(&name[..1]);
        let stem = name.trim_end_matches(['2', '3']);
        let start = String::from_iter(name.chars().take(3));
        match units.keys().filter(keeps_prefix).find(|unit| unit.eq_ignore_ascii_case(name)) {
            _ if self.variables.contains_key(name) => {
                error.hint(format!("to multiply by the variable, write `* {name}`"))
            }
            Some(unit) => error.hint(format!("case matters in units: did you mean `{unit}`?")),
            None if units.contains_key(stem) => error.hint(format!("did you mean `{stem}^{}`?", &name[stem.len()..])),
            None => match brian::unit(name) {
                Some(symbol) => error.hint(format!("it is written `{symbol}`")),
                None if matches!(name, "boolean" | "integer") => brian::hinted(error, name),
                None => error.suggest(name, units.keys().filter(|unit| unit.starts_with(&start))),
            },
        }
    }

    /// Tells whether an expression is a name, or a power of one, that has no meaning here but that of a unit.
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

/// Tells whether a unit may follow this expression and an operator, as in `2 /s` and `1 ohm*m`.
fn is_quantity(expression: &Expression, op: Op) -> bool {
    match (&expression.form, expression.operands.first()) {
        (Form::Number(_), unit) => unit.is_some() || op == Op::Div,
        (Form::Neg, Some(operand)) => is_quantity(operand, op),
        (Form::Binary(left_op @ (Op::Mul | Op::Div)), Some(left)) => is_quantity(left, *left_op),
        _ => false,
    }
}

fn is_celsius(unit: &Expression) -> bool {
    matches!(&unit.form, Form::Name(name) if name == CELSIUS)
}

/// Fails if an expression is a number of `degC`. It is called where a difference of temperatures is almost surely
/// meant, as in the 10 of a Q10.
fn refuse_celsius(expression: &Expression) -> Result<()> {
    match expression.form {
        Form::Number(degrees) if expression.operands.iter().any(is_celsius) => {
            let kelvin = in_kelvin(degrees);
            let error = Code::BadValue.at(expression.span, format!("this is {kelvin} K, and not a difference"));
            Err(error.hint(format!("write `{degrees} K` for the difference, or `{kelvin} K` for the temperature")))
        }
        _ => Ok(()),
    }
}

fn in_kelvin(degrees: f64) -> f64 {
    tidy(degrees + ZERO_CELSIUS, ZERO_CELSIUS)
}

fn celsius(degrees: f64) -> Term {
    Term::number(in_kelvin(degrees), Dimension::TEMPERATURE)
}

/// Tells whether a term is 0 with no unit.
fn is_bare_zero(term: &Term) -> bool {
    term.value() == Some(0.0) && term.dimension == Dimension::NONE
}

/// Fails unless a term has the expected dimension. A zero needs no unit, and is given that one.
pub fn coerce(term: Term, expected: Dimension, span: Span) -> Result<Term> {
    match term.dimension {
        actual if actual == expected => Ok(term),
        _ if is_bare_zero(&term) => Ok(Term::number(0.0, expected)),
        actual => {
            let message =
                format!("this has the unit {}, but {} is expected", units::name(actual), units::name(expected));
            let error = Code::WrongDimension.at(span, message);
            Err(match &term.head {
                Head::Variable(name) if name == WEIGHT && actual == Dimension::NONE => {
                    error.hint("a weight is a pure number: write `weight * 1 mV`, or give the synapse a `param`")
                }
                _ => error,
            })
        }
    }
}

/// Brings two operands to one dimension: that of the first, unless that is a bare number. It fails if they cannot be
/// matched.
pub fn unify((a, a_span): (Term, Span), (b, b_span): (Term, Span)) -> Result<(Term, Term)> {
    let explained = |error: Diagnostic, span| error.see(span, "to match this");
    if a.dimension == Dimension::NONE && a.value().is_some() {
        Ok((coerce(a, b.dimension, a_span).map_err(|error| explained(error, b_span))?, b))
    } else {
        let b = coerce(b, a.dimension, b_span).map_err(|error| explained(error, a_span))?;
        Ok((a, b))
    }
}

/// Applies an operator that gives a number, and checks the dimensions of its operands.
pub fn arithmetic(op: Op, (left, left_span): (Term, Span), (right, right_span): (Term, Span)) -> Result<Term> {
    match op {
        Op::Mul | Op::Div => Ok(left.with(op, right)),
        Op::Pow => {
            let exponent = coerce(right, Dimension::NONE, right_span)?;
            if let Some(dimension) = exponent.value().and_then(|power| units::power(left.dimension, power)) {
                return Ok(Term::new(Head::Binary(op), vec![left, exponent], dimension));
            }
            let base = coerce(left, Dimension::NONE, left_span)
                .map_err(|error| error.hint("a unit can only be raised to a constant that gives whole powers"))?;
            Ok(base.with(op, exponent))
        }
        _ => unify((left, left_span), (right, right_span)).map(|(left, right)| left.with(op, right)),
    }
}
