//! Removes the states and parameters that nothing outside the mechanism depends on.
//!
//! ```text
//! tsince' = 1;  g' = -g/tau;  i = g*(v - e)   ->   g' = -g/tau;  i = g*(v - e)
//! ```
//!
//! Whatever adds a reader must run first, or name its states as kept. A conductance counts as a reader.

use std::collections::{HashMap, HashSet};

use crate::expr::Expr;
use crate::model::{Instruction, Kernel, Mechanism, Scheme};

/// Removes the states, stores and parameters that nothing outside the kernel depends on, and the currents that are 0.
pub fn remove(kernel: &mut Kernel) {
    remove_all_but(kernel, &[]);
}

/// Does what [`remove`] does, but keeps the states of `kept`, which an engine reads, and what they depend on.
pub fn remove_all_but(kernel: &mut Kernel, kept: &[String]) {
    kernel.currents.retain(|current| !current.value.is(0.0));
    let live = live_names(kernel, kept);
    kernel.states.retain(|state| live.contains(state));
    kernel.constants.retain(|state| live.contains(state));
    kernel.step.retain(|update| live.contains(&update.state));
    for list in kernel.assignment_lists() {
        list.retain(|store| live.contains(&store.state) && store.value.as_name() != Some(&store.state));
    }
    kernel.parameters.retain(|parameter| {
        live.contains(&parameter.name) || (parameter.is_pinned && parameter.name != Mechanism::WEIGHT)
    });
    kernel.spikes_of_cell.take_if(|state| !live.contains(state));
    kernel.seeds.retain(|seed| live.contains(seed));
    kernel.first_sums.retain(|first| live.contains(&first.parameter));
    kernel.paths.retain(|state, _| live.contains(state));
}

/// Returns the variables that the currents, the outputs, the recordings, the schemes, the procedure and `kept` depend
/// on.
fn live_names(kernel: &Kernel, kept: &[String]) -> HashSet<String> {
    let mut sources: HashMap<&str, Vec<&Expr>> = HashMap::new();
    let stores = [&kernel.initial, &kernel.with_currents, &kernel.after_step, &kernel.on_event].into_iter().flatten();
    let updates = kernel.step.iter().map(|update| (&update.state, &update.value));
    for (state, value) in stores.map(|store| (&store.state, &store.value)).chain(updates) {
        sources.entry(state).or_default().push(value);
    }
    let outputs = kernel.outputs.iter().map(|output| &output.state).chain(kernel.recorded.values()).chain(kept);
    let outputs = outputs.chain(kernel.schemes.iter().flat_map(|scheme| &scheme.states));
    let outputs: Vec<_> = outputs.map(|state| Expr::named(state)).collect();
    let currents = kernel.currents.iter().flat_map(|current| [&current.value, &current.conductance]);
    let mut pending: Vec<_> = outputs.iter().chain(currents).chain(&kernel.voltage).collect();
    pending.extend(kernel.schemes.iter().flat_map(Scheme::rates));
    // Every value in a procedure bears on the length of its steps.
    pending.extend(kernel.procedure.iter().flat_map(Instruction::assignments).map(|store| &store.value));
    let mut seen = HashSet::new();
    while let Some(expr) = pending.pop() {
        if seen.insert(expr) {
            pending.extend(expr.operands());
            if let Some(values) = expr.as_name().and_then(|name| sources.get(name)) {
                pending.extend(values);
            }
        }
    }
    seen.into_iter().filter_map(|expr| Some(expr.as_name()?.to_owned())).collect()
}
