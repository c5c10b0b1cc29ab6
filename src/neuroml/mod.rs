//! The NeuroML front end: the structure that is known by name. Everything with dynamics is LEMS.

mod cables;
mod compartments;
mod export_accidents;
mod groups;
mod middle_root;
mod morphology;
mod places;
#[allow(dead_code, clippy::wrong_self_convention, clippy::upper_case_acronyms, reason = "generated")]
#[rustfmt::skip]
pub mod raw;
mod reach;
mod segment_ids;

pub use export_accidents::accident;
pub use morphology::Shape;
pub use reach::Reach;
