//! Reads a `.mod` file, and executes its code symbolically into the equations of a [`Mechanism`].

use nmlcc_base::{Code, FileId, Report, Result, Span};

use crate::mechanism::Mechanism;

/// The decoded text of a file, and the id that its spans get.
#[derive(Clone, Debug)]
pub struct Text {
    pub file: FileId,
    pub text: String,
}

/// Decodes a file as UTF-8, or else as Latin-1, and turns every kind of line end into `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let text = match std::str::from_utf8(bytes) {
        Ok(text) => text.trim_start_matches('\u{feff}').to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    };
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Reads a mechanism, and adds its warnings to the report. It fails at the first thing that cannot be carried.
///
/// `include` gives the text for an `INCLUDE`, from the name that is written and the place where it is.
pub fn read(text: &Text, include: &mut dyn FnMut(&str, Span) -> Result<Text>, report: &Report) -> Result<Mechanism> {
    let _ = (include, report);
    Err(Code::Unsupported.at(Span::new(text.file, 0..0), "this file cannot be read yet"))
}
