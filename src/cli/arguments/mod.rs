//! The command line. `docs/commands.md` is its manual.

mod exports;
mod testing;

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};

pub use self::exports::{Acc, Bundle, Kernel, Lems, Names, Nmodl, Plot};
pub use self::testing::Test;
use super::grid::Axis;
use crate::model::{Method, Solving};
use crate::passes;
use crate::run::Engine;
use crate::target::arbor::bundle::Backend;
use crate::units::{shift, split_quantity};

const EXAMPLES: &str = "\
Examples:
  nmlcc run LEMS_model.xml --plot      run a simulation, and plot its results
  nmlcc plot cell.nml                  draw its channels and its shape
  nmlcc paths cell.nml                 list what can be recorded or set
  nmlcc check cell.nml                 look for mistakes
  nmlcc validate *.nml                 test files against the NeuroML standard
  nmlcc test                           run a repository's Open Source Brain tests
  nmlcc bundle LEMS_model.xml out      write a folder that runs without nmlcc
  nmlcc nmodl channels.nml --dir cat   write NMODL for Arbor
  nmlcc acc cell.nml                   write the cell and a script for Arbor
  nmlcc run model.eqs                  run a model that is written as equations
  nmlcc lems model.eqs                 turn it into LEMS, to share it";
const RUN_EXAMPLES: &str = "\
Examples:
  nmlcc run LEMS_model.xml --plot --plot-format svg
  nmlcc run cell.nml --duration 200ms --set step/amplitude=0.2nA
  nmlcc run cell.nml --record 'pop[0]/*/v' --every 1ms --output cell.npz
  nmlcc run cell.nml --sweep step/amplitude=0nA..0.4nA:21
  nmlcc run model.eqs --method rk45 --tolerance 1e-8";

/// Compiles NeuroML 2 and LEMS models, and runs them on the Arbor simulator or on an engine of its own.
#[derive(Parser)]
#[command(name = "nmlcc", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Common {
    /// Say more: -v for progress, -vv for each mechanism's equations
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
    /// The ions that the simulator knows, besides those with a <species>; others are non-specific
    #[arg(long, global = true, value_delimiter = ',', default_value = "ca,na,k", value_name = "LIST")]
    pub ions: Vec<String>,
    /// Another folder to search for includes
    #[arg(short = 'I', global = true, value_name = "DIR")]
    pub include: Vec<PathBuf>,
    /// Change a parameter, as in --set step/amplitude=0.2nA or --set hhcell/sodium/condDensity=100mS_per_cm2
    #[arg(long, global = true, value_name = "PATH=VALUE", value_parser = assignment)]
    pub set: Vec<String>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a simulation, and write its output files
    #[command(after_help = RUN_EXAMPLES)]
    Run(Box<Run>),
    /// Report every error and warning, and write nothing
    Check(Check),
    /// Say whether NeuroML files meet the standard, as `jnml -validate` does
    Validate(Validate),
    /// List what can be recorded or set, with units and values
    Paths(Paths),
    /// Run the Open Source Brain tests in a folder
    Test(Test),
    /// Write a folder that runs on Arbor without nmlcc
    Bundle(Bundle),
    /// Write NMODL for each channel, synapse, gap junction and concentration model
    Nmodl(Nmodl),
    /// Write each cell in Arbor's cable cell format, and a plain Arbor script for it
    Acc(Acc),
    /// Write an .eqs file as standard LEMS
    Lems(Lems),
    /// Write one component's step as NumPy or C++, which needs no Arbor
    Kernel(Kernel),
    /// Draw each channel's gates, each cell with its channels' densities, and each network's connections
    Plot(Plot),
    /// Print a script that completes nmlcc's arguments in a shell
    #[command(after_help = "Example:\n  nmlcc completions bash > ~/.local/share/bash-completion/completions/nmlcc")]
    Completions { shell: clap_complete::Shell },
    /// For the Python package: run one command after another, with files that are read once
    #[command(hide = true)]
    Serve,
}

