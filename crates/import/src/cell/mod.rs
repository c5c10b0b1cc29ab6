//! Turns a description of what NEURON has built into cells, their mechanisms, a network and a simulation.

mod additive;
mod built_in;
mod catalogue;
mod course;
mod description;
mod instance;
mod membrane;
mod network;
mod neuron;
mod remarks;
mod setup;
mod shape;
mod simulation;
mod starts;
#[cfg(test)]
mod tests;
mod train;

pub use catalogue::{Source, sources};
pub use description::{Description, FORMAT};
pub use setup::{fit, setup, split_off};
pub use shape::readable_name;
pub use simulation::{Document, Simulation, write};
