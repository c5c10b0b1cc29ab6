//! Finds out whether a start that is repeated, as jLEMS repeats it, comes to rest.

use std::collections::HashMap;

use crate::expr::{Expr, Symbol};
use crate::model::{Action, Mechanism};

const MOST_ROUNDS: usize = 8;
/// This stands for whatever comes from outside the mechanism. No formula is likely to be singular here.
const ANY_VALUE: f64 = 0.618_034;

pub enum Settling {
    /// After this many rounds, further ones change nothing.
    After(usize),
    /// These variables keep changing.
    Never(Vec<String>),
}

/// Runs `before` once and `round` again and again, with the mechanism's default parameters, and says if the values come
/// to rest.
pub fn try_out(mechanism: &Mechanism, before: &[Action], round: &[Action]) -> Settling {
    let mut values: Values =
        mechanism.parameters.iter().map(|parameter| (parameter.name.as_str(), parameter.value)).collect();
    let assigned = assigned(round);
    for (name, value) in mechanism.derived.iter().filter(|(name, _)| !assigned.contains(name.as_str())) {
        values.insert(name, evaluate(value, &values));
    }
    run(before, &mut values);
    run(round, &mut values);
    let mut changed = Vec::new();
    for rounds in 1..=MOST_ROUNDS {
        let last = values.clone();
        run(round, &mut values);
        let has_changed = |name: &&&str| {
            last.get(**name).map(|value| value.to_bits()) != values.get(**name).map(|value| value.to_bits())
        };
        changed = assigned.iter().filter(has_changed).map(|name| (*name).to_owned()).collect();
        if changed.is_empty() {
            // Another voltage or temperature may take one round more.
            return Settling::After(rounds + 1);
        }
    }
    Settling::Never(changed)
}

/// Returns the actions without the assignments to variables that `is_kept` refuses.
pub fn keeping_assignments(actions: &[Action], is_kept: &dyn Fn(&String) -> bool) -> Vec<Action> {
    let kept = |action: &Action| match action {
        Action::Assign(assignment) if !is_kept(&assignment.state) => None,
        Action::When(condition, body) => Some(Action::When(condition.clone(), keeping_assignments(body, is_kept))),
        _ => Some(action.clone()),
    };
    actions.iter().filter_map(kept).collect()
}

type Values<'a> = HashMap<&'a str, f64>;

/// Returns the variables that the actions assign to.
fn assigned(actions: &[Action]) -> indexmap::IndexSet<&str> {
    let actions = actions.iter().flat_map(Action::flattened);
    actions
        .filter_map(
            |action| if let Action::Assign(assignment) = action { Some(assignment.state.as_str()) } else { None },
        )
        .collect()
}

/// Evaluates at time 0, where a variable that has no value yet is 0. Every NaN comes back with the same bits.
fn evaluate(expr: &Expr, values: &Values) -> f64 {
    let lookup = |symbol: &Symbol| match symbol {
        Symbol::Named(name) => Some(values.get(&**name).copied().unwrap_or(0.0)),
        Symbol::Time => Some(0.0),
        _ => Some(ANY_VALUE),
    };
    expr.evaluate(lookup).filter(|value| !value.is_nan()).unwrap_or(f64::NAN)
}

/// Carries out the actions that matter to a start. A kinetic scheme starts wholly in its first state.
fn run<'a>(actions: &'a [Action], values: &mut Values<'a>) {
    for action in actions {
        match action {
            Action::Assign(assignment) => {
                values.insert(&assignment.state, evaluate(&assignment.value, values));
            }
            Action::When(condition, body) if evaluate(condition, values) != 0.0 => run(body, values),
            Action::StartScheme(scheme) => values.extend(scheme.states.first().map(|state| (state.as_str(), 1.0))),
            _ => {}
        }
    }
}
