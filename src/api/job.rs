//! The steps from a model's files to a plan that an engine can run.

use std::path::{Path, PathBuf};

use super::error::Error;
use super::options::{FileOptions, Random, RunOptions};
use super::session::{Reading, Session};
use super::superseding;
use crate::lower::{Electrodes, Goal, Requests};
use crate::model::{Method, Model, Simulation};
use crate::run::live::Script;
use crate::run::{self, Boundary, Engine, EnginePlan, Plan, sweep_folder};
use crate::source::stimuli::Protocol;
use crate::source::{self, Code, DiskLoader, Text};
use crate::target::arbor;
use crate::units::shortest;

const ELECTRODE: &str = "--electrode";

/// Where the results of a run go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Destination<'a> {
    /// To the model's output files.
    Files,
    /// To arrays in this process.
    Memory,
    /// To a [`run::results::Store`] in this folder, which another process reads.
    Store(&'a Path),
}

/// All that the caller has said about a run or a sweep.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub options: &'a RunOptions,
    pub files: &'a FileOptions,
    pub destination: Destination<'a>,
    /// Whether it is a sweep, in which each variant's outputs go to a folder of its own.
    pub is_sweep: bool,
    /// Whether each cell that has no detector gets one, though nothing records it.
    pub adds_detectors: bool,
    /// The simulation is one that a caller steps, saves or restores.
    pub is_live: bool,
}

/// A model with one simulation, and the engine that has accepted it.
pub struct Accepted {
    pub model: Model,
    pub engine: Engine,
}

/// A simulation that is ready to run.
pub struct Planned {
    pub plan: Plan,
    pub options: run::Options,
}

impl<'a> Job<'a> {
    pub fn new(options: &'a RunOptions, files: &'a FileOptions, destination: Destination<'a>) -> Self {
        let is_live = options.state.is_some() || files.save_state.is_some();
        Self { options, files, destination, is_sweep: false, adds_detectors: false, is_live }
    }

    /// Takes all the steps for a recipe. Its caller runs that, so it makes no timed changes and never starts again.
    pub fn prepare(self, session: &mut Session) -> Result<Planned, Error> {
        self.begin(session)?;
        let mut accepted = self.lower(session)?;
        arbor::plan::decline_timed_changes(&mut accepted.model, &session.report);
        session.finish()?;
        let options = run::Options { restart_with: None, ..self.engine_options(session, &accepted.model) };
        Ok(Planned { plan: self.plan(session, accepted, &options)?, options })
    }

    /// Checks the options, reads the files, and tells the lowering what is asked for. Call it first, and once.
    pub fn begin(self, session: &mut Session) -> Result<(), Error> {
        let Self { options, files, is_live, .. } = self;
        options.check()?;
        files.check()?;
        let changes = [self.saved_attributes(), &options.set].concat();
        session.read(Reading {
            seed: options.seed,
            changes,
            protocol: Protocol {
                stimuli: options.stimuli.iter().map(|stimulus| stimulus.0.clone()).collect(),
                no_inputs: options.no_inputs,
                cell: options.cell.clone(),
                copies: options.copies,
            },
            engine: options.chosen_engine()?,
            is_live,
            ..Reading::default()
        });
        let lowering = &mut session.options;
        lowering.is_live = is_live;
        lowering.duration = options.duration;
        lowering.step = options.step;
        lowering.seed = options.seed;
        lowering.method = options.numerics.method;
        lowering.ignores_reference_streams = options.random == Random::Own;
        lowering.displays = files.pictures.is_some();
        lowering.in_memory = self.destination != Destination::Files;
        lowering.write_anywhere = files.write_anywhere || lowering.in_memory || files.scratch_root.is_some();
        self.read_electrodes(session)
    }

