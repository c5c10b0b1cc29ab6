//! Runs the driver, shows its progress, and stops it on Ctrl-C.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc;

use crate::run::terminal::{Progress, on_interrupt};
use crate::run::{Error, cannot};

/// The driver's exit status, where it was told that the run may be started again.
const DIVERGED: i32 = 3;

enum Event {
    Line(String),
    End,
    Interrupt,
}

/// Returns the names of the files that the driver wrote. `outputs` are those that it will open.
pub fn run(mut command: Command, outputs: &[&str]) -> Result<Vec<String>, Error> {
    let (sender, events) = mpsc::channel();
    let interrupts = sender.clone();
    on_interrupt(move || drop(interrupts.send(Event::Interrupt)));
    command.arg("--progress").env("PYTHONIOENCODING", "utf-8").stdin(Stdio::null()).stdout(Stdio::piped());
    tracing::info!("starting {command:?}");
    let mut child = command.spawn().map_err(cannot("start", Path::new(command.get_program())))?;
    let lines = child.stdout.take().map(|pipe| BufReader::new(pipe).lines());
    std::thread::spawn(move || {
        let lines = lines.into_iter().flatten().map_while(Result::ok).map(Event::Line);
        lines.chain([Event::End]).try_for_each(|event| sender.send(event))
    });

    let (mut progress, mut written) = (Progress::new(), Vec::new());
    let is_interrupted = loop {
        let line = match events.recv() {
            Ok(Event::Line(line)) => line,
            Ok(Event::Interrupt) => break true,
            Ok(Event::End) | Err(_) => break false,
        };
        match line.split_once(' ') {
            Some(("wrote", name)) => written.push(name.to_owned()),
            Some(("progress", fraction)) => progress.show(fraction.parse().unwrap_or(0.0)),
            _ => eprintln!("{line}"),
        }
    };
    drop(progress);
    if is_interrupted {
        // It may have ended already, on the same Ctrl-C.
        drop(child.kill());
    }
    let status = child.wait().map_err(cannot("wait for", Path::new(command.get_program())))?;
    if status.success() {
        return Ok(written);
    }
    outputs.iter().for_each(|name| drop(std::fs::remove_file(format!("{name}.{}.partial", child.id()))));
    Err(match status.code() {
        _ if is_interrupted => Error::Interrupted,
        Some(130) => Error::Interrupted,
        Some(DIVERGED) => Error::Diverged,
        Some(_) => Error::Failed,
        None => Error::Killed(status),
    })
}
