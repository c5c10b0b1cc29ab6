//! The functions of C and NEURON that LEMS lacks. They are written in NMODL, and run as a file's own functions do.

use nmlcc_base::{Result, Span};

use super::syntax::File;
use super::tokens::{self, Text};
use super::{limits, parser};

/// Parses the functions. They have no file that a user could look at, so all of their parts get the place `span`.
pub fn parse(span: Span) -> Result<File> {
    let text = Text { file: span.file, text: include_str!("library.mod").to_owned() };
    let mut tokens = tokens::split(&text, &mut |_, _| Err(limits::exceeded(span, 0, "includes")))?.list;
    for token in &mut tokens {
        token.span = span;
    }
    parser::parse(&tokens, span)
}
