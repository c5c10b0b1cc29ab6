//! What the threads pass to each other between two epochs, and how they wait for that.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock};

use index_vec::IndexVec;

use super::part::Part;
use super::places::PartId;
use super::spike::Spike;

/// An epoch may be shorter than the time that it takes to wake a thread, so threads do not sleep while they wait.
const SPINS_BEFORE_YIELDING: usize = 2000;

/// The place where all threads meet after each epoch.
pub struct Exchange {
    /// Each part has two outboxes. Epochs use them in turn, so that one can be written while the other is still read.
    outboxes: IndexVec<PartId, [RwLock<Outbox>; 2]>,
    /// How many times any thread has come to the end of an epoch.
    arrivals: AtomicUsize,
    /// Whether a thread has panicked, so that the others must not wait for it.
    has_lost_a_thread: AtomicBool,
}

/// What one part shows to the others after an epoch. It has cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
struct Outbox {
    spikes: Vec<Spike>,
    shown: Vec<f64>,
}

/// One thread's side of an [`Exchange`].
pub struct Member<'a> {
    exchange: &'a Exchange,
    index: PartId,
    epochs: usize,
    /// Room for what the only part shows to itself.
    shown: Vec<f64>,
}

impl Exchange {
    pub fn new(parts: usize) -> Self {
        let outboxes = (0..parts).map(|_| Default::default()).collect();
        Self { outboxes, arrivals: 0.into(), has_lost_a_thread: false.into() }
    }

    /// Returns the side of the thread that steps a part.
    pub fn member(&self, index: PartId) -> Member<'_> {
        Member { exchange: self, index, epochs: 0, shown: Vec::new() }
    }
}

impl Member<'_> {
    /// Waits for the other threads to end the epoch, and then gives a part the spikes of all parts, and the values that
    /// its junctions read. Every thread must call it after each epoch.
    pub fn end_epoch(&mut self, part: &mut Part) {
        if self.exchange.outboxes.len() == 1 {
            std::mem::swap(&mut part.spikes, &mut part.incoming);
            part.shown.gather(&part.tables, &mut self.shown);
            part.reads[self.index].scatter(&self.shown, &mut part.tables);
            gather(part, |_| &self.shown);
        } else {
            self.share(part);
        }
        // With one order of events, each sum is the same to the bit for any number of threads.
        part.incoming.sort_by_key(|spike| (spike.step, spike.source));
    }

    /// Fills the part's outbox, waits for all other parts, and then copies into the part what it needs of every outbox.
    fn share(&mut self, part: &mut Part) {
        let (outboxes, side) = (&self.exchange.outboxes, self.epochs % 2);
        let mut sent = outboxes[self.index][side].write().unwrap_or_else(PoisonError::into_inner);
        std::mem::swap(&mut sent.spikes, &mut part.spikes);
        part.shown.gather(&part.tables, &mut sent.shown);
        drop(sent);

        self.wait_for_all();
        part.incoming.clear();
        for (outbox, reads) in outboxes.iter().zip(&part.reads) {
            let received = outbox[side].read().unwrap_or_else(PoisonError::into_inner);
            part.incoming.extend(&received.spikes);
            reads.scatter(&received.shown, &mut part.tables);
        }
        if !part.gatherings.is_empty() {
            let all = outboxes.iter().map(|outbox| outbox[side].read().unwrap_or_else(PoisonError::into_inner));
            let received = IndexVec::<PartId, _>::from_iter(all);
            gather(part, |from| &received[from].shown);
        }
    }

    /// Waits until all threads have ended this epoch, or one of them has panicked.
    fn wait_for_all(&mut self) {
        let Exchange { outboxes, arrivals, has_lost_a_thread } = self.exchange;
        self.epochs += 1;
        arrivals.fetch_add(1, Ordering::AcqRel);
        let mut spins = 0;
        while arrivals.load(Ordering::Acquire) < self.epochs * outboxes.len() {
            spins += 1;
            if spins < SPINS_BEFORE_YIELDING {
                std::hint::spin_loop();
            } else if has_lost_a_thread.load(Ordering::Relaxed) {
                return;
            } else {
                std::thread::yield_now();
            }
        }
    }
}

/// Gives each reader of several values in a part its number. `shown_by` returns what a part shows to the others.
#[inline]
fn gather<'a>(part: &mut Part, shown_by: impl Fn(PartId) -> &'a Vec<f64>) {
    for gathering in &part.gatherings {
        part.tables.set(gathering.to, gathering.result(|(from, index)| shown_by(from)[index as usize]));
    }
}

impl Drop for Member<'_> {
    fn drop(&mut self) {
        self.exchange.has_lost_a_thread.fetch_or(std::thread::panicking(), Ordering::Relaxed);
    }
}
