//! The command `test`: it runs a repository's Open Source Brain tests and prints their table, or records a new one.

use std::process::ExitCode;

use super::arguments::Test;
use super::terminal::{Terminal, columns};
use crate::api::{self, Error, LoadOptions, Observer, TestOptions};
use crate::run::omv::{Finding, Verdict};

/// Runs the tests and prints their table, or records a new test. The exit status is a failure if a test has failed, and
/// it is an error if all were skipped.
pub fn test(arguments: &Test, load: LoadOptions, terminal: &Terminal) -> Result<ExitCode, Error> {
    let not_found = |reason| crate::run::Error::File { action: "find", path: "nmlcc".into(), reason };
    let &Test { exact, jobs, engine, .. } = arguments;
    let program = std::env::current_exe().map_err(not_found)?;
    let options = TestOptions { program, load, exact, jobs, engine, python: arguments.python.clone() };
    if arguments.record_expected {
        let new_test = api::record_test(&arguments.path, &options)?;
        for note in &new_test.notes {
            terminal.note(&format!("note: {note}"));
        }
        terminal.wrote(&new_test.omt);
        terminal.wrote(&new_test.mep);
        return Ok(ExitCode::SUCCESS);
    }

    let report = api::run_tests(&arguments.path, &options)?;
    print(&report.findings, terminal);
    if let Some(path) = &arguments.junit {
        report.write_junit(path)?;
        terminal.wrote(path);
    }
    if report.has_failures() {
        Ok(ExitCode::FAILURE)
    } else if report.simulations == 0 {
        Err(Error::usage("all tests were skipped, so nothing has run"))
    } else {
        Ok(ExitCode::SUCCESS)
    }
}

/// Prints a table of the checks that have run, then what was skipped and why, then each failure, and last the counts.
fn print(findings: &[Finding], terminal: &Terminal) {
    let mut table = vec![["Result", "File", "Check", "Difference", "Allowed"].map(String::from).to_vec()];
    let mut skipped = Vec::new();
    let mut failures = Vec::new();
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
        let shares = difference.iter().flat_map(|difference| [difference.largest, difference.allowed]);
        let percentages = shares.map(|share| format!("{:.4} %", 100.0 * share));
        table.push([result.into(), file, check.clone()].into_iter().chain(percentages).collect());
    }
    if table.len() > 1 {
        terminal.say(&columns(&table).join("\n"));
    }
    if !skipped.is_empty() {
        terminal.say(&format!("\nSkipped:\n  {}", columns(&skipped).join("\n  ")));
    }
    for failure in &failures {
        terminal.say(failure);
    }
    let passed = table.len() - 1 - failures.len();
    terminal.say(&format!("\n{passed} passed, {} failed, {} skipped", failures.len(), skipped.len()));
}
