//! Dimensions, units, and the systems of units that mechanisms compute in.

mod quantity;

pub use nmlcc_base::{Dimension, UnitSystem, shift, shortest, tidy};
pub use quantity::{Unit, Units, split_quantity};
