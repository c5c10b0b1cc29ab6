//! The effects of a file while they are being reduced to equations.

use std::collections::{BTreeSet, HashMap};

use nmlcc_base::{Report, Result, Span};

use crate::nmodl::execution::Effects;
use crate::nmodl::graph::{Graph, Node, Slot, Value};
use crate::nmodl::variables::Variables;

pub struct Reduction<'a> {
    pub effects: &'a mut Effects,
    pub graph: &'a mut Graph,
    pub variables: &'a Variables,
    pub report: &'a Report,
    pub span: Span,
    /// The variables that have turned out to be formulas.
    pub replaced: BTreeSet<Slot>,
    /// Those of them whose changing value a current or a derivative takes from another block.
    pub passed_on: BTreeSet<Slot>,
}

impl Reduction<'_> {
    pub fn substitute(&mut self, replacements: &HashMap<Value, Value>) -> Result<()> {
        let values = self.effects.values_mut();
        self.graph.charge(values.len(), self.span)?;
        self.graph.substitute(values, replacements);
        for changes in self.effects.updates_mut() {
            changes.retain(|slot, value| *self.graph.node(*value) != Node::Kept(*slot));
        }
        Ok(())
    }

    /// Returns all values that the equations compute.
    pub fn live(&mut self) -> Vec<Value> {
        self.graph.below(self.effects.values_mut().into_iter().map(|value| *value))
    }
}
