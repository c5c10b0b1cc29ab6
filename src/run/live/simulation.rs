//! The live simulation itself: it follows paths, keeps the values that were set, and plans again where it must.

use std::rc::Rc;

use foldhash::HashMap;
use indexmap::IndexMap;
use nmlcc_equations::random::mixed;

use super::fault::Fault;
use super::generators;
use super::identity::{Identity, Provenance};
use super::openings::Openings;
use super::projection::Connectivity;
use super::running::Running;
use super::selection::{self, Selection};
use super::snapshot::{Intervention, Setting, Snapshot};
use crate::model::{Model, TimedChange};
use crate::passes::clock::Clock;
use crate::passes::timing::Rule;
use crate::run::results::{Output, Timing};
use crate::run::stepper::{Access, Stepper};
use crate::run::{Engine, Error, OnProgress, Options};
use crate::source::{Code, Diagnostic};
use crate::units::Dimension;

/// The history of settings is given up once it holds so many values.
const MOST_VALUES_IN_HISTORY: usize = 100_000;
/// A simulation may take so many steps in all.
const MOST_STEPS: u64 = u32::MAX as u64 - 2;

/// The values that a caller gives to the variables of a path.
#[derive(Clone, Copy)]
pub enum Values<'a> {
    /// In SI units, one value for all of them, or one for each.
    Numbers(&'a [f64]),
    /// One value for all of them, in SI units, with the dimension that they must have.
    Quantity(f64, Dimension),
}

/// A simulation that stands between two steps.
pub struct Live {
    /// The model as it was lowered, before any plan.
    model: Rc<Model>,
    engine: Engine,
    options: Options,
    provenance: Provenance,
    /// It is worked out when a snapshot first needs it, since that takes a look at every connection.
    identity: Option<Identity>,
    clock: Clock,
    running: Running,
    /// The plan that ran before the present one. Trials that each restore a state and then set a value use both in turn.
    spare: Option<Running>,
    selections: HashMap<String, Rc<Selection>>,
    /// By their path, the last settings of parameters and weights, in their order.
    parameters: IndexMap<String, Setting>,
    history: History,
    /// The index of the first of the model's timed changes that is still to come.
    next_change: usize,
    /// A run has failed part of the way, so only a snapshot can make it go on.
    is_spoilt: bool,
    warnings: Vec<String>,
}

/// Every intervention since the time 0, from which another plan can come to the same state.
struct History {
    /// It is `None` once it has been given up.
    interventions: Option<Vec<Intervention>>,
    values: usize,
}

impl History {
    fn new(interventions: Option<Vec<Intervention>>) -> Self {
        Self { values: interventions.iter().flatten().map(Intervention::value_count).sum(), interventions }
    }

    fn add(&mut self, intervention: Intervention) {
        self.values += intervention.value_count();
        match &mut self.interventions {
            Some(earlier) if self.values <= MOST_VALUES_IN_HISTORY || intervention.step() == 0 => {
                earlier.push(intervention)
            }
            interventions => *interventions = None,
        }
    }
}

