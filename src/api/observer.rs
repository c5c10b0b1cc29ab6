//! How a caller follows the library's work while it goes on.

use std::path::Path;

use super::diagnostic::Diagnostic;

/// Is told what happens while the library works, and can stop a run. By default each method does nothing.
///
/// A sweep calls it from several threads. The warnings are also in what each operation returns.
#[allow(unused_variables)]
pub trait Observer: Send + Sync {
    /// Takes a warning about the model or the run, as soon as it is known.
    fn warning(&self, warning: &Diagnostic) {}

    /// Takes a line that is no warning, such as that nmlcc is setting up a Python.
    fn note(&self, text: &str) {}

    /// Is called before an engine starts. From then on there are files to clean up, should the program be stopped.
    fn starting(&self) {}

    /// Takes the share of a run, a sweep or a suite of tests that is done, from 0 to 1.
    fn progress(&self, share: f64) {}

    /// Takes the path of each file that a run or a sweep has completed.
    fn wrote(&self, path: &Path) {}

    /// Takes the folder to which a sweep has moved the one before it.
    fn moved_earlier_sweep(&self, folder: &Path) {}

    /// Is asked between batches of steps. If it says yes, the run fails as interrupted.
    fn should_stop(&self) -> bool {
        false
    }

    /// Says whether an engine may write its messages straight to standard error. Else they become warnings and errors.
    fn lets_engines_print(&self) -> bool {
        false
    }

    /// Says whether the rendered text of diagnostics should have a terminal's codes for colours.
    fn wants_colour(&self) -> bool {
        false
    }
}

/// The observer of a caller who has given none.
pub struct Nobody;

impl Observer for Nobody {}
