//! Splits a plastic synapse into a linear current that its cell can sum, and a rest that changes only at events.
//!
//! ```text
//! i' = -i/tau;  x' = -x/20;  on event: i += w;  w += x   ->   summed:     i' = -i/tau
//!                                                             at events:  x = x*exp((last - t)/20);  last = t;
//!                                                                         add w to the summed i;  w += x
//! ```
//!
//! It needs an exact method, since a trace then has the same value after one long step as after many short ones.

use indexmap::{IndexMap, IndexSet};

use super::system::{System, after};
use super::{Options, fold, inline, solver};
use crate::expr::{Coupling, Expr, Node, Op, Symbol, symbols};
use crate::model::{Assignment, Kernel, Kind, Mechanism, Method};

pub struct Split {
    /// One instance serves all such synapses of a cell. Its events come from the other kernel.
    pub summed: Kernel,
    /// It has no step and no currents. Its `with_currents` need only run in a step after `watched` has changed.
    pub at_events: Kernel,
    /// The variable of the cell that its conditions wait for, such as a count of spikes. It must start at 0.
    pub watched: Option<Symbol>,
    /// Each state of `at_events` that says how much a handler adds to a state of `summed`, with that state.
    pub increments: IndexMap<String, String>,
    /// What takes the traces of `at_events` from its last event to the present. Each of its handlers starts with this.
    pub catching_up: Vec<Assignment>,
}

/// `now` is the time at the start of the step. Of what the mechanism records, `at_events` keeps the states that only
/// events change.
pub fn split(mechanism: &Mechanism, options: Options, now: &Expr) -> Option<Split> {
    let method = super::method_of(mechanism, options);
    let is_plain = mechanism.kind == Kind::Point && mechanism.schedule.is_none() && mechanism.schemes.is_empty();
    if !is_plain || !matches!(method, Method::Auto | Method::Exact | Method::Rk45) || mechanism.on_event.is_empty() {
        return None;
    }
    let mut system = inline::write_out(&Mechanism { recorded: IndexSet::new(), ..mechanism.clone() }, false);
    inline::constant_states(&mut system, mechanism);
    let of_rates = symbols(system.derivatives.iter().map(|own| &own.value));
    if of_rates.contains(&Symbol::Step) || mechanism.symbols().iter().any(|own| matches!(own, Symbol::Noise(_))) {
        return None;
    }
    let watched = watched_variable(&system)?;
    let System { kernel, derivatives, mut names, .. } = system;
    let steps = solver::exact_step(&derivatives)?;
    let summed_states = feeding_currents(&kernel, &steps);
    let is_summed = |own: &Assignment| summed_states.contains(&own.state);
    let (summed_steps, traces): (Vec<_>, Vec<_>) = steps.into_iter().partition(is_summed);
    if !traces.iter().all(|trace| advances_alone(trace, &derivatives)) || !kernel.with_currents.is_empty() {
        return None;
    }

    let last = names.fresh("last_event");
    let elapsed = now - Expr::named(&last);
    let advanced = |own: &Assignment| {
        Assignment::new(&own.state, own.value.substitute(|symbol| (*symbol == Symbol::Step).then(|| elapsed.clone())))
    };
    let mut catching_up: Vec<_> = traces.iter().map(advanced).collect();
    catching_up.push(Assignment::new(&last, now));
    let increments: IndexMap<_, _> =
        summed_states.iter().map(|state| (names.fresh(&format!("added_to_{state}")), state.clone())).collect();
    let handler = |stores: &[Assignment]| {
        let mut all: IndexMap<_, _> = catching_up.iter().map(|own| (own.state.clone(), own.value.clone())).collect();
        for Assignment { state, value } in stores {
            let (state, value) = match increments.iter().find(|(_, target)| *target == state) {
                Some((name, _)) => (name, increment(value, state)?),
                None => (state, value.clone()),
            };
            if symbols([&value]).iter().any(|own| own.name().is_some_and(|name| summed_states.contains(name))) {
                return None;
            }
            all.insert(state.clone(), after(&catching_up, &value));
        }
        Some(
            all.into_iter()
                .filter(|_| !stores.is_empty())
                .map(|(state, value)| Assignment::new(state, value))
                .collect(),
        )
    };

    let (summed_start, start): (Vec<_>, Vec<_>) = kernel.initial.iter().cloned().partition(is_summed);
    let own_states = kernel.states.iter().filter(|state| !summed_states.contains(*state));
    let is_stepless =
        |state: &&String| mechanism.recorded.contains(*state) && derivatives.iter().all(|own| own.state != **state);
    let at_events = Kernel {
        recorded: own_states.clone().filter(is_stepless).map(|state| (state.clone(), state.clone())).collect(),
        states: own_states.chain([&last]).chain(increments.keys()).cloned().collect(),
        initial: start,
        on_event: handler(&kernel.on_event)?,
        with_currents: handler(&kernel.after_step)?,
        ..Kernel::of(mechanism)
    };
    let states = summed_states.into_iter().collect();
    let mut summed = Kernel { states, initial: summed_start, currents: kernel.currents, ..Kernel::of(mechanism) };
    summed_steps.into_iter().for_each(|own| solver::add_update(&mut summed, own.state, own.value, None));
    Some(Split { summed, at_events, watched, increments, catching_up })
}

/// `None` unless each condition is `x > seen`, for one variable `x` of the cell, and then sets `seen` to `x`.
fn watched_variable(System { triggers, kernel, .. }: &System) -> Option<Option<Symbol>> {
    let trigger = match triggers.as_slice() {
        [] => return Some(None),
        [only] => only,
        _ => return None,
    };
    let (watched, seen) = trigger.as_binary(Op::Greater)?;
    let has = |stores: &[Assignment], value: &Expr| {
        stores.iter().any(|own| Some(&*own.state) == seen.as_name() && own.value == *value)
    };
    let is_kept_up = has(&kernel.initial, &0.0.into())
        && has(&kernel.after_step, &fold::select(trigger, watched, seen))
        && kernel.on_event.iter().all(|own| Some(&*own.state) != seen.as_name());
    let symbol = watched.as_symbol().filter(|own| matches!(own, Symbol::Coupled(Coupling::Cell(_))) && is_kept_up)?;
    Some(Some(symbol.clone()))
}

/// The states that the currents read, and those that the steps of these read.
fn feeding_currents(kernel: &Kernel, steps: &[Assignment]) -> IndexSet<String> {
    let (mut found, mut pending) = (IndexSet::new(), Vec::from_iter(kernel.currents.iter().map(|own| &own.value)));
    while let Some(value) = pending.pop() {
        for name in symbols([value]).into_iter().filter_map(Symbol::name).filter(|name| !kernel.has_parameter(name)) {
            if found.insert(name.to_owned()) {
                pending.extend(steps.iter().filter(|own| own.state == name).map(|own| &own.value));
            }
        }
    }
    found
}

/// Whether a trace's step reads only what holds still between events. The step of coupled states is exact only up to
/// a certain length.
fn advances_alone(trace: &Assignment, derivatives: &[Assignment]) -> bool {
    symbols([&trace.value]).into_iter().all(|symbol| match symbol {
        Symbol::Named(name) => **name == trace.state || derivatives.iter().all(|own| own.state != **name),
        other => matches!(other, Symbol::Step | Symbol::Celsius),
    })
}

/// What a new value adds to a state, if it has the form of a sum. The result may still read the state.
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
