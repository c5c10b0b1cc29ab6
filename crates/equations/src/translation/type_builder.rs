//! A component type while it is being built. `dynamics.rs` and `handlers.rs` add the methods for its parts.

use std::collections::HashMap;

use nmlcc_base::{Dimension, Result, Span};

use super::component_type::ComponentType;
use super::formulas::Formulas;
use crate::definition::{Member, State};
use crate::program::Component;
use crate::syntax::Kind;
use crate::term::Term;

/// Gathers the parts of one type. A `key` is a variable's name in the component, and a `name` is its translated one.
pub struct TypeBuilder<'a> {
    pub ty: &'a ComponentType<'a>,
    pub component: &'a Component,
    pub counts_spikes: bool,
    /// Whether draws are put in the order of their states' names. Streams of random numbers are handed out in the
    /// order of the draws, which must then not depend on the order of the statements.
    pub sorts_draws: bool,
    pub formulas: Formulas<'a>,
    pub members: Vec<Member>,
    pub states: Vec<State>,
    /// Each algebraic variable in terms of no other, or the error if that is too large.
    pub written_out: HashMap<&'a str, Result<Term>>,
    /// The state that holds each draw of the present event or first value, which may read one draw several times.
    pub draws: HashMap<usize, Term>,
}

impl TypeBuilder<'_> {
    /// Declares an exposure, unless the base type has it, and returns its name.
    pub fn expose(&mut self, name: &str, dimension: Dimension) -> Option<String> {
        let is_inherited =
            matches!((self.component.kind, name), (Kind::Channel, "fopen") | (Kind::Synapse | Kind::Stimulus, "i"));
        if !is_inherited {
            self.members.push(Member::Exposure(self.formulas.declaration(name, dimension, self.component.name.span)));
        }
        Some(name.into())
    }

    /// Adds a state that counts as made up and has no exposure, and returns it.
    pub fn add_state(&mut self, name: &str, dimension: Dimension, span: Span) -> &mut State {
        let declaration = self.formulas.declaration(name, dimension, span);
        let place = self.states.len();
        self.states.push(State {
            declaration,
            exposure: None,
            is_made_up: true,
            label: None,
            jump: None,
            greatest: None,
        });
        &mut self.states[place]
    }
}
