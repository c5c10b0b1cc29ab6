//! The command `run`: it chooses an engine, and starts again with a more stable method where the references' diverges.

use super::arguments::{self, Common, Format};
use super::session::Session;
use super::{Failure, say};
use crate::lower::{self, Goal};
use crate::model::{CellKind, Method, Model, Simulation};
use crate::passes::{self, Filter};
use crate::run::{self, Engine};
use crate::source::{self, Code};
use crate::target::arbor::bundle::Backend;
use crate::target::arbor::plan;
use crate::target::direct;

pub fn run(arguments: &arguments::Run, common: &Common) -> Result<(), Failure> {
    let &arguments::Run { duration, step, seed, .. } = arguments;
    let (in_memory, displays) = (arguments.prepare.is_some(), arguments.picture_format().is_some());
    let write_anywhere = arguments.write_anywhere || in_memory;
    let asked = arguments.engine().map_err(run::Error::Setup)?;
    let reading = source::Options { seed, ..source::Options::default() };
    let mut session = Session::open_with(std::slice::from_ref(&arguments.file), common, reading);
    session.options = lower::Options { duration, step, seed, displays, write_anywhere, in_memory, ..session.options };
    session.choose_numerics(&arguments.numerics, arguments.random);
    let mut model = session.lower(Goal::Run);
    let engine = asked.accept(&mut model, &session.report);
    session.protect_inputs(&model);
    let writes_nothing =
        |simulation: &Simulation| simulation.output_files().next().is_none() && simulation.figures.is_empty();
    if !in_memory && model.simulations.iter().any(writes_nothing) {
        let warning =
            Code::NoEffect.plain("this simulation has no <OutputFile> or <EventOutputFile>, so it writes nothing");
        session.report.add(warning.hint("--plot draws its <Display>s"));
    }
    session.finish(Format::Text)?;

    // Whoever names a method wants that one or none.
    let may_restart = model.follows_references && arguments.numerics.method.or(model.solving.method).is_none();
    let mut attempt = Attempt { arguments, passes: arguments.numerics.options(), restart_with: None, is_first: true };
    attempt.restart_with = may_restart.then_some(Method::Mixed);
    loop {
        if attempt.restart_with.is_none() {
            // The tables of an `.eqs` file's connections hang on these.
            session.documents.roots.clear();
        }
        let result = match engine {
            Engine::Direct => attempt.on_direct_engine(model, &mut session),
            _ => attempt.on_arbor(model, &mut session),
        };
        match result {
            Err(Failure::Run(run::Error::Diverged)) => session.options.method = attempt.restart_with,
            written => return written.map(|names| names.iter().for_each(|name| say(&format!("wrote {name}")))),
        }
        model = session.lower(Goal::Run);
        engine.accept(&mut model, &session.report);
        if session.report.has_errors() {
            session.finish(Format::Text)?;
        }
        // The model's warnings have been given.
        session.report = Default::default();
        // With `mixed`, point cells still take Euler's step.
        let has_point_cell = model.cells.iter().any(|cell| matches!(cell.kind, CellKind::Point { .. }));
        attempt.restart_with = (attempt.restart_with == Some(Method::Mixed) && has_point_cell).then_some(Method::Exact);
        (attempt.passes.solving.method, attempt.is_first) = (session.options.method, false);
    }
}

/// One try at a run. Each of its functions returns the names of the files that it wrote for the user.
struct Attempt<'a> {
    arguments: &'a arguments::Run,
    passes: passes::Options,
    restart_with: Option<Method>,
    is_first: bool,
}

impl Attempt<'_> {
    fn on_direct_engine(&self, model: Model, session: &mut Session) -> Result<Vec<String>, Failure> {
        let Self { arguments, restart_with, .. } = *self;
        let plan = session.planned(direct::Plan::of(model, self.passes))?;
        let (plot, python) = (arguments.picture_format(), arguments.python.clone());
        let options = run::direct::Options { threads: arguments.threads, plot, python, restart_with };
        Ok(match &arguments.prepare {
            Some(folder) => run::direct::run_into(&plan, &options, folder).map(|()| Vec::new())?,
            None => run::direct::run(&plan, &options)?,
        })
    }

    fn on_arbor(&self, model: Model, session: &mut Session) -> Result<Vec<String>, Failure> {
        let Self { arguments, restart_with, .. } = *self;
        let (backend, super_mechanisms) =
            (arguments.backend.unwrap_or(Backend::Native), !arguments.no_super_mechanisms);
        let is_native = backend == Backend::Native;
        let planning = plan::Options {
            passes: self.passes,
            filter: Filter::keep_none(),
            super_mechanisms,
            closed: super_mechanisms || is_native,
            blank_defaults: is_native,
        };
        let plan = session.planned(plan::Plan::of(model, &planning))?;
        if self.is_first {
            session.check_backend(&plan, backend)?;
        }
        let (plot, python) = (arguments.picture_format(), arguments.python.clone());
        let options =
            run::arbor::Options { backend, gpu: arguments.gpu, threads: arguments.threads, plot, python, restart_with };
        let mut written = Vec::new();
        for simulation in &plan.model.simulations {
            match &arguments.prepare {
                Some(folder) => run::arbor::prepare(&plan, simulation, &options, folder)?,
                None => written.extend(run::arbor::run(&plan, simulation, &options)?),
            }
        }
        Ok(written)
    }
}
