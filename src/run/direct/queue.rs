//! Events on their way, by the step in which they are due.

use std::collections::BTreeMap;

/// Events that are due later wait in a map.
pub const LONGEST_RING: u64 = 1 << 14;
/// So many items lie together.
const CHUNK: usize = 128;

/// A ring with a list for each of the coming steps.
///
/// The lists are chains of chunks from one pool. A chunk is thus used again while it is still in the processor's cache,
/// and the memory follows the events that are on their way.
pub struct Queue<T> {
    /// For each step, the place of its next item. At the border of a chunk, it needs a new one.
    ends: Vec<usize>,
    /// For each step, the places where its chunks start.
    chains: Vec<Vec<usize>>,
    /// The pool of chunks, of which the first belongs to no step.
    items: Vec<T>,
    free_chunks: Vec<usize>,
    /// The items that are due beyond the ring, by their step.
    later: BTreeMap<u64, Vec<T>>,
    /// Room for the places of the items of one call of [`Self::extend`].
    places: Vec<usize>,
}

impl<T: Clone + Default> Queue<T> {
    pub fn new(longest_delay: u64) -> Self {
        let length = (longest_delay + 1).min(LONGEST_RING).next_power_of_two() as usize;
        Self {
            ends: vec![0; length],
            chains: vec![Vec::new(); length],
            items: vec![T::default(); CHUNK],
            free_chunks: Vec::new(),
            later: BTreeMap::new(),
            places: Vec::new(),
        }
    }

    /// Adds an item for each of some steps. Finding all places first lets the processor overlap the stores.
    #[inline]
    pub fn extend(&mut self, now: u64, steps: impl ExactSizeIterator<Item = u64>, item: impl Fn(usize) -> T) {
        let Self { ends, chains, items, free_chunks, later, places } = self;
        let (ends, count) = (ends.as_mut_slice(), steps.len());
        places.resize(places.len().max(count), 0);
        for (index, (place, due)) in places.iter_mut().zip(steps).enumerate() {
            if due - now >= ends.len() as u64 {
                later.entry(due).or_default().push(item(index));
                *place = 0;
                continue;
            }
            let list = due as usize & (ends.len() - 1);
            *place = ends[list];
            if place.is_multiple_of(CHUNK) {
                *place = new_chunk(&mut chains[list], items, free_chunks);
            }
            ends[list] = *place + 1;
        }
        let items = items.as_mut_slice();
        for (index, &place) in places[..count].iter().enumerate() {
            items[place] = item(index);
        }
    }

    /// Drops all items.
    pub fn clear(&mut self) {
        self.later.clear();
        self.ends.fill(0);
        for chain in &mut self.chains {
            self.free_chunks.append(chain);
        }
    }

    /// Hands the items that are due in a step to `show`, and keeps them. The step must be within the longest
    /// delay, and within [`LONGEST_RING`] steps, of the one in which the last items were added.
    #[inline]
    pub fn peek(&self, step: u64, mut show: impl FnMut(&[T])) {
        if let Some(items) = self.later.get(&step) {
            show(items);
        }
        let list = step as usize & (self.ends.len() - 1);
        let Some((&last, full)) = self.chains[list].split_last() else { return };
        for &start in full {
            show(&self.items[start..start + CHUNK]);
        }
        show(&self.items[last..self.ends[list]]);
    }

    /// Hands the items that are due in the step `now` to `deliver`, and drops them. It must be called for every step.
    pub fn take(&mut self, now: u64, deliver: impl FnMut(&[T])) {
        self.peek(now, deliver);
        if !self.later.is_empty() {
            self.later.remove(&now);
        }
        let list = now as usize & (self.ends.len() - 1);
        if std::mem::take(&mut self.ends[list]) > 0 {
            self.free_chunks.append(&mut self.chains[list]);
        }
    }
}

/// Adds a free or new chunk to a chain, and returns where it starts.
#[cold]
fn new_chunk<T: Clone + Default>(chain: &mut Vec<usize>, items: &mut Vec<T>, free_chunks: &mut Vec<usize>) -> usize {
    let start = free_chunks.pop().unwrap_or_else(|| {
        items.resize(items.len() + CHUNK, T::default());
        items.len() - CHUNK
    });
    chain.push(start);
    start
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn each_item_comes_in_its_step_and_in_its_order() {
        let delay = |item: u64| [0, 1, 1, 7, 2 * LONGEST_RING][(item * item % 11 % 5) as usize];
        let (mut queue, mut found, mut expected) = (Queue::new(2 * LONGEST_RING), Vec::new(), Vec::new());
        for now in 0..3 * LONGEST_RING {
            let items = Vec::from_iter((0..if now < 40 { now * 30 } else { 0 }).map(|number| now * 2000 + number));
            queue.extend(now, items.iter().map(|&item| now + delay(item)), |index| items[index]);
            expected.extend(items.iter().map(|&item| (now + delay(item), item)));
            queue.take(now, |due| found.extend(due.iter().map(|&item| (now, item))));
        }
        expected.sort_unstable();
        assert_eq!(found, expected);
    }
}
