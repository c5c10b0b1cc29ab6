//! A simulation that is ready to run, on either engine.

use std::path::Path;

use super::engine::Engine;
use super::error::Error;
use super::options::{OnProgress, Options, Outcome};
use super::results::Output;
use super::{arbor, direct};
use crate::model::{Model, Simulation};
use crate::passes::Filter;
use crate::passes::clock::Clock;
use crate::source;
use crate::target;
use crate::target::arbor::bundle::Backend;

/// Why a run has stopped early.
pub struct Stop {
    pub error: Error,
    /// The outputs have all rows before this one, and those are sound.
    pub end: u64,
}

/// A simulation as one of the engines will run it.
pub enum Plan {
    Direct(Box<target::direct::Plan>),
    Arbor(target::arbor::plan::Plan),
}

impl Plan {
    /// For a model with one simulation, which [`Engine::accept`] has taken.
    pub fn of(model: Model, engine: Engine, options: &Options) -> source::Result<Self> {
        if engine == Engine::Direct {
            return Ok(Self::Direct(target::direct::Plan::of(model, options.passes)?.into()));
        }
        let (is_native, super_mechanisms) = (options.backend == Backend::Native, !options.keeps_channels_apart);
        let planning = target::arbor::plan::Options {
            passes: options.passes,
            filter: Filter::keep_none(),
            super_mechanisms,
            closed: super_mechanisms || is_native,
            is_watched: true,
            blank_defaults: is_native,
            ..Default::default()
        };
        target::arbor::plan::Plan::of(model, &planning).map(Self::Arbor)
    }

    pub fn simulation(&self) -> &Simulation {
        match self {
            Self::Direct(plan) => &plan.simulation,
            Self::Arbor(plan) => &plan.model.simulations[0],
        }
    }

    pub fn clock(&self) -> Clock {
        match self {
            Self::Direct(plan) => plan.clock,
            Self::Arbor(plan) => Clock::new(self.simulation(), plan.model.follows_references),
        }
    }

    pub fn simulate(
        &self,
        options: &Options,
        outputs: &mut [&mut dyn Output],
        on_progress: OnProgress,
    ) -> Result<Outcome, Stop> {
        let mut share = 0.0;
        let mut noting = |done| {
            share = done;
            on_progress(done)
        };
        let outcome = match self {
            Self::Direct(plan) => direct::simulate(plan, options, outputs, &mut noting),
            Self::Arbor(plan) => arbor::simulate(plan, self.simulation(), options, outputs, &mut noting),
        };
        let end = (share * self.clock().steps as f64).round() as u64;
        // Ctrl-C also stops the compiler and the driver, whose failure is then no news.
        outcome.map_err(|error| Stop { error: on_progress(share).err().unwrap_or(error), end })
    }

    /// Writes what the Python package needs to make a recipe of a plan for Arbor.
    pub fn write_recipe(&self, options: &Options, folder: &Path) -> Result<(), Error> {
        match self {
            Self::Arbor(plan) => arbor::prepare(plan, self.simulation(), options, folder),
            Self::Direct(_) => Err(Error::Setup("a recipe is for Arbor, and not for the direct engine".into())),
        }
    }
}
