//! Turns a description of what NEURON has built into cells, their mechanisms, a network and a simulation.

mod additive;
mod built_in;
mod catalogue;
mod description;
mod membrane;
mod network;
mod neuron;
mod simulation;
#[cfg(test)]
mod tests;

pub use catalogue::{Source, sources};
pub use description::{Description, FORMAT};
pub use neuron::readable_name;
pub use simulation::{Document, Simulation, write};
