//! Decides in which step each delay, event and spike falls.
//!
//! A bundle's script may choose another step, so the bundle holds rules and not counts. A driver only applies them.

use serde::Serialize;

use crate::model::{Cell, CellKind, Network};
use crate::passes::timing::{MOST_SUMMED_STEPS, Rule, SLACK};
use crate::target::arbor::plan::Plan;

/// The share of its step at which the detector finds a point cell's spike. `plan/bus.rs` says why.
const END_OF_STEP: f64 = 0.999;
/// The detector finds a spike that had to wait for a later step before this share of that step.
const LATE_SPIKE: f64 = 0.9985;
const MOST_STEPS_PER_EPOCH: u32 = 1 << 10;

/// The rules of timing that hold for a whole simulation.
#[derive(Serialize)]
pub struct Clock {
    duration: Rule,
    /// The least delay of any connection, in ms. With its rule, it sets the length of Arbor's epochs.
    least_delay: Option<f64>,
    least_delay_rule: Rule,
    /// The rule for the spikes of a list of times.
    source_spike: Rule,
    slack: f64,
    end_of_step: f64,
    most_summed_steps: u64,
    most_steps_per_epoch: u32,
}

/// The rules of timing that hold for the cells of one population.
#[derive(Serialize)]
pub struct Timing {
    /// The rule for the delay of a connection onto one of them.
    delay: Rule,
    /// The rule for an event that one of their devices receives at a fixed time.
    event: Rule,
    /// A spike that is detected before this share of its step keeps that time. Any other is put at the step's end.
    keeps_time_before: f64,
    /// A spike that is detected before this share of its step is later than in the reference.
    is_late_before: f64,
}

/// Returns the rules for a network, which depend on the kinds of cell that it has.
pub fn clock(plan: &Plan, network: &Network) -> Clock {
    let follows_references = plan.model.follows_references;
    let cells = || {
        network
            .populations
            .iter()
            .filter(|population| population.size > 0)
            .map(|population| &plan.model.cells[population.cell])
    };
    let has_point_cell = cells().any(|cell| matches!(cell.kind, CellKind::Point(_)));
    Clock {
        duration: Rule::duration(follows_references),
        least_delay: network.connections.least_delay().map(|(delay, _)| delay),
        least_delay_rule: Rule::delay(follows_references, has_point_cell),
        source_spike: Rule::source_spike(follows_references, cells().any(|cell| cell.as_cable().is_some())),
        slack: SLACK,
        end_of_step: END_OF_STEP,
        most_summed_steps: MOST_SUMMED_STEPS,
        most_steps_per_epoch: MOST_STEPS_PER_EPOCH,
    }
}

/// Returns the rules for the populations of one type of cell.
pub fn timing(plan: &Plan, cell: &Cell) -> Timing {
    let follows_references = plan.model.follows_references;
    let is_point = matches!(cell.kind, CellKind::Point(_));
    let (keeps_time_before, is_late_before) = match &cell.kind {
        CellKind::Point(used) if plan.notes[used.mechanism].times_spikes => (END_OF_STEP, 0.0),
        CellKind::Point(_) if follows_references => (0.0, LATE_SPIKE),
        // NEURON does not interpolate a crossing, while Arbor does.
        CellKind::Cable(_) if !follows_references => (1.0, 0.0),
        _ => (0.0, 0.0),
    };
    let delay = Rule::delay(follows_references, is_point);
    let event = Rule::event(follows_references, is_point);
    Timing { delay, event, keeps_time_before, is_late_before }
}
