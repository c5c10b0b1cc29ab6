//! Ends a process that only serves its parent, and all that it has started, once the parent has gone.

use std::os::unix::process::parent_id;
use std::thread;
use std::time::Duration;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::{Pid, getsid};

use crate::run::Interrupt;

/// How long the watching thread waits between two looks for the parent.
const PATIENCE: Duration = Duration::from_millis(100);
/// How long a run may take to stop and to remove its files.
const GRACE: Duration = Duration::from_secs(1);

/// Starts a thread that ends this process and all that it has started, once the parent has gone. A closed pipe does not
/// always show that, since the parent's forks hold it open.
pub fn end_with_parent() {
    let parent = parent_id();
    thread::spawn(move || {
        while parent_id() == parent {
            thread::sleep(PATIENCE);
        }
        Interrupt::note();
        signal_descendants(Signal::SIGTERM);
        thread::sleep(GRACE);
        signal_descendants(Signal::SIGKILL);
        std::process::exit(1);
    });
}

/// Sends a signal to this process and all that it has started.
/// It does so only in a session that this process leads, since only there does its group hold no stranger.
fn signal_descendants(signal: Signal) {
    if getsid(None) == Ok(Pid::this()) {
        _ = killpg(Pid::this(), signal);
    }
}
