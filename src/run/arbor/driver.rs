//! The process of the Python driver.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};

use super::messages::{Message, Request};
use crate::run::{Error, cannot};

/// The driver goes on with the simulation while at most so many messages wait.
const BACKLOG: usize = 64;
/// The exit status of a process that Ctrl-C has stopped.
const INTERRUPTED: i32 = 130;

/// Where the driver's warnings and errors go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Remarks {
    ToTerminal,
    /// They are kept until the driver ends.
    ToLog,
}

/// A running driver. Dropping it ends the process. So does the end of nmlcc, which closes the pipes.
pub struct Driver {
    process: Child,
    requests: Option<BufWriter<ChildStdin>>,
    /// It is disconnected when the driver has ended.
    pub messages: Receiver<Message>,
    log: Option<File>,
}

impl Driver {
    pub fn start(mut command: Command, remarks: Remarks) -> Result<Self, Error> {
        let mut log = None;
        if remarks == Remarks::ToLog {
            let folder = std::env::temp_dir();
            let cannot_log = || cannot("create a file in", &folder);
            let file = tempfile::tempfile().map_err(cannot_log())?;
            command.stderr(file.try_clone().map_err(cannot_log())?);
            log = Some(file);
        }
        // The driver needs no linear algebra, whose threads would spin while it starts.
        command.env("OPENBLAS_NUM_THREADS", "1");
        command.env("PYTHONIOENCODING", "utf-8").stdin(Stdio::piped()).stdout(Stdio::piped());
        tracing::info!("starting {command:?}");
        let mut process = command.spawn().map_err(cannot("start", Path::new(command.get_program())))?;
        let (sender, messages) = mpsc::sync_channel(BACKLOG);
        if let Some(mut pipe) = process.stdout.take().map(BufReader::new) {
            std::thread::spawn(move || {
                while let Ok(message) = Message::read(&mut pipe)
                    && sender.send(message).is_ok()
                {}
            });
        }
        let requests = process.stdin.take().map(BufWriter::new);
        Ok(Self { process, requests, messages, log })
    }

    /// Sends a request. If the driver has ended, that shows in its messages, which end too.
    pub fn send(&mut self, request: &Request) {
        if self.requests.as_mut().is_some_and(|pipe| request.write(pipe).is_err()) {
            self.requests = None;
        }
    }

    pub fn is_alive(&mut self) -> bool {
        matches!(self.process.try_wait(), Ok(None))
    }

    /// Empties the log of a driver that has ended or waits for a request, and returns what was in it.
    pub fn take_remarks(&mut self) -> Result<String, Error> {
        let mut remarks = Vec::new();
        if let Some(log) = &mut self.log {
            let mut take = || {
                log.rewind()?;
                log.read_to_end(&mut remarks)?;
                log.set_len(0)?;
                // The driver writes at the same position.
                log.rewind()
            };
            take().map_err(cannot("read", Path::new("the driver's log")))?;
        }
        Ok(String::from_utf8_lossy(&remarks).into_owned())
    }

    /// Waits for the driver to end. Returns its logged remarks if it has succeeded, and else why it has not.
    pub fn wait(&mut self) -> Result<String, Error> {
        self.requests = None;
        let status = self.process.wait().map_err(cannot("wait for", Path::new("the driver")))?;
        let remarks = self.take_remarks()?;
        match status.code() {
            Some(0) => Ok(remarks),
            Some(INTERRUPTED) => Err(Error::Interrupted),
            Some(_) if self.log.is_some() => Err(Error::Setup(remarks.trim_end().trim_start_matches("error: ").into())),
            Some(_) => Err(Error::Failed),
            None => Err(Error::Killed(status)),
        }
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        // It may have ended already.
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
