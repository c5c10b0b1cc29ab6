//! The live simulation itself: it takes steps, reads and sets what paths name, and saves and restores its state.

use std::borrow::Cow;
use std::rc::Rc;

use indexmap::IndexMap;
use nmlcc_base::random::mixed;

use super::fault::Fault;
use super::history::History;
use super::identity::{Identity, Provenance};
use super::openings::Openings;
use super::plans::Plans;
use super::projection::Connectivity;
use super::resolver::{Changed, Resolved, Resolver};
use super::selection::{self, Values};
use super::snapshot::{Intervention, Setting, Snapshot};
use crate::model::{Model, Naming, TimedChange};
use crate::passes::clock::Clock;
use crate::passes::timing::Rule;
use crate::run::results::{Output, Timing};
use crate::run::spike_list::SpikeList;
use crate::run::stepper::Stepper;
use crate::run::{Engine, Error, OnProgress, Options};
use crate::source::{Code, Diagnostic};

/// A simulation may take so many steps in all.
const MOST_STEPS: u64 = u32::MAX as u64 - 2;

/// A simulation that stands between two steps.
pub struct Live {
    resolver: Resolver,
    plans: Plans,
    provenance: Provenance,
    /// It is worked out when a snapshot first needs it, since that takes a look at every connection.
    identity: Option<Identity>,
    clock: Clock,
    /// By their path, the last settings of parameters and weights, in their order.
    parameters: IndexMap<String, Setting>,
    history: History,
    /// The index of the first of the model's timed changes that is still to come.
    next_change: usize,
    /// A run has failed part of the way, so only a snapshot can make it go on.
    is_spoilt: bool,
}

impl Live {
    /// Starts the simulation of a model that `engine` has accepted, and makes its timed changes of the time 0.
    pub fn start(model: Rc<Model>, engine: Engine, options: &Options, provenance: Provenance) -> Result<Self, Fault> {
        let options = Options { keeps_states: true, outlives_faults: false, ..options.clone() };
        let changes = &model.simulations[0].changes;
        let (mut resolver, mut openings) = (Resolver::new(model.clone()), Openings::default());
        for change in changes {
            resolver.resolve(&change.path).map_err(|fault| placed(fault, change))?;
            openings.settable.insert(change.path.clone());
        }
        let mut live = Self {
            plans: Plans::start(&mut resolver, engine, options, openings)?,
            resolver,
            clock: Clock::new(&model.simulations[0], model.follows_references),
            provenance,
            identity: None,
            parameters: IndexMap::new(),
            history: History::new(Some(Vec::new())),
            next_change: 0,
            is_spoilt: false,
        };
        // What a change needs costs least before the first step, and a run should not end in a refusal.
        for change in changes {
            live.prepare_to_set(&change.path, &Values::Numbers(&change.values))
                .map_err(|fault| placed(fault, change))?;
        }
        live.plans.drop_spare();
        live.make_due_changes()?;
        Ok(live)
    }

    /// Fails if [`Self::restore`] would refuse a snapshot as that of another simulation. It starts no engine.
    pub fn admit(
        model: &Model,
        engine: Engine,
        options: &Options,
        provenance: &Provenance,
        snapshot: &Snapshot,
    ) -> Result<(), Diagnostic> {
        Identity::of(model, engine, options, provenance.clone()).admit(&snapshot.identity)
    }

    pub fn model(&self) -> &Model {
        self.resolver.model()
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// The number of steps since the time 0.
    pub fn now(&self) -> u64 {
        self.plans.running.stepper.now()
    }

    /// The time in seconds.
    pub fn time(&self) -> f64 {
        self.clock.in_seconds()(self.now() as f64)
    }

    /// Whether a run has failed part of the way, so that only a snapshot can make it go on.
    pub fn is_spoilt(&self) -> bool {
        self.is_spoilt
    }

    pub fn timing(&self) -> Timing {
        self.plans.running.stepper.timing()
    }

    /// Takes what has given cause for a warning since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.plans.take_warnings()
    }

    /// Takes the steps before `end`, with the model's timed changes on the way. See [`Stepper::advance_to`].
    pub fn advance_to(
        &mut self,
        end: u64,
        outputs: &mut [&mut dyn Output],
        on_progress: OnProgress,
    ) -> Result<(), Fault> {
        self.check_sound()?;
        if end > MOST_STEPS {
            return Err(Code::Limit.plain(format!("a simulation may take {MOST_STEPS} steps in all")).into());
        }
        while self.now() < end {
            let stop = self.step_of_change(self.next_change).map_or(end, |step| step.min(end));
            if let Err(error) = self.plans.running.stepper.advance_to(stop, outputs, on_progress) {
                self.is_spoilt = !matches!(error, Error::Interrupted);
                return Err(error.into());
            }
            self.make_due_changes()?;
        }
        Ok(())
    }

