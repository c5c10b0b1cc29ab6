//! Sampled signals, and the calls that read them.

use nmlcc_base::{Code, Dimension, Result, tidy};

use super::functions::floor;
use super::globals::Signal;
use super::settings::Settings;
use super::typing::{Lists, Scope};
use crate::syntax::{Equation, Expression, Name, Op};
use crate::term::{Head, Term};

/// The most values of one signal.
const MAX_VALUES: usize = 50_000_000;
/// A signal that changes its value at most so often is written out as a choice, which every target can take.
const MOST_CHANGES_WRITTEN_OUT: usize = 32;
/// The share of an interval by which a time may fall short of a sample, and still count as there.
const SLACK: f64 = 1e-6;

/// Returns the number of values and that of columns of each list in a term.
fn shapes(term: &Term) -> Vec<(usize, usize)> {
    match &term.head {
        Head::Array(values, _) => vec![(values.len(), 1)],
        Head::Matrix(values, width) => vec![(values.len(), *width)],
        _ => term.operands.iter().flat_map(shapes).collect(),
    }
}

impl Scope<'_> {
    /// Checks the definition of a signal, and works out its values.
    pub(super) fn signal(self, equation: &Equation) -> Result<Signal> {
        let span = equation.name.span;
        let every = Settings::new(&equation.settings, &["every"], "a signal")?.get("every");
        let every = every.ok_or_else(|| Code::Missing.at(span, "a signal needs `, every = …`"))?;
        let interval = self.value_as(every, Dimension::TIME)?.value().filter(|seconds| *seconds > 0.0);
        let interval = interval.ok_or_else(|| Code::BadValue.at(every.span, "this must be a constant above 0"))?;
        let term = Self { lists: Lists::OfRows, ..self }.value_of(equation)?;
        if term.reads_time() {
            return Err(Code::BadValue.at(span, "this reads a parameter that is `set`, and cannot change with it"));
        }
        let shapes = shapes(&term);
        let Some(&(count @ 1.., width)) = shapes.first() else {
            let error = Code::BadExpression.at(span, "this signal has no samples");
            return Err(error.hint("give a list such as `[0, 5] * 1 Hz`, a `file(…)` or an `array(…)`"));
        };
        if shapes.iter().any(|shape| *shape != (count, width)) {
            return Err(Code::BadValue.at(span, "the lists of this signal differ in shape"));
        }
        if count > MAX_VALUES {
            return Err(Code::Limit.at(span, format!("this signal has more than {MAX_VALUES} values")));
        }
        let value = |place: usize| {
            let number = term.evaluate(&|leaf| match leaf {
                Head::Array(values, _) | Head::Matrix(values, _) => values[place],
                _ => f64::NAN,
            });
            if number.is_finite() {
                return Ok(number);
            }
            Err(Code::BadValue.at(span, format!("the value in row {} is {number}", place / width)))
        };
        Ok(Signal { values: (0..count).map(value).collect::<Result<_>>()?, width, dimension: term.dimension, interval })
    }

    /// Checks `name(time)` or `name(time, column)`. A column that the signal lacks gives NaN.
    pub(super) fn sample(self, signal: &Signal, name: &Name, arguments: &[Expression]) -> Result<Term> {
        let width = signal.width;
        let (time, column) = match arguments {
            [time] if width == 1 => (time, None),
            [time, column] => (time, Some(column)),
            _ if width == 1 => return Err(Code::BadExpression.at(name.span, format!("expected `{}(t)`", name.text))),
            _ => {
                let message = format!("this signal has {width} columns, and is read as `{}(t, column)`", name.text);
                return Err(Code::BadExpression.at(name.span, message));
            }
        };
        let time = self.value_as(time, Dimension::TIME)?.replace(&mut |part| match part.head {
            Head::Time => Some(Term::leaf(Head::SampleTime, Dimension::TIME)),
            _ => None,
        });
        let position = time.with(Op::Div, Term::number(signal.interval, Dimension::TIME));
        let row = floor(position.with(Op::Add, Term::pure(SLACK)));
        let Some(written) = column else { return Ok(look_up(signal, row)) };

        let column = Term::new(Head::Column(width), vec![self.value_as(written, Dimension::NONE)?], Dimension::NONE);
        let holds = |term: &Term, op, bound: usize| term.clone().with(op, Term::pure(bound as f64));
        let exists = holds(&column, Op::GreaterEqual, 0).with(Op::And, holds(&column, Op::Less, width));
        if exists.value() == Some(0.0) {
            return Err(Code::BadValue.at(written.span, format!("the columns are numbered from 0 to {}", width - 1)));
        }
        let last = signal.values.len() / width - 1;
        let row = holds(&row, Op::Less, 0).select(Term::pure(0.0), row.clone());
        let row = holds(&row, Op::Greater, last).select(Term::pure(last as f64), row);
        let place = row.with(Op::Mul, Term::pure(width as f64)).with(Op::Add, floor(column));
        Ok(exists.select(look_up(signal, place), Term::number(f64::NAN, signal.dimension)))
    }
}

/// Returns the value at a place among all those of a signal. Beyond its ends, it keeps its first and its last.
fn look_up(Signal { values, dimension, .. }: &Signal, place: Term) -> Term {
    let changes = (1..values.len()).filter(|&next| values[next] != values[next - 1]);
    let changes = Vec::from_iter(changes.take(MOST_CHANGES_WRITTEN_OUT + 1));
    if changes.len() > MOST_CHANGES_WRITTEN_OUT {
        let number = Term::new(Head::Lookup(values.clone()), vec![place], Dimension::NONE);
        return number.with(Op::Mul, Term::number(1.0, *dimension));
    }
    let value = |place: usize| Term::number(tidy(values[place], values[place]), *dimension);
    changes.into_iter().fold(value(0), |earlier, next| {
        place.clone().with(Op::GreaterEqual, Term::pure(next as f64)).select(value(next), earlier)
    })
}
