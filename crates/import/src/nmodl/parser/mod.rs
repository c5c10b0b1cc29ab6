//! Parses tokens into the syntax of a file.

mod blocks;
mod cursor;
mod expressions;
mod statements;

pub use blocks::parse;
