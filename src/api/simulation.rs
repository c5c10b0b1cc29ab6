//! A simulation that a program takes forward in pieces, looks into, changes and saves.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use super::diagnostic::Diagnostic;
use super::error::Error;
use super::job::{Accepted, Destination, Job};
use super::options::{FileOptions, RunOptions, signed_milliseconds};
use super::results::Results;
use super::session::{Session, add_change, as_factor, as_option};
use super::snapshot::Snapshot;
use super::superseding;
use super::value::Value;
use crate::model::Naming;
use crate::passes::clock::Clock;
use crate::passes::timing::{Rule, SLACK};
use crate::run::live::{Connectivity, Fault, Live, Values};
use crate::run::results::{Arrays, Filling, Purpose, Store};
use crate::run::{self, Options};
use crate::source::{self, Code};
use crate::units::shift;

/// A simulation that stands between two steps. [`Model::start`](crate::Model::start) makes one.
///
/// Paths are those of recordings, with their wildcards, and numbers are in SI units. Taken forward in any pieces, it gives
/// the results of [`Model::run`](crate::Model::run). It stays on the thread that has made it.
///
/// ```
/// use nmlcc::{Model, RunOptions};
///
/// let text = "model Decay { param tau = 10 ms; d/dt x: 1 = -x / tau, init = 1; }
///     group cells[2] = Decay(); run 10 ms, step = 1 ms;";
/// let mut simulation = Model::from_text("decay.eqs", text)?.start(&RunOptions::default())?;
/// simulation.advance("10 ms")?;
/// let saved = simulation.snapshot()?;
///
/// simulation.set("cells[1]/tau", "5 ms")?;
/// simulation.advance("10 ms")?;
/// let x = simulation.get("cells/x")?;
/// assert!((x[0] - (-2.0_f64).exp()).abs() < 1e-12 && (x[1] - (-3.0_f64).exp()).abs() < 1e-12);
///
/// simulation.restore(&saved)?;
/// assert_eq!((simulation.time(), simulation.get("cells[1]/tau")?), (0.01, vec![0.01]));
/// # Ok::<(), nmlcc::Error>(())
/// ```
pub struct Simulation {
    /// It reads the files again when an attribute changes.
    session: Session,
    options: RunOptions,
    live: Live,
    /// The attributes that have changed since the start, each with its path and its value.
    attributes: Vec<(String, String)>,
    /// By their path, the values that variables had before their first factor.
    unscaled: HashMap<String, Vec<f64>>,
    /// The snapshot that the model was last changed for, which a further restore can use as it is.
    superseded: Option<Superseded>,
    /// The rows before the present one, and the spikes, since the step `first_step`.
    arrays: Arrays,
    first_step: u64,
    /// The results end before this row, since the run has failed there.
    failed_at: Option<u64>,
    /// By how many ms the times given to [`Self::advance`] exceed the steps that were taken for them.
    surplus: f64,
    warnings: Vec<Diagnostic>,
}

/// A snapshot, and what the present attributes of a simulation have left of it.
struct Superseded {
    saved: Snapshot,
    remaining: Snapshot,
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let file = self.session.main_file();
        out.debug_struct("Simulation").field("file", &file).field("time", &self.time()).finish_non_exhaustive()
    }
}

/// Builds the model of a live simulation, in which some attributes have other values than the options give.
fn lower(
    session: &mut Session,
    options: &RunOptions,
    attributes: &[(String, String)],
) -> Result<(Accepted, Options), Error> {
    let options = RunOptions { set: [&options.set, attributes].concat(), state: None, ..options.clone() };
    let files = FileOptions::default();
    let job = Job { is_live: true, ..Job::new(&options, &files, Destination::Memory) };
    job.begin(session)?;
    let accepted = job.lower(session)?;
    let engine_options = Options { restart_with: None, is_quiet: true, ..job.engine_options(session, &accepted.model) };
    Ok((accepted, engine_options))
}

/// Returns the error for a change after which a simulation's state would not fit it.
fn not_during_a_run(change: &(String, String)) -> source::Diagnostic {
    let change = as_option(change);
    let message = format!("`{change}` would change the cells, the connections, their delays, the step or the method");
    Code::BadValue.plain(message).hint("that is not possible during a run: give it to `start`")
}

impl Simulation {
    /// `session` is one that nothing else uses.
    pub(super) fn start(mut session: Session, options: &RunOptions) -> Result<Self, Error> {
        let (live, warnings) = session.operate(|session| {
            let (Accepted { model, engine }, engine_options) = lower(session, options, &[])?;
            session.watch.observer.starting();
            let live = Live::start(model.into(), engine, &engine_options, session.provenance());
            live.map_err(|fault| session.error_of(fault))
        })?;
        let mut simulation = Self {
            arrays: Arrays::new(&live.model().simulations[0]),
            session,
            options: RunOptions { state: None, ..options.clone() },
            live,
            attributes: Vec::new(),
            unscaled: HashMap::new(),
            superseded: None,
            first_step: 0,
            failed_at: None,
            surplus: 0.0,
            warnings,
        };
        if let Some(state) = &options.state {
            simulation.restore(state)?;
        }
        Ok(simulation)
    }

