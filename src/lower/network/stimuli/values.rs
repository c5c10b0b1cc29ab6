//! What the keys of a stimulus say of its component.

use crate::source::{Attribute, Details};
use crate::units::Dimension;

/// The variable of a point cell that stands for its voltage.
pub struct Voltage {
    pub name: String,
    pub dimension: Dimension,
}

/// What a stimulus says of its component, for one type of cell.
#[derive(Default)]
pub struct Values {
    /// The name of its type, among the core types or else among the stimulus's equations.
    pub ty: &'static str,
    pub attributes: Vec<Attribute>,
    pub details: Details,
    /// It is on for so many ms after its delay.
    pub duration: f64,
}
