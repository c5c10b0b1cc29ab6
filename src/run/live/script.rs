//! A run from a file's start to its end that needs a live simulation on the way.

use std::cell::RefCell;
use std::rc::Rc;

use super::fault::Fault;
use super::identity::Provenance;
use super::simulation::Live;
use super::snapshot::Snapshot;
use crate::model::{Model, Simulation};
use crate::passes::clock::Clock;
use crate::run::results::Output;
use crate::run::{Engine, Error, OnProgress, Options, Outcome};
use crate::source::Code;
use crate::units::tidy;

/// A simulation that makes timed changes, goes on from a saved state, or has its state saved at its end.
pub struct Script {
    model: Rc<Model>,
    live: RefCell<Live>,
    /// Its clock, whose rows begin at the step of the saved state.
    pub clock: Clock,
}

impl Script {
    /// Starts the simulation, and takes it to the state `from`, if there is one. It fails if that state is of another
    /// simulation, or does not lie before the end of this one.
    pub fn new(
        model: Model,
        engine: Engine,
        options: &Options,
        provenance: Provenance,
        from: Option<&Snapshot>,
    ) -> Result<Self, Fault> {
        let model = Rc::new(model);
        let mut clock = Clock::new(&model.simulations[0], model.follows_references);
        if let Some(snapshot) = from {
            let (saved_at, end) = (1e3 * snapshot.time, model.simulations[0].duration);
            Live::admit(&model, engine, options, &provenance, snapshot)?;
            if snapshot.step >= clock.steps {
                let message = format!(
                    "this state was saved at {} ms, and the run ends at {} ms",
                    tidy(saved_at, saved_at),
                    tidy(end, end)
                );
                return Err(Code::BadValue
                    .plain(message)
                    .hint("--duration counts from the time 0, so give a longer one")
                    .into());
            }
            clock.first_step = snapshot.step;
        }
        let mut live = Live::start(model.clone(), engine, options, provenance)?;
        if let Some(snapshot) = from {
            live.restore(snapshot)?;
        }
        Ok(Self { model, live: live.into(), clock })
    }

    pub fn simulation(&self) -> &Simulation {
        &self.model.simulations[0]
    }

    /// Runs it to its end. The outputs get the rows from its present time on.
    pub fn simulate(&self, outputs: &mut [&mut dyn Output], on_progress: OnProgress) -> Result<Outcome, Error> {
        let mut live = self.live.borrow_mut();
        live.advance_to(self.clock.steps, outputs, on_progress).map_err(|fault| match fault {
            Fault::Run(error) => error,
            // The start has checked each timed change.
            Fault::NoMatch(error) | Fault::Refused(error) => Error::Setup(error.message),
        })?;
        on_progress(1.0)?;
        live.present_row(outputs)?;
        Ok(Outcome::of(live.timing(), &live.take_warnings()))
    }

    /// Returns its present state. The `attributes` of that are empty, and the caller must fill them in.
    pub fn snapshot_without_attributes(&self) -> Result<Snapshot, Fault> {
        self.live.borrow_mut().snapshot()
    }
}
