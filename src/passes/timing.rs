//! The rules that say in which step a delay, an event and a spike fall. Both engines apply them.

use serde::Serialize;

/// The part of a step by which a time may miss the grid and still count as on it.
pub const SLACK: f64 = 1e-6;
/// After this many steps, a time that falls on a step is due in that step, whatever a reference's clock has lost by
/// rounding.
pub const MOST_SUMMED_STEPS: u64 = 4_000_000;

/// Turns a time into a number of steps: `round(time / step + shift)`.
#[derive(Clone, Copy, Serialize)]
pub struct Rule {
    pub shift: f64,
    pub round: Rounding,
    /// If given, a time that is a whole number of steps is due one step later where this sum has not reached it.
    pub sum: Option<StepSum>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Rounding {
    Up,
    Down,
    Nearest,
    None,
}

/// The class of a cell that receives events. The reference is jLEMS for point cells, and NEURON for the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CellClass {
    Point,
    Cable,
}

/// How a reference simulator adds up its steps, and so how its time is rounded.
#[derive(Clone, Copy, Serialize)]
pub struct StepSum {
    /// Its unit of time is a ms divided by this.
    pub scale: f64,
    /// It adds each step in so many equal parts.
    pub parts: u32,
    /// Whether a time is due once the sum equals it, and not only once the sum has passed it.
    pub is_due_when_equal: bool,
}

const JLEMS: StepSum = StepSum { scale: 0.001, parts: 1, is_due_when_equal: true };
const NEURON: StepSum = StepSum { scale: 1.0, parts: 2, is_due_when_equal: false };

const fn rule(shift: f64, round: Rounding) -> Rule {
    Rule { shift, round, sum: None }
}

impl Rule {
    /// Returns the rule for the length of a run.
    pub fn duration(follows_references: bool) -> Self {
        rule(0.0, if follows_references { Rounding::Nearest } else { Rounding::Up })
    }

    /// Returns the rule for the spikes of a list of times.
    pub fn source_spike(follows_references: bool, has_cable_cell: bool) -> Self {
        let sum = if has_cable_cell { NEURON } else { JLEMS };
        Self { sum: follows_references.then_some(sum), ..rule(0.0, Rounding::Up) }
    }

    /// Returns the rule for an event that a device receives at a fixed time.
    pub fn event(follows_references: bool, on_point_cell: bool) -> Self {
        if follows_references && !on_point_cell {
            // NEURON delivers an event at the start of the nearest step.
            return rule(-0.5, Rounding::Up);
        }
        Self { sum: follows_references.then_some(JLEMS), ..rule(0.0, Rounding::Up) }
    }

    /// Returns the rule for the delay of a connection. A spike counts at the end of its step, while an event is applied
    /// at the start of one.
    pub fn delay(follows_references: bool, onto_point_cell: bool) -> Self {
        if !follows_references {
            return rule(1.0, Rounding::None);
        }
        Self::delay_in_reference(if onto_point_cell { CellClass::Point } else { CellClass::Cable })
    }

    /// Returns the rule by which the reference simulator of a class of cells rounds the delays onto them.
    pub fn delay_in_reference(receiver: CellClass) -> Self {
        match receiver {
            // jLEMS applies an event before the step in which it is due.
            CellClass::Point => rule(0.0, Rounding::Up),
            // NEURON applies it at the nearest start of a step.
            CellClass::Cable => rule(1.5, Rounding::Down),
        }
    }

    /// Turns a time into a number of steps, with no regard to [`Self::sum`].
    pub fn in_steps(self, time: f64, step: f64) -> f64 {
        let steps = time / step + self.shift;
        match self.round {
            Rounding::Up => (steps - SLACK).ceil(),
            Rounding::Down => (steps + SLACK).floor(),
            Rounding::Nearest => (steps + 0.5).floor(),
            Rounding::None => steps,
        }
    }
}
