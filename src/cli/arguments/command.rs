//! The commands, and the options that all of them take.

use std::path::PathBuf;

use clap::{ArgAction, Args, Parser, Subcommand};

use super::characterising::Characterise;
use super::checking::{Check, Paths, Validate};
use super::exports::{Acc, Bundle, Kernel, Lems, Nmodl, Plot};
use super::importing::Import;
use super::run::Run;
use super::testing::Test;
use super::values::assignment;
use crate::api::LoadOptions;

const EXAMPLES: &str = "\
Examples:
  nmlcc run LEMS_model.xml --plot      run a simulation, and plot its results
  nmlcc plot cell.nml                  draw its channels and its shape
  nmlcc characterise cell.nml          measure its rheobase, its F-I curve and more
  nmlcc paths cell.nml                 list what can be recorded or set
  nmlcc check cell.nml                 look for mistakes
  nmlcc validate *.nml                 test files against the NeuroML standard
  nmlcc test                           run a repository's Open Source Brain tests
  nmlcc bundle LEMS_model.xml out      write a folder that runs without nmlcc
  nmlcc nmodl channels.nml --dir cat   write NMODL for Arbor
  nmlcc acc cell.nml                   write the cell and a script for Arbor
  nmlcc import mechanisms --dir nml    turn NEURON's files into NeuroML
  nmlcc run model.eqs                  run a model that is written as equations
  nmlcc lems model.eqs                 turn it into LEMS, to share it";
const RUN_EXAMPLES: &str = "\
Examples:
  nmlcc run LEMS_model.xml --plot --plot-format svg
  nmlcc run cell.nml --duration 200ms --set step/amplitude=0.2nA
  nmlcc run cell.nml --record 'pop[0]/*/v' --every 1ms --output cell.npz
  nmlcc run cell.nml --sweep step/amplitude=0nA..0.4nA:21
  nmlcc run model.eqs --method rk45 --tolerance 1e-8";
const CHARACTERISE_EXAMPLES: &str = "\
Examples:
  nmlcc characterise cell.nml --dir results
  nmlcc characterise one.cell.nml other.cell.nml --dir both
  nmlcc characterise cell.nml --compare potassium/condDensity=18mS_per_cm2
  nmlcc characterise cell.nml --only firing --currents 0nA..1nA --points 20";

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
    /// Change a parameter, as in --set step/amplitude=0.2nA or, with wildcards, groups and factors, --set 'Na*@soma/condDensity*=0.5'
    #[arg(long, global = true, value_name = "PATH=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
}

impl Common {
    pub fn load_options(&self) -> LoadOptions {
        LoadOptions {
            include: self.include.clone(),
            ions: self.ions.clone(),
            set: self.set.clone(),
            ..LoadOptions::default()
        }
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a simulation, and write its output files
    #[command(after_help = RUN_EXAMPLES)]
    Run(Box<Run>),
    /// Run the standard experiments on each cell or channel, and write a summary and a figure
    #[command(visible_alias = "characterize", after_help = CHARACTERISE_EXAMPLES)]
    Characterise(Box<Characterise>),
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
    /// Turn NEURON's mechanisms, morphologies and cells into NeuroML
    Import(Import),
    /// Write an .eqs file as standard LEMS
    Lems(Lems),
    /// Write one component's step as NumPy, C++ or CUDA, which needs no Arbor
    Kernel(Kernel),
    /// Draw each channel's gates, each cell with its channels' densities, and each network's connections
    Plot(Plot),
    /// Print a script that completes nmlcc's arguments in a shell
    #[command(after_help = "Example:\n  nmlcc completions bash > ~/.local/share/bash-completion/completions/nmlcc")]
    Completions { shell: clap_complete::Shell },
    /// For the Python package: answer one request after another, with files that are read once
    #[command(hide = true)]
    Serve,
}
