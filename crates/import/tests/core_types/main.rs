//! Checks which core types a `.mod` file is written with.
#![allow(clippy::unwrap_used, clippy::panic)]

mod channels;
mod equations;
mod harness;
mod interpreter;
mod meanings;
mod pools_and_synapses;
mod spellings;
