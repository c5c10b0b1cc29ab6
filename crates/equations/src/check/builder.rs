//! A component while it is being checked. The other files of this folder add the methods for its members.

use nmlcc_base::{Dimension, Span};

use super::globals::Globals;
use super::typing::{Scope, Variables};
use crate::program::{Component, Role, Variable};
use crate::syntax::Name;
use crate::term::Term;

/// Gathers the variables and events of one definition.
pub struct Builder<'a> {
    pub globals: &'a Globals<'a>,
    pub component: Component,
    /// Every name that an equation may read.
    pub dimensions: Variables,
    /// The names of its regimes. A regime's number is its place here.
    pub regimes: Vec<&'a Name>,
    /// The states that rest while the cell is refractory, and where that is said.
    pub resting: Vec<(String, Span)>,
}

impl Builder<'_> {
    /// Returns what an equation of the component may read.
    pub fn scope(&self) -> Scope<'_> {
        Scope::constant(self.globals, &self.dimensions).with_time()
    }

    /// Adds a variable, and returns the term that reads it.
    pub fn add(&mut self, name: &str, span: Span, dimension: Dimension, role: Role) -> Term {
        self.dimensions.insert(name.into(), dimension);
        self.component.variables.insert(name.into(), Variable { span, dimension, role });
        Term::variable(name, dimension)
    }

    /// Adds a state that starts at 0 and changes only in events, and returns the term that reads it.
    pub fn add_state(&mut self, name: &str, span: Span, dimension: Dimension) -> Term {
        self.add(name, span, dimension, Role::State { start: Term::number(0.0, dimension), rate: None })
    }

    /// Returns an unused name for a made-up variable.
    /// The caller must add that variable before it asks for another name.
    pub fn made_up(&self, stem: &str) -> String {
        format!("'{stem}'{}", self.dimensions.len())
    }
}
