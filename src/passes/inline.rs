//! Writes out derived variables.
//!
//! ```text
//! g = gmax*m;  i = g*(v - e)   ->   i = gmax*m*(v - e)
//! ```
//!
//! It is the first pass on a mechanism that has no schedule, but for `skews.rs`, which needs the derived variables.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::actions::{Performer, SPIKES, SchemeMethods, Values, assignments};
use super::fold;
use super::kinetic::{self, SchemeStart};
use super::singularities::simplifier;
use super::system::{System, after};
use crate::expr::{Dependence, Expr, Node, Op, Rewriter, Symbol, symbols};
use crate::model::{Action, Assignment, Kernel, KernelCurrent, Kind, Mechanism};

/// Returns a rewriter that folds a mechanism's expressions, and removes their singularities.
pub fn simplifier_for(mechanism: &Mechanism) -> Rewriter<impl FnMut(Expr) -> Expr> {
    let parameters: HashSet<_> = mechanism.parameters.iter().map(|parameter| parameter.name.as_str()).collect();
    simplifier(move |symbol| match symbol {
        Symbol::Named(name) => !parameters.contains(&**name),
        _ => !matches!(symbol, Symbol::Celsius | Symbol::Area | Symbol::Diameter),
    })
}

/// Turns a mechanism into a system with no derived variables, whose handlers are assignments that happen at once.
pub fn write_out(mechanism: &Mechanism, scheme_start: SchemeStart) -> System {
    let mut simplify = simplifier_for(mechanism);
    let mut definitions = Values::new();
    for (name, value) in &mechanism.derived {
        definitions.insert(name.clone(), simplify.apply(&substituted(value, &definitions)));
    }
    let mut plain = mechanism.clone();
    plain.map_expressions(|expr| simplify.apply(&substituted(expr, &definitions)));
    for (written, current) in mechanism.currents.iter().zip(&mut plain.currents) {
        current.value = outward(&written.value, &mut |expr| simplify.apply(&substituted(expr, &definitions)));
    }
    let mut run = |actions: &[Action]| {
        let mut simplify = |expr: &Expr| simplify.apply(expr);
        let mut performer = Performer::new(&definitions, &mut simplify, SchemeMethods::default());
        performer.perform(actions);
        performer.values
    };
    let mut conditions = run(&mechanism.conditions);
    let mut on_event = run(&mechanism.on_event);
    on_event.shift_remove(SPIKES);

    let mut system = System {
        spikes: conditions.shift_remove(SPIKES).unwrap_or_else(|| 0.0.into()),
        triggers: triggers(&plain.conditions, &1.0.into()),
        kernel: Kernel {
            states: plain.states.clone(),
            initial: assignments(initial_values(&plain, scheme_start)),
            currents: plain
                .currents
                .into_iter()
                .map(|current| KernelCurrent { sum: current.sum, value: current.value, conductance: 0.0.into() })
                .collect(),
            with_currents: plain.with_currents,
            after_step: assignments(conditions),
            on_event: assignments(on_event),
            hints: hints(&definitions),
            ..Kernel::of(mechanism)
        },
        derivatives: plain.derivatives,
        schemes: plain.schemes,
        outputs: plain.outputs,
        voltage: plain.voltage,
        ..System::of(mechanism)
    };
    for name in &mechanism.recorded {
        let state = ensure_recorded_state(&mut system, name, definitions.get(name));
        system.kernel.recorded.insert(name.clone(), state);
    }
    system
}

/// Replaces each state that never changes by its initial value, where it is read.
pub fn constant_states(system: &mut System, mechanism: &Mechanism) {
    let kernel = &system.kernel;
    let assigned =
        [&kernel.with_currents, &kernel.after_step, &kernel.on_event, &system.derivatives].into_iter().flatten();
    let changed_elsewhere = system.schemes.iter().flat_map(|scheme| &scheme.states).chain(mechanism.changed.values());
    let changing: HashSet<_> =
        assigned.map(|assignment| &assignment.state).chain(changed_elsewhere).chain(&kernel.spikes_of_cell).collect();
    let mut varying = Dependence::on(|symbol| !kernel.is_fixed(symbol));
    let constant = kernel.initial.iter().filter(|start| !changing.contains(&start.state) && !varying.of(&start.value));
    let constant = constant.filter(|start| !mechanism.can_be_set_apart(&start.state, &start.value));
    let values: Values = constant.map(|start| (start.state.clone(), start.value.clone())).collect();
    let mut rewriter = Rewriter::new(|expr: Expr| {
        expr.as_name().and_then(|name| values.get(name)).cloned().unwrap_or_else(|| fold::node(expr))
    });
    system.map_expressions(|expr| rewriter.apply(expr));
}

/// Writes out a current, which is a sum of negated inward currents. Taking each sign inside gives the form that people
/// write.
pub fn outward(current: &Expr, write_out: &mut dyn FnMut(&Expr) -> Expr) -> Expr {
    match current.node() {
        Node::Binary(Op::Add, a, b) => fold::add(&outward(a, write_out), &outward(b, write_out)),
        Node::Neg(inward) => fold::reversed(&write_out(inward)),
        _ => write_out(current),
    }
}