    /// Returns the time in seconds.
    pub fn time(&self) -> f64 {
        self.live.time()
    }

    /// Returns the length of a step in seconds.
    pub fn step(&self) -> f64 {
        shift(self.live.clock().step, -3)
    }

    /// Returns the time in seconds at which a plain run would end. This simulation can go further.
    pub fn duration(&self) -> f64 {
        let clock = self.live.clock();
        clock.in_seconds()(clock.steps as f64)
    }

    /// Returns the warnings so far.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Goes on for a time with its unit, such as `"40 ms"`.
    ///
    /// The time is rounded to whole steps, and the next call makes up for that. If a state stops being finite, it fails,
    /// and only [`Self::restore`] makes the simulation go on.
    pub fn advance(&mut self, duration: impl Display) -> Result<(), Error> {
        self.advance_by(signed_milliseconds(&duration.to_string())?)
    }

    /// As [`Self::advance`], for a time in seconds.
    pub fn advance_seconds(&mut self, duration: f64) -> Result<(), Error> {
        self.advance_by(1e3 * duration)
    }

    fn advance_by(&mut self, milliseconds: f64) -> Result<(), Error> {
        if !(milliseconds >= 0.0 && milliseconds.is_finite()) {
            return Err(Error::usage("a simulation can only advance by a finite time that is not below 0"));
        }
        let (clock, time) = (self.live.clock(), milliseconds + self.surplus);
        let steps = Rule::duration(clock.follows_references).in_steps(time, clock.step).max(0.0);
        let start = self.live.now();
        let (observer, mut sound_share) = (self.session.watch.observer.clone(), 0.0);
        let mut on_progress = |share: f64| {
            sound_share = share;
            if observer.should_stop() { Err(run::Error::Interrupted) } else { Ok(()) }
        };
        let result =
            self.live.advance_to(start.saturating_add(steps as u64), &mut [&mut self.arrays], &mut on_progress);
        self.note_warnings();
        let surplus = time - steps * clock.step;
        self.surplus = if result.is_ok() && surplus.abs() > SLACK * clock.step { surplus } else { 0.0 };
        if self.live.is_spoilt() && self.failed_at.is_none() {
            self.failed_at = Some(((sound_share * clock.steps as f64).round() as u64).max(start));
        }
        result.map_err(|fault| self.session.error_of(fault))
    }

    /// Passes on what the engine has warned of.
    fn note_warnings(&mut self) {
        for message in self.live.take_warnings() {
            if self.warnings.iter().all(|warning| warning.message != message) {
                self.session.watch.warn(message);
                self.warnings.extend(self.session.watch.take_warnings());
            }
        }
    }

    /// Does something that may need a new plan, and so a deep stack.
    fn on_live<T>(&mut self, work: impl FnOnce(&mut Live) -> Result<T, Fault>) -> Result<T, Fault> {
        let result = run::on_deep_stack(|| work(&mut self.live));
        self.note_warnings();
        result
    }

    /// Returns the path of each state, parameter or weight that a path names, in the order of [`Self::get`].
    pub fn paths(&mut self, pattern: &str) -> Result<Vec<String>, Error> {
        self.live.paths(pattern).map_err(|fault| self.session.error_of(fault))
    }

    /// Returns the present value of each state, parameter or weight that a path names, as in `get("pop[0..10]/v")`.
    pub fn get(&mut self, path: &str) -> Result<Vec<f64>, Error> {
        self.on_live(|live| live.get(path)).map_err(|fault| self.session.error_of(fault))
    }

    /// Gives all that a path names one value, or each of them its own, from the next step on.
    ///
    /// It also takes each path of [`Model::set`](crate::Model::set), with one value. That takes as long as a start.
    /// A value such as `"*0.5"` multiplies the present ones, and `"washout"` takes back the factors of the same path.
    pub fn set(&mut self, path: &str, value: impl Into<Value>) -> Result<(), Error> {
        let value = value.into();
        match &value {
            Value::Text(text) if text.trim_start().starts_with('*') => return self.multiply(path, text),
            Value::Text(text) if text == "washout" => return self.wash_out(path),
            _ => drop(self.unscaled.remove(path)),
        }
        let result = match value.for_live() {
            Some(values) => self.on_live(|live| live.set(path, values)),
            // It may still be the value of an attribute, such as an expression.
            None => self.live.paths(path).and_then(|_| Err(value.not_a_quantity().into())),
        };
        match result {
            Err(Fault::NoMatch(miss)) => self.set_attribute(path, &value, miss),
            result => result.map_err(|fault| self.session.error_of(fault)),
        }
    }

