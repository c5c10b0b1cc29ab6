//! Finds where NEURON's tables give other results than the formulas that they are made from.

use std::collections::BTreeSet;

use nmlcc_base::{Code, Diagnostic};

use super::effects::Changes;
use crate::mechanism::Scope;
use crate::nmodl::graph::{Graph, Node, Slot, Value};
use crate::nmodl::syntax::{Name, Table};
use crate::nmodl::variables::{Role, Variables};

#[derive(Default)]
pub struct Tables<'a> {
    /// The table of the running block, or of one that has called it.
    pub running: Option<&'a Table>,
    /// The values that a procedure with a table assigns to variables which the table lacks.
    pub lacking: Changes,
    /// Whether a table has read a `RANGE` parameter, which is said only once.
    has_read_range: bool,
    /// The `GLOBAL` parameters that a table reads and does not list after `DEPEND`.
    pub unlisted: BTreeSet<Slot>,
}

impl Tables<'_> {
    /// Returns a warning if NEURON would read another value than this from a variable, because of a table.
    pub fn doubt(
        &mut self,
        slot: Slot,
        value: Value,
        name: &Name,
        variables: &Variables,
        graph: &Graph,
    ) -> Option<Diagnostic> {
        let variable = &variables[slot];
        let is_moving =
            matches!(variable.role, Role::State | Role::Output(_) | Role::Input(_)) && graph.facts(value).varies;
        let is_unlisted =
            self.running.is_some_and(|table| table.dependencies.iter().all(|listed| listed.text != name.text));
        if is_unlisted && variable.role == Role::Parameter && variable.scope == Scope::Global {
            self.unlisted.insert(slot);
        }
        let message = match self.running {
            Some(_) if is_moving && is_unlisted => {
                "changes, but NEURON's table keeps the value that it had when the table was made"
            }
            Some(_) if variable.role == Role::Parameter && variable.scope == Scope::Range && !self.has_read_range => {
                self.has_read_range = true;
                "may differ between instances, but NEURON makes one table for all of them"
            }
            None if self
                .lacking
                .get(&slot)
                .is_some_and(|left| *left == value || *graph.node(value) == Node::Kept(slot)) =>
            {
                "is missing from the table of the procedure that sets it, so NEURON does not keep it up to date"
            }
            _ => return None,
        };
        let warning = Code::Approximation.at(name.span, format!("`{}` {message}", name.text));
        Some(warning.hint("the equations follow the formulas, as NEURON does with `usetable` set to 0"))
    }
}
