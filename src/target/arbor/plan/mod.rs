//! Fits a model to Arbor: it declines what Arbor cannot run, works around what Arbor lacks, and makes the kernels.
//!
//! [`accept`] comes first, and reports to the user. [`Plan::of`] then gives what the printers need.

pub mod bus;
mod clock;
mod cnexp;
mod first_sums;
pub mod forms;
mod jumps;
mod junction_probes;
mod late_events;
mod limits;
mod peers;
mod point_cell;
mod reversal;
mod schemes;
#[cfg(test)]
mod tests;

pub use self::limits::accept;
use crate::expr::Reference;
use crate::model::{Kernel, Kind, Mechanism, Method, Model, validate};
use crate::passes::system::System;
use crate::passes::{
    self, Filter, additive, dead_code, differentiate, divergence, exponentials, hoist, late_step, merge, parameters,
    random, streams, unread,
};
use crate::source::Result;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub passes: passes::Options,
    /// The parameters that stay settable.
    pub filter: Filter,
    /// Merge the density mechanisms on each part of a cell.
    pub super_mechanisms: bool,
    /// What the names of the super-mechanisms start with.
    pub prefix: String,
    /// Give each mechanism that has a form a parameter that names it.
    pub marks_forms: bool,
    /// Nothing but this model's own mechanisms will run, so ions that they do not read need not be written.
    pub closed: bool,
    /// A driver of ours will run it, and look for faults in the voltages.
    pub is_watched: bool,
    /// Leave no trace of the parameters' values in a kernel, so that it serves a whole sweep. Not for NMODL: Arbor's
    /// code also runs the padding of a vector, with the defaults, and a NaN there reaches the last compartment.
    pub blank_defaults: bool,
}

/// A model as Arbor can take it. Its kernels are valid, and read nothing that Arbor does not provide.
#[derive(Clone, Debug)]
pub struct Plan {
    pub model: Model,
    /// By [`crate::model::MechanismId`], and then the voltage process if there is a point cell.
    pub kernels: Vec<Kernel>,
    /// For each kernel.
    pub notes: Vec<Notes>,
}

/// What the driver and the NMODL printer must know of a kernel.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// The parameter that takes the step in seconds.
    pub step_in_seconds: Option<String>,
    /// Its spikes have their times inside a step.
    pub times_spikes: bool,
    /// Its events make up for the step by which they are late.
    pub catches_up: bool,
    /// How it steps its states.
    pub method: Option<Method>,
    /// The same kernel as NMODL says it, where that differs. NMODL has no integers, and so no counter-based streams,
    /// and it has a block for kinetic schemes.
    pub in_nmodl: Option<Kernel>,
}

impl Plan {
    /// For a model that [`accept`] has taken. It fails only through a fault of nmlcc.
    pub fn of(mut model: Model, options: &Options) -> Result<Self> {
        let options = &Options { passes: options.passes.or_those_of(&model), ..options.clone() };
        late_events::set_apart(&mut model);
        peers::carry(&mut model);
        jumps::carry(&mut model);
        bus::carry_couplings(&mut model);
        if options.super_mechanisms {
            merge::super_mechanisms(&mut model, &options.prefix, !options.closed);
        } else {
            reversal::share_potentials(&mut model);
        }
        if options.closed {
            unread::remove(&mut model);
        }
        if options.marks_forms {
            forms::mark(&mut model);
        }
        junction_probes::add_taps(&mut model);
        parameters::settle(&mut model, &options.filter, options.passes);

        let (mut kernels, mut notes): (Vec<_>, Vec<_>) =
            model.mechanisms.iter().map(|mechanism| kernel_in_both_forms(mechanism, options)).unzip();
        if kernels.iter().any(|kernel| kernel.kind == Kind::PointCell) {
            kernels.push(point_cell::voltage_process());
            notes.push(Notes::default());
        }
        first_sums::work_out(&mut model, &kernels);
        let in_nmodl = notes.iter().filter_map(|notes| notes.in_nmodl.as_ref());
        kernels.iter().chain(in_nmodl).try_for_each(validate::kernel)?;
        Ok(Self { model, kernels, notes })
    }

    pub fn kernel_in_nmodl(&self, index: usize) -> &Kernel {
        self.notes[index].in_nmodl.as_ref().unwrap_or(&self.kernels[index])
    }
}

/// Returns the native form, which has the other in its notes.
fn kernel_in_both_forms(mechanism: &Mechanism, options: &Options) -> (Kernel, Notes) {
    let solve = |mechanism| passes::solve(mechanism, options.passes);
    let mut system = solve(mechanism);
    let has_blocks = schemes::leave_to_modcc(&mut system, options.passes.cold_schemes);
    let (in_nmodl, notes) = kernel(system, mechanism, options);
    let with_stream = streams::draw_from_stream(mechanism);
    let (native, stream) = match &with_stream {
        Some((drawing, stream)) => (drawing, stream.clone()),
        None if has_blocks => (mechanism, Vec::new()),
        None => return (in_nmodl, notes),
    };
    let (native, notes) = kernel(solve(native), native, options);
    (Kernel { stream, ..native }, Notes { in_nmodl: Some(in_nmodl), ..notes })
}

/// The passes on one mechanism that is solved, in their order.
fn kernel(mut system: System, mechanism: &Mechanism, options: &Options) -> (Kernel, Notes) {
    cnexp::choose_derivatives(&mut system.kernel);
    let method = passes::method_of(mechanism, options.passes);
    let mut notes = Notes { times_spikes: system.spike_share.is_some(), method: Some(method), ..Notes::default() };
    point_cell::add_signal(&mut system);
    let reference = system.reference;
    let mut kernel = system.into_kernel();
    differentiate::add_conductances(&mut kernel);
    if options.is_watched {
        divergence::bound_voltage(&mut kernel, method);
    }
    if reference == Some(Reference::Neuron) && !options.super_mechanisms {
        late_step::wait_for_concentrations(&mut kernel);
    }
    additive::take_weight_from_events(&mut kernel);
    match reference {
        Some(Reference::Jlems) => notes.step_in_seconds = clock::keep_time_as_jlems(&mut kernel),
        _ => {
            clock::keep_time(&mut kernel);
            notes.step_in_seconds = clock::give_step_to_start(&mut kernel);
        }
    }
    jumps::start_each_step_at_0(&mut kernel, mechanism);
    random::add_generators(&mut kernel);
    let watched = if options.is_watched { divergence::watched_states(&kernel, mechanism) } else { Vec::new() };
    dead_code::remove_all_but(&mut kernel, &watched);
    kernel.is_additive = additive::is_additive(&kernel);
    if let Some(stores) = mechanism.gets_events_late.then(|| late_events::caught_up(&kernel)).flatten() {
        (kernel.on_event, notes.catches_up) = (stores, true);
    }
    if options.is_watched {
        clock::give_step_to_events(&mut kernel, &mut notes.step_in_seconds);
    }
    point_cell::expose_faults(&mut kernel, mechanism, &watched);
    if options.super_mechanisms || options.closed {
        exponentials::share(&mut kernel);
        hoist::fixed_values(&mut kernel, hoist::Aim::Speed);
        dead_code::remove(&mut kernel);
    } else {
        hoist::fixed_values(&mut kernel, hoist::Aim::Reading);
    }
    if options.blank_defaults {
        kernel.parameters.iter_mut().for_each(|parameter| parameter.value = 1.0);
    }
    notes.step_in_seconds.take_if(|parameter| !kernel.has_parameter(parameter));
    (kernel, notes)
}
