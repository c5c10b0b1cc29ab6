//! The passes on one mechanism, in their order.

use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};

use super::membrane::{self, SpikeTimes};
use super::reach::{self, Reach};
use super::solved::{Port, Solved, events_of};
use crate::expr::{Expr, Function, Op, Reference, Symbol};
use crate::model::{Assignment, FirstCurrent, Kernel, Kind, Mechanism, MechanismId, Model, Sum, validate};
use crate::passes::{
    self, additive, dead_code, differentiate, divergence, exponentials, fold, late_step, ports, random, streams, time,
    time_windows,
};
use crate::source::Result;

/// The input that holds the time at which the step starts.
pub const TIME: &str = "time";
/// The input that holds the time at which it ends, as jLEMS adds that up. A whole turn of jLEMS sees this one.
pub const SUMMED_TIME: &str = "summed_time";

/// How to plan for the direct engine.
#[derive(Clone, Copy)]
pub struct Options {
    pub passes: passes::Options,
    /// Whether a caller will look into the run, so that a plastic synapse needs a handler that brings its traces up to
    /// date.
    pub keeps_states: bool,
}

/// Solves each mechanism of a model. `other_ports` are those, besides spikes, that something listens to.
pub fn solve_all(
    model: &Model,
    other_ports: &IndexSet<String>,
    options: Options,
) -> Result<IndexVec<MechanismId, Solved>> {
    let devices = model.mechanisms.iter().filter(|mechanism| mechanism.kind != Kind::Density);
    let read = Vec::from_iter(devices.flat_map(Mechanism::symbols).collect::<IndexSet<_>>());
    let spike_times = if model.follows_references { SpikeTimes::AtEndOfStep } else { SpikeTimes::Interpolated };
    let mut kernels = IndexVec::new();
    for mechanism in &model.mechanisms {
        let mut solved = solve(mechanism, other_ports, options)?;
        if mechanism.kind == Kind::Density {
            membrane::add_voltage(&mut solved, &mechanism.parameters, &read, spike_times);
        }
        kernels.push(solved);
    }
    Ok(kernels)
}

/// Takes one mechanism through all passes, and notes which of its kernel's states the engine must read.
fn solve(original: &Mechanism, other_ports: &IndexSet<String>, options: Options) -> Result<Solved> {
    let (with_stream, stream) = streams::draw_from_stream(original).unzip();
    let mut mechanism = with_stream.unwrap_or_else(|| original.clone());
    if mechanism.kind == Kind::PointCell {
        for port in other_ports {
            ports::count_events(&mut mechanism, port);
        }
    }
    let mut relayed = Vec::new();
    if original.receives_events {
        for port in other_ports.iter().map(|port| Some(port.as_str())).chain([None]) {
            if let Some(count) = ports::count_relayed_events(&mut mechanism, port) {
                relayed.push(Port { signal: port.map(events_of), count, share: None });
            }
        }
    }
    let mut system = passes::solve(&mechanism, options.passes);
    let spikes = if mechanism.kind == Kind::PointCell { system.store_spikes() } else { None };
    let spike_share = system.spike_share.as_ref().and_then(Expr::as_name).map(String::from);
    let mut first_currents = IndexMap::new();
    for FirstCurrent { sum, value } in std::mem::take(&mut system.kernel.first_currents) {
        let (state, is_finite) = (system.add_state("first_current"), is_finite(&value));
        system.kernel.initial.push(Assignment::new(&state, is_finite.select(value, 0.0)));
        first_currents.insert(sum, state);
    }
    let voltage = system.voltage.as_ref().and_then(Expr::as_name).and_then(|name| mechanism.paths.get(name));
    let reference = system.reference;
    let outputs = system.outputs.clone();
    let mut kernel = system.into_kernel();
    if let Some(stream) = stream {
        stream.note_in(&mut kernel);
    }
    let named_states = reach::named_states(original, &outputs, &kernel);
    let is_on_membrane =
        kernel.kind == Kind::Density || mechanism.currents.iter().any(|current| current.sum == Sum::Membrane);
    if is_on_membrane {
        differentiate::add_conductances(&mut kernel);
        late_step::wait_for_peer(&mut kernel);
        divergence::bound_voltage(&mut kernel, passes::method_of(&mechanism, options.passes));
    }
    if mechanism.kind == Kind::PointCell && !mechanism.receives_events {
        kernel.on_event.clear();
    }

    let increments = mechanism.changes.iter().map(|change| &change.increment);
    let kept = spikes.iter().chain(&spike_share).chain(first_currents.values()).chain(increments);
    let mut kept = Vec::from_iter(kept.chain(relayed.iter().map(|port| &port.count)));
    kept.extend(named_states.iter().filter(|(name, _)| original.settable.contains(*name)).map(|(_, state)| state));
    finish(&mut kernel, &mechanism, reference, kept.into_iter())?;

    let moving = mechanism.derivatives.iter().filter(|derivative| !fold::fold(&derivative.value).is(0.0));
    let paths: IndexSet<_> = moving
        .filter_map(|derivative| mechanism.paths.get(&derivative.state))
        .chain(voltage)
        .chain(&mechanism.watched)
        .collect();
    let watched =
        kernel.paths.iter().filter(|(_, path)| paths.contains(path)).map(|(state, _)| state.clone()).collect();
    let reach = Reach::of(original, &named_states, &outputs, &kernel, &input(TIME));
    let mut sums = sums_of(original);
    if is_on_membrane && kernel.kind != Kind::Density {
        membrane::attach(&mut kernel);
        sums = kernel.currents.iter().filter_map(|current| current.sum.symbol()).collect();
    }
    let ports = Vec::from_iter(spikes.map(|count| Port { signal: None, count, share: spike_share }));
    Ok(Solved { watched, kernel, sums, ports, relayed, first_currents, reach, ..Solved::default() })
}

/// Returns the reductions of an attachment's cell to which it gives a value.
fn sums_of(mechanism: &Mechanism) -> Vec<Symbol> {
    let currents = mechanism.currents.iter().filter(|current| matches!(current.sum, Sum::Attachments(_)));
    currents.filter_map(|current| current.sum.symbol()).collect()
}

/// Returns a value that the engine gives to each call of a kernel.
pub fn input(name: &str) -> Expr {
    Symbol::Input(name.into()).into()
}

/// Runs the passes that follow the solver on a kernel, and validates it. `kept` are the states that the engine reads.
fn finish<'a>(
    kernel: &mut Kernel,
    mechanism: &Mechanism,
    reference: Option<Reference>,
    kept: impl Iterator<Item = &'a String>,
) -> Result<()> {
    // With several ports, the weight of an event is the number of its port.
    if !mechanism.receives_events {
        additive::take_weight_from_events(kernel);
    }
    if reference == Some(Reference::Jlems) {
        let mut summed = time::reading(input(SUMMED_TIME));
        kernel.map_expressions(|expr| summed.apply(expr));
    } else {
        time::read_by_phase(kernel, &input(TIME), &(input(TIME) + Symbol::Step));
    }
    time_windows::close_gaps(kernel);
    random::add_generators(kernel);
    let kept = Vec::from_iter(kept.cloned().chain(divergence::watched_states(kernel, mechanism)));
    dead_code::remove_all_but(kernel, &kept);
    kernel.is_additive = additive::is_additive(kernel) && !mechanism.has_further_ties();
    exponentials::share(kernel);
    validate::kernel(kernel)
}

fn is_finite(value: &Expr) -> Expr {
    value.clone().call(Function::Abs).binary(Op::LessEqual, f64::MAX)
}
