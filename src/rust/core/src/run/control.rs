//! What a running computation shares with whoever watches it: a stop flag and a progress count. It
//! also says how many threads the computation may take.

use crate::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

/// Keeps the often-written counter off the cache line of the often-read flag.
#[derive(Default)]
#[repr(align(128))]
struct Counter(AtomicU64);

#[derive(Default)]
pub struct Control {
    cancelled: AtomicBool,
    done: Counter,
    cores: AtomicUsize,
}

impl Control {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Fails once cancelled. Every loop that can last a fraction of a second calls this.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Sets the threads that one pass over the rows may use.
    pub fn allow(&self, cores: usize) {
        self.cores.store(cores, Relaxed);
    }

    pub fn cores(&self) -> usize {
        self.cores.load(Relaxed).max(1)
    }

    pub fn advance(&self, iterations: u64) {
        self.done.0.fetch_add(iterations, Relaxed);
    }

    /// Iterations finished so far, over all chains.
    pub fn done(&self) -> u64 {
        self.done.0.load(Relaxed)
    }
}
