//! The standard experiments on a cell or a channel. `docs/characterising.md` is their manual.

mod anatomy;
mod cell;
mod channel;
mod completing;
mod family;
mod findings;
mod firing;
mod lab;
mod options;
mod pace;
mod preparation;
mod resting;
mod rig;
mod search;
mod small_signal;
mod subjects;
mod subthreshold;
mod survey;
mod tree;
mod writing;

pub use self::completing::characterise;
pub use self::findings::Findings;
pub use self::options::{CharacteriseOptions, Protocol};
pub use self::writing::{Characterisation, ReportOptions};
