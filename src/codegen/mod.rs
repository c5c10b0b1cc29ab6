//! What the printers of all targets share. Nothing here does I/O.

pub mod locals;
pub mod procedure;
pub mod vector;

use std::path::PathBuf;

/// A file to write, relative to the output folder.
#[derive(Clone, Debug)]
pub struct File {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl File {
    pub fn new(path: impl Into<PathBuf>, content: impl Into<Vec<u8>>) -> Self {
        Self { path: path.into(), bytes: content.into() }
    }
}

/// Text from a model, made harmless for a comment in any language.
pub fn comment_text(text: &str) -> String {
    text.chars().map(|c| if c.is_ascii_alphanumeric() || " _-,.'".contains(c) { c } else { '_' }).collect()
}

/// Our templates only print strings, so they cannot fail.
pub fn render(template: &impl askama::Template) -> String {
    template.render().unwrap_or_default() + "\n"
}
