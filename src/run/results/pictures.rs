//! Draws results with the driver's `plot.py`.

use std::path::Path;
use std::process::Command;

use super::Store;
use crate::codegen::File;
use crate::run::{Error, cannot, python, write};

/// Returns the name and the content of each picture.
pub fn draw(python: &Path, format: &str, store: &Store) -> Result<Vec<(String, Vec<u8>)>, Error> {
    store.complete()?;
    let plot = File::new("plot.py", include_str!("../../../python/nmlcc/driver/plot.py"));
    let files = [plot, File::new("draw.py", include_str!("draw.py"))];
    write::write_scratch(store.folder(), &files)?;
    let mut command = Command::new(python);
    command.args(["-B", "draw.py", format]).current_dir(store.folder());
    let printed = python::execute(&mut command, "cannot draw", "Please report this")?;
    let names: Vec<String> =
        serde_json::from_slice(&printed).map_err(|error| Error::Setup(format!("cannot draw: {error}")))?;
    let picture = |(number, name)| {
        let path = store.folder().join(format!("picture-{number}"));
        Ok((format!("{name}.{format}"), std::fs::read(&path).map_err(cannot("read", &path))?))
    };
    names.into_iter().enumerate().map(picture).collect()
}
