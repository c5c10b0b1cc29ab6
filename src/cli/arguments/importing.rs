//! The arguments of `nmlcc import`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use nmlcc_import::morphology::{Format, LambdaRule};

use crate::api::ImportOptions;

#[derive(Args)]
pub struct Import {
    /// NEURON's .mod files, .swc or .asc morphologies, folders of those, or a .hoc or .py script, which is run
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// The folder to write to
    #[arg(long, default_value = ".")]
    pub dir: PathBuf,
    /// A Python that has NEURON, for a script and for --verify
    #[arg(long, value_name = "PATH")]
    pub python: Option<OsString>,
    /// Run the cell and each mechanism in NEURON too, and report and draw the differences
    #[arg(long)]
    pub verify: bool,
    /// For a script: leave this mechanism out of the model, as one that cannot be carried; may be repeated
    #[arg(long, value_name = "MECHANISM", value_delimiter = ',')]
    pub without: Vec<String>,
    /// For .swc and .asc: the longest compartment, as a share of the length constant at 100 Hz [default: 0.1]
    #[arg(long, value_name = "SHARE", value_parser = positive)]
    pub d_lambda: Option<f64>,
    /// For .swc and .asc: the axial resistivity, in ohm cm [default: 100]
    #[arg(long, alias = "Ra", value_name = "OHM_CM", value_parser = positive)]
    pub ra: Option<f64>,
    /// For .swc and .asc: the specific capacitance, in uF/cm2 [default: 1]
    #[arg(long, value_name = "UF_PER_CM2", value_parser = positive)]
    pub cm: Option<f64>,
}

impl Import {
    /// Returns a flag for morphologies that is given, though none is among the files or in their folders.
    pub fn idle_flag(&self) -> Option<&'static str> {
        let is_morphology = |path: &PathBuf| Format::of(path).is_some();
        let inside = self.files.iter().flat_map(std::fs::read_dir).flatten().flatten().map(|entry| entry.path());
        if self.files.iter().cloned().chain(inside).any(|path| is_morphology(&path)) {
            return None;
        }
        let flags = [("--d-lambda", self.d_lambda), ("--ra", self.ra), ("--cm", self.cm)];
        flags.into_iter().find_map(|(flag, value)| value.map(|_| flag))
    }

    pub fn options(&self) -> ImportOptions {
        let usual = LambdaRule::default();
        let compartments = LambdaRule {
            d_lambda: self.d_lambda.unwrap_or(usual.d_lambda),
            resistivity: self.ra.unwrap_or(usual.resistivity),
            capacitance: self.cm.unwrap_or(usual.capacitance),
        };
        let (python, without) = (self.python.clone(), self.without.clone());
        ImportOptions { compartments, python, verify: self.verify, without, ..ImportOptions::default() }
    }
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value > 0.0)
        .ok_or("expected a number above 0, with no unit")
}
