//! Measures the features of a voltage trace as eFEL defines them, and fits the curves of a channel.
//! All numbers are in SI units.
//!
//! The comment of each feature gives its name in eFEL, and `tests/compare_features.py` holds the two together.

mod boltzmann;
mod sag;
mod shape;
mod trace;
mod train;

pub use self::boltzmann::fit_boltzmann;
pub use self::sag::sag;
pub use self::shape::{Shape, shape};
pub use self::trace::{Trace, Window};
pub use self::train::adaptation;
