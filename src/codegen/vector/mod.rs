//! Expressions as C++ on the vectors of `nmlcc_math.hpp`.

pub mod batches;
pub mod pieces;
mod print;
mod stages;
pub mod uniform;

pub use print::{Vectors, literal, vector, vector_choosing};

/// The name and the text of the header that the generated code needs.
pub const MATH_HEADER: (&str, &str) = ("nmlcc_math.hpp", include_str!("nmlcc_math.hpp"));