    /// Gives the outputs the row of the present time, unless the run has failed.
    pub fn present_row(&mut self, outputs: &mut [&mut dyn Output]) -> Result<(), Error> {
        if self.is_spoilt { Ok(()) } else { self.plans.running.stepper.present_row(outputs) }
    }

    fn check_sound(&self) -> Result<(), Diagnostic> {
        if self.is_spoilt {
            return Err(Code::BadValue
                .plain("this simulation has failed, and cannot go on")
                .hint("restore a snapshot of it"));
        }
        Ok(())
    }

    /// Returns the step before which one of the model's timed changes is made, if there are so many.
    fn step_of_change(&self, index: usize) -> Option<u64> {
        let change = self.model().simulations[0].changes.get(index)?;
        Some(Rule::duration(self.clock.follows_references).in_steps(change.time, self.clock.step) as u64)
    }

    fn make_due_changes(&mut self) -> Result<(), Fault> {
        let model = self.resolver.model().clone();
        while self.step_of_change(self.next_change).is_some_and(|step| step <= self.now()) {
            let change = &model.simulations[0].changes[self.next_change];
            self.set(&change.path, Values::Numbers(&change.values)).map_err(|fault| placed(fault, change))?;
            self.next_change += 1;
        }
        Ok(())
    }

    /// Returns the path of each thing that a path with wildcards names, in the order of its values.
    pub fn paths(&self, pattern: &str) -> Result<Vec<String>, Fault> {
        Ok(selection::find(self.model(), pattern, Naming::WithPaths)?.into_iter().map(|named| named.path).collect())
    }

    /// Returns the present value of all that a path names, in SI units.
    pub fn get(&mut self, path: &str) -> Result<Vec<f64>, Fault> {
        let resolved = self.resolver.resolve(path)?;
        let Resolved { selection, states, .. } = &*resolved;
        if !states.is_empty() {
            self.plans.open(&mut self.resolver, &self.history, selection, |stepper| stepper.can_get(states))?;
        }
        Ok(selection.to_si(self.plans.running.get(&self.resolver, &resolved)?))
    }

    /// Describes the connections of a projection, or all those with one kind of synapse.
    pub fn connectivity(&mut self, name: &str) -> Result<Connectivity, Fault> {
        let path = format!("{name}/weight");
        let unknown = || Code::BadPath.plain(format!("there is no projection or synapse `{name}` with any connection"));
        let resolved = self.resolver.resolve(&path).map_err(|_| unknown())?;
        let weights = self.get(&path)?;
        Ok(Connectivity::of(&self.model().simulations[0].network, &resolved.selection.variables, weights)
            .ok_or_else(unknown)?)
    }

    /// Gives all that a path names new values, from the next step on.
    pub fn set(&mut self, path: &str, given: Values) -> Result<(), Fault> {
        self.check_sound()?;
        let (resolved, values) = self.prepare_to_set(path, &given)?;
        self.plans.running.set(&self.resolver, &resolved, &values)?;
        let step = self.now();
        self.history.add(|| Intervention::Set(Setting { step, path: path.into(), values: given.in_si().into() }));
        if !resolved.parameters.is_empty() {
            // The memory of the last setting serves again, since that of a large array is slow to come by.
            let mut values = self.parameters.shift_remove(path).map(|last| last.values).unwrap_or_default();
            given.in_si().clone_into(&mut values);
            self.parameters.insert(path.into(), Setting { step, path: path.into(), values });
        }
        Ok(())
    }

    /// Replaces the spikes that a population of sources has yet to send. See [`SpikeList::new`].
    pub fn set_spikes(&mut self, population: &str, seconds: &[f64], cells: Option<&[u64]>) -> Result<(), Fault> {
        self.check_sound()?;
        let list = SpikeList::new(self.model(), population, self.now(), seconds, cells)?;
        self.plans.running.set_spikes(&list)?;
        self.history.add(|| Intervention::Spikes(list));
        Ok(())
    }

    /// Gives all random streams new numbers from the next step on. It fails if the simulation has failed.
    pub fn reseed(&mut self, seed: u64) -> Result<(), Fault> {
        self.check_sound()?;
        self.reseed_after(self.model().simulations[0].seed, seed)
    }

