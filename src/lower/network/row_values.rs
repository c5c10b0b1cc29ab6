//! What `--set` does to the weights or the delays of all connections or inputs that an element makes.

use crate::lems::Library;
use crate::source::{Element, Result, Text, is_override};

/// The value that replaces the one written in each row, or the factor on that.
#[derive(Clone, Copy)]
pub(super) enum RowValues {
    AsWritten,
    Replaced(f64),
    Scaled(f64),
}

impl RowValues {
    /// Looks up what has been done to an attribute of an element. `read` turns a new value into a number.
    pub fn of(
        library: &Library,
        element: &Element,
        name: &str,
        read: impl FnOnce(Text) -> Result<f64>,
    ) -> Result<Self> {
        match element.get(name).filter(|written| is_override(library.sources, written.span)) {
            Some(written) => read(written).map(Self::Replaced),
            None => Ok(library.adjustments.factor(element.span, name).map_or(Self::AsWritten, Self::Scaled)),
        }
    }

    pub fn weights(library: &Library, element: &Element) -> Result<Self> {
        Self::of(library, element, "weight", |written| written.number())
    }

    pub fn are_as_written(self) -> bool {
        matches!(self, Self::AsWritten)
    }

    /// Returns the value of a row in which the file has `written`.
    pub fn of_row(self, written: f64) -> f64 {
        match self {
            Self::AsWritten => written,
            Self::Replaced(value) => value,
            Self::Scaled(factor) => written * factor,
        }
    }
}
