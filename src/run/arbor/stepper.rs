//! A live simulation on Arbor, whose driver stays alive and takes requests.

use std::cell::OnceCell;
use std::rc::Rc;

use tempfile::TempDir;

use super::driver::Driver;
use super::launch::{Launched, Mode, launch};
use super::messages::{Message, Request, numbers, unexpected};
use crate::expr::{Symbol, symbols};
use crate::model::Assignment;
use crate::passes::clock::Clock;
use crate::run::results::{Output, Timing};
use crate::run::spike_list::SpikeList;
use crate::run::stepper::{Access, Stepper};
use crate::run::variable_list::VariableList;
use crate::run::{Error, OnProgress, Options};
use crate::target::arbor::live::{Holder, Obstacle, Target, Variables};
use crate::target::arbor::plan::{Plan, bus};

/// A simulation on Arbor. Dropping it ends its driver.
pub struct ArborStepper {
    plan: Rc<Plan>,
    driver: Driver,
    /// The driver reads this folder.
    _bundle: TempDir,
    /// It is worked out when a variable is first asked for.
    variables: OnceCell<Variables>,
    now: u64,
    warnings: Vec<String>,
    timing: Timing,
}

/// Builds the mechanisms of a plan that keeps its states, and returns its simulation at the time 0.
pub fn start(plan: Rc<Plan>, options: &Options) -> Result<ArborStepper, Error> {
    if options.gpu {
        return Err(Error::Setup("a live simulation cannot run on a GPU, whose memory it does not reach".into()));
    }
    let Launched { driver, bundle, .. } = launch(&plan, &plan.model.simulations[0], options, Mode::Live)?;
    let mut stepper = ArborStepper {
        plan,
        driver,
        _bundle: bundle,
        variables: OnceCell::new(),
        now: 0,
        warnings: Vec::new(),
        timing: Timing::default(),
    };
    stepper.receive(&mut [], &mut |_| Ok(()))?;
    Ok(stepper)
}

impl ArborStepper {
    fn variables(&self) -> &Variables {
        self.variables.get_or_init(|| Variables::of(&self.plan))
    }

    /// Sends a request that gives no results, and returns the content of its answer.
    fn ask(&mut self, request: &Request) -> Result<Vec<u8>, Error> {
        self.driver.send(request);
        self.receive(&mut [], &mut |_| Ok(()))
    }

    /// Deals with the driver's messages up to its next answer, and returns the content of that.
    ///
    /// It reads on after an error, and returns the first at the end, so that the driver is ready for the next request.
    fn receive(&mut self, outputs: &mut [&mut dyn Output], on_progress: OnProgress) -> Result<Vec<u8>, Error> {
        let mut outcome = Ok(());
        while let Ok(message) = self.driver.messages.recv() {
            match message {
                Message::Results(results) => outcome = outcome.and(results.pass_on(outputs)),
                Message::Progress(share) => outcome = outcome.and(on_progress(share)),
                Message::Timing(timing) => self.timing = timing,
                Message::Warning(warning) => self.warnings.push(warning),
                Message::Fault(fault) => outcome = outcome.and(Err(Error::Diverged(fault))),
                Message::Refusal(reason) => outcome = outcome.and(Err(Error::Setup(reason))),
                Message::Answer { now, content } => {
                    self.now = now;
                    return outcome.map(|()| content);
                }
                Message::LostCells(_) | Message::Unknown => return Err(unexpected()),
            }
        }
        self.driver.wait()?;
        Err(Error::Setup("Arbor's driver has ended".into()))
    }

