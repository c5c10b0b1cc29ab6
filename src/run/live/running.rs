//! One plan of a live simulation's model, with what a caller has changed in it.

use foldhash::HashMap;

use super::fault::Fault;
use super::generators::{self, Retiming};
use super::openings::Openings;
use crate::model::{Model, Variable};
use crate::run::engine_plan::EnginePlan;
use crate::run::stepper::Stepper;
use crate::run::{Engine, Error, Options};
use crate::source::Diagnostic;

/// An engine that runs one plan of the model.
pub struct Running {
    pub stepper: Box<dyn Stepper>,
    pub openings: Openings,
    /// The parameters and weights that it was given after its start, in the model's units.
    pub changed: HashMap<Variable, f64>,
    /// The key that was last mixed into the random streams, if any was.
    pub random_key: Option<u64>,
}

impl Running {
    /// Plans a model with some openings, and starts an engine on it at the time 0.
    pub fn start(model: &Model, engine: Engine, options: &Options, openings: Openings) -> Result<Self, Fault> {
        let mut opened = openings.apply(model)?;
        generators::open_rates(&mut opened);
        let stepper = EnginePlan::of(opened, engine, options)?.start(options)?;
        Ok(Self { stepper, openings, changed: HashMap::default(), random_key: None })
    }

    /// Gives each variable its value from the next step on. A spike generator with a new rate times its next spike anew.
    pub fn set(&mut self, model: &Model, variables: &[Variable], values: &[f64]) -> Result<(), Fault> {
        let mut earlier_rates = Vec::new();
        for variable in variables {
            if let Some((gid, _)) = model.generator_with_rate(variable) {
                earlier_rates.push((gid, self.rate_of(model, gid)?));
            }
        }
        self.store(model, variables, values)?;
        let parameters = variables.iter().zip(values).filter(|(variable, _)| !variable.is_state());
        self.changed.extend(parameters.map(|(variable, &value)| (variable.clone(), value)));
        self.leave_rates(model, &earlier_rates)
    }

    /// Gives the parameters and weights in `wanted` those values, and all others the model's. No state changes.
    pub fn set_parameters(&mut self, model: &Model, wanted: &HashMap<Variable, f64>) -> Result<(), Fault> {
        if self.changed == *wanted {
            return Ok(());
        }
        // Merged synapses can change only all together, so those that keep their values are set too.
        let (mut variables, mut values): (Vec<_>, Vec<_>) = wanted.clone().into_iter().unzip();
        for variable in self.changed.keys().filter(|variable| !wanted.contains_key(variable)) {
            variables.push(variable.clone());
            values.push(model.value_of(variable)?);
        }
        self.store(model, &variables, &values)?;
        self.changed.clone_from(wanted);
        Ok(())
    }

    fn store(&mut self, model: &Model, variables: &[Variable], values: &[f64]) -> Result<(), Error> {
        let (variables, values) = generators::in_mechanisms(model, variables, values);
        self.stepper.set(&variables, &values)
    }

    /// Goes to the saved state of a run with this last key. It fails if the state does not fit the plan.
    pub fn restore(&mut self, saved: &[u8], random_key: Option<u64>) -> Result<(), Error> {
        self.random_key = random_key;
        self.stepper.restore(saved, random_key)
    }

    /// Gives all random streams new numbers, and each Poisson generator a new time for its next spike.
    pub fn reseed(&mut self, model: &Model, key: u64) -> Result<(), Fault> {
        self.random_key = Some(key);
        self.stepper.reseed(key)?;
        let rates = self.rates(model)?;
        Ok(self.retiming(model).draw_again(&rates)?)
    }

    /// Returns the `gid` of each spike generator with its present rate.
    pub fn rates(&self, model: &Model) -> Result<Vec<(u32, f64)>, Diagnostic> {
        generators::gids(model).map(|gid| Ok((gid, self.rate_of(model, gid)?))).collect()
    }

    fn rate_of(&self, model: &Model, gid: u32) -> Result<f64, Diagnostic> {
        let rate = generators::rate(gid);
        self.changed.get(&rate).map_or_else(|| model.value_of(&rate), |&value| Ok(value))
    }

    /// Fits the next spike of some generators to their present rates. Each `gid` comes with the rate that it has had.
    pub fn leave_rates(&mut self, model: &Model, earlier_rates: &[(u32, f64)]) -> Result<(), Fault> {
        let mut changes = Vec::new();
        for &(gid, from) in earlier_rates {
            // With another `--set`, the group may be no such generator any more.
            if generators::kind_of(model, gid).is_none() {
                continue;
            }
            let to = self.rate_of(model, gid)?;
            if to != from {
                changes.push(generators::RateChange { gid, from, to });
            }
        }
        Ok(self.retiming(model).follow(&changes)?)
    }

    fn retiming<'a>(&'a mut self, model: &'a Model) -> Retiming<'a> {
        Retiming { model, key: self.random_key.unwrap_or(model.simulations[0].seed), stepper: &mut *self.stepper }
    }
}
