//! One plan of a live simulation's model, with what a caller has changed in it.

use super::fault::Fault;
use super::generators::{self, RateChange, Retiming, Timers};
use super::openings::Openings;
use super::resolver::{Changed, Resolved, Resolver};
use crate::model::Model;
use crate::run::engine_plan::EnginePlan;
use crate::run::spike_list::SpikeList;
use crate::run::stepper::Stepper;
use crate::run::variable_list::{Memo, VariableList};
use crate::run::{Engine, Error, Options};
use crate::source::{Code, Diagnostic};

/// An engine that runs one plan of the model.
pub struct Running {
    pub stepper: Box<dyn Stepper>,
    pub openings: Openings,
    /// The parameters and weights that it was given after its start.
    pub changed: Changed,
    /// The last list of spikes that each population was given.
    pub spike_lists: Vec<SpikeList>,
    /// The key that was last mixed into the random streams, if any was.
    pub random_key: Option<u64>,
    /// For the variables of each path that has set rates, where this plan keeps the next spikes of those generators.
    timers: Memo<Timers>,
}

impl Running {
    /// Plans a model with some openings, and starts an engine on it at the time 0.
    pub fn start(
        resolver: &mut Resolver,
        engine: Engine,
        options: &Options,
        openings: Openings,
    ) -> Result<Self, Fault> {
        let mut opened = openings.apply(resolver)?;
        generators::open_rates(&mut opened);
        let stepper = EnginePlan::of(opened, engine, options)?.start(options)?;
        Ok(Self {
            stepper,
            openings,
            changed: Changed::default(),
            spike_lists: Vec::new(),
            random_key: None,
            timers: Memo::default(),
        })
    }

    /// Returns the value of each variable that a path shows, in the model's units. The engine
    /// must be ready for its states.
    pub fn get(&mut self, resolver: &Resolver, resolved: &Resolved) -> Result<Vec<f64>, Fault> {
        let states = if resolved.states.is_empty() { Vec::new() } else { self.stepper.get(&resolved.states)? };
        let count = resolved.selection.shown().len();
        if states.len() == count {
            return Ok(states);
        }
        let mut values = vec![0.0; count];
        for (&index, value) in resolved.indices_of_states.iter().zip(states) {
            values[index as usize] = value;
        }
        for &(index, id) in resolved.parameters.iter().take_while(|(index, _)| (*index as usize) < count) {
            values[index as usize] = resolver.value(id, &self.changed)?;
        }
        Ok(values)
    }

    /// Gives each variable of a path its value from the next step on. A spike generator with a new rate times its next
    /// spike anew.
    pub fn set(&mut self, resolver: &Resolver, resolved: &Resolved, values: &[f64]) -> Result<(), Fault> {
        let mut changes = Vec::with_capacity(resolved.rates.len());
        for &(rate, id) in &resolved.rates {
            changes.push(RateChange { from: resolver.value(id, &self.changed)?, to: values[rate.index] });
        }
        self.stepper.set(&resolved.in_engine, &resolved.values_in_engine(values))?;
        self.changed.set(resolver, resolved, values);
        if changes.is_empty() {
            return Ok(());
        }
        let (model, key) = (&**resolver.model(), self.key(resolver.model()));
        let gids = resolved.rates.iter().map(|(rate, _)| rate.gid);
        let find = || Ok::<_, Fault>(Timers::of(model, &mut *self.stepper, gids));
        let timers = self.timers.get_or_make(&resolved.in_engine, find)?;
        Ok(Retiming { model, key, stepper: &mut *self.stepper }.follow(timers, &changes)?)
    }

    /// Gives the parameters and weights in `wanted` those values, and all others the model's. No state changes.
    pub fn set_parameters(&mut self, resolver: &Resolver, wanted: &Changed) -> Result<(), Fault> {
        if resolver.parameters().all(|(id, _)| self.changed.get(id) == wanted.get(id)) {
            return Ok(());
        }
        // Merged synapses can change only all together, so those that keep their values are set too.
        let (mut variables, mut values) = (Vec::new(), Vec::new());
        for (id, variable) in resolver.parameters().filter(|&(id, _)| wanted.get(id).or(self.changed.get(id)).is_some())
        {
            variables.push(variable.clone());
            values.push(resolver.value(id, wanted)?);
        }
        let rates = generators::rates_among(resolver.model(), &variables);
        let variables = generators::in_mechanisms(&rates, &VariableList::new(variables));
        self.stepper.set(&variables, &generators::values_in_mechanisms(rates.iter(), &values))?;
        self.changed.clone_from(wanted);
        Ok(())
    }

    /// Gives one population other spikes from the next step on.
    pub fn set_spikes(&mut self, list: &SpikeList) -> Result<(), Diagnostic> {
        let others = self.spike_lists.iter().filter(|other| other.gids != list.gids);
        self.set_spike_lists(&Vec::from_iter(others.chain([list]).cloned()))
    }

    /// Gives the populations of some lists those spikes, and all others the model's.
    pub fn set_spike_lists(&mut self, lists: &[SpikeList]) -> Result<(), Diagnostic> {
        if self.spike_lists != lists {
            let refusal = |reason| Code::Unsupported.plain(format!("listed spikes cannot change: {reason}"));
            self.stepper.set_spike_lists(lists).map_err(refusal)?;
            self.spike_lists = lists.into();
        }
        Ok(())
    }

    /// Goes to the saved state of a run with this last key. It fails if the state does not fit the plan.
    pub fn restore(&mut self, saved: &[u8], random_key: Option<u64>) -> Result<(), Error> {
        self.random_key = random_key;
        self.stepper.restore(saved, random_key)
    }

    /// Gives all random streams new numbers, and each Poisson generator a new time for its next spike.
    pub fn reseed(&mut self, resolver: &Resolver, key: u64) -> Result<(), Fault> {
        self.random_key = Some(key);
        self.stepper.reseed(key)?;
        let rates = self.rates(resolver)?;
        Ok(self.retiming(resolver.model()).draw_again(&rates)?)
    }

    /// Returns the `gid` of each spike generator with its present rate.
    pub fn rates(&self, resolver: &Resolver) -> Result<Vec<(u32, f64)>, Diagnostic> {
        let with_rate = |gid| Ok((gid, resolver.value_of(&generators::rate(gid), &self.changed)?));
        generators::gids(resolver.model()).map(with_rate).collect()
    }

    /// Fits the next spike of some generators to their present rates. Each `gid` comes with the rate that it has had.
    pub fn leave_rates(&mut self, resolver: &Resolver, earlier_rates: &[(u32, f64)]) -> Result<(), Fault> {
        let (model, mut gids, mut changes) = (resolver.model(), Vec::new(), Vec::new());
        for &(gid, from) in earlier_rates {
            // With another `--set`, the group may be no such generator any more.
            if generators::kind_of(model, gid).is_none() {
                continue;
            }
            let to = resolver.value_of(&generators::rate(gid), &self.changed)?;
            if to != from {
                gids.push(gid);
                changes.push(RateChange { from, to });
            }
        }
        let timers = Timers::of(model, &mut *self.stepper, gids.into_iter());
        Ok(self.retiming(model).follow(&timers, &changes)?)
    }

    fn retiming<'a>(&'a mut self, model: &'a Model) -> Retiming<'a> {
        Retiming { model, key: self.key(model), stepper: &mut *self.stepper }
    }

    /// Returns the key by which new intervals between spikes are drawn.
    fn key(&self, model: &Model) -> u64 {
        self.random_key.unwrap_or(model.simulations[0].seed)
    }
}
