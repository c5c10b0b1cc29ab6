//! Recognises what NeuroML has a core type for in a mechanism, and writes it with that type.
//!
//! The formulas become a `graph`, which `algebra` takes apart by identities. A standard form is only ever guessed from
//! the spelling, and is then confirmed at the `samples`. Whatever is not confirmed is declined.

mod algebra;
mod channel;
mod curve;
mod custom;
mod density;
mod drive;
mod elements;
mod gate;
mod graph;
mod pool;
mod q10;
mod recogniser;
mod samples;
mod scheme;
mod synapse;

pub use recogniser::Recogniser;
