//! The checked units, parameters and functions of a file's top level, which every expression may read.

use std::cell::Cell;
use std::rc::Rc;

use indexmap::IndexMap;
use nmlcc_base::Dimension;

use crate::surroundings::Surroundings;
use crate::term::{ByHand, Term};

/// A function that the file defines. Each call is replaced by its `value`, with the arguments put in.
pub struct Function {
    pub arguments: IndexMap<String, Dimension>,
    pub value: Term,
    pub by_hand: Option<Rc<ByHand>>,
}

/// Values that follow each other at even intervals.
pub struct Signal {
    /// Its rows, one after another.
    pub values: Rc<[f64]>,
    /// The number of its columns.
    pub width: usize,
    pub dimension: Dimension,
    /// The time in seconds from one row to the next.
    pub interval: f64,
}

/// All that is defined outside any model, and the state of the checker that goes with the whole file.
pub struct Globals<'a> {
    pub surroundings: Surroundings<'a>,
    /// The value in SI of each unit, whether built in or defined.
    pub units: IndexMap<String, Term>,
    /// The value of `pi`, and of each `param` at the top level.
    pub constants: IndexMap<String, Term>,
    /// The first value of each parameter that is `set`, after those that it reads. Its constant is a [`Head::Level`].
    ///
    /// [`Head::Level`]: crate::term::Head::Level
    pub levels: IndexMap<String, Term>,
    pub functions: IndexMap<String, Function>,
    pub signals: IndexMap<String, Signal>,
    /// How many random numbers the file has asked for.
    pub draws: Cell<usize>,
    /// See [`crate::program::Program::draws_in_order`].
    pub draws_in_order: bool,
}

impl<'a> Globals<'a> {
    /// Tells whether a name means something wherever no variable hides it.
    pub fn defines(&self, name: &str) -> bool {
        self.constants.contains_key(name) || (name.chars().count() > 1 && self.units.contains_key(name))
    }
}
