//! Derivatives of values, and their limits as the time step vanishes.

use std::collections::HashMap;

use nmlcc_base::{shortest, tidy};

use super::graph::{Graph, Node, ONE, Value, ZERO};
use crate::formula::Operator::*;
use crate::formula::{Function, Input};

/// Returns the derivative of each root by the value `by`, with all conditions held as they are.
pub fn differentiate(graph: &mut Graph, roots: &[Value], by: Value) -> Vec<Value> {
    let mut slopes = HashMap::from([(by, ONE)]);
    for value in graph.below(roots.iter().copied()) {
        if value != by && graph.node(value).operands().any(|operand| slopes.contains_key(&operand)) {
            let slope = slope(graph, value, |operand| slopes.get(&operand).copied().unwrap_or(ZERO));
            slopes.insert(value, slope);
        }
    }
    roots.iter().map(|root| slopes.get(root).copied().unwrap_or(ZERO)).collect()
}

/// Returns the derivative of a value from those of its operands.
fn slope(graph: &mut Graph, value: Value, of: impl Fn(Value) -> Value) -> Value {
    match *graph.node(value) {
        Node::Negate(operand) => graph.negate(of(operand)),
        Node::Binary(operator @ (Add | Subtract), left, right) => graph.binary(operator, of(left), of(right)),
        Node::Binary(Multiply, left, right) => {
            let (first, second) = (product(graph, of(left), right), product(graph, left, of(right)));
            graph.binary(Add, first, second)
        }
        Node::Binary(Divide, left, right) => {
            let loss = product(graph, value, of(right));
            let change = graph.binary(Subtract, of(left), loss);
            graph.binary(Divide, change, right)
        }
        Node::Binary(Power, base, exponent) => {
            let lower = graph.binary(Subtract, exponent, ONE);
            let power = graph.binary(Power, base, lower);
            let by_base = product(graph, exponent, power);
            let logarithm = graph.call(Function::Log, base);
            let by_exponent = product(graph, value, logarithm);
            let (first, second) = (product(graph, by_base, of(base)), product(graph, by_exponent, of(exponent)));
            graph.binary(Add, first, second)
        }
        Node::Call(function, argument) => {
            let outer = function_slope(graph, function, argument, value);
            product(graph, outer, of(argument))
        }
        Node::If(condition, then, otherwise) => graph.choose(condition, of(then), of(otherwise)),
        _ => ZERO,
    }
}

fn function_slope(graph: &mut Graph, function: Function, argument: Value, result: Value) -> Value {
    match function {
        Function::Exp => result,
        Function::Log => graph.binary(Divide, ONE, argument),
        Function::Sqrt => {
            let half = graph.number(0.5);
            graph.binary(Divide, half, result)
        }
        Function::Abs => {
            let (is_negative, minus_one) = (graph.binary(Less, argument, ZERO), graph.number(-1.0));
            graph.choose(is_negative, minus_one, ONE)
        }
        Function::Sin => graph.call(Function::Cos, argument),
        Function::Cos => {
            let sine = graph.call(Function::Sin, argument);
            graph.negate(sine)
        }
        Function::Sinh => graph.call(Function::Cosh, argument),
        Function::Cosh => graph.call(Function::Sinh, argument),
        Function::Tan | Function::Tanh => {
            let square = graph.binary(Multiply, result, result);
            graph.binary(if function == Function::Tan { Add } else { Subtract }, ONE, square)
        }
        Function::Ceil | Function::Floor => ZERO,
    }
}

fn product(graph: &mut Graph, left: Value, right: Value) -> Value {
    match (graph.literal(left), graph.literal(right)) {
        (Some(-1.0), _) => graph.negate(right),
        (_, Some(-1.0)) => graph.negate(left),
        _ => graph.binary(Multiply, left, right),
    }
}

/// Returns what a value becomes as `dt` goes to 0, or `None` if it divides by something that vanishes.
///
/// It cancels what the usual steps leave, as in `inf + (m - inf)`, and moves signs and divisors outwards, so that the
/// slope of `m + (1 - exp(-dt/tau))*(inf - m)` reads `(inf - m)/tau`.
pub fn without_step(graph: &mut Graph, root: Value) -> Option<Value> {
    if !graph.facts(root).reads_step {
        return Some(root);
    }
    let mut limits = HashMap::from([(graph.input(Input::Step), Some(ZERO))]);
    for value in graph.below([root]) {
        if !graph.facts(value).reads_step || limits.contains_key(&value) {
            continue;
        }
        let of = |operand: Value| limits.get(&operand).copied().unwrap_or(Some(operand));
        let limit = limit(graph, value, of);
        limits.insert(value, limit);
    }
    limits.get(&root).copied().flatten()
}

fn limit(graph: &mut Graph, value: Value, of: impl Fn(Value) -> Option<Value>) -> Option<Value> {
    Some(match *graph.node(value) {
        Node::Negate(operand) => negative(graph, of(operand)?),
        Node::Binary(Add, left, right) => sum(graph, of(left)?, of(right)?),
        Node::Binary(Subtract, left, right) => difference(graph, of(left)?, of(right)?),
        Node::Binary(Multiply, left, right) => tidy_product(graph, of(left)?, of(right)?),
        Node::Binary(Divide, _, right) if of(right)? == ZERO => return None,
        Node::Binary(Divide, left, right) => quotient(graph, of(left)?, of(right)?),
        Node::Binary(operator, left, right) => graph.binary(operator, of(left)?, of(right)?),
        Node::Call(function, argument) => graph.call(function, of(argument)?),
        Node::If(condition, then, otherwise) => match of(condition)? {
            ONE => of(then)?,
            ZERO => of(otherwise)?,
            condition => graph.choose(condition, of(then)?, of(otherwise)?),
        },
        _ => value,
    })
}

