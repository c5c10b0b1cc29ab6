//! What the driver must be told so that it can read, change, save and restore a running simulation of a plan.

mod roles;
mod targets;
mod variables;

pub use self::roles::roles;
pub use self::targets::{Holder, Target};
pub use self::variables::{Obstacle, Variables};
