//! The arguments of the commands that write a model in another form.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::{Numerics, PICTURE_FORMATS, RANDOM_HELP, Random, backend};
use crate::passes::Filter;
use crate::target::arbor::bundle::Backend;
use crate::target::kernel::Target;

#[derive(Args)]
pub struct Bundle {
    /// NeuroML, a LEMS simulation, or an .eqs file
    pub file: PathBuf,
    /// The folder to write
    pub out: PathBuf,
    /// Merge the density mechanisms on each part of a cell
    #[arg(long)]
    pub super_mechanisms: bool,
    #[arg(long, default_value = "nmodl", default_value_if("standalone", "true", "native"), value_parser = backend())]
    pub backend: Backend,
    /// Add a C++ program that runs the bundle with no Python, on native kernels
    #[arg(long)]
    pub standalone: bool,
    #[arg(long, default_value = "reference", value_name = "STREAMS", help = RANDOM_HELP)]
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
    #[arg(long, value_name = "TEXT", value_parser = prefix)]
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
    #[arg(long, default_value = "png", value_parser = PICTURE_FORMATS)]
    pub format: String,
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

fn prefix(text: &str) -> Result<String, &'static str> {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    match is_plain && text.len() <= 32 && text.starts_with(|c: char| c.is_ascii_alphabetic()) {
        true => Ok(text.into()),
        false => Err("expected a letter, and then at most 31 letters, digits and underscores, such as hay_"),
    }
}

fn target() -> impl TypedValueParser<Value = Target> {
    PossibleValuesParser::new(["numpy", "cpp"]).map(|name| if name == "numpy" { Target::Numpy } else { Target::Cpp })
}
