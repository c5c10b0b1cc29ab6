//! Source text: loading, encodings, includes, spans and diagnostics.

mod encoding;
mod hdf5;
mod includes;
mod loader;
mod overrides;
mod prescan;
pub mod render;
pub mod view;
mod xml;

pub use includes::{Documents, Options, load};
pub use loader::{DiskLoader, Loader, OneText};
pub use nmlcc_base::{Code, Diagnostic, FileId, Report, Result, Severity, SourceFile, Sources, Span, closest};
pub use overrides::is_override;
pub use xml::{Attribute, Element, Text};
