//! States that all cells of a group share. Each cell keeps a copy, and nothing that could tell the copies apart may
//! reach them. Their random numbers come from generators that start alike in all cells.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};
use nmlcc_base::{Code, Dimension, Result, Span};

use super::functions::floor;
use crate::program::{Component, Role, TEMPERATURE, Variable, is_made_up};
use crate::syntax::Op;
use crate::term::{Head, Term};

/// The multiplier and the modulus of each half of L'Ecuyer's combined generator of 1988, whose products are exact.
const GENERATORS: [(f64, u64); 2] = [(40014.0, 2_147_483_563), (40692.0, 2_147_483_399)];

/// Fails unless each shared state of a component is the same in all cells that have the same parameters. It adds those
/// parameters to [`Component::shared`], and makes the draws of the shared states the same in all cells too.
pub fn check_and_share_draws(component: &mut Component) -> Result<()> {
    if component.shared.is_empty() {
        return Ok(());
    }
    let parameters = check_sources(component)?;
    share_first_draws(component);
    for number in 0..component.events.len() {
        share_draws(component, number)?;
    }
    component.shared.extend(parameters);
    Ok(())
}

/// Returns all terms that bear on a state, each with its place.
fn sources<'c>(component: &'c Component, state: &str) -> Vec<(&'c Term, Span)> {
    let variable = &component.variables[state];
    let mut terms = Vec::new();
    if let Role::State { start, rate } = &variable.role {
        terms.extend(rate.iter().chain([start]).map(|term| (term, variable.span)));
    }
    for event in &component.events {
        if let Some((_, value)) = event.assignments.iter().find(|(assigned, _)| assigned == state) {
            terms.extend(event.condition.iter().chain([value]).map(|term| (term, event.span)));
        }
    }
    terms
}

/// Follows each shared state back through equations and made-up states, and returns the parameters that it reaches. It
/// fails at anything that may differ from cell to cell.
fn check_sources(component: &Component) -> Result<IndexSet<String>> {
    let mut parameters = IndexSet::new();
    let mut seen = HashSet::<&str>::from_iter(component.shared.iter().map(String::as_str));
    let mut pending = Vec::from_iter(component.shared.iter().map(|state| (state.as_str(), state)));
    while let Some((state, shared)) = pending.pop() {
        for (term, span) in sources(component, state) {
            let differs = |what: &str| {
                let message =
                    format!("`{shared}` is shared, and here depends on {what}, which each cell has for itself");
                Code::BadExpression.at(span, message).see(component.variables[shared].span, "declared here")
            };
            if is_made_up(state) && term.is_random() {
                return Err(differs("a random number"));
            }
            for name in component.needed_by(term.variables()) {
                match component.role_of(name) {
                    Some(Role::Algebraic(_)) => {}
                    Some(Role::Required) if name == TEMPERATURE => {}
                    Some(Role::Parameter(_)) => _ = parameters.insert(name.to_owned()),
                    Some(Role::Varying(default)) if name == "N" && default.variables() == ["N"] => {}
                    Some(Role::State { .. }) if seen.contains(name) => {}
                    Some(Role::State { .. }) if is_made_up(name) => {
                        seen.insert(name);
                        pending.push((name, shared));
                    }
                    _ if is_made_up(name) => return Err(differs("a value")),
                    _ => return Err(differs(&format!("`{name}`"))),
                }
            }
        }
    }
    Ok(parameters)
}

/// Adds a made-up parameter that is drawn once for a whole group, and returns the term that reads it. Its number goes
/// by `key`.
fn add_seed(component: &mut Component, key: &str, span: Span) -> Term {
    let name = format!("'group_seed'{key}");
    let role = Role::Varying(Term::leaf(Head::SharedRandom, Dimension::NONE));
    component.variables.shift_insert(0, name.clone(), Variable { span, dimension: Dimension::NONE, role });
    Term::variable(&name, Dimension::NONE)
}

/// Replaces each draw in the first value of a shared state by one for the whole group.
fn share_first_draws(component: &mut Component) {
    for state in component.shared.clone() {
        let Variable { span, role: Role::State { start, rate }, .. } = component.variables[&state].clone() else {
            continue;
        };
        let start = start.with_draws_from_zero().replace(&mut |part| {
            let Head::Random(draw) = part.head else { return None };
            Some(add_seed(component, &format!("{draw} of {state}"), span))
        });
        component.variables[&state].role = Role::State { start, rate };
    }
}

/// Gives each draw that reaches a shared state in the event with this number a generator, which that event advances.
fn share_draws(component: &mut Component, number: usize) -> Result<()> {
    let mut event = component.events[number].clone();
    let mut shared = Vec::from_iter(event.assignments.iter().filter(|(state, _)| component.shared.contains(state)));
    shared.sort_by_key(|(state, _)| state);
    let mut draws = IndexMap::new();
    let mut advances = Vec::new();
    for (state, value) in shared {
        if value.has(&|head| matches!(head, Head::Poisson(_))) {
            return Err(Code::Unsupported.at(event.span, format!("the shared `{state}` cannot draw from `poisson`")));
        }
        value.replace(&mut |part| {
            let Head::Random(draw) = part.head else { return None };
            let key = format!("{} in event {number}", draws.len());
            Some(draws.entry(draw).or_insert_with(|| add_generator(component, &key, event.span, &mut advances)).clone())
        });
    }
    for (_, value) in &mut event.assignments {
        let shared = |part: &Term| if let Head::Random(draw) = part.head { draws.get(&draw).cloned() } else { None };
        *value = value.replace(&mut |part| shared(part)).within_limits(event.span)?;
    }
    event.assignments.extend(advances);
    component.events[number] = event;
    Ok(())
}

/// Adds the states of a generator, and appends the assignments that advance them. Returns its next uniform number.
fn add_generator(component: &mut Component, key: &str, span: Span, advances: &mut Vec<(String, Term)>) -> Term {
    let [first, second] = GENERATORS.map(|(multiplier, modulus)| {
        let key = format!("{key} modulo {modulus}");
        let name = format!("'group_generator'{key}");
        let scaled = add_seed(component, &key, span).with(Op::Mul, Term::pure((modulus - 1) as f64));
        let role = Role::State { start: floor(scaled).with(Op::Add, Term::pure(1.0)), rate: None };
        component.variables.insert(name.clone(), Variable { span, dimension: Dimension::NONE, role });
        component.generators.insert(name.clone(), modulus - 1);
        let product = Term::pure(multiplier).with(Op::Mul, Term::variable(&name, Dimension::NONE));
        let next = product.with(Op::Mod, Term::pure(modulus as f64));
        advances.push((name, next.clone()));
        next.with(Op::Div, Term::pure(modulus as f64))
    });
    first.with(Op::Add, second).with(Op::Mod, Term::pure(1.0))
}
