//! Chooses the kinetic schemes that NMODL leaves to modcc's `sparse`, which takes the same implicit step as ours.
//!
//! ```text
//! c = (c/dt + b*o_new)/(1/dt + a);  o = …   ->   KINETIC { ~ c <-> o (a, b) }
//! ```

use crate::expr::{Dependence, Expr, Node, Op, Symbol, post_order, symbols};
use crate::model::{Kernel, Kind, Scheme, Transition};
use crate::passes::system::System;
use crate::passes::{self, kinetic};

/// The most states of a scheme that is left to modcc. The time to compile what modcc makes of a scheme grows much
/// faster than its states.
const MOST_STATES: usize = 20;
/// Voltages in mV that span the range in which a cell starts.
const FIRST_VOLTAGES: [f64; 4] = [-100.0, -80.0, -60.0, -40.0];

/// Moves each scheme that modcc can step from the kernel's `step` to its `schemes`. Where modcc can also find the
/// steady state that a scheme starts at, that is left to it too.
pub fn leave_to_modcc(system: &mut System, options: passes::Options) {
    let occupancies = Vec::from_iter(system.schemes.iter().flat_map(|scheme| &scheme.states));
    let kernel = &mut system.kernel;
    for scheme in &system.schemes {
        let rates = kinetic::rates_between(scheme).into_iter();
        let transitions = rates.map(|((from, to), rate)| Transition { from, to, rate }).collect();
        let mut scheme = Scheme { states: scheme.states.clone(), transitions };
        if !suits_modcc(&scheme, &occupancies) || !stands_apart(&scheme, kernel) {
            continue;
        }
        kernel.step.retain(|update| !scheme.states.contains(&update.state));
        if !options.cold_schemes
            && !may_branch(&scheme, kernel)
            && let Some(sink) = sink(&scheme, kernel)
        {
            put_first(&mut scheme, sink);
            kernel.initial.retain(|store| !scheme.states.contains(&store.state));
        }
        kernel.schemes.push(scheme);
    }
}

/// Returns whether modcc can write down a scheme's equations. `occupancies` are the states of all schemes.
///
/// The scheme must be small. Each state must have a transition, since modcc knows a state only from its reactions. No
/// rate may read an occupancy, which modcc would take for a part of the equations, nor anything but variables, the
/// voltage, the temperature, the area and ions.
fn suits_modcc(scheme: &Scheme, occupancies: &[&String]) -> bool {
    let reacts = |state| scheme.transitions.iter().any(|transition| transition.from == state || transition.to == state);
    let is_plain = |symbol: &&Symbol| match symbol {
        Symbol::Named(name) => occupancies.iter().all(|state| ***state != **name),
        _ => matches!(symbol, Symbol::Voltage | Symbol::Celsius | Symbol::Area | Symbol::Diameter | Symbol::Ion(..)),
    };
    scheme.states.len() <= MOST_STATES
        && (0..scheme.states.len()).all(reacts)
        && symbols(scheme.rates()).iter().all(is_plain)
}

/// Returns whether a scheme belongs to a density with no procedure, no other state's step reads its states, and only
/// its step changes them.
fn stands_apart(scheme: &Scheme, kernel: &Kernel) -> bool {
    let is_in_scheme = |name: &str| scheme.states.iter().any(|state| state == name);
    let other_updates = kernel.step.iter().filter(|update| !is_in_scheme(&update.state)).map(|update| &update.value);
    let mut stores = [&kernel.with_currents, &kernel.after_step, &kernel.on_event].into_iter().flatten();
    kernel.kind == Kind::Density
        && kernel.procedure.is_empty()
        && !stores.any(|store| is_in_scheme(&store.state))
        && !symbols(other_updates).into_iter().filter_map(Symbol::name).any(is_in_scheme)
}

/// Returns whether a rate needs an `if`, as the function for powers does. modcc's steady state then reads a local that
/// only one branch has set.
fn may_branch(scheme: &Scheme, kernel: &Kernel) -> bool {
    let mut varies = Dependence::on(|symbol| !kernel.is_fixed(symbol));
    post_order(scheme.rates()).into_iter().any(|part| match part.node() {
        Node::Select(..) => true,
        // A power that never changes is worked out before.
        Node::Binary(Op::Pow, ..) => varies.of(part),
        _ => false,
    })
}

/// Returns the index of the first state that all others lead to, even with no ligand. If its equation gives way to the
/// sum of the occupancies, modcc finds the steady state with no division by zero.
fn sink(scheme: &Scheme, kernel: &Kernel) -> Option<usize> {
    // Whatever is no parameter, such as a concentration, counts as 0.
    let is_open = |rate: &Expr| {
        FIRST_VOLTAGES.into_iter().all(|voltage| {
            let value = rate.evaluate(|symbol| match symbol {
                Symbol::Voltage => Some(voltage),
                Symbol::Celsius | Symbol::Area | Symbol::Diameter => Some(20.0),
                _ => Some(symbol.name().and_then(|name| kernel.default_of(name)).unwrap_or(0.0)),
            });
            value.is_some_and(|value| value > 0.0)
        })
    };
    let open = Vec::from_iter(scheme.transitions.iter().filter(|transition| is_open(&transition.rate)));
    (0..scheme.states.len()).find(|&candidate| {
        let mut reaching = vec![candidate];
        while let Some(inward) =
            open.iter().find(|transition| reaching.contains(&transition.to) && !reaching.contains(&transition.from))
        {
            reaching.push(inward.from);
        }
        reaching.len() == scheme.states.len()
    })
}

/// Swaps a state of a scheme with its first one, and renumbers the transitions to match.
fn put_first(scheme: &mut Scheme, state: usize) {
    scheme.states.swap(0, state);
    for end in scheme.transitions.iter_mut().flat_map(|transition| [&mut transition.from, &mut transition.to]) {
        if *end == 0 {
            *end = state;
        } else if *end == state {
            *end = 0;
        }
    }
}
