//! Keeps the states that NEURON has after its start, where a mechanism's own formulas would give others. So it is after
//! an `init()` that sets states or runs the model to rest, and where `INITIAL` reads a current.

use std::collections::HashMap;

use super::description::{Description, Kind, name_in_neuron};
use super::instance::{Instance, instances};
use crate::formula::{Formula, Input, IonVariable, Operator};
use crate::mechanism::{Conservation, Mechanism, Parameter, Scope, State};

/// A state counts as given by its formula if it is within this share of that.
const TOLERANCE: f64 = 1e-4;
/// The same for a mechanism of which NEURON interpolates tables.
const TOLERANCE_WITH_TABLES: f64 = 2e-2;

/// If any instance of a mechanism starts otherwise than by its formulas, this makes each state start from a value that
/// the place gives. A concentration takes that of its ion. Any other state gets a parameter, whose values it adds to
/// the description. A state that a `CONSERVE` decides starts from what the others leave.
pub fn keep(name: &str, mechanism: &mut Mechanism, description: &mut Description) {
    let Some(kind) = description.mechanisms.get(name) else { return };
    if instances(name, description).all(|instance| starts_by_formulas(&instance, mechanism, kind, description)) {
        return;
    }
    for index in 0..mechanism.states.len() {
        let state = &mechanism.states[index];
        if !instances(name, description).all(|instance| first_value(state, &instance, mechanism, description).is_some())
        {
            continue;
        }
        if let Some(input) = concentration(state, mechanism) {
            mechanism.states[index].start = Formula::Input(input);
            continue;
        }
        let parameter = start_parameter(state, mechanism);
        description.copy_variable(name, &[&state.name, &as_element(&state.name)], &parameter.name);
        mechanism.states[index].start = Formula::name(&parameter.name);
        mechanism.parameters.push(parameter);
    }
    for scheme in &mut mechanism.schemes {
        scheme.starts_at_rest = false;
    }
    for sum in mechanism.schemes.iter().flat_map(|scheme| &scheme.conserved) {
        let start = remainder(sum, &mechanism.states);
        if let Some((state, start)) = mechanism.states.iter_mut().find(|state| state.name == sum.last).zip(start) {
            state.start = start;
        }
    }
}

/// Returns what the starts of the other states of a sum leave for its last.
fn remainder(sum: &Conservation, states: &[State]) -> Option<Formula> {
    let (mut left, mut share) = (sum.total.clone(), None);
    for (name, volume) in sum.states.iter().zip(sum.volumes.iter().cloned()) {
        if *name == sum.last {
            share = Some(share.into_iter().fold(volume, |sum, earlier| Formula::binary(Operator::Add, sum, earlier)));
            continue;
        }
        let start = states.iter().find(|state| state.name == *name)?.start.clone();
        left = Formula::binary(Operator::Subtract, left, Formula::binary(Operator::Multiply, volume, start));
    }
    Some(Formula::binary(Operator::Divide, left, share?))
}

/// Returns the concentration that a state is, if it is one.
fn concentration(state: &State, mechanism: &Mechanism) -> Option<Input> {
    mechanism.ions.iter().find_map(|ion| {
        let sides = [(&ion.inside, IonVariable::Inside), (&ion.outside, IonVariable::Outside)];
        let (_, side) = sides.into_iter().find(|(written, _)| written.as_ref() == Some(&state.name))?;
        Some(Input::Ion(ion.name.clone(), side))
    })
}

/// Returns `ca[2]` for `ca_2`.
fn as_element(name: &str) -> String {
    name.rsplit_once('_').map_or_else(String::new, |(array, index)| format!("{array}[{index}]"))
}

fn start_parameter(state: &State, mechanism: &Mechanism) -> Parameter {
    let is_taken = |name: &str| {
        let mut locals = mechanism.updates().flat_map(|update| &update.locals);
        mechanism.parameter(name).is_some()
            || mechanism.state(name).is_some()
            || mechanism.definition(name).is_some()
            || mechanism.constants.iter().any(|constant| constant.name == name)
            || locals.any(|local| local.name == name)
    };
    let mut name = format!("{}_start", state.name);
    while is_taken(&name) {
        name.push('_');
    }
    let (unit, span) = (state.unit.clone(), state.span);
    Parameter { name, index: None, default: 0.0, unit, scope: Scope::Range, is_frozen_in_table: false, span }
}

/// Says whether an instance has the states that the formulas for their starts give.
fn starts_by_formulas(instance: &Instance, mechanism: &Mechanism, kind: &Kind, description: &Description) -> bool {
    let mut known = HashMap::new();
    known.extend(mechanism.constants.iter().map(|constant| (constant.name.as_str(), constant.value)));
    for parameter in &mechanism.parameters {
        let written = name_in_neuron(parameter);
        let value = instance.variable(&written).or(kind.globals.get(&written).copied());
        known.insert(&parameter.name, value.unwrap_or(parameter.default));
    }
    let evaluate = |formula: &Formula, known: &HashMap<&str, f64>| {
        formula.evaluate(&mut |leaf| match leaf {
            Formula::Name(name) => known.get(name.as_str()).copied(),
            Formula::Input(input) => instance.input(input, description),
            _ => None,
        })
    };
    for definition in &mechanism.derived {
        if let Some(value) = evaluate(&definition.value, &known) {
            known.insert(&definition.name, value);
        }
    }
    let has_tables = kind.globals.get("usetable").is_some_and(|&uses| uses != 0.0);
    let tolerance = if has_tables { TOLERANCE_WITH_TABLES } else { TOLERANCE };
    mechanism.states.iter().all(|state| {
        let Some(found) = first_value(state, instance, mechanism, description) else { return true };
        evaluate(&state.start, &known).is_some_and(|start| (start - found).abs() <= tolerance * found.abs() + 1e-10)
    })
}

/// Returns NEURON's value of a state that has a derivative, if a script can read it. The other states hold such things
/// as the time of the last event. It has none for the last state of a sum, whose value NEURON's first step discards.
fn first_value(state: &State, instance: &Instance, mechanism: &Mechanism, description: &Description) -> Option<f64> {
    state.derivative.as_ref()?;
    if mechanism.schemes.iter().flat_map(|scheme| &scheme.conserved).any(|sum| sum.last == state.name) {
        return None;
    }
    match concentration(state, mechanism) {
        Some(input) => instance.input(&input, description),
        None => instance.variable(&state.name).or_else(|| instance.variable(&as_element(&state.name))),
    }
}