#[derive(Args)]
pub struct Run {
    /// A LEMS simulation, an .eqs file, or NeuroML with one network or cell
    pub file: PathBuf,
    /// What runs it. auto takes the direct engine where no cell has a second compartment, and else Arbor
    #[arg(long, default_value = "auto", value_parser = engine())]
    pub engine: Engine,
    /// Run once for each value, as in step/amplitude=0.1nA,0.2nA or step/amplitude=0nA..1nA:11. Several make a grid
    #[arg(long, value_name = "PATH=VALUES")]
    pub sweep: Vec<Axis>,
    /// The folder for the results of a sweep
    #[arg(long, default_value = crate::run::sweep_folder::DEFAULT, value_name = "DIR")]
    pub sweep_dir: PathBuf,
    /// Run on Arbor, with mechanisms in this form [default there: native]
    #[arg(long, default_value_if("gpu", "true", "nmodl"), value_parser = backend())]
    pub backend: Option<Backend>,
    /// Run on a GPU, with the NMODL back end. It needs an Arbor that was built for one
    #[arg(long)]
    pub gpu: bool,
    /// By default, as many as help
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    pub threads: Option<u32>,
    /// Draw each <Display>, or else each output file, and a raster of spikes
    #[arg(long)]
    pub plot: bool,
    /// As --plot, in this format [default: png]
    #[arg(long, value_name = "FORMAT", value_parser = PICTURE_FORMATS)]
    pub plot_format: Option<String>,
    /// In place of the file's length: 500ms, 2s, or a number of ms
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    pub duration: Option<f64>,
    /// In place of the file's step
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    pub step: Option<f64>,
    /// In place of the file's seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    #[arg(long, default_value = "reference", value_name = "STREAMS", help = RANDOM_HELP)]
    pub random: Random,
    #[command(flatten)]
    pub numerics: Numerics,
    #[command(flatten)]
    pub recording: Recording,
    /// Run on Arbor, with one mechanism for each channel
    #[arg(long)]
    pub no_super_mechanisms: bool,
    /// Merge the density mechanisms on each part of a cell (the default)
    #[arg(long, conflicts_with = "no_super_mechanisms")]
    pub super_mechanisms: bool,
    /// A Python that has Arbor 0.12.2
    #[arg(long, env = "NMLCC_PYTHON", value_name = "PATH")]
    pub python: Option<std::ffi::OsString>,
    /// For the Python package: write here the results as arrays, or for a single run on Arbor its bundle
    #[arg(long, hide = true)]
    pub prepare: Option<PathBuf>,
    /// For `nmlcc test`: write each file below this folder, as if that were the root of all files
    #[arg(long, hide = true)]
    pub scratch: Option<PathBuf>,
    /// Allow output files outside the current folder, or on top of the model's own files
    #[arg(long)]
    pub write_anywhere: bool,
}

#[derive(Args)]
pub struct Recording {
    /// Also record what a path names, as in 'pop[*]/v' or 'pop[0]/*/v'. `nmlcc paths` lists them
    #[arg(long, value_name = "PATH")]
    pub record: Vec<String>,
    /// Also record the spikes of a population, or of some cells, as in 'pop[0..10]'
    #[arg(long, value_name = "POPULATION")]
    pub record_spikes: Vec<String>,
    /// For the Python package: give a detector to each cell that has none
    #[arg(long, hide = true)]
    pub detectors: bool,
    /// Write a row of each trace only so often
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    pub every: Option<f64>,
    /// Also write all results as a NumPy archive, with the time and each trace under its path
    #[arg(long, value_name = "FILE.npz", value_parser = archive)]
    pub output: Option<PathBuf>,
    /// Also record the potential outside the cells, at a point in µm or at each point in a file
    #[arg(long, value_name = "X,Y,Z|FILE", allow_hyphen_values = true)]
    pub electrode: Vec<String>,
    /// That of the tissue around the electrodes, in S/m
    #[arg(long, default_value = "0.3", value_name = "NUMBER", value_parser = conductivity)]
    pub conductivity: f64,
}

#[derive(Args)]
pub struct Paths {
    /// A LEMS simulation, an .eqs file, or NeuroML with one network or cell
    pub file: PathBuf,
    /// List what --record would take for this, or else the paths that contain it
    pub pattern: Option<String>,
}

