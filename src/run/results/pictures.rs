//! Draws results with the driver's `plot.py`.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::Store;
use crate::codegen::File;
use crate::run::{Error, PythonChoice, cache_folder, cannot, python, scratch_folder, write};

/// Writes a store's index, and runs Python in its folder to draw its results. Returns the name and the content of each
/// picture. It fails if Python does not give its pictures.
pub fn draw(python: &Path, format: &str, store: &Store) -> Result<Vec<(String, Vec<u8>)>, Error> {
    store.complete()?;
    let printed = execute(python, include_str!("draw.py"), format, store.folder())?;
    let names: Vec<String> =
        serde_json::from_slice(&printed).map_err(|error| Error::Setup(format!("cannot draw: {error}")))?;
    let picture = |(number, name)| {
        let path = store.folder().join(format!("picture-{number}"));
        Ok((format!("{name}.{format}"), std::fs::read(&path).map_err(cannot("read", &path))?))
    };
    names.into_iter().enumerate().map(picture).collect()
}

/// Draws the curve of a sweep. It is made before the sweep, which should not end in the discovery that
/// nothing can draw it.
pub struct CurvePainter {
    python: PathBuf,
    pub format: String,
}

impl CurvePainter {
    /// Finds a Python that has matplotlib, or sets one up.
    pub fn new(python: &PythonChoice, format: String) -> Result<Self, Error> {
        Ok(Self { python: python::find(python, &[python::MATPLOTLIB], &cache_folder()?)?, format })
    }

    /// Runs Python to draw a curve, and returns the content of the picture. `draw_curve.py` says what the description
    /// holds.
    pub fn draw(&self, description: &serde_json::Value) -> Result<Vec<u8>, Error> {
        let scratch = scratch_folder()?;
        write::write_scratch(scratch.path(), &[File::new("curve.json", description.to_string())])?;
        execute(&self.python, include_str!("draw_curve.py"), &self.format, scratch.path())?;
        let path = scratch.path().join("picture");
        std::fs::read(&path).map_err(cannot("read", &path))
    }
}

/// Runs a script in a scratch folder, with `plot.py` beside it. Returns what it printed.
fn execute(python: &Path, script: &str, format: &str, folder: &Path) -> Result<Vec<u8>, Error> {
    let plot = File::new("plot.py", include_str!("../../../python/nmlcc/driver/plot.py"));
    write::write_scratch(folder, &[plot, File::new("draw.py", script)])?;
    let mut command = Command::new(python);
    command.args(["-B", "draw.py", format]).current_dir(folder);
    python::execute(&mut command, "cannot draw", "Please report this")
}
