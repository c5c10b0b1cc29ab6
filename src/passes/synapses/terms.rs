//! Writes a value as a sum of terms, each with a factor of the pair, one of the sender and one of the receiver.
//!
//! ```text
//! weight*sin(a_pre - a_post)   ->   weight * sin(a_pre) * cos(a_post)  +  weight * cos(a_pre) * -sin(a_post)
//! ```
//!
//! It does not multiply out a product of two sums, nor split an exponential. The one could lose all digits of a small
//! difference, and the other could overflow.

use foldhash::HashMap;

use super::sides::{Side, Sides};
use crate::expr::{Expr, Function, Node, Op, post_order};
use crate::passes::fold;

/// Each term costs a pass over all synapses, so a value with more stays whole.
const MOST_TERMS: usize = 8;

/// A product of three factors. That of the pair holds all that cannot be split.
#[derive(Clone)]
pub struct Term {
    pub pair: Expr,
    pub sender: Expr,
    pub receiver: Expr,
}

impl Term {
    /// Makes a term that has only the factor of one side.
    pub fn of(side: Side, value: &Expr) -> Self {
        let mut term = Self { pair: 1.0.into(), sender: 1.0.into(), receiver: 1.0.into() };
        *term.factor_mut(side) = value.clone();
        term.with_numbers_at_receiver()
    }

    fn factor_mut(&mut self, side: Side) -> &mut Expr {
        match side {
            Side::Both => &mut self.pair,
            Side::Sender => &mut self.sender,
            Side::Neither | Side::Receiver => &mut self.receiver,
        }
    }

    /// Moves all constant factors to the receiver, so that terms which differ only in those can be joined.
    fn with_numbers_at_receiver(mut self) -> Self {
        for side in [Side::Both, Side::Sender] {
            let factor = self.factor_mut(side).clone();
            let (number, rest) = fold::split_factor(&factor);
            *self.factor_mut(side) = rest.cloned().unwrap_or(1.0.into());
            self.receiver = fold::scale(number, &self.receiver);
        }
        self
    }

    /// Multiplies or divides each factor by that of another term.
    fn combined(&self, other: &Self, combine: fn(&Expr, &Expr) -> Expr) -> Self {
        let (pair, sender) = (combine(&self.pair, &other.pair), combine(&self.sender, &other.sender));
        Self { pair, sender, receiver: combine(&self.receiver, &other.receiver) }.with_numbers_at_receiver()
    }

    fn value(&self) -> Expr {
        fold::mul(&fold::mul(&self.pair, &self.sender), &self.receiver)
    }
}

/// Returns terms that add up to a value. No two of them have the same factors of the pair and the sender.
pub fn separate(value: &Expr, sides: &Sides) -> Vec<Term> {
    Separator { sides, known: HashMap::default() }.terms(value)
}

/// Returns whether a value is finite wherever the symbols that it reads are, so that 0 times it is 0.
pub fn is_always_finite(value: &Expr) -> bool {
    post_order([value]).into_iter().all(|part| match part.node() {
        Node::Binary(op, ..) => !matches!(op, Op::Div | Op::Pow),
        Node::Call(function, _) => matches!(function, Function::Sin | Function::Cos | Function::Tanh | Function::Abs),
        _ => true,
    })
}

struct Separator<'a> {
    sides: &'a Sides,
    known: HashMap<Expr, Vec<Term>>,
}

