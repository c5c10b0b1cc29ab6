//! Plans a live simulation again where a caller asks for more than its plan keeps, and carries its state over.

use super::fault::Fault;
use super::history::History;
use super::openings::Openings;
use super::resolver::Resolver;
use super::running::Running;
use super::selection::Selection;
use super::snapshot::{Intervention, Setting};
use crate::run::stepper::{Access, Stepper};
use crate::run::{Engine, Options};
use crate::source::Code;

/// The plan that runs, and what it takes to start others.
pub struct Plans {
    pub engine: Engine,
    pub options: Options,
    pub running: Running,
    /// The plan that ran before the present one. Trials that each restore a state and then set a value use both in turn.
    spare: Option<Running>,
    /// The warnings of earlier plans that have not been taken yet.
    warnings: Vec<String>,
}

impl Plans {
    /// Starts the first plan, which has some openings, at the time 0.
    pub fn start(resolver: &mut Resolver, engine: Engine, options: Options, openings: Openings) -> Result<Self, Fault> {
        let running = Running::start(resolver, engine, &options, openings)?;
        Ok(Self { engine, options, running, spare: None, warnings: Vec::new() })
    }

    pub fn drop_spare(&mut self) {
        self.spare = None;
    }

    /// Takes what has given cause for a warning since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.warnings.extend(self.running.stepper.take_warnings());
        std::mem::take(&mut self.warnings)
    }

    /// Plans again, if that is what it takes for the engine's answer to `access` to be that it is ready.
    pub fn open(
        &mut self,
        resolver: &mut Resolver,
        history: &History,
        selection: &Selection,
        access: impl Fn(&mut dyn Stepper) -> Access,
    ) -> Result<(), Fault> {
        let mut need = access(&mut *self.running.stepper);
        if need == Access::Ready {
            return Ok(());
        }
        let mut openings = self.running.openings.clone();
        let mut next = loop {
            openings.widen(resolver.model(), selection, need)?;
            let mut next = self.running_with(resolver, &openings)?;
            need = access(&mut *next.stepper);
            if need == Access::Ready {
                break next;
            }
        };
        let state = self.running.stepper.save()?;
        next.set_parameters(resolver, &self.running.changed)?;
        next.set_spike_lists(&self.running.spike_lists)?;
        if next.restore(&state, self.running.random_key).is_err() {
            let Some(history) = history.interventions() else {
                let message =
                    format!("`{}` is out of reach, since the simulation has not kept it apart so far", selection.path);
                let hint = "get or set it once before the first step. After a restore, that is in the run that saved the state";
                return Err(Code::Unsupported.plain(message).hint(hint).into());
            };
            next = self.replayed(resolver, openings, history, self.running.stepper.now())?;
        }
        self.switch_to(next);
        Ok(())
    }

    /// Sees to it that the plan with some openings runs. If another has run so far, this one stands at any step.
    pub fn choose(&mut self, resolver: &mut Resolver, openings: &Openings) -> Result<(), Fault> {
        if self.running.openings != *openings {
            let next = self.running_with(resolver, openings)?;
            self.switch_to(next);
        }
        Ok(())
    }

    /// Returns an engine that runs the plan with some openings, and stands at any step.
    fn running_with(&mut self, resolver: &mut Resolver, openings: &Openings) -> Result<Running, Fault> {
        match self.spare.take() {
            Some(spare) if spare.openings == *openings => Ok(spare),
            _ => Running::start(resolver, self.engine, &self.options, openings.clone()),
        }
    }

    fn switch_to(&mut self, next: Running) {
        let mut last = std::mem::replace(&mut self.running, next);
        self.warnings.extend(last.stepper.take_warnings());
        self.spare = Some(last);
    }

    /// Runs the plan with some openings from the time 0 to the step `end`, with the interventions of a history.
    pub fn replayed(
        &self,
        resolver: &mut Resolver,
        openings: Openings,
        history: &[Intervention],
        end: u64,
    ) -> Result<Running, Fault> {
        let mut running = Running::start(resolver, self.engine, &self.options, openings)?;
        for intervention in history {
            running.stepper.advance_to(intervention.step(), &mut [], &mut |_| Ok(()))?;
            match intervention {
                Intervention::Set(Setting { path, values, .. }) => {
                    let resolved = resolver.resolve(path)?;
                    running.set(resolver, &resolved, &resolved.selection.values_from_si(values)?)?;
                }
                Intervention::Spikes(list) => running.set_spikes(list)?,
                Intervention::Reseed { key, .. } => running.reseed(resolver, *key)?,
            }
        }
        running.stepper.advance_to(end, &mut [], &mut |_| Ok(()))?;
        // The caller has had these already.
        running.stepper.take_warnings();
        Ok(running)
    }
}
