//! Takes a plan's simulator forward in batches of steps, records it, and watches it for faults.

use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::compiler;
use super::faults::Watch;
use super::library::{self, Executables};
use super::members::MergedSynapses;
use super::part::Cells;
use super::pathways::MOST_STEPS_OF_DELAY;
use super::random_states;
use super::recorder::Recorder;
use super::restoring::{Misfit, Restorer};
use super::saved::Saver;
use super::simulator::{Checkpoint, Simulator};
use super::sources;
use super::transfer::Transfers;
use super::variables::Numbers;
use super::wiring::Weights;
use crate::model::{DeviceInstance, Variable};
use crate::passes::clock::Clock;
use crate::run::results::{Output, Timing};
use crate::run::spike_list::SpikeList;
use crate::run::stepper::{Access, Stepper};
use crate::run::variable_list::VariableList;
use crate::run::{Error, OnProgress, Options, Outcome};
use crate::target::direct::Plan;

/// The direct engine looks for faults at least so many times in the duration of a simulation.
const CHECKS_PER_RUN: u64 = 8;
/// Before so many steps, it pays to keep a checkpoint, from which the step of a fault can be found.
const LEAST_STEPS_FOR_CHECKPOINT: u64 = 200;

/// A simulation on the direct engine.
pub struct DirectStepper {
    plan: Rc<Plan>,
    executables: Executables,
    /// The plan's clock, with as many steps as the simulation can come to take.
    horizon: Clock,
    threads: Option<u32>,
    simulator: Simulator,
    recorder: Recorder,
    steps_per_batch: u64,
    weights: Weights,
    merged: MergedSynapses,
    transfers: Transfers,
    origin: Origin,
    /// The random states at the time 0. A whole run has no need of them, and keeps none.
    first_random_states: Vec<f64>,
    /// Whether a cell that loses a state is only noted in `lost_cells`, and does not stop the run.
    outlives_faults: bool,
    lost_cells: BTreeSet<u32>,
    warnings: Vec<String>,
    timing: Timing,
}

/// From where the steps so far can be taken again, with no change by a caller on the way.
enum Origin {
    Start,
    Checkpoint(Checkpoint),
    Unknown,
}

/// Runs a plan from its start to its end.
pub fn simulate(
    plan: Rc<Plan>,
    options: &Options,
    outputs: &mut [&mut dyn Output],
    on_progress: OnProgress,
) -> Result<Outcome, Error> {
    let clock = plan.clock;
    let mut stepper = DirectStepper::new(plan, clock, options)?;
    stepper.advance_to(clock.steps, outputs, on_progress)?;
    on_progress(1.0)?;
    stepper.recorder.record_last_row(&stepper.plan, &mut stepper.simulator, outputs)?;
    let warnings = stepper.take_warnings();
    Ok(Outcome { lost_cells: stepper.lost_cells, ..Outcome::of(stepper.timing, &warnings) })
}

/// Compiles a plan's programs and sets up its simulator, which can then go on beyond the plan's duration.
pub fn start(plan: Rc<Plan>, options: &Options) -> Result<DirectStepper, Error> {
    let horizon = Clock { steps: plan.clock.steps.max(MOST_STEPS_OF_DELAY - 1), ..plan.clock };
    let stepper = DirectStepper::new(plan, horizon, options)?;
    Ok(DirectStepper { first_random_states: random_states::read(&stepper.plan, &stepper.simulator), ..stepper })
}

/// Does some work, and adds the time that it takes to `total`.
fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let result = work();
    *total += started.elapsed();
    result
}

impl DirectStepper {
    /// Compiles and loads a plan's programs, and sets up its simulator and its recorder at the time 0.
    fn new(plan: Rc<Plan>, horizon: Clock, options: &Options) -> Result<Self, Error> {
        let mut timing = Timing::default();
        let executables = timed(&mut timing.building, || library::load(&plan.programs, compiler::libraries))?;
        let mut simulator =
            timed(&mut timing.setup, || Simulator::new(&plan, &horizon, &executables, options.threads))?;
        let recorder = Recorder::new(&plan, &horizon, &mut simulator);
        Ok(Self {
            steps_per_batch: simulator.steps_per_batch(&plan).min(plan.clock.steps.div_ceil(CHECKS_PER_RUN)),
            plan,
            executables,
            horizon,
            threads: options.threads,
            simulator,
            recorder,
            weights: Weights::default(),
            merged: MergedSynapses::default(),
            transfers: Transfers::default(),
            origin: Origin::Start,
            first_random_states: Vec::new(),
            outlives_faults: options.outlives_faults,
            lost_cells: BTreeSet::new(),
            warnings: Vec::new(),
            timing,
        })
    }

