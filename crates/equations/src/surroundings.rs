//! What a text may ask of whoever reads it: the values of variables, and the numbers in files and arrays.

/// A column of a file or an array of numbers.
#[derive(Clone, Debug)]
pub enum Column {
    /// The file's only column. It must have no other.
    Only,
    /// The column with this heading.
    Named(String),
    /// The column with this number, counted from 0.
    Numbered(usize),
    /// All its columns, which must have one length.
    All,
}

/// Where a list of numbers is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Store {
    File,
    /// An array that the caller has given with the text.
    Array,
}

impl Store {
    /// Returns the name of the function that reads from it.
    pub(crate) fn function(self) -> &'static str {
        if self == Self::File { "file" } else { "array" }
    }
}

/// The numbers in some columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Rows {
    /// The rows follow each other.
    pub values: Vec<f64>,
    /// The number of columns, which is at least 1.
    pub width: usize,
}

/// The numbers in some columns, or the reason why they cannot be read.
pub type Numbers = Result<Rows, String>;

/// What a text may ask of its reader.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    /// Gives the value of each `#name`.
    pub variable: &'a dyn Fn(&str) -> Option<f64>,
    /// Reads some columns of the file with this path, or of the array with this name.
    pub rows: &'a dyn Fn(Store, &str, &Column) -> Numbers,
}
