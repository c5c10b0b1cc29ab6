//! Calls of the built-in functions, and of a file's own.

use std::f64::consts::{LOG10_E, TAU};

use nmlcc_base::random::GREATEST_MEAN;
use nmlcc_base::{Code, Dimension, Result, Span};

use super::typing::{Lists, Scope, arithmetic, coerce, unify};
use crate::brian;
use crate::surroundings::{Column, Rows, Store};
use crate::syntax::{Expression, Form, Name, Op};
use crate::term::{Function, Head, Term};

const LOG: Function = Function { name: "log", apply: f64::ln };
const SQRT: Function = Function { name: "sqrt", apply: f64::sqrt };
const COS: Function = Function { name: "cos", apply: f64::cos };
const CEIL: Function = Function { name: "ceil", apply: f64::ceil };
/// The functions that take one pure number and give one.
const OF_PURE_NUMBERS: [Function; 15] = [
    Function { name: "exp", apply: f64::exp },
    LOG,
    Function { name: "sin", apply: f64::sin },
    COS,
    Function { name: "tan", apply: f64::tan },
    Function { name: "sinh", apply: f64::sinh },
    Function { name: "cosh", apply: f64::cosh },
    Function { name: "tanh", apply: f64::tanh },
    CEIL,
    Function { name: "atan", apply: f64::atan },
    Function { name: "asin", apply: f64::asin },
    Function { name: "acos", apply: f64::acos },
    Function { name: "expm1", apply: f64::exp_m1 },
    Function { name: "log1p", apply: f64::ln_1p },
    Function { name: "exprel", apply: |x| if x == 0.0 { 1.0 } else { x.exp_m1() / x } },
];
/// The other built-in functions, each with its number of arguments.
const OTHERS: [(&str, usize); 12] = [
    ("sign", 1),
    ("int", 1),
    ("log10", 1),
    ("floor", 1),
    ("sqrt", 1),
    ("abs", 1),
    ("min", 2),
    ("max", 2),
    ("clip", 3),
    ("random", 0),
    ("normal", 0),
    ("poisson", 1),
];

