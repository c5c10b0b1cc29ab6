//! Tells the kinds of input that are no XML or HDF5, by their extension in any case.

use std::path::Path;

use nmlcc_import::morphology::Format;

#[derive(Clone, Copy, PartialEq)]
pub enum FileKind {
    Equations,
    /// A `.mod` file of NEURON.
    Mechanism,
    Reconstruction(Format),
    /// A script builds cells when NEURON runs it.
    Script,
    /// The JSON in which the Python package describes what NEURON has built.
    Description,
    /// NeuroML or LEMS, whose content says whether it is XML or HDF5.
    Other,
}

impl FileKind {
    pub fn of(path: &Path) -> Self {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("eqs") => Self::Equations,
            Some("mod") => Self::Mechanism,
            Some("hoc" | "py") => Self::Script,
            Some("json") => Self::Description,
            _ => Format::of(path).map_or(Self::Other, Self::Reconstruction),
        }
    }
}
