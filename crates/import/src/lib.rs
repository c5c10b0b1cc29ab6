//! Turns the mechanisms, morphologies and cells of NEURON into standard NeuroML and LEMS. It does no I/O.

pub mod xml;

pub mod cell;
mod core_types;
pub mod formula;
pub mod lems;
pub mod mechanism;
pub mod morphology;
pub mod nmodl;
