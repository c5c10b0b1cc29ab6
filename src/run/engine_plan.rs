//! The plan that one of the two engines has made of a simulation.

use std::rc::Rc;

use super::engine::Engine;
use super::error::Error;
use super::options::{OnProgress, Options, Outcome};
use super::results::Output;
use super::stepper::Stepper;
use super::{arbor, direct};
use crate::model::{Model, Simulation};
use crate::passes::Filter;
use crate::passes::clock::Clock;
use crate::source;
use crate::target;
use crate::target::arbor::bundle::Backend;

/// A simulation as one of the engines will run it.
pub enum EnginePlan {
    Direct(Rc<target::direct::Plan>),
    Arbor(Rc<target::arbor::plan::Plan>),
}

impl EnginePlan {
    /// Lets an engine make its plan of a model with one simulation, which [`Engine::accept`] has taken.
    pub fn of(model: Model, engine: Engine, options: &Options) -> source::Result<Self> {
        if engine == Engine::Direct {
            let planning = target::direct::Options { passes: options.passes, keeps_states: options.keeps_states };
            return Ok(Self::Direct(target::direct::Plan::of(model, planning)?.into()));
        }
        let (is_native, super_mechanisms) = (options.backend == Backend::Native, !options.keeps_channels_apart);
        let planning = target::arbor::plan::Options {
            passes: options.passes,
            filter: Filter::keep_none(),
            super_mechanisms,
            is_closed: super_mechanisms || is_native,
            is_watched: true,
            keeps_states: options.keeps_states,
            blanks_defaults: is_native,
            ..Default::default()
        };
        Ok(Self::Arbor(target::arbor::plan::Plan::of(model, &planning)?.into()))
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

    /// Runs the simulation from its start to its end, and gives the outputs its rows and spikes.
    pub fn simulate(
        &self,
        options: &Options,
        outputs: &mut [&mut dyn Output],
        on_progress: OnProgress,
    ) -> Result<Outcome, Error> {
        match self {
            Self::Direct(plan) => direct::simulate(plan.clone(), options, outputs, on_progress),
            Self::Arbor(plan) => arbor::simulate(plan, self.simulation(), options, outputs, on_progress),
        }
    }

    /// Starts the simulation, for a caller that takes it forward in pieces. On Arbor, it fails if the back end cannot
    /// carry the plan.
    pub fn start(self, options: &Options) -> Result<Box<dyn Stepper>, Error> {
        match self {
            Self::Direct(plan) => Ok(Box::new(direct::start(plan, options)?)),
            Self::Arbor(plan) => {
                arbor::check_backend(&plan, options.backend)?;
                Ok(Box::new(arbor::start(plan, options)?))
            }
        }
    }
}
