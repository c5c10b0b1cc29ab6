//! Calls of the built-in functions, and of a file's own.

use std::f64::consts::{LOG10_E, TAU};

use nmlcc_base::{Code, Dimension, Result, Span};

use super::typing::{Scope, arithmetic, coerce, unify};
use crate::brian;
use crate::surroundings::Column;
use crate::syntax::{Expression, Form, Name, Op};
use crate::term::{Function, Head, Term};

const LOG: Function = Function { name: "log", apply: f64::ln };
const SQRT: Function = Function { name: "sqrt", apply: f64::sqrt };
const COS: Function = Function { name: "cos", apply: f64::cos };
const CEIL: Function = Function { name: "ceil", apply: f64::ceil };
/// The functions that take one pure number and give one.
const OF_PURE_NUMBERS: [Function; 9] = [
    Function { name: "exp", apply: f64::exp },
    LOG,
    Function { name: "sin", apply: f64::sin },
    COS,
    Function { name: "tan", apply: f64::tan },
    Function { name: "sinh", apply: f64::sinh },
    Function { name: "cosh", apply: f64::cosh },
    Function { name: "tanh", apply: f64::tanh },
    CEIL,
];
/// The other built-in functions, each with its number of arguments.
const OTHERS: [(&str, usize); 10] = [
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
        if text == "file" && !self.globals.functions.contains_key(text) {
            return self.file(name, arguments);
        }
        let defined = self.globals.functions.iter().map(|(name, function)| (name.as_str(), function.arguments.len()));
        let signatures = defined.chain(OF_PURE_NUMBERS.map(|function| (function.name, 1))).chain(OTHERS);
        let Some((_, count)) = signatures.clone().find(|(function, _)| *function == text) else {
            let error = Code::BadExpression.at(name.span, format!("unknown function `{text}`"));
            return Err(match text {
                "pow" => error.hint("a power is written `a^b`"),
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
        let minus = |term: Term| Term::new(Head::Neg, vec![term], Dimension::NONE);
        if let Some(function) = OF_PURE_NUMBERS.into_iter().find(|function| function.name == name.text) {
            return Ok(applied(function, pure()?));
        }
        Ok(match name.text.as_str() {
            "log10" => applied(LOG, pure()?).with(Op::Mul, Term::pure(LOG10_E)),
            "floor" => minus(applied(CEIL, minus(pure()?))),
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
                return Err(Code::Unsupported.at(name.span, "`poisson` can only be used in an event"));
            }
            "poisson" => Term::new(Head::Poisson(self.next_draw(name)?), vec![pure()?], Dimension::NONE),
            "normal" => normal(self.draw(name)?, self.draw(name)?),
            text => return Err(Code::Internal.at(name.span, format!("the function `{text}` has no definition"))),
        })
    }

    /// Checks `file("name")`, `file("name", "heading")` or `file("name", 2)`, and reads that column.
    fn file(self, name: &Name, arguments: &[Expression]) -> Result<Term> {
        if !self.has_arrays {
            let error = Code::Unsupported.at(name.span, "a file cannot be read here");
            return Err(error.hint("it may give a parameter for each cell or synapse, `pairs`, `Times` and `Samples`"));
        }
        let malformed = || {
            Code::BadExpression
                .at(name.span, "expected `file(\"name\")`, or `file(\"name\", column)` with a heading or a number")
        };
        let [Expression { form: Form::Text(path), span, .. }, rest @ ..] = arguments else { return Err(malformed()) };
        let column = match rest {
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
        Ok(Term::leaf(Head::Array(self.column(path, &column, *span)?.into(), None), Dimension::NONE))
    }

    /// Reads a column of a file of numbers. An error points at `span`.
    pub(super) fn column(self, path: &str, column: &Column, span: Span) -> Result<Vec<f64>> {
        (self.globals.surroundings.column)(path, column)
            .map_err(|reason| Code::Unreadable.at(span, format!("cannot read {path}: {reason}")))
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
            return Err(error
                .hint("it may stand in a parameter, an `init`, an assignment and a `connect`. White noise is `xi`"));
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

/// Returns the square root of a pure number.
pub fn root(argument: Term) -> Term {
    applied(SQRT, argument)
}

/// Returns a call whose result has the dimension of its argument.
fn applied(function: Function, argument: Term) -> Term {
    let dimension = argument.dimension;
    Term::new(Head::Call(function), vec![argument], dimension)
}
