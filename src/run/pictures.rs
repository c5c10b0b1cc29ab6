//! Draws the pictures of `nmlcc plot` with `pictures.py`.

use std::process::Command;

use super::error::{Error, cannot};
use super::machine::{cache_folder, scratch_folder};
use super::python::{self, PythonChoice};
use super::write;
use crate::codegen::File;

/// Runs Python to turn the descriptions of [`crate::target::pictures`] into pictures of a format, and returns those as
/// files that are not yet written. It may first set up a Python that has matplotlib.
pub fn draw(pictures: &[File], format: &str, python: &PythonChoice) -> Result<Vec<File<'static>>, Error> {
    let python = python::find(python, &[python::MATPLOTLIB], &cache_folder()?)?;
    let scratch = scratch_folder()?;
    write::write_scratch(scratch.path(), pictures)?;
    let mut command = Command::new(python);
    command.args(["-c", include_str!("pictures.py"), format]).current_dir(scratch.path());
    python::execute(&mut command, "cannot draw", "Please report this")?;
    let drawn = pictures.iter().map(|picture| {
        let name = picture.path.with_extension(format);
        Ok(File::new(&name, std::fs::read(scratch.path().join(&name)).map_err(cannot("read", &name))?))
    });
    drawn.collect()
}

/// Runs Python to draw traces beside NEURON's with `comparisons.py`, and returns a PNG picture. It may first set up a
/// Python that has matplotlib.
pub fn draw_comparisons(panels: &serde_json::Value, python: &PythonChoice) -> Result<Vec<u8>, Error> {
    let python = python::find(python, &[python::MATPLOTLIB], &cache_folder()?)?;
    let scratch = scratch_folder()?;
    write::write_scratch(scratch.path(), &[File::new("comparisons.json", panels.to_string())])?;
    let mut command = Command::new(python);
    command.args(["-c", include_str!("comparisons.py")]).current_dir(scratch.path());
    python::execute(&mut command, "cannot draw", "Please report this")?;
    let picture = scratch.path().join("comparisons.png");
    std::fs::read(&picture).map_err(cannot("read", &picture))
}
