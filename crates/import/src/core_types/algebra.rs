//! Takes sums and products apart, and puts them together again. Each step is an identity, and rests on no sample.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::graph::{Graph, Id, Node, Reads, Variable};
use crate::formula::Operator;

/// A sum or a product is taken apart in at most this many steps.
const MOST_STEPS: usize = 256;
/// A power with a larger exponent stays one factor.
const LARGEST_EXPONENT: f64 = 16.0;

/// The factors of a product with their exponents, or the terms of a sum with their multiples. None is 0.
pub type Counts = IndexMap<Id, i32>;

/// Takes a product apart, as far as its factors read any of `kinds`. A negation is the factor -1.
/// It fails if the product is too large.
pub fn factors(graph: &mut Graph, root: Id, kinds: Reads) -> Option<Counts> {
    factors_above(graph, root, kinds, &[])
}

/// Takes a product apart as [`factors`] does, but keeps each of the `leaves` whole.
pub fn factors_above(graph: &mut Graph, root: Id, kinds: Reads, leaves: &[Id]) -> Option<Counts> {
    let mut steps = MOST_STEPS;
    factors_within(graph, root, kinds, leaves, &mut steps)
}

fn factors_within(graph: &mut Graph, root: Id, kinds: Reads, leaves: &[Id], steps: &mut usize) -> Option<Counts> {
    let mut factors = Counts::new();
    let mut pending = vec![(root, 1_i32)];
    while let Some((id, exponent)) = pending.pop() {
        *steps = steps.checked_sub(1).filter(|_| exponent.abs() <= 256)?;
        match graph.node(id) {
            _ if !graph.reads(id).any(kinds) || leaves.contains(&id) => *factors.entry(id).or_default() += exponent,
            Node::Negate(operand) => pending.extend([(operand, exponent), (graph.number(-1.0), exponent)]),
            Node::Binary(Operator::Multiply, left, right) => pending.extend([(right, exponent), (left, exponent)]),
            Node::Binary(Operator::Divide, left, right) => pending.extend([(right, -exponent), (left, exponent)]),
            Node::Binary(Operator::Power, base, power) => match graph.decide(power) {
                Some(power) if power.fract() == 0.0 && (0.0..=LARGEST_EXPONENT).contains(&power) => {
                    pending.push((base, exponent * power as i32));
                }
                _ => *factors.entry(id).or_default() += exponent,
            },
            // What both sides of a choice share comes out of it.
            Node::If(condition, then, otherwise) if graph.reads(id).any(Reads::STATE) => {
                let mut then = factors_within(graph, then, kinds, leaves, steps)?;
                let mut otherwise = factors_within(graph, otherwise, kinds, leaves, steps)?;
                let shared: Counts = then.clone().into_iter().filter(|(id, n)| otherwise.get(id) == Some(n)).collect();
                then.retain(|id, _| !shared.contains_key(id));
                otherwise.retain(|id, _| !shared.contains_key(id));
                let choice = Node::If(condition, product(graph, &then), product(graph, &otherwise));
                for (id, count) in shared.into_iter().chain([(graph.add(choice), 1)]) {
                    *factors.entry(id).or_default() += exponent * count;
                }
            }
            _ => *factors.entry(id).or_default() += exponent,
        }
    }
    let one = graph.number(1.0);
    factors.retain(|id, exponent| *exponent != 0 && *id != one);
    Some(factors)
}

/// Multiplies factors.
pub fn product(graph: &mut Graph, factors: &Counts) -> Id {
    let (mut above, mut below) = (graph.number(1.0), graph.number(1.0));
    for (factor, exponent) in factors {
        let size = graph.number(f64::from(exponent.abs()));
        let power = graph.binary(Operator::Power, *factor, size);
        let side = if *exponent > 0 { &mut above } else { &mut below };
        *side = graph.binary(Operator::Multiply, *side, power);
    }
    graph.binary(Operator::Divide, above, below)
}

