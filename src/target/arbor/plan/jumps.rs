//! An Arbor mechanism cannot change the state of another, so an attachment passes its increment to its cell as a current.
//!
//! ```text
//! on event: v_post += w   ->   synapse:  on event: d = d + w;  current: d;  step: d = 0
//!                              cell:     before its step: v = v + attachments_jump_v
//! ```

use super::bus;
use crate::expr::{Coupling, Expr, Symbol};
use crate::model::{Assignment, Current, Kernel, Mechanism, Model, Probe, Sum, Update};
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
