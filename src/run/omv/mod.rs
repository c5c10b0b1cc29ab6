//! The tests of Open Source Brain, whose own tool is called OMV. `docs/testing.md` is their manual.
//!
//! An `.omt` file names a simulation and says what to observe in its output. A `.mep` file has the expected values.

mod expected;
mod format;
mod junit;
mod observe;
mod suite;
mod trial;

use std::path::{Component, Path, PathBuf};

pub use self::expected::{MOST_EXPERIMENTS, NewTest};
pub use self::junit::write_junit;
pub use self::suite::{Check, LEAST_TOLERANCE, Suite};
pub use self::trial::Trial;

pub enum Verdict {
    Passed,
    Failed(String),
    Skipped(String),
}

/// One row of the report.
pub struct Finding {
    /// The simulation, or else the `.omt` file.
    pub file: PathBuf,
    pub check: String,
    pub verdict: Verdict,
    /// The largest relative difference, and what is allowed.
    pub difference: Option<[f64; 2]>,
    pub seconds: f64,
}

impl Finding {
    fn new(file: &Path, check: &str, verdict: Verdict) -> Self {
        Self { file: file.into(), check: check.into(), verdict, difference: None, seconds: 0.0 }
    }
}

/// Where a file lies if `root` stands for the root of all files. No `..` leads out of that.
pub fn below(root: &Path, path: &Path) -> PathBuf {
    let mut inside = PathBuf::new();
    for part in std::env::current_dir().unwrap_or_default().join(path).components() {
        match part {
            Component::Normal(name) => inside.push(name),
            Component::ParentDir => drop(inside.pop()),
            _ => {}
        }
    }
    root.join(inside)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|own| !own.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
