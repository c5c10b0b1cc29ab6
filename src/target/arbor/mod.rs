//! The Arbor simulator. `plan` fits the model to it, and the other modules print that plan.

pub mod acc;
pub mod builtin;
pub mod bundle;
pub mod live;
mod native;
pub mod nmodl;
pub mod plan;
