//! Turns what the blocks do into equations: it finds the states, and gives all else a formula and a name.

mod assembly;
mod naming;
mod reversal;
mod states;

pub use assembly::assemble;
pub use reversal::carry_reversals;
pub use states::reduce;
