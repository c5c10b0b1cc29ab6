//! Writes a mechanism as NeuroML and LEMS, and places it on cells.

mod file;
mod site;

pub use file::{MechanismFile, Vocabulary, Written};
pub use site::{Concentration, IonAtSite, Painted, Parts, Reversal, Site, Values};
