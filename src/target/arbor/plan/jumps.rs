//! An Arbor mechanism cannot change the state of another, so an attachment passes its increment to its cell as a current.
//!
//! ```text
//! on event: v_post += w   ->   synapse:  on event: d = d + w;  current: d;  step: d = 0
//!                              cell:     before its step: v = v + attachments_jump_v
//! ```

use indexmap::IndexSet;

use super::bus;
use crate::expr::{Coupling, Expr, Symbol};
use crate::model::{Action, Assignment, Change, Current, Kernel, Mechanism, Model, Probe, Simulation, Sum, Update};
use crate::source::{Code, Diagnostic};

fn sum_for(variable: &str) -> String {
    format!("jump_{variable}")
}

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
        let jump = |(probe, factor): &(Probe, f64)| {
            let Probe::Density { site, mechanism, variable } = probe else { return None };
            let (name, _) = model.mechanisms[*mechanism].changed.iter().find(|(_, state)| *state == variable)?;
            // The probe counts outward, and in A/m².
            Some((Probe::IonCurrent { site: *site, ion: bus::ion_for_sum(&sum_for(name)) }, -0.1 * factor))
        };
        let jumps = Vec::from_iter(trace.terms.iter().filter_map(jump));
        trace.terms.extend(jumps);
    }
}

pub fn start_each_step_at_0(kernel: &mut Kernel, mechanism: &Mechanism) {
    let reset = |state: &String| Update { state: state.clone(), value: 0.0.into(), derivative: None };
    kernel.step.extend(mechanism.changes.iter().map(|change| reset(&change.increment)));
}

/// The events of one step would each see the state from before all of them.
pub fn obstacles(mechanism: &Mechanism) -> impl Iterator<Item = Diagnostic> {
    mechanism.changes.iter().filter(|change| change.is_assignment).map(|change| {
        let error =
            Code::Unsupported.at(change.span, "on Arbor, a synapse can add to a state of its cell, but not set it");
        error.hint(format!("write `{}_post += …`, or run the model on the direct engine", change.variable))
    })
}

/// A warning for each event that reads a state which jumps change. On Arbor it does not see the jumps of its own step.
pub fn seen_late(model: &Model, simulation: &Simulation) -> Vec<Diagnostic> {
    let network = &simulation.network;
    let devices = IndexSet::<_>::from_iter(network.devices.iter().map(|device| device.mechanism.mechanism));
    let mechanisms = || devices.iter().map(|&index| &model.mechanisms[index]);
    let changed = Vec::from_iter(mechanisms().flat_map(|mechanism| &mechanism.changes).map(Change::symbol));
    let warning = |mechanism: &Mechanism| {
        let read = mechanism.read_by(&mechanism.on_event);
        let state = changed.iter().find(|state| read.contains(*state))?;
        let span = mechanism.changes.first().map_or(mechanism.span, |change| change.span);
        let name = state.to_string().replacen("cell_", "", 1);
        let message =
            format!("on Arbor, all events of one step read the `{name}` that the cell had before any of them");
        let hint = "the direct engine applies them one after another, so the results differ where two fall together";
        Some(Code::JumpsAtOnce.at(span, message).hint(hint))
    };
    mechanisms().filter(|_| !changed.is_empty()).filter_map(warning).collect()
}

/// A warning for each recorded equation that reads a state which jumps change. It is sampled before the jump is known.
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