    /// Returns the attributes that had been changed in the simulation whose state it goes on from.
    pub fn saved_attributes(self) -> &'a [(String, String)] {
        self.options.state.as_ref().map_or(&[], |state| &state.0.attributes)
    }

    /// Reads the positions of the electrodes into the session's requests, once for all variants of a sweep. It fails at
    /// the first that has an error.
    fn read_electrodes(self, session: &mut Session) -> Result<(), Error> {
        let mut positions = Vec::new();
        for electrode in &self.options.electrodes {
            let (text, span) = session.add_option_text(ELECTRODE, electrode);
            let sources = &mut session.documents.sources;
            let read = source::electrodes::read(Text { text: &text, span }, &DiskLoader, sources, &mut positions);
            session.report.note(read);
            if session.report.has_errors() {
                return session.finish();
            }
        }
        if !positions.is_empty() {
            let conductivity = self.options.conductivity.unwrap_or(RunOptions::DEFAULT_CONDUCTIVITY);
            session.options.requests.electrodes =
                Some(Electrodes { positions, conductivity, span: Default::default() });
        }
        Ok(())
    }

    /// Sets the session's requests for what to record anew, since the documents forget the options' texts whenever they
    /// are varied.
    fn renew_requests(self, session: &mut Session) {
        let options = self.options;
        let electrodes = session.options.requests.electrodes.take().zip(options.electrodes.first());
        session.options.requests = Requests {
            stem: session.main_file().file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            traces: options.record.iter().map(|path| session.add_option_text("--record", path)).collect(),
            spikes: options.record_spikes.iter().map(|path| session.add_option_text("--record-spikes", path)).collect(),
            every: options
                .every
                .map(|time| (time, session.add_option_text("--every", &format!("{}ms", shortest(time))).1)),
            electrodes: electrodes.map(|(electrodes, text)| Electrodes {
                span: session.add_option_text(ELECTRODE, text).1,
                ..electrodes
            }),
            detectors: self.adds_detectors,
            only_lists: false,
        };
    }

    /// Builds the model from the documents as they are, moves its outputs to their folder unless it is a variant, and
    /// lets an engine accept it. It fails if the model has an error or an unsafe output, and else passes the warnings
    /// on.
    pub fn lower(self, session: &mut Session) -> Result<Accepted, Error> {
        session.watch.check()?;
        self.renew_requests(session);
        let mut model = session.lower(Goal::Run);
        for simulation in &mut model.simulations {
            if !self.is_sweep {
                simulation.rename_outputs(|name| self.files.folder.join(name));
            }
            if let Some(root) = &self.files.scratch_root {
                simulation.rename_outputs(|name| run::omv::below(root, name));
            }
        }
        let engine = self.options.chosen_engine()?.accept(&mut model, &session.report);
        session.protect_inputs(&model);
        if !self.is_sweep {
            session.refuse_links(&model, Boundary(&self.files.folder));
        }
        if self.destination == Destination::Files && self.files.save_state.is_none() {
            warn_if_nothing_is_written(session, &model);
        }
        session.finish()?;
        Ok(Accepted { model, engine })
    }

    /// Returns what an engine is told for the first try at a model.
    pub fn engine_options(self, session: &Session, model: &Model) -> run::Options {
        let options = self.options;
        // Whoever names a method wants that one or none.
        let may_restart = model.follows_references && options.numerics.method.or(model.solving.method).is_none();
        // A saved state suits only the method that has led to it.
        let may_restart = may_restart && options.state.is_none();
        run::Options {
            passes: options.numerics.for_passes(),
            threads: options.threads,
            plot: self.files.pictures.map(|format| format.extension().into()),
            python: session.watch.python(options.python.as_ref()),
            idle_driver: session.idle_driver.clone(),
            restart_with: may_restart.then_some(Method::Mixed),
            is_quiet: !session.watch.observer.lets_engines_print(),
            backend: options.chosen_backend().unwrap_or_default(),
            gpu: options.gpu,
            keeps_channels_apart: options.no_super_mechanisms,
            ..run::Options::default()
        }
    }

    /// Returns the folder that has the table of a sweep, and a folder for each variant.
    pub fn sweep_root(self) -> PathBuf {
        self.files.folder.join(&self.files.sweep_folder)
    }

    /// Returns the folder that no link may lead an output out of, if there is one.
    pub fn boundary(self) -> Option<PathBuf> {
        let files = self.files;
        if files.write_anywhere || (files.scratch_root.is_some() && !self.is_sweep) {
            None
        } else if self.is_sweep && files.sweep_folder != Path::new(sweep_folder::DEFAULT) {
            Some(self.sweep_root())
        } else {
            // The default folder of a sweep may itself be a link that came with the model.
            Some(files.folder.clone())
        }
    }

    /// Whether a model needs a live simulation, and so cannot run together with other variants.
    pub fn runs_in_pieces(self, model: &Model) -> bool {
        let has_changes = model.simulations.iter().any(|simulation| !simulation.changes.is_empty());
        has_changes || self.is_live
    }

    /// Lets the engine that has accepted a model make its plan, and passes any warnings on. A model that needs a
    /// live simulation is also started here, and taken to any saved state.
    pub fn plan(self, session: &mut Session, accepted: Accepted, options: &run::Options) -> Result<Plan, Error> {
        let Accepted { model, engine } = accepted;
        if self.runs_in_pieces(&model) {
            let from = self.options.state.as_ref().map(|state| superseding::apply(session, &model, state, None));
            session.watch.observer.starting();
            let script =
                Script::new(model, engine, options, session.provenance(), from.as_ref().map(|state| &*state.0));
            return Ok(Plan::InPieces(script.map_err(|fault| session.error_of(fault))?.into()));
        }
        let plan = session.planned(EnginePlan::of(model, engine, options))?;
        if let EnginePlan::Arbor(plan) = &plan {
            session.check_backend(plan, options.backend)?;
        }
        Ok(Plan::Whole(plan))
    }
}

/// Adds a warning to the report if a simulation has no output file and no figure, unless the report has an error.
fn warn_if_nothing_is_written(session: &Session, model: &Model) {
    let writes_nothing =
        |simulation: &Simulation| simulation.output_files().next().is_none() && simulation.figures.is_empty();
    // An output that has an error is missing from the model.
    if session.report.has_errors() || !model.simulations.iter().any(writes_nothing) {
        return;
    }
    let (lacks, hint) = if session.documents.is_equations() {
        ("`record`", "add one, or pass --record")
    } else {
        ("<OutputFile> or <EventOutputFile>", "--plot draws its <Display>s, and --record adds traces")
    };
    let warning = Code::NoEffect.plain(format!("this simulation has no {lacks}, so it writes nothing"));
    session.report.add(warning.hint(hint));
}
