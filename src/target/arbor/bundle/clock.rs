//! Decides in which step each delay, event and spike falls.
//!
//! A bundle's script may choose another step, so the bundle holds rules and not counts. A driver only applies them.

use serde::Serialize;

use crate::model::{Cell, CellKind, Network};
use crate::passes::timing::{MOST_SUMMED_STEPS, Rule, SLACK};
use crate::target::arbor::plan::Plan;

/// Where in its step the detector finds a point cell's spike: see `plan/bus.rs`.
const END_OF_STEP: f64 = 0.999;
/// It finds a spike that had to wait for a later step before this.
const LATE_SPIKE: f64 = 0.9985;
const MOST_STEPS_PER_EPOCH: u32 = 1 << 10;

/// What holds for a whole simulation.
#[derive(Serialize)]
pub struct Clock {
    duration: Rule,
    /// With its rule, this sets the length of Arbor's epochs.
    least_delay: Option<f64>,
    least_delay_rule: Rule,
    /// For the spikes of a list of times.
    source_spike: Rule,
    slack: f64,
    end_of_step: f64,
    most_summed_steps: u64,
    most_steps_per_epoch: u32,
}

/// What holds for the cells of one population.
#[derive(Serialize)]
pub struct Timing {
    /// For a connection onto one of them.
    delay: Rule,
    /// For an event that one of their devices receives at a fixed time.
    event: Rule,
    /// A spike that is detected before this share of its step keeps that time. Any other is put at the step's end.
    keeps_time_before: f64,
    /// A spike that is detected before this share of its step is later than in the reference.
    is_late_before: f64,
}

pub fn clock(plan: &Plan, network: &Network) -> Clock {
    let follows_references = plan.model.follows_references;
    let cells = || network.populations.iter().filter(|own| own.size > 0).map(|own| &plan.model.cells[own.cell]);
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

pub fn timing(plan: &Plan, cell: &Cell) -> Timing {
    let (follows_references, is_point) = (plan.model.follows_references, matches!(cell.kind, CellKind::Point(_)));
    let (keeps_time_before, is_late_before) = match &cell.kind {
        CellKind::Point(used) if plan.notes[used.mechanism].times_spikes => (END_OF_STEP, 0.0),
        CellKind::Point(_) if follows_references => (0.0, LATE_SPIKE),
        // NEURON does not interpolate a crossing, while Arbor does.
        CellKind::Cable(_) if !follows_references => (1.0, 0.0),
        _ => (0.0, 0.0),
    };
    let (delay, event) = (Rule::delay(follows_references, is_point), Rule::event(follows_references, is_point));
    Timing { delay, event, keeps_time_before, is_late_before }
}
