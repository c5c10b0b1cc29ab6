//! How the paths that users write lead to the variables of a running simulation.

use std::fmt::Debug;

use index_vec::IndexSlice;

use super::cell::Cell;
use super::indices::{CellTypeId, MechanismId};
use super::mechanism::Mechanism;
use super::network::Network;
use super::variable::Variable;
use crate::source::Diagnostic;
use crate::units::Dimension;

/// A variable that a pattern names.
#[derive(Clone, Debug)]
pub struct NamedVariable {
    /// A path that names it alone, or nothing after [`Naming::NoPaths`].
    pub path: String,
    pub variable: Variable,
    /// A new value also goes to these. They are the same variable in the other compartments that the path covers.
    pub further: Vec<Variable>,
    pub dimension: Dimension,
    /// The value in SI units that a 1 in the variable stands for.
    pub si_factor: f64,
}

/// Whether a search spells out the path of each variable, which takes longer than finding it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    WithPaths,
    NoPaths,
}

/// Why a pattern names no variable. The spans of its error mean nothing, since the pattern stands in no file.
#[derive(Debug)]
pub enum Miss {
    /// The numbers in its brackets are malformed or out of range, so it can name nothing else either.
    BadNumbers(Diagnostic),
    NoVariable(Diagnostic),
}

/// The parts of a model that a [`Directory`] looks through.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    pub mechanisms: &'a IndexSlice<MechanismId, [Mechanism]>,
    pub cells: &'a IndexSlice<CellTypeId, [Cell]>,
    pub network: &'a Network,
}

/// Knows the names that a model's files give to the states, parameters and weights of its simulation.
pub trait Directory: Debug {
    /// Returns the variables that a path with wildcards names, with lists of numbers in the order written. It fails if
    /// there is none.
    fn find(&self, contents: Contents, pattern: &str, naming: Naming) -> Result<Vec<NamedVariable>, Miss>;
}
