//! Calls of the built-in functions, and of a file's own.

use std::f64::consts::{LOG10_E, TAU};

use nmlcc_base::{Code, Dimension, Result};

use super::typing::{Scope, arithmetic, coerce, unify};
use crate::syntax::{Expression, Name, Op};
use crate::term::{Function, Head, Term};

const LOG: Function = ("log", f64::ln);
const SQRT: Function = ("sqrt", f64::sqrt);
const COS: Function = ("cos", f64::cos);
const CEIL: Function = ("ceil", f64::ceil);
const OF_PURE_NUMBERS: [Function; 9] = [
    ("exp", f64::exp),
    LOG,
    ("sin", f64::sin),
    COS,
    ("tan", f64::tan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    CEIL,
];
/// With their numbers of arguments.
const OTHERS: [(&str, usize); 9] = [
    ("log10", 1),
    ("floor", 1),
    ("sqrt", 1),
    ("abs", 1),
    ("min", 2),
    ("max", 2),
    ("clip", 3),
    ("random", 0),
    ("normal", 0),
];

impl Scope<'_> {
    pub(super) fn call(self, name: &Name, arguments: &[Expression]) -> Result<Term> {
        let text = name.text.as_str();
        let own = self.globals.functions.iter().map(|(name, function)| (name.as_str(), function.arguments.len()));
        let all = own.chain(OF_PURE_NUMBERS.map(|(name, _)| (name, 1))).chain(OTHERS);
        let Some((_, count)) = all.clone().find(|(known, _)| *known == text) else {
            let error = Code::BadExpression.at(name.span, format!("unknown function `{text}`"));
            return Err(match text {
                "pow" => error.hint("a power is written `a^b`"),
                _ => error.suggest(text, all.map(|(name, _)| name)),
            });
        };
        if count != arguments.len() {
            let message = format!("the number of arguments of `{text}` is {count}, not {}", arguments.len());
            return Err(Code::BadExpression.at(name.span, message));
        }
        let Some(function) = self.globals.functions.get(text) else { return self.built_in(name, arguments) };
        let given = arguments.iter().zip(function.arguments.values());
        let values: Vec<_> = given.map(|(argument, wanted)| self.value_as(argument, *wanted)).collect::<Result<_>>()?;
        let value = function.value.substitute(|name| values.get(function.arguments.get_index_of(name)?).cloned());
        Ok(match &function.by_hand {
            Some(texts) => {
                Term::new(Head::ByHand(texts.clone()), [vec![value], values].concat(), function.value.dimension)
            }
            None => value,
        })
    }

    fn built_in(self, name: &Name, arguments: &[Expression]) -> Result<Term> {
        let argument = |index: usize| self.value(&arguments[index]).map(|term| (term, arguments[index].span));
        let pure = || argument(0).and_then(|(term, span)| coerce(term, Dimension::NONE, span));
        let bounded = |value, op, bound| unify(value, bound).map(|(a, b)| a.clone().with(op, b.clone()).select(a, b));
        let minus = |term: Term| Term::new(Head::Neg, vec![term], Dimension::NONE);
        if let Some(function) = OF_PURE_NUMBERS.into_iter().find(|(known, _)| *known == name.text) {
            return Ok(of(function, pure()?));
        }
        Ok(match name.text.as_str() {
            "log10" => of(LOG, pure()?).with(Op::Mul, Term::pure(LOG10_E)),
            "floor" => minus(of(CEIL, minus(pure()?))),
            "sqrt" => arithmetic(Op::Pow, argument(0)?, (Term::pure(0.5), name.span))?,
            "abs" => of(("abs", f64::abs), argument(0)?.0),
            "min" => bounded(argument(0)?, Op::Less, argument(1)?)?,
            "max" => bounded(argument(0)?, Op::Greater, argument(1)?)?,
            "clip" => {
                let raised = bounded(argument(0)?, Op::Greater, argument(1)?)?;
                bounded((raised, arguments[0].span), Op::Less, argument(2)?)?
            }
            "random" => self.draw(name)?,
            // Box and Muller's transform.
            _ => {
                let radius = of(SQRT, Term::pure(-2.0).with(Op::Mul, of(LOG, self.draw(name)?)));
                radius.with(Op::Mul, of(COS, Term::pure(TAU).with(Op::Mul, self.draw(name)?)))
            }
        })
    }

    fn draw(self, name: &Name) -> Result<Term> {
        if !self.has_random {
            let error = Code::Unsupported.at(name.span, format!("`{}` cannot be used here", name.text));
            return Err(
                error.hint("it may stand in an `init`, in an assignment, and in the weight or delay of a connection")
            );
        }
        let draws = &self.globals.draws;
        Ok(Term::new(Head::Random(draws.replace(draws.get() + 1)), Vec::new(), Dimension::NONE))
    }
}

fn of(function: Function, argument: Term) -> Term {
    let dimension = argument.dimension;
    Term::new(Head::Call(function), vec![argument], dimension)
}
