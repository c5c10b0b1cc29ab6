//! The LEMS front end: units, component types with inheritance, components, and paths.

mod component;
mod java_order;
mod library;
pub mod path;
#[allow(dead_code, clippy::wrong_self_convention, clippy::upper_case_acronyms, reason = "generated")]
#[rustfmt::skip]
pub mod raw;
mod types;

pub use component::{Child, Component};
pub use java_order::in_java_order;
pub use library::{Library, loop_error};
pub use types::{ComponentType, Value};
