//! Keeps the driver of a model's last run for its next one, since starting Python and Arbor takes longer than a short run.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::driver::{Driver, Remarks};
use crate::run::python::{Package, PythonChoice};

/// All that decides how a driver is started. One that was started otherwise cannot take a run.
#[derive(PartialEq)]
pub struct Circumstances {
    python: Option<OsString>,
    packages: Vec<Package>,
    remarks: Remarks,
    folder: Option<PathBuf>,
    environment: Vec<(OsString, OsString)>,
}

impl Circumstances {
    pub fn at_present(python: &PythonChoice, packages: Vec<Package>, remarks: Remarks) -> Self {
        let (folder, environment) = (std::env::current_dir().ok(), std::env::vars_os().collect());
        Self { python: python.program.clone(), packages, remarks, folder, environment }
    }
}

/// The place of at most one driver that waits for a run. Clones share it, and the driver ends with the last of them.
#[derive(Clone, Default)]
pub struct IdleDriver(Arc<Mutex<Option<(Driver, Circumstances)>>>);

impl IdleDriver {
    /// Takes the driver out, if there is one that is alive and was started under these circumstances. It ends any other.
    pub(super) fn take(&self, circumstances: &Circumstances) -> Option<Driver> {
        let (mut driver, at_its_start) = self.0.lock().unwrap_or_else(PoisonError::into_inner).take()?;
        (at_its_start == *circumstances && driver.is_alive()).then_some(driver)
    }

    /// Puts a driver in, and ends the one that was there.
    pub(super) fn keep(&self, driver: Driver, circumstances: Circumstances) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some((driver, circumstances));
    }
}
