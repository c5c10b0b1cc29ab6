//! Converts a cell to NMODL and ACC in memory, and then reports a mistake in it: `cargo run --example convert_cell`.

use nmlcc::{AccOptions, Error, LoadOptions, Model, NmodlOptions};

const CELL: &str = include_str!("nml-hh-cell.nml");
const CHANNELS: &str = include_str!("nml-simple-ion-channels.xml");

/// Loads the text of a cell, whose include is also only in memory.
fn load(cell: &str) -> Result<Model, Error> {
    let texts = vec![("cell.nml".into(), cell.into()), ("nml-simple-ion-channels.xml".into(), CHANNELS.into())];
    Model::load_with(["cell.nml"], &LoadOptions { texts, ..LoadOptions::default() })
}

fn main() -> Result<(), Error> {
    let mut model = load(CELL)?;
    model.set("hhcell/sodium/condDensity", "100 mS_per_cm2")?;
    let mechanisms = model.convert(NmodlOptions::default())?;
    let cell = model.convert(AccOptions::default())?;
    for file in mechanisms.files.iter().chain(&cell.files) {
        println!("{:>6} bytes  {}", file.content.len(), file.path.display());
    }

    let misspelled = CELL.replace(r#"ionChannel="KConductance""#, r#"ionChannel="KConductence""#);
    if let Err(error) = load(&misspelled)?.convert(AccOptions::default()) {
        for mistake in error.diagnostics() {
            println!("\n{}: {}", mistake.code.unwrap_or("error"), mistake.message);
            if let Some(place) = &mistake.place {
                println!("  in line {} of {}", place.line, place.file.display());
            }
            for hint in &mistake.hints {
                println!("  {hint}");
            }
        }
    }
    Ok(())
}
