//! Checked expressions, in SI units, with functions written out and constants folded.

use std::rc::Rc;

use indexmap::IndexSet;
use nmlcc_base::random::poisson_quantile;
use nmlcc_base::{Code, Dimension, Result, Span, tidy};

use crate::syntax::Op;
use crate::units;

/// The most parts that a term may have when it is written out as a tree.
const MAX_SIZE: usize = 100_000;
/// The deepest that a term may be nested, since walking it takes the stack.
const MAX_DEPTH: usize = 400;

/// A built-in function of one number.
#[derive(Clone, Copy, Debug)]
pub struct Function {
    /// Its name in LEMS, or in the language if LEMS lacks it.
    pub name: &'static str,
    pub apply: fn(f64) -> f64,
}

/// A user's function whose text for some targets of `nmlcc kernel` is written by hand.
#[derive(Debug)]
pub struct ByHand {
    pub name: String,
    pub arguments: Vec<String>,
    /// The name of each target, and the function's text for it.
    pub texts: Vec<(String, String)>,
}

/// The sending or the receiving end of a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    Pre,
    Post,
}

impl End {
    /// Splits a name such as `v_pre` into its end and its variable. A name with no `_pre` or `_post` gives `None`.
    pub fn split(name: &str) -> Option<(Self, &str)> {
        let ends = [(Self::Pre, "_pre"), (Self::Post, "_post")];
        ends.into_iter().find_map(|(end, suffix)| Some((end, name.strip_suffix(suffix)?)))
    }
}

/// What a term is, apart from its operands.
#[derive(Clone, Debug)]
pub enum Head {
    /// A constant. A condition is 1 if it holds, and else 0.
    Number(f64),
    Variable(String),
    Time,
    /// The time at which the step starts, which holds still through it. It serves to switch a parameter.
    StepStart,
    /// The time in the argument of a signal. A model's `every` reads it as the time, and all else as the start of the
    /// step.
    SampleTime,
    /// The number at the place in a table that the operand gives. Beyond its ends, the table keeps its first and last.
    Lookup(Rc<[f64]>),
    /// Its operand, which is the number of a column of a signal that has so many.
    Column(usize),
    /// A uniform random number that is the same for all cells of a group.
    SharedRandom,
    /// The parameter at the top level that has this name, and that a `set` changes. No checked program has it any more.
    Level(String),
    /// The length of a step.
    Step,
    /// A standard normal number, drawn once in each step. Equal numbers stand for one source.
    Noise(usize),
    /// A count drawn from a Poisson distribution, whose mean is the operand. Equal numbers stand for one draw.
    Poisson(usize),
    /// Such a count for a value that is worked out before the run. Its operands are the mean and a uniform number.
    PoissonQuantile,
    /// A value for each cell or synapse. With an end, it goes by the number of the cell there, and else by the order in
    /// which the statement makes its cells or synapses.
    Array(Rc<[f64]>, Option<End>),
    /// The rows of a signal one after another, and the number of its columns. Only a signal's definition has one.
    Matrix(Rc<[f64]>, usize),
    /// A uniform random number between 0 and 1. Equal numbers stand for one draw.
    Random(usize),
    Neg,
    Binary(Op),
    Call(Function),
    /// Its operands are the condition, the value if that holds, and the value if it does not.
    If,
    /// A call of such a function. Its operands are the generated value, and then the arguments.
    ByHand(Rc<ByHand>),
}

/// A checked expression. Clones share their operands.
#[derive(Clone, Debug)]
pub struct Term {
    pub head: Head,
    pub operands: Rc<[Term]>,
    pub dimension: Dimension,
    /// The number of its parts as a tree, which can be far larger than what it takes in memory.
    size: usize,
    depth: usize,
}