impl Live {
    /// Starts the simulation of a model that `engine` has accepted, and makes its timed changes of the time 0.
    pub fn start(model: Rc<Model>, engine: Engine, options: &Options, provenance: Provenance) -> Result<Self, Fault> {
        let options = Options { keeps_states: true, outlives_faults: false, ..options.clone() };
        let changes = &model.simulations[0].changes;
        let mut selections = HashMap::default();
        let mut openings = Openings::default();
        for change in changes {
            if openings.settable.insert(change.path.clone()) {
                let selection = Selection::of(&model, &change.path).map_err(|fault| placed(fault, change))?;
                selections.insert(change.path.clone(), Rc::new(selection));
            }
        }
        let mut live = Self {
            running: Running::start(&model, engine, &options, openings)?,
            clock: Clock::new(&model.simulations[0], model.follows_references),
            model: model.clone(),
            engine,
            options,
            provenance,
            identity: None,
            spare: None,
            selections,
            parameters: IndexMap::new(),
            history: History::new(Some(Vec::new())),
            next_change: 0,
            is_spoilt: false,
            warnings: Vec::new(),
        };
        // What a change needs costs least before the first step, and a run should not end in a refusal.
        for change in changes {
            live.prepare_to_set(&change.path, Values::Numbers(&change.values))
                .map_err(|fault| placed(fault, change))?;
        }
        live.spare = None;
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
        &self.model
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// The number of steps since the time 0.
    pub fn now(&self) -> u64 {
        self.running.stepper.now()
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
        self.running.stepper.timing()
    }

    /// Takes what has given cause for a warning since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.warnings.extend(self.running.stepper.take_warnings());
        std::mem::take(&mut self.warnings)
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
            if let Err(error) = self.running.stepper.advance_to(stop, outputs, on_progress) {
                self.is_spoilt = !matches!(error, Error::Interrupted);
                return Err(error.into());
            }
            self.make_due_changes()?;
        }
        Ok(())
    }

    /// Gives the outputs the row of the present time, unless the run has failed.
    pub fn present_row(&mut self, outputs: &mut [&mut dyn Output]) -> Result<(), Error> {
        if self.is_spoilt { Ok(()) } else { self.running.stepper.present_row(outputs) }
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
        let change = self.model.simulations[0].changes.get(index)?;
        Some(Rule::duration(self.clock.follows_references).in_steps(change.time, self.clock.step) as u64)
    }

    fn make_due_changes(&mut self) -> Result<(), Fault> {
        let model = self.model.clone();
        while self.step_of_change(self.next_change).is_some_and(|step| step <= self.now()) {
            let change = &model.simulations[0].changes[self.next_change];
            self.set(&change.path, Values::Numbers(&change.values)).map_err(|fault| placed(fault, change))?;
            self.next_change += 1;
        }
        Ok(())
    }

    fn selection(&mut self, path: &str) -> Result<Rc<Selection>, Fault> {
        if let Some(selection) = self.selections.get(path) {
            return Ok(selection.clone());
        }
        let selection = Rc::new(Selection::of(&self.model, path)?);
        self.selections.insert(path.into(), selection.clone());
        Ok(selection)
    }

    /// Returns the path of each thing that a path with wildcards names, in the order of its values.
    pub fn paths(&self, pattern: &str) -> Result<Vec<String>, Fault> {
        Ok(selection::find(&self.model, pattern)?.into_iter().map(|named| named.path).collect())
    }

    /// Returns the present value of all that a path names, in SI units.
    pub fn get(&mut self, path: &str) -> Result<Vec<f64>, Fault> {
        let selection = self.selection(path)?;
        let states = Vec::from_iter(selection.shown().iter().filter(|variable| variable.is_state()).cloned());
        let mut of_states = Vec::new().into_iter();
        if !states.is_empty() {
            self.open(&selection, |stepper| stepper.can_get(&states))?;
            of_states = self.running.stepper.get(&states)?.into_iter();
        }
        let mut values = Vec::with_capacity(selection.variables.len());
        for variable in selection.shown() {
            let known =
                if variable.is_state() { of_states.next() } else { self.running.changed.get(variable).copied() };
            values.push(known.map_or_else(|| self.model.value_of(variable), Ok)?);
        }
        Ok(selection.to_si(&values))
    }

    /// Describes the connections of a projection, or all those with one kind of synapse.
    pub fn connectivity(&mut self, name: &str) -> Result<Connectivity, Fault> {
        let path = format!("{name}/weight");
        let unknown = || Code::BadPath.plain(format!("there is no projection or synapse `{name}` with any connection"));
        let selection = self.selection(&path).map_err(|_| unknown())?;
        let weights = self.get(&path)?;
        Ok(Connectivity::of(&self.model.simulations[0].network, &selection.variables, weights).ok_or_else(unknown)?)
    }

    /// Gives all that a path names new values, from the next step on.
    pub fn set(&mut self, path: &str, given: Values) -> Result<(), Fault> {
        self.check_sound()?;
        let (selection, values) = self.prepare_to_set(path, given)?;
        self.running.set(&self.model, &selection.variables, &values)?;
        let setting = Setting { step: self.now(), path: path.into(), values: given.in_si().into() };
        self.history.add(Intervention::Set(setting.clone()));
        if selection.has_parameters() {
            self.parameters.shift_remove(path);
            self.parameters.insert(path.into(), setting);
        }
        Ok(())
    }

    /// Gives all random streams new numbers from the next step on. It fails if the simulation has failed.
    pub fn reseed(&mut self, seed: u64) -> Result<(), Fault> {
        self.check_sound()?;
        self.reseed_after(self.model.simulations[0].seed, seed)
    }

    /// Reseeds streams that began with `first_seed`. The key goes by all seeds so far and by their steps, so that no
    /// numbers come twice.
    fn reseed_after(&mut self, first_seed: u64, seed: u64) -> Result<(), Fault> {
        let (step, last_key) = (self.now(), self.running.random_key.unwrap_or(first_seed));
        let key = mixed(mixed(mixed(last_key) ^ step) ^ seed).max(1);
        self.running.reseed(&self.model, key)?;
        self.history.add(Intervention::Reseed { step, key });
        Ok(())
    }

    /// Checks some values for a path, and sees to a plan that can take them. Returns them in the model's units.
    fn prepare_to_set(&mut self, path: &str, given: Values) -> Result<(Rc<Selection>, Vec<f64>), Fault> {
        let selection = self.selection(path)?;
        if let Values::Quantity(_, dimension) = given
            && selection.dimension != Some(dimension)
        {
            let needed = selection
                .dimension
                .map_or("have several dimensions".into(), |needed| format!("are {}", in_unit(needed)));
            let message = format!("the variables of `{path}` {needed}, and this value is {}", in_unit(dimension));
            return Err(Code::WrongDimension.plain(message).into());
        }
        if selection.has_idle_weight {
            let error = Code::WrongType.plain(format!("a weight does nothing to what `{path}` names"));
            return Err(error.hint("its type has no <Property name=\"weight\">").into());
        }
        let values = selection.values_from_si(given.in_si())?;
        generators::check_rates(&self.model, &selection, &values)?;
        let (variables, stored) = generators::in_mechanisms(&self.model, &selection.variables, &values);
        self.open(&selection, |stepper| stepper.can_set(&variables, &stored))?;
        Ok((selection, values))
    }

    /// Plans again, if that is what it takes for the engine's answer to `access` to be that it is ready.
    fn open(&mut self, selection: &Selection, access: impl Fn(&dyn Stepper) -> Access) -> Result<(), Fault> {
        let mut need = access(&*self.running.stepper);
        if need == Access::Ready {
            return Ok(());
        }
        let mut openings = self.running.openings.clone();
        let mut next = loop {
            openings.widen(&self.model, selection, need)?;
            let next = self.running_with(&openings)?;
            need = access(&*next.stepper);
            if need == Access::Ready {
                break next;
            }
        };
        let state = self.running.stepper.save()?;
        next.set_parameters(&self.model, &self.running.changed)?;
        if next.restore(&state, self.running.random_key).is_err() {
            let Some(history) = self.history.interventions.clone() else {
                let message =
                    format!("`{}` is out of reach, since the simulation has not kept it apart so far", selection.path);
                let hint = "get or set it once before the first step. After a restore, that is in the run that saved the state";
                return Err(Code::Unsupported.plain(message).hint(hint).into());
            };
            next = self.replayed(openings, &history, self.now())?;
        }
        self.switch_to(next);
        Ok(())
    }

    /// Returns an engine that runs the plan with some openings, and stands at any step.
    fn running_with(&mut self, openings: &Openings) -> Result<Running, Fault> {
        match self.spare.take() {
            Some(spare) if spare.openings == *openings => Ok(spare),
            _ => Running::start(&self.model, self.engine, &self.options, openings.clone()),
        }
    }

    fn switch_to(&mut self, next: Running) {
        let mut last = std::mem::replace(&mut self.running, next);
        self.warnings.extend(last.stepper.take_warnings());
        self.spare = Some(last);
    }

    /// Runs the plan with some openings from the time 0 to the step `end`, with the interventions of a history.
    fn replayed(&mut self, openings: Openings, history: &[Intervention], end: u64) -> Result<Running, Fault> {
        let mut running = Running::start(&self.model, self.engine, &self.options, openings)?;
        for intervention in history {
            running.stepper.advance_to(intervention.step(), &mut [], &mut |_| Ok(()))?;
            match intervention {
                Intervention::Set(Setting { path, values, .. }) => {
                    let selection = self.selection(path)?;
                    running.set(&self.model, &selection.variables, &selection.values_from_si(values)?)?;
                }
                Intervention::Reseed { key, .. } => running.reseed(&self.model, *key)?,
            }
        }
        running.stepper.advance_to(end, &mut [], &mut |_| Ok(()))?;
        // The caller has had these already.
        running.stepper.take_warnings();
        Ok(running)
    }

    fn identity(&mut self) -> &Identity {
        let Self { model, engine, options, provenance, .. } = self;
        self.identity.get_or_insert_with(|| Identity::of(model, *engine, options, provenance.clone()))
    }

    /// Returns the present state. Its `attributes` are for the caller to fill in.
    pub fn snapshot(&mut self) -> Result<Snapshot, Fault> {
        self.check_sound()?;
        Ok(Snapshot {
            identity: self.identity().clone(),
            step: self.now(),
            time: self.time(),
            attributes: Vec::new(),
            openings: self.running.openings.clone(),
            parameters: self.parameters.values().cloned().collect(),
            history: self.history.interventions.clone(),
            random_key: self.running.random_key,
            rates: self.running.rates(&self.model)?,
            engine_state: self.running.stepper.save()?,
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
        let mut changed = HashMap::default();
        for Setting { path, values, .. } in &snapshot.parameters {
            let selection = self.selection(path)?;
            let pairs = selection.variables.iter().cloned().zip(selection.values_from_si(values)?);
            changed.extend(pairs.filter(|(variable, _)| !variable.is_state()));
        }
        if self.running.openings != snapshot.openings {
            let next = self.running_with(&snapshot.openings)?;
            self.switch_to(next);
        }
        self.is_spoilt = true;
        self.running.set_parameters(&self.model, &changed)?;
        if let Err(error) = self.running.restore(&snapshot.engine_state, snapshot.random_key) {
            let Some(history) = &history else {
                let error = Code::BadValue.plain(format!("this state does not fit the simulation: {error}"));
                let hint =
                    "record the same synapses and inputs as the run that saved it, and replace no formula by a number";
                return Err(error.hint(hint).into());
            };
            self.running = self.replayed(snapshot.openings.clone(), history, snapshot.step)?;
        }
        self.running.leave_rates(&self.model, &snapshot.rates)?;
        let seed = self.model.simulations[0].seed;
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

impl Values<'_> {
    fn in_si(&self) -> &[f64] {
        match self {
            Self::Numbers(numbers) => numbers,
            Self::Quantity(value, _) => std::slice::from_ref(value),
        }
    }
}

/// Describes a dimension for a message, as in "in V".
fn in_unit(dimension: Dimension) -> String {
    if dimension == Dimension::NONE { "of no dimension".into() } else { format!("in {}", dimension.si_unit()) }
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
