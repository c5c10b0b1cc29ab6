//! Finds the tests in a folder, and gathers their checks by simulation.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::de::IgnoredAny;
use serde_json::Value;
use serde_saphyr::Spanned;
use walkdir::WalkDir;

use super::finding::{Difference, Finding, Verdict};
use super::format::{self, Header, Kind, Mep, Observable, Observables, Omt};
use super::observe::observe;
use super::places::{below, folder_of};
use crate::run::{Error, cannot};
use crate::units::shortest;

/// The least tolerance that counts, unless the user asks for exact ones.
/// A published tolerance is one engine's own error, and often 0.
pub const LEAST_TOLERANCE: f64 = 0.005;
/// OMV's relative tolerance for a test that gives none.
const DEFAULT_TOLERANCE: f64 = 0.1;
/// OMV allows this difference on top of the relative one.
const ABSOLUTE_TOLERANCE: f64 = 1e-8;
const MAX_TESTS: usize = 10_000;

/// One comparison of what a simulation gives with what a test expects.
pub struct Check {
    /// The first `.omt` file that asks for it.
    omt: PathBuf,
    /// That file's folder, without links.
    folder: PathBuf,
    experiment: String,
    kind: Kind,
    /// What to observe. Its tolerance is left out, so that the same check of two tests compares as equal.
    observable: Observable,
    expected: Vec<f64>,
    tolerance: f64,
}

/// A simulation that tests name, and all that they check of it.
pub struct Tested {
    /// Its file, as the user knows it.
    pub name: PathBuf,
    pub checks: Vec<Check>,
}

/// The tests of a repository.
#[derive(Default)]
pub struct Suite {
    /// The simulations, each by its file in a folder without links.
    pub simulations: IndexMap<PathBuf, Tested>,
    /// What is skipped, or has failed before anything runs.
    pub findings: Vec<Finding>,
}

impl Suite {
    /// Reads all `.omt` files below a folder. The checks of one experiment and kind share their loosest tolerance.
    pub fn find(folder: &Path, least_tolerance: f64) -> Result<Self, Error> {
        let mut suite = Self::default();
        let mut count = 0;
        for entry in
            WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(|entry| entry.file_name() != ".git")
        {
            let entry = entry.map_err(|error| {
                let path = error.path().unwrap_or(folder).to_owned();
                cannot("read", &path)(error.into_io_error().unwrap_or_else(|| std::io::Error::other("it is a loop")))
            })?;
            let path = entry.path().strip_prefix(".").unwrap_or(entry.path());
            if !entry.file_name().as_encoded_bytes().ends_with(b".omt") || entry.file_type().is_dir() {
                continue;
            }
            count += 1;
            if count > MAX_TESTS {
                return Err(Error::Setup(format!("{} has more than {MAX_TESTS} .omt files", folder.display())));
            }
            if let Err(verdict) = suite.add(path) {
                suite.findings.push(Finding::new(path, "", verdict));
            }
        }
        if count == 0 {
            let hint = "name the folder that has the tests, or write one with --record-expected";
            return Err(Error::Setup(format!("there is no .omt file in {}: {hint}", folder.display())));
        }
        for Tested { checks, .. } in suite.simulations.values_mut() {
            let mut loosest = HashMap::new();
            for check in checks.iter() {
                let tolerance = loosest.entry((check.experiment.clone(), check.kind)).or_insert(least_tolerance);
                *tolerance = check.tolerance.max(*tolerance);
            }
            for check in checks {
                check.tolerance = loosest[&(check.experiment.clone(), check.kind)];
            }
        }
        Ok(suite)
    }

    /// Adds the checks of one `.omt` file, and a finding for each of them that is skipped or malformed. A file with no
    /// `mep` adds only its simulation. The error is the verdict on a file that cannot be used at all.
    fn add(&mut self, path: &Path) -> Result<(), Verdict> {
        let Header { engine } = format::read(path).map_err(Verdict::Failed)?;
        // A version may follow the name.
        match engine.split(':').next().unwrap_or_default().trim() {
            name if name.starts_with("jNeuroML_validate") => {
                return Err(Verdict::Skipped("it validates files, and runs nothing".into()));
            }
            name if name == "jNeuroML" || name.starts_with("jNeuroML_") => {}
            name => return Err(Verdict::Skipped(format!("it is for the engine {name}"))),
        }
        let omt: Omt<Observables> = format::read(path).map_err(Verdict::Failed)?;
        let names: Omt<IndexMap<String, IgnoredAny>> = format::read(path).map_err(Verdict::Failed)?;
        let target = path.with_file_name(omt.target.trim());
        let canonical = |file: &Path| {
            file.canonicalize().map_err(|error| Verdict::Failed(format!("cannot find {}: {error}", file.display())))
        };
        canonical(&target)?;
        // A link runs where it lies, and not where it leads.
        let folder = canonical(folder_of(path))?;
        let key = canonical(folder_of(&target))?.join(target.file_name().unwrap_or_default());
        let Some(mep_path) = omt.mep.map(|name| path.with_file_name(name.trim())) else {
            self.simulations.entry(key).or_insert(Tested { name: target, checks: Vec::new() });
            return Ok(());
        };
        let mep: Mep<IndexMap<String, Spanned<Value>>> = format::read(&mep_path).map_err(Verdict::Failed)?;
        let experiments = omt.experiments.filter(|experiments| !experiments.is_empty());
        let experiments = experiments.ok_or(Verdict::Failed("it names a `mep`, and has no `experiments`".into()))?;
        for (experiment, listed) in names.experiments.iter().flatten() {
            for name in listed.observables.keys() {
                let check = || {
                    let kind = Kind::ALL.into_iter().find(|kind| kind.name() == name);
                    let kind =
                        kind.ok_or(Verdict::Skipped("nmlcc checks spike times, spike rate and resting".into()))?;
                    let observable = experiments[experiment].observables.get(kind).cloned().unwrap_or_default();
                    let tolerance = observable.tolerance.unwrap_or(DEFAULT_TOLERANCE);
                    if !(0.0..f64::INFINITY).contains(&tolerance) {
                        return Err(Verdict::Failed("a tolerance must be a number of 0 or more".into()));
                    }
                    let written =
                        mep.experiments.get(experiment).and_then(|expectation| expectation.expected.get(name));
                    let missing = || Verdict::Failed(format!("{} expects nothing for this", mep_path.display()));
                    Ok(Check {
                        omt: path.into(),
                        folder: folder.clone(),
                        experiment: experiment.clone(),
                        kind,
                        observable: Observable { tolerance: None, ..observable },
                        expected: numbers(written.ok_or_else(missing)?, &mep_path)?,
                        tolerance,
                    })
                };
                match check() {
                    Ok(check) => {
                        let untested = Tested { name: target.clone(), checks: Vec::new() };
                        check.join(&mut self.simulations.entry(key.clone()).or_insert(untested).checks);
                    }
                    Err(verdict) => self.findings.push(Finding::new(path, &format!("{experiment}: {name}"), verdict)),
                }
            }
        }
        Ok(())
    }
}

