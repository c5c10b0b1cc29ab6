//! Component types with inheritance and their dynamics, components, and paths.

mod component;
mod contents;
pub mod dynamics;
mod expression;
mod from_definition;
mod from_xml;
mod java_order;
mod library;
pub mod path;
#[allow(dead_code, clippy::wrong_self_convention, clippy::upper_case_acronyms, reason = "generated")]
#[rustfmt::skip]
pub mod raw;
mod types;

pub use component::{Child, Component};
pub use expression::Expression;
pub use java_order::in_java_order;
pub use library::{Library, loop_error};
pub use nmlcc_equations::definition::TypeDefinition;
pub use types::{CellRead, ComponentType, Value};
