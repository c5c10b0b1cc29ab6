//! Ends a process that only serves its parent, and all that it has started, once the parent has gone.

use std::os::unix::process::parent_id;
use std::thread;
use std::time::Duration;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::{Pid, getsid};

/// So often it looks for the parent.
const PATIENCE: Duration = Duration::from_millis(100);
/// So long a run may take to stop and to remove its files.
const GRACE: Duration = Duration::from_secs(1);

/// Calls [`end`] when the parent ends. A closed pipe does not always show that, since forks of the parent hold it open.
pub fn end_with_parent(stop: impl FnOnce() + Send + 'static) {
    let parent = parent_id();
    thread::spawn(move || {
        while parent_id() == parent {
            thread::sleep(PATIENCE);
        }
        end(stop);
    });
}

/// `stop` asks the main thread to return. If that is busy for too long, the process ends without it.
pub fn end(stop: impl FnOnce()) {
    signal_descendants(Signal::SIGTERM);
    stop();
    thread::sleep(GRACE);
    signal_descendants(Signal::SIGKILL);
    std::process::exit(1);
}

/// The signal reaches this process too. Only in a session that it leads does its group hold no stranger.
fn signal_descendants(signal: Signal) {
    if getsid(None) == Ok(Pid::this()) {
        _ = killpg(Pid::this(), signal);
    }
}
