//! The `nmlcc` command.

mod arguments;
mod commands;
mod exports;
mod grid;
mod paths;
mod requests;
mod running;
mod serve;
mod session;
mod sweep;
mod sweep_curve;
mod sweep_table;
mod testing;
mod validating;

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use clap::Parser;
use tracing::Level;

use self::arguments::Arguments;
use crate::run;

enum Failure {
    /// The diagnostics have been printed.
    Reported,
    Run(run::Error),
    /// With a note on the results that were kept.
    Partial(Box<Failure>, String),
}

impl Failure {
    fn is_interruption(&self) -> bool {
        match self {
            Self::Partial(failure, _) => failure.is_interruption(),
            other => matches!(other, Self::Run(run::Error::Interrupted)),
        }
    }
}

impl From<run::Error> for Failure {
    fn from(error: run::Error) -> Self {
        Self::Run(error)
    }
}

/// Runs the command line that this process was started with.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse_from(without_nogui(std::env::args_os()));
    let level = [Level::WARN, Level::INFO].get(usize::from(arguments.common.verbose)).copied().unwrap_or(Level::TRACE);
    tracing_subscriber::fmt()
        .with_max_level(level)
        .without_time()
        .with_target(false)
        .with_writer(std::io::stderr)
        .init();

    run::outlive_size_limit();
    let result = run::with_deep_stack(|| commands::execute(&arguments));
    exit_status(result.unwrap_or_else(|error| Err(error.into()))).into()
}

/// jNeuroML's option, which scripts pass out of habit.
fn without_nogui(arguments: impl Iterator<Item = OsString>) -> impl Iterator<Item = OsString> {
    arguments.filter(|argument| argument != "-nogui" && argument != "--nogui")
}

/// It prints an error that has not been printed yet.
fn exit_status(result: Result<(), Failure>) -> u8 {
    match result {
        Ok(()) => 0,
        Err(Failure::Partial(failure, note)) => {
            let status = exit_status(Err(*failure));
            eprintln!("{note}");
            status
        }
        Err(Failure::Run(run::Error::Interrupted)) => 130,
        Err(Failure::Reported | Failure::Run(run::Error::Failed)) => 1,
        Err(Failure::Run(error)) => {
            eprintln!("error: {error}");
            1
        }
    }
}

/// A reader that has gone, as `head` does, is no fault.
fn say(line: &str) {
    drop(writeln!(std::io::stdout(), "{line}"));
}

/// A line for each row, with the columns aligned.
fn columns(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let widths = Vec::from_iter((0..).map_while(width));
    let line =
        |row: &Vec<String>| String::from_iter(row.iter().zip(&widths).map(|(own, width)| format!("{own:width$}  ")));
    rows.iter().map(|row| line(row).trim_end().into()).collect()
}

fn python(program: &Option<OsString>) -> run::PythonChoice {
    run::PythonChoice { program: program.clone(), on_setup: Some(std::sync::Arc::new(|step| eprintln!("{step}"))) }
}

fn wants_colour() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
