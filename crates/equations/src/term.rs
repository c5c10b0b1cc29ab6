//! Checked expressions, in SI units, with functions written out and constants folded.

use std::rc::Rc;

use indexmap::IndexSet;
use nmlcc_base::{Code, Dimension, Result, Span, tidy};

use crate::syntax::Op;
use crate::units;

const MAX_SIZE: usize = 100_000;
const MAX_DEPTH: usize = 400;

/// A function of one number, by its name in LEMS.
pub type Function = (&'static str, fn(f64) -> f64);

/// A function's own text for some targets of `nmlcc kernel`.
#[derive(Debug)]
pub struct ByHand {
    pub name: String,
    pub arguments: Vec<String>,
    /// Each target, and its text.
    pub texts: Vec<(String, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Pre,
    Post,
}

impl End {
    /// Reads `v_pre` as the `v` of the sending cell.
    pub fn split(name: &str) -> Option<(Self, &str)> {
        let ends = [(Self::Pre, "_pre"), (Self::Post, "_post")];
        ends.into_iter().find_map(|(end, suffix)| Some((end, name.strip_suffix(suffix)?)))
    }
}

#[derive(Clone, Debug)]
pub enum Head {
    /// As a condition, 1 or 0.
    Number(f64),
    Variable(String),
    Time,
    /// The time at which the step starts, which holds still through it. It serves to switch a parameter, and has the
    /// place of that parameter's first `set` if it is one at the top level.
    StepStart(Option<usize>),
    Step,
    /// A standard normal number, drawn once in each step. Equal numbers stand for one source.
    Noise(usize),
    /// A count, whose operand is its mean. Equal numbers stand for one draw.
    Poisson(usize),
    /// A value for each cell or synapse. It goes by the cell at one end of a connection, or else by their own order.
    Array(Rc<[f64]>, Option<End>),
    /// Between 0 and 1. Equal numbers stand for one draw.
    Random(usize),
    Neg,
    Binary(Op),
    Call(Function),
    If,
    /// Its operands are the generated value, and then the arguments.
    ByHand(Rc<ByHand>),
}

#[derive(Clone, Debug)]
pub struct Term {
    pub head: Head,
    pub operands: Rc<[Term]>,
    pub dimension: Dimension,
    /// As a tree, which can be far larger than what it takes in memory.
    size: usize,
    depth: usize,
}

impl Term {
    pub fn new(head: Head, operands: Vec<Term>, dimension: Dimension) -> Self {
        let dimension = units::normalized(dimension);
        let values: Option<Vec<_>> = operands.iter().map(Self::value).collect();
        if let Some(value) = values.filter(|all| !all.is_empty()).and_then(|all| apply(&head, &all)) {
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

    pub fn pure(value: f64) -> Self {
        Self::number(value, Dimension::NONE)
    }

    pub fn variable(name: &str, dimension: Dimension) -> Self {
        Self::new(Head::Variable(name.into()), Vec::new(), dimension)
    }

    pub fn time() -> Self {
        Self::new(Head::Time, Vec::new(), Dimension::TIME)
    }

    pub fn leaf(head: Head, dimension: Dimension) -> Self {
        Self::new(head, Vec::new(), dimension)
    }

    pub fn step() -> Self {
        Self::leaf(Head::Step, Dimension::TIME)
    }

    /// The operands' dimensions must suit the operator. The base of a power must be a pure number.
    pub fn with(self, op: Op, other: Self) -> Self {
        let dimension = match op {
            Op::Add | Op::Sub | Op::Mod => self.dimension,
            Op::Mul => self.dimension * other.dimension,
            Op::Div => self.dimension / other.dimension,
            _ => Dimension::NONE,
        };
        Self::new(Head::Binary(op), vec![self, other], dimension)
    }

    pub fn select(self, then: Self, otherwise: Self) -> Self {
        let dimension = then.dimension;
        Self::new(Head::If, vec![self, then, otherwise], dimension)
    }

    /// The opposite of a condition.
    pub fn negated(&self) -> Self {
        const OPPOSITES: [(Op, Op); 4] =
            [(Op::Less, Op::GreaterEqual), (Op::Greater, Op::LessEqual), (Op::Equal, Op::NotEqual), (Op::And, Op::Or)];
        let (Head::Binary(op), [a, b]) = (&self.head, &*self.operands) else {
            return Self::pure(f64::from(self.value() == Some(0.0)));
        };
        let both_ways = OPPOSITES.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
        match both_ways.into_iter().find(|(own, _)| own == op).map_or(*op, |(_, opposite)| opposite) {
            opposite @ (Op::And | Op::Or) => a.negated().with(opposite, b.negated()),
            opposite => a.clone().with(opposite, b.clone()),
        }
    }

    pub fn value(&self) -> Option<f64> {
        if let Head::Number(value) = self.head { Some(value) } else { None }
    }

    /// Only such a term may be walked.
    pub fn within_limits(self, span: Span) -> Result<Self> {
        if self.size <= MAX_SIZE && self.depth <= MAX_DEPTH {
            return Ok(self);
        }
        let message =
            format!("written out, this has more than {MAX_SIZE} parts or is nested more than {MAX_DEPTH} deep");
        Err(Code::Limit.at(span, message))
    }

    /// The variables that it reads, with repeats.
    pub fn variables(&self) -> Vec<&str> {
        match &self.head {
            Head::Variable(name) => vec![name],
            _ => self.operands.iter().flat_map(Self::variables).collect(),
        }
    }

    /// Whether any of its parts has such a head.
    pub fn has(&self, test: &impl Fn(&Head) -> bool) -> bool {
        test(&self.head) || self.operands.iter().any(|operand| operand.has(test))
    }

    pub fn reads_time(&self) -> bool {
        self.has(&|head| matches!(head, Head::Time | Head::StepStart(_) | Head::Step))
    }

    /// The lengths of its lists and columns.
    pub fn lengths(&self) -> Vec<usize> {
        match &self.head {
            Head::Array(values, None) => vec![values.len()],
            _ => self.operands.iter().flat_map(Self::lengths).collect(),
        }
    }

    /// Replaces parts, outermost first. A replacement is not searched again.
    pub fn replace(&self, replacement: &mut impl FnMut(&Self) -> Option<Self>) -> Self {
        if let Some(other) = replacement(self).or_else(|| self.operands.is_empty().then(|| self.clone())) {
            return other;
        }
        let operands = self.operands.iter().map(|operand| operand.replace(replacement)).collect();
        Self::new(self.head.clone(), operands, self.dimension)
    }

    pub fn substitute(&self, value_of: impl Fn(&str) -> Option<Self>) -> Self {
        self.replace(&mut |leaf| if let Head::Variable(name) = &leaf.head { value_of(name) } else { None })
    }

    /// Numbers its random draws from 0, so that those elsewhere in the file have no bearing on them.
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

    /// `leaf` gives the values of variables, the time and random numbers.
    pub fn evaluate(&self, leaf: &impl Fn(&Head) -> f64) -> f64 {
        if let (Head::If, [condition, then, otherwise]) = (&self.head, &*self.operands) {
            return if condition.evaluate(leaf) == 0.0 { otherwise } else { then }.evaluate(leaf);
        }
        let mut values = [0.0; 3];
        values.iter_mut().zip(&*self.operands).for_each(|(value, operand)| *value = operand.evaluate(leaf));
        apply(&self.head, &values).unwrap_or_else(|| leaf(&self.head))
    }
}

fn apply(head: &Head, operands: &[f64]) -> Option<f64> {
    Some(match (head, operands) {
        (Head::Number(value), _) => *value,
        (Head::Neg, [a, ..]) => -a,
        (Head::Call((_, function)), [a, ..]) => function(*a),
        (Head::ByHand(_), [generated, ..]) => *generated,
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
