//! Dimensions, units, and the systems of units that mechanisms compute in.

mod quantity;
mod spelling;

pub use nmlcc_base::{Dimension, UnitSystem, shift, shortest, tidy};
pub use quantity::{Unit, Units, split_quantity};
pub use spelling::spelled;
