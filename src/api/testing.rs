//! Runs a repository's Open Source Brain tests, or records a new one. `docs/testing.md` is the manual.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::diagnostic::Diagnostic;
use super::error::{Error, ErrorKind};
use super::options::LoadOptions;
use super::session::{Reading, Session};
use super::watch::Watch;
use crate::lower::Goal;
use crate::run::omv::{self, Finding, Launch, Suite, Trial, Verdict};
use crate::run::{self, Engine};

/// How to run tests. Each simulation runs in a process of its own, in its own folder.
#[derive(Clone)]
pub struct TestOptions {
    /// The `nmlcc` command that runs them. By default it is looked for on the `PATH`.
    pub program: PathBuf,
    /// How to read each model. Its `texts` do not reach the other processes.
    pub load: LoadOptions,
    /// Keep to the published tolerances, even where they are below 0.5 %.
    pub exact: bool,
    /// How many simulations run at once. The default is one for each core.
    pub jobs: Option<u32>,
    pub engine: Engine,
    /// A Python that has Arbor, as in [`RunOptions`](crate::RunOptions).
    pub python: Option<OsString>,
}

impl Default for TestOptions {
    fn default() -> Self {
        let load = LoadOptions::default();
        Self { program: "nmlcc".into(), load, exact: false, jobs: None, engine: Engine::Auto, python: None }
    }
}

impl TestOptions {
    /// Returns the command line of `nmlcc run`, with paths that hold in any folder.
    fn launch(&self) -> Launch {
        // A name with no slash is looked for on the PATH.
        let anchored = |program: &Path| {
            if program.as_os_str().as_encoded_bytes().contains(&b'/') { absolute(program) } else { program.into() }
        };
        let flag =
            |name: &str, value: &dyn AsRef<std::ffi::OsStr>| OsString::from_iter([name.as_ref(), value.as_ref()]);
        let mut flags = vec![flag("--engine=", &self.engine.name()), flag("--ions=", &self.load.ions.join(","))];
        if let Some(python) = self.python.as_ref().filter(|python| !python.is_empty()) {
            flags.push(flag("--python=", &anchored(Path::new(python))));
        }
        flags.extend(self.load.include.iter().map(|folder| flag("-I=", &absolute(folder))));
        flags.extend(self.load.set.iter().map(|(path, value)| flag("--set=", &format!("{path}={value}"))));
        Launch { program: anchored(&self.program), flags }
    }
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.into())
}

/// What has come of a repository's tests.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestReport {
    pub findings: Vec<Finding>,
    /// How many simulations have run.
    pub simulations: usize,
}

impl TestReport {
    pub fn has_failures(&self) -> bool {
        self.findings.iter().any(|finding| matches!(finding.verdict, Verdict::Failed(_)))
    }

    /// Writes the findings as JUnit XML.
    pub fn write_junit(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(omv::write_junit(path.as_ref(), &self.findings)?)
    }
}

/// Runs the tests of the `.omt` files in a folder, or of one such file. A test that fails is a finding, and no error.
pub fn run_tests(folder: impl AsRef<Path>, options: &TestOptions) -> Result<TestReport, Error> {
    let suite = Suite::find(folder.as_ref(), if options.exact { 0.0 } else { omv::LEAST_TOLERANCE })?;
    let count = suite.simulations.len();
    let jobs = options.jobs.map_or_else(run::cores, |jobs| jobs as usize).min(count).max(1);
    let mut launch = options.launch();
    if jobs > 1 {
        launch.flags.push(format!("--threads={}", (run::cores() / jobs).max(1)).into());
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build();
    let pool = pool.map_err(|error| run::Error::Setup(format!("cannot start {jobs} threads: {error}")))?;
    let watch = Watch::new(options.load.observer.clone());
    watch.observer.starting();
    let done = AtomicUsize::new(0);
    let simulations = Vec::from_iter(&suite.simulations);
    let trials = simulations.par_iter().with_max_len(1).map(|(path, tested)| {
        let findings = Trial::run(path, &launch, &|| watch.check())?.findings(&tested.name, &tested.checks);
        watch.show_progress(0, (done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / count as f64);
        Ok(findings)
    });
    let mut findings = pool.install(|| trials.collect::<Result<Vec<_>, run::Error>>())?.concat();
    findings.extend(suite.findings);
    Ok(TestReport { findings, simulations: count })
}

/// A test that [`record_test`] has written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewTest {
    /// The file that says what to run and to observe.
    pub omt: PathBuf,
    /// The file with the expected values.
    pub mep: PathBuf,
    /// What the user should know about the test's limits.
    pub notes: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

/// Runs a simulation, and writes an `.omt` and a `.mep` file beside it that expect its present results.
pub fn record_test(simulation: impl AsRef<Path>, options: &TestOptions) -> Result<NewTest, Error> {
    let path = simulation.as_ref();
    if path.is_dir() {
        let example = "nmlcc test LEMS_cell.xml --record-expected";
        return Err(Error::usage(format!("--record-expected needs a simulation, as in `{example}`")));
    }
    let files = omv::TestFiles::beside(path)?;
    let (notes, warnings) = Session::new(vec![path.into()], &options.load).operate(|session| {
        session.read(Reading::default());
        session.options.write_anywhere = true;
        let model = session.lower(Goal::Run);
        session.finish()?;
        session.watch.observer.starting();
        let trial = Trial::run(path, &options.launch(), &|| session.watch.check())?;
        if let Some(failure) = trial.failure {
            return Err(Error::new(ErrorKind::Machine, failure));
        }
        let mut notes = Vec::new();
        if files.write(&model, &trial)? == omv::MOST_EXPERIMENTS {
            notes.push(format!("only the first {} traces and cells are checked", omv::MOST_EXPERIMENTS));
        }
        let has_space = path.file_name().is_some_and(|name| name.as_encoded_bytes().contains(&b' '));
        if has_space || session.documents.is_equations() {
            notes.push(
                "`nmlcc test` runs this test, but OMV needs plain LEMS in a file with no space in its name".into(),
            );
        }
        Ok(notes)
    })?;
    Ok(NewTest { omt: files.omt, mep: files.mep, notes, warnings })
}
