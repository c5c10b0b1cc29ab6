//! The two files through which arrays of numbers pass between Python and the server. `_shelf.py` is the other end.
//!
//! Python makes them, with no name, and the server inherits them. Numbers are little-endian `f64`s.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use serde::Deserialize;

use crate::api::Error;

/// So many numbers are copied at a time, which stay in the processor's cache.
const NUMBERS_IN_A_PIECE: usize = 1 << 14;

/// The descriptors of the two files.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Descriptors {
    to_server: u32,
    to_python: u32,
}

/// Some numbers that Python has put on the shelf, after the eight bytes of a mark.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shelved {
    count: usize,
    mark: u64,
}

pub struct Shelf {
    to_server: File,
    to_python: File,
}

fn failure(reason: io::Error) -> Error {
    Error::usage(format!("cannot pass an array between Python and nmlcc: {reason}"))
}

impl Shelf {
    pub fn open(Descriptors { to_server, to_python }: Descriptors) -> Result<Self, Error> {
        let open = |number| File::options().read(true).write(true).open(format!("/dev/fd/{number}")).map_err(failure);
        Ok(Self { to_server: open(to_server)?, to_python: open(to_python)? })
    }

    /// Returns the numbers of a request. It fails if Python has given that up, and has begun to put others there.
    pub fn take(&self, Shelved { count, mark }: Shelved) -> Result<Vec<f64>, Error> {
        let (mut numbers, mut bytes) = (Vec::new(), vec![[0; 8]; count.min(NUMBERS_IN_A_PIECE)]);
        numbers.try_reserve_exact(count).map_err(|reason| failure(io::Error::other(reason)))?;
        while numbers.len() < count {
            let piece = &mut bytes[..NUMBERS_IN_A_PIECE.min(count - numbers.len())];
            self.to_server.read_exact_at(piece.as_flattened_mut(), 8 * (1 + numbers.len() as u64)).map_err(failure)?;
            numbers.extend(piece.iter().map(|&number| f64::from_le_bytes(number)));
        }
        let mut present_mark = [0; 8];
        self.to_server.read_exact_at(&mut present_mark, 0).map_err(failure)?;
        if present_mark == mark.to_le_bytes() { Ok(numbers) } else { Err(failure(io::Error::other("it was replaced"))) }
    }

    /// Leaves some numbers for Python, and returns their count.
    pub fn put(&self, numbers: &[f64]) -> Result<usize, Error> {
        let mut bytes = Vec::new();
        for (piece, first) in numbers.chunks(NUMBERS_IN_A_PIECE).zip((0..).step_by(NUMBERS_IN_A_PIECE)) {
            bytes.clear();
            bytes.extend(piece.iter().map(|number| number.to_le_bytes()));
            self.to_python.write_all_at(bytes.as_flattened(), 8 * first).map_err(failure)?;
        }
        Ok(numbers.len())
    }
}
