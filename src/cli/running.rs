//! The command `run`: it chooses an engine, and starts again with a more stable method where the references' diverges.

use std::path::Path;

use super::arguments::{self, Common, Format};
use super::grid::{self, Variant};
use super::session::Session;
use super::{Failure, say, sweep};
use crate::lower::{self, Goal};
use crate::model::{CellKind, Method, Model, Simulation};
use crate::run::results::Index;
use crate::run::{self, Engine, Interrupt, Plan, Progress};
use crate::source::{self, Code};

pub fn open(arguments: &arguments::Run, common: &Common) -> Session {
    let reading = source::Options { seed: arguments.seed, ..source::Options::default() };
    Session::open_with(std::slice::from_ref(&arguments.file), common, reading)
}

/// `variants` take the place of those of `--sweep`.
pub fn run(arguments: &arguments::Run, session: &mut Session, variants: Option<Vec<Variant>>) -> Result<(), Failure> {
    let &arguments::Run { duration, step, seed, .. } = arguments;
    let (in_memory, displays) = (arguments.prepare.is_some(), arguments.picture_format().is_some());
    let write_anywhere = arguments.write_anywhere || in_memory;
    let ions = std::mem::take(&mut session.options.ions);
    session.options =
        lower::Options { ions, duration, step, seed, displays, write_anywhere, in_memory, ..Default::default() };
    session.choose_numerics(&arguments.numerics, arguments.random);
    let engine = arguments.engine().map_err(run::Error::Setup)?;
    let mut runner = Runner { arguments, session, engine, interrupt: None, progress: Progress::new(), index: None };
    let of_grid = (!arguments.sweep.is_empty()).then(|| grid::grid(&arguments.sweep).map_err(run::Error::Setup));
    let variants = variants.map(Ok).or(of_grid).transpose()?;
    let count = variants.as_ref().map_or(1, Vec::len);
    runner.index = arguments.prepare.as_ref().map(|folder| Index::new(folder, count)).transpose()?;
    let has_results = match variants {
        Some(variants) if variants.is_empty() => runner.lower().map(|_| true)?,
        Some(variants) => sweep::run(&mut runner, &variants).map(|()| true)?,
        None => runner.run_alone(None)?,
    };
    Ok(runner.index.filter(|_| has_results).map_or(Ok(()), Index::complete)?)
}

pub struct Runner<'a> {
    pub arguments: &'a arguments::Run,
    pub session: &'a mut Session,
    /// The one that was asked for.
    engine: Engine,
    /// Until there are files to take care of, Ctrl-C may as well end the process.
    interrupt: Option<Interrupt>,
    pub progress: Progress,
    /// Where the results go, if not to files.
    pub index: Option<Index>,
}

/// One run, or some that run together.
pub struct Batch<'a> {
    /// The place of each in a sweep, and the folder of its files.
    pub runs: Vec<(usize, &'a Path)>,
    /// The names of their `reportFile`s.
    pub reports: Vec<String>,
    /// The shares of all the work that are done before it and after it.
    pub shares: [f64; 2],
}

