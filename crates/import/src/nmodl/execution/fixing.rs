//! Finds the parameters that must be fixed before a statement can be carried. The file is then executed anew.

use std::collections::HashMap;

use nmlcc_base::{Code, Diagnostic};

use super::machine::{Assumptions, Machine, Phase};
use crate::nmodl::graph::{Node, Value};
use crate::nmodl::variables::Role;

impl Machine<'_> {
    /// Makes the error for a value that must be constant, and notes the assumptions that would make it so.
    pub fn not_constant(&mut self, value: Value, what: &str) -> Diagnostic {
        self.remedy = self.assumptions_for(value).map(|(assumptions, _)| assumptions);
        self.unsupported(format!("{what} changes in a run, and cannot be carried"))
    }

    /// Passes on the error of a branch that runs where a condition is `side`. If the parameters keep the branch from
    /// running, it notes that fixing them would help.
    pub fn failed_branch(&mut self, error: Diagnostic, condition: Value, side: bool) -> Diagnostic {
        if error.code == Code::Unsupported && self.remedy.is_none() {
            let found = self.assumptions_for(condition).filter(|(assumptions, number)| {
                (*number != 0.0) != side
                    && assumptions.settled.iter().all(|slot| self.variables[*slot].role == Role::Parameter)
            });
            self.remedy = found.map(|(assumptions, _)| assumptions);
        }
        error
    }

    /// Returns the assumptions under which a value is constant, with the number that it then has.
    fn assumptions_for(&mut self, mut value: Value) -> Option<(Assumptions, f64)> {
        let settled = self.graph.kept_below([value]);
        if self.phase == Phase::Initial && !settled.is_empty() {
            return None;
        }
        let starts: HashMap<Value, Value> =
            settled.iter().map(|slot| (self.graph.kept(*slot), self.start_of(*slot))).collect();
        let mut assumptions = Assumptions { settled, ..Assumptions::default() };
        for below in self.graph.below(starts.values().copied().chain([value])) {
            match *self.graph.node(below) {
                Node::Given(slot) if matches!(self.variables[slot].role, Role::Parameter | Role::Assigned) => {
                    assumptions.fixed.insert(slot);
                }
                Node::Given(_) | Node::Input(_) => return None,
                _ => {}
            }
        }
        self.graph.substitute([&mut value], &starts);
        let given = |leaf: &Node| if let Node::Given(slot) = leaf { self.variables[*slot].value } else { f64::NAN };
        Some((assumptions, *self.graph.evaluate([value], given).get(&value)?))
    }
}
