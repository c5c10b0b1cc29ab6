//! A mechanism's work as the list of statements that a reference simulator runs.

use super::Action;
use crate::expr::{Expr, Reference};

/// A derived variable is assigned here like a state, and keeps its value until it is assigned again. So a statement
/// that comes before that assignment reads the value of the step before, as it does in the reference.
#[derive(Clone, Debug, Hash)]
pub struct Schedule {
    pub reference: Reference,
    /// Variables of its own. In jLEMS, a component has a copy of each requirement and of each exposure.
    pub copies: Vec<String>,
    /// Each exposed variable, and the copy that others read.
    pub exposures: Vec<(String, String)>,
    /// For a point cell: the copy that counts the spikes of its last step.
    pub spike_count: Option<String>,
    /// Everything is 0 before it.
    pub start: Vec<Action>,
    /// Before the step of a membrane's voltage.
    pub with_currents: Vec<Action>,
    /// After the step of the voltage, and before a row is written. Its time is that of the step's end.
    pub step: Vec<Action>,
    /// After the row is written, and before the next currents.
    pub after_row: Vec<Action>,
    pub on_event: Vec<Action>,
}

impl Schedule {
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

    pub fn phases(&mut self) -> [&mut Vec<Action>; 5] {
        [&mut self.start, &mut self.with_currents, &mut self.step, &mut self.after_row, &mut self.on_event]
    }

    pub fn actions(&self) -> impl Iterator<Item = &Action> {
        [&self.start, &self.with_currents, &self.step, &self.after_row, &self.on_event].into_iter().flatten()
    }

    /// In each phase, the other's statements come after its own.
    pub fn append(&mut self, mut other: Self) {
        self.phases().into_iter().zip(other.phases()).for_each(|(own, more)| own.append(more));
        self.copies.extend(other.copies);
        self.exposures.extend(other.exposures);
    }

    pub(super) fn visit(&mut self, expr: &mut dyn FnMut(&mut Expr), variable: &mut dyn FnMut(&mut String)) {
        self.phases().into_iter().flatten().for_each(|action| action.visit(expr, variable));
        let exposures = self.exposures.iter_mut().flat_map(|(own, copy)| [own, copy]);
        exposures.chain(&mut self.copies).chain(&mut self.spike_count).for_each(variable);
    }
}
