//! Runs one simulation as a process of its own. It reads the model in place, and writes only to a scratch folder.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::finding::{Finding, Verdict};
use super::places::folder_of;
use super::suite::Check;
use crate::run::{Error, cannot, scratch_folder};

/// How long a trial waits between two looks at whether its run has ended, or should.
const PATIENCE: Duration = Duration::from_millis(5);

/// How to start `nmlcc run`. Its paths must hold in any folder.
pub struct Launch {
    pub program: PathBuf,
    pub flags: Vec<OsString>,
}

/// A run of one simulation that has ended, and the scratch folder with its files.
pub struct Trial {
    scratch: TempDir,
    /// What the run has said, if it failed.
    pub failure: Option<String>,
    seconds: f64,
}

impl Trial {
    /// Runs a simulation in its folder, and waits for it. If `go_on` fails meanwhile, the run is killed.
    pub fn run(
        simulation: &Path,
        Launch { program, flags }: &Launch,
        go_on: &dyn Fn() -> Result<(), Error>,
    ) -> Result<Self, Error> {
        go_on()?;
        let scratch = scratch_folder()?;
        let started = Instant::now();
        let root = std::path::absolute(scratch.path()).map_err(cannot("find", scratch.path()))?;
        let log = root.join("said");
        let mut command = Command::new(program);
        command.args(["run", "--scratch"]).arg(root.join("files")).args(flags).arg("--").args(simulation.file_name());
        // What a run leaves behind when it is killed then vanishes with the rest.
        command.current_dir(folder_of(simulation)).env("TMPDIR", &root);
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(File::create(&log).map_err(cannot("write", &log))?);
        let mut child = command.spawn().map_err(cannot("start", program))?;
        let status = loop {
            if let Some(status) = child.try_wait().map_err(cannot("wait for", program))? {
                break status;
            }
            std::thread::sleep(PATIENCE);
            if go_on().is_err() {
                drop(child.kill());
            }
        };
        go_on()?;
        let failure = (!status.success()).then(|| {
            let said = String::from_utf8_lossy(&fs::read(&log).unwrap_or_default()).into_owned();
            let lines = said.lines().filter(|line| !line.starts_with("note: the results up to"));
            format!("the run has failed ({status})\n{}", Vec::from_iter(lines).join("\n")).trim_end().into()
        });
        Ok(Self { scratch, failure, seconds: started.elapsed().as_secs_f64() })
    }

    /// Returns the folder that stands for the root of all files.
    pub(super) fn root(&self) -> PathBuf {
        self.scratch.path().join("files")
    }

    /// Judges each check by the files of the run. A simulation with no checks only has to run, and one that has failed
    /// gives that as its only finding.
    pub fn findings(&self, name: &Path, checks: &[Check]) -> Vec<Finding> {
        let mut findings = match (&self.failure, checks) {
            (Some(said), _) => vec![Finding::new(name, "runs", Verdict::Failed(said.clone()))],
            (None, []) => vec![Finding::new(name, "runs", Verdict::Passed)],
            (None, _) => checks.iter().map(|check| check.judge(name, &self.root())).collect(),
        };
        findings[0].seconds = self.seconds;
        findings
    }
}
