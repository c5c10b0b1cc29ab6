//! Tells whether a mechanism's equations need the implicit method that its file asks for.

use std::collections::HashMap;

use crate::formula::{Formula, Operator};
use crate::mechanism::Mechanism;

/// How a value depends on the states that have a derivative.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Dependence<'m> {
    None,
    /// It is linear in this state, and reads no other.
    Linear(&'m str),
    Other,
}

/// Returns whether the file asks for an implicit method, and some derivative is more than linear in its state alone.
/// Those that are no more than that have an exact step.
pub fn is_stiff(mechanism: &Mechanism) -> bool {
    if !mechanism.is_implicit {
        return false;
    }
    let moving = || mechanism.states.iter().filter_map(|state| Some((state.name.as_str(), state.derivative.as_ref()?)));
    let mut known: HashMap<_, _> = moving().map(|(name, _)| (name, Dependence::Linear(name))).collect();
    for definition in &mechanism.derived {
        known.insert(&definition.name, dependence(&definition.value, &known));
    }
    moving().any(|(name, rate)| ![Dependence::None, Dependence::Linear(name)].contains(&dependence(rate, &known)))
}

fn dependence<'m>(formula: &Formula, known: &HashMap<&str, Dependence<'m>>) -> Dependence<'m> {
    let of = |part: &Formula| dependence(part, known);
    let nonlinear = |part: &Formula| if of(part) == Dependence::None { Dependence::None } else { Dependence::Other };
    let sum = |left, right| match (left, right) {
        (Dependence::None, only) | (only, Dependence::None) => only,
        _ if left == right => left,
        _ => Dependence::Other,
    };
    match formula {
        Formula::Number(_) | Formula::Input(_) => Dependence::None,
        Formula::Name(name) => known.get(name.as_str()).copied().unwrap_or(Dependence::None),
        Formula::Negate(operand) => of(operand),
        Formula::Call(_, argument) => nonlinear(argument),
        Formula::Binary(Operator::Add | Operator::Subtract, left, right) => sum(of(left), of(right)),
        Formula::Binary(Operator::Multiply, left, right) => match (of(left), of(right)) {
            (Dependence::None, only) | (only, Dependence::None) => only,
            _ => Dependence::Other,
        },
        Formula::Binary(Operator::Divide, left, right) => sum(of(left), nonlinear(right)),
        Formula::Binary(_, left, right) => sum(nonlinear(left), nonlinear(right)),
        Formula::If(condition, then, otherwise) => sum(nonlinear(condition), sum(of(then), of(otherwise))),
    }
}
