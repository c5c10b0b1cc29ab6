//! The direct engine: it compiles the programs of a plan, loads them, and steps them in this process.

mod arrays;
mod compiler;
mod exchange;
mod faults;
mod files;
mod layout;
mod library;
mod part;
mod pathways;
mod queue;
mod recorder;
mod simulator;
mod wiring;

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use self::arrays::Arrays;
use self::files::Files;
pub use self::recorder::Rates;
use self::recorder::{Output, Recorder};
use self::simulator::Simulator;
use super::terminal::{Progress, on_interrupt};
use super::{Error, cache_folder, cannot, python, scratch_folder, write};
use crate::codegen::File;
use crate::model::Method;
use crate::target::direct::Plan;

#[derive(Default)]
pub struct Options {
    pub threads: Option<u32>,
    /// The format of the pictures, if any are wanted.
    pub plot: Option<String>,
    /// The one that draws them.
    pub python: Option<OsString>,
    /// If the run diverges, the caller will start it again with this method.
    pub restart_with: Option<Method>,
}

#[derive(Clone, Copy, Default)]
struct Timing {
    building: Duration,
    setup: Duration,
    simulation: Duration,
}

/// Runs a simulation for the command line. Returns the names of the files that it wrote.
pub fn run(plan: &Plan, options: &Options) -> Result<Vec<String>, Error> {
    let (started, clock) = (chrono::Local::now(), plan.clock);
    // A run should not end in the discovery that nothing can draw it.
    let find_python = |_| python::find(options.python.as_deref(), &[python::MATPLOTLIB], &cache_folder()?);
    let python = options.plot.as_ref().map(find_python).transpose()?;
    let is_interrupted = Arc::new(AtomicBool::new(false));
    on_interrupt({
        let is_interrupted = is_interrupted.clone();
        move || is_interrupted.store(true, Ordering::Relaxed)
    });
    let go_on = || if is_interrupted.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) };

    let mut files = Files::new(&plan.simulation, clock)?;
    let mut drawn = python.as_ref().map(|_| Arrays::for_pictures(&plan.simulation, clock.steps));
    let mut outputs: Vec<&mut dyn Output> = vec![&mut files];
    outputs.extend(drawn.as_mut().map(|arrays| arrays as &mut dyn Output));
    let mut progress = Progress::new();
    let timing = simulate(plan, options, &mut outputs, &mut |fraction| {
        progress.show(fraction);
        go_on()
    });
    drop(progress);
    // Ctrl-C also stops the compiler, whose failure is then no news.
    let timing = go_on().and(timing)?;

    if let (Some(python), Some(format), Some(arrays)) = (python, &options.plot, drawn) {
        let pictures = draw(&python, format, arrays.files(&plan.simulation));
        go_on().and(pictures)?.into_iter().try_for_each(|(name, content)| files.add_file(&name, content))?;
    }
    files.add_report(started, timing)?;
    files.complete()
}

/// Runs a simulation for another program, whose signals and terminal it leaves alone.
pub fn run_quietly(plan: &Plan, options: &Options) -> Result<Arrays, Error> {
    let mut arrays = Arrays::new(&plan.simulation);
    simulate(plan, options, &mut [&mut arrays], &mut |_| Ok(()))?;
    Ok(arrays)
}

/// Runs a simulation for the Python package, and leaves the results in a folder.
pub fn run_into(plan: &Plan, options: &Options, folder: &Path) -> Result<(), Error> {
    let (arrays, clock) = (run_quietly(plan, options)?, plan.clock);
    let (mut files, in_seconds) = (arrays.files(&plan.simulation), clock.in_seconds());
    files.push(File::streamed("times", move |out| {
        (0..=clock.steps).try_for_each(|row| out.write_all(&in_seconds(row as f64).to_le_bytes()))
    }));
    write::write_scratch(folder, &files)
}

/// `on_progress` is told the share of the steps that is done, and may stop the run.
fn simulate(
    plan: &Plan,
    options: &Options,
    outputs: &mut [&mut dyn Output],
    on_progress: &mut dyn FnMut(f64) -> Result<(), Error>,
) -> Result<Timing, Error> {
    let (clock, mut timing) = (plan.clock, Timing::default());
    let libraries = timed(&mut timing.building, || compiler::libraries(&plan.programs))?;
    let new_simulator = || Simulator::new(plan, &clock, &libraries, options.threads);
    let mut simulator = timed(&mut timing.setup, new_simulator)?;
    let mut recorder = Recorder::new(plan, clock, &mut simulator);

    // A row is sampled within the step that follows it, so the last row takes one step more.
    while simulator.now <= clock.steps {
        let first = simulator.now;
        on_progress(first as f64 / clock.steps as f64)?;
        let end = (first + simulator.steps_per_batch(plan)).min(clock.steps).max(first + 1);
        timed(&mut timing.simulation, || simulator.advance_to(end));
        if end <= clock.steps && faults::first_faulty_cell(plan, &simulator).is_some() {
            drop(simulator);
            return Err(divergence(&faults::describe(plan, new_simulator()?, first, end), options.restart_with));
        }
        recorder.record(&mut simulator, first, outputs)?;
    }
    for (phase, time) in [("building", timing.building), ("set-up", timing.setup), ("simulation", timing.simulation)] {
        tracing::info!("{phase} took {:.5} s", time.as_secs_f64());
    }
    Ok(timing)
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let result = work();
    *total += started.elapsed();
    result
}

fn divergence(fault: &str, restart_with: Option<Method>) -> Error {
    let Some(method) = restart_with.map(Method::name) else {
        let advice = "A smaller step or another method may help; else look for a division by zero";
        return Error::Setup(format!("{fault}. {advice}, or a state that grows without bound"));
    };
    eprintln!(
        "warning: Euler's step diverges: {fault}. Starting again with `--method {method}`, which is more stable, \
         so the results are not jNeuroML's"
    );
    Error::Diverged
}

/// Returns the name and the content of each picture.
fn draw(python: &Path, format: &str, mut files: Vec<File>) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let scratch = scratch_folder()?;
    files.push(File::new("plot.py", include_str!("../../../python/nmlcc/driver/plot.py")));
    files.push(File::new("draw.py", include_str!("draw.py")));
    write::write_scratch(scratch.path(), &files)?;
    let mut command = Command::new(python);
    command.args(["-B", "draw.py", format]).current_dir(scratch.path());
    let printed = python::execute(&mut command, "cannot draw", "Please report this")?;
    let names: Vec<String> =
        serde_json::from_slice(&printed).map_err(|error| Error::Setup(format!("cannot draw: {error}")))?;
    let picture = |(number, name)| {
        let path = scratch.path().join(format!("picture-{number}"));
        Ok((format!("{name}.{format}"), std::fs::read(&path).map_err(cannot("read", &path))?))
    };
    names.into_iter().enumerate().map(picture).collect()
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn thread_pool(threads: usize) -> Result<rayon::ThreadPool, Error> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Setup(format!("cannot start {threads} threads: {error}")))
}
