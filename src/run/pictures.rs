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

/// Runs Python to draw the figure of a characterisation, and returns that. `results` are its summary and its archive.
/// It may first set up a Python that has matplotlib.
pub fn draw_figure(results: &[File], format: &str, python: &PythonChoice) -> Result<Vec<u8>, Error> {
    const PACKAGE: [(&str, &str); 8] = [
        ("figure/__init__.py", include_str!("figure/__init__.py")),
        ("figure/__main__.py", include_str!("figure/__main__.py")),
        ("figure/cells.py", include_str!("figure/cells.py")),
        ("figure/channels.py", include_str!("figure/channels.py")),
        ("figure/drawing.py", include_str!("figure/drawing.py")),
        ("figure/page.py", include_str!("figure/page.py")),
        ("figure/subjects.py", include_str!("figure/subjects.py")),
        ("figure/trees.py", include_str!("figure/trees.py")),
    ];
    let python = python::find(python, &[python::MATPLOTLIB], &cache_folder()?)?;
    let scratch = scratch_folder()?;
    write::write_scratch(scratch.path(), &PACKAGE.map(|(path, text)| File::new(path, text)))?;
    write::write_scratch(scratch.path(), results)?;
    let picture = scratch.path().join("picture").with_extension(format);
    let mut command = Command::new(python);
    // `-m` would not find the package where the user's settings keep the current folder off the path.
    let start = "import runpy, sys; sys.path.insert(0, '.'); runpy.run_module('figure', run_name='__main__')";
    command.args(["-c", start, "."]).arg(&picture).current_dir(scratch.path());
    python::execute(&mut command, "cannot draw", "Please report this")?;
    std::fs::read(&picture).map_err(cannot("read", &picture))
}
