//! Runs the passes that turn one mechanism into its kernel for Arbor.

use super::clock::Clock;
use super::options::Options;
use super::reach::{Reach, Shown};
use super::{catch_up, clock, cnexp, jumps, point_cell, schemes};
use crate::expr::Reference;
use crate::model::{Kernel, Mechanism, Method};
use crate::passes::system::System;
use crate::passes::{
    self, additive, dead_code, differentiate, divergence, exponentials, hoist, late_step, random, streams,
};

/// What the driver and the NMODL printer must know of a kernel.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// The name of the parameter that takes the step in seconds, if the kernel has one.
    pub step_in_seconds: Option<String>,
    /// Whether the kernel works out where inside a step each of its spikes falls.
    pub times_spikes: bool,
    /// Whether its events make up for the step by which they are late.
    pub catches_up: bool,
    /// The method by which it steps its states. The voltage process has none.
    pub method: Option<Method>,
    /// Whether it puts off each step of its states until the next currents.
    pub steps_late: bool,
    /// The state that adds up its steps, if it has one.
    pub clock: Option<Clock>,
    /// How a caller gets at its states during a run. It is empty unless the plan keeps its states.
    pub reach: Reach,
    /// The same kernel as it is printed in NMODL, where that differs from the native one. NMODL has no integers, and so
    /// no counter-based streams, and it has a block for kinetic schemes.
    pub in_nmodl: Option<Kernel>,
}

/// Returns a mechanism's kernel for native C++. Its kernel for NMODL is in the notes, if the two differ.
pub fn in_both_forms(mechanism: &Mechanism, options: &Options) -> (Kernel, Notes) {
    let mut system = passes::solve(mechanism, options.passes);
    schemes::leave_to_modcc(&mut system, options.passes);
    let has_kinetic_blocks = !system.kernel.schemes.is_empty();
    let (in_nmodl, notes) = finish(system, mechanism, options);

    let (with_stream, stream) = streams::draw_from_stream(mechanism).unzip();
    if stream.is_none() && !has_kinetic_blocks {
        return (in_nmodl, notes);
    }
    let mechanism = with_stream.as_ref().unwrap_or(mechanism);
    let (mut native, notes) = finish(passes::solve(mechanism, options.passes), mechanism, options);
    if let Some(stream) = stream {
        stream.note_in(&mut native);
    }
    (native, Notes { in_nmodl: Some(in_nmodl), ..notes })
}

/// Makes the kernel of a mechanism from its solved `system`, by running the remaining passes in their order.
pub fn finish(mut system: System, mechanism: &Mechanism, options: &Options) -> (Kernel, Notes) {
    cnexp::choose_derivatives(&mut system.kernel);
    let method = passes::method_of(mechanism, options.passes);
    let mut notes = Notes { times_spikes: system.spike_share.is_some(), method: Some(method), ..Notes::default() };
    let shown = Shown::of(&system);
    point_cell::add_signal(&mut system);
    let reference = system.reference;
    let mut kernel = system.into_kernel();
    differentiate::add_conductances(&mut kernel);
    if options.is_watched {
        divergence::bound_voltage(&mut kernel, method);
    }
    if reference == Some(Reference::Neuron) && !options.super_mechanisms {
        let had_step = !kernel.step.is_empty();
        late_step::wait_for_concentrations(&mut kernel);
        notes.steps_late = had_step && kernel.step.is_empty();
    }
    additive::take_weight_from_events(&mut kernel);
    match reference {
        Some(Reference::Jlems) => notes.clock = clock::keep_time_as_jlems(&mut kernel, &mut notes.step_in_seconds),
        _ => {
            notes.clock = clock::keep_time(&mut kernel);
            if !options.is_watched {
                clock::keep_step_for_events(&mut kernel);
            }
            notes.step_in_seconds = clock::give_step_to_start(&mut kernel);
        }
    }
    jumps::start_each_step_at_0(&mut kernel, mechanism);
    random::add_generators(&mut kernel);
    let watched = if options.is_watched { divergence::watched_states(&kernel, mechanism) } else { Vec::new() };
    let for_caller =
        if options.keeps_states { states_for_caller(&kernel, mechanism, &shown, &watched) } else { Vec::new() };
    dead_code::remove_all_but(&mut kernel, &[&watched[..], &for_caller].concat());
    kernel.is_additive = additive::is_additive(&kernel);
    if mechanism.gets_events_late
        && let Some(stores) = catch_up::on_late_event(&kernel)
    {
        kernel.on_event = stores;
        notes.catches_up = true;
    }
    if options.is_watched {
        clock::give_step_to_events(&mut kernel, &mut notes.step_in_seconds);
    }
    point_cell::expose_faults(&mut kernel, mechanism, &watched);
    if options.super_mechanisms || options.is_closed {
        exponentials::share(&mut kernel);
        hoist::fixed_values(&mut kernel, hoist::Aim::Speed);
        dead_code::remove_all_but(&mut kernel, &for_caller);
    } else {
        hoist::fixed_values(&mut kernel, hoist::Aim::Reading);
    }
    point_cell::hold_ions_of_sums(&mut kernel, mechanism);
    if options.blanks_defaults {
        for parameter in &mut kernel.parameters {
            parameter.value = 1.0;
        }
    }
    // The parameter may have gone with the dead code.
    notes.step_in_seconds.take_if(|parameter| !kernel.has_parameter(parameter));
    if options.keeps_states {
        notes.reach = shown.reach(mechanism, &kernel);
    }
    (kernel, notes)
}

/// Returns the states to keep for a caller, even if nothing reads them. They are all that the mechanism has, unless
/// that would keep linear synapses from sharing an instance. Then they are only the settable ones.
fn states_for_caller(kernel: &Kernel, mechanism: &Mechanism, shown: &Shown, watched: &[String]) -> Vec<String> {
    let mut least = kernel.clone();
    dead_code::remove_all_but(&mut least, watched);
    let keeps_all = !additive::is_additive(&least);
    let states = mechanism.states.iter().filter(|state| keeps_all || mechanism.settable.contains(*state));
    states.filter_map(|state| shown.name_in(kernel, state)).map(String::from).collect()
}
