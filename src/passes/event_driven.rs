//! Splits a plastic synapse into a linear current that its cell can sum, and a rest that changes only at events.
//!
//! ```text
//! i' = -i/tau;  x' = -x/20;  on event: i += w;  w += x   ->   summed:     i' = -i/tau
//!                                                             at events:  x = x*exp((last - t)/20);  last = t;
//!                                                                         add w to the summed i;  w += x
//! ```
//!
//! It needs an exact method, since a trace then has the same value after one long step as after many short ones.
//! It takes the place of [`super::solve`], and the passes on kernels then run on each of its two.

use indexmap::{IndexMap, IndexSet};

use super::actions::assignments;
use super::kinetic::SchemeStart;
use super::options::{Options, method_of};
use super::system::{System, after};
use super::{fold, inline, solver};
use crate::expr::{Coupling, Expr, Node, Op, Symbol, symbols};
use crate::model::{Assignment, Kernel, Kind, Mechanism, Method};

/// The two kernels that together do the work of one synapse.
pub struct Split {
    /// The linear current. One instance serves all such synapses of a cell, and its events come from the other kernel.
    pub summed: Kernel,
    /// The rest, which has no step and no currents. Its `with_currents` need only run in a step after `watched` has
    /// changed.
    pub at_events: Kernel,
    /// The variable of the cell that its conditions wait for, such as a count of spikes. It must start at 0.
    pub watched: Option<Symbol>,
    /// Each state of `at_events` that says how much a handler adds to a state of `summed`, with that state.
    pub increments: IndexMap<String, String>,
    /// What takes the traces of `at_events` from its last event to the present. Each of its handlers starts with this.
    pub catching_up: Vec<Assignment>,
}

/// Splits a synapse, or returns `None` if it does not have the form for that. `now` is the time at the start of the
/// step. Of what the mechanism records, `at_events` keeps the states that only events change.
pub fn split(mechanism: &Mechanism, options: Options, now: &Expr) -> Option<Split> {
    let method = method_of(mechanism, options);
    let is_plain = mechanism.kind == Kind::Point && mechanism.schedule.is_none() && mechanism.schemes.is_empty();
    let is_plain = is_plain && mechanism.stiff.is_empty();
    if !is_plain || !matches!(method, Method::Auto | Method::Exact | Method::Rk45) || mechanism.on_event.is_empty() {
        return None;
    }
    let unrecorded = Mechanism { recorded: IndexSet::new(), ..mechanism.clone() };
    let mut system = inline::write_out(&unrecorded, SchemeStart::SteadyState);
    inline::constant_states(&mut system, mechanism);
    let read_by_rates = symbols(system.derivatives.iter().map(|derivative| &derivative.value));
    if read_by_rates.contains(&Symbol::Step)
        || mechanism.symbols().iter().any(|symbol| matches!(symbol, Symbol::Noise(_)))
    {
        return None;
    }
    let watched = if system.triggers.is_empty() { None } else { Some(watched_variable(&system)?) };
    let System { kernel, derivatives, mut names, .. } = system;
    let steps = solver::exact_step(&derivatives)?;
    let summed_states = feeding_currents(&kernel, &steps);
    let is_summed = |store: &Assignment| summed_states.contains(&store.state);
    let (summed_steps, traces): (Vec<_>, Vec<_>) = steps.into_iter().partition(is_summed);
    if !traces.iter().all(|trace| advances_alone(trace, &derivatives)) || !kernel.with_currents.is_empty() {
        return None;
    }

    let last = names.fresh("last_event");
    let elapsed = now - Expr::named(&last);
    let advanced = |trace: &Assignment| {
        Assignment::new(
            &trace.state,
            trace.value.substitute(|symbol| (*symbol == Symbol::Step).then(|| elapsed.clone())),
        )
    };
    let mut catching_up: Vec<_> = traces.iter().map(advanced).collect();
    catching_up.push(Assignment::new(&last, now));
    let increments: IndexMap<_, _> =
        summed_states.iter().map(|state| (names.fresh(&format!("added_to_{state}")), state.clone())).collect();
    // A handler first brings the traces up to date. It may only add to a summed state, and may not read one.
    let handler = |stores: &[Assignment]| {
        if stores.is_empty() {
            return Some(Vec::new());
        }
        let mut values: IndexMap<_, _> =
            catching_up.iter().map(|store| (store.state.clone(), store.value.clone())).collect();
        for Assignment { state, value } in stores {
            let (state, value) = match increments.iter().find(|(_, target)| *target == state) {
                Some((name, _)) => (name, increment(value, state)?),
                None => (state, value.clone()),
            };
            if symbols([&value]).into_iter().filter_map(Symbol::name).any(|name| summed_states.contains(name)) {
                return None;
            }
            values.insert(state.clone(), after(&catching_up, &value));
        }
        Some(assignments(values))
    };

    let (summed_start, start): (Vec<_>, Vec<_>) = kernel.initial.iter().cloned().partition(is_summed);
    let unsummed_states = kernel.states.iter().filter(|state| !summed_states.contains(*state));
    let is_stepless = |state: &&String| {
        mechanism.recorded.contains(*state) && derivatives.iter().all(|derivative| derivative.state != **state)
    };
    let at_events = Kernel {
        recorded: unsummed_states.clone().filter(is_stepless).map(|state| (state.clone(), state.clone())).collect(),
        states: unsummed_states.chain([&last]).chain(increments.keys()).cloned().collect(),
        initial: start,
        on_event: handler(&kernel.on_event)?,
        with_currents: handler(&kernel.after_step)?,
        ..Kernel::of(mechanism)
    };
    let states = summed_states.into_iter().collect();
    let mut summed = Kernel { states, initial: summed_start, currents: kernel.currents, ..Kernel::of(mechanism) };
    for step in summed_steps {
        solver::add_update(&mut summed, step.state, step.value, None);
    }
    Some(Split { summed, at_events, watched, increments, catching_up })
}

