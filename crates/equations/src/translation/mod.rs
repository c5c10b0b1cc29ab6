//! Turns a checked program into definitions of component types, and an outline of its components and its network.

mod builder;
mod component_type;
mod dynamics;
mod feeds;
mod formulas;
mod handlers;
mod names;
mod network;
mod options;
mod projections;
mod quantities;
mod root;
mod sharing;
mod simulation;
mod timeline;
mod type_builder;

pub use component_type::translated_name;
pub use options::{Audience, Options};