    /// Repeats the run to find the state that was lost in the batch from the step `first`, which has just been taken,
    /// and returns the error that names it. That replaces or rewinds the simulator, and tells `on_progress` how far the
    /// results are sound. The outer error is a fault of the repetition itself.
    fn trace_divergence(&mut self, first: u64, on_progress: OnProgress) -> Result<Error, Error> {
        let end = self.simulator.now;
        match &self.origin {
            Origin::Start => {
                // Two simulators of a large network may not fit into memory.
                self.simulator.parts.clear();
                self.simulator = Simulator::new(&self.plan, &self.horizon, &self.executables, self.threads)?;
                self.recorder = Recorder::new(&self.plan, &self.horizon, &mut self.simulator);
            }
            Origin::Checkpoint(checkpoint) => self.simulator.go_back(checkpoint),
            Origin::Unknown => {}
        }
        let (step, fault) = Watch { plan: &self.plan }.advance_to_fault(&mut self.simulator, first, end);
        let sound_until = if matches!(self.origin, Origin::Unknown) { first } else { step };
        on_progress(sound_until as f64 / self.plan.clock.steps as f64)?;
        Ok(Error::Diverged(fault))
    }

    /// Notes the new weights among some variables, and returns whether any of them travels with events or stands in a
    /// matrix.
    fn note_weights(&mut self, variables: &[Variable], values: &[f64]) -> bool {
        let (Weights { of_contacts, of_inputs }, mut is_wired) = (&mut self.weights, false);
        let (network, contacts) = (&self.plan.simulation.network, self.plan.contacts());
        let has_matrices = self.plan.projections.iter().any(|projection| !projection.divided.products.is_empty());
        for (variable, &value) in variables.iter().zip(values) {
            let Variable::Weight(instance) = *variable else { continue };
            if let DeviceInstance::Input(input) = instance {
                of_inputs.insert(input, value);
                is_wired |= !network.devices[network.inputs[input].device].events.is_empty();
            } else if let Some(number) = contacts.number_of(instance) {
                if of_contacts.is_empty() {
                    of_contacts.extend((0..contacts.count()).map(|number| contacts.at(number).weight));
                }
                of_contacts[number as usize] = value;
                is_wired |= has_matrices || matches!(instance, DeviceInstance::Connection(_));
            }
        }
        is_wired
    }
}

/// Returns the error for a caller that reads or sets variables without first asking whether it can.
fn refusal(access: Access) -> Error {
    Error::Setup(format!("the direct engine is not ready for these variables ({access:?}). Please report this"))
}

impl Stepper for DirectStepper {
    fn now(&self) -> u64 {
        self.simulator.now
    }

    fn advance_to(&mut self, end: u64, outputs: &mut [&mut dyn Output], on_progress: OnProgress) -> Result<(), Error> {
        if matches!(self.origin, Origin::Unknown) && end.saturating_sub(self.now()) >= LEAST_STEPS_FOR_CHECKPOINT {
            self.origin = Origin::Checkpoint(self.simulator.checkpoint());
        }
        while self.simulator.now < end {
            let first = self.simulator.now;
            on_progress(first as f64 / self.plan.clock.steps as f64)?;
            timed(&mut self.timing.simulation, || self.simulator.advance_to(end.min(first + self.steps_per_batch)));
            let lost_cells = Watch { plan: &self.plan }.faulty_cells(&self.simulator);
            self.simulator.remember_spikes();
            self.recorder.record(&self.plan, &mut self.simulator, first, outputs)?;
            if !lost_cells.is_empty() && !self.outlives_faults {
                return Err(self.trace_divergence(first, on_progress)?);
            }
            self.lost_cells.extend(lost_cells);
        }
        Ok(())
    }

