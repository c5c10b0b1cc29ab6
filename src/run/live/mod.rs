//! A simulation that a caller takes forward in pieces, looks into, changes and saves, on either engine.
//!
//! It starts with the plan of a plain run, so pieces give that run's results. Where a plan has no place for what a
//! caller asks, such as a parameter that it has inlined, the simulation is planned again and its state is carried over.

mod fault;
mod generators;
mod history;
mod identity;
mod openings;
mod plans;
mod projection;
mod resolver;
mod running;
mod scaling;
mod script;
mod selection;
mod simulation;
mod snapshot;

pub use self::fault::Fault;
pub use self::identity::Provenance;
pub use self::projection::Connectivity;
pub use self::script::Script;
pub use self::selection::Values;
pub use self::simulation::Live;
pub use self::snapshot::Snapshot;
