//! A mechanism's work as the list of statements that a reference simulator runs.

use super::Action;
use crate::expr::{Expr, Reference};

/// A variable, and a copy of it.
#[derive(Clone, Debug, Hash)]
pub struct Copied {
    pub original: String,
    pub copy: String,
}

/// The statements of each phase of a step, in order.
///
/// A derived variable is assigned here like a state, and keeps its value until it is assigned again. So a statement
/// that comes before that assignment reads the value of the step before, as it does in the reference.
#[derive(Clone, Debug, Hash)]
pub struct Schedule {
    pub reference: Reference,
    /// The variables that only the schedule has. In jLEMS, a component has a copy of each requirement and of each
    /// exposure.
    pub copies: Vec<String>,
    /// Each exposed variable, with the copy that others read.
    pub exposures: Vec<Copied>,
    /// For a point cell: the copy that counts the spikes of its last step.
    pub spike_count: Option<String>,
    /// What runs once at the start. Everything is 0 before it.
    pub start: Vec<Action>,
    /// What runs before the step of a membrane's voltage.
    pub with_currents: Vec<Action>,
    /// What runs after the step of the voltage, and before a row is written. Its time is that of the step's end.
    pub step: Vec<Action>,
    /// What runs after the row is written, and before the next currents.
    pub after_row: Vec<Action>,
    pub on_event: Vec<Action>,
}

impl Schedule {
    /// Makes a schedule with no variables and no actions.
    pub fn new(reference: Reference) -> Self {
        Self {
            reference,
            copies: Vec::new(),
            exposures: Vec::new(),
            spike_count: None,
            start: Vec::new(),
            with_currents: Vec::new(),
            step: Vec::new(),
            after_row: Vec::new(),
            on_event: Vec::new(),
        }
    }

    /// Returns the five lists of actions, in the order of the fields.
    pub fn phases(&mut self) -> [&mut Vec<Action>; 5] {
        [&mut self.start, &mut self.with_currents, &mut self.step, &mut self.after_row, &mut self.on_event]
    }

    pub fn actions(&self) -> impl Iterator<Item = &Action> {
        [&self.start, &self.with_currents, &self.step, &self.after_row, &self.on_event].into_iter().flatten()
    }

    /// Adds another schedule's variables, and in each phase puts its statements last.
    pub fn append(&mut self, mut other: Self) {
        for (actions, more) in self.phases().into_iter().zip(other.phases()) {
            actions.append(more);
        }
        self.copies.extend(other.copies);
        self.exposures.extend(other.exposures);
    }

    /// Visits every expression, and every name of a variable outside expressions.
    pub(super) fn visit(&mut self, expr: &mut dyn FnMut(&mut Expr), variable: &mut dyn FnMut(&mut String)) {
        for action in self.phases().into_iter().flatten() {
            action.visit(expr, variable);
        }
        let exposures = self.exposures.iter_mut().flat_map(|Copied { original, copy }| [original, copy]);
        for name in exposures.chain(&mut self.copies).chain(&mut self.spike_count) {
            variable(name);
        }
    }
}
