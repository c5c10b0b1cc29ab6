//! Turns a sequence of actions into assignments that happen at once.
//!
//! ```text
//! when v > top { v := reset; u := u + v }   ->   v = select(v > top, reset, v);  u = select(v > top, u + reset, u)
//! ```

use indexmap::IndexMap;

use super::{fold, kinetic, solver};
use crate::expr::{Expr, Op, Symbol};
use crate::model::{Action, Assignment, Scheme};

pub type Values = IndexMap<String, Expr>;

/// The key under which actions count their spikes. No state can have this name.
pub const SPIKES: &str = "";

/// How kinetic schemes start and step, where actions say that they do.
#[derive(Clone, Copy, Default)]
pub struct Schemes {
    pub start_cold: bool,
    pub step_exactly: bool,
}

pub struct Performer<'a> {
    /// What each assigned variable now is, in terms of the values before the first action.
    pub values: Values,
    /// Of the variables that no action assigns.
    definitions: &'a Values,
    simplify: &'a mut dyn FnMut(&Expr) -> Expr,
    schemes: Schemes,
    /// For each condition around the present action: what was assigned inside it, with the value from before.
    outer: Vec<(Expr, Values)>,
}

impl<'a> Performer<'a> {
    pub fn new(definitions: &'a Values, simplify: &'a mut dyn FnMut(&Expr) -> Expr, schemes: Schemes) -> Self {
        Self { values: Values::new(), definitions, simplify, schemes, outer: Vec::new() }
    }

    pub fn perform(&mut self, actions: &[Action]) {
        for action in actions {
            match action {
                Action::Assign(Assignment { state, value }) => {
                    let value = self.now(value);
                    self.set(state, value);
                }
                Action::Spike => self.set(SPIKES, fold::add(&self.present(SPIKES), &1.0.into())),
                // A kernel reports only its spikes. `ports.rs` counts the events of other ports.
                Action::Send(_) => {}
                Action::When(condition, body) => {
                    let condition = self.now(condition);
                    self.outer.push((condition.clone(), Values::new()));
                    self.perform(body);
                    for (state, before) in self.outer.pop().map(|(_, changed)| changed).unwrap_or_default() {
                        let inside =
                            self.values.insert(state.clone(), before.clone()).unwrap_or_else(|| before.clone());
                        self.set(&state, fold::select(&condition, &inside, &before));
                    }
                }
                Action::Euler(derivatives) => {
                    let mut rates = Values::new();
                    for Assignment { state, value } in derivatives {
                        let rate = self.now(value);
                        rates.entry(state.clone()).and_modify(|sum| *sum = fold::add(sum, &rate)).or_insert(rate);
                    }
                    rates
                        .iter()
                        .for_each(|(state, rate)| self.set(state, solver::euler_step(&self.present(state), rate)));
                }
                Action::StartScheme(scheme) => {
                    let occupancies = kinetic::start(&self.scheme_now(scheme), self.schemes.start_cold);
                    occupancies.into_iter().for_each(|(state, value)| self.set(&state, value));
                }
                Action::StepScheme(scheme) => {
                    let before = scheme.states.iter().map(|state| self.present(state)).collect();
                    let after = kinetic::step(&self.scheme_now(scheme), before, self.schemes.step_exactly);
                    scheme.states.iter().zip(after).for_each(|(state, value)| self.set(state, value));
                }
            }
        }
    }

    /// An expression's value at this point, in terms of the values before the first action.
    pub fn now(&mut self, expr: &Expr) -> Expr {
        let plain = (self.simplify)(expr);
        let lookup = |symbol: &Symbol| match symbol {
            Symbol::Named(name) => self.values.get(&**name).or(self.definitions.get(&**name)).cloned(),
            Symbol::Reached => {
                let all = self.outer.iter().map(|(own, _)| own.clone()).reduce(|a, b| a.binary(Op::And, b));
                Some(all.map_or(1.0.into(), |all| all.select(1.0, 0.0)))
            }
            _ => None,
        };
        let substituted = plain.substitute(lookup);
        (self.simplify)(&substituted)
    }

    fn scheme_now(&mut self, scheme: &Scheme) -> Scheme {
        let mut scheme = scheme.clone();
        scheme.transitions.iter_mut().for_each(|transition| transition.rate = self.now(&transition.rate));
        scheme
    }

    fn present(&self, state: &str) -> Expr {
        self.values.get(state).cloned().unwrap_or_else(|| if state == SPIKES { 0.0.into() } else { Expr::named(state) })
    }

    fn set(&mut self, state: &str, value: Expr) {
        let before = self.present(state);
        if let Some((_, changed)) = self.outer.last_mut() {
            changed.entry(state.into()).or_insert(before);
        }
        self.values.insert(state.into(), value);
    }
}

pub fn assignments(values: Values) -> Vec<Assignment> {
    values.into_iter().map(|(state, value)| Assignment::new(state, value)).collect()
}