impl Term {
    /// Makes a term, and folds it if its operands, or the condition of an `if`, are constants.
    pub fn new(head: Head, operands: Vec<Term>, dimension: Dimension) -> Self {
        let dimension = units::normalized(dimension);
        let values: Option<Vec<_>> = operands.iter().map(Self::value).collect();
        if !operands.is_empty()
            && let Some(value) = values.and_then(|values| apply(&head, &values))
        {
            return Self::number(tidy(value, value), dimension);
        }
        if let (Head::If, [condition, then, otherwise]) = (&head, operands.as_slice())
            && let Some(holds) = condition.value()
        {
            return if holds == 0.0 { otherwise } else { then }.clone();
        }
        let size = operands.iter().fold(1, |sum: usize, operand| sum.saturating_add(operand.size));
        let depth = 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0);
        Self { head, operands: operands.into(), dimension, size, depth }
    }

    pub fn number(value: f64, dimension: Dimension) -> Self {
        Self::new(Head::Number(value), Vec::new(), dimension)
    }

    /// Returns a constant with no dimension.
    pub fn pure(value: f64) -> Self {
        Self::number(value, Dimension::NONE)
    }

    pub fn variable(name: &str, dimension: Dimension) -> Self {
        Self::new(Head::Variable(name.into()), Vec::new(), dimension)
    }

    pub fn time() -> Self {
        Self::new(Head::Time, Vec::new(), Dimension::TIME)
    }

    /// Returns a term with no operands.
    pub fn leaf(head: Head, dimension: Dimension) -> Self {
        Self::new(head, Vec::new(), dimension)
    }

    pub fn step() -> Self {
        Self::leaf(Head::Step, Dimension::TIME)
    }

    /// Returns `self op right`. The operands' dimensions must suit the operator, and the base of a power must be a pure
    /// number.
    pub fn with(self, op: Op, right: Self) -> Self {
        let dimension = match op {
            Op::Add | Op::Sub | Op::Mod => self.dimension,
            Op::Mul => self.dimension * right.dimension,
            Op::Div => self.dimension / right.dimension,
            _ => Dimension::NONE,
        };
        Self::new(Head::Binary(op), vec![self, right], dimension)
    }

    /// Returns `if self { then } else { otherwise }`.
    pub fn select(self, then: Self, otherwise: Self) -> Self {
        let dimension = then.dimension;
        Self::new(Head::If, vec![self, then, otherwise], dimension)
    }

    /// Returns the opposite of a condition.
    pub fn negated(&self) -> Self {
        const OPPOSITES: [(Op, Op); 4] =
            [(Op::Less, Op::GreaterEqual), (Op::Greater, Op::LessEqual), (Op::Equal, Op::NotEqual), (Op::And, Op::Or)];
        let (Head::Binary(op), [a, b]) = (&self.head, &*self.operands) else {
            return Self::pure(f64::from(self.value() == Some(0.0)));
        };
        let both_ways = OPPOSITES.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
        match both_ways.into_iter().find(|(operator, _)| operator == op).map_or(*op, |(_, opposite)| opposite) {
            opposite @ (Op::And | Op::Or) => a.negated().with(opposite, b.negated()),
            opposite => a.clone().with(opposite, b.clone()),
        }
    }

    /// Returns the term's value if it is a constant.
    pub fn value(&self) -> Option<f64> {
        if let Head::Number(value) = self.head { Some(value) } else { None }
    }

    /// Fails if the term is too large or too deep. Only a term that has passed this may be walked.
    pub fn within_limits(self, span: Span) -> Result<Self> {
        if self.size <= MAX_SIZE && self.depth <= MAX_DEPTH {
            return Ok(self);
        }
        let message =
            format!("written out, this has more than {MAX_SIZE} parts or is nested more than {MAX_DEPTH} deep");
        Err(Code::Limit.at(span, message))
    }

    /// Returns the variables that the term reads, with repeats.
    pub fn variables(&self) -> Vec<&str> {
        match &self.head {
            Head::Variable(name) => vec![name],
            _ => self.operands.iter().flat_map(Self::variables).collect(),
        }
    }

    /// Tells whether the head of any of its parts passes the test.
    pub fn has(&self, test: &impl Fn(&Head) -> bool) -> bool {
        test(&self.head) || self.operands.iter().any(|operand| operand.has(test))
    }

    /// Visits each of its parts that is in no branch of an `if`.
    pub fn for_each_unconditional_part(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        let count = if matches!(self.head, Head::If) { 1 } else { self.operands.len() };
        for operand in self.operands.iter().take(count) {
            operand.for_each_unconditional_part(visit);
        }
    }

    /// Tells whether the term reads the time, the step's start or length, or a parameter at the top level that is
    /// `set`.
    pub fn reads_time(&self) -> bool {
        self.has(&|head| matches!(head, Head::Time | Head::StepStart | Head::SampleTime | Head::Level(_) | Head::Step))
    }

    /// Returns the lengths of the term's lists and columns, but for those that go by the cell at one end.
    pub fn lengths(&self) -> Vec<usize> {
        match &self.head {
            Head::Array(values, None) => vec![values.len()],
            _ => self.operands.iter().flat_map(Self::lengths).collect(),
        }
    }

    /// Replaces parts, outermost first. A replacement is not searched again.
    pub fn replace(&self, replacement: &mut impl FnMut(&Self) -> Option<Self>) -> Self {
        if let Some(replaced) = replacement(self) {
            return replaced;
        }
        if self.operands.is_empty() {
            return self.clone();
        }
        let operands = self.operands.iter().map(|operand| operand.replace(replacement)).collect();
        Self::new(self.head.clone(), operands, self.dimension)
    }

    /// Replaces each variable for whose name `value_of` gives a term.
    pub fn substitute(&self, value_of: impl Fn(&str) -> Option<Self>) -> Self {
        self.replace(&mut |leaf| if let Head::Variable(name) = &leaf.head { value_of(name) } else { None })
    }

    /// Returns the term with its random draws numbered from 0, so that those elsewhere in the file have no bearing on
    /// them.
    pub fn with_draws_from_zero(&self) -> Self {
        let mut seen = IndexSet::new();
        self.replace(&mut |part| {
            let Head::Random(draw) = part.head else { return None };
            Some(Self::leaf(Head::Random(seen.insert_full(draw).0), part.dimension))
        })
    }

    pub fn is_random(&self) -> bool {
        self.has(&|head| matches!(head, Head::Random(_) | Head::Poisson(_)))
    }

    /// Works out the term's value. `leaf` gives the values of variables, arrays, the time and random numbers.
    pub fn evaluate(&self, leaf: &impl Fn(&Head) -> f64) -> f64 {
        if let (Head::If, [condition, then, otherwise]) = (&self.head, &*self.operands) {
            return if condition.evaluate(leaf) == 0.0 { otherwise } else { then }.evaluate(leaf);
        }
        let mut values = [0.0; 3];
        for (value, operand) in values.iter_mut().zip(&*self.operands) {
            *value = operand.evaluate(leaf);
        }
        apply(&self.head, &values).unwrap_or_else(|| leaf(&self.head))
    }
}

