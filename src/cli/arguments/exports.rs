//! The arguments of the commands that write a model in another form.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::experiment::Experiment;
use super::values::{Numerics, RANDOM_HELP, backend, concentration, picture_format, random};
use crate::api::{
    self, AccOptions, BundleOptions, KernelOptions, LemsOptions, NmodlOptions, PictureFormat, PictureOptions, Random,
};
use crate::passes::Filter;
use crate::target::arbor::bundle::Backend;
use crate::target::kernel::Target;

#[derive(Args)]
pub struct Bundle {
    /// NeuroML, a LEMS simulation, an .eqs file, or a .mod file of NEURON
    pub file: PathBuf,
    /// The folder to write
    pub out: PathBuf,
    #[command(flatten)]
    pub experiment: Experiment,
    /// Merge the density mechanisms on each part of a cell
    #[arg(long)]
    pub super_mechanisms: bool,
    #[arg(long, default_value = "nmodl", default_value_if("standalone", "true", "native"), value_parser = backend())]
    pub backend: Backend,
    /// Add a C++ program that runs the bundle with no Python, on native kernels
    #[arg(long)]
    pub standalone: bool,
    #[arg(long, default_value = "reference", value_name = "STREAMS", help = RANDOM_HELP, value_parser = random())]
    pub random: Random,
    #[command(flatten)]
    pub numerics: Numerics,
    #[command(flatten)]
    pub names: Names,
    /// Replace files that were edited since nmlcc wrote them, after moving them aside
    #[arg(long)]
    pub force: bool,
    /// Allow output files outside the folder of the run
    #[arg(long)]
    pub write_anywhere: bool,
}

#[derive(Args)]
pub struct Nmodl {
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// The folder to write to
    #[arg(long, default_value = ".")]
    pub dir: PathBuf,
    /// The parameters that stay settable, as a list such as -*,+m_*
    #[arg(long, default_value = "+*", allow_hyphen_values = true, value_name = "FILTER")]
    pub parameter: Filter,
    /// Make each gate's exponent a constant, unless the filter names it, as in +m_instances
    #[arg(long)]
    pub constant_exponents: bool,
    /// The concentration that the pools of .mod files start from if they set none, as in --initial cai=5e-5mM
    #[arg(long, value_name = "NAME=VALUE", value_parser = concentration)]
    pub initial: Vec<(String, f64)>,
    #[command(flatten)]
    pub names: Names,
    #[command(flatten)]
    pub numerics: Numerics,
}

#[derive(Args)]
pub struct Acc {
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// The folder to write to
    #[arg(long, default_value = ".")]
    pub dir: PathBuf,
    /// Only the cell with this id
    #[arg(long, value_name = "ID")]
    pub cell: Option<String>,
    #[command(flatten)]
    pub names: Names,
}

#[derive(Args)]
pub struct Names {
    /// Start the name of every mechanism with this, so that several models can share a catalogue
    #[arg(long, value_name = "TEXT", value_parser = api::Names::checked_prefix)]
    pub prefix: Option<String>,
    /// Name the mechanisms as the first releases did, and let no decor check their form
    #[arg(long)]
    pub legacy_names: bool,
}

#[derive(Args)]
pub struct Lems {
    /// An .eqs file. The result is LEMS_<its name>.xml
    pub file: PathBuf,
    /// The folder to write to
    #[arg(long, default_value = ".")]
    pub dir: PathBuf,
    /// In place of the file's seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

#[derive(Args)]
pub struct Kernel {
    pub file: PathBuf,
    #[arg(long, value_parser = target())]
    pub target: Target,
    /// The point cell, channel, synapse or input to write, if there are several
    #[arg(long, value_name = "ID")]
    pub component: Option<String>,
    /// The folder to write to
    #[arg(long, default_value = ".")]
    pub dir: PathBuf,
    #[command(flatten)]
    pub numerics: Numerics,
}

#[derive(Args)]
pub struct Plot {
    pub file: PathBuf,
    /// The folder to write to
    #[arg(long, default_value = ".")]
    pub dir: PathBuf,
    #[arg(long, default_value = "png", value_parser = picture_format())]
    pub format: PictureFormat,
    /// Only this channel, and only its density on each cell
    #[arg(long, value_name = "ID")]
    pub channel: Option<String>,
    /// In degrees Celsius, for gates that depend on it [default: that of the network, or else 6.3]
    #[arg(long, allow_negative_numbers = true)]
    pub temperature: Option<f64>,
    /// A Python that has Arbor 0.12.2 and matplotlib
    #[arg(long, env = "NMLCC_PYTHON", value_name = "PATH")]
    pub python: Option<std::ffi::OsString>,
}

impl Names {
    fn options(&self) -> api::Names {
        api::Names { prefix: self.prefix.clone(), legacy_names: self.legacy_names }
    }
}

impl Bundle {
    pub fn options(&self) -> BundleOptions {
        BundleOptions {
            super_mechanisms: self.super_mechanisms,
            backend: Some(self.backend),
            standalone: self.standalone,
            random: self.random,
            numerics: self.numerics.options(),
            names: self.names.options(),
            force: self.force,
            write_anywhere: self.write_anywhere,
        }
    }
}

impl Nmodl {
    pub fn options(&self) -> NmodlOptions {
        NmodlOptions {
            parameters: self.parameter.clone(),
            constant_exponents: self.constant_exponents,
            initial_concentrations: self.initial.iter().cloned().collect(),
            names: self.names.options(),
            numerics: self.numerics.options(),
        }
    }
}

impl Acc {
    pub fn options(&self) -> AccOptions {
        AccOptions { cell: self.cell.clone(), names: self.names.options() }
    }
}

impl Lems {
    pub fn options(&self) -> LemsOptions {
        LemsOptions { seed: self.seed }
    }
}

impl Kernel {
    pub fn options(&self) -> KernelOptions {
        KernelOptions { language: self.target, component: self.component.clone(), numerics: self.numerics.options() }
    }
}

impl Plot {
    pub fn options(&self) -> PictureOptions {
        PictureOptions {
            format: self.format,
            channel: self.channel.clone(),
            celsius: self.temperature,
            python: self.python.clone(),
        }
    }
}

fn target() -> impl TypedValueParser<Value = Target> {
    PossibleValuesParser::new(Target::ALL.map(Target::name)).try_map(|name| name.parse::<Target>())
}