    /// Reseeds streams that began with `first_seed`. The key goes by all seeds so far and by their steps, so that no
    /// numbers come twice.
    fn reseed_after(&mut self, first_seed: u64, seed: u64) -> Result<(), Fault> {
        let (step, last_key) = (self.now(), self.plans.running.random_key.unwrap_or(first_seed));
        let key = mixed(mixed(mixed(last_key) ^ step) ^ seed).max(1);
        self.plans.running.reseed(&self.resolver, key)?;
        self.history.add(|| Intervention::Reseed { step, key });
        Ok(())
    }

    /// Checks some values for a path, and sees to a plan that can take them. Returns them in the model's units.
    fn prepare_to_set<'g>(&mut self, path: &str, given: &'g Values) -> Result<(Rc<Resolved>, Cow<'g, [f64]>), Fault> {
        let resolved = self.resolver.resolve(path)?;
        resolved.selection.check(*given)?;
        let values = resolved.selection.values_from_si(given.in_si())?;
        if resolved.rates.iter().any(|(rate, _)| values[rate.index] < 0.0) {
            return Err(Code::BadValue.plain(format!("`{path}` is a rate, and cannot be below 0")).into());
        }
        let stored = resolved.values_in_engine(&values);
        let access = |stepper: &mut dyn Stepper| stepper.can_set(&resolved.in_engine, &stored);
        self.plans.open(&mut self.resolver, &self.history, &resolved.selection, access)?;
        Ok((resolved, values))
    }

    fn identity(&mut self) -> &Identity {
        let Self { resolver, plans, provenance, .. } = self;
        self.identity
            .get_or_insert_with(|| Identity::of(resolver.model(), plans.engine, &plans.options, provenance.clone()))
    }

    /// Returns the present state. Its `attributes` are for the caller to fill in.
    pub fn snapshot(&mut self) -> Result<Snapshot, Fault> {
        self.check_sound()?;
        Ok(Snapshot {
            identity: self.identity().clone(),
            step: self.now(),
            time: self.time(),
            attributes: Vec::new(),
            openings: self.plans.running.openings.clone(),
            parameters: self.parameters.values().cloned().collect(),
            history: self.history.interventions().map(Vec::from),
            random_key: self.plans.running.random_key,
            rates: self.plans.running.rates(&self.resolver)?,
            engine_state: self.plans.running.stepper.save()?,
            spike_lists: self.plans.running.spike_lists.clone(),
        })
    }

    /// Goes to the state of a snapshot, with the values that had been set by then.
    ///
    /// It also takes the snapshot's plan, so that what follows does not depend on what has happened here since. If the
    /// snapshot's run had another seed, the random streams get new numbers.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Fault> {
        let identity = self.identity();
        identity.admit(&snapshot.identity)?;
        // With other values or another seed, the same settings would lead to another state.
        let history = snapshot.history.clone().filter(|_| *identity == snapshot.identity);
        let mut changed = Changed::default();
        for Setting { path, values, .. } in &snapshot.parameters {
            let resolved = self.resolver.resolve(path)?;
            changed.set(&self.resolver, &resolved, &resolved.selection.values_from_si(values)?);
        }
        self.plans.choose(&mut self.resolver, &snapshot.openings)?;
        self.is_spoilt = true;
        self.plans.running.set_parameters(&self.resolver, &changed)?;
        self.plans.running.set_spike_lists(&snapshot.spike_lists)?;
        if let Err(error) = self.plans.running.restore(&snapshot.engine_state, snapshot.random_key) {
            let Some(history) = &history else {
                let error = Code::BadValue.plain(format!("this state does not fit the simulation: {error}"));
                let hint =
                    "record the same synapses and inputs as the run that saved it, and replace no formula by a number";
                return Err(error.hint(hint).into());
            };
            self.plans.running =
                self.plans.replayed(&mut self.resolver, snapshot.openings.clone(), history, snapshot.step)?;
        }
        self.plans.running.leave_rates(&self.resolver, &snapshot.rates)?;
        let seed = self.model().simulations[0].seed;
        if seed != snapshot.identity.seed {
            self.reseed_after(snapshot.identity.seed, seed)?;
        }
        self.is_spoilt = false;
        self.parameters = snapshot.parameters.iter().map(|setting| (setting.path.clone(), setting.clone())).collect();
        self.history = History::new(history);
        self.next_change =
            (0..).take_while(|&index| self.step_of_change(index).is_some_and(|step| step <= snapshot.step)).count();
        Ok(())
    }
}

/// Points the fault of a timed change at where that is written.
fn placed(fault: Fault, change: &TimedChange) -> Fault {
    match fault {
        Fault::NoMatch(error) | Fault::Refused(error) => {
            Fault::Refused(Diagnostic { span: error.span.or(Some(change.span)), ..error })
        }
        Fault::Run(error) => Fault::Run(error),
    }
}
