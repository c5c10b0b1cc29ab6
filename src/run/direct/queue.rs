//! Events on their way, by the step in which they are due.

use std::collections::BTreeMap;

/// Events that are due later wait in a map.
const LONGEST_RING: u64 = 1 << 14;

/// A ring with a list for each of the coming steps.
pub struct Queue<T> {
    ring: Vec<Vec<T>>,
    later: BTreeMap<u64, Vec<T>>,
}

impl<T> Queue<T> {
    pub fn new(longest_delay: u64) -> Self {
        let length = (longest_delay + 1).min(LONGEST_RING).next_power_of_two();
        Self { ring: (0..length).map(|_| Vec::new()).collect(), later: BTreeMap::new() }
    }

    #[inline]
    pub fn push(&mut self, now: u64, due: u64, item: T) {
        let length = self.ring.len() as u64;
        match due - now < length {
            true => self.ring[(due & (length - 1)) as usize].push(item),
            false => self.later.entry(due).or_default().push(item),
        }
    }

    /// Call it for every step.
    pub fn take(&mut self, now: u64, mut deliver: impl FnMut(&[T])) {
        if let Some(first) = self.later.first_entry().filter(|first| *first.key() == now) {
            deliver(&first.remove());
        }
        let place = now as usize & (self.ring.len() - 1);
        if !self.ring[place].is_empty() {
            deliver(&self.ring[place]);
            self.ring[place].clear();
        }
    }
}