impl Runner<'_> {
    /// Also returns the engine for it.
    pub fn lower(&mut self) -> Result<(Model, Engine), Failure> {
        self.interrupt.as_ref().map_or(Ok(()), Interrupt::check)?;
        let session = &mut *self.session;
        let mut model = session.lower(Goal::Run);
        let engine = self.engine.accept(&mut model, &session.report);
        session.protect_inputs(&model);
        let writes_nothing =
            |simulation: &Simulation| simulation.output_files().next().is_none() && simulation.figures.is_empty();
        if !session.options.in_memory && model.simulations.iter().any(writes_nothing) {
            let warning =
                Code::NoEffect.plain("this simulation has no <OutputFile> or <EventOutputFile>, so it writes nothing");
            session.report.add(warning.hint("--plot draws its <Display>s"));
        }
        session.finish(Format::Text)?;
        Ok((model, engine))
    }

    /// For the first try at a model.
    pub fn options(&self, model: &Model) -> run::Options {
        let arguments = self.arguments;
        // Whoever names a method wants that one or none.
        let may_restart = model.follows_references && arguments.numerics.method.or(model.solving.method).is_none();
        run::Options {
            passes: arguments.numerics.options(),
            threads: arguments.threads,
            plot: arguments.picture_format(),
            python: arguments.python.clone(),
            restart_with: may_restart.then_some(Method::Mixed),
            backend: arguments.backend.unwrap_or_default(),
            gpu: arguments.gpu,
            keeps_channels_apart: arguments.no_super_mechanisms,
            ..run::Options::default()
        }
    }

    pub fn plan(&mut self, model: Model, engine: Engine, options: &run::Options) -> Result<Plan, Failure> {
        let plan = self.session.planned(Plan::of(model, engine, options))?;
        if let Plan::Arbor(plan) = &plan {
            self.session.check_backend(plan, options.backend)?;
        }
        Ok(plan)
    }

    /// `variant` is its place in a sweep, its folder, and the share of the sweep that is done.
    /// Returns whether there are results, as against a bundle for the Python package to run.
    pub fn run_alone(&mut self, variant: Option<(usize, &Path, f64)>) -> Result<bool, Failure> {
        self.session.options.method = self.arguments.numerics.method;
        let (mut model, engine) = self.lower()?;
        let mut options = self.options(&model);
        loop {
            if options.restart_with.is_none() && variant.is_none() {
                self.session.free_tables();
            }
            let (place, folder, shares) =
                variant.map_or((0, Path::new(""), [0.0, 1.0]), |own| (own.0, own.1, [own.2; 2]));
            model.simulations.iter_mut().filter(|_| variant.is_some()).for_each(|own| own.move_outputs_into(folder));
            let batch = Batch { runs: vec![(place, folder)], reports: reports_of(&model).collect(), shares };
            // With `mixed`, point cells still take Euler's step.
            let has_point_cell = model.cells.iter().any(|cell| matches!(cell.kind, CellKind::Point { .. }));
            let plan = self.plan(model, engine, &options)?;
            if let Some(folder) = self.arguments.prepare.as_ref().filter(|_| variant.is_none())
                && plan.prepare(&options, folder)?
            {
                return Ok(false);
            }
            match self.simulate(&plan, &options, &batch) {
                Err(run::Error::Diverged) => drop(plan),
                result => return Ok(result.map(|_| true)?),
            }
            let method = options.restart_with;
            (self.session.options.method, options.passes.solving.method) = (method, method);
            options.restart_with = (method == Some(Method::Mixed) && has_point_cell).then_some(Method::Exact);
            (model, _) = self.lower()?;
        }
    }

    /// Returns the places of the runs in which a cell has lost a state. Those leave no files.
    pub fn simulate(&mut self, plan: &Plan, options: &run::Options, batch: &Batch) -> Result<Vec<usize>, run::Error> {
        let Self { interrupt, progress, index, .. } = self;
        let (interrupt, [before, after]) = (interrupt.get_or_insert_with(Interrupt::watch), batch.shares);
        let mut on_progress = |share: f64| {
            progress.show(before + (after - before) * share);
            interrupt.check()
        };
        let (simulation, runs) = (plan.simulation(), &batch.runs);
        let lost = |outcome: run::Outcome| {
            let places = outcome.lost_cells.iter().map(|&gid| simulation.network.population_index(gid) % runs.len());
            Vec::from_iter(places.map(|own| runs[own].0).collect::<std::collections::BTreeSet<_>>())
        };
        let folders: foldhash::HashMap<_, _> = runs.iter().map(|&(place, folder)| (folder, place)).collect();
        let run_of = |path: &Path| match runs[..] {
            [(only, _)] => Some(only),
            _ => path.ancestors().find_map(|folder| folders.get(folder).copied()),
        };
        let result = match index {
            Some(index) => plan.to_arrays(options, &mut on_progress).and_then(|(arrays, outcome)| {
                let places = Vec::from_iter(runs.iter().map(|own| own.0));
                index.add((simulation, arrays), &places, |name| run_of(Path::new(name)))?;
                Ok((Vec::new(), lost(outcome)))
            }),
            None => plan.to_files(options, &batch.reports, &mut on_progress).and_then(|(files, outcome)| {
                let lost = lost(outcome);
                Ok((files.complete(|path| run_of(path).is_none_or(|place| !lost.contains(&place)))?, lost))
            }),
        };
        progress.hide();
        let (written, lost) = result?;
        written.iter().for_each(|name| say(&format!("wrote {name}")));
        Ok(lost)
    }
}

pub fn reports_of(model: &Model) -> impl Iterator<Item = String> {
    model.simulations.iter().filter_map(|simulation| Some(simulation.report_file.as_ref()?.0.clone()))
}
