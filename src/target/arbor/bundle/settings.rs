//! The files of a bundle that are meant to be edited. They hold each simulation's settings.

use std::path::Path;

use askama::Template;
use serde_json::{Value, json};

use super::options::{Backend, Options};
use crate::codegen::{File, comment_text, render};
use crate::model::{Clamp, Simulation, Site};
use crate::target::arbor::acc;
use crate::units::shortest;

/// The Python script that runs one simulation.
#[derive(Template)]
#[template(path = "arbor/bundle/main.py.txt", escape = "none")]
struct Script<'a> {
    settings: Settings<'a>,
    backend: &'static str,
    write_anywhere: bool,
}

/// The C++ program that runs any of a bundle's simulations.
#[derive(Template)]
#[template(path = "arbor/bundle/main.cpp.txt", escape = "none")]
struct Program<'a> {
    simulations: Vec<Settings<'a>>,
    write_anywhere: bool,
}

/// The settings of one simulation, as text for a template.
struct Settings<'a> {
    name: &'a str,
    duration: String,
    step: String,
    celsius: String,
    seed: u64,
    /// A line of code for each current clamp, unless the clamps are in a table.
    clamps: Vec<String>,
}

impl<'a> Settings<'a> {
    fn new(simulation: &'a Simulation, print_clamp: fn(&Clamp) -> String) -> Self {
        Self {
            name: &simulation.name,
            duration: shortest(simulation.duration),
            step: shortest(simulation.step),
            celsius: shortest(simulation.network.celsius),
            seed: simulation.seed,
            clamps: clamps_in_settings(simulation).iter().map(print_clamp).collect(),
        }
    }
}

/// Returns whether a simulation's current clamps go into `clamps.npy`, because they are too many to stand among its
/// settings.
pub fn has_table_of_clamps(simulation: &Simulation) -> bool {
    simulation.network.clamps.len() > 20
}

/// Returns the current clamps that stand among a simulation's settings, which are all of them or none.
fn clamps_in_settings(simulation: &Simulation) -> &[Clamp] {
    if has_table_of_clamps(simulation) { &[] } else { simulation.network.clamps.as_raw_slice() }
}

pub fn script_name(simulation: &Simulation) -> String {
    format!("main.{}.py", simulation.name)
}

/// Returns the script `main.<id>.py`, which runs a simulation.
pub fn python(simulation: &Simulation, Options { backend, write_anywhere, .. }: Options) -> File<'static> {
    let settings = Settings::new(simulation, |clamp| {
        let values: String = clamp_settings(clamp).map(|(name, value)| format!(", {name}={value}")).collect();
        let location = acc::location(clamp.site.location);
        format!("Clamp({}, \"{location}\"{values}),  # {}", clamp.site.gid, comment_text(&clamp.id))
    });
    let backend = if backend == Backend::Native { "native" } else { "nmodl" };
    File::new(script_name(simulation), render(&Script { settings, backend, write_anywhere }))
}

/// Returns `settings.json`, which holds the settings for a run by nmlcc or by its Python package, where there is no
/// script.
///
/// `cache` is the folder for compiled kernels.
pub fn json(simulation: &Simulation, cache: &Path) -> File<'static> {
    let clamp = |clamp: &Clamp| {
        let [first, last] = clamp.amplitude;
        let at = acc::location(clamp.site.location);
        json!([clamp.site.gid, at, clamp.delay, clamp.duration, first, last, clamp.frequency, clamp.phase])
    };
    let clamps = clamps_in_settings(simulation).iter().map(clamp);
    let settings = json!({
        "name": simulation.name,
        "duration": simulation.duration,
        "step": simulation.step,
        "temperature": simulation.network.celsius,
        "seed": simulation.seed,
        "clamps": clamps.collect::<Value>(),
        "cache": cache.to_string_lossy(),
    });
    File::new("settings.json", settings.to_string())
}

/// Returns `main.cpp`, which holds the settings of all simulations for the program that needs no Python.
pub fn cpp(simulations: &[Simulation], Options { write_anywhere, .. }: Options) -> File<'static> {
    let print_clamp = |clamp: &Clamp| {
        let values: String = clamp_settings(clamp).map(|(name, value)| format!(", .{name} = {value}")).collect();
        let Site { gid, location } = clamp.site;
        let site = format!(".gid = {gid}, .branch = {}, .position = {}", location.branch, shortest(location.position));
        format!("{{{site}{values}}},  // {}", comment_text(&clamp.id))
    };
    let simulations = simulations.iter().map(|simulation| Settings::new(simulation, print_clamp)).collect();
    File::new("main.cpp", render(&Program { simulations, write_anywhere }))
}

/// Returns the names and the values of a clamp's settings: always its delay, duration and amplitude, its final
/// amplitude if that differs, and its frequency and phase if the frequency is not 0.
fn clamp_settings(clamp: &Clamp) -> impl Iterator<Item = (&'static str, String)> {
    let [first, last] = clamp.amplitude;
    let mut values = vec![("delay", clamp.delay), ("duration", clamp.duration), ("amplitude", first)];
    if last != first {
        values.push(("final_amplitude", last));
    }
    if clamp.frequency != 0.0 {
        values.extend([("frequency", clamp.frequency), ("phase", clamp.phase)]);
    }
    values.into_iter().map(|(name, value)| (name, shortest(value)))
}
