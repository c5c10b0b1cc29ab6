//! Computes a mechanism from its own equations, which is the reference for what core types must give.

use std::collections::HashMap;

use nmlcc_import::formula::{Formula, Input, IonVariable};
use nmlcc_import::mechanism::Mechanism;

use crate::interpreter::Scope;

/// The equations of a file, with the values of its parameters and states.
pub struct Equations<'a> {
    mechanism: &'a Mechanism,
    pub values: HashMap<&'a str, f64>,
}

impl<'a> Equations<'a> {
    pub fn new(mechanism: &'a Mechanism, chosen: &[(&'a str, f64)]) -> Self {
        let parameters = mechanism.parameters.iter().map(|it| (it.name.as_str(), it.default));
        let constants = mechanism.constants.iter().map(|it| (it.name.as_str(), it.value));
        Self { mechanism, values: parameters.chain(constants).chain(chosen.iter().copied()).collect() }
    }

    fn compute(&self, formula: &Formula, scope: &Scope) -> f64 {
        let defined =
            |name: &str| self.mechanism.definition(name).map(|definition| self.compute(&definition.value, scope));
        let mut leaf = |leaf: &Formula| match leaf {
            Formula::Name(name) => self.values.get(name.as_str()).copied().or_else(|| defined(name)),
            Formula::Input(Input::Ion(ion, IonVariable::Inside)) if ion == "ca" => Some(scope["caConc"]),
            Formula::Input(Input::Ion(ion, IonVariable::Outside)) if ion == "ca" => Some(scope["caConcExt"]),
            _ => scope.get(&leaf.to_string()).copied(),
        };
        formula.evaluate(&mut leaf).unwrap()
    }

    /// Takes one of Euler's steps. The first call starts the states instead.
    pub fn step(&mut self, scope: &Scope, dt: f64) {
        let next = self.mechanism.states.iter().map(|state| match self.values.get(state.name.as_str()) {
            Some(value) => (state.name.as_str(), value + dt * self.compute(state.derivative.as_ref().unwrap(), scope)),
            None => (state.name.as_str(), self.compute(&state.start, scope)),
        });
        self.values.extend(Vec::from_iter(next));
    }

    /// Takes an event with the scope's `weight`.
    pub fn receive(&mut self, scope: &Scope) {
        let event = self.mechanism.on_event.as_ref().unwrap();
        let locals = event.locals.iter().map(|it| (&it.name, &it.value));
        for (name, formula) in locals.chain(event.assignments.iter().map(|it| (&it.state, &it.value))) {
            self.values.insert(name, self.compute(formula, scope));
        }
    }

    pub fn current(&self, scope: &Scope) -> f64 {
        self.compute(&Formula::name(&self.mechanism.currents[0].name), scope)
    }
}
