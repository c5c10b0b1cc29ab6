//! A loaded model, and all that can be done with it.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::characterising::{self, Characterisation, CharacteriseOptions};
use super::checking::{self, CheckOptions, Paths};
use super::conversion::{Conversion, Converted};
use super::diagnostic::Diagnostic;
use super::error::Error;
use super::job::{Destination, Job};
use super::options::{FileOptions, LoadOptions, RunOptions};
use super::results::{Results, Written};
use super::session::{self, Reading, Session};
use super::simulation::Simulation;
use super::sweep::{self, Swept, Variant};
use super::{converting, runner};
use crate::run::{self, Engine};

/// The NeuroML, LEMS or `.eqs` files of a model, with any changes to their parameters.
///
/// Each file is read once, so later changes on the disk have no effect. An operation leaves the model as it was.
/// A model stays on the thread that has made it.
///
/// ```
/// use nmlcc::{Model, RunOptions};
///
/// let text = r#"model Decay { param tau = 10 ms; d/dt x: 1 = -x / tau, init = 1; }
///     group one = Decay(); record one.x to "x.dat"; run 10 ms, step = 1 ms;"#;
/// let mut model = Model::from_text("decay.eqs", text)?;
/// model.set("one/tau", "5 ms")?;
/// let results = model.run(&RunOptions::default())?;
/// assert!((results.trace("one[0]/x")?.values[10] - (-2.0_f64).exp()).abs() < 1e-12);
/// # Ok::<(), nmlcc::Error>(())
/// ```
pub struct Model {
    pub(super) session: Session,
    warnings: Vec<Diagnostic>,
}

impl std::fmt::Debug for Model {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Model").field("file", &self.session.main_file()).finish_non_exhaustive()
    }
}

impl Model {
    /// Reads a file and those that it includes. It fails if one cannot be read or parsed.
    pub fn load(file: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_with([file], &LoadOptions::default())
    }

    /// Reads a text as if it were the file `name`. That is an `.eqs` file if the name ends so, and else XML.
    pub fn from_text(name: impl AsRef<Path>, text: impl Into<String>) -> Result<Self, Error> {
        let texts = vec![(name.as_ref().into(), text.into())];
        Self::load_with([name], &LoadOptions { texts, ..LoadOptions::default() })
    }

    /// Reads one or more files as one model. The first is the one with the simulation, if there is one.
    pub fn load_with(files: impl IntoIterator<Item = impl AsRef<Path>>, options: &LoadOptions) -> Result<Self, Error> {
        let mut model = Self::open(files, options);
        model.read()?;
        Ok(model)
    }

    /// Does what [`Self::load_with`] does, but leaves the reading to the first operation, which then reports its faults
    /// too.
    pub fn open(files: impl IntoIterator<Item = impl AsRef<Path>>, options: &LoadOptions) -> Self {
        let files = files.into_iter().map(|file| file.as_ref().into()).collect();
        Self { session: Session::new(files, options), warnings: Vec::new() }
    }

    /// Reads the files with the model's changes, and keeps any new warnings.
    fn read(&mut self) -> Result<(), Error> {
        let ((), mut warnings) = self.session.operate(|session| {
            session.read(Reading::default());
            session.finish()
        })?;
        warnings.retain(|warning| !self.warnings.contains(warning));
        self.warnings.extend(warnings);
        Ok(())
    }

    /// Returns the warnings of loading and of [`Self::set`]. Only [`Self::check`] is sure to repeat them.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Changes a parameter for all later operations, as in `set("step/amplitude", "0.2 nA")`.
    ///
    /// A value such as `"*0.5"` multiplies the present one. If the path names nothing, it fails and changes nothing. A wrong value may show only in the next operation.
    pub fn set(&mut self, path: &str, value: impl Display) -> Result<(), Error> {
        let changes = &mut self.session.inputs.changes;
        let earlier_changes = changes.clone();
        session::add_change(changes, (path.into(), value.to_string()));
        self.read().inspect_err(|_| self.session.inputs.changes = earlier_changes)
    }

