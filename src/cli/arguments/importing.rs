//! The arguments of `nmlcc import`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use nmlcc_import::morphology::LambdaRule;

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
    /// For .swc and .asc: the longest compartment, as a share of the length constant at 100 Hz
    #[arg(long, value_name = "SHARE", default_value_t = LambdaRule::default().d_lambda, value_parser = positive)]
    pub d_lambda: f64,
    /// For .swc and .asc: the axial resistivity, in ohm cm
    #[arg(long, alias = "Ra", value_name = "OHM_CM", default_value_t = LambdaRule::default().resistivity, value_parser = positive)]
    pub ra: f64,
    /// For .swc and .asc: the specific capacitance, in uF/cm2
    #[arg(long, value_name = "UF_PER_CM2", default_value_t = LambdaRule::default().capacitance, value_parser = positive)]
    pub cm: f64,
}

impl Import {
    pub fn options(&self) -> ImportOptions {
        let compartments = LambdaRule { d_lambda: self.d_lambda, resistivity: self.ra, capacitance: self.cm };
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
