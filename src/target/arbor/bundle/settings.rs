//! The files of a bundle that are meant to be edited. They hold each simulation's settings.

use std::path::Path;

use askama::Template;
use serde_json::{Value, json};

use super::{Backend, Options};
use crate::codegen::{File, comment_text, render};
use crate::model::{Clamp, Method, Simulation};
use crate::target::arbor::acc;
use crate::units::shortest;

#[derive(Template)]
#[template(path = "arbor/bundle/main.py.txt", escape = "none")]
struct Script<'a> {
    settings: Settings<'a>,
    backend: &'static str,
    write_anywhere: bool,
}

#[derive(Template)]
#[template(path = "arbor/bundle/main.cpp.txt", escape = "none")]
struct Program<'a> {
    simulations: Vec<Settings<'a>>,
    write_anywhere: bool,
}

struct Settings<'a> {
    name: &'a str,
    duration: String,
    step: String,
    celsius: String,
    seed: u64,
    clamps: Vec<String>,
}

impl<'a> Settings<'a> {
    fn new(simulation: &'a Simulation, print_clamp: fn(&Clamp) -> String) -> Self {
        let clamps = if has_table_of_clamps(simulation) { &[][..] } else { &simulation.network.clamps };
        Self {
            name: &simulation.name,
            duration: shortest(simulation.duration),
            step: shortest(simulation.step),
            celsius: shortest(simulation.network.celsius),
            seed: simulation.seed,
            clamps: clamps.iter().map(print_clamp).collect(),
        }
    }
}

/// Otherwise they are few enough to stand among the settings.
pub fn has_table_of_clamps(simulation: &Simulation) -> bool {
    simulation.network.clamps.len() > 20
}

pub fn script_name(simulation: &Simulation) -> String {
    format!("main.{}.py", simulation.name)
}

pub fn python(simulation: &Simulation, Options { backend, write_anywhere, .. }: Options) -> File<'static> {
    let settings = Settings::new(simulation, |clamp| {
        let values: String = shape(clamp).map(|(name, value)| format!(", {name}={value}")).collect();
        let (gid, at) = (clamp.site.gid, acc::location(clamp.site.location));
        format!("Clamp({gid}, \"{at}\"{values}),  # {}", comment_text(&clamp.id))
    });
    let backend = if backend == Backend::Native { "native" } else { "nmodl" };
    File::new(script_name(simulation), render(&Script { settings, backend, write_anywhere }))
}

/// For a run by nmlcc or by its Python package, which has no script to hold them.
pub fn json(simulation: &Simulation, cache: &Path, restart_with: Option<Method>) -> File<'static> {
    let clamp = |clamp: &Clamp| {
        let [first, last] = clamp.amplitude;
        let at = acc::location(clamp.site.location);
        json!([clamp.site.gid, at, clamp.delay, clamp.duration, first, last, clamp.frequency, clamp.phase])
    };
    let clamps = simulation.network.clamps.iter().filter(|_| !has_table_of_clamps(simulation)).map(clamp);
    let settings = json!({
        "name": simulation.name,
        "duration": simulation.duration,
        "step": simulation.step,
        "temperature": simulation.network.celsius,
        "seed": simulation.seed,
        "restart_with": restart_with.map(Method::name),
        "clamps": clamps.collect::<Value>(),
        "cache": cache.to_string_lossy(),
    });
    File::new("settings.json", settings.to_string())
}

pub fn cpp(simulations: &[Simulation], Options { write_anywhere, .. }: Options) -> File<'static> {
    let print_clamp = |clamp: &Clamp| {
        let values: String = shape(clamp).map(|(name, value)| format!(", .{name} = {value}")).collect();
        let (gid, at) = (clamp.site.gid, clamp.site.location);
        let site = format!(".gid = {gid}, .branch = {}, .position = {}", at.branch, shortest(at.position));
        format!("{{{site}{values}}},  // {}", comment_text(&clamp.id))
    };
    let simulations = simulations.iter().map(|simulation| Settings::new(simulation, print_clamp)).collect();
    File::new("main.cpp", render(&Program { simulations, write_anywhere }))
}

/// The values that differ from their defaults.
fn shape(clamp: &Clamp) -> impl Iterator<Item = (&'static str, String)> {
    let [first, last] = clamp.amplitude;
    let mut values = vec![("delay", clamp.delay), ("duration", clamp.duration), ("amplitude", first)];
    values.extend((last != first).then_some(("final_amplitude", last)));
    if clamp.frequency != 0.0 {
        values.extend([("frequency", clamp.frequency), ("phase", clamp.phase)]);
    }
    values.into_iter().map(|(name, value)| (name, shortest(value)))
}