impl Scope<'_> {
    /// Checks a call, and returns its term.
    /// A function of the file hides a built-in one of the same name, and is written out.
    pub(super) fn call(self, name: &Name, arguments: &[Expression]) -> Result<Term> {
        let text = name.text.as_str();
        if let Some(store) = self.store_of(text) {
            return self.stored(store, name, arguments);
        }
        let defined = self.globals.functions.iter().map(|(name, function)| (name.as_str(), function.arguments.len()));
        let signatures = defined.chain(OF_PURE_NUMBERS.map(|function| (function.name, 1))).chain(OTHERS);
        let Some((_, count)) = signatures.clone().find(|(function, _)| *function == text) else {
            let error = Code::BadExpression.at(name.span, format!("unknown function `{text}`"));
            return Err(match text {
                "pow" => error.hint("a power is written `a^b`"),
                "round" => error.hint("write `floor(x + 0.5)`"),
                _ => brian::hinted(error.suggest(text, signatures.map(|(name, _)| name)), text),
            });
        };
        if count != arguments.len() {
            let message = format!("the number of arguments of `{text}` is {count}, not {}", arguments.len());
            return Err(Code::BadExpression.at(name.span, message));
        }
        let Some(function) = self.globals.functions.get(text) else { return self.built_in(name, arguments) };
        let given = arguments.iter().zip(function.arguments.values());
        let values: Vec<_> =
            given.map(|(argument, dimension)| self.value_as(argument, *dimension)).collect::<Result<_>>()?;
        let value = function.value.substitute(|name| values.get(function.arguments.get_index_of(name)?).cloned());
        Ok(match &function.by_hand {
            Some(texts) => {
                Term::new(Head::ByHand(texts.clone()), [vec![value], values].concat(), function.value.dimension)
            }
            None => value,
        })
    }

    /// Checks a call of a built-in function that has the right number of arguments.
    fn built_in(self, name: &Name, arguments: &[Expression]) -> Result<Term> {
        let argument = |index: usize| self.value(&arguments[index]).map(|term| (term, arguments[index].span));
        let pure = || argument(0).and_then(|(term, span)| coerce(term, Dimension::NONE, span));
        let bounded = |value, op, bound| unify(value, bound).map(|(a, b)| a.clone().with(op, b.clone()).select(a, b));
        if let Some(function) = OF_PURE_NUMBERS.into_iter().find(|function| function.name == name.text) {
            return Ok(applied(function, pure()?));
        }
        Ok(match name.text.as_str() {
            "log10" => applied(LOG, pure()?).with(Op::Mul, Term::pure(LOG10_E)),
            "floor" => floor(pure()?),
            "sign" => sign(argument(0)?.0),
            "int" if arguments[0].is_condition() => {
                self.condition(&arguments[0])?.select(Term::pure(1.0), Term::pure(0.0))
            }
            "int" => {
                let number = pure()?;
                number.clone().with(Op::Less, Term::pure(0.0)).select(applied(CEIL, number.clone()), floor(number))
            }
            "sqrt" => arithmetic(Op::Pow, argument(0)?, (Term::pure(0.5), name.span))?,
            "abs" => applied(Function { name: "abs", apply: f64::abs }, argument(0)?.0),
            "min" => bounded(argument(0)?, Op::Less, argument(1)?)?,
            "max" => bounded(argument(0)?, Op::Greater, argument(1)?)?,
            "clip" => {
                let raised = bounded(argument(0)?, Op::Greater, argument(1)?)?;
                bounded((raised, arguments[0].span), Op::Less, argument(2)?)?
            }
            "random" => self.draw(name)?,
            "poisson" if !self.has_time => {
                let mean = pure()?;
                if mean.value().is_some_and(|mean| !(0.0..=GREATEST_MEAN).contains(&mean)) {
                    let message = format!("here, the mean of `poisson` must be from 0 to {GREATEST_MEAN}");
                    return Err(Code::BadValue.at(arguments[0].span, message));
                }
                Term::new(Head::PoissonQuantile, vec![mean, self.draw(name)?], Dimension::NONE)
            }
            "poisson" => Term::new(Head::Poisson(self.next_draw(name)?), vec![pure()?], Dimension::NONE),
            "normal" => normal(self.draw(name)?, self.draw(name)?),
            text => return Err(Code::Internal.at(name.span, format!("the function `{text}` has no definition"))),
        })
    }

    /// Tells whether a call is one of `file` or `array`, which give lists of numbers, and of which.
    pub(super) fn store_of(self, name: &str) -> Option<Store> {
        let is_defined = self.globals.functions.contains_key(name) || self.globals.signals.contains_key(name);
        [Store::File, Store::Array].into_iter().find(|store| store.function() == name && !is_defined)
    }

    /// Checks `file("name")`, `file("name", "heading")` or `file("name", 2)`, or the same of `array`, and reads that
    /// column. With no column, a signal reads all.
    fn stored(self, store: Store, name: &Name, arguments: &[Expression]) -> Result<Term> {
        let function = store.function();
        if self.lists == Lists::None {
            let what = if store == Store::File { "a file" } else { "an array" };
            let error = Code::Unsupported.at(name.span, format!("{what} cannot be read here"));
            let hint = "it may give `pairs`, `Times`, a `signal`, or a parameter or an `init` for each cell or synapse";
            return Err(error.hint(hint));
        }
        let malformed = || {
            let message = format!(
                "expected `{function}(\"name\")`, or `{function}(\"name\", column)` with a heading or a number"
            );
            Code::BadExpression.at(name.span, message)
        };
        let [Expression { form: Form::Text(path), span, .. }, rest @ ..] = arguments else { return Err(malformed()) };
        let column = match rest {
            [] if self.lists == Lists::OfRows => Column::All,
            [] => Column::Only,
            [Expression { form: Form::Text(heading), .. }] => Column::Named(heading.clone()),
            [number] => {
                let value = self
                    .value_as(number, Dimension::NONE)?
                    .value()
                    .filter(|number| *number >= 0.0 && number.fract() == 0.0);
                Column::Numbered(value.ok_or_else(malformed)? as usize)
            }
            _ => return Err(malformed()),
        };
        let is_matrix = || matches!(column, Column::Only) && self.rows(store, path, &Column::All, *span).is_ok();
        let Rows { values, width } = self.rows(store, path, &column, *span).map_err(|error| match store {
            Store::Array if is_matrix() => error.hint("for a value for each pair of cells, pass `matrix.ravel()`"),
            _ => error,
        })?;
        let head = if width == 1 { Head::Array(values.into(), None) } else { Head::Matrix(values.into(), width) };
        Ok(Term::leaf(head, Dimension::NONE))
    }

    /// Reads some columns of a file or an array. An error points at `span`.
    pub(super) fn rows(self, store: Store, name: &str, column: &Column, span: Span) -> Result<Rows> {
        let what = if store == Store::File { name.into() } else { format!("the array `{name}`") };
        (self.globals.surroundings.rows)(store, name, column)
            .map_err(|reason| Code::Unreadable.at(span, format!("cannot read {what}: {reason}")))
    }

    /// Returns a new uniform random number, for a call of the function `name`.
    fn draw(self, name: &Name) -> Result<Term> {
        Ok(Term::leaf(Head::Random(self.next_draw(name)?), Dimension::NONE))
    }

    /// Counts one more draw, and returns a number that no other draw in the file has.
    /// It fails where random numbers are not allowed.
    fn next_draw(self, name: &Name) -> Result<usize> {
        if !self.has_random {
            let error = Code::Unsupported.at(name.span, format!("`{}` cannot be used here", name.text));
            return Err(
                error.hint("it may stand in a parameter, an `init`, an event and a `connect`. White noise is `xi`")
            );
        }
        let draws = &self.globals.draws;
        Ok(draws.replace(draws.get() + 1))
    }
}

/// Returns a standard normal number, by Box and Muller's transform of two uniform ones.
pub fn normal(first: Term, second: Term) -> Term {
    let radius = root(Term::pure(-2.0).with(Op::Mul, applied(LOG, first)));
    radius.with(Op::Mul, applied(COS, Term::pure(TAU).with(Op::Mul, second)))
}

/// Returns the greatest whole number that is not above a pure number.
pub fn floor(argument: Term) -> Term {
    let minus = |term: Term| Term::new(Head::Neg, vec![term], Dimension::NONE);
    minus(applied(CEIL, minus(argument)))
}

/// Returns -1, 0 or 1.
fn sign(value: Term) -> Term {
    let is = |op| value.clone().with(op, Term::number(0.0, value.dimension));
    is(Op::Greater).select(Term::pure(1.0), is(Op::Less).select(Term::pure(-1.0), Term::pure(0.0)))
}

/// Returns the square root of a pure number.
pub fn root(argument: Term) -> Term {
    applied(SQRT, argument)
}

/// Returns a call whose result has the dimension of its argument.
fn applied(function: Function, argument: Term) -> Term {
    let dimension = argument.dimension;
    Term::new(Head::Call(function), vec![argument], dimension)
}
