//! What the command shows: lines of text, diagnostics, and a progress bar.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::signals;
use crate::api::{Diagnostic, Error, ErrorKind, Observer};
use crate::run::Interrupt;

/// Work that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const TICKS: u64 = 1000;

/// The observer of a command. It prints what it is told, and stops a run on Ctrl-C.
pub struct Terminal {
    started: Instant,
    /// The progress bar, which shows only if standard error is a terminal.
    bar: Mutex<Option<ProgressBar>>,
}

impl Terminal {
    pub fn new() -> Self {
        Self { started: Instant::now(), bar: Mutex::default() }
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Clears the progress bar, to make room for other text. The bar comes back with the next progress.
    pub fn hide_progress(&self) {
        if let Some(bar) = self.bar().take() {
            bar.finish_and_clear();
        }
    }

    /// Prints a line on standard output. A reader that has gone, as `head` does, is no fault.
    pub fn say(&self, line: &str) {
        self.hide_progress();
        drop(writeln!(std::io::stdout(), "{line}"));
    }

    fn print_on_standard_error(&self, text: &str) {
        self.hide_progress();
        drop(std::io::stderr().write_all(text.as_bytes()));
    }

    pub fn print_diagnostics(&self, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics {
            self.print_on_standard_error(&diagnostic.rendered);
        }
    }

    /// Prints what the user has not seen of an error yet, and where any partial results are.
    pub fn print_error(&self, error: &Error) {
        if !matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Printed) {
            self.print_diagnostics(error.diagnostics());
        }
        if let Some(partial_files) = error.partial_files() {
            self.note(&format!("note: {partial_files}"));
        }
    }
}

impl Observer for Terminal {
    fn warning(&self, warning: &Diagnostic) {
        self.print_on_standard_error(&warning.rendered);
    }

    fn note(&self, text: &str) {
        self.print_on_standard_error(&format!("{text}\n"));
    }

    /// Until there are files to take care of, Ctrl-C may as well end the process.
    fn starting(&self) {
        signals::catch_interrupts();
    }

    fn progress(&self, share: f64) {
        let new_bar = || {
            let style = ProgressStyle::with_template("simulating {wide_bar} {percent:>3}%  {eta} left");
            ProgressBar::new(TICKS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        };
        if self.started.elapsed() >= PATIENCE {
            self.bar().get_or_insert_with(new_bar).set_position((share * TICKS as f64) as u64);
        }
    }

    fn wrote(&self, path: &Path) {
        self.say(&format!("wrote {}", path.display()));
    }

    fn moved_earlier_sweep(&self, folder: &Path) {
        self.say(&format!("moved the earlier sweep to {}", folder.display()));
    }

    fn should_stop(&self) -> bool {
        Interrupt::has_come()
    }

    fn lets_engines_print(&self) -> bool {
        true
    }

    fn wants_colour(&self) -> bool {
        std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
    }
}

/// Returns a line for each row, with the columns aligned.
pub fn columns(rows: &[Vec<String>]) -> Vec<String> {
    // One longer text would push all other rows off the screen.
    const WIDEST: usize = 100;
    let lengths = |column: usize| rows.iter().filter_map(move |row| Some(row.get(column)?.chars().count()));
    let width = |column| lengths(column).map(|length| if length > WIDEST { 0 } else { length }).max();
    let widths = Vec::from_iter((0..).map_while(width));
    let line =
        |row: &Vec<String>| String::from_iter(row.iter().zip(&widths).map(|(text, width)| format!("{text:width$}  ")));
    rows.iter().map(|row| line(row).trim_end().into()).collect()
}
