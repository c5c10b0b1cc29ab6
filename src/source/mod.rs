//! Source text: loading, encodings, includes, spans and diagnostics.

mod columns;
mod encoding;
mod equations;
mod hdf5;
mod includes;
mod large_xml;
mod loader;
pub mod neighbours;
mod overrides;
mod prescan;
pub mod render;
mod rows;
pub mod view;
mod xml;

pub use includes::{Documents, Options, load};
pub use loader::{DiskLoader, Loader, OneText, Remembering};
pub use nmlcc_base::{
    Code, Conventions, Definition, Diagnostic, FileId, MAX_CONNECTIONS, Report, Result, Severity, SourceFile, Sources,
    Span, closest,
};
pub use overrides::is_override;
pub use rows::{Field, Row};
pub use xml::{Attribute, Element, Text};
