//! Everything that touches the outside: writing files, finding Python, and running a simulation on either engine.

pub mod arbor;
mod batch;
pub mod bundle_folder;
mod direct;
mod engine;
mod error;
mod interrupt;
pub mod ledger;
mod links;
mod machine;
pub mod omv;
mod options;
mod pictures;
mod plan;
mod python;
pub mod results;
pub mod stepper;
pub mod sweep_folder;
mod unsafe_outputs;
mod write;

pub use self::batch::{Batch, BatchOutcome, Member};
pub use self::engine::Engine;
pub use self::error::Error;
use self::error::{cannot, unwritable_cache};
pub use self::interrupt::Interrupt;
pub use self::links::Boundary;
use self::machine::{cache_folder, digest, executable, scratch_folder};
pub use self::machine::{cores, on_deep_stack, with_deep_stack};
pub use self::options::{OnProgress, Options, Outcome};
pub use self::pictures::draw;
pub use self::plan::Plan;
pub use self::python::PythonChoice;
pub use self::unsafe_outputs::{outputs_through_links, overwritten_inputs};
pub use self::write::write_files;
