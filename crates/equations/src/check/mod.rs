//! From syntax to a program: resolves names, checks dimensions, and finds loops.

mod builder;
mod component;
mod definitions;
mod errors;
mod events;
mod functions;
mod globals;
mod implicit;
mod network;
mod parts;
mod pitfalls;
mod protocol;
mod settings;
mod top_level;
mod typing;

use nmlcc_base::Report;

pub use self::events::{REFRACTORY, REFRACTORY_END};
pub use self::functions::{normal, root};

pub use self::implicit::factors_of_noise;
use crate::program::Program;
use crate::surroundings::Surroundings;
use crate::syntax::File;

/// Checks a file, and returns `None` if it has errors. Each stage runs only on what is sound, so that one mistake gives
/// one error.
pub fn program(file: &File, surroundings: Surroundings, report: &Report) -> Option<Program> {
    let mut globals = top_level::check(&file.globals, &[], surroundings, report)?;
    let (starts, later) = report.keep(protocol::read(file, &globals))?;
    if !later.is_empty() {
        globals = top_level::check(&file.globals, &later, surroundings, report)?;
    }
    globals.draws_in_order = report.keep(network::draws_in_order(file))?;
    let components = definitions::check(file, &globals, report)?;
    let program = network::check(file, components, &starts, &globals, report)?;
    pitfalls::warn(file, &program, report);
    Some(program)
}
