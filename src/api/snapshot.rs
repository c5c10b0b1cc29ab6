//! The saved state of a simulation.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::error::Error;
use crate::codegen::File;
use crate::run::{self, live};
use crate::source::Code;

/// All that a simulation needs to go on from some time: its states, the events in flight, the random streams, and the
/// values that have been set. It holds no recorded results, and is cheap to clone.
#[derive(Clone)]
pub struct Snapshot(pub(super) Arc<live::Snapshot>);

impl Snapshot {
    /// Returns the time in seconds at which the snapshot was taken.
    pub fn time(&self) -> f64 {
        self.0.time
    }

    /// Returns the content of a file that stores it. That starts with the version of its format.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        self.0.to_bytes().map_err(Error::unplaced)
    }

    /// Reads what [`Self::to_bytes`] has returned. It fails if the bytes are not such a state.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Ok(Self(live::Snapshot::from_bytes(bytes, "this").map_err(Error::unplaced)?.into()))
    }

    /// Writes the state to a file, whole or not at all. It replaces only an empty file or another saved state.
    pub fn save(&self, file: impl AsRef<Path>) -> Result<(), Error> {
        Self::check_destination(file.as_ref())?;
        Ok(run::write_files(Path::new(""), &[File::new(file.as_ref(), self.to_bytes()?)])?)
    }

    /// Fails unless a file can be written that replaces nothing but an empty file or another saved state. Trying that
    /// creates the folder of the file.
    pub(super) fn check_destination(file: &Path) -> Result<(), Error> {
        let mut start = Vec::new();
        let is_read = std::fs::File::open(file).and_then(|opened| opened.take(64).read_to_end(&mut start)).is_ok();
        if is_read && !start.is_empty() && !live::Snapshot::is_start_of_file(&start) {
            let message = format!("`{}` exists and is no saved state, so it is not replaced", file.display());
            return Err(Error::unplaced(Code::UnsafeOutput.plain(message)));
        }
        Ok(run::temporary_beside(file).map(drop)?)
    }

    /// Reads a file that [`Self::save`] or `nmlcc run --save-state` has written. It fails if the file cannot be read,
    /// or is no such file.
    pub fn load(file: impl AsRef<Path>) -> Result<Self, Error> {
        let file = file.as_ref();
        let bytes = std::fs::read(file).map_err(run::cannot("read", file))?;
        let name = format!("`{}`", file.display());
        Ok(Self(live::Snapshot::from_bytes(&bytes, &name).map_err(Error::unplaced)?.into()))
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Snapshot").field("time", &self.time()).finish_non_exhaustive()
    }
}
