//! The tests of Open Source Brain, whose own tool is called OMV. `docs/testing.md` is their manual.
//!
//! An `.omt` file names a simulation and says what to observe in its output. A `.mep` file has the expected values.

mod expected;
mod finding;
mod format;
mod junit;
mod observe;
mod places;
mod suite;
mod trial;

pub use self::expected::{MOST_EXPERIMENTS, TestFiles};
pub use self::finding::{Difference, Finding, Verdict};
pub use self::junit::write_junit;
pub use self::places::below;
pub use self::suite::{LEAST_TOLERANCE, Suite};
pub use self::trial::{Launch, Trial};