    /// Multiplies the variables that a path names by a factor such as `*0.5`, or else the attributes.
    fn multiply(&mut self, path: &str, factor: &str) -> Result<(), Error> {
        let named = self.live.model().find_with(path, Naming::NoPaths).unwrap_or_default();
        let shown = HashSet::<_>::from_iter(named.iter().map(|named| &named.variable));
        // One value would replace those of the compartments that the path reaches and does not show.
        if named.is_empty() || named.iter().flat_map(|named| &named.further).any(|further| !shown.contains(further)) {
            let change = (path.to_owned(), factor.to_owned());
            let attributes = [&self.attributes[..], std::slice::from_ref(&change)].concat();
            let snapshot = self.snapshot()?;
            return self.change_model(attributes, &snapshot, Some(&change)).map(drop);
        }
        let number = source::as_factor(path, factor).and_then(|(_, number)| number.parse::<f64>().ok());
        let number = number.ok_or_else(|| Error::usage(format!("`{factor}` is no factor, such as `*0.5`")))?;
        let present = self.get(path)?;
        let products = Vec::from_iter(present.iter().map(|value| value * number));
        self.on_live(|live| live.set(path, Values::Numbers(&products)))
            .map_err(|fault| self.session.error_of(fault))?;
        self.unscaled.entry(path.into()).or_insert(present);
        Ok(())
    }

    /// Takes back the factors that a path has been given. It fails if there are none.
    fn wash_out(&mut self, path: &str) -> Result<(), Error> {
        if let Some(values) = self.unscaled.get(path).cloned() {
            return self.set(path, values);
        }
        let mut attributes = self.attributes.clone();
        attributes.retain(|change| as_factor(change).is_none_or(|(scaled, _)| scaled != path.trim()));
        if attributes == self.attributes {
            return Err(Error::usage(format!("`{path}` has been given no factor to wash out")));
        }
        let snapshot = self.snapshot()?;
        self.change_model(attributes, &snapshot, None).map(drop)
    }

    /// Replaces the spikes that a `Times` group, or a population of a `<spikeArray>`, has yet to send.
    ///
    /// The times are in seconds from the start, and none may have passed. `cells` has the number of the cell that sends
    /// each. With `None`, each cell sends all. Only the direct engine can do this.
    pub fn set_spikes(&mut self, population: &str, times: &[f64], cells: Option<&[u64]>) -> Result<(), Error> {
        self.live.set_spikes(population, times, cells).map_err(|fault| self.session.error_of(fault))
    }

    /// Changes an attribute in the model's files, and carries the state over. `miss` says why the path is no variable's.
    fn set_attribute(&mut self, path: &str, value: &Value, miss: source::Diagnostic) -> Result<(), Error> {
        let mut attributes = self.attributes.clone();
        let change = (path.to_owned(), value.as_attribute());
        add_change(&mut attributes, change.clone());
        let snapshot = self.snapshot()?;
        match self.change_model(attributes, &snapshot, Some(&change)) {
            // Only the path of an attribute can name a group.
            Err(error)
                if !path.contains('@')
                    && error.diagnostics().iter().any(|found| found.code == Some(Code::BadPath.id())) =>
            {
                Err(self.session.error_of(Fault::NoMatch(miss)))
            }
            result => result.map(drop),
        }
    }

    /// Goes on in the model that has some changed attributes, from the state of a snapshot. `asked` is the change that
    /// the caller has just asked for. Returns what the changes have left of the snapshot. If it fails, the simulation
    /// is as it was.
    fn change_model(
        &mut self,
        attributes: Vec<(String, String)>,
        snapshot: &Snapshot,
        asked: Option<&(String, String)>,
    ) -> Result<Snapshot, Error> {
        let Self { session, options, .. } = self;
        let ((live, remaining), warnings) = session.operate(|session| {
            let (Accepted { model, engine }, engine_options) = lower(session, options, &attributes)?;
            let start = || {
                let provenance = session.provenance();
                let admitted = Live::admit(&model, engine, &engine_options, &provenance, &snapshot.0);
                admitted.map_err(|refusal| asked.map_or(refusal, not_during_a_run))?;
                let snapshot = superseding::apply(session, &model, snapshot, asked);
                let mut live = Live::start(model.into(), engine, &engine_options, provenance)?;
                live.restore(&snapshot.0).map(|()| (live, snapshot))
            };
            start().map_err(|fault| session.error_of(fault))
        })?;
        (self.live, self.attributes, self.superseded) = (live, attributes, None);
        let new_warnings = Vec::from_iter(warnings.into_iter().filter(|warning| !self.warnings.contains(warning)));
        self.warnings.extend(new_warnings);
        Ok(remaining)
    }

