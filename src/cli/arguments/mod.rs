//! The command line, and the options of the library that it stands for. `docs/commands.md` is its manual.

mod characterising;
mod checking;
mod command;
mod experiment;
mod exports;
mod importing;
mod run;
mod testing;
mod values;

pub use self::characterising::Characterise;
pub use self::checking::{Check, Format, Validate};
pub use self::command::{Arguments, Command};
pub use self::experiment::Experiment;
pub use self::exports::Bundle;
pub use self::importing::Import;
pub use self::run::Run;
pub use self::testing::Test;