    /// Returns every error and warning, including those in parts that no simulation uses.
    pub fn check(&mut self, options: &CheckOptions) -> Vec<Diagnostic> {
        self.session.start_operation();
        run::on_deep_stack(|| checking::check(&mut self.session, *options))
    }

    /// Lists what can be recorded or set. A pattern keeps what it would record, or else the paths that contain it.
    pub fn paths(&mut self, pattern: Option<&str>) -> Result<Paths, Error> {
        let (paths, warnings) = self.session.operate(|session| checking::paths(session, pattern))?;
        Ok(Paths { warnings, ..paths })
    }

    /// Returns the ids of the cells that can run alone. It lowers none of them, so it finds none of their faults.
    pub fn cells(&mut self) -> Result<Vec<String>, Error> {
        let ([cells, _], _) = self.session.operate(|session| {
            session.read(Reading::default());
            session.finish()?;
            Ok(crate::lower::cells_and_synapses(&session.documents))
        })?;
        Ok(cells)
    }

    /// Converts the model into files in memory. The type of the options, such as `NmodlOptions`, chooses the form.
    pub fn convert(&mut self, conversion: impl Into<Conversion>) -> Result<Converted, Error> {
        let (files, warnings) = self.session.operate(|session| converting::into_memory(session, &conversion.into()))?;
        Ok(Converted { files, warnings })
    }

    /// Converts the model into a folder. A file there that was edited, or comes from another model, is never lost.
    pub fn convert_to_folder(
        &mut self,
        conversion: impl Into<Conversion>,
        folder: impl AsRef<Path>,
    ) -> Result<Written, Error> {
        let write = |session: &mut Session| converting::into_folder(session, &conversion.into(), folder.as_ref());
        let (written, warnings) = self.session.operate(write)?;
        Ok(Written { warnings, ..written })
    }

    /// Runs the simulation, and writes none of its files.
    ///
    /// The results are what its output files list, or else its displays, and what the options add. Plain NeuroML gives
    /// the voltage of each population's first cell, and the spikes of every cell.
    pub fn run(&mut self, options: &RunOptions) -> Result<Results, Error> {
        let files = FileOptions::default();
        let job = Job::new(options, &files, Destination::Memory);
        let (harvest, warnings) = self.session.operate(|session| runner::run(session, job))?;
        let results = harvest.results.into_values().next().ok_or_else(Error::results_are_missing)?;
        Ok(results.with_warnings(warnings))
    }

    /// Runs the simulation, and writes its output files, as `nmlcc run` does.
    pub fn run_to_files(&mut self, options: &RunOptions, files: &FileOptions) -> Result<Written, Error> {
        let job = Job::new(options, files, Destination::Files);
        let (harvest, warnings) = self.session.operate(|session| runner::run(session, job))?;
        Ok(Written { files: harvest.files, warnings, ..Written::default() })
    }

    /// Starts a simulation that the caller takes forward, looks into and changes. It records what [`Self::run`] would.
    pub fn start(&self, options: &RunOptions) -> Result<Simulation, Error> {
        Simulation::start(self.session.twin()(), options)
    }

    /// Finds the faults that would keep [`Self::run`] from starting, and returns the warnings. It compiles nothing.
    pub fn check_run(&mut self, options: &RunOptions) -> Result<Vec<Diagnostic>, Error> {
        let files = FileOptions::default();
        let job = Job::new(options, &files, Destination::Memory);
        let ((), warnings) = self.session.operate(|session| {
            job.begin(session)?;
            job.lower(session).map(drop)
        })?;
        Ok(warnings)
    }

    /// Runs the standard experiments on each cell, as `nmlcc characterise` does, and writes no file.
    pub fn characterise(&mut self, options: &CharacteriseOptions) -> Result<Characterisation, Error> {
        let (mut found, warnings) = self.session.operate(|session| characterising::characterise(session, options))?;
        found.warnings = warnings;
        Ok(found)
    }

