//! Finds what became of a mechanism's states in its kernel, for a target that lets a caller read and change them.
//!
//! ```text
//! the state c, which is the output cai   ->   c is kept as cai
//! ```
//!
//! `outputs` are always those of the solved system, from before it became the kernel.

use indexmap::IndexSet;

use crate::expr::Symbol;
use crate::model::{Instruction, Kernel, Mechanism, Output};

/// Returns the kernel's name for a state of the system, if it still has that. One that is an output is named after it.
pub fn name_in_kernel<'a>(state: &str, outputs: &[Output], kernel: &'a Kernel) -> Option<&'a str> {
    let name = match outputs.iter().find(|output| output.value.as_name() == Some(state)) {
        Some(output) => state_of_output(&output.symbol, kernel)?,
        None => state,
    };
    kernel.states.iter().map(String::as_str).find(|kept| *kept == name)
}

/// Returns the state from which a kernel's output is copied.
pub fn state_of_output<'a>(output: &Symbol, kernel: &'a Kernel) -> Option<&'a str> {
    kernel.outputs.iter().find(|held| held.symbol == *output).map(|held| held.state.as_str())
}

/// Returns the states to which a step or an event gives a value.
pub fn assigned_states(kernel: &Kernel) -> IndexSet<&str> {
    let stores = [&kernel.with_currents, &kernel.after_step, &kernel.on_event].into_iter().flatten();
    let stores = stores.chain(kernel.procedure.iter().flat_map(Instruction::assignments));
    let stepped = kernel.step.iter().map(|update| &update.state);
    let in_schemes = kernel.schemes.iter().flat_map(|scheme| &scheme.states);
    stores.map(|store| &store.state).chain(stepped).chain(in_schemes).map(String::as_str).collect()
}

/// Returns the kernel's other states that show a state of the mechanism to other components, or to a recording.
pub fn copies_of(state: &str, mechanism: &Mechanism, outputs: &[Output], kernel: &Kernel) -> Vec<String> {
    let exposures = mechanism.schedule.iter().flat_map(|schedule| &schedule.exposures);
    let exposed = exposures.filter(|exposure| exposure.original == state).map(|exposure| exposure.copy.as_str());
    // A recorded attachment of jLEMS passes its value on from one copy to another, just before the sample.
    let recorded = kernel.recorded.get(state);
    let sampling = kernel.with_currents.iter().find(|store| Some(&store.state) == recorded && store.state != state);
    let sampled_from = sampling.and_then(|store| store.value.as_name());
    let copies = exposed.chain(recorded.map(String::as_str)).chain(sampled_from);
    let mut copies = IndexSet::<_>::from_iter(copies.filter_map(|copy| name_in_kernel(copy, outputs, kernel)));
    copies.retain(|copy| Some(*copy) != name_in_kernel(state, outputs, kernel));
    copies.into_iter().map(String::from).collect()
}
