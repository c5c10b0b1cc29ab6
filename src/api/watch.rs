//! What the threads of one operation share: its observer, its warnings, its progress, and whether it should stop.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::diagnostic::{Diagnostic, Severity};
use super::observer::{Nobody, Observer};
use crate::run::{self, PythonChoice};
use crate::source::{self, Code, Span};

/// Stands between one operation, such as a run, and the caller's observer.
pub struct Watch {
    pub observer: Arc<dyn Observer>,
    state: Mutex<State>,
    is_cancelled: AtomicBool,
}

#[derive(Default)]
struct State {
    warnings: Vec<Diagnostic>,
    /// The compiler's warnings so far, which the next variant of a sweep should not give again.
    seen: HashSet<(Code, Option<Span>, String)>,
    /// For each thread, the share of its work that is done.
    shares: BTreeMap<usize, f64>,
}

impl Watch {
    pub fn new(observer: Option<Arc<dyn Observer>>) -> Self {
        let observer = observer.unwrap_or_else(|| Arc::new(Nobody));
        Self { observer, state: Mutex::default(), is_cancelled: AtomicBool::new(false) }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes a warning as seen, and returns whether this operation meets it for the first time.
    pub fn note_as_seen(&self, warning: &source::Diagnostic) -> bool {
        self.state().seen.insert((warning.code, warning.span, warning.message.clone()))
    }

    /// Tells the observer of a warning, and keeps it for the operation's result.
    pub fn add_warning(&self, warning: Diagnostic) {
        self.observer.warning(&warning);
        self.state().warnings.push(warning);
    }

    /// Gives a warning that has no code and no place.
    pub fn warn(&self, message: String) {
        self.add_warning(Diagnostic::plain(Severity::Warning, message));
    }

    /// Gives a warning for each message that a quiet engine would have printed.
    pub fn warn_of_engine(&self, said: &str) {
        let said = format!("\n{}", said.trim_end());
        for message in said.split("\nwarning: ").map(str::trim).filter(|message| !message.is_empty()) {
            self.warn(message.into());
        }
    }

    pub fn take_warnings(&self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.state().warnings)
    }

    /// Notes how far one thread has got, and tells the observer the mean of all.
    pub fn show_progress(&self, thread: usize, share: f64) {
        let mut state = self.state();
        state.shares.insert(thread, share);
        self.observer.progress(state.shares.values().sum::<f64>() / state.shares.len() as f64);
    }

    /// Makes [`Self::check`] fail from now on, on all threads.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Fails if the operation should stop. Once the observer has asked for that, it need not ask again.
    pub fn check(&self) -> Result<(), run::Error> {
        if self.is_cancelled.load(Ordering::Relaxed) || self.observer.should_stop() {
            self.cancel();
            return Err(run::Error::Interrupted);
        }
        Ok(())
    }

    /// Chooses the Python that an option names, or else the one in `NMLCC_PYTHON`.
    pub fn python(&self, named: Option<&OsString>) -> PythonChoice {
        let observer = self.observer.clone();
        PythonChoice {
            program: named.cloned().or_else(|| std::env::var_os("NMLCC_PYTHON")),
            on_setup: Some(Arc::new(move |step| observer.note(step))),
        }
    }
}
