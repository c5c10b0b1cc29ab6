//! Decides in which step each delay, event and spike falls.
//!
//! A bundle's script may choose another step, so the bundle holds rules and not counts. A driver only applies them.

use serde::Serialize;

use crate::model::{Cell, CellKind, Network};
use crate::target::arbor::plan::Plan;

/// The part of a step by which a time may miss the grid and still count as on it.
const SLACK: f64 = 1e-6;
/// Where in its step the detector finds a point cell's spike: see `plan/bus.rs`.
const END_OF_STEP: f64 = 0.999;
/// It finds a spike that had to wait for a later step before this.
const LATE_SPIKE: f64 = 0.9985;
/// Past these, a time that falls on a step is due in that step, whatever a reference's clock has lost by rounding.
const MOST_SUMMED_STEPS: u32 = 4_000_000;
const MOST_STEPS_PER_EPOCH: u32 = 1 << 10;

/// Turns a time into a number of steps: `round(time / step + shift)`.
#[derive(Clone, Copy, Serialize)]
struct Rule {
    shift: f64,
    round: Rounding,
    /// If given, a time that is a whole number of steps is due one step later where this sum has not reached it.
    sum: Option<StepSum>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Rounding {
    Up,
    Down,
    Nearest,
    None,
}

/// How a reference simulator adds up its steps, and so how its time is rounded.
#[derive(Clone, Copy, Serialize)]
struct StepSum {
    /// Its unit of time is a ms divided by this.
    scale: f64,
    /// It adds each step in so many equal parts.
    parts: u32,
    is_due_when_equal: bool,
}

const JLEMS: StepSum = StepSum { scale: 0.001, parts: 1, is_due_when_equal: true };
const NEURON: StepSum = StepSum { scale: 1.0, parts: 2, is_due_when_equal: false };

const fn rule(shift: f64, round: Rounding) -> Rule {
    Rule { shift, round, sum: None }
}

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
    most_summed_steps: u32,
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
    let sum = if cells().any(|cell| cell.as_cable().is_some()) { NEURON } else { JLEMS };
    Clock {
        duration: rule(0.0, if follows_references { Rounding::Nearest } else { Rounding::Up }),
        least_delay: network.connections.least_delay().map(|(delay, _)| delay),
        least_delay_rule: delay(follows_references, has_point_cell),
        source_spike: Rule { sum: follows_references.then_some(sum), ..rule(0.0, Rounding::Up) },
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
    let event = match follows_references && !is_point {
        // NEURON delivers an event at the start of the nearest step.
        true => rule(-0.5, Rounding::Up),
        false => Rule { sum: follows_references.then_some(JLEMS), ..rule(0.0, Rounding::Up) },
    };
    Timing { delay: delay(follows_references, is_point), event, keeps_time_before, is_late_before }
}

/// A spike counts at the end of its step, while Arbor applies an event at the start of one.
fn delay(follows_references: bool, onto_point_cell: bool) -> Rule {
    match (follows_references, onto_point_cell) {
        (false, _) => rule(1.0, Rounding::None),
        // jLEMS applies an event before the step in which it is due.
        (true, true) => rule(0.0, Rounding::Up),
        // NEURON applies it at the nearest start of a step.
        (true, false) => rule(1.5, Rounding::Down),
    }
}