    /// Works out some outputs again from what their instances hold now, and stores them.
    fn refresh(&mut self, plan: &Plan, formulas: &[(Holder, &Assignment)]) -> Result<(), Error> {
        let mut inputs = Vec::new();
        for (holder, formula) in formulas {
            inputs.extend(names_in(formula).map(|name| holder.target(plan, name)));
        }
        let mut input_values = numbers(&self.ask(&Request::Get(&inputs))?).into_iter();

        let simulation = &plan.model.simulations[0];
        let (mut targets, mut values) = (Vec::new(), Vec::new());
        for (holder, formula) in formulas {
            let named = Vec::from_iter(names_in(formula).zip(&mut input_values));
            let value = formula.value.evaluate(|symbol| match symbol {
                Symbol::Time => Some(self.now as f64 * simulation.step),
                Symbol::Step => Some(simulation.step),
                Symbol::Celsius => Some(simulation.network.celsius),
                _ => named.iter().find(|(name, _)| Some(*name) == symbol.name()).map(|(_, value)| *value),
            });
            let value = value
                .ok_or_else(|| Error::Setup(format!("cannot work out `{}`. Please report this", formula.state)))?;
            targets.push(holder.target(plan, &formula.state));
            values.push(value);
            // A point cell's membrane shows its signal to its peers.
            if formula.state == bus::signal().to_string() {
                targets.push(Target::voltage(holder.site));
                values.push(value);
            }
        }
        self.ask(&Request::Set { targets: &targets, values: &values }).map(drop)
    }
}

/// Returns the states and parameters that a formula reads.
fn names_in(formula: &Assignment) -> impl Iterator<Item = &str> {
    symbols([&formula.value]).into_iter().filter_map(Symbol::name)
}

fn access<T>(result: Result<T, Obstacle>) -> Access {
    match result {
        Ok(_) => Access::Ready,
        Err(Obstacle::BuiltIn) => Access::NeedsSettableParameters,
        Err(Obstacle::Merged) => Access::NeedsSeparateSynapses,
        Err(Obstacle::Declined(reason)) => Access::Declined(reason),
    }
}

/// Returns the error for a caller that has not asked first whether it may read or change some variables.
fn not_ready(obstacle: Obstacle) -> Error {
    Error::Setup(format!("Arbor is not ready for these variables ({obstacle:?}). Please report this"))
}

impl Stepper for ArborStepper {
    fn now(&self) -> u64 {
        self.now
    }

    fn advance_to(&mut self, end: u64, outputs: &mut [&mut dyn Output], on_progress: OnProgress) -> Result<(), Error> {
        let steps = Clock::new(&self.plan.model.simulations[0], self.plan.model.follows_references).steps;
        while self.now < end {
            on_progress(self.now as f64 / steps as f64)?;
            self.driver.send(&Request::Advance { end });
            self.receive(outputs, on_progress)?;
        }
        Ok(())
    }

    fn present_row(&mut self, outputs: &mut [&mut dyn Output]) -> Result<(), Error> {
        self.driver.send(&Request::PresentRow);
        self.receive(outputs, &mut |_| Ok(())).map(drop)
    }

    fn can_get(&mut self, variables: &VariableList) -> Access {
        access(self.variables().to_read(&self.plan, variables))
    }

    fn get(&mut self, variables: &VariableList) -> Result<Vec<f64>, Error> {
        let plan = Rc::clone(&self.plan);
        let targets = self.variables().to_read(&plan, variables).map_err(not_ready)?;
        Ok(numbers(&self.ask(&Request::Get(&targets))?))
    }

    fn can_set(&mut self, variables: &VariableList, values: &[f64]) -> Access {
        access(self.variables().to_store(&self.plan, variables, values))
    }

    fn set(&mut self, variables: &VariableList, values: &[f64]) -> Result<(), Error> {
        let plan = Rc::clone(&self.plan);
        let change = self.variables().to_store(&plan, variables, values).map_err(not_ready)?;
        self.ask(&Request::Set { targets: &change.targets, values: &change.values })?;
        if change.formulas.is_empty() {
            return Ok(());
        }
        self.refresh(&plan, &change.formulas)
    }

    fn set_spike_lists(&mut self, lists: &[SpikeList]) -> Result<(), String> {
        if lists.is_empty() {
            Ok(())
        } else {
            Err("Arbor fixes them at the start, and only the direct engine does not".into())
        }
    }

    fn save(&mut self) -> Result<Vec<u8>, Error> {
        self.ask(&Request::Save)
    }

    fn restore(&mut self, saved: &[u8], key: Option<u64>) -> Result<(), Error> {
        self.ask(&Request::Restore { saved, key }).map(drop)
    }

    fn reseed(&mut self, key: u64) -> Result<(), Error> {
        self.ask(&Request::Reseed { key }).map(drop)
    }

    fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    fn timing(&self) -> Timing {
        self.timing
    }
}