/// Replaces each name in an expression by its value, if it has one.
pub fn substituted(expr: &Expr, values: &Values) -> Expr {
    expr.substitute(|symbol| values.get(symbol.name()?).cloned())
}

/// Returns each distinct condition under which the actions have an effect, joined with the condition `outer` around
/// them.
fn triggers(actions: &[Action], outer: &Expr) -> Vec<Expr> {
    let of_action = |action: &Action| match action {
        Action::When(condition, body) => triggers(body, &fold::node(outer.clone().binary(Op::And, condition))),
        Action::Send(_) => Vec::new(),
        _ => vec![outer.clone()],
    };
    actions.iter().flat_map(of_action).collect::<IndexSet<_>>().into_iter().collect()
}

/// Returns each state's first value, in terms of no other state. A component sees the final values of other components.
fn initial_values(mechanism: &Mechanism, scheme_start: SchemeStart) -> Values {
    let mut pending: Values = mechanism.states.iter().map(|state| (state.clone(), 0.0.into())).collect();
    for sequence in &mechanism.start {
        let mut assigned: Values = sequence.iter().map(|assignment| (assignment.state.clone(), 0.0.into())).collect();
        for Assignment { state, value } in sequence {
            assigned.insert(state.clone(), substituted(value, &assigned));
        }
        pending.extend(assigned);
    }
    pending.extend(mechanism.schemes.iter().flat_map(|scheme| kinetic::start(scheme, scheme_start)));

    /// Returns a state's first value in terms of no other state, and enters it and those that it reads into `done`.
    /// Returns `None` for a name that is no state.
    fn resolve(state: &str, pending: &Values, done: &mut Values) -> Option<Expr> {
        if !done.contains_key(state) {
            let value = pending.get(state)?;
            // States that start from each other see 0, as in jLEMS.
            done.insert(state.into(), 0.0.into());
            let value = value.substitute(|symbol| match symbol {
                _ if *symbol == Symbol::Time || symbol.is_sum() => Some(0.0.into()),
                _ => resolve(symbol.name()?, pending, done),
            });
            done.insert(state.into(), fold::fold(&value));
        }
        done.get(state).cloned()
    }
    let mut done = Values::new();
    pending.keys().filter_map(|state| Some((state.clone(), resolve(state, &pending, &mut done)?))).collect()
}

/// Returns the shortest name of each value that is more than a number or a symbol.
pub fn hints(definitions: &Values) -> HashMap<Expr, String> {
    let mut hints: HashMap<Expr, String> = HashMap::new();
    for (name, value) in definitions.iter().filter(|(_, value)| !value.is_leaf()) {
        let best = hints.entry(value.clone()).or_insert_with(|| name.clone());
        if name.len() < best.len() {
            best.clone_from(name);
        }
    }
    hints
}

/// Returns the state that holds a variable when samples are taken, just after the currents. Unless the variable is a
/// state already, it adds one to the system, with the stores that keep it up to date.
fn ensure_recorded_state(system: &mut System, name: &str, definition: Option<&Expr>) -> String {
    let mut value = definition.cloned().unwrap_or_else(|| Expr::named(name));
    if system.kernel.kind == Kind::PointCell {
        value = keep_last_sums(system, name, &value);
    }
    if let Some(state) = value.as_name().filter(|state| system.kernel.states.iter().any(|existing| existing == state)) {
        return state.into();
    }
    let state = system.add_state(&format!("recorded_{name}"));
    let kernel = &mut system.kernel;
    if Dependence::on(Symbol::is_sum).of(&value) {
        // A sum of currents is whole only later in the step, so this lags by one step, as it does in jLEMS.
        let at_start = value.substitute(|symbol| (symbol.is_sum() || *symbol == Symbol::Time).then(|| 0.0.into()));
        kernel.initial.push(Assignment::new(&state, after(&kernel.initial, &at_start)));
        kernel.after_step.push(Assignment::new(&state, after(&kernel.after_step, &value)));
    } else {
        kernel.with_currents.push(Assignment::new(&state, value));
    }
    state
}

/// Adds a state for each sum in a value, which keeps that sum from the step before, and returns the value in terms of
/// those states. The rest of the value then does not lag with the sums, and shows the jumps that have arrived since.
fn keep_last_sums(system: &mut System, name: &str, value: &Expr) -> Expr {
    let mut states = HashMap::new();
    for sum in symbols([value]).into_iter().filter(|symbol| symbol.is_sum()) {
        let state = system.add_state(&format!("recorded_{name}"));
        system.kernel.initial.push(Assignment::new(&state, 0.0));
        system.kernel.after_step.push(Assignment::new(&state, sum.clone()));
        states.insert(sum, Expr::named(&state));
    }
    value.substitute(|symbol| states.get(symbol).cloned())
}
