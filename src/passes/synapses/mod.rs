//! Divides the work of many synapses among their senders, their receivers and the pairs of the two.
//!
//! ```text
//! x' = -x/2;  open' = x*(1 - open);  on event: x += 1;  i = weight*open*(e - v)
//!
//!     ->   sender:    x' = -x/2;  open' = x*(1 - open);  on event: x += 1;  factor = open
//!          product:   total = the matrix of weights times the senders' factors
//!          receiver:  i = total*(e - v)
//! ```
//!
//! It takes a kernel that has been through all other passes, and so does the arithmetic of any method or schedule.
//! `sides.rs` finds what determines each variable, and `phases.rs` brings the kernel into one form. `sums.rs` adds up
//! the synapses of a receiver, with the terms of `terms.rs`. `waiting.rs` lets states wait for an event, and `parts.rs`
//! makes the kernels. `pathways.rs` first takes several pathways apart.

mod division;
mod parts;
mod pathways;
mod phases;
mod sides;
mod sums;
mod terms;
mod waiting;

pub use self::division::{Circumstances, Division, Pace, Part, message, of_receiver, of_sender};
pub use self::parts::divide;
pub use self::pathways::take_apart;
pub use self::sides::Side;
pub use self::sums::Product;