/// Returns the value of a head with these operands, or `None` if that does not follow from them.
fn apply(head: &Head, operands: &[f64]) -> Option<f64> {
    Some(match (head, operands) {
        (Head::Number(value), _) => *value,
        (Head::Neg, [a, ..]) => -a,
        (Head::Call(function), [a, ..]) => (function.apply)(*a),
        (Head::Lookup(table), [place, ..]) => *table.get(*place as usize).or(table.last())?,
        (Head::PoissonQuantile, &[mean, share, ..]) => poisson_quantile(mean, share),
        (Head::ByHand(_) | Head::Column(_), [first, ..]) => *first,
        (Head::If, [condition, then, otherwise]) => *if *condition == 0.0 { otherwise } else { then },
        (Head::Binary(op), &[a, b, ..]) => match op {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::Pow => a.powf(b),
            Op::Mod => a - b * (a / b).floor(),
            Op::Or => f64::from(a != 0.0 || b != 0.0),
            Op::And => f64::from(a != 0.0 && b != 0.0),
            Op::Less => f64::from(a < b),
            Op::LessEqual => f64::from(a <= b),
            Op::Greater => f64::from(a > b),
            Op::GreaterEqual => f64::from(a >= b),
            Op::Equal => f64::from(a == b),
            Op::NotEqual => f64::from(a != b),
        },
        _ => return None,
    })
}
