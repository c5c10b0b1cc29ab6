//! The hidden command `serve`, by which the Python package keeps a model loaded.
//!
//! Each line of the input is a [`Request`], as JSON. The answer is a line with the exit status that the command would
//! have. All that the command says goes to standard error, as ever.

use clap::Parser;
use serde::Deserialize;

use super::arguments::{Arguments, Command};
use super::grid::Variant;
use super::session::Session;
use super::{Failure, exit_status, running, say};
use crate::run::{Error, Interrupt};

#[derive(Deserialize)]
struct Request {
    /// Those of `nmlcc run`.
    arguments: Vec<String>,
    /// For a sweep. With none in the list, the model is only read and checked.
    variants: Option<Vec<Variant>>,
}

pub fn serve() -> Result<(), Failure> {
    // Ctrl-C in a terminal reaches this process too, and must not end it between two requests.
    Interrupt::watch();
    let mut session = None;
    for line in std::io::stdin().lines().map_while(Result::ok) {
        say(&exit_status(answer(&line, &mut session)).to_string());
    }
    Ok(())
}

fn answer(line: &str, session: &mut Option<Session>) -> Result<(), Failure> {
    let request: Request = serde_json::from_str(line).map_err(|error| Error::Setup(error.to_string()))?;
    let words = ["nmlcc", "run"].into_iter().chain(request.arguments.iter().map(String::as_str));
    let Arguments { command: Command::Run(arguments), common } = Arguments::try_parse_from(words).map_err(|error| {
        eprint!("{error}");
        Failure::Reported
    })?
    else {
        return Err(Failure::Reported);
    };
    let session = match session {
        Some(earlier) => earlier.reopened(&common, arguments.seed),
        None => session.insert(running::open(&arguments, &common).kept()),
    };
    running::run(&arguments, session, request.variants)
}
