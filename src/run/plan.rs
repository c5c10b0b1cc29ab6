//! A simulation that is ready to run, on either engine.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;

use super::results::{self, Arrays, Files, Output, Timing};
use super::{Engine, Error, arbor, cache_folder, direct, python};
use crate::model::{Method, Model, Simulation};
use crate::passes::clock::Clock;
use crate::passes::{self, Filter};
use crate::source;
use crate::target;
use crate::target::arbor::bundle::Backend;

#[derive(Clone, Default)]
pub struct Options {
    pub passes: passes::Options,
    pub threads: Option<u32>,
    /// The format of the pictures, if any are wanted.
    pub plot: Option<String>,
    pub python: Option<OsString>,
    /// If the run diverges, the caller will start it again with this method.
    pub restart_with: Option<Method>,
    /// A cell that loses a state is only noted in the [`Outcome`].
    pub outlives_faults: bool,
    /// Arbor's driver does not write to the terminal.
    pub is_quiet: bool,
    /// These are for Arbor.
    pub backend: Backend,
    pub gpu: bool,
    pub keeps_channels_apart: bool,
}

#[derive(Default)]
pub struct Outcome {
    pub timing: Timing,
    pub lost_cells: BTreeSet<u32>,
    /// The warnings of a quiet run.
    pub said: String,
}

/// It is told the share of the steps that is done, and may stop the run.
pub type OnProgress<'a> = &'a mut dyn FnMut(f64) -> Result<(), Error>;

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
            blank_defaults: is_native,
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

    fn simulate(
        &self,
        options: &Options,
        outputs: &mut [&mut dyn Output],
        on_progress: OnProgress,
    ) -> Result<Outcome, Error> {
        let outcome = match self {
            Self::Direct(plan) => direct::simulate(plan, options, outputs, on_progress),
            Self::Arbor(plan) => arbor::simulate(plan, self.simulation(), options, outputs, on_progress),
        };
        // Ctrl-C also stops the compiler and the driver, whose failure is then no news.
        on_progress(1.0).and(outcome)
    }

    pub fn to_arrays(&self, options: &Options, on_progress: OnProgress) -> Result<(Arrays, Outcome), Error> {
        let mut arrays = Arrays::new(self.simulation(), self.clock());
        let outcome = self.simulate(options, &mut [&mut arrays], on_progress)?;
        Ok((arrays, outcome))
    }

    /// The files have yet to be completed. `reports` are the names of those that say how the run went.
    pub fn to_files(
        &self,
        options: &Options,
        reports: &[String],
        on_progress: OnProgress,
    ) -> Result<(Files<'_>, Outcome), Error> {
        let (started, simulation, clock) = (chrono::Local::now(), self.simulation(), self.clock());
        // A run should not end in the discovery that nothing can draw it.
        let find_python = |_| python::find(options.python.as_deref(), &[python::MATPLOTLIB], &cache_folder()?);
        let python = options.plot.as_ref().map(find_python).transpose()?;
        let mut files = Files::new(simulation, clock)?;
        let mut drawn = python.as_ref().map(|_| Arrays::for_pictures(simulation, clock));
        let mut outputs: Vec<&mut dyn Output> = vec![&mut files];
        outputs.extend(drawn.as_mut().map(|arrays| arrays as &mut dyn Output));
        let outcome = self.simulate(options, &mut outputs, on_progress)?;

        if let (Some(python), Some(format), Some(arrays)) = (python, &options.plot, drawn) {
            let pictures = results::draw(&python, format, (simulation, arrays));
            on_progress(1.0)
                .and(pictures)?
                .into_iter()
                .try_for_each(|(name, content)| files.add_file(&name, content))?;
        }
        reports.iter().try_for_each(|name| files.add_report(name, started, outcome.timing))?;
        Ok((files, outcome))
    }

    /// Writes what the Python package needs to run it in its own process. Returns whether it is for Arbor.
    pub fn prepare(&self, options: &Options, folder: &Path) -> Result<bool, Error> {
        let Self::Arbor(plan) = self else { return Ok(false) };
        arbor::prepare(plan, self.simulation(), options, folder).map(|()| true)
    }
}
