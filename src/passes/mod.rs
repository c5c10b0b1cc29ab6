//! The numerics, decided once for every target. Most files are one pass, and open with an example of what it does.
//!
//! [`solve`] is the part that every target needs. A target's plan then chooses from the other passes. The
//! header of a pass says what must run before it, if anything. One that takes a kernel always comes after [`solve`].

mod actions;
pub mod additive;
pub mod clamped;
pub mod clock;
pub mod curves;
pub mod dead_code;
pub mod differentiate;
pub mod divergence;
pub mod exponentials;
pub mod fold;
mod held;
pub mod hoist;
mod inline;
pub mod kept_states;
pub mod kinetic;
pub mod late_step;
pub mod merge;
mod numerics;
mod options;
pub mod parameters;
pub mod portable;
pub mod ports;
pub mod random;
pub mod schedule;
pub mod singularities;
mod skews;
pub mod solver;
mod solving;
pub mod streams;
pub mod synapses;
pub mod system;
#[cfg(test)]
mod tests;
pub mod time;
pub mod time_windows;
pub mod timing;
pub mod unread;

pub use numerics::Numerics;
pub use options::{Options, method_of};
pub use parameters::Filter;
pub use solving::solve;
