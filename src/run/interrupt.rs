//! Whether Ctrl-C has come. It concerns the whole process, and has also stopped the compilers that are running.

use std::sync::atomic::{AtomicBool, Ordering};

static HAS_COME: AtomicBool = AtomicBool::new(false);

/// The news of Ctrl-C. Only the command's handler of signals brings it.
pub struct Interrupt;

impl Interrupt {
    /// Says whether Ctrl-C has come and has not been forgotten since.
    pub fn has_come() -> bool {
        HAS_COME.load(Ordering::Relaxed)
    }

    /// Notes that Ctrl-C has come.
    #[cfg(feature = "cli")]
    pub fn note() {
        HAS_COME.store(true, Ordering::Relaxed);
    }

    #[cfg(feature = "cli")]
    pub fn forget() {
        HAS_COME.store(false, Ordering::Relaxed);
    }
}
