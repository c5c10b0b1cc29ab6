//! The command `run`: it chooses an engine, and starts again with a more stable method where the references' diverges.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::arguments::{self, Common, Format};
use super::grid::{self, Variant};
use super::session::Session;
use super::{Failure, requests, say, sweep, sweep_table};
use crate::lower::{self, Goal};
use crate::model::{CellKind, Method, Model, Simulation};
use crate::run::results::{Measures, Store};
use crate::run::{self, Batch, Boundary, Engine, Interrupt, Plan, Progress, Written};
use crate::source::{self, Code};
use crate::units::{shift, shortest};

/// A note on partial results names so many of them.
const MOST_NAMED: usize = 4;

pub fn open(arguments: &arguments::Run, common: &Common) -> Session {
    let reading = source::Options { seed: arguments.seed, ..source::Options::default() };
    Session::open_with(std::slice::from_ref(&arguments.file), common, reading)
}

/// `variants` take the place of those of `--sweep`.
pub fn run(arguments: &arguments::Run, session: &mut Session, variants: Option<Vec<Variant>>) -> Result<(), Failure> {
    let &arguments::Run { duration, step, seed, .. } = arguments;
    let (in_memory, displays) = (arguments.prepare.is_some(), arguments.picture_format().is_some());
    let write_anywhere = arguments.write_anywhere || in_memory || arguments.scratch.is_some();
    let ions = std::mem::take(&mut session.options.ions);
    session.options =
        lower::Options { ions, duration, step, seed, displays, write_anywhere, in_memory, ..Default::default() };
    session.choose_numerics(&arguments.numerics, arguments.random);
    requests::read_electrodes(&arguments.recording, session)?;
    let engine = arguments.engine().map_err(run::Error::Setup)?;
    let of_grid = (!arguments.sweep.is_empty()).then(|| grid::grid(&arguments.sweep).map_err(run::Error::Setup));
    let variants = variants.map(Ok).or(of_grid).transpose()?;
    let progress = Progress::new();
    let mut runner = Runner::new(arguments, session, engine, (&progress, 0))?;
    let result = match variants {
        Some(variants) if variants.is_empty() => runner.lower().map(|_| Made::Results),
        Some(variants) => return sweep::run(runner, &variants),
        None => runner.run_alone(Place::default()),
    };
    runner.finish(result)
}

pub enum Made {
    Results,
    /// For the Python package to run.
    Bundle,
}

/// Where a run stands in its sweep.
#[derive(Clone, Copy, Default)]
pub struct Place<'a> {
    pub index: usize,
    /// `None` if there is no sweep.
    pub folder: Option<&'a Path>,
    /// The share of the sweep that is done.
    pub share: f64,
}

pub struct Runner<'a> {
    pub arguments: &'a arguments::Run,
    pub session: &'a mut Session,
    /// The one that was asked for.
    pub engine: Engine,
    pub threads: Option<u32>,
    /// Until there are files to take care of, Ctrl-C may as well end the process.
    pub interrupt: Option<Interrupt>,
    /// With the number of this one among the runners of a sweep.
    pub progress: (&'a Progress, usize),
    /// Where the results go, if not to files.
    pub store: Option<Store>,
    /// For the curve of a sweep.
    pub measures: Option<&'a Mutex<BTreeMap<usize, Measures>>>,
    /// By the last batch.
    written: Written,
}

