//! The tables of numbers that a program looks signals up in. They follow its uniforms, so new numbers need no new code.

use indexmap::IndexMap;

use super::program::Program;
use crate::expr::{Expr, Node, Table, post_order};

/// The tables of one program by their ids, each with its place after the uniforms as a new id.
pub struct Signals(IndexMap<u128, Table>);

impl Signals {
    pub fn of(program: &Program) -> Self {
        let routines = program.handlers.iter().chain([&program.start, &program.step, &program.late_step]);
        let mut tables = IndexMap::new();
        let mut next_place = program.uniforms.len();
        for part in post_order(routines.flat_map(|routine| routine.assignments()).map(|store| &store.value)) {
            if let Node::Lookup(table, _) = part.node()
                && !tables.contains_key(&table.id)
            {
                tables.insert(table.id, Table { id: next_place as u128, ..table.clone() });
                next_place += table.values.len();
            }
        }
        Self(tables)
    }

    /// Returns the numbers that must follow the uniforms.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.0.values().flat_map(|table| table.values.iter().copied())
    }

    /// Gives the table of a lookup its place as its id, and leaves any other node as it is.
    pub(super) fn placed(&self, expr: Expr) -> Expr {
        let Node::Lookup(table, place) = expr.node() else { return expr };
        self.0.get(&table.id).map_or(expr.clone(), |placed| Expr::new(Node::Lookup(placed.clone(), place.clone())))
    }
}
