//! One channel on a patch of membrane, apart from any cell.

use super::Mechanism;
use crate::expr::{Expr, Symbol};

/// One current of a channel, with all that it reads besides the voltage.
#[derive(Clone, Debug)]
pub struct Patch {
    /// The id of the channel. If that has several currents, the ion follows it, as in `hh/na`.
    pub id: String,
    /// It has one current, and its parameters have the values that they take here.
    pub mechanism: Mechanism,
    /// The share of the channels that are open, if the model says what that is.
    pub open_fraction: Option<Expr>,
    /// The cell and the density from which the values come, as `cell/density`.
    pub density: Option<String>,
    pub conditions: Vec<Condition>,
}

/// A value that the surroundings give to a channel.
#[derive(Clone, Debug)]
pub struct Condition {
    pub symbol: Symbol,
    pub value: f64,
    pub origin: Origin,
}

/// Where the value of a condition comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Model,
    Default,
    Caller,
}
