//! From syntax to a program: resolves names, checks dimensions, and finds loops.

mod blocks;
mod builder;
mod component;
mod definitions;
mod errors;
mod events;
mod far_ends;
mod functions;
mod globals;
mod group_steps;
mod implicit;
mod network;
mod parts;
mod pitfalls;
mod protocol;
mod settings;
mod shared;
mod signals;
mod top_level;
mod typing;

use nmlcc_base::Report;

pub use self::events::REFRACTORY_END;
pub use self::functions::{normal, root};

pub use self::implicit::variables_scaling_noise;
use crate::program::Program;
use crate::protocol::{Level, Protocol, SetForm};
use crate::surroundings::Surroundings;
use crate::syntax::File;

/// Checks a file and reports its errors and warnings. Returns its program, or `None` if it has errors.
/// Each stage runs only on what is sound, so that one mistake gives one error.
pub fn program(file: &File, surroundings: Surroundings, form: SetForm, report: &Report) -> Option<Program> {
    let mut globals = top_level::check(&file.globals, &[], surroundings, report)?;
    let starts = report.keep(protocol::starts(file, &globals))?;
    let mut level_sets = report.keep(protocol::level_sets(file, &globals, &starts))?;
    if !level_sets.is_empty() {
        // What was a constant for the durations and the `set`s now changes with the time.
        let levels = Vec::from_iter(level_sets.keys().map(String::as_str));
        globals = top_level::check(&file.globals, &levels, surroundings, report)?;
    }
    globals.draws_in_order = report.keep(network::draws_in_order(file))?;
    let components = definitions::check(file, &globals, report)?;
    let (mut program, sets) = network::check(file, components, &starts, &globals, report)?;
    let levels = globals
        .levels
        .into_iter()
        .filter_map(|(name, first)| Some(Level { sets: level_sets.swap_remove(&name)?, name, first }));
    let protocol = Protocol { levels: levels.collect(), sets };
    pitfalls::warn(file, &program, &protocol, report);
    report.keep(crate::protocol::apply(&protocol, form, &mut program))?;
    Some(program)
}