    /// Runs many variants of the model together, and writes no file. One that diverges does not stop the others.
    pub fn sweep(&mut self, variants: &[Variant], options: &RunOptions) -> Result<Swept, Error> {
        let files = FileOptions::default();
        let job = Job::new(options, &files, Destination::Memory);
        let (outcome, warnings) = self.session.operate(|session| sweep::run(session, job, variants))?;
        Ok(Swept { variants: outcome.into_results(), warnings })
    }

    /// Runs many variants together, each into a numbered folder, as `nmlcc run --sweep` does.
    ///
    /// If some variants diverge, it writes the others and the table, and then fails.
    pub fn sweep_to_files(
        &mut self,
        variants: &[Variant],
        options: &RunOptions,
        files: &FileOptions,
    ) -> Result<Written, Error> {
        let job = Job::new(options, files, Destination::Files);
        let (files, warnings) = self.session.operate(|session| sweep::run(session, job, variants)?.into_files())?;
        Ok(Written { files, warnings, ..Written::default() })
    }
}

/// Characterises several models, so that one figure shows them all. Each gets those of the options' cells that it has.
pub fn characterise_together<'a>(
    models: impl IntoIterator<Item = &'a mut Model>,
    options: &CharacteriseOptions,
) -> Result<Characterisation, Error> {
    let mut models = Vec::from_iter(models);
    let cells_by_model = models.iter_mut().map(|model| model.cells()).collect::<Result<Vec<_>, _>>()?;
    let mut whole = Characterisation::default();
    for (model, cells_here) in models.into_iter().zip(&cells_by_model) {
        let is_only_elsewhere = |id: &String| !cells_here.contains(id) && cells_by_model.concat().contains(id);
        let cells = Vec::from_iter(options.cells.iter().filter(|id| !is_only_elsewhere(id)).cloned());
        whole.join(model.characterise(&CharacteriseOptions { cells, ..options.clone() })?);
    }
    Ok(whole)
}

/// The operations whose results another process reads from a folder. The Python package needs them.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
impl Model {
    /// Runs the simulation, or with `variants` a sweep, into a [`run::results::Store`]. Returns the warnings.
    pub(crate) fn run_to_store(
        &mut self,
        variants: Option<&[Variant]>,
        options: &RunOptions,
        archive: Option<PathBuf>,
        folder: &Path,
    ) -> Result<Vec<Diagnostic>, Error> {
        let files = FileOptions { archive, ..FileOptions::default() };
        let job = Job::new(options, &files, Destination::Store(folder));
        let ((), warnings) = self.session.operate(|session| match variants {
            Some(variants) => sweep::run(session, job, variants).map(drop),
            None => runner::run(session, job).map(drop),
        })?;
        Ok(warnings)
    }

    /// Writes what Arbor's driver needs to make a recipe. Returns the warnings. It fails if the options name the direct
    /// engine.
    pub(crate) fn write_recipe(
        &mut self,
        options: &RunOptions,
        detectors: Detectors,
        folder: &Path,
    ) -> Result<Vec<Diagnostic>, Error> {
        if options.engine == Engine::Direct {
            return Err(Error::usage("a recipe is for Arbor, and not for the direct engine"));
        }
        let options = RunOptions { engine: Engine::Arbor, ..options.clone() };
        let files = FileOptions::default();
        let adds_detectors = detectors == Detectors::OnEveryCell;
        let job = Job { adds_detectors, ..Job::new(&options, &files, Destination::Memory) };
        let ((), warnings) = self.session.operate(|session| {
            let planned = job.prepare(session)?;
            Ok(planned.plan.write_recipe(&planned.options, folder)?)
        })?;
        Ok(warnings)
    }
}

/// Which cells of a recipe get a spike detector.
#[derive(Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Detectors {
    OnEveryCell,
    /// Only those whose spikes are recorded or sent to another cell.
    WhereNeeded,
}
