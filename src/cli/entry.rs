//! Sets the process up, runs one command, and turns its result into an exit status.

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use tracing::Level;

use super::arguments::Arguments;
use super::terminal::Terminal;
use super::{commands, signals};
use crate::api::ErrorKind;
use crate::run;

/// The exit status after Ctrl-C, as in a shell.
const INTERRUPTED: u8 = 130;

/// Runs the command line that this process was started with.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse_from(without_nogui(std::env::args_os()));
    let level = match arguments.common.verbose {
        0 => Level::WARN,
        1 => Level::INFO,
        _ => Level::TRACE,
    };
    tracing_subscriber::fmt()
        .with_max_level(level)
        .without_time()
        .with_target(false)
        .with_writer(std::io::stderr)
        .init();

    signals::outlive_size_limit();
    let terminal = Arc::new(Terminal::new());
    let result = run::with_deep_stack(|| commands::execute(&arguments, &terminal));
    terminal.hide_progress();
    result.unwrap_or_else(|error| Err(error.into())).unwrap_or_else(|error| {
        terminal.print_error(&error);
        if error.kind() == ErrorKind::Interrupted { INTERRUPTED.into() } else { ExitCode::FAILURE }
    })
}

/// Drops jNeuroML's option `-nogui`, which scripts pass out of habit.
fn without_nogui(arguments: impl Iterator<Item = OsString>) -> impl Iterator<Item = OsString> {
    arguments.filter(|argument| argument != "-nogui" && argument != "--nogui")
}
