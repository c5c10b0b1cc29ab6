//! The direct engine: it compiles the programs of a plan, loads them, and steps them in this process.

mod compiler;
mod copying;
mod exchange;
mod faults;
mod finding;
mod flags;
mod foresight;
mod gathering;
mod layout;
mod library;
mod matrix;
mod members;
mod monitor;
mod pages;
mod part;
mod pathways;
mod places;
mod products;
mod queue;
mod random_states;
mod recorder;
mod restoring;
mod saturation;
mod saved;
mod simulator;
mod sources;
mod spike;
mod stepper;
mod structures;
mod tables;
mod threads;
mod transfer;
mod variables;
mod weighting;
mod wiring;

pub use self::stepper::{simulate, start};
