//! Compiles NeuroML 2, LEMS and equations, and runs them on the Arbor simulator.
//!
//! A [`Model`] is any file or text that the command reads. It can be changed, checked, converted, run and swept:
//!
//! ```
//! use nmlcc::{Model, NmodlOptions};
//!
//! let mut model = Model::load("example/nml-hh-cell.nml")?;
//! model.set("KConductance/n/reverseRate/rate", "0.2 per_ms")?;
//! let converted = model.convert(NmodlOptions::default())?;
//! assert!(converted.text("KConductance.mod").is_some_and(|text| text.contains("DERIVATIVE")));
//! # Ok::<(), nmlcc::Error>(())
//! ```
//!
//! An [`Error`] has its [`Diagnostic`]s as data. The library prints nothing, and an [`Observer`] can follow its work.
//! Without the default feature `cli`, the crate leaves out the command and what only that needs.
//!
//! A model can also be written in Rust. Write it with [`equations!`], make a [`Network`] of it, and run that:
//!
//! ```
//! use nmlcc::{Network, NeuronGroup, Run, equations};
//!
//! let tau = 10.0;
//! let model = equations! {
//!     model Leaky {
//!         param drive = 0 mV;
//!         d/dt v: volt = (drive - v) / #tau ms;
//!         spike when v > 10 mV { v = 0; }
//!     }
//! };
//! let mut network = Network::new(&model);
//! let cells = network.add(NeuronGroup::new("Leaky", 3).set("drive", "20 mV"));
//! let (voltage, spikes) = (network.record(&cells.cell(0), "v"), network.record_spikes(&cells));
//!
//! let results = network.run(&Run::new("50 ms").step("0.01 ms"))?;
//! assert_eq!(results.traces(&voltage)?.columns[0].len(), 5001);
//! let first = results.spikes(&spikes)?[0];
//! assert!((first.time - 0.010 * 2.0_f64.ln()).abs() < 1e-5);
//! # Ok::<(), nmlcc::Error>(())
//! ```
//!
//! A run needs a C++ compiler, and on Arbor also Python. It finds them as `nmlcc run` does.

// `docs/architecture.md` explains the modules, and `tests/suite/layout.rs` holds the direction of their imports.
mod api;
#[cfg(feature = "cli")]
mod cli;
mod codegen;
mod expr;
mod features;
// The tests compile it too, so that it keeps up with what it calls.
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod lems;
mod lower;
mod model;
mod names;
mod neuroml;
mod passes;
mod run;
mod source;
mod target;
mod units;
mod validation;

/// The code in the library's manual runs as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;

pub use api::{
    AccOptions, Axis, BundleOptions, CheckOptions, Conversion, Converted, ConvertedFile, Diagnostic, Equations, Error,
    ErrorKind, FileOptions, Group, ImportOptions, Imported, KernelOptions, LemsOptions, LoadOptions, Model, Names,
    Network, NeuronGroup, NewTest, NmodlOptions, Numerics, Observer, PartialFiles, Paths, PictureFormat,
    PictureOptions, Place, Projection, Random, Recordable, Related, Results, Rows, Run, RunOptions, Settable, Severity,
    Simulation, Snapshot, Spike, SpikeMonitor, StateMonitor, Stimulus, Swept, Synapses, TestOptions, TestReport, Trace,
    Traces, Value, Variant, Written, grid, import, import_to_folder, milliseconds, record_test, run_tests, validate,
};
pub use api::{Characterisation, CharacteriseOptions, Findings, Protocol, ReportOptions, characterise_together};
#[cfg(feature = "cli")]
pub use cli::main;
pub use model::{GroupSummary, StimulusTarget};
pub use model::{Method, Part as CellPart, SegmentPlace};
pub use nmlcc_import::morphology::LambdaRule;
/// Checks the text of an `.eqs` file while Rust compiles, and gives it as [`Equations`].
///
/// `#name` is a number: the value of the Rust variable `name`. A unit may follow it.
///
/// ```
/// let (rest, cells) = (-65.0, 10);
/// nmlcc::equations! {
///     model Passive { d/dt v: volt = (#rest mV - v) / 10 ms; }
///     group all[#cells] = Passive();
/// };
/// ```
///
/// A wrong dimension, an unknown name or a loop does not compile:
///
/// ```compile_fail
/// nmlcc::equations! {
///     model Passive { d/dt v: volt = -65 mV - v; }
/// };
/// ```
pub use nmlcc_macros::equations;
pub use passes::Filter as ParameterFilter;
pub use run::Engine;
pub use run::live::Connectivity;
pub use run::omv::{Difference, Finding, Verdict};
pub use source::{Array, Channel};
pub use target::arbor::bundle::Backend;
pub use target::kernel::Target as Language;