    /// Returns the connections of a projection, or all those with the synapse of this id.
    ///
    /// They are in the order of the path `NAME/weight`, by which their weights can be set.
    pub fn projection(&mut self, name: &str) -> Result<Connectivity, Error> {
        self.live.connectivity(name).map_err(|fault| self.session.error_of(fault))
    }

    /// Returns the present state, to which this or another simulation of the same files can go.
    pub fn snapshot(&mut self) -> Result<Snapshot, Error> {
        let mut snapshot = self.live.snapshot().map_err(|fault| self.session.error_of(fault))?;
        snapshot.attributes.clone_from(&self.attributes);
        Ok(Snapshot(snapshot.into()))
    }

    /// Goes to the time and the state of a snapshot, with the values that had been set by then. The results begin anew.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let given = self.session.inputs.changes.iter().chain(&self.options.set);
        let newer = Vec::from_iter(given.filter(|change| superseding::lacks(snapshot, change)).cloned());
        let has_settings = snapshot.0.has_set_parameters() || !snapshot.0.attributes.is_empty();
        if let Some(Superseded { saved, remaining }) = &self.superseded
            && Arc::ptr_eq(&saved.0, &snapshot.0)
        {
            self.restore_state(&remaining.clone())?;
        } else if has_settings && !newer.is_empty() {
            // What this simulation was started with beats what the saved one was given.
            let mut attributes = snapshot.0.attributes.clone();
            if newer.iter().any(|change| as_factor(change).is_some()) {
                // These changes are made first anyway, and a factor must not count twice.
                attributes
                    .retain(|saved| newer.iter().all(|change| as_factor(change).is_some() || change.0 != saved.0));
            } else {
                attributes.extend(newer);
            }
            let remaining = self.change_model(attributes, snapshot, None)?;
            self.superseded = Some(Superseded { saved: snapshot.clone(), remaining });
        } else if snapshot.0.attributes == self.attributes {
            self.restore_state(snapshot)?;
        } else {
            self.change_model(snapshot.0.attributes.clone(), snapshot, None)?;
        }
        self.arrays = Arrays::new(&self.live.model().simulations[0]);
        self.unscaled.clear();
        (self.first_step, self.failed_at, self.surplus) = (snapshot.0.step, None, 0.0);
        Ok(())
    }

    /// Takes the engine to the state of a snapshot that fits the present attributes.
    fn restore_state(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let present = self.live.now();
        let result = self.on_live(|live| live.restore(&snapshot.0));
        if result.is_err() && self.live.is_spoilt() {
            self.failed_at.get_or_insert(present);
        }
        result.map_err(|fault| self.session.error_of(fault))
    }

    /// Gives all random streams new numbers from the next step on. The network and all values stay as they are.
    ///
    /// From one snapshot, the same seed gives the same trial. It fails if the simulation has failed.
    pub fn reseed(&mut self, seed: u64) -> Result<(), Error> {
        self.live.reseed(seed).map_err(|fault| self.session.error_of(fault))
    }

    /// Returns what has been recorded up to the present, since the start or else since the last [`Self::restore`].
    pub fn results(&mut self) -> Result<Results, Error> {
        let (arrays, clock) = self.recorded()?;
        Ok(Results::of_arrays(&self.live.model().simulations[0], clock, arrays)?.with_warnings(self.warnings.clone()))
    }

    /// Writes the results to a folder, from which the Python package reads them.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) fn store_results(&mut self, folder: &Path) -> Result<(), Error> {
        let (arrays, clock) = self.recorded()?;
        let mut store = Store::new(folder)?;
        let end = self.failed_at.unwrap_or(self.live.now() + 1);
        let mut filling = Filling::new(&mut store, &self.live.model().simulations[0], clock, Purpose::Results);
        arrays.pass_to(&mut filling)?;
        filling.finish(end, [0].into_iter(), |_| Some(0))?;
        Ok(store.complete()?)
    }

    /// Returns the sound rows and spikes so far, and the clock of a run that would have given just those.
    fn recorded(&mut self) -> Result<(Arrays, Clock), Error> {
        let mut arrays = self.arrays.clone();
        self.live.present_row(&mut [&mut arrays])?;
        self.note_warnings();
        if let Some(end) = self.failed_at {
            arrays.cut_at(self.live.clock().in_seconds()(end as f64));
        }
        let steps = self.failed_at.unwrap_or(self.live.now());
        Ok((arrays, Clock { first_step: self.first_step, steps, ..self.live.clock() }))
    }
}
