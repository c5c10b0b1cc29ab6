//! The random keys from which connections are drawn.

use nmlcc_base::random::mixed;
use std::cell::Cell;

/// A sequence of random keys. One of them serves all projections of a file.
#[derive(Clone)]
pub struct Keys(Cell<u64>);

impl Keys {
    pub fn starting_at(counter: u64) -> Self {
        Self(Cell::new(counter))
    }

    pub fn next(&self) -> u64 {
        mixed(self.0.replace(self.0.get().wrapping_add(1)))
    }

    /// Moves on as if so many keys had been drawn.
    pub fn skip(&self, count: u64) {
        self.0.set(self.0.get().wrapping_add(count));
    }
}
