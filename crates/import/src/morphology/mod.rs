//! Turns a tree of NEURON's sections into a `<morphology>` with the same compartments, areas and axial resistances,
//! and reads such a tree from SWC and from Neurolucida's ASC.

mod asc;
mod element;
mod lambda;
mod layout;
mod outline;
mod reconstruction;
mod swc;
mod tracing;
mod tree;

pub use lambda::LambdaRule;
pub use layout::{Compartment, Layout, Member, Site};
pub use reconstruction::{Format, Reconstruction};
pub use tree::{Attachment, Cables, End, Geometry, Group, Part, Point, Section, Tree};
