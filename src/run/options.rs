//! What both engines are told about a run, and what they tell of it.

use std::collections::BTreeSet;

use super::arbor::IdleDriver;
use super::error::Error;
use super::python::PythonChoice;
use super::results::Timing;
use crate::model::Method;
use crate::passes;
use crate::target::arbor::bundle::Backend;

/// How to plan and run one simulation.
#[derive(Clone, Default)]
pub struct Options {
    pub passes: passes::Options,
    pub threads: Option<u32>,
    /// The format of the pictures, if any are wanted.
    pub plot: Option<String>,
    pub python: PythonChoice,
    /// Where Arbor's driver waits between runs. With none, it ends with its run.
    pub idle_driver: Option<IdleDriver>,
    /// If the run diverges, the caller will start it again with this method, so its partial results are not kept.
    pub restart_with: Option<Method>,
    /// Whether a cell that loses a state is only noted in the [`Outcome`], and does not stop the run.
    pub outlives_faults: bool,
    /// Whether the engine keeps its warnings for the [`Outcome`], and writes nothing to the terminal.
    pub is_quiet: bool,
    /// Whether the states that nothing reads are kept too, since a caller may ask for them.
    pub keeps_states: bool,
    /// Whether a pause of a live simulation may change the last bits of its results, which makes Arbor go on faster.
    pub pauses_loosely: bool,
    /// The form of the mechanisms on Arbor.
    pub backend: Backend,
    /// Whether Arbor runs on a GPU.
    pub gpu: bool,
    /// Whether Arbor gets a mechanism for each channel, and not one for each part of a cell.
    pub keeps_channels_apart: bool,
}

/// What an engine tells of a run that has reached its end.
#[derive(Default)]
pub struct Outcome {
    pub timing: Timing,
    /// The `gid` of each cell with a state that is no longer finite.
    pub lost_cells: BTreeSet<u32>,
    /// The warnings of a quiet run, as they would have been printed.
    pub said: String,
}

impl Outcome {
    /// Returns the outcome of a run in which no cell has lost a state, and logs its times.
    pub fn of(timing: Timing, warnings: &[String]) -> Self {
        for (phase, time) in
            [("building", timing.building), ("set-up", timing.setup), ("simulation", timing.simulation)]
        {
            tracing::info!("{phase} took {:.5} s", time.as_secs_f64());
        }
        let said = warnings.iter().map(|warning| format!("warning: {warning}\n")).collect();
        Self { timing, said, lost_cells: BTreeSet::new() }
    }
}

/// A function that is told the share of the steps that is done and sound. Its error stops the run.
pub type OnProgress<'a> = &'a mut dyn FnMut(f64) -> Result<(), Error>;
