//! A simulation that is ready to run to its end, on either engine.

use std::path::Path;

use super::arbor;
use super::engine_plan::EnginePlan;
use super::error::Error;
use super::live::Script;
use super::options::{OnProgress, Options, Outcome};
use super::results::Output;
use crate::model::Simulation;
use crate::passes::clock::Clock;

/// Why a run has stopped early.
pub struct Stop {
    pub error: Error,
    /// The outputs have all rows before this one, and those are sound.
    pub end: u64,
}

/// A simulation that is ready to run to its end.
pub enum Plan {
    /// An engine runs it in one go.
    Whole(EnginePlan),
    /// It needs a live simulation, for its timed changes or for a saved state.
    InPieces(Box<Script>),
}

impl Plan {
    pub fn simulation(&self) -> &Simulation {
        match self {
            Self::Whole(plan) => plan.simulation(),
            Self::InPieces(script) => script.simulation(),
        }
    }

    pub fn clock(&self) -> Clock {
        match self {
            Self::Whole(plan) => plan.clock(),
            Self::InPieces(script) => script.clock,
        }
    }

    /// Runs the plan to its end, and gives the outputs its rows and spikes. An error comes with the step that was
    /// reached.
    pub fn simulate(
        &self,
        options: &Options,
        outputs: &mut [&mut dyn Output],
        on_progress: OnProgress,
    ) -> Result<Outcome, Stop> {
        let mut share = 0.0;
        let mut note_progress = |done| {
            share = done;
            on_progress(done)
        };
        let outcome = match self {
            Self::Whole(plan) => plan.simulate(options, outputs, &mut note_progress),
            Self::InPieces(script) => script.simulate(outputs, &mut note_progress),
        };
        let end = (share * self.clock().steps as f64).round() as u64;
        // Ctrl-C also stops the compiler and the driver, whose failure is then no news.
        outcome.map_err(|error| Stop { error: on_progress(share).err().unwrap_or(error), end })
    }

    /// Writes what the Python package needs to make a recipe of a plan for Arbor. It fails for any other plan.
    pub fn write_recipe(&self, options: &Options, folder: &Path) -> Result<(), Error> {
        match self {
            Self::Whole(EnginePlan::Arbor(plan)) => arbor::prepare(plan, self.simulation(), options, folder),
            Self::Whole(EnginePlan::Direct(_)) => {
                Err(Error::Setup("a recipe is for Arbor, and not for the direct engine".into()))
            }
            Self::InPieces(_) => Err(Error::Setup("a recipe cannot carry a saved state".into())),
        }
    }
}
