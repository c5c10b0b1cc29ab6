//! The checked `set`s of a file.

use std::ops::Range;

use nmlcc_base::Span;

use crate::program::{SetOwner, Value};
use crate::term::Term;

/// How a parameter that is `set` between two runs gets its new value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SetForm {
    /// The equations choose the value by the time. Any simulator can run that, but each `set` makes them longer.
    Compiled,
    /// The simulation stops between two steps, and is given the value. Only then can a caller read or change it.
    Live,
    /// Live, but compiled where a few `set`s reach very many members.
    #[default]
    Cheaper,
}

/// All `set`s of a file.
pub struct Protocol {
    /// Each comes after those that its first value reads.
    pub levels: Vec<Level>,
    /// The `set`s of groups, connections and stimuli, in the order of the file.
    pub sets: Vec<Set>,
}

/// A parameter at the top level that is `set`.
pub struct Level {
    pub name: String,
    /// The value that its `param` gives it, which may read other levels.
    pub first: Term,
    /// They are in the order of the file.
    pub sets: Vec<LevelSet>,
}

/// One `set` of a parameter at the top level.
pub struct LevelSet {
    /// The start of the run that follows it.
    pub seconds: f64,
    /// The value is a constant.
    pub value: Value,
}

/// What a `set` changes in each member of its owner.
#[derive(PartialEq, Eq, Hash)]
pub enum Subject {
    Parameter(String),
    State(String),
    /// The weight of each connection.
    Weight,
}

/// One `set` of a group, a connection or a stimulus.
pub struct Set {
    pub owner: SetOwner,
    /// The chosen cells of a group. With `None`, it reaches all members.
    pub cells: Option<Range<u32>>,
    pub subject: Subject,
    /// The place of the subject's name.
    pub span: Span,
    /// The start of the run that follows it.
    pub seconds: f64,
    pub value: Value,
}
