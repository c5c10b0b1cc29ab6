//! What the threads pass to each other between two epochs, and how they wait for that.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock};

use super::part::{Part, Spike};

/// An epoch may be shorter than the time that it takes to wake a thread, so threads do not sleep while they wait.
const SPINS_BEFORE_YIELDING: usize = 2000;

pub struct Exchange {
    /// For each part. Epochs use the two in turn, so that one can be written while the other is still read.
    outboxes: Vec<[RwLock<Outbox>; 2]>,
    arrivals: AtomicUsize,
    has_lost_a_thread: AtomicBool,
}

/// It has cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
struct Outbox {
    spikes: Vec<Spike>,
    shown: Vec<f64>,
}

/// One thread's side of an [`Exchange`].
pub struct Member<'a> {
    exchange: &'a Exchange,
    index: usize,
    epochs: usize,
}

impl Exchange {
    pub fn new(parts: usize) -> Self {
        let outboxes = (0..parts).map(|_| Default::default()).collect();
        Self { outboxes, arrivals: 0.into(), has_lost_a_thread: false.into() }
    }

    pub fn member(&self, index: usize) -> Member<'_> {
        Member { exchange: self, index, epochs: 0 }
    }
}

impl Member<'_> {
    /// Gives a part the spikes of all parts, and the values that its junctions read.
    pub fn end_epoch(&mut self, part: &mut Part) {
        if self.exchange.outboxes.len() == 1 {
            std::mem::swap(&mut part.spikes, &mut part.incoming);
            for &(index, to) in &part.reads[0] {
                part.tables.set(to, part.tables.get(part.shown[index]));
            }
        } else {
            self.share(part);
        }
        // With one order of events, each sum is the same to the bit for any number of threads.
        part.incoming.sort_by_key(|spike| (spike.step, spike.source));
    }

    fn share(&mut self, part: &mut Part) {
        let (outboxes, side) = (&self.exchange.outboxes, self.epochs % 2);
        let mut own = outboxes[self.index][side].write().unwrap_or_else(PoisonError::into_inner);
        std::mem::swap(&mut own.spikes, &mut part.spikes);
        own.shown.clear();
        own.shown.extend(part.shown.iter().map(|&entry| part.tables.get(entry)));
        drop(own);

        self.wait_for_all();
        part.incoming.clear();
        for (outbox, reads) in outboxes.iter().zip(&part.reads) {
            let other = outbox[side].read().unwrap_or_else(PoisonError::into_inner);
            part.incoming.extend(&other.spikes);
            reads.iter().for_each(|&(index, to)| part.tables.set(to, other.shown[index]));
        }
    }

    fn wait_for_all(&mut self) {
        let Exchange { outboxes, arrivals, has_lost_a_thread } = self.exchange;
        self.epochs += 1;
        arrivals.fetch_add(1, Ordering::AcqRel);
        let mut spins = 0;
        while arrivals.load(Ordering::Acquire) < self.epochs * outboxes.len() {
            spins += 1;
            match spins < SPINS_BEFORE_YIELDING {
                true => std::hint::spin_loop(),
                false if has_lost_a_thread.load(Ordering::Relaxed) => return,
                false => std::thread::yield_now(),
            }
        }
    }
}

impl Drop for Member<'_> {
    fn drop(&mut self) {
        self.exchange.has_lost_a_thread.fetch_or(std::thread::panicking(), Ordering::Relaxed);
    }
}
