//! An Arbor mechanism cannot change the state of another, so an attachment passes its cell an increment as a current.
//!
//! ```text
//! on event: v_post += w   ->   synapse:  on event: d = d + w;  current: d;  step: d = 0
//!                              cell:     before its step: v = v + attachments_jump_v
//! ```

use indexmap::IndexSet;

use super::bus;
use crate::expr::{Coupling, Expr, Symbol};
use crate::model::{
    Action, Assignment, Change, Current, Kernel, Mechanism, Model, Probe, Simulation, Sum, Term, Update,
};
use crate::source::{Code, Diagnostic};

/// Returns the name of the sum over a cell's attachments that collects the increments to one of its variables.
fn sum_for(variable: &str) -> String {
    format!("jump_{variable}")
}

/// Turns each change that an attachment makes to its cell into a current, which the cell adds to its state before its
/// step. Recordings of that state get the pending jump added.
pub fn carry(model: &mut Model) {
    for mechanism in &mut model.mechanisms {
        for change in &mechanism.changes {
            let (sum, value) = (Sum::Attachments(sum_for(&change.variable)), Expr::named(&change.increment));
            mechanism.currents.push(Current { sum, value });
        }
        for (variable, state) in &mechanism.changed {
            let jump = Symbol::Coupled(Coupling::Attachments(sum_for(variable).into()));
            mechanism.before_step.push(Assignment::new(state, Expr::named(state) + jump));
        }
    }
    // A sample is taken before the cell has made the jump, and should show it.
    for trace in model.simulations.iter_mut().flat_map(|simulation| simulation.traces_mut()) {
        let jump = |Term { probe, factor }: &Term| {
            let Probe::Density { site, mechanism, variable } = probe else { return None };
            let (name, _) = model.mechanisms[*mechanism].changed.iter().find(|(_, state)| *state == variable)?;
            // The probe counts outward, and in A/m².
            let probe = Probe::IonCurrent { site: *site, ion: bus::ion_for_sum(&sum_for(name)) };
            Some(Term { probe, factor: -0.1 * factor })
        };
        let jumps = Vec::from_iter(trace.terms.iter().filter_map(jump));
        trace.terms.extend(jumps);
    }
}

/// Makes an attachment's step reset its increments, so that its cell takes each jump only once.
pub fn start_each_step_at_0(kernel: &mut Kernel, mechanism: &Mechanism) {
    let reset = |state: &String| Update { state: state.clone(), value: 0.0.into(), derivative: None };
    kernel.step.extend(mechanism.changes.iter().map(|change| reset(&change.increment)));
}

/// Returns an error for each state of its cell that an attachment sets, and does not just add to. The events of one
/// step would each see the state from before all of them.
pub fn obstacles(mechanism: &Mechanism) -> impl Iterator<Item = Diagnostic> {
    mechanism.changes.iter().filter(|change| change.is_assignment).map(|change| {
        let error =
            Code::Unsupported.at(change.span, "on Arbor, a synapse can add to a state of its cell, but not set it");
        error.hint(format!("write `{}_post += …`, or run the model on the direct engine", change.variable))
    })
}

/// Returns a warning for each mechanism whose events read a state that jumps change. On Arbor, an event does not see
/// the jumps of its step.
pub fn seen_late(model: &Model, simulation: &Simulation) -> Vec<Diagnostic> {
    let ids = IndexSet::<_>::from_iter(simulation.network.uses().map(|used| used.mechanism));
    let mechanisms = Vec::from_iter(ids.into_iter().map(|id| &model.mechanisms[id]));
    let changed_states = Vec::from_iter(mechanisms.iter().flat_map(|mechanism| &mechanism.changes).map(Change::symbol));
    if changed_states.is_empty() {
        return Vec::new();
    }
    let mut warnings = Vec::new();
    for mechanism in mechanisms {
        let read_by_events = mechanism.read_by(&mechanism.on_event);
        if let Some(state) = changed_states.iter().find(|state| read_by_events.contains(*state)) {
            let span = mechanism.changes.first().map_or(mechanism.span, |change| change.span);
            let name = state.to_string().replacen("cell_", "", 1);
            let message =
                format!("on Arbor, all events of one step read the `{name}` that the cell had before any of them");
            let hint =
                "the direct engine applies them one after another, so the results differ where two fall together";
            warnings.push(Code::JumpsAtOnce.at(span, message).hint(hint));
        }
    }
    warnings
}

/// Returns a warning for each state that jumps change and a recorded equation reads. The equation is sampled before the
/// jump is known.
pub fn recorded_late(model: &Model) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for mechanism in model.mechanisms.iter().filter(|mechanism| !mechanism.changed.is_empty()) {
        let equations = mechanism.recorded.iter().filter_map(|name| mechanism.derived.get(name));
        let read = mechanism.read_by(&Vec::from_iter(equations.map(|value| Action::assign("", value.clone()))));
        for (name, _) in mechanism.changed.iter().filter(|(_, state)| read.contains(&Symbol::named(state))) {
            let message = format!("on Arbor, a recorded equation shows a jump of `{name}` one step late");
            let hint = format!("record `{name}` itself, or run the model on the direct engine");
            warnings.push(Code::JumpsAtOnce.at(mechanism.span, message).hint(hint));
        }
    }
    warnings
}
