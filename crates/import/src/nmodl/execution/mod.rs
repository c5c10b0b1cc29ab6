//! Runs a file's blocks on symbols, in the order in which NEURON runs them, and records what each of them changes.

mod calls;
mod effects;
mod events;
mod kinetics;
mod machine;
mod phases;
mod solving;
mod statements;
mod tables;

pub use effects::{Changes, Effects, SchemeEffects};
pub use phases::execute;
