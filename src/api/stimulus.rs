//! A stimulus that a caller adds to a model.

use std::fmt;
use std::str::FromStr;

use super::diagnostic::Diagnostic;
use super::error::{Error, ErrorKind};
use crate::source::stimuli::{self, Written};
use crate::source::{Array, Sources};

/// A current, a voltage clamp or a set of synapses, as `--stimulus` takes it. `docs/stimuli.md` lists the kinds.
///
/// Parsing checks its kind and its keys. Its units and its place are checked against the model that it is given to.
///
/// ```
/// use nmlcc::{Model, RunOptions};
///
/// let text = "model Leaky { d/dt v: volt = (100 Mohm * input - v) / 10 ms; }";
/// let stimuli = vec!["step amplitude=0.1nA".parse()?];
/// let options = RunOptions { stimuli, cell: Some("Leaky".into()), step: Some(0.1), ..RunOptions::default() };
/// let results = Model::from_text("leaky.eqs", text)?.run(&options)?;
/// assert!((results.trace("Leaky[0]/v")?.values[100] - 0.01 * (1.0 - (-1.0_f64).exp())).abs() < 1e-9);
/// # Ok::<(), nmlcc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Stimulus(pub(super) Written);

impl Stimulus {
    /// Gives a waveform its numbers, in place of a `file`.
    #[must_use]
    pub fn with_samples(self, samples: impl Into<Array>) -> Self {
        Self(Written { samples: Some(samples.into()), ..self.0 })
    }

    /// Takes a text whose faults are left for the model's first operation to report.
    #[cfg(feature = "cli")]
    pub(crate) fn unchecked(text: &str) -> Self {
        Self(text.into())
    }
}

impl FromStr for Stimulus {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut sources = Sources::default();
        match stimuli::check(text, &mut sources) {
            Ok(()) => Ok(Self(text.into())),
            Err(fault) => {
                Err(Error::with_diagnostics(ErrorKind::Model, vec![Diagnostic::resolve(&fault, &sources, false)]))
            }
        }
    }
}

impl fmt::Display for Stimulus {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0.text)
    }
}
