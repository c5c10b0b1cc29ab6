//! The arguments of `nmlcc import`.

use std::path::PathBuf;

use clap::Args;

use crate::api::ImportOptions;

#[derive(Args)]
pub struct Import {
    /// NEURON's .mod files, .swc or .asc morphologies, folders of those, or a .hoc or .py script, which is run
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// The folder to write to
    #[arg(long, default_value = ".")]
    pub dir: PathBuf,
}

impl Import {
    pub fn options(&self) -> ImportOptions {
        ImportOptions::default()
    }
}
