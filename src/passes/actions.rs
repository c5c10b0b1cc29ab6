//! Turns a sequence of actions into assignments that happen at once.
//!
//! ```text
//! when v > top { v := reset; u := u + v }   ->   v = select(v > top, reset, v);  u = select(v > top, u + reset, u)
//! ```
//!
//! It is no pass by itself: `inline.rs` and `schedule.rs` use it.

use indexmap::IndexMap;

use super::kinetic::{self, SchemeStart, SchemeStep};
use super::{fold, solver};
use crate::expr::{Expr, Op, Symbol};
use crate::model::{Action, Assignment, Scheme};

/// An expression for each of some variables, by name.
pub type Values = IndexMap<String, Expr>;

/// The key under which actions count their spikes. No state can have this name.
pub const SPIKES: &str = "";

/// The methods by which kinetic schemes start and step, where actions say that they do.
#[derive(Clone, Copy, Default)]
pub struct SchemeMethods {
    pub start: SchemeStart,
    pub step: SchemeStep,
}

/// Carries out actions on expressions in place of numbers, and so finds what they do altogether.
pub struct Performer<'a> {
    /// What each assigned variable now is, in terms of the values before the first action.
    pub values: Values,
    /// The values of the derived variables that no action assigns.
    definitions: &'a Values,
    simplify: &'a mut dyn FnMut(&Expr) -> Expr,
    schemes: SchemeMethods,
    /// The conditions around the present action, outermost first.
    guards: Vec<Guard>,
}

/// A condition whose body is being carried out.
struct Guard {
    condition: Expr,
    /// Each variable that the body has assigned so far, with its value from before.
    replaced: Values,
}

impl<'a> Performer<'a> {
    pub fn new(definitions: &'a Values, simplify: &'a mut dyn FnMut(&Expr) -> Expr, schemes: SchemeMethods) -> Self {
        Self { values: Values::new(), definitions, simplify, schemes, guards: Vec::new() }
    }

    /// Brings [`Self::values`] to what they are after the actions.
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
                Action::When(condition, body) => self.perform_when(condition, body),
                Action::Euler(derivatives) => {
                    let mut rates = Values::new();
                    for Assignment { state, value } in derivatives {
                        let rate = self.now(value);
                        rates.entry(state.clone()).and_modify(|sum| *sum = fold::add(sum, &rate)).or_insert(rate);
                    }
                    for (state, rate) in &rates {
                        self.set(state, solver::euler_step(&self.present(state), rate));
                    }
                }
                Action::StartScheme(scheme) => {
                    let occupancies = kinetic::start(&self.scheme_now(scheme), self.schemes.start);
                    for (state, value) in occupancies {
                        self.set(&state, value);
                    }
                }
                Action::StepScheme(scheme) => {
                    let before = scheme.states.iter().map(|state| self.present(state)).collect();
                    let after = kinetic::step(&self.scheme_now(scheme), before, self.schemes.step);
                    for (state, value) in scheme.states.iter().zip(after) {
                        self.set(state, value);
                    }
                }
            }
        }
    }

    /// Carries out `body`, and makes each variable that it assigns keep its earlier value unless `condition` holds.
    fn perform_when(&mut self, condition: &Expr, body: &[Action]) {
        let condition = self.now(condition);
        let depth = self.guards.len();
        self.guards.push(Guard { condition, replaced: Values::new() });
        self.perform(body);
        let Guard { condition, replaced } = self.guards.remove(depth);
        for (state, before) in replaced {
            // The earlier value goes back first, so that a guard further out notes that one.
            let inside = std::mem::replace(&mut self.values[&state], before.clone());
            self.set(&state, fold::select(&condition, &inside, &before));
        }
    }

    /// Returns an expression's value at this point, in terms of the values before the first action.
    pub fn now(&mut self, expr: &Expr) -> Expr {
        let plain = (self.simplify)(expr);
        let lookup = |symbol: &Symbol| match symbol {
            Symbol::Named(name) => self.values.get(&**name).or(self.definitions.get(&**name)).cloned(),
            Symbol::Reached => {
                let reached =
                    self.guards.iter().map(|guard| guard.condition.clone()).reduce(|a, b| a.binary(Op::And, b));
                Some(reached.map_or(1.0.into(), |reached| reached.select(1.0, 0.0)))
            }
            _ => None,
        };
        let substituted = plain.substitute(lookup);
        (self.simplify)(&substituted)
    }

    /// Returns a scheme with the rates that it has at this point.
    fn scheme_now(&mut self, scheme: &Scheme) -> Scheme {
        let mut scheme = scheme.clone();
        for transition in &mut scheme.transitions {
            transition.rate = self.now(&transition.rate);
        }
        scheme
    }

    /// Returns a state's value at this point. The count of spikes starts at 0.
    fn present(&self, state: &str) -> Expr {
        self.values.get(state).cloned().unwrap_or_else(|| if state == SPIKES { 0.0.into() } else { Expr::named(state) })
    }

    /// Gives a state a new value. Inside a condition, it also notes the earlier value in the innermost guard.
    fn set(&mut self, state: &str, value: Expr) {
        let before = self.present(state);
        if let Some(guard) = self.guards.last_mut() {
            guard.replaced.entry(state.into()).or_insert(before);
        }
        self.values.insert(state.into(), value);
    }
}

pub fn assignments(values: Values) -> Vec<Assignment> {
    values.into_iter().map(|(state, value)| Assignment::new(state, value)).collect()
}
