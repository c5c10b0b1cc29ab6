//! Turns a tree of NEURON's sections into a `<morphology>` with the same compartments, areas and axial resistances.

mod element;
mod layout;
mod outline;
mod tree;

pub use layout::{Compartment, Layout, Member, Site};
pub use tree::{Attachment, Cables, End, Geometry, Group, Part, Point, Section, Tree};
