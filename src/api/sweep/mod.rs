//! Sweeps: many variants of one model, which run together.

mod curve;
mod grid;
mod share;
mod table;
mod threads;

pub use self::grid::{Axis, Variant, grid};
pub use self::threads::{Swept, run};