    fn present_row(&mut self, outputs: &mut [&mut dyn Output]) -> Result<(), Error> {
        let (checkpoint, counts) = (self.simulator.checkpoint(), self.recorder.counts_of_inputs());
        let result = self.recorder.record_last_row(&self.plan, &mut self.simulator, outputs);
        self.simulator.go_back(&checkpoint);
        self.recorder.continue_from(&counts);
        result
    }

    fn can_get(&mut self, variables: &VariableList) -> Access {
        let numbers = Numbers { plan: &self.plan, merged: &self.merged };
        self.transfers.reading(&numbers, &self.simulator.layout, variables).err().unwrap_or(Access::Ready)
    }

    fn get(&mut self, variables: &VariableList) -> Result<Vec<f64>, Error> {
        let numbers = Numbers { plan: &self.plan, merged: &self.merged };
        let reading = self.transfers.reading(&numbers, &self.simulator.layout, variables).map_err(refusal)?;
        Ok(reading.read(&self.plan, &mut self.simulator))
    }

    fn can_set(&mut self, variables: &VariableList, values: &[f64]) -> Access {
        let numbers = Numbers { plan: &self.plan, merged: &self.merged };
        self.transfers.writing(&numbers, &self.simulator.layout, variables, values).err().unwrap_or(Access::Ready)
    }

    fn set(&mut self, variables: &VariableList, values: &[f64]) -> Result<(), Error> {
        let numbers = Numbers { plan: &self.plan, merged: &self.merged };
        let writing = self.transfers.writing(&numbers, &self.simulator.layout, variables, values).map_err(refusal)?;
        self.origin = Origin::Unknown;
        writing.write(&self.plan, &mut self.simulator, values);
        if writing.has_weights && self.note_weights(variables, values) {
            self.simulator.change_weights(&self.plan, &self.horizon, &self.weights)?;
        }
        Ok(())
    }

    fn set_spike_lists(&mut self, lists: &[SpikeList]) -> Result<(), String> {
        let overlap = |a: &Range<u32>, b: &Range<u32>| a.start < b.end && b.start < a.end;
        let mut with_mechanisms = self.plan.blocks.iter().filter(|block| block.cells.is_some());
        if with_mechanisms.any(|block| lists.iter().any(|list| overlap(&list.gids, &block.gids))) {
            return Err("their cells have more to do here than send spikes".into());
        }
        for stage in self.simulator.parts.iter_mut().flat_map(|part| &mut part.stages) {
            if let Some(timetable) = sources::timetable(&self.plan, &self.horizon, stage.gids.clone(), lists) {
                stage.cells = Cells::Sources(timetable);
            }
        }
        self.origin = Origin::Unknown;
        self.simulator.go_to(self.simulator.now, self.simulator.seconds());
        Ok(())
    }

    fn save(&mut self) -> Result<Vec<u8>, Error> {
        let saved = Saver { plan: &self.plan, merged: &self.merged }.save(&mut self.simulator);
        postcard::to_extend(&saved, Vec::new())
            .map_err(|error| Error::Setup(format!("cannot encode the state: {error}")))
    }

    fn restore(&mut self, saved: &[u8], key: Option<u64>) -> Result<(), Error> {
        let misfit = |Misfit| Error::Setup("the saved states are not those that the simulation keeps".into());
        let saved = postcard::from_bytes(saved).map_err(|_| misfit(Misfit))?;
        random_states::write(&self.plan, &mut self.simulator, &self.first_random_states, key);
        let saver = Saver { plan: &self.plan, merged: &self.merged };
        for variable in (Restorer { saver, saved: &saved }).restore(&mut self.simulator).map_err(misfit)? {
            self.warnings.push(format!(
                "`{variable}` was not recorded when the state was saved, so its first row has its value at the time 0"
            ));
        }
        self.origin = Origin::Unknown;
        self.recorder.continue_from(&[]);
        Ok(())
    }

    fn reseed(&mut self, key: u64) -> Result<(), Error> {
        let present = random_states::read(&self.plan, &self.simulator);
        random_states::write(&self.plan, &mut self.simulator, &present, Some(key));
        self.origin = Origin::Unknown;
        Ok(())
    }

    fn take_warnings(&mut self) -> Vec<String> {
        self.warnings.extend(self.recorder.take_warnings(&self.plan));
        std::mem::take(&mut self.warnings)
    }

    fn timing(&self) -> Timing {
        self.timing
    }
}