/// Returns the variable `x` of the cell that a synapse waits for. Its only condition must be `x > seen`, where `seen`
/// starts at 0, is set to `x` by that condition, and is left alone by events.
fn watched_variable(System { triggers, kernel, .. }: &System) -> Option<Symbol> {
    let [trigger] = triggers.as_slice() else { return None };
    let (watched, seen) = trigger.as_binary(Op::Greater)?;
    let symbol @ Symbol::Coupled(Coupling::Cell(_)) = watched.as_symbol()? else { return None };
    let seen_state = seen.as_name()?;
    let sets_seen = |stores: &[Assignment], value: &Expr| {
        stores.iter().any(|store| store.state == seen_state && store.value == *value)
    };
    let is_kept_up = sets_seen(&kernel.initial, &0.0.into())
        && sets_seen(&kernel.after_step, &fold::select(trigger, watched, seen))
        && kernel.on_event.iter().all(|store| store.state != seen_state);
    is_kept_up.then(|| symbol.clone())
}

/// Returns the states that the currents read, and in turn those that the steps of these read.
fn feeding_currents(kernel: &Kernel, steps: &[Assignment]) -> IndexSet<String> {
    let mut states = IndexSet::new();
    let mut pending = Vec::from_iter(kernel.currents.iter().map(|current| &current.value));
    while let Some(value) = pending.pop() {
        for name in symbols([value]).into_iter().filter_map(Symbol::name).filter(|name| !kernel.has_parameter(name)) {
            if states.insert(name.to_owned()) {
                pending.extend(steps.iter().filter(|step| step.state == name).map(|step| &step.value));
            }
        }
    }
    states
}

/// Whether a trace's step reads only what holds still between events. The step of coupled states is exact only up to
/// a certain length.
fn advances_alone(trace: &Assignment, derivatives: &[Assignment]) -> bool {
    symbols([&trace.value]).into_iter().all(|symbol| match symbol {
        Symbol::Named(name) => **name == trace.state || derivatives.iter().all(|derivative| derivative.state != **name),
        _ => matches!(symbol, Symbol::Step | Symbol::Celsius),
    })
}

/// Returns what a new value adds to a state, if it has the form of a sum. The result may still read the state.
fn increment(value: &Expr, state: &str) -> Option<Expr> {
    match value.node() {
        _ if value.as_name() == Some(state) => Some(0.0.into()),
        Node::Binary(Op::Add, a, b) => {
            (increment(a, state).map(|part| fold::add(&part, b))).or_else(|| Some(fold::add(a, &increment(b, state)?)))
        }
        Node::Binary(Op::Sub, a, b) => Some(fold::sub(&increment(a, state)?, b)),
        Node::Select(condition, a, b) => Some(fold::select(condition, &increment(a, state)?, &increment(b, state)?)),
        _ => None,
    }
}