impl Run {
    /// The options that only Arbor has choose it.
    pub fn engine(&self) -> Result<Engine, String> {
        match (self.engine, self.backend) {
            (Engine::Direct, Some(_)) => Err("--backend and --gpu are for Arbor, and not for --engine direct".into()),
            (_, Some(_)) => Ok(Engine::Arbor),
            (Engine::Auto, None) if self.no_super_mechanisms => Ok(Engine::Arbor),
            (engine, None) => Ok(engine),
        }
    }

    /// `None` if no pictures are wanted.
    pub fn picture_format(&self) -> Option<String> {
        self.plot_format.clone().or(self.plot.then(|| "png".into()))
    }
}

#[derive(Args)]
pub struct Numerics {
    /// How states are stepped [default: euler to run or bundle a LEMS <Simulation>, and else mixed]
    #[arg(long, value_parser = PossibleValuesParser::new(Method::names()).try_map(|name| name.parse::<Method>()))]
    pub method: Option<Method>,
    /// The relative error that rk45 allows in each of its steps [default: 1e-6]
    #[arg(long, value_parser = tolerance)]
    pub tolerance: Option<f64>,
    /// Start kinetic schemes in their first state, as jLEMS does, and not at their steady state
    #[arg(long)]
    pub cold_schemes: bool,
}

impl Numerics {
    pub fn options(&self) -> passes::Options {
        let solving = Solving { method: self.method, tolerance: self.tolerance };
        passes::Options { solving, cold_schemes: self.cold_schemes }
    }
}

#[derive(Args)]
pub struct Check {
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    #[arg(long, default_value = "text")]
    pub format: Format,
    /// Make every warning an error
    #[arg(long)]
    pub strict: bool,
    /// The engine that must be able to run the model, as in `nmlcc run`
    #[arg(long, default_value = "auto", value_parser = engine())]
    pub engine: Engine,
}

#[derive(Args)]
pub struct Validate {
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    #[arg(long, default_value = "text")]
    pub format: Format,
}

const RANDOM_HELP: &str = "Where the random inputs and spike sources of NeuroML and LEMS draw their numbers";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Random {
    /// The streams of jNeuroML's export to NEURON
    Reference,
    /// nmlcc's own generators, as in .eqs files
    Own,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    /// One array on standard output
    Json,
}

const PICTURE_FORMATS: [&str; 2] = ["png", "svg"];

fn assignment(text: &str) -> Result<String, &'static str> {
    if text.contains('=') { Ok(text.into()) } else { Err("expected PATH=VALUE, such as step/amplitude=0.2nA") }
}

fn archive(text: &str) -> Result<PathBuf, &'static str> {
    if text.ends_with(".npz") { Ok(text.into()) } else { Err("expected a name that ends in .npz") }
}

fn conductivity(text: &str) -> Result<f64, &'static str> {
    match split_quantity(text) {
        Some((value, "" | "S/m" | "S_per_m")) if (1e-9..=1e9).contains(&value) => Ok(value),
        _ => Err("expected a number of S/m from 1e-9 to 1e9, such as 0.3"),
    }
}

fn tolerance(text: &str) -> Result<f64, String> {
    Solving::checked_tolerance(text.parse().map_err(|_| "expected a number such as 1e-8")?)
}

fn engine() -> impl TypedValueParser<Value = Engine> {
    PossibleValuesParser::new(["auto", "direct", "arbor"]).map(|name| match name.as_str() {
        "direct" => Engine::Direct,
        "arbor" => Engine::Arbor,
        _ => Engine::Auto,
    })
}

fn backend() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(["native", "nmodl"])
        .map(|name| if name == "native" { Backend::Native } else { Backend::Nmodl })
}

fn milliseconds(text: &str) -> Result<f64, String> {
    match split_quantity(text) {
        Some((value, _)) if value <= 0.0 => Err("a time must be above 0".into()),
        Some((value, "" | "ms")) => Ok(value),
        Some((value, "s")) => Ok(shift(value, 3)),
        Some((value, "us")) => Ok(shift(value, -3)),
        _ => Err("expected a time such as 500ms, 2s or 25us".into()),
    }
}
