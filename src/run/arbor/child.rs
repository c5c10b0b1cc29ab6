//! Runs the driver, shows its progress, and stops it on Ctrl-C.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::run::{Error, cannot};

/// A run that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const TICKS: u64 = 1000;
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
    report_signals_to(sender.clone());
    command.arg("--progress").env("PYTHONIOENCODING", "utf-8").stdin(Stdio::null()).stdout(Stdio::piped());
    tracing::info!("starting {command:?}");
    let mut child = command.spawn().map_err(cannot("start", Path::new(command.get_program())))?;
    let lines = child.stdout.take().map(|pipe| BufReader::new(pipe).lines());
    std::thread::spawn(move || {
        let lines = lines.into_iter().flatten().map_while(Result::ok).map(Event::Line);
        lines.chain([Event::End]).try_for_each(|event| sender.send(event))
    });

    let (started, mut bar, mut written) = (Instant::now(), None, Vec::new());
    let is_interrupted = loop {
        let line = match events.recv() {
            Ok(Event::Line(line)) => line,
            Ok(Event::Interrupt) => break true,
            Ok(Event::End) | Err(_) => break false,
        };
        match line.split_once(' ') {
            Some(("wrote", name)) => written.push(name.to_owned()),
            Some(("progress", _)) if started.elapsed() < PATIENCE => {}
            Some(("progress", fraction)) => {
                bar.get_or_insert_with(progress_bar)
                    .set_position((fraction.parse().unwrap_or(0.0) * TICKS as f64) as u64);
            }
            _ => eprintln!("{line}"),
        }
    };
    bar.inspect(ProgressBar::finish_and_clear);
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

/// A process has one handler, and may start the driver twice.
fn report_signals_to(sender: Sender<Event>) {
    static LISTENER: Mutex<Option<Sender<Event>>> = Mutex::new(None);
    let listener = || LISTENER.lock().unwrap_or_else(PoisonError::into_inner);
    let is_first = listener().replace(sender).is_none();
    let on_signal = move || listener().iter().for_each(|sender| drop(sender.send(Event::Interrupt)));
    if is_first && let Err(error) = ctrlc::set_handler(on_signal) {
        tracing::info!("Ctrl-C will leave partial files behind: {error}");
    }
}

/// It shows only on a terminal.
fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("simulating {wide_bar} {percent:>3}%  {eta} left");
    ProgressBar::new(TICKS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
