//! The forms that a model can be converted to, each with its options, and the files that come of it.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::diagnostic::Diagnostic;
use super::options::{Numerics, PictureFormat, Random};
use crate::passes::Filter;
use crate::target::arbor::bundle::Backend;
use crate::target::kernel::Target;

/// A form to convert a model to. The options of each form turn into this by themselves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Conversion {
    Nmodl(NmodlOptions),
    Acc(AccOptions),
    Bundle(BundleOptions),
    Kernel(KernelOptions),
    Lems(LemsOptions),
    Pictures(PictureOptions),
}

macro_rules! conversions_from_options {
    ($($form:ident($options:ty)),*) => {$(
        impl From<$options> for Conversion {
            fn from(options: $options) -> Self {
                Self::$form(options)
            }
        }
    )*};
}

conversions_from_options!(
    Nmodl(NmodlOptions),
    Acc(AccOptions),
    Bundle(BundleOptions),
    Kernel(KernelOptions),
    Lems(LemsOptions),
    Pictures(PictureOptions)
);

/// How mechanisms are named. A cell's NMODL and its ACC must be converted with the same.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// What the name of every mechanism starts with: a letter, and then at most 31 letters, digits and underscores.
    pub prefix: Option<String>,
    /// Name the mechanisms as the first releases did, and let no decor check their form.
    pub legacy_names: bool,
}

impl Names {
    /// Returns a prefix that every target can take, or else says what one looks like.
    pub(crate) fn checked_prefix(text: &str) -> Result<String, &'static str> {
        let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if is_plain && text.len() <= 32 && text.starts_with(|c: char| c.is_ascii_alphabetic()) {
            Ok(text.into())
        } else {
            Err("expected a letter, and then at most 31 letters, digits and underscores, such as hay_")
        }
    }
}

/// Asks for NMODL for each channel, synapse, gap junction and concentration model.
#[derive(Clone, Debug, Default)]
pub struct NmodlOptions {
    /// The parameters that stay settable, parsed from a list such as `-*,+m_*`. By default all do.
    pub parameters: Filter,
    /// Make each gate's exponent a constant, unless the filter names it.
    pub constant_exponents: bool,
    /// The first value of concentrations such as `cai`, in mM, for the pools of `.mod` files that do not set theirs.
    pub initial_concentrations: BTreeMap<String, f64>,
    pub names: Names,
    pub numerics: Numerics,
}

/// Asks for each cell in Arbor's cable cell format, and a plain Arbor script for it.
#[derive(Clone, Debug, Default)]
pub struct AccOptions {
    /// The id of the only cell to convert.
    pub cell: Option<String>,
    pub names: Names,
}

/// Asks for a folder that runs on Arbor without nmlcc.
#[derive(Clone, Debug, Default)]
pub struct BundleOptions {
    /// Merge the density mechanisms on each part of a cell.
    pub super_mechanisms: bool,
    /// The form of the mechanisms. The default is NMODL, and native kernels with `standalone`.
    pub backend: Option<Backend>,
    /// Add a C++ program that runs the bundle with no Python.
    pub standalone: bool,
    pub random: Random,
    pub numerics: Numerics,
    pub names: Names,
    /// Replace files that were edited since nmlcc wrote them, after moving them aside.
    pub force: bool,
    /// Allow output files outside the folder of the run.
    pub write_anywhere: bool,
}

/// Asks for one component's step as code that needs no Arbor.
#[derive(Clone, Debug)]
pub struct KernelOptions {
    /// The default is NumPy.
    pub language: Target,
    /// The id of the point cell, channel, synapse or input, if there are several.
    pub component: Option<String>,
    pub numerics: Numerics,
}

impl Default for KernelOptions {
    fn default() -> Self {
        Self { language: Target::Numpy, component: None, numerics: Numerics::default() }
    }
}

/// Asks for an `.eqs` file as standard LEMS.
#[derive(Clone, Debug, Default)]
pub struct LemsOptions {
    /// The seed, in place of the file's.
    pub seed: Option<u64>,
}

/// Asks for pictures of each channel's gates, each cell, and each network's connections.
#[derive(Clone, Debug, Default)]
pub struct PictureOptions {
    pub format: PictureFormat,
    /// The id of the only channel to draw.
    pub channel: Option<String>,
    /// The temperature of the gates. The default is that of the network, or else 6.3.
    pub celsius: Option<f64>,
    /// A Python that has Arbor and matplotlib, as in [`RunOptions`](crate::RunOptions).
    pub python: Option<OsString>,
}

/// The files of a conversion, in memory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Converted {
    pub files: Vec<ConvertedFile>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConvertedFile {
    /// The path within the folder that it would be written to.
    pub path: PathBuf,
    pub content: Vec<u8>,
}

impl Converted {
    /// Returns the content of the file with a path, if there is one and it is text.
    pub fn text(&self, path: impl AsRef<Path>) -> Option<&str> {
        let file = self.files.iter().find(|file| file.path == path.as_ref())?;
        std::str::from_utf8(&file.content).ok()
    }
}