impl Separator<'_> {
    fn terms(&mut self, value: &Expr) -> Vec<Term> {
        if let Some(terms) = self.known.get(value) {
            return terms.clone();
        }
        let side = self.sides.of(value);
        let is_whole = side != Side::Both || self.sides.is_coefficient(value);
        let split = if is_whole { None } else { self.split(value).map(joined) };
        let terms = split.filter(|terms| terms.len() <= MOST_TERMS);
        let terms = terms.unwrap_or_else(|| joined(vec![Term::of(side, value)]));
        self.known.insert(value.clone(), terms.clone());
        terms
    }

    /// Returns the terms of a value that reads both sides, or `None` if its outermost operation mixes them.
    fn split(&mut self, value: &Expr) -> Option<Vec<Term>> {
        match value.node() {
            Node::Neg(a) => Some(negated(self.terms(a))),
            Node::Binary(Op::Add, a, b) => Some([self.terms(a), self.terms(b)].concat()),
            Node::Binary(Op::Sub, a, b) => Some([self.terms(a), negated(self.terms(b))].concat()),
            Node::Binary(Op::Mul, a, b) => {
                let (a, b) = (self.terms(a), self.terms(b));
                (a.len() <= 1 || b.len() <= 1).then(|| product(&a, &b))
            }
            Node::Binary(Op::Div, a, b) => {
                let [divisor] = &self.terms(b)[..] else { return None };
                Some(self.terms(a).iter().map(|term| term.combined(divisor, fold::div)).collect())
            }
            Node::Call(Function::Sin, angle) => self.sine_and_cosine(angle).map(|(sine, _)| sine),
            Node::Call(Function::Cos, angle) => self.sine_and_cosine(angle).map(|(_, cosine)| cosine),
            Node::Select(condition, a, b) => self.cases(condition, a, b),
            _ => None,
        }
    }

    /// Returns the side whose factor can hold a value, or `None` if that mixes the sides during the run.
    fn holder_of(&self, value: &Expr) -> Option<Side> {
        let side = self.sides.of(value);
        (side != Side::Both || self.sides.is_coefficient(value)).then_some(side)
    }

    /// Applies the theorems of addition to an angle that is a sum of a part for each side.
    fn sine_and_cosine(&mut self, angle: &Expr) -> Option<(Vec<Term>, Vec<Term>)> {
        let mut angles = Term { pair: 0.0.into(), sender: 0.0.into(), receiver: 0.0.into() };
        for part in self.terms(angle).iter().map(Term::value) {
            let sum = angles.factor_mut(self.holder_of(&part)?);
            *sum = fold::add(sum, &part);
        }
        let (mut sine, mut cosine) = (Vec::new(), vec![Term::of(Side::Neither, &1.0.into())]);
        for side in [Side::Both, Side::Sender, Side::Receiver] {
            let part = angles.factor_mut(side).clone();
            let of_part = |function| joined(vec![Term::of(side, &fold::node(part.clone().call(function)))]);
            let (next_sine, next_cosine) = (of_part(Function::Sin), of_part(Function::Cos));
            (sine, cosine) = (
                [product(&sine, &next_cosine), product(&cosine, &next_sine)].concat(),
                [product(&cosine, &next_cosine), negated(product(&sine, &next_sine))].concat(),
            );
        }
        Some((sine, cosine))
    }

    /// Moves a condition of one side into that side's factors. The other factors are then worked out in both cases, so
    /// they must be finite in both.
    fn cases(&mut self, condition: &Expr, then: &Expr, otherwise: &Expr) -> Option<Vec<Term>> {
        let (side, zero) = (self.holder_of(condition)?, Expr::from(0.0));
        let mut terms = self.terms(then);
        let count_of_then = terms.len();
        terms.extend(self.terms(otherwise));
        for (index, term) in terms.iter_mut().enumerate() {
            let factor = std::mem::replace(term.factor_mut(side), 1.0.into());
            if ![&term.pair, &term.sender, &term.receiver].into_iter().all(is_always_finite) {
                return None;
            }
            let (a, b) = if index < count_of_then { (&factor, &zero) } else { (&zero, &factor) };
            *term.factor_mut(side) = fold::select(condition, a, b);
        }
        Some(terms)
    }
}

fn negated(terms: Vec<Term>) -> Vec<Term> {
    terms.into_iter().map(|term| Term { receiver: fold::neg(&term.receiver), ..term }).collect()
}

fn product(a: &[Term], b: &[Term]) -> Vec<Term> {
    a.iter().flat_map(|first| b.iter().map(|second| first.combined(second, fold::mul))).collect()
}

/// Joins the terms that differ only in the receiver's factor, and drops those that are 0.
fn joined(terms: Vec<Term>) -> Vec<Term> {
    let mut distinct: Vec<Term> = Vec::new();
    for term in terms {
        match distinct.iter_mut().find(|other| other.pair == term.pair && other.sender == term.sender) {
            Some(other) => other.receiver = fold::add(&other.receiver, &term.receiver),
            None => distinct.push(term),
        }
    }
    distinct.retain(|term| !term.receiver.is(0.0));
    distinct
}
