//! What a text may ask of whoever reads it: the values of variables, and the numbers in files.

/// A column of a file of numbers.
#[derive(Clone, Debug)]
pub enum Column {
    /// The file's only column. It must have no other.
    Only,
    /// The column with this heading.
    Named(String),
    /// The column with this number, counted from 0.
    Numbered(usize),
}

/// The numbers in a column of a file, or the reason why they cannot be read.
pub type Numbers = Result<Vec<f64>, String>;

/// What a text may ask of its reader.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    /// Gives the value of each `#name`.
    pub variable: &'a dyn Fn(&str) -> Option<f64>,
    /// Reads a column of the file with this path.
    pub column: &'a dyn Fn(&str, &Column) -> Numbers,
}
