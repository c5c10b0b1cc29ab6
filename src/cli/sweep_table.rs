//! What has become of each variant of a sweep. Its file is kept up to date, since a sweep may be interrupted.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::grid::Variant;
use super::sweep_curve::Curve;
use super::{Failure, arguments, say};
use crate::run::sweep_folder::{self, Claim};
use crate::run::{Boundary, Error};

/// The folder that no link may lead out of. The default one may itself be a link that came with the model.
pub fn boundary(arguments: &arguments::Run) -> Option<Boundary<'_>> {
    if arguments.write_anywhere {
        None
    } else if arguments.sweep_dir == Path::new(sweep_folder::DEFAULT) {
        Some(Boundary::current_folder())
    } else {
        Some(Boundary(&arguments.sweep_dir))
    }
}

pub struct Table<'a> {
    variants: &'a [Variant],
    folders: Vec<PathBuf>,
    /// `None` if the results go to Python.
    root: Option<&'a Path>,
    boundary: Option<Boundary<'a>>,
    state: Mutex<State>,
}

struct State {
    /// `None` until the sweep has begun.
    claim: Option<Claim>,
    has_run: Vec<bool>,
    /// For each variant, why it has no results.
    faults: Vec<Option<String>>,
}

impl<'a> Table<'a> {
    pub fn new(arguments: &'a arguments::Run, variants: &'a [Variant]) -> Self {
        let count = variants.len();
        Self {
            variants,
            folders: sweep_folder::folders(&arguments.sweep_dir, count),
            root: arguments.prepare.is_none().then_some(&arguments.sweep_dir),
            boundary: boundary(arguments),
            state: State { claim: None, has_run: vec![false; count], faults: vec![None; count] }.into(),
        }
    }

    pub fn count(&self) -> usize {
        self.variants.len()
    }

    pub fn folder(&self, place: usize) -> &Path {
        &self.folders[place]
    }

    /// Each as `PATH=VALUE`.
    pub fn changes(&self, place: usize) -> Vec<String> {
        self.variants[place].iter().map(|(path, value)| format!("{path}={value}")).collect()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Call it before any results are written.
    pub fn begin(&self) -> Result<(), Error> {
        let mut state = self.state();
        let Some(root) = self.root.filter(|_| state.claim.is_none()) else { return Ok(()) };
        let claim = sweep_folder::claim(root, self.boundary)?;
        if let Some(place) = sweep_folder::set_earlier_aside(root, self.boundary)? {
            say(&format!("moved the earlier sweep to {}", place.display()));
        }
        state.claim = Some(claim);
        self.write(&state)
    }

    pub fn note_fault(&self, place: usize, fault: String) {
        self.state().faults[place] = Some(fault);
    }

    pub fn note_as_run(&self, places: &[usize]) -> Result<(), Error> {
        let mut state = self.state();
        places.iter().for_each(|&place| state.has_run[place] = true);
        self.write(&state)
    }

    fn write(&self, State { has_run, faults, .. }: &State) -> Result<(), Error> {
        let Some(root) = self.root else { return Ok(()) };
        let paths: Vec<_> = self.variants[0].iter().map(|(path, _)| path.as_str()).collect();
        let row = |place: usize| {
            let values = self.variants[place].iter().map(|(_, value)| value.as_str()).collect();
            let pending = if has_run[place] { "" } else { "it has not run to its end" };
            (self.folder(place), values, faults[place].as_deref().unwrap_or(pending))
        };
        sweep_folder::write_table(root, &paths, &Vec::from_iter((0..self.variants.len()).map(row)))
    }

    pub fn finish(&self, curve: Option<&Curve>) -> Result<(), Failure> {
        let Some(root) = self.root else { return Ok(()) };
        say(&format!("wrote {}", root.join(sweep_folder::TABLE).display()));
        curve.map(|curve| curve.write(root, self.variants)).transpose()?;
        match self.state().faults.iter().flatten().count() {
            0 => Ok(()),
            count => Err(Error::Setup(format!("{count} of {} variants have no results", self.variants.len())).into()),
        }
    }
}
