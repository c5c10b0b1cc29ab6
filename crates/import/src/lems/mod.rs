//! Writes a mechanism as NeuroML and LEMS, and places it on cells.

mod custom;
mod draft;
mod dynamics;
pub(crate) mod expression;
mod file;
mod scope;
mod setting;
pub mod site;
mod stiffness;
mod surroundings;
#[cfg(test)]
mod tests;
mod units;

pub use custom::Attribute;
pub use file::{MechanismFile, Standalone, Vocabulary, Written};
pub use site::{Concentration, IonAtSite, Painted, Parts, Reversal, Site, Values};
