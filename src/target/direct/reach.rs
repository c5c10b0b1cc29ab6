//! Finds what became of a mechanism's states in its kernel, so that a caller can read and change them during a run.

use indexmap::IndexMap;

use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Mechanism, Output};
use crate::passes::kept_states::{assigned_states, copies_of, name_in_kernel, state_of_output};

/// How a caller gets at the states of a kernel.
#[derive(Default)]
pub struct Reach {
    /// The states that the kernel still has, by their names in the mechanism.
    pub states: IndexMap<String, NamedState<String>>,
    /// What works out again the outputs that follow from the states and the parameters. It is empty unless the
    /// mechanism has something settable.
    pub refresh: Vec<Assignment>,
}

/// Where a state of a mechanism is kept. `Place` is the name of a kernel's state, or the index of a program's column.
#[derive(Clone)]
pub struct NamedState<Place> {
    pub place: Place,
    /// Where the reference's order of work keeps copies of it, which must change with it.
    pub copies: Vec<Place>,
    /// Whether a new value takes effect. It does not if the passes have taken the state for a constant, or if an output
    /// that follows from it would not be worked out again.
    pub is_settable: bool,
}

/// Returns the kernel's name for each of a mechanism's states. A state that is one of `outputs` is named after that.
pub fn named_states(mechanism: &Mechanism, outputs: &[Output], kernel: &Kernel) -> IndexMap<String, String> {
    let mut names = IndexMap::new();
    for state in &mechanism.states {
        names.extend(name_in_kernel(state, outputs, kernel).map(|name| (state.clone(), name.to_owned())));
    }
    names
}

impl Reach {
    /// Finds which states a caller can change, and what must follow a change. `names` is the result of
    /// [`named_states`], `outputs` are those of the solved system, and `now` is the time.
    pub fn of(
        mechanism: &Mechanism,
        names: &IndexMap<String, String>,
        outputs: &[Output],
        kernel: &Kernel,
        now: &Expr,
    ) -> Self {
        let mut refresh = derived_outputs(outputs, kernel, now);
        let read_by_outputs = symbols(refresh.iter().map(|store| &store.value));
        let assigned = assigned_states(kernel);
        let mut states = IndexMap::new();
        for (name, state) in names.iter().filter(|(_, state)| kernel.states.contains(state)) {
            let is_changing =
                assigned.contains(state.as_str()) || mechanism.changed.values().any(|changed| changed == name);
            let feeds_output = read_by_outputs.contains(&Symbol::named(state));
            let is_settable = mechanism.settable.contains(name) || (is_changing && !feeds_output);
            let copies = copies_of(name, mechanism, outputs, kernel);
            states.insert(name.clone(), NamedState { place: state.clone(), copies, is_settable });
        }
        if mechanism.settable.is_empty() {
            refresh.clear();
        }
        Self { states, refresh }
    }
}

/// Returns the stores of the outputs that are formulas of states, parameters and the time alone.
fn derived_outputs(outputs: &[Output], kernel: &Kernel, now: &Expr) -> Vec<Assignment> {
    let in_kernel = |symbol: &Symbol| match symbol {
        Symbol::Time | Symbol::StepStart => Some(now.clone()),
        Symbol::Named(name) if !kernel.has_parameter(name) => name_in_kernel(name, outputs, kernel).map(Expr::named),
        Symbol::Named(_) | Symbol::Celsius | Symbol::Step => Some(symbol.clone().into()),
        _ => None,
    };
    let mut stores = Vec::new();
    for Output { symbol, value } in outputs {
        let is_state = value.as_name().is_some_and(|name| !kernel.has_parameter(name));
        let is_formula = !is_state && symbols([value]).into_iter().all(|read| in_kernel(read).is_some());
        if is_formula && let Some(state) = state_of_output(symbol, kernel) {
            stores.push(Assignment::new(state, value.substitute(in_kernel)));
        }
    }
    stores
}
