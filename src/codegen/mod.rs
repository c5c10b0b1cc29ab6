//! What the printers of all targets share. Nothing here does I/O.

pub mod locals;
pub mod procedure;
pub mod vector;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::source::Span;

/// A function that writes the bytes of a file.
type Content<'a> = dyn Fn(&mut dyn Write) -> io::Result<()> + 'a;

/// The one definition that a file is made from.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub span: Span,
    /// Which of the definition's mechanisms it holds.
    pub form: String,
    /// The ids of the cells that need it.
    pub cells: BTreeSet<String>,
    /// Whether another file holds the same under its full name.
    pub is_alias: bool,
}

/// A file to write, relative to the output folder.
pub struct File<'a> {
    pub path: PathBuf,
    /// The definition that it is made from. With none, it comes from the model as a whole.
    pub origin: Option<Origin>,
    content: Box<Content<'a>>,
}

impl<'a> File<'a> {
    pub fn new(path: impl Into<PathBuf>, content: impl Into<Vec<u8>>) -> Self {
        let bytes = content.into();
        Self::streamed(path, move |out| out.write_all(&bytes))
    }

    /// Returns a file whose content is made while it is written, for one that is too large to hold.
    pub fn streamed(path: impl Into<PathBuf>, content: impl Fn(&mut dyn Write) -> io::Result<()> + 'a) -> Self {
        Self { path: path.into(), origin: None, content: Box::new(content) }
    }

    pub fn made_from(self, origin: Origin) -> Self {
        Self { origin: Some(origin), ..self }
    }

    /// Moves the file into a folder below the output folder.
    pub fn within(self, folder: impl AsRef<Path>) -> Self {
        Self { path: folder.as_ref().join(self.path), ..self }
    }

    pub fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        (self.content)(out)
    }
}

/// Makes text from a model harmless for a comment in any language, with an underscore for each odd character.
pub fn comment_text(text: &str) -> String {
    text.chars().map(|c| if c.is_ascii_alphanumeric() || " _-,.'".contains(c) { c } else { '_' }).collect()
}

/// Fills in a template, and adds the last line end, which Askama leaves out.
pub fn render(template: &impl askama::Template) -> String {
    format!("{template}\n")
}
