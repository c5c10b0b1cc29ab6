//! Equations that are written in a Rust program.

use super::error::Error;
use super::model::Model;
use super::options::{LoadOptions, RunOptions};
use super::results::Results;
use super::session::Reading;
use crate::lower::Goal;
use crate::run::Engine;
use crate::source::Array;

/// The name that diagnostics give the text.
const FILE: &str = "equations.eqs";

/// The text of an `.eqs` file, from [`equations!`](crate::equations) or from [`Equations::parse`].
#[derive(Clone, Debug)]
pub struct Equations {
    pub(super) text: String,
    variables: Vec<(&'static str, f64)>,
    arrays: Vec<(String, Array)>,
}

impl Equations {
    /// Checks a text that is known only when the program runs.
    ///
    /// ```
    /// let error = nmlcc::Equations::parse("model M { a: 1 = b; b: 1 = a; }").unwrap_err();
    /// assert!(error.to_string().contains("a -> b -> a"));
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        let equations = Self { text: text.into(), variables: Vec::new(), arrays: Vec::new() };
        equations.model().session.operate(|session| {
            session.read(Reading::default());
            Engine::Auto.accept(&mut session.lower(Goal::Everything), &session.report);
            session.finish()
        })?;
        Ok(equations)
    }

    #[doc(hidden)]
    pub fn from_macro(text: &str, variables: &[(&'static str, f64)]) -> Self {
        Self { text: text.into(), variables: variables.into(), arrays: Vec::new() }
    }

    /// Gives the text the numbers that it reads as `array("name")`, in place of any earlier ones of that name.
    ///
    /// ```
    /// let results = nmlcc::equations! {
    ///     model Counter { state n: 1; }
    ///     synapse Add { on_pre { n_post += weight; } }
    ///     group source[2] = Times(at = [1 ms]);
    ///     group cells[2] = Counter();
    ///     connect source -> cells with Add(), pairs = array("pairs"), weight = array("weights");
    ///     record cells[1].n to "n.dat", at end;
    ///     run 5 ms;
    /// }
    /// .with_array("pairs", &[(0, 1), (1, 1)][..])
    /// .with_array("weights", &[0.5, 2.0][..])
    /// .run()?;
    /// assert_eq!(results.traces(&nmlcc::StateMonitor::named("n.dat"))?.columns[0], [2.5]);
    /// # Ok::<(), nmlcc::Error>(())
    /// ```
    pub fn with_array(mut self, name: &str, values: impl Into<Array>) -> Self {
        self.arrays.push((name.into(), values.into()));
        self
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
        let mut model =
            Model::open([FILE], &LoadOptions { texts, arrays: self.arrays.clone(), ..LoadOptions::default() });
        model.session.inputs.variables = self.variables.clone();
        model
    }
}
