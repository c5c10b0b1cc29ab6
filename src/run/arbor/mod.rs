//! Runs a simulation on Arbor: it writes a bundle to a scratch folder, starts the driver, and takes its results.

mod driver;
mod idle;
mod launch;
mod messages;
mod stepper;
mod whole_run;

pub use self::idle::IdleDriver;
pub use self::launch::{check_backend, prepare};
pub use self::stepper::start;
pub use self::whole_run::simulate;
