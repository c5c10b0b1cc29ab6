//! The hidden command `serve`, by which the Python package keeps a model loaded.
//!
//! Each line of the input stops the request that is running, and may be a new [`Request`], as JSON. Standard output and
//! standard error are one pipe. There, all that a request says stands between the lines `ID` and `ID STATUS`, with the
//! exit status that the command would have. The package can so find its answer after any others that it has not read.

use std::ffi::OsString;
use std::io::BufRead;
use std::os::unix::ffi::OsStringExt;
use std::sync::mpsc;

use clap::Parser;
use serde::Deserialize;

use super::arguments::{Arguments, Command};
use super::grid::Variant;
use super::session::Session;
use super::{Failure, exit_status, running, say};
use crate::run::{Error, Interrupt, orphan};

#[derive(Deserialize)]
struct Request {
    id: String,
    /// The bytes of the path of Python's current folder, if that exists.
    folder: Option<Vec<u8>>,
    /// Those of `nmlcc run`. With none, the answer only shows that the earlier requests have ended.
    #[serde(default)]
    arguments: Vec<String>,
    /// For a sweep. With none in the list, the model is only read and checked.
    variants: Option<Vec<Variant>>,
}

pub fn serve() -> Result<(), Failure> {
    let (interrupt, (sender, lines)) = (Interrupt::watch(), mpsc::channel());
    let say_farewell = {
        let sender = sender.clone();
        move || drop(sender.send((None, interrupt.hold())))
    };
    orphan::end_with_parent(say_farewell.clone());
    std::thread::spawn(move || {
        for line in std::io::stdin().lock().split(b'\n').map_while(Result::ok) {
            drop(sender.send((Some(line), interrupt.hold())));
        }
        orphan::end(say_farewell);
    });
    let mut session = None;
    while let Ok((Some(line), hold)) = lines.recv() {
        drop(hold);
        // Python may have been interrupted in the middle of a line.
        let Ok(request) = serde_json::from_slice::<Request>(&line) else { continue };
        let id = request.id.clone();
        say(&id);
        say(&format!("{id} {}", exit_status(answer(request, &mut session))));
    }
    Ok(())
}

fn answer(request: Request, session: &mut Option<Session>) -> Result<(), Failure> {
    if request.arguments.is_empty() {
        return Ok(());
    }
    if let Some(folder) = request.folder.map(OsString::from_vec) {
        let failed = |reason| Error::File { action: "enter", path: folder.clone().into(), reason };
        std::env::set_current_dir(&folder).map_err(failed)?;
    }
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
