//! The numerics, decided once for every target. Most files are one pass, and open with an example of what it does.
//!
//! [`solve`] is the part that every target needs. A target's plan then chooses from the other passes.

mod actions;
pub mod additive;
pub mod clock;
pub mod curves;
pub mod dead_code;
pub mod differentiate;
pub mod divergence;
pub mod event_driven;
pub mod exponentials;
pub mod fold;
pub mod hoist;
mod inline;
pub mod kinetic;
pub mod late_step;
pub mod merge;
mod numerics;
pub mod parameters;
pub mod portable;
pub mod ports;
pub mod random;
pub mod schedule;
pub mod singularities;
mod skews;
pub mod solver;
pub mod streams;
pub mod system;
#[cfg(test)]
mod tests;
pub mod time;
pub mod time_windows;
pub mod timing;
pub mod unread;

pub use numerics::Numerics;
pub use parameters::Filter;

use self::system::System;
use crate::model::{Kind, Mechanism, Method, Model, Solving};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub solving: Solving,
    /// Start kinetic schemes in their first state, and not at their steady state.
    pub cold_schemes: bool,
}

impl Options {
    /// With the method and the tolerance that a model's files ask for, where the user chose none.
    pub fn or_those_of(self, model: &Model) -> Self {
        Self { solving: self.solving.or(model.solving), ..self }
    }
}

pub fn method_of(mechanism: &Mechanism, options: Options) -> Method {
    if mechanism.schedule.is_some() {
        return Method::Euler;
    }
    // Euler's is the step of jLEMS, which defines what a point cell does.
    let usual = if mechanism.kind == Kind::PointCell { Method::Euler } else { Method::Cnexp };
    let chosen = options.solving.method.filter(|method| *method != Method::Mixed);
    chosen.or(mechanism.method).unwrap_or(usual)
}

/// Writes out a mechanism's derived variables, and turns its equations into one step.
pub fn solve(mechanism: &Mechanism, options: Options) -> System {
    tracing::trace!("before the passes:\n{mechanism}");
    let mut system = match &mechanism.schedule {
        Some(schedule) => {
            tracing::info!("{}: euler, in the order of {:?}", mechanism.name, schedule.reference);
            schedule::write_out(mechanism, schedule, options.cold_schemes)
        }
        None => solve_by_method(mechanism, options),
    };
    random::draw_noise(&mut system);
    system.start_step_with(&mechanism.before_step);
    system
}

fn solve_by_method(mechanism: &Mechanism, options: Options) -> System {
    let method = method_of(mechanism, options);
    let mut system = match method {
        Method::Euler => inline::write_out(&skews::apply(mechanism), options.cold_schemes),
        _ => inline::write_out(mechanism, options.cold_schemes),
    };
    inline::constant_states(&mut system, mechanism);
    system.place_conditions();
    solver::solve(&mut system, method, options.solving.tolerance);
    kinetic::add_steps(&mut system);
    system
}
