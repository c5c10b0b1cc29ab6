//! `roles.json`, which says what each state of each kernel is for. The driver's `states.py` saves and restores by it.

use indexmap::IndexMap;
use serde::Serialize;

use crate::codegen::File;
use crate::expr::{Symbol, symbols};
use crate::model::{Kernel, Kind};
use crate::passes::kept_states::assigned_states;
use crate::target::arbor::bundle::Backend;
use crate::target::arbor::plan::{Notes, Plan, TAP};

/// The roles of one kernel's states.
#[derive(Serialize)]
struct Roles<'a> {
    /// The kernels of one family share no instance, so a state is found again if it has moved from one to another.
    family: &'a str,
    /// The states that only keep a formula of the parameters. They are worked out again, and never saved.
    constants: Vec<&'a str>,
    /// The model's name for each state that it has too. A saved state that lacks one does not fit.
    named: IndexMap<&'a str, &'a str>,
    /// The unit of the state that adds up the steps, if there is one. It can be worked out from the time.
    clocks: IndexMap<&'a str, &'static str>,
    /// The greatest value of each state that says where a stream of random numbers stands.
    random: IndexMap<&'a str, u64>,
    /// The other states that pass a value from one step to the next. The driver warns if a saved state lacks one.
    carried: Vec<&'a str>,
}

/// Returns `roles.json` for the form of the kernels that a back end runs.
pub fn roles(plan: &Plan, backend: Backend) -> File<'static> {
    let mut by_name = IndexMap::new();
    for (index, notes) in plan.notes.iter_enumerated() {
        let kernel = if backend == Backend::Nmodl { plan.kernel_in_nmodl(index) } else { &plan.kernels[index] };
        by_name.insert(&kernel.name, roles_of(kernel, notes));
    }
    File::new("roles.json", serde_json::json!(by_name).to_string())
}

/// Sorts a kernel's states into those that the model names, its clock, its constants, and the others that carry a value
/// from step to step. A state that is none of these is left out.
fn roles_of<'a>(kernel: &'a Kernel, notes: &'a Notes) -> Roles<'a> {
    let family = match kernel.kind {
        Kind::Point | Kind::Junction if kernel.description != TAP => "devices",
        Kind::PointCell => "point cells",
        _ => &kernel.name,
    };
    let named: IndexMap<_, _> =
        notes.reach.states.iter().map(|(in_model, state)| (state.name.as_str(), in_model.as_str())).collect();
    let clocks = notes.clock.iter().map(|clock| (clock.state.as_str(), clock.unit)).collect();
    let random = kernel.random_states.iter().map(|state| (state.name.as_str(), state.greatest)).collect();
    let mut roles = Roles { family, constants: Vec::new(), named, clocks, random, carried: Vec::new() };

    let assigned = assigned_states(kernel);
    let read = symbols(kernel.expressions());
    for state in &kernel.states {
        let copy_of_named = notes.reach.states.values().any(|named| named.copies.contains(state));
        let first_value = kernel.initial.iter().find(|store| store.state == *state).map(|store| &store.value);
        let starts_fixed = symbols(first_value).into_iter().all(|symbol| kernel.is_fixed(symbol));
        // A generator that is missing starts its stream from the beginning, which serves as well.
        let is_generator =
            kernel.seeds.iter().any(|seed| first_value.is_some_and(|first| first.reads(&Symbol::named(seed))));
        let is_set_before_sample = kernel.with_currents.iter().any(|store| store.state == *state);
        if roles.named.contains_key(state.as_str()) {
            continue;
        }
        if !assigned.contains(state.as_str()) && starts_fixed && !copy_of_named && !follows_states(state, notes) {
            roles.constants.push(state);
        } else if !is_generator && (read.contains(&Symbol::named(state)) || !is_set_before_sample) {
            roles.carried.push(state);
        }
    }
    roles
}

/// Says whether a state holds an output that changes when a caller sets one of the model's states.
fn follows_states(state: &str, notes: &Notes) -> bool {
    let mut formulas = notes.reach.formulas.iter().filter(|formula| formula.state == state);
    formulas.any(|formula| notes.reach.states.values().any(|named| formula.value.reads(&Symbol::named(&named.name))))
}
