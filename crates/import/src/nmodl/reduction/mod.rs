//! Turns what the blocks do into equations: it finds the states, and gives all else a formula and a name.

mod assembly;
mod naming;
mod states;

pub use assembly::assemble;
pub use states::reduce;
