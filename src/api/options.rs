//! The options of loading and running a model. Each field does what the option of the command with its name does.

use std::ffi::OsString;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use super::error::Error;
use super::observer::Observer;
use super::snapshot::Snapshot;
use super::stimulus::Stimulus;
use crate::model::{Method, Solving};
use crate::run::{Engine, sweep_folder};
use crate::source::Array;
use crate::target::arbor::bundle::Backend;
use crate::units::{shift, split_quantity};
use crate::{lower, passes};

/// How to read a model.
#[derive(Clone)]
pub struct LoadOptions {
    /// Files that are only in memory, each with its path. They come before those on the disk, for includes too.
    pub texts: Vec<(PathBuf, String)>,
    /// The arrays that an `.eqs` text reads as `array("name")`, each with its name.
    pub arrays: Vec<(String, Array)>,
    /// More folders to search for includes.
    pub include: Vec<PathBuf>,
    /// The ions that the simulator knows, besides those with a `<species>`. The default is `ca`, `na` and `k`.
    pub ions: Vec<String>,
    /// Changes to parameters, each a path and a value with its unit.
    pub set: Vec<(String, String)>,
    /// Stimuli to add to every run and bundle.
    pub stimuli: Vec<Stimulus>,
    /// Leave the model's inputs out of every run and bundle, and silence its spike sources.
    pub no_inputs: bool,
    /// Run and bundle the cell with this id alone, as a population of that name.
    pub cell: Option<String>,
    /// The observer that follows every operation on the model.
    pub observer: Option<Arc<dyn Observer>>,
    /// Free the parsed files as soon as a run or a bundle can do without them, and parse again for a next operation.
    /// Arbor's process then ends with each run too, and does not wait for the next.
    pub saves_memory: bool,
}

impl Default for LoadOptions {
    fn default() -> Self {
        Self {
            texts: Vec::new(),
            arrays: Vec::new(),
            include: Vec::new(),
            ions: lower::Options::default().ions,
            set: Vec::new(),
            stimuli: Vec::new(),
            no_inputs: false,
            cell: None,
            observer: None,
            saves_memory: false,
        }
    }
}

/// How states are stepped. `docs/solvers.md` describes the methods.
#[derive(Clone, Copy, Debug, Default)]
pub struct Numerics {
    /// The method. With none, the model's file decides, and a run that diverges may start again with a more stable one.
    pub method: Option<Method>,
    /// The relative error that [`Method::Rk45`] allows in each of its steps.
    pub tolerance: Option<f64>,
    /// Start kinetic schemes in their first state, as jLEMS does, and not at their steady state.
    pub cold_schemes: bool,
}

impl Numerics {
    pub(super) fn for_passes(self) -> passes::Options {
        let solving = Solving { method: self.method, tolerance: self.tolerance };
        passes::Options { solving, cold_schemes: self.cold_schemes }
    }

    /// Fails if the tolerance lies outside its range.
    pub(super) fn check(self) -> Result<(), Error> {
        self.tolerance.map(Solving::checked_tolerance).transpose().map(drop).map_err(Error::usage)
    }
}

/// Where the random inputs and spike sources of NeuroML and LEMS draw their numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Random {
    /// The streams of jNeuroML's export to NEURON.
    #[default]
    Reference,
    /// nmlcc's own generators, as in `.eqs` files.
    Own,
}

impl FromStr for Random {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "reference" => Ok(Self::Reference),
            "own" => Ok(Self::Own),
            _ => Err(format!("unknown streams `{name}`; there are reference and own")),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PictureFormat {
    #[default]
    Png,
    Svg,
}

impl PictureFormat {
    pub(super) fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Svg => "svg",
        }
    }
}

/// How to run a simulation, and what to record besides what the model asks for. Times are in ms.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    /// Changes to parameters for this run alone, each a path and a value with its unit.
    pub set: Vec<(String, String)>,
    /// Stimuli for this run alone, which come after those of the model's [`LoadOptions`].
    pub stimuli: Vec<Stimulus>,
    /// Leave out the model's inputs, and silence its spike sources.
    pub no_inputs: bool,
    /// Run the cell with this id alone, as a population of that name.
    pub cell: Option<String>,
    /// The size of that population. The default is 1.
    pub copies: Option<u32>,
    /// The length of the run, in place of the file's.
    pub duration: Option<f64>,
    /// The step, in place of the file's.
    pub step: Option<f64>,
    /// The seed, in place of the file's.
    pub seed: Option<u64>,
    pub random: Random,
    pub numerics: Numerics,
    pub engine: Engine,
    /// The number of threads. With none, it takes as many as help.
    pub threads: Option<u32>,
    /// The form of the mechanisms on Arbor. Naming one chooses Arbor.
    pub backend: Option<Backend>,
    /// Run on a GPU, on Arbor and by default with NMODL.
    pub gpu: bool,
    /// Run on Arbor, with a mechanism for each channel, and not one for each part of a cell.
    pub no_super_mechanisms: bool,
    /// A Python that has Arbor. With none, it is the one in `NMLCC_PYTHON`, or one that nmlcc finds or sets up.
    pub python: Option<OsString>,
    /// Paths of more traces to record, such as `pop[*]/v`.
    pub record: Vec<String>,
    /// Populations or cells whose spikes to record, such as `pop[0..10]`.
    pub record_spikes: Vec<String>,
    /// Keep a row of each trace only so often.
    pub every: Option<f64>,
    /// Where to record the potential outside the cells. Each is `X,Y,Z` in µm, or a file of such points.
    pub electrodes: Vec<String>,
    /// The conductivity of the tissue around the electrodes, in S/m. The default is 0.3.
    pub conductivity: Option<f64>,
    /// Go on from this state, and not from the time 0. The results begin at its time, and `duration` is still the end.
    pub state: Option<Snapshot>,
}

