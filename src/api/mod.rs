//! The library: all that nmlcc can do, for a Rust program, the command line and the Python package alike.
//!
//! It prints nothing. `docs/rust.md` is its manual.

mod characterising;
mod checking;
mod comparison;
mod conversion;
mod converting;
mod diagnostic;
mod equations;
mod error;
mod importing;
mod job;
mod model;
mod network;
mod neuron;
mod observer;
mod options;
mod results;
mod runner;
mod session;
mod simulation;
mod snapshot;
mod stimulus;
mod superseding;
mod sweep;
mod testing;
mod value;
mod verifying;
mod watch;

pub use self::characterising::{Characterisation, CharacteriseOptions, Findings, Protocol, ReportOptions};
pub use self::checking::{CheckOptions, Paths, Recordable, Settable, validate};
pub use self::conversion::{
    AccOptions, BundleOptions, Conversion, Converted, ConvertedFile, KernelOptions, LemsOptions, Names, NmodlOptions,
    PictureOptions,
};
pub use self::diagnostic::{Diagnostic, Place, Related, Severity};
pub use self::equations::Equations;
pub use self::error::{Error, ErrorKind, PartialFiles};
pub use self::importing::{ImportOptions, Imported, import, import_to_folder};
#[cfg(feature = "cli")]
pub use self::model::Detectors;
pub use self::model::{Model, characterise_together};
pub use self::network::{Group, Network, NeuronGroup, Projection, Rows, Run, Synapses};
pub use self::observer::Observer;
pub use self::options::{FileOptions, LoadOptions, Numerics, PictureFormat, Random, RunOptions, milliseconds};
pub use self::results::{Results, Spike, SpikeMonitor, StateMonitor, Trace, Traces, Written};
pub use self::simulation::Simulation;
pub use self::snapshot::Snapshot;
pub use self::stimulus::Stimulus;
pub use self::sweep::{Axis, Swept, Variant, grid};
pub use self::testing::{NewTest, TestOptions, TestReport, record_test, run_tests};
pub use self::value::Value;
