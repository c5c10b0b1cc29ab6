//! Turns what the blocks do into equations: it finds the states, and gives all else a formula and a name.

mod assembly;
mod naming;
mod overflow;
mod reversal;
mod rewriting;
mod states;
mod steps;

pub use assembly::assemble;
pub use reversal::carry_reversals;
pub use states::reduce;
