//! The direct engine: it compiles the programs of a plan, loads them, and steps them in this process.

mod compiler;
mod exchange;
mod faults;
mod flags;
mod layout;
mod library;
mod monitor;
mod part;
mod pathways;
mod queue;
mod recorder;
mod saturation;
mod simulator;
mod wiring;

use std::time::{Duration, Instant};

use self::faults::Watch;
use self::recorder::Recorder;
use self::simulator::Simulator;
use super::results::Output;
use super::{Error, OnProgress, Options, Outcome, cores};
use crate::target::direct::Plan;

/// So many times at least, it looks for faults.
const CHECKS_PER_RUN: u64 = 8;

pub fn simulate(
    plan: &Plan,
    options: &Options,
    outputs: &mut [&mut dyn Output],
    on_progress: OnProgress,
) -> Result<Outcome, Error> {
    let (clock, mut outcome) = (plan.clock, Outcome::default());
    let Outcome { timing, lost_cells, said } = &mut outcome;
    let libraries = timed(&mut timing.building, || compiler::libraries(&plan.programs))?;
    let new_simulator = || Simulator::new(plan, &clock, &libraries, options.threads);
    let mut simulator = timed(&mut timing.setup, new_simulator)?;
    let mut recorder = Recorder::new(plan, clock, &mut simulator);
    let watch = Watch { plan };
    let steps_per_batch = simulator.steps_per_batch(plan).min(clock.steps.div_ceil(CHECKS_PER_RUN));

    // A row is sampled within the step that follows it, so the last row takes one step more.
    while simulator.now <= clock.steps {
        let first = simulator.now;
        on_progress(first as f64 / clock.steps as f64)?;
        let end = (first + steps_per_batch).min(clock.steps).max(first + 1);
        timed(&mut timing.simulation, || simulator.advance_to(end));
        if end <= clock.steps {
            lost_cells.extend(watch.faulty_cells(&simulator));
        }
        recorder.record(&mut simulator, first, outputs)?;
        if !lost_cells.is_empty() && !options.outlives_faults {
            drop(simulator);
            let (step, fault) = watch.describe(new_simulator()?, first, end);
            on_progress(step as f64 / clock.steps as f64)?;
            return Err(Error::Diverged(fault));
        }
    }
    for warning in recorder.warnings() {
        match options.is_quiet {
            true => *said += &format!("warning: {warning}\n"),
            false => eprintln!("warning: {warning}"),
        }
    }
    for (phase, time) in [("building", timing.building), ("set-up", timing.setup), ("simulation", timing.simulation)] {
        tracing::info!("{phase} took {:.5} s", time.as_secs_f64());
    }
    Ok(outcome)
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let result = work();
    *total += started.elapsed();
    result
}

fn thread_pool(threads: usize) -> Result<rayon::ThreadPool, Error> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Setup(format!("cannot start {threads} threads: {error}")))
}
