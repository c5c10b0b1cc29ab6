//! Source text: loading, encodings, includes, spans and diagnostics.

pub mod columns;
mod delimited;
pub mod electrodes;
mod encoding;
mod equations;
mod hdf5;
mod includes;
mod large_xml;
mod loader;
pub mod neighbours;
mod overrides;
mod plain;
mod prescan;
pub mod render;
mod rows;
mod settable;
pub mod strict;
pub mod view;
mod xml;

pub use includes::{Documents, Options, load};
pub use loader::{DiskLoader, Loader, Remembering, WithTexts};
pub use nmlcc_base::{
    Code, Conventions, Definition, Diagnostic, FileId, MAX_CELLS, MAX_CONNECTIONS, MAX_JUNCTIONS, Report, Result,
    Severity, SourceFile, Sources, Span, closest,
};
pub use overrides::is_override;
pub use plain::read_text;
pub use rows::{Field, Row};
pub use settable::settable;
pub use xml::{Attribute, Element, Text};
