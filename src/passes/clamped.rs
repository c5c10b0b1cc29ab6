//! Writes a channel as what a voltage clamp needs: one step of any length, its current, and how far it is open.
//!
//! ```text
//! m' = (inf - m)/tau;  i = g*m*(v - e)   ->   m = inf + (m - inf)*exp(-dt/tau);  i = g*m*(v - e);  gating = g*m
//! ```
//!
//! It runs [`solve`] itself, and needs no other pass.

use std::ops::RangeInclusive;

use indexmap::{IndexMap, IndexSet};

use super::kinetic::SchemeStart;
use super::options::Options;
use super::solver::linear_form::Linear;
use super::solving::solve;
use super::system::after;
use super::{fold, inline, time};
use crate::expr::{Expr, Function, Node, Op, Symbol, symbols};
use crate::model::{Assignment, Mechanism, Method, Patch, Solving};

/// A driving force changes its sign somewhere among these voltages, in tens of mV.
const SCANNED_VOLTAGES: RangeInclusive<i32> = -25..=25;
/// Rates have their 0/0 at round voltages, which the scan avoids by so many mV.
const SCAN_OFFSET: f64 = 0.321;
/// A driving force that cannot be divided out is taken at this voltage, at which no common ion reverses.
const PROBE_VOLTAGE: f64 = -117.3;
/// A current is split into at most so many factors.
const MOST_FACTORS: usize = 1000;
/// No variable of a model has this name.
const OPEN_FRACTION: &str = "open fraction";

/// The equations of a channel whose voltage is given.
pub struct Clamped {
    /// The first value of each state that bears on the current.
    pub initial: Vec<Assignment>,
    /// The value of each of those states after a step that starts at [`Symbol::Time`]. It is exact for independent
    /// gates, and otherwise of the first order and stable at any length.
    pub step: Vec<Expr>,
    /// The outward current in mA/cm².
    pub current: Expr,
    /// It is proportional to the share of the channels that are open.
    pub gating: Expr,
    pub measure: Measure,
}

/// What stands for the share of the channels that are open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    OpenFraction,
    /// The current over its driving force.
    Conductance,
    /// The current that the states would give at one voltage. It cannot show a gate that has no state.
    TailCurrent,
}

/// Writes out the equations of a patch. `fixed` gives the value of each parameter and condition.
pub fn write_out(patch: &Patch, fixed: &dyn Fn(&Symbol) -> Option<f64>) -> Clamped {
    let mut mechanism = patch.mechanism.clone();
    if let Some(open_fraction) = &patch.open_fraction {
        mechanism.with_currents.push(Assignment::new(OPEN_FRACTION, open_fraction));
    }
    let solving = Solving { method: Some(method_for(&mechanism)), tolerance: None };
    let mut kernel = solve(&mechanism, Options { solving, cold_schemes: false }).kernel;
    time::count_from_start_of_step(&mut kernel);
    let current = Expr::sum(kernel.currents.iter().map(|current| current.value.clone()));
    let open_fraction = kernel.with_currents.iter().find(|store| store.state == OPEN_FRACTION);
    let (gating, measure) = match open_fraction {
        Some(store) => (store.value.clone(), Measure::OpenFraction),
        None => without_driving_force(&current, fixed),
    };

    let updates = Vec::from_iter(kernel.step.iter().map(|update| Assignment::new(&update.state, &update.value)));
    let phases = [&kernel.after_step, &updates, &kernel.with_currents];
    // The channel is alone on its patch, so the whole current of its ion is this one.
    let carried = mechanism.currents.first().and_then(|carried| carried.sum.symbol());
    let stepped = |state: &str| {
        let value = phases.iter().fold(Expr::named(state), |value, phase| after(phase, &value));
        value.substitute(|symbol| (Some(symbol) == carried.as_ref()).then(|| current.clone()))
    };
    let first_value = |state: &str| {
        let store = kernel.initial.iter().find(|store| store.state == state);
        store.map_or(0.0.into(), |store| store.value.clone())
    };

    let states_in = |expr: &Expr| -> IndexSet<String> {
        let names = symbols([expr]).into_iter().filter_map(Symbol::name);
        names.filter(|name| kernel.states.iter().any(|state| state == name)).map(String::from).collect()
    };
    let mut steps = IndexMap::new();
    let mut pending = states_in(&(current.clone() + gating.clone()));
    while let Some(state) = pending.pop() {
        if !steps.contains_key(&state) {
            let value = stepped(&state);
            pending.extend(states_in(&value));
            steps.insert(state, value);
        }
    }
    let initial = steps.keys().map(|state| Assignment::new(state, first_value(state))).collect();
    Clamped { initial, step: steps.into_values().collect(), current, gating, measure }
}

