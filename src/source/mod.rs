//! Source text: loading, encodings, includes, spans and diagnostics.

mod adjustments;
pub mod array;
pub(crate) mod columns;
mod delimited;
mod documents;
pub mod electrodes;
mod element;
mod encoding;
mod equations;
mod file_kind;
mod hdf5;
mod includes;
mod large_xml;
mod loader;
mod mod_elements;
mod mod_file;
pub mod neighbours;
mod number;
mod overrides;
mod plain;
mod prescan;
mod reconstruction;
pub mod render;
mod rows;
pub mod stimuli;
pub mod strict;
mod table;
pub mod view;
mod xml;

pub use adjustments::{Adjustment, Adjustments, Edit, Groups};
pub use array::Array;
pub use documents::{Documents, Options};
pub use element::{Attribute, Element, Text};
pub use file_kind::FileKind;
pub use includes::load;
pub use loader::{DiskLoader, Loader, Remembering, WithTexts};
pub use mod_file::{read_mechanism, read_mechanism_for};
pub use nmlcc_base::{
    Code, Conventions, Definition, Details, Diagnostic, FeedPartners, FeedReader, FileId, Generator, KeptRows,
    MAX_CELLS, MAX_CONNECTIONS, MAX_JUNCTIONS, Pathway, Report, Result, Severity, SourceFile, Sources, Span, Standing,
    SynapseFeed, TimedEvent, closest, random,
};
pub use number::split_quantity;
pub use overrides::{Channel, as_factor, channels, is_override, settable};
pub use plain::read_text;
pub use reconstruction::read_reconstruction;
pub use rows::{Field, Row};
