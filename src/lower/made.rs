//! Keeps what lowering makes up for the caller's stimuli, so that it can be read like what the files have.

use typed_arena::Arena;

use crate::lems::TypeDefinition;
use crate::source::Element;

#[derive(Default)]
pub struct Made {
    pub elements: Arena<Element>,
    pub types: Arena<TypeDefinition>,
}
