//! Tells whether the events of a synapse add up, so that a copy for each connection does what one shared synapse does.

use std::collections::HashMap;

use crate::formula::{Formula, Input, Operator};
use crate::mechanism::{Definition, Mechanism};

/// How a formula depends on the states that events change, and on the weight.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Dependence {
    Zero,
    None,
    /// It is a sum of those, each times something that depends on none of them.
    Linear,
    Other,
}

/// Says whether the current is linear in the events: each adds to states that start at 0 and obey linear equations.
pub fn adds_up(mechanism: &Mechanism) -> bool {
    let Some(on_event) = &mechanism.on_event else { return false };
    if !mechanism.timers.is_empty() || !mechanism.each_step.assignments.is_empty() {
        return false;
    }
    let is_set = |name: &str| on_event.assignments.iter().any(|assignment| assignment.state == name);
    let changing =
        Vec::from_iter(mechanism.states.iter().filter(|state| state.derivative.is_some() || is_set(&state.name)));
    let mut known = HashMap::from_iter(changing.iter().map(|state| (state.name.as_str(), Dependence::Linear)));
    for Definition { name, value, .. } in mechanism.derived.iter().chain(&on_event.locals) {
        known.insert(name, dependence(value, &known));
    }
    let is_linear = |formula: &Formula| matches!(dependence(formula, &known), Dependence::Linear | Dependence::Zero);
    let is_increment = |state: &str, value: &Formula| match value {
        Formula::Binary(Operator::Add | Operator::Subtract, old, step) => {
            let reads_state = |formula: &Formula| {
                let mut reads = false;
                formula.walk(&mut |part| {
                    reads |= matches!(part, Formula::Name(name) if changing.iter().any(|state| state.name == *name));
                });
                reads
            };
            matches!(&**old, Formula::Name(name) if name == state)
                && is_linear(step)
                && !reads_state(step)
                && !on_event.locals.iter().any(|local| reads_state(&local.value))
        }
        _ => false,
    };
    changing.iter().all(|state| state.start == Formula::Number(0.0) && state.derivative.iter().all(is_linear))
        && on_event.assignments.iter().all(|assignment| is_increment(&assignment.state, &assignment.value))
        && mechanism.currents.iter().all(|current| known.get(current.name.as_str()) == Some(&Dependence::Linear))
}

fn dependence(formula: &Formula, known: &HashMap<&str, Dependence>) -> Dependence {
    use Dependence::{Linear, None, Other, Zero};
    let of = |formula| dependence(formula, known);
    let alike = |left, right| match (left, right) {
        (Zero, other) | (other, Zero) => other,
        _ if left == right => left,
        _ => Other,
    };
    match formula {
        Formula::Number(number) if *number == 0.0 => Zero,
        Formula::Input(Input::Weight) => Linear,
        Formula::Number(_) | Formula::Input(_) => None,
        Formula::Name(name) => known.get(name.as_str()).copied().unwrap_or(None),
        Formula::Negate(operand) => of(operand),
        Formula::Binary(Operator::Add | Operator::Subtract, left, right) => alike(of(left), of(right)),
        Formula::Binary(operator, left, right) => match (operator, of(left), of(right)) {
            (_, None | Zero, None | Zero) => None,
            (Operator::Multiply | Operator::Divide, Linear, None) | (Operator::Multiply, None, Linear) => Linear,
            _ => Other,
        },
        Formula::Call(_, argument) if matches!(of(argument), None | Zero) => None,
        Formula::If(condition, then, otherwise) if of(condition) == None => alike(of(then), of(otherwise)),
        Formula::Call(..) | Formula::If(..) => Other,
    }
}
