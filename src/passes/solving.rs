//! The passes that every target needs, in their order. They turn a mechanism into a [`System`] that is solved.

use super::options::{Options, method_of};
use super::system::System;
use super::{held, inline, kinetic, random, schedule, skews, solver};
use crate::model::{Mechanism, Method};

/// Writes out a mechanism's derived variables, and turns its equations into one step. A mechanism that has a schedule
/// follows that, whatever method the options ask for.
pub fn solve(mechanism: &Mechanism, options: Options) -> System {
    tracing::trace!("before the passes:\n{mechanism}");
    let mut system = match &mechanism.schedule {
        Some(schedule) => {
            tracing::info!("{}: euler, in the order of {:?}", mechanism.name, schedule.reference);
            schedule::write_out(mechanism, schedule, options.scheme_start())
        }
        None => solve_by_method(mechanism, options),
    };
    random::draw_noise(&mut system);
    system.start_step_with(&mechanism.before_step);
    system
}

/// Solves a mechanism that has no schedule.
fn solve_by_method(mechanism: &Mechanism, options: Options) -> System {
    let method = method_of(mechanism, options);
    let skewed = (method == Method::Euler).then(|| skews::apply(mechanism));
    let written = skewed.as_ref().unwrap_or(mechanism);
    let mut system = inline::write_out(written, options.scheme_start());
    inline::constant_states(&mut system, mechanism);
    let held = held::hide_from_solvers(&mut system, written);
    system.place_conditions();
    solver::solve(&mut system, method, options.solving.tolerance);
    kinetic::add_steps(&mut system);
    system.start_step_with(&held);
    system
}
