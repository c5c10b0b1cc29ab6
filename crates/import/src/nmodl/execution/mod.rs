//! Runs a file's blocks on symbols, in the order in which NEURON runs them, and records what each of them changes.

mod effects;
mod events;
mod expressions;
mod fixing;
mod kinetics;
mod machine;
mod phases;
mod routines;
mod solving;
mod staleness;
mod statements;
mod tables;
mod verbatim;

pub use effects::{Changes, Effects, SchemeEffects};
pub use machine::Program;
pub use phases::{Execution, execute};
