//! Moves listed spike times into the step in which the reference fires them.
//!
//! ```text
//! 100 ms, where jLEMS's sum of steps comes to 99.99999999999 ms   ->   100.00000025 ms, which is due a step later
//! ```

use crate::expr::Reference;
use crate::model::{CellKind, Model};

/// The part of a step by which the drivers let a time miss the grid.
const SLACK: f64 = 1e-6;
/// The references take hours for so many, and adding them up here takes a fraction of a second.
const MOST_STEPS: f64 = 1e8;

pub fn follow_references(model: &mut Model) {
    let Some(main) = model.simulations.first() else { return };
    let has_cable = main.network.populations.iter().any(|own| model.cells[own.cell].as_cable().is_some());
    let (step, end) = (main.step, main.duration);
    for cell in &mut model.cells {
        if let CellKind::Source(times) = &mut cell.kind {
            settle_ties(times, step, end, if has_cable { Reference::Neuron } else { Reference::Jlems });
        }
    }
    for device in model.simulations.iter_mut().flat_map(|simulation| &mut simulation.network.devices) {
        match model.mechanisms[device.mechanism.mechanism].schedule.as_ref().map(|schedule| schedule.reference) {
            Some(Reference::Jlems) => settle_ties(&mut device.events, step, end, Reference::Jlems),
            // NEURON delivers an event at the start of the nearest step.
            Some(Reference::Neuron) => {
                device.events.iter_mut().for_each(|time| *time = (*time / step - 0.5 - SLACK).ceil() * step)
            }
            None => {}
        }
    }
}

/// Where a time is a whole number of steps, the rounding of the reference's clock decides. The times are sorted.
fn settle_ties(times: &mut [f64], step: f64, end: f64, reference: Reference) {
    let (mut steps, mut clock) = (0.0, 0.0);
    for time in times.iter_mut().filter(|time| **time <= end) {
        let due = (*time / step).round();
        if (*time / step - due).abs() > SLACK || due > MOST_STEPS {
            continue;
        }
        while steps < due {
            steps += 1.0;
            clock = if reference == Reference::Jlems { clock + step * 0.001 } else { clock + step / 2.0 + step / 2.0 };
        }
        let has_come = if reference == Reference::Jlems { clock >= *time * 0.001 } else { clock > *time };
        if !has_come {
            *time += 10.0 * SLACK * step;
        }
    }
}
