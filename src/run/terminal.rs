//! The progress bar and Ctrl-C, for a run from the command line.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::Error;

/// A run that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const TICKS: u64 = 1000;

/// It shows only on a terminal, and vanishes when it is dropped.
pub struct Progress {
    started: Instant,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    bar: Option<ProgressBar>,
    /// For each thread of a sweep, the share of its work that is done.
    shares: BTreeMap<usize, f64>,
}

impl Progress {
    pub fn new() -> Self {
        Self { started: Instant::now(), state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes room for other text. The bar comes back by itself.
    pub fn hide(&self) {
        self.state().bar.take().iter().for_each(ProgressBar::finish_and_clear);
    }

    pub fn show(&self, thread: usize, share: f64) {
        let bar = || {
            let style = ProgressStyle::with_template("simulating {wide_bar} {percent:>3}%  {eta} left");
            ProgressBar::new(TICKS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        };
        let mut state = self.state();
        state.shares.insert(thread, share);
        if self.started.elapsed() >= PATIENCE {
            let mean = state.shares.values().sum::<f64>() / state.shares.len() as f64;
            state.bar.get_or_insert_with(bar).set_position((mean * TICKS as f64) as u64);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.hide();
    }
}

/// A file that reaches the limit on its size then gives an error, and does not end the process.
pub fn outlive_size_limit() {
    drop(signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default()));
}

/// From the first one on, Ctrl-C does not end the process.
#[derive(Clone, Copy)]
pub struct Interrupt(());

static HAS_COME: AtomicBool = AtomicBool::new(false);
static HOLDS: AtomicUsize = AtomicUsize::new(0);

/// While it lives, every run is interrupted, even one that begins later.
pub struct Hold(());

impl Drop for Hold {
    fn drop(&mut self) {
        HOLDS.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Interrupt {
    /// It forgets any earlier one.
    pub fn watch() -> Self {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            if let Err(error) = ctrlc::set_handler(|| HAS_COME.store(true, Ordering::Relaxed)) {
                tracing::info!("Ctrl-C will leave temporary files behind: {error}");
            }
        });
        HAS_COME.store(false, Ordering::Relaxed);
        Self(())
    }

    /// Stops all threads, as Ctrl-C does.
    pub fn raise(self) {
        HAS_COME.store(true, Ordering::Relaxed);
    }

    /// Whether Ctrl-C has come since the last [`Self::watch`].
    pub fn has_come() -> bool {
        HAS_COME.load(Ordering::Relaxed)
    }

    pub fn hold(self) -> Hold {
        HOLDS.fetch_add(1, Ordering::Relaxed);
        Hold(())
    }

    pub fn check(self) -> Result<(), Error> {
        if Self::has_come() || HOLDS.load(Ordering::Relaxed) > 0 { Err(Error::Interrupted) } else { Ok(()) }
    }
}
