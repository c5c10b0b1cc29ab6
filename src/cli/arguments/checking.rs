//! The arguments of the commands that only look at a model.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::experiment::Experiment;
use super::values::engine;
use crate::run::Engine;

#[derive(Args)]
pub struct Paths {
    /// A LEMS simulation, an .eqs file, or NeuroML with one network or cell
    pub file: PathBuf,
    /// List what --record would take for this, or else the paths that contain it
    pub pattern: Option<String>,
    #[command(flatten)]
    pub experiment: Experiment,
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

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    /// One array on standard output
    Json,
}
