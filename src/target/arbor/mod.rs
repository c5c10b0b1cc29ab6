//! The Arbor simulator.

pub mod acc;
pub mod bundle;
mod native;
pub mod nmodl;
