//! The arguments of `nmlcc test`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use super::values::engine;
use crate::run::Engine;

#[derive(Args)]
pub struct Test {
    /// The folder to search for .omt files, or one such file. With --record-expected, a LEMS simulation
    #[arg(default_value = ".", value_name = "FOLDER")]
    pub path: PathBuf,
    /// Keep to the published tolerances, even where they are below 0.5 %
    #[arg(long)]
    pub exact: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Run a simulation, and write an .omt and a .mep file beside it that expect its present results
    #[arg(long, conflicts_with_all = ["exact", "junit"])]
    pub record_expected: bool,
    /// How many simulations run at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    pub jobs: Option<u32>,
    /// What runs them, as in `nmlcc run`
    #[arg(long, default_value = "auto", value_parser = engine())]
    pub engine: Engine,
    /// A Python that has Arbor 0.12
    #[arg(long, env = "NMLCC_PYTHON", value_name = "PATH")]
    pub python: Option<OsString>,
}
