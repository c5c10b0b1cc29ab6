//! Prints a compiled program. Exporters do no I/O, and cannot fail on a user's mistake.

pub mod acc;
pub mod bundle;
mod morphology;
mod native;
pub mod nmodl;
pub mod pictures;
pub mod portable;
mod procedure;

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
fn comment_text(text: &str) -> String {
    text.chars().map(|c| if c.is_ascii_alphanumeric() || " _-,.'".contains(c) { c } else { '_' }).collect()
}

/// Our templates only print strings, so they cannot fail.
fn render(template: &impl askama::Template) -> String {
    template.render().unwrap_or_default() + "\n"
}