/// Returns the names that multiply the whole current of a mechanism.
pub fn scales(mechanism: &Mechanism) -> Vec<String> {
    let currents = inline::write_out(mechanism, SchemeStart::SteadyState).kernel.currents;
    let all = currents.iter().flat_map(|current| factors(&current.value));
    all.filter(|factor| !factor.divides).filter_map(|factor| factor.value.as_name().map(String::from)).collect()
}

/// Returns the exact method if each equation is linear in its state and reads no other, and else the implicit one.
fn method_for(mechanism: &Mechanism) -> Method {
    let equations = inline::write_out(mechanism, SchemeStart::SteadyState).derivatives;
    let is_alone = |Assignment { state, value }: &Assignment| {
        let mut others = equations.iter().filter(|other| other.state != *state);
        Linear::of(value, &Expr::named(state)).is_some()
            && !others.any(|other| value.reads(&Symbol::named(&other.state)))
    };
    if equations.iter().all(is_alone) { Method::ExponentialEuler } else { Method::Implicit }
}

/// Returns the size of a current without the factors that drive it. Unless the current is ohmic, a part of the driving
/// force may remain, and so the rest is taken at one voltage.
fn without_driving_force(current: &Expr, fixed: &dyn Fn(&Symbol) -> Option<f64>) -> (Expr, Measure) {
    let changes_sign = |expr: &Expr| {
        let at = |voltage| expr.evaluate(|symbol| fixed(symbol).or((*symbol == Symbol::Voltage).then_some(voltage)));
        let values = Vec::from_iter(SCANNED_VOLTAGES.filter_map(|tens| at(f64::from(tens) * 10.0 + SCAN_OFFSET)));
        values.iter().any(|value| *value < 0.0) && values.iter().any(|value| *value > 0.0)
    };
    let (driving, others): (Vec<_>, Vec<_>) = factors(current).into_iter().partition(|part| changes_sign(&part.value));
    for (index, force) in driving.iter().enumerate() {
        // The numerator and the denominator of a rate may change their signs together.
        let rest = product(driving[..index].iter().chain(&driving[index + 1..]));
        if Linear::of(&force.value, &Symbol::Voltage.into()).is_some() && !changes_sign(&rest) {
            return ((product(&others) * rest).call(Function::Abs), Measure::Conductance);
        }
    }
    let probed = product(&others).substitute(|symbol| (*symbol == Symbol::Voltage).then(|| PROBE_VOLTAGE.into()));
    (probed.call(Function::Abs), Measure::TailCurrent)
}

fn product<'a>(factors: impl IntoIterator<Item = &'a Factor>) -> Expr {
    let join = |product: Expr, Factor { value, divides }: &Factor| {
        product.binary(if *divides { Op::Div } else { Op::Mul }, value)
    };
    factors.into_iter().fold(1.0.into(), join)
}

#[derive(Clone, PartialEq)]
struct Factor {
    value: Expr,
    divides: bool,
}

/// Splits a current into its factors. What both terms of a sum or both
/// cases of a condition have in common is a factor too.
fn factors(current: &Expr) -> Vec<Factor> {
    let mut all = Vec::new();
    for factor in plain_factors(current) {
        let (Node::Binary(Op::Add, a, b) | Node::Select(_, a, b)) = factor.value.node() else {
            all.push(factor);
            continue;
        };
        let (mut only_first, mut only_second) = (Vec::new(), plain_factors(b));
        for part in plain_factors(a) {
            match only_second.iter().position(|other| *other == part) {
                Some(place) => {
                    only_second.remove(place);
                    all.push(Factor { divides: part.divides != factor.divides, ..part });
                }
                None => only_first.push(part),
            }
        }
        let rest = match factor.value.node() {
            Node::Select(condition, ..) => condition.clone().select(product(&only_first), product(&only_second)),
            _ => product(&only_first) + product(&only_second),
        };
        all.push(Factor { value: fold::fold(&rest), ..factor });
    }
    all
}

fn plain_factors(product: &Expr) -> Vec<Factor> {
    let mut factors = Vec::new();
    let mut pending = vec![(product, false)];
    while let Some((expr, divides)) = pending.pop() {
        let has_room = factors.len() + pending.len() < MOST_FACTORS;
        match expr.node() {
            Node::Neg(a) => {
                factors.push(Factor { value: (-1.0).into(), divides });
                pending.push((a, divides));
            }
            Node::Binary(Op::Mul, a, b) if has_room => pending.extend([(a, divides), (b, divides)]),
            Node::Binary(Op::Div, a, b) if has_room => pending.extend([(a, divides), (b, !divides)]),
            _ => factors.push(Factor { value: expr.clone(), divides }),
        }
    }
    factors
}
