//! Reads a reconstructed neuron from an SWC or ASC file, as NeuroML.

use std::path::Path;

use nmlcc_import::morphology::{Format, LambdaRule, Reconstruction};
use nmlcc_import::xml;

use super::plain::read_text_up_to;
use super::{Loader, Report, Result, SourceFile, Sources};

const MAX_BYTES: usize = 64 << 20;

/// The NeuroML of a reconstruction.
pub struct CellFile {
    /// A name such as `pyramidal.cell.nml`.
    pub name: String,
    pub text: String,
}

/// Reads a reconstruction, adds its file to the sources, and reports its warnings. The cell has the name of the file.
/// It fails if the file cannot be read, is larger than [`MAX_BYTES`], or is not one tree.
pub fn read_reconstruction(
    loader: &dyn Loader,
    path: &Path,
    format: Format,
    rule: LambdaRule,
    sources: &mut Sources,
    report: &Report,
) -> Result<CellFile> {
    let text = read_text_up_to(MAX_BYTES, loader, path)?;
    let reconstruction = Reconstruction::read(format, &text, sources.next_id(), rule, report);
    sources.add(SourceFile { path: path.into(), text, ..SourceFile::default() });
    let id = xml::id(&path.file_stem().unwrap_or_default().to_string_lossy());
    Ok(CellFile { text: reconstruction?.document(&id, report)?.document(), name: format!("{id}.cell.nml") })
}
