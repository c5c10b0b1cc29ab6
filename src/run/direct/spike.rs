//! The events that cells send.

/// An event that leaves a cell.
#[derive(Clone, Copy)]
pub struct Spike {
    pub step: u64,
    /// The cell and the kind of the event. See [`crate::target::direct::Plan::sources_per_cell`].
    pub source: usize,
    /// Where in the step it was, from 0 to 1.
    pub share: f64,
}

impl Spike {
    /// Makes a spike at the time 0. It ends the step before the first, whose number has wrapped around.
    pub fn at_the_start(source: usize) -> Self {
        Self { step: u64::MAX, source, share: 1.0 }
    }

    /// Returns the number of the step after the one in which it was sent.
    pub fn next_step(&self) -> u64 {
        self.step.wrapping_add(1)
    }
}
