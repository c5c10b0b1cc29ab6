//! Dimensions, units, and the systems of units that mechanisms compute in.

mod quantity;
mod spelling;
mod unit;

pub use nmlcc_base::{Dimension, UnitSystem, shift, shortest, tidy};
pub use quantity::Units;
pub use spelling::spelled;
pub use unit::Unit;

pub use crate::source::split_quantity;
