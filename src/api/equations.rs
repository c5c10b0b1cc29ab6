//! Equations that are written in a Rust program.

use super::error::Error;
use super::model::Model;
use super::options::{LoadOptions, RunOptions};
use super::results::Results;
use super::session::Reading;
use crate::lower::Goal;
use crate::run::Engine;

/// The name that diagnostics give the text.
const FILE: &str = "equations.eqs";

/// The text of an `.eqs` file, from [`equations!`](crate::equations) or from [`Equations::parse`].
#[derive(Clone, Debug)]
pub struct Equations {
    pub(super) text: String,
    variables: Vec<(&'static str, f64)>,
}

impl Equations {
    /// Checks a text that is known only when the program runs.
    ///
    /// ```
    /// let error = nmlcc::Equations::parse("model M { a: 1 = b; b: 1 = a; }").unwrap_err();
    /// assert!(error.to_string().contains("a -> b -> a"));
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        let equations = Self { text: text.into(), variables: Vec::new() };
        equations.model().session.operate(|session| {
            session.read(Reading::default());
            Engine::Auto.accept(&mut session.lower(Goal::Everything), &session.report);
            session.finish()
        })?;
        Ok(equations)
    }

    #[doc(hidden)]
    pub fn from_macro(text: &str, variables: &[(&'static str, f64)]) -> Self {
        Self { text: text.into(), variables: variables.into() }
    }

    /// Runs a text that has its own groups and `run`. It writes no file: each `record` is in the results.
    ///
    /// ```
    /// let results = nmlcc::equations! {
    ///     model Decay { d/dt x: 1 = -x / 10 ms, init = 1; }
    ///     group one = Decay();
    ///     record one.x to "x.dat";
    ///     run 10 ms, step = 1 ms;
    /// }
    /// .run()?;
    /// let x = &results.traces(&nmlcc::StateMonitor::named("x.dat"))?.columns[0];
    /// assert!((x[10] - (-1.0_f64).exp()).abs() < 1e-12);
    /// # Ok::<(), nmlcc::Error>(())
    /// ```
    pub fn run(&self) -> Result<Results, Error> {
        self.run_on(Engine::Auto)
    }

    /// Does what [`Self::run`] does, on an engine of the caller's choice.
    pub fn run_on(&self, engine: Engine) -> Result<Results, Error> {
        self.model().run(&RunOptions { engine, ..RunOptions::default() })
    }

    /// Returns the equations as a model, which can also be changed, converted and swept.
    pub fn model(&self) -> Model {
        let texts = vec![(FILE.into(), self.text.clone())];
        let mut model = Model::open([FILE], &LoadOptions { texts, ..LoadOptions::default() });
        model.session.inputs.variables = self.variables.clone();
        model
    }
}
