//! The progress bar and Ctrl-C, for a run from the command line.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::Error;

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

    /// Makes room for other text. The bar comes back by itself.
    pub fn hide(&mut self) {
        self.bar.take().iter().for_each(ProgressBar::finish_and_clear);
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
        self.hide();
    }
}

/// From the first one on, Ctrl-C does not end the process.
pub struct Interrupt(());

static HAS_COME: AtomicBool = AtomicBool::new(false);

impl Interrupt {
    /// It forgets any earlier one.
    pub fn watch() -> Self {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            if let Err(error) = ctrlc::set_handler(|| HAS_COME.store(true, Ordering::Relaxed)) {
                tracing::info!("Ctrl-C will leave partial files behind: {error}");
            }
        });
        HAS_COME.store(false, Ordering::Relaxed);
        Self(())
    }

    pub fn check(&self) -> Result<(), Error> {
        if HAS_COME.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}
