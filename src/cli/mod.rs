//! The `nmlcc` command. It parses the arguments, calls the library, and prints what comes back.

mod arguments;
mod characterising;
mod commands;
mod entry;
mod serve;
mod signals;
mod terminal;
mod testing;

pub use self::entry::main;
