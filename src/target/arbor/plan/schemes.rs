//! Chooses the kinetic schemes that NMODL leaves to modcc's `sparse`, which takes the same implicit step as ours.
//!
//! ```text
//! c = (c/dt + b*o_new)/(1/dt + a);  o = …   ->   KINETIC { ~ c <-> o (a, b) }
//! ```

use crate::expr::{Dependence, Expr, Node, Op, Symbol, post_order, symbols};
use crate::model::{Kernel, Kind, Scheme, Transition};
use crate::passes::kinetic;
use crate::passes::system::System;

/// The time to compile what modcc makes of a scheme grows much faster than its states.
const MOST_STATES: usize = 20;
/// mV. A cell starts at a voltage among these.
const FIRST_VOLTAGES: [f64; 4] = [-100.0, -80.0, -60.0, -40.0];

/// Moves each such scheme from the kernel's step to its schemes, and returns whether there was one.
pub fn leave_to_modcc(system: &mut System, is_cold: bool) -> bool {
    let occupancies = Vec::from_iter(system.schemes.iter().flat_map(|scheme| &scheme.states));
    let kernel = &mut system.kernel;
    for scheme in &system.schemes {
        let rates = kinetic::rates_between(scheme).into_iter();
        let transitions = rates.map(|((from, to), rate)| Transition { from, to, rate }).collect();
        let mut scheme = Scheme { states: scheme.states.clone(), transitions };
        if !has_plain_rates(&scheme, &occupancies) || !stands_apart(&scheme, kernel) {
            continue;
        }
        kernel.step.retain(|update| !scheme.states.contains(&update.state));
        if let Some(sink) = sink(&scheme, kernel).filter(|_| !is_cold && !may_branch(&scheme, kernel)) {
            put_first(&mut scheme, sink);
            kernel.initial.retain(|store| !scheme.states.contains(&store.state));
        }
        kernel.schemes.push(scheme);
    }
    !kernel.schemes.is_empty()
}

/// modcc knows a state only from its reactions, and would take a rate that reads one for a part of the equations.
fn has_plain_rates(scheme: &Scheme, occupancies: &[&String]) -> bool {
    let reacts = |state| scheme.transitions.iter().any(|step| step.from == state || step.to == state);
    let is_plain = |symbol: &&Symbol| match symbol {
        Symbol::Named(name) => occupancies.iter().all(|state| ***state != **name),
        _ => matches!(symbol, Symbol::Voltage | Symbol::Celsius | Symbol::Area | Symbol::Ion(..)),
    };
    scheme.states.len() <= MOST_STATES
        && (0..scheme.states.len()).all(reacts)
        && symbols(scheme.rates()).iter().all(is_plain)
}

/// Whether only the currents read its states, and only its own step changes them.
fn stands_apart(scheme: &Scheme, kernel: &Kernel) -> bool {
    let has = |name: &str| scheme.states.iter().any(|state| state == name);
    let others = kernel.step.iter().filter(|update| !has(&update.state)).map(|update| &update.value);
    let mut stores = [&kernel.with_currents, &kernel.after_step, &kernel.on_event].into_iter().flatten();
    kernel.kind == Kind::Density
        && kernel.procedure.is_empty()
        && !stores.any(|store| has(&store.state))
        && !symbols(others).into_iter().filter_map(Symbol::name).any(has)
}

/// Whether a rate needs an `if`, as the function for powers does. modcc's steady state then reads a local that only one
/// branch has set.
fn may_branch(scheme: &Scheme, kernel: &Kernel) -> bool {
    let mut varies = Dependence::on(|symbol| !kernel.is_fixed(symbol));
    post_order(scheme.rates()).into_iter().any(|part| match part.node() {
        Node::Select(..) => true,
        // A power that never changes is worked out before.
        Node::Binary(Op::Pow, ..) => varies.of(part),
        _ => false,
    })
}

/// A state that all others lead to, even with no ligand. If its equation gives way to the sum of the occupancies,
/// modcc finds the steady state with no division by zero.
fn sink(scheme: &Scheme, kernel: &Kernel) -> Option<usize> {
    let is_open = |rate: &Expr| {
        FIRST_VOLTAGES.into_iter().all(|voltage| {
            let value = rate.evaluate(|symbol| match symbol {
                Symbol::Voltage => Some(voltage),
                Symbol::Celsius | Symbol::Area => Some(20.0),
                _ => Some(symbol.name().and_then(|name| kernel.default_of(name)).unwrap_or(0.0)),
            });
            value.is_some_and(|value| value > 0.0)
        })
    };
    let open = Vec::from_iter(scheme.transitions.iter().filter(|step| is_open(&step.rate)));
    (0..scheme.states.len()).find(|&candidate| {
        let mut reaching = vec![candidate];
        while let Some(step) = open.iter().find(|step| reaching.contains(&step.to) && !reaching.contains(&step.from)) {
            reaching.push(step.from);
        }
        reaching.len() == scheme.states.len()
    })
}

fn put_first(scheme: &mut Scheme, state: usize) {
    scheme.states.swap(0, state);
    for end in scheme.transitions.iter_mut().flat_map(|step| [&mut step.from, &mut step.to]) {
        *end = match *end {
            0 => state,
            other if other == state => 0,
            other => other,
        };
    }
}