impl RunOptions {
    pub(crate) const MOST_THREADS: u32 = 4096;
    pub(crate) const CONDUCTIVITIES: std::ops::RangeInclusive<f64> = 1e-9..=1e9;
    pub(super) const DEFAULT_CONDUCTIVITY: f64 = 0.3;

    /// Returns the form of the mechanisms, if an option chooses one.
    pub(super) fn chosen_backend(&self) -> Option<Backend> {
        if self.gpu { self.backend.or(Some(Backend::Nmodl)) } else { self.backend }
    }

    /// Returns the engine that is asked for. The options that only Arbor has choose that. It fails if a back end or a
    /// GPU is asked for together with the direct engine.
    pub(super) fn chosen_engine(&self) -> Result<Engine, Error> {
        match (self.engine, self.chosen_backend()) {
            (Engine::Direct, Some(_)) => {
                Err(Error::usage("--backend and --gpu are for Arbor, and not for --engine direct"))
            }
            (_, Some(_)) => Ok(Engine::Arbor),
            (Engine::Auto, None) if self.no_super_mechanisms => Ok(Engine::Arbor),
            (engine, None) => Ok(engine),
        }
    }

    /// Fails if a number lies outside its range.
    pub(super) fn check(&self) -> Result<(), Error> {
        for (name, time) in [("duration", self.duration), ("step", self.step), ("every", self.every)] {
            if time.is_some_and(|time| !(time > 0.0 && time.is_finite())) {
                return Err(Error::usage(format!("`{name}` must be a finite time above 0")));
            }
        }
        if self.threads.is_some_and(|threads| !(1..=Self::MOST_THREADS).contains(&threads)) {
            return Err(Error::usage(format!("`threads` must be from 1 to {}", Self::MOST_THREADS)));
        }
        if self.copies == Some(0) {
            return Err(Error::usage("`copies` must be at least 1"));
        }
        if self.conductivity.is_some_and(|conductivity| !Self::CONDUCTIVITIES.contains(&conductivity)) {
            return Err(Error::usage("`conductivity` must be a number of S/m from 1e-9 to 1e9"));
        }
        self.numerics.check()
    }
}

/// Where a run or a sweep writes its files, and which it writes besides the model's own.
#[derive(Clone, Debug)]
pub struct FileOptions {
    /// The folder that the names of all outputs start from. The default is the current one.
    pub folder: PathBuf,
    /// The folder for the results of a sweep. The default is `sweep`.
    pub sweep_folder: PathBuf,
    /// Draw each `<Display>`, or else each output file, and for a sweep its curve.
    pub pictures: Option<PictureFormat>,
    /// The name of a NumPy archive of all results, which must end in `.npz`.
    pub archive: Option<PathBuf>,
    /// The name of a file for the state at the end, from which another run can go on. In a sweep, each variant has one.
    pub save_state: Option<PathBuf>,
    /// Allow output files outside the folder, or on top of the model's own files.
    pub write_anywhere: bool,
    /// Write each file below this folder, as if that were the root of all files. A repository's tests run so.
    pub scratch_root: Option<PathBuf>,
}

impl Default for FileOptions {
    fn default() -> Self {
        Self {
            folder: PathBuf::new(),
            sweep_folder: sweep_folder::DEFAULT.into(),
            pictures: None,
            archive: None,
            save_state: None,
            write_anywhere: false,
            scratch_root: None,
        }
    }
}

impl FileOptions {
    /// Fails unless the name of any archive ends in `.npz`.
    pub(super) fn check(&self) -> Result<(), Error> {
        match &self.archive {
            Some(name) if !name.as_os_str().as_encoded_bytes().ends_with(b".npz") => {
                Err(Error::usage(format!("the name of an archive must end in .npz, and {} does not", name.display())))
            }
            _ => Ok(()),
        }
    }
}

/// Reads a time in `s`, `ms` or `us` as a number of ms, which must be above 0. A bare number is in ms.
pub fn milliseconds(text: &str) -> Result<f64, Error> {
    let time = signed_milliseconds(text)?;
    if time <= 0.0 {
        return Err(Error::usage("a time must be above 0"));
    }
    Ok(time)
}

/// Reads a time in `s`, `ms` or `us` as milliseconds, which a bare number is too. It may be 0 or less. Any other text
/// is an error.
pub(super) fn signed_milliseconds(text: &str) -> Result<f64, Error> {
    match split_quantity(text) {
        Some((value, "" | "ms")) => Ok(value),
        Some((value, "s")) => Ok(shift(value, 3)),
        Some((value, "us")) => Ok(shift(value, -3)),
        _ => Err(Error::usage("expected a time such as 500ms, 2s or 25us")),
    }
}