/// Returns the node of a value, unless the file has a name for it, which is worth more than a shorter formula.
fn unnamed(graph: &Graph, value: Value) -> Option<Node> {
    (!graph.labels.contains_key(&value)).then(|| graph.node(value).clone())
}

fn negative(graph: &mut Graph, operand: Value) -> Value {
    match unnamed(graph, operand) {
        Some(Node::Binary(Divide, above, below)) => {
            let above = graph.negate(above);
            graph.binary(Divide, above, below)
        }
        _ => graph.negate(operand),
    }
}

fn sum(graph: &mut Graph, left: Value, right: Value) -> Value {
    match (graph.node(left), graph.node(right)) {
        (_, &Node::Binary(Subtract, kept, taken)) if taken == left => kept,
        (&Node::Binary(Subtract, kept, taken), _) if taken == right => kept,
        _ => graph.binary(Add, left, right),
    }
}

fn difference(graph: &mut Graph, left: Value, right: Value) -> Value {
    match *graph.node(right) {
        Node::Binary(Subtract, whole, rest) if whole == left => rest,
        _ if left == ZERO => negative(graph, right),
        _ => graph.binary(Subtract, left, right),
    }
}

fn quotient(graph: &mut Graph, above: Value, below: Value) -> Value {
    match *graph.node(above) {
        _ if above == below => ONE,
        Node::Binary(Multiply, factor, rest) | Node::Binary(Multiply, rest, factor) if factor == below => rest,
        _ => graph.binary(Divide, above, below),
    }
}

fn tidy_product(graph: &mut Graph, left: Value, right: Value) -> Value {
    if let Some(rate) = graph.literal(left).filter(|rate| rate.abs() > 1e-100 && right != ONE)
        && shortest(tidy(1.0 / rate, 1.0 / rate)).len() + 8 < shortest(rate).len()
    {
        // The step has divided by a constant time, which reads better than its inverse.
        let time = graph.number(tidy(1.0 / rate, 1.0 / rate));
        return graph.binary(Divide, right, time);
    }
    let (above, below, factor) = match (unnamed(graph, left), unnamed(graph, right)) {
        (Some(Node::Binary(Divide, above, below)), _) => (above, below, right),
        (_, Some(Node::Binary(Divide, above, below))) => (above, below, left),
        _ => return product(graph, left, right),
    };
    let above = match *graph.node(factor) {
        Node::Binary(Subtract, first, second) if graph.literal(above) == Some(-1.0) => {
            graph.binary(Subtract, second, first)
        }
        _ => product(graph, above, factor),
    };
    graph.binary(Divide, above, below)
}

/// Returns how fast `next` leaves `present` as `dt` grows from 0, or `None` if it is not a step from there.
pub fn rate_of_step(graph: &mut Graph, next: Value, present: Value) -> Option<Value> {
    if !graph.facts(next).reads_step || without_step(graph, next)? != present {
        return None;
    }
    let step = graph.input(Input::Step);
    let slope = differentiate(graph, &[next], step).pop()?;
    without_step(graph, slope).filter(|rate| *rate != ZERO)
}

/// Returns the limit of a ratio both of whose sides vanish with `dt`, as `(1 - exp(-dt/tau))/dt` does.
pub fn limit_of_ratio(graph: &mut Graph, above: Value, below: Value) -> Option<Value> {
    let (above, below) = (rate_of_step(graph, above, ZERO)?, rate_of_step(graph, below, ZERO)?);
    Some(graph.binary(Divide, above, below))
}

/// Multiplies both sides of a ratio by `dt` if both are divided by it, as in `(m*(1/dt - k) + a)/(1/dt + k)`.
pub fn without_poles(graph: &mut Graph, above: Value, below: Value) -> Option<Value> {
    if !graph.facts(above).reads_step || !graph.facts(below).reads_step {
        return None;
    }
    let step = graph.input(Input::Step);
    let mut cancelled: HashMap<Value, Value> = HashMap::new();
    for value in graph.below([above, below]) {
        let of = |operand: Value| cancelled.get(&operand).copied();
        let times_step = match *graph.node(value) {
            Node::Binary(Divide, rest, divisor) if divisor == step => Some(rest),
            Node::Binary(operator @ (Add | Subtract), left, right) if of(left).or(of(right)).is_some() => {
                let [left, right] =
                    [left, right].map(|side| of(side).unwrap_or_else(|| graph.binary(Multiply, step, side)));
                Some(graph.binary(operator, left, right))
            }
            Node::Binary(Multiply, left, right) if of(right).is_some() => {
                of(right).map(|right| graph.binary(Multiply, left, right))
            }
            Node::Binary(operator @ (Multiply | Divide), left, right) => {
                of(left).map(|left| graph.binary(operator, left, right))
            }
            _ => None,
        };
        cancelled.extend(times_step.map(|times_step| (value, times_step)));
    }
    Some(graph.binary(Divide, *cancelled.get(&above)?, *cancelled.get(&below)?))
}
