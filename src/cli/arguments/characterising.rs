//! The arguments of `nmlcc characterise`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::values::{Numerics, assignment, concentration, engine, picture_format};
use crate::api::{CharacteriseOptions, PictureFormat, Protocol, ReportOptions, RunOptions, milliseconds};
use crate::run::Engine;

const MOST_THREADS: i64 = RunOptions::MOST_THREADS as i64;

#[derive(Args)]
pub struct Characterise {
    /// NeuroML, LEMS, .eqs or .mod files. Each is a model of its own, and one figure shows them all
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The folder for summary.json, traces.npz and the figure
    #[arg(long, default_value = "characterisation")]
    pub dir: PathBuf,
    /// Take this cell, and not all that the file has. It may be repeated
    #[arg(long, value_name = "ID")]
    pub cell: Vec<String>,
    /// Clamp this channel, with the values that a cell gives it. It may be repeated
    #[arg(long, value_name = "ID")]
    pub channel: Vec<String>,
    /// The reversal potential of a channel [default: that of its density, or else of its ion]
    #[arg(long, value_name = "VOLTAGE", allow_hyphen_values = true)]
    pub reversal: Option<String>,
    /// A concentration that a channel sees, as in cai=1uM. It may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = concentration)]
    pub concentration: Vec<(String, f64)>,
    /// Also characterise each cell with this change, as --set takes it. Each --compare gives one more curve
    #[arg(long, value_name = "PATH=VALUE", value_parser = assignment)]
    pub compare: Vec<(String, String)>,
    /// Run only these protocols, and those that they need
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = protocol())]
    pub only: Vec<Protocol>,
    /// The currents of the F-I curve, as in 0.1,0.2nA or 0nA..1nA [default: fitted to the cell]
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true)]
    pub currents: Option<String>,
    /// The number of points of the F-I curve [default: 12]
    #[arg(long, value_name = "N")]
    pub points: Option<usize>,
    /// The length of the long step of current [default: 1s, or more for a slow cell]
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    pub duration: Option<f64>,
    /// The time step [default: fitted to the cell]
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    pub step: Option<f64>,
    /// Count a rise through this voltage as a spike, in place of the cell's threshold
    #[arg(long, value_name = "VOLTAGE", allow_hyphen_values = true)]
    pub threshold: Option<String>,
    /// For a point cell, the input or parameter to which the current is added
    #[arg(long, value_name = "NAME")]
    pub input: Option<String>,
    /// For a point cell, the variable that is its membrane potential [default: v]
    #[arg(long, value_name = "NAME")]
    pub voltage: Option<String>,
    /// The format of the figure
    #[arg(long, default_value = "png", value_name = "FORMAT", value_parser = picture_format())]
    pub plot_format: PictureFormat,
    /// Draw no figure
    #[arg(long, conflicts_with = "plot_format")]
    pub no_plot: bool,
    #[command(flatten)]
    pub numerics: Numerics,
    /// What runs the cells, as in `nmlcc run`
    #[arg(long, default_value = "auto", value_parser = engine())]
    pub engine: Engine,
    /// How many trials run at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_THREADS))]
    pub threads: Option<u32>,
    /// A Python that has Arbor 0.12.2 and matplotlib
    #[arg(long, env = "NMLCC_PYTHON", value_name = "PATH")]
    pub python: Option<OsString>,
}

fn protocol() -> impl TypedValueParser<Value = Protocol> {
    PossibleValuesParser::new(Protocol::NAMES).try_map(|name| name.parse())
}

impl Characterise {
    pub fn options(&self) -> CharacteriseOptions {
        CharacteriseOptions {
            cells: self.cell.clone(),
            channels: self.channel.clone(),
            reversal: self.reversal.clone(),
            concentrations: self.concentration.clone(),
            only: self.only.clone(),
            set: Vec::new(),
            compare: self.compare.iter().map(|change| vec![change.clone()]).collect(),
            currents: self.currents.clone(),
            points: self.points,
            duration: self.duration,
            step: self.step,
            threshold: self.threshold.clone(),
            input: self.input.clone(),
            voltage: self.voltage.clone(),
            numerics: self.numerics.options(),
            engine: self.engine,
            threads: self.threads,
            python: self.python.clone(),
        }
    }

    pub fn report_options(&self) -> ReportOptions {
        let figure = (!self.no_plot).then_some(self.plot_format);
        ReportOptions { figure, python: self.python.clone(), observer: None }
    }
}
