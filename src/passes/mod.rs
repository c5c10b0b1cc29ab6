//! Decides the numerics, once, for every back end. One pass a file.

mod actions;
mod additive;
mod clock;
pub mod curves;
mod dead_code;
pub mod differentiate;
pub mod exponentials;
mod first_sums;
pub mod fold;
mod hoist;
mod inline;
mod ions;
mod junction_probes;
mod kinetic;
mod late_step;
mod merge;
mod parameters;
mod point_cell;
pub mod portable;
mod random;
mod schedule;
pub mod singularities;
mod skews;
mod solver;
mod streams;
mod system;
#[cfg(test)]
mod tests;

pub use parameters::Filter;

use self::system::System;
use crate::expr::Reference;
use crate::model::{Kernel, Kind, Mechanism, Method, Model, Solving};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The parameters that stay settable.
    pub filter: Filter,
    /// In place of the model's.
    pub solving: Solving,
    /// Start kinetic schemes in their first state, and not at their steady state.
    pub cold_schemes: bool,
    /// Merge the density mechanisms on each part of a cell.
    pub super_mechanisms: bool,
    /// Nothing but this model's own mechanisms will run, so ions that they do not read need not be written.
    pub closed: bool,
    /// Leave no trace of the parameters' values in a kernel, so that it serves a whole sweep. Not for NMODL: Arbor's
    /// code also runs the padding of a vector, with the defaults, and a NaN there reaches the last compartment.
    pub blank_defaults: bool,
}

/// A model, and a kernel for each of its mechanisms.
#[derive(Clone, Debug)]
pub struct Program {
    pub model: Model,
    /// By [`crate::model::MechanismId`], then those that the passes added.
    pub kernels: Vec<Kernel>,
}

pub fn compile(mut model: Model, options: &Options) -> Program {
    if options.super_mechanisms {
        merge::super_mechanisms(&mut model);
    } else {
        ions::share_reversal_potentials(&mut model);
    }
    if options.closed {
        ions::drop_unread(&mut model);
    }
    junction_probes::add_taps(&mut model);
    parameters::settle(&mut model, &options.filter);
    let options = &Options { solving: options.solving.or(model.solving), ..options.clone() };
    let mut kernels: Vec<_> = model.mechanisms.iter().map(|mechanism| kernel(mechanism, options)).collect();
    if kernels.iter().any(|kernel| kernel.kind == Kind::PointCell) {
        kernels.push(point_cell::voltage_process());
    }
    let mut program = Program { model, kernels };
    first_sums::work_out(&mut program);
    program
}

/// A mechanism with its step decided.
fn solved(mechanism: &Mechanism, options: &Options) -> System {
    tracing::trace!("before the passes:\n{mechanism}");
    if let Some(schedule) = &mechanism.schedule {
        tracing::info!("{}: euler, in the order of {:?}", mechanism.name, schedule.reference);
        return schedule::write_out(mechanism, schedule, options.cold_schemes);
    }
    let method = options.solving.method.filter(|method| *method != Method::Mixed).unwrap_or(match mechanism.kind {
        Kind::Density => Method::Cnexp,
        _ if mechanism.is_from_equations => Method::Auto,
        // That is the step of jLEMS, which defines them.
        Kind::PointCell => Method::Euler,
        _ => Method::Cnexp,
    });
    let mut system = match method {
        Method::Euler => inline::write_out(&skews::apply(mechanism), options.cold_schemes),
        _ => inline::write_out(mechanism, options.cold_schemes),
    };
    inline::constant_states(&mut system);
    system.place_conditions();
    solver::solve(&mut system, method, options.solving.tolerance);
    kinetic::add_steps(&mut system);
    system
}

fn kernel(mechanism: &Mechanism, options: &Options) -> Kernel {
    let own = with_own_generators(mechanism, options);
    match streams::draw_from_stream(mechanism) {
        Some((drawing, stream)) => {
            Kernel { stream, without_stream: Some(own.into()), ..with_own_generators(&drawing, options) }
        }
        None => own,
    }
}

fn with_own_generators(mechanism: &Mechanism, options: &Options) -> Kernel {
    let mut system = solved(mechanism, options);
    point_cell::add_signal(&mut system);
    let reference = system.reference;
    let mut kernel = system.into_kernel();
    differentiate::add_conductances(&mut kernel);
    if reference == Some(Reference::Neuron) && !options.super_mechanisms {
        late_step::wait_for_concentrations(&mut kernel);
    }
    additive::take_weight_from_events(&mut kernel);
    match reference {
        Some(Reference::Jlems) => clock::keep_time_as_jlems(&mut kernel),
        _ => clock::keep_time(&mut kernel),
    }
    random::add_generators(&mut kernel);
    dead_code::remove(&mut kernel);
    point_cell::expose_faults(&mut kernel, mechanism);
    kernel.is_additive = additive::is_additive(&kernel);
    if options.super_mechanisms || options.closed {
        exponentials::share(&mut kernel);
        hoist::fixed_values(&mut kernel);
        dead_code::remove(&mut kernel);
    }
    if options.blank_defaults {
        kernel.parameters.iter_mut().for_each(|parameter| parameter.value = 1.0);
    }
    kernel
}
