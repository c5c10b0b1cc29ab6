//! What has become of each variant of a sweep. Its file is kept up to date, since a sweep may be interrupted.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::grid::Variant;
use crate::api::error::Error;
use crate::api::job::{Destination, Job};
use crate::api::observer::Observer;
use crate::run::sweep_folder::{self, Claim, Row};
use crate::run::{Boundary, Member};

/// The variants of a sweep, which all its threads share. There is at least one.
pub struct Table<'a> {
    pub variants: &'a [Variant],
    folders: Vec<PathBuf>,
    /// The folder of the sweep, or `None` if the results do not go to files.
    pub root: Option<PathBuf>,
    boundary: Option<PathBuf>,
    state: Mutex<State>,
}

struct State {
    /// The lock on the sweep's folder, which is `None` until the sweep has begun.
    claim: Option<Claim>,
    has_run: Vec<bool>,
    /// For each variant, why it has no results.
    faults: Vec<Option<Error>>,
}

impl<'a> Table<'a> {
    pub fn new(job: Job, variants: &'a [Variant]) -> Self {
        let count = variants.len();
        Self {
            variants,
            folders: sweep_folder::folders(&job.sweep_root(), count),
            root: (job.destination == Destination::Files).then(|| job.sweep_root()),
            boundary: job.boundary(),
            state: State { claim: None, has_run: vec![false; count], faults: vec![None; count] }.into(),
        }
    }

    pub fn member(&self, place: usize) -> Member<'_> {
        Member { place, folder: &self.folders[place] }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Locks the sweep's folder, moves an earlier sweep aside, and writes the table. It does nothing if that is done,
    /// or if the results do not go to files. Call it before results are written.
    pub fn begin(&self, observer: &dyn Observer) -> Result<(), Error> {
        let mut state = self.state();
        let (Some(root), None) = (&self.root, &state.claim) else { return Ok(()) };
        let boundary = self.boundary.as_deref().map(Boundary);
        let claim = sweep_folder::claim(root, boundary)?;
        if let Some(folder) = sweep_folder::set_earlier_aside(root, boundary)? {
            observer.moved_earlier_sweep(&folder);
        }
        state.claim = Some(claim);
        self.write(root, &state)
    }

    pub fn note_fault(&self, place: usize, fault: Error) {
        self.state().faults[place] = Some(fault);
    }

    /// Notes that some variants have run, and writes the table anew if the results go to files.
    pub fn note_as_run(&self, places: &[usize]) -> Result<(), Error> {
        let mut state = self.state();
        for &place in places {
            state.has_run[place] = true;
        }
        self.root.as_ref().map_or(Ok(()), |root| self.write(root, &state))
    }

    /// Writes the table, with each variant's folder and values, and why it has no results if it has none.
    fn write(&self, root: &Path, state: &State) -> Result<(), Error> {
        let paths = Vec::from_iter(self.variants[0].iter().map(|(path, _)| path.as_str()));
        let row = |place: usize| Row {
            folder: &self.folders[place],
            values: self.variants[place].iter().map(|(_, value)| value.as_str()).collect(),
            fault: match &state.faults[place] {
                Some(fault) => fault.to_string(),
                None if state.has_run[place] => String::new(),
                None => "it has not run to its end".into(),
            },
        };
        Ok(sweep_folder::write_table(root, &paths, &Vec::from_iter((0..self.variants.len()).map(row)))?)
    }

    /// Returns for each variant why it has no results, if it has none.
    pub fn into_faults(self) -> Vec<Option<Error>> {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).faults
    }
}
