//! The command `test`: it runs a repository's Open Source Brain tests, or records a new one.

use std::ffi::OsString;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::arguments::{Common, Format, Test};
use super::session::Session;
use super::{Failure, columns, say};
use crate::lower::Goal;
use crate::run::omv::{self, Finding, NewTest, Suite, Trial, Verdict};
use crate::run::{self, Error, Interrupt, Progress};

pub fn test(arguments: &Test, common: &Common) -> Result<(), Failure> {
    if arguments.record_expected {
        return record_expected(arguments, common);
    }
    let suite = Suite::find(&arguments.path, if arguments.exact { 0.0 } else { omv::LEAST_TOLERANCE })?;
    let mut findings = run_all(&suite, arguments, common)?;
    findings.extend(suite.findings);
    print(&findings);
    if let Some(path) = &arguments.junit {
        omv::write_junit(path, &findings)?;
        say(&format!("wrote {}", path.display()));
    }
    match () {
        _ if findings.iter().any(|own| matches!(own.verdict, Verdict::Failed(_))) => Err(Failure::Reported),
        _ if suite.simulations.is_empty() => {
            Err(Error::Setup("all tests were skipped, so nothing has run".into()).into())
        }
        _ => Ok(()),
    }
}

/// For `nmlcc run`, which runs in another folder.
fn flags(arguments: &Test, common: &Common) -> Vec<OsString> {
    let absolute = |path: &Path| std::path::absolute(path).unwrap_or(path.into()).into_os_string();
    let python = arguments.python.iter().filter(|own| !own.is_empty());
    let python =
        python.map(|own| if own.as_encoded_bytes().contains(&b'/') { absolute(Path::new(own)) } else { own.clone() });
    let pairs = [("--engine=", arguments.engine.clone().into()), ("--ions=", common.ions.join(",").into())]
        .into_iter()
        .chain(python.map(|own| ("--python=", own)))
        .chain(common.include.iter().map(|own| ("-I=", absolute(own))))
        .chain(common.set.iter().map(|own| ("--set=", own.into())));
    pairs.map(|(flag, value)| OsString::from_iter([flag.into(), value])).collect()
}

fn run_all(suite: &Suite, arguments: &Test, common: &Common) -> Result<Vec<Finding>, Error> {
    let (count, mut flags) = (suite.simulations.len(), flags(arguments, common));
    let jobs = arguments.jobs.map_or_else(run::cores, |own| own as usize).min(count).max(1);
    flags.extend((jobs > 1).then(|| format!("--threads={}", (run::cores() / jobs).max(1)).into()));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build();
    let pool = pool.map_err(|error| Error::Setup(format!("cannot start {jobs} threads: {error}")))?;
    let (interrupt, progress, done) = (Interrupt::watch(), Progress::new(), AtomicUsize::new(0));
    let simulations = Vec::from_iter(&suite.simulations);
    let all = simulations.par_iter().with_max_len(1).map(|(path, (name, checks))| {
        let findings = Trial::run(path, &flags, interrupt)?.findings(name, checks);
        progress.show(0, (done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / count as f64);
        Ok(findings)
    });
    Ok(pool.install(|| all.collect::<Result<Vec<_>, Error>>())?.into_iter().flatten().collect())
}

fn print(findings: &[Finding]) {
    let mut table = vec![["Result", "File", "Check", "Difference", "Allowed"].map(String::from).to_vec()];
    let (mut skipped, mut failures) = (Vec::new(), Vec::new());
    for Finding { file, check, verdict, difference, .. } in findings {
        let file = file.display().to_string();
        let name = if check.is_empty() { file.clone() } else { format!("{file}, {check}") };
        let result = match verdict {
            Verdict::Passed => "passed",
            Verdict::Failed(reason) => {
                failures.push(format!("\n{name} has failed:\n  {}", reason.replace('\n', "\n  ")));
                "FAILED"
            }
            Verdict::Skipped(reason) => {
                skipped.push(vec![name, reason.clone()]);
                continue;
            }
        };
        let shares = difference.iter().flatten().map(|share| format!("{:.4} %", 100.0 * share));
        table.push([result.into(), file, check.clone()].into_iter().chain(shares).collect());
    }
    if table.len() > 1 {
        say(&columns(&table).join("\n"));
    }
    if !skipped.is_empty() {
        say(&format!("\nSkipped:\n  {}", columns(&skipped).join("\n  ")));
    }
    failures.iter().for_each(|text| say(text));
    let passed = table.len() - 1 - failures.len();
    say(&format!("\n{passed} passed, {} failed, {} skipped", failures.len(), skipped.len()));
}

fn record_expected(arguments: &Test, common: &Common) -> Result<(), Failure> {
    let path = &arguments.path;
    if path.is_dir() {
        return Err(Error::Setup(
            "--record-expected needs a simulation, as in `nmlcc test LEMS_cell.xml --record-expected`".into(),
        )
        .into());
    }
    let (new, mut session) = (NewTest::beside(path)?, Session::open(std::slice::from_ref(path), common));
    session.options.write_anywhere = true;
    let model = session.lower(Goal::Run);
    session.finish(Format::Text)?;
    let trial = Trial::run(path, &flags(arguments, common), Interrupt::watch())?;
    if let Some(said) = trial.failure {
        return Err(Error::Setup(said).into());
    }
    if new.write(&model, &trial)? == omv::MOST_EXPERIMENTS {
        eprintln!("note: only the first {} traces and cells are checked", omv::MOST_EXPERIMENTS);
    }
    let has_space = path.file_name().is_some_and(|name| name.as_encoded_bytes().contains(&b' '));
    if has_space
        || session.documents.roots.iter().any(|root| !session.documents.sources.conventions(root.span).has_reference)
    {
        eprintln!("note: `nmlcc test` runs this test, but OMV needs plain LEMS in a file with no space in its name");
    }
    [new.omt, new.mep].iter().for_each(|name| say(&format!("wrote {}", name.display())));
    Ok(())
}