/// Takes a sum apart, as far as its terms read any of `kinds`. It fails if the sum is too large.
pub fn terms(graph: &Graph, root: Id, kinds: Reads) -> Option<Counts> {
    let mut terms = Counts::new();
    let mut pending = vec![(root, 1)];
    let mut steps = MOST_STEPS;
    while let Some((id, sign)) = pending.pop() {
        steps = steps.checked_sub(1)?;
        match graph.node(id) {
            _ if !graph.reads(id).any(kinds) => *terms.entry(id).or_default() += sign,
            Node::Negate(operand) => pending.push((operand, -sign)),
            Node::Binary(Operator::Add, left, right) => pending.extend([(right, sign), (left, sign)]),
            Node::Binary(Operator::Subtract, left, right) => pending.extend([(right, -sign), (left, sign)]),
            _ => *terms.entry(id).or_default() += sign,
        }
    }
    terms.retain(|_, multiple| *multiple != 0);
    Some(terms)
}

/// Adds terms, each times `sign`.
pub fn sum(graph: &mut Graph, terms: &Counts, sign: i32) -> Id {
    let mut sum = graph.number(0.0);
    for (term, multiple) in terms {
        let size = graph.number(f64::from(multiple.abs()));
        let term = graph.binary(Operator::Multiply, size, *term);
        sum = graph.binary(if multiple * sign > 0 { Operator::Add } else { Operator::Subtract }, sum, term);
    }
    sum
}

/// A node written as `sign * (variable - origin)`.
pub struct Difference {
    pub sign: i32,
    pub origin: Id,
}

/// Writes a node as the difference of a variable and something that reads nothing of the variable's kind.
pub fn difference(graph: &mut Graph, root: Id, variable: Variable) -> Option<Difference> {
    let variable = graph.variable(variable);
    let kind = graph.reads(variable);
    let mut terms = terms(graph, root, kind)?;
    let sign = terms.shift_remove(&variable).filter(|sign| sign.abs() == 1)?;
    if terms.keys().any(|term| graph.reads(*term).any(kind)) {
        return None;
    }
    Some(Difference { sign, origin: sum(graph, &terms, -sign) })
}

/// Returns whether a node is of at most the first degree in the variables, all taken together.
pub fn is_affine(graph: &Graph, root: Id, variables: &[Variable]) -> bool {
    const HIGHER: u8 = 2;
    let mut degrees: HashMap<Id, u8> = HashMap::new();
    for id in graph.cone(&[root]) {
        let of = |operand| degrees.get(&operand).copied().unwrap_or(HIGHER);
        let degree = match graph.node(id) {
            Node::Variable(variable) => u8::from(variables.contains(&variable)),
            Node::Negate(operand) => of(operand),
            Node::Binary(Operator::Add | Operator::Subtract, left, right) => of(left).max(of(right)),
            Node::Binary(Operator::Multiply, left, right) => of(left) + of(right),
            Node::Binary(Operator::Divide, left, right) if of(right) == 0 => of(left),
            Node::If(condition, then, otherwise) if of(condition) == 0 => of(then).max(of(otherwise)),
            node => HIGHER * u8::from(node.operands().any(|operand| of(operand) > 0)),
        };
        degrees.insert(id, degree.min(HIGHER));
    }
    degrees.get(&root).is_some_and(|degree| *degree < HIGHER)
}

/// A number plus a multiple of each of some variables.
pub struct Linear {
    pub offset: f64,
    pub slopes: Vec<f64>,
}

/// Finds the coefficients of a node that is affine in the variables, and reads no others.
pub fn linear(graph: &Graph, root: Id, variables: &[Variable]) -> Option<Linear> {
    let is_stranger = |id| match graph.node(id) {
        Node::Variable(variable) => !variables.contains(&variable),
        node => matches!(node, Node::Reversal(_) | Node::Foreign(_)),
    };
    if graph.cone(&[root]).into_iter().any(is_stranger) || !is_affine(graph, root, variables) {
        return None;
    }
    let raised = std::iter::once(None).chain(variables.iter().copied().map(Some));
    let values = graph.evaluate(root, raised.map(|raised| move |variable| f64::from(Some(variable) == raised)));
    let (offset, raised) = values.split_first().filter(|_| values.iter().all(|value| value.is_finite()))?;
    Some(Linear { offset: *offset, slopes: raised.iter().map(|value| value - offset).collect() })
}
