//! Why a live simulation has not done what it was asked.

use crate::run::Error;
use crate::source::Diagnostic;

/// A fault of a live simulation. Unless it is one of the run, the simulation is as it was before.
pub enum Fault {
    /// A path names no state, parameter or weight. It may still name an attribute that `--set` can change.
    NoMatch(Diagnostic),
    /// The request does not fit the model, or the engine cannot serve it.
    Refused(Diagnostic),
    Run(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Run(error)
    }
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Refused(diagnostic)
    }
}
