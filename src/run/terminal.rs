//! The progress bar and Ctrl-C, for a run from the command line.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// A run that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const TICKS: u64 = 1000;

/// It shows only on a terminal, and vanishes when it is dropped.
pub struct Progress {
    started: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn new() -> Self {
        Self { started: Instant::now(), bar: None }
    }

    pub fn show(&mut self, fraction: f64) {
        let bar = || {
            let style = ProgressStyle::with_template("simulating {wide_bar} {percent:>3}%  {eta} left");
            ProgressBar::new(TICKS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        };
        if self.started.elapsed() >= PATIENCE {
            self.bar.get_or_insert_with(bar).set_position((fraction * TICKS as f64) as u64);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// From now on, Ctrl-C calls this in place of any earlier listener, and does not end the process.
pub fn on_interrupt(listener: impl Fn() + Send + 'static) {
    // A process has one handler, and may start a simulation twice.
    static LISTENER: Mutex<Option<Box<dyn Fn() + Send>>> = Mutex::new(None);
    let present = || LISTENER.lock().unwrap_or_else(PoisonError::into_inner);
    let is_first = present().replace(Box::new(listener)).is_none();
    if is_first && let Err(error) = ctrlc::set_handler(move || present().iter().for_each(|listener| listener())) {
        tracing::info!("Ctrl-C will leave partial files behind: {error}");
    }
}
