//! What nmlcc and the driver send each other. `stream.py` and `live/server.py` in the driver are the other end.
//!
//! A message or a request opens with three little-endian `u64`s: its kind, an index, and the length of its content in
//! bytes. The content is text, or little-endian `f64`s.

use std::io::{self, Read, Write};
use std::path::Path;
use std::time::Duration;

use crate::run::Error;
use crate::run::results::{Output, Recorded, Timing};
use crate::target::arbor::live::Target;

/// What the driver sends.
pub enum Message {
    Results(Results),
    /// The share of the duration whose results have been sent and are sound.
    Progress(f64),
    /// The cells whose voltage is not finite, at the end of a run that outlives faults.
    LostCells(Vec<u32>),
    /// The time that each phase has taken so far.
    Timing(Timing),
    /// A state is no longer finite. The text says which, and when.
    Fault(String),
    Warning(String),
    /// Why a request has changed nothing.
    Refusal(String),
    /// The driver waits for a request. A live simulation stands before the step `now`.
    Answer {
        now: u64,
        content: Vec<u8>,
    },
    /// Something else, such as text that Python has printed before the driver was loaded.
    Unknown,
}

/// More results for one of the simulation's files or figures.
pub enum Results {
    Rows { list: usize, rows: Vec<f64> },
    Spikes { file: usize, spikes: Vec<Recorded> },
}

impl Results {
    /// Gives them to every output, even if one fails, and returns the first error.
    pub fn pass_on(&self, outputs: &mut [&mut dyn Output]) -> Result<(), Error> {
        let mut written = Ok(());
        for output in outputs {
            written = written.and(match self {
                Self::Rows { list, rows } => output.add_rows(*list, rows),
                Self::Spikes { file, spikes } => output.add_spikes(*file, spikes),
            });
        }
        written
    }
}

impl Message {
    pub fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut head = [[0; 8]; 3];
        input.read_exact(head.as_flattened_mut())?;
        let [kind, index, length] = head.map(u64::from_le_bytes);
        let mut content = Vec::new();
        if input.take(length).read_to_end(&mut content)? as u64 != length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(Self::of(kind, index, content).unwrap_or(Self::Unknown))
    }

    /// The kinds are those of `Message` in `stream.py`.
    fn of(kind: u64, index: u64, content: Vec<u8>) -> Option<Self> {
        let text = || String::from_utf8_lossy(&content).into_owned();
        Some(match kind {
            0 => Self::Results(Results::Rows { list: index as usize, rows: numbers(&content) }),
            1 => {
                let spike = |&[seconds, source]: &[f64; 2]| Recorded::new(seconds, source as usize);
                let spikes = numbers(&content).as_chunks().0.iter().map(spike).collect();
                Self::Results(Results::Spikes { file: index as usize, spikes })
            }
            2 => Self::Progress(*numbers(&content).first()?),
            3 => Self::LostCells(numbers(&content).into_iter().map(|gid| gid as u32).collect()),
            4 => {
                let seconds: [f64; 3] = numbers(&content).try_into().ok()?;
                let [building, setup, simulation] = seconds.map(|phase| Duration::try_from_secs_f64(phase).ok());
                Self::Timing(Timing { building: building?, setup: setup?, simulation: simulation? })
            }
            5 => Self::Fault(text()),
            6 => Self::Warning(text()),
            7 => Self::Refusal(text()),
            8 => Self::Answer { now: index, content },
            _ => return None,
        })
    }
}

/// Returns the error for a message that has no place where it has come.
pub fn unexpected() -> Error {
    Error::Setup("Python has printed something that is no result of the driver".into())
}

/// Reads a content that is made of numbers.
pub fn numbers(content: &[u8]) -> Vec<f64> {
    content.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()
}

/// What the driver is asked to do. The last message for each is a [`Message::Answer`].
pub enum Request<'a> {
    /// Take the steps before `end`, but no more than those of one batch.
    Advance {
        end: u64,
    },
    PresentRow,
    /// Answer with the value of each target.
    Get(&'a [Target<'a>]),
    Set {
        targets: &'a [Target<'a>],
        values: &'a [f64],
    },
    /// Answer with a snapshot.
    Save,
    /// Go to a snapshot, and mix the key, which is never 0, into the random states that the snapshot lacks.
    Restore {
        saved: &'a [u8],
        key: Option<u64>,
    },
    /// Mix the key into all random states. It travels as a `Restore` with no snapshot.
    Reseed {
        key: u64,
    },
    /// Run another whole simulation, with the arguments of `start.py`. Only a driver that is not live takes this.
    Run {
        bundle: &'a Path,
        choices: &'a str,
    },
}

impl Request<'_> {
    /// The kinds are those of `Request` in `stream.py`. Targets and choices are JSON, and the index says where that ends.
    pub fn write(&self, output: &mut impl Write) -> io::Result<()> {
        let mut send = |kind: u64, index: u64, content: &[u8]| {
            output.write_all([kind, index, content.len() as u64].map(u64::to_le_bytes).as_flattened())?;
            output.write_all(content)?;
            output.flush()
        };
        match *self {
            Self::Advance { end } => send(0, end, &[]),
            Self::PresentRow => send(1, 0, &[]),
            Self::Get(targets) => send(2, 0, &serde_json::to_vec(targets)?),
            Self::Set { targets, values } => {
                let mut content = serde_json::to_vec(targets)?;
                let end_of_targets = content.len() as u64;
                content.extend(values.iter().flat_map(|value| value.to_le_bytes()));
                send(3, end_of_targets, &content)
            }
            Self::Save => send(4, 0, &[]),
            Self::Restore { saved, key } => send(5, key.unwrap_or(0), saved),
            Self::Reseed { key } => send(5, key, &[]),
            Self::Run { bundle, choices } => {
                send(6, choices.len() as u64, &[choices.as_bytes(), bundle.as_os_str().as_encoded_bytes()].concat())
            }
        }
    }
}