/// Reads the expected values, which are a number or a list of them. Values in a further file skip the test, and
/// anything else fails it.
fn numbers(written: &Spanned<Value>, mep: &Path) -> Result<Vec<f64>, Verdict> {
    let numbers = match &written.value {
        Value::Array(values) => values.iter().map(Value::as_f64).collect(),
        Value::Object(fields) if fields.contains_key("file") => {
            return Err(Verdict::Skipped("its expected values are in a further file".into()));
        }
        single => single.as_f64().map(|number| vec![number]),
    };
    let line = written.referenced.line();
    numbers.ok_or_else(|| {
        Verdict::Failed(format!("{}: expected a number or a list of numbers at line {line}", mep.display()))
    })
}

impl Check {
    /// Adds this check to a list. If the list has the same already, as it most often does with the tests of several
    /// engines, that one gets the looser of the two tolerances.
    fn join(self, checks: &mut Vec<Self>) {
        let is_same = |earlier: &&mut Self| {
            (&earlier.folder, &earlier.experiment, earlier.kind) == (&self.folder, &self.experiment, self.kind)
                && (&earlier.observable, &earlier.expected) == (&self.observable, &self.expected)
        };
        match checks.iter_mut().find(is_same) {
            Some(same) => same.tolerance = same.tolerance.max(self.tolerance),
            None => checks.push(self),
        }
    }

    /// Compares the files that a simulation has written below the folder `root` with the expected values.
    pub(super) fn judge(&self, simulation: &Path, root: &Path) -> Finding {
        let name = format!("{}: {}", self.experiment, self.kind.name());
        let expected = &self.expected;
        let failed = |reason: String| {
            Finding::new(simulation, &name, Verdict::Failed(format!("{reason}\nThe test is {}", self.omt.display())))
        };
        let observed = match observe(self.kind, &self.observable, &|name| below(root, &self.folder.join(name))) {
            Ok(values) if values.len() == expected.len() => values,
            Ok(values) => {
                return failed(format!("found {}, and expected {}", counted(&values), counted(expected)));
            }
            Err(reason) => return failed(reason),
        };
        let difference = |&index: &usize| (observed[index] - expected[index]).abs();
        let relative = |index| {
            if difference(&index) <= ABSOLUTE_TOLERANCE { 0.0 } else { difference(&index) / expected[index].abs() }
        };
        let is_close =
            |index: &usize| difference(index) <= ABSOLUTE_TOLERANCE + self.tolerance * expected[*index].abs();
        let finding = match (0..observed.len()).find(|index| !is_close(index)) {
            None => Finding::new(simulation, &name, Verdict::Passed),
            Some(index) => {
                let which =
                    if self.kind == Kind::SpikeTimes { format!("spike {} is at", index + 1) } else { "it is".into() };
                failed(format!("{which} {}, and {} is expected", rounded(observed[index]), rounded(expected[index])))
            }
        };
        let largest = (0..observed.len()).map(relative).fold(0.0, f64::max);
        Finding { difference: Some(Difference { largest, allowed: self.tolerance }), ..finding }
    }
}

/// Rounds to 12 digits, which drops the noise that scaling leaves in the last ones.
pub(super) fn round(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}

fn rounded(value: f64) -> String {
    shortest(round(value))
}

/// Returns a text with the number of some values, and the first few of them.
fn counted(values: &[f64]) -> String {
    const MOST_SHOWN: usize = 12;
    let mut shown = Vec::from_iter(values.iter().take(MOST_SHOWN).map(|&value| rounded(value)));
    if values.len() > MOST_SHOWN {
        shown.push("…".into());
    }
    format!("{} [{}]", values.len(), shown.join(", "))
}
