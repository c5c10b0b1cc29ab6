//! Keeps outputs from leaving their folder through a symbolic link, which a repository can carry.
//!
//! Only links to folders can do that. A file takes its name by a rename, which replaces a link and does not follow it.

use std::path::{Path, PathBuf};

use super::error::Error;

/// The advice that goes with each refused output.
pub const HINT: &str = "--write-anywhere allows it";

/// A folder that the user has chosen. The links in its own path are the user's too.
#[derive(Clone, Copy)]
pub struct Boundary<'a>(pub &'a Path);

impl Boundary<'static> {
    pub fn current_folder() -> Self {
        Self(Path::new(""))
    }
}

impl Boundary<'_> {
    /// Returns the link on the way to a file that leads out of the folder or to nothing, if there is one.
    pub fn way_out(self, file: &Path) -> Option<PathBuf> {
        let inside = Path::new(".").join(self.0).canonicalize().ok()?;
        let mut way = self.0.to_owned();
        for step in file.parent()?.strip_prefix(self.0).ok()? {
            way.push(step);
            if way.is_symlink() && !way.canonicalize().is_ok_and(|target| target.starts_with(&inside)) {
                return Some(way);
            }
        }
        None
    }

    /// Fails if [`Self::way_out`] finds a link.
    pub fn check(self, file: &Path) -> Result<(), Error> {
        match self.way_out(file) {
            Some(link) => Err(Error::Setup(format!("{}. {HINT}", explanation(file, &link)))),
            None => Ok(()),
        }
    }
}

/// Words the fault of a file that a link would take out of its folder.
pub fn explanation(file: &Path, link: &Path) -> String {
    format!("`{}` would leave its folder through the symbolic link `{}`", file.display(), link.display())
}