impl<'a> Runner<'a> {
    pub fn new(
        arguments: &'a arguments::Run,
        session: &'a mut Session,
        engine: Engine,
        progress: (&'a Progress, usize),
    ) -> Result<Self, Failure> {
        let own_folder =
            |folder: &PathBuf| if progress.1 == 0 { folder.clone() } else { folder.join(progress.1.to_string()) };
        let store = arguments.prepare.as_ref().map(|folder| Store::new(&own_folder(folder))).transpose()?;
        let (threads, written) = (arguments.threads, Written::default());
        Ok(Self { arguments, session, engine, threads, interrupt: None, progress, store, measures: None, written })
    }

    /// Hands the results over, even partial ones.
    pub fn finish(mut self, result: Result<Made, Failure>) -> Result<(), Failure> {
        match (result, &self.store) {
            (Ok(Made::Results), Some(store)) => Ok(store.complete()?),
            (Ok(_), _) => Ok(()),
            (Err(failure), Some(store)) if self.written.partial_until.is_some() => {
                store.complete().map_err(Failure::Run).and(Err(failure))
            }
            (Err(failure), _) => Err(match self.note_on_partial_files() {
                Some(note) => Failure::Partial(failure.into(), note),
                None => failure,
            }),
        }
    }

    /// Also returns the engine for it.
    pub fn lower(&mut self) -> Result<(Model, Engine), Failure> {
        self.interrupt.map_or(Ok(()), Interrupt::check)?;
        let session = &mut *self.session;
        requests::renew(self.arguments, session);
        let mut model = session.lower(Goal::Run);
        if let Some(root) = &self.arguments.scratch {
            model.simulations.iter_mut().for_each(|own| own.rename_outputs(|name| run::omv::below(root, name)));
        }
        let engine = self.engine.accept(&mut model, &session.report);
        session.protect_inputs(&model);
        if self.arguments.sweep.is_empty() {
            session.refuse_links(&model);
        }
        let writes_nothing =
            |simulation: &Simulation| simulation.output_files().next().is_none() && simulation.figures.is_empty();
        // An output that has an error is missing from the model.
        if !session.options.in_memory && !session.report.has_errors() && model.simulations.iter().any(writes_nothing) {
            let (lacks, hint) = match session.documents.translation() {
                Some(_) => ("`record`", "add one, or pass --record"),
                None => ("<OutputFile> or <EventOutputFile>", "--plot draws its <Display>s, and --record adds traces"),
            };
            let warning = Code::NoEffect.plain(format!("this simulation has no {lacks}, so it writes nothing"));
            session.report.add(warning.hint(hint));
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
            threads: self.threads,
            plot: arguments.picture_format(),
            python: super::python(&arguments.python),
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

    pub fn run_alone(&mut self, Place { index, folder, share }: Place) -> Result<Made, Failure> {
        self.session.options.method = self.arguments.numerics.method;
        let (mut model, engine) = self.lower()?;
        let mut options = self.options(&model);
        let shares = folder.map_or([0.0, 1.0], |_| [share; 2]);
        loop {
            match folder {
                Some(folder) => model.simulations.iter_mut().for_each(|own| own.move_outputs_into(folder)),
                None if options.restart_with.is_none() => self.session.free_tables(),
                None => {}
            }
            let batch = self.batch(vec![(index, folder.unwrap_or(Path::new("")))], [&model]);
            // With `mixed`, point cells still take Euler's step.
            let has_point_cell = model.cells.iter().any(|cell| matches!(cell.kind, CellKind::Point { .. }));
            let plan = self.plan(model, engine, &options)?;
            if let (Some(bundle), None) = (&self.arguments.prepare, folder.or(batch.archive))
                && plan.prepare(&options, bundle)?
            {
                return Ok(Made::Bundle);
            }
            match (self.simulate((&plan, &options), &batch, shares), options.restart_with.map(Method::name)) {
                (Err(run::Error::Diverged(fault)), Some(method)) => {
                    eprintln!(
                        "warning: Euler's step diverges: {fault}. Starting again with `--method {method}`, which is more stable, so the results are not jNeuroML's"
                    );
                    drop(plan)
                }
                (result, _) => return Ok(result.map(|_| Made::Results)?),
            }
            let method = options.restart_with;
            (self.session.options.method, options.passes.solving.method) = (method, method);
            options.restart_with = (method == Some(Method::Mixed) && has_point_cell).then_some(Method::Exact);
            (model, _) = self.lower()?;
        }
    }

    /// `runs` has the place and the folder of each model.
    pub fn batch<'b, 'm>(&self, runs: Vec<(usize, &'b Path)>, models: impl IntoIterator<Item = &'m Model>) -> Batch<'b>
    where
        'a: 'b,
    {
        let simulations = models.into_iter().flat_map(|model| &model.simulations);
        let reports = simulations.filter_map(|own| Some(own.report_file.as_ref()?.0.clone())).collect();
        let is_sweep = runs.iter().any(|(_, folder)| !folder.as_os_str().is_empty());
        let archive = self.arguments.recording.output.as_deref();
        Batch {
            runs,
            reports,
            boundary: match is_sweep {
                true => sweep_table::boundary(self.arguments),
                false => (!self.session.options.write_anywhere).then(Boundary::current_folder),
            },
            measures: self.measures,
            archive: archive.and_then(|own| if is_sweep { own.file_name().map(Path::new) } else { Some(own) }),
        }
    }

    /// `shares` are those of all the work that is done before and after it.
    /// Returns the places of the runs in which a cell has lost a state.
    pub fn simulate(
        &mut self,
        work: (&Plan, &run::Options),
        batch: &Batch,
        [before, after]: [f64; 2],
    ) -> Result<BTreeSet<usize>, run::Error> {
        let Self { interrupt, progress: (progress, thread), store, written, .. } = self;
        let interrupt = interrupt.get_or_insert_with(Interrupt::watch);
        let mut on_progress = |share: f64| {
            progress.show(*thread, before + (after - before) * share);
            interrupt.check()
        };
        *written = Written::default();
        let result = match store {
            Some(store) => batch.run_into_store(work, store, &mut on_progress, written),
            None => batch.run_into_files(work, &mut on_progress, written),
        };
        progress.hide();
        result?;
        written.left_out.iter().for_each(|reason| eprintln!("warning: the report is not written: {reason}"));
        written.files.iter().for_each(|name| say(&format!("wrote {}", name.display())));
        Ok(std::mem::take(&mut written.lost))
    }

    /// If the last batch has stopped early, and this has not been asked since.
    pub fn note_on_partial_files(&mut self) -> Option<String> {
        let Written { files, partial_until, .. } = std::mem::take(&mut self.written);
        let time = shortest(shift(partial_until.filter(|_| !files.is_empty())?, 3));
        let mut names = Vec::from_iter(files.iter().take(MOST_NAMED).map(|name| name.display().to_string()));
        names.extend((files.len() > MOST_NAMED).then(|| format!("and {} more", files.len() - MOST_NAMED)));
        Some(format!("note: the results up to {time} ms are kept in {}", names.join(", ")))
    }
}
