//! The Rust library. It writes `.eqs` text, and runs that as the command line would.

mod network;
mod results;

pub use network::{Group, Network, NeuronGroup, Projection, Rows, Run, Synapses};
pub use results::{Results, Spike, SpikeMonitor, StateMonitor, Traces};

use crate::lower::{self, Goal};
use crate::model::Model;
use crate::run::results::Arrays;
use crate::run::{self, Engine, Plan};
use crate::source::{self, Diagnostic, OneText, Report, render};

/// What went wrong, as the command line would print it.
#[derive(Clone, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// A `main` that fails prints this form.
impl std::fmt::Debug for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.0)
    }
}

impl Error {
    fn of_plan(error: Diagnostic) -> Self {
        Self(render::text(&[error], &Default::default(), false))
    }
}

impl From<run::Error> for Error {
    fn from(error: run::Error) -> Self {
        Self(error.to_string())
    }
}

/// The text of an `.eqs` file, from [`equations!`](crate::equations) or from [`Equations::parse`].
#[derive(Clone, Debug)]
pub struct Equations {
    text: String,
    variables: Vec<(&'static str, f64)>,
}

impl Equations {
    /// For a text that is known only when the program runs.
    ///
    /// ```
    /// let error = nmlcc::Equations::parse("model M { a: 1 = b; b: 1 = a; }").unwrap_err();
    /// assert!(error.to_string().contains("a -> b -> a"));
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        let equations = Self { text: text.into(), variables: Vec::new() };
        run::with_deep_stack(|| equations.lower(Goal::Everything, Engine::Auto).map(drop))??;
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

    /// As [`Self::run`], on an engine of the caller's choice.
    pub fn run_on(&self, engine: Engine) -> Result<Results, Error> {
        run::with_deep_stack(|| {
            let (model, engine, warnings) = self.lower(Goal::Run, engine)?;
            let options = run::Options {
                python: run::PythonChoice { program: std::env::var_os("NMLCC_PYTHON"), on_setup: None },
                is_quiet: true,
                ..Default::default()
            };
            let plan = Plan::of(model, engine, &options).map_err(Error::of_plan)?;
            let mut arrays = Arrays::new(plan.simulation());
            let outcome = plan.simulate(&options, &mut [&mut arrays], &mut |_| Ok(())).map_err(|stop| stop.error)?;
            Results::of_arrays(&plan, arrays, warnings + &outcome.said)
        })?
    }

    /// Also returns the chosen engine and the warnings.
    fn lower(&self, goal: Goal, engine: Engine) -> Result<(Model, Engine, String), Error> {
        let (report, options) =
            (Report::default(), source::Options { variables: &self.variables, ..Default::default() });
        let loader = OneText { path: "equations.eqs".as_ref(), text: &self.text };
        let documents = source::load(&loader, &[loader.path.into()], &options, &report);
        let model = documents.is_complete.then(|| lower::lower(&documents, goal, &lower::Options::default(), &report));
        let accepted =
            model.map(|mut model| (engine.accept(&mut model, &report), model)).filter(|_| !report.has_errors());
        let text = render::text(&render::located(report, &documents.sources), &documents.sources, false);
        match accepted {
            Some((engine, model)) => Ok((model, engine, text)),
            None => Err(Error(text)),
        }
    }
}
