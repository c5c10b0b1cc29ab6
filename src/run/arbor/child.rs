//! Runs the driver, and passes on what that sends. `stream.py` in the driver is the other end.

use std::io::{self, BufReader, Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use crate::run::results::{Output, Recorded, Timing};
use crate::run::{Error, OnProgress, Outcome, cannot};

/// So often it asks whether to go on.
const PATIENCE: Duration = Duration::from_millis(50);
/// The driver goes on with the simulation while so many messages wait.
const BACKLOG: usize = 64;

/// The kinds of message. Each is three little-endian `u64`s, which are its kind, an index and a length, and its bytes.
const ROWS: u64 = 0;
const SPIKES: u64 = 1;
const PROGRESS: u64 = 2;
const LOST_CELLS: u64 = 3;
const TIMING: u64 = 4;
const FAULT: u64 = 5;

type Message = (u64, usize, Vec<u8>);

fn read_message(input: &mut impl Read) -> io::Result<Message> {
    let mut head = [[0; 8]; 3];
    input.read_exact(head.as_flattened_mut())?;
    let ([kind, index, length], mut bytes) = (head.map(u64::from_le_bytes), Vec::new());
    match input.take(length).read_to_end(&mut bytes)? as u64 == length {
        true => Ok((kind, index as usize, bytes)),
        false => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

pub fn run(
    mut command: Command,
    is_quiet: bool,
    outputs: &mut [&mut dyn Output],
    on_progress: OnProgress,
) -> Result<Outcome, Error> {
    let program = Path::new(command.get_program()).to_owned();
    let new_log = || tempfile::tempfile().and_then(|file| Ok((file.try_clone()?, file)));
    let logs = is_quiet.then(new_log).transpose().map_err(cannot("create a file in", &std::env::temp_dir()))?;
    let (stderr, log) = logs.map_or((Stdio::inherit(), None), |(one, other)| (one.into(), Some(other)));
    // The driver needs no linear algebra, whose threads would spin while it starts.
    command.env("OPENBLAS_NUM_THREADS", "1");
    command.env("PYTHONIOENCODING", "utf-8").stdin(Stdio::null()).stdout(Stdio::piped()).stderr(stderr);
    tracing::info!("starting {command:?}");
    let mut child = command.spawn().map_err(cannot("start", &program))?;
    let ((sender, messages), pipe) = (mpsc::sync_channel(BACKLOG), child.stdout.take());
    std::thread::spawn(move || {
        let mut pipe = BufReader::new(pipe?);
        std::iter::from_fn(|| read_message(&mut pipe).ok()).try_for_each(|message| sender.send(message)).ok()
    });

    let outcome = receive(&messages, outputs, on_progress);
    if outcome.is_err() {
        // It may have ended already, on the same Ctrl-C.
        drop(child.kill());
    }
    let (status, mut said) = (child.wait().map_err(cannot("wait for", &program))?, String::new());
    log.into_iter().for_each(|mut log| drop(log.rewind().and_then(|()| log.read_to_string(&mut said))));
    let outcome = outcome?;
    Err(match status.code() {
        Some(0) => return Ok(Outcome { said, ..outcome }),
        Some(130) => Error::Interrupted,
        Some(_) if is_quiet => Error::Setup(said.trim_end().trim_start_matches("error: ").into()),
        Some(_) => Error::Failed,
        None => Error::Killed(status),
    })
}

fn receive(
    messages: &Receiver<Message>,
    outputs: &mut [&mut dyn Output],
    on_progress: OnProgress,
) -> Result<Outcome, Error> {
    // After a write has failed, the other outputs still get the rest of that batch.
    let (mut outcome, mut share, mut written) = (Outcome::default(), 0.0, Ok(()));
    loop {
        on_progress(share)?;
        let (kind, index, bytes) = match messages.recv_timeout(PATIENCE) {
            Ok(message) => message,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return written.map(|()| outcome),
        };
        let values = Vec::from_iter(bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes));
        match (kind, values.as_slice()) {
            (ROWS, rows) => {
                written = outputs.iter_mut().map(|own| own.add_rows(index, rows)).fold(written, Result::and)
            }
            (SPIKES, pairs) => {
                let spike = |&[seconds, source]: &[f64; 2]| Recorded { seconds, source: source as usize };
                let spikes = Vec::from_iter(pairs.as_chunks().0.iter().map(spike));
                written = outputs.iter_mut().map(|own| own.add_spikes(index, &spikes)).fold(written, Result::and);
            }
            (PROGRESS, &[done]) if written.is_err() => return on_progress(done).and(written).map(|()| outcome),
            (PROGRESS, &[done]) => share = done,
            (LOST_CELLS, gids) => outcome.lost_cells.extend(gids.iter().map(|&gid| gid as u32)),
            (TIMING, &[a, b, c]) => {
                let [building, setup, simulation] =
                    [a, b, c].map(|own| Duration::try_from_secs_f64(own).unwrap_or_default());
                outcome.timing = Timing { building, setup, simulation };
            }
            (FAULT, _) => return Err(Error::Diverged(String::from_utf8_lossy(&bytes).into_owned())),
            _ => return Err(Error::Setup("Python has printed something that is no result of the driver".into())),
        }
    }
}
