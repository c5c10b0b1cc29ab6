//! The language of `.eqs` files, which `docs/equations.md` describes. It is checked here, and leaves as typed
//! definitions.
//!
//! ```text
//! text ─ tokens ─ parser ─ syntax ─ check ─ program ─ translation ─┬─ definition   the types
//!                                                                  └─ outline      their components, and the network
//! ```
//!
//! `lems` prints a translation for other simulators.

mod brian;
mod check;
pub mod definition;
mod lems;
mod order;
mod outline;
mod parser;
mod program;
mod protocol;
mod size;
mod surroundings;
mod syntax;
mod table;
mod term;
mod tokens;
mod translation;
mod units;
mod values;
mod wiring;

use nmlcc_base::{FileId, Report};

pub use lems::to_lems;
pub use outline::Node;
pub use parser::may_change;
pub use program::Program;
pub use protocol::SetForm;
pub use surroundings::{Column, Numbers, Rows, Store, Surroundings};
pub use syntax::VERSION;
pub use table::{Connection, Connections, Table};
pub use translation::{Audience, Options, translated_name};
pub use units::all as units;

/// Returns each `param` at the top level of a text, with its value as it is written. A text that cannot be parsed, or
/// that reads a `#variable`, gives none.
pub fn parameters(text: &str) -> Vec<(String, &str)> {
    let Ok(tokens) = tokens::split(text, FileId::default(), &|_| None) else { return Vec::new() };
    let Some(file) = parser::parse(&tokens, &Report::default()) else { return Vec::new() };
    let written = |global| {
        let syntax::Global::Constant(syntax::Equation { name, .. }) = global else { return None };
        let (_, value) = text.get(name.span.range().end..)?.split(';').next()?.split_once('=')?;
        Some((name.text, value.trim()))
    };
    file.globals.into_iter().filter_map(written).collect()
}

/// Returns the definitions and groups of a text for which [`may_change`] holds with any parameter. A text that cannot
/// be parsed gives none, and [`read`] reports why.
pub fn copied_owners(text: &str) -> Vec<String> {
    let Ok(tokens) = tokens::split(text, FileId::default(), &|_| Some(0.0)) else { return Vec::new() };
    let Some(file) = parser::parse(&tokens, &Report::default()) else { return Vec::new() };
    parser::copied_owners(&file)
}

/// Returns the path of each `param` at the top level of a text and of each generator's rate, for which the translation
/// has no attribute. A text that cannot be parsed gives none.
pub fn paths_in_text(text: &str) -> Vec<String> {
    let Ok(tokens) = tokens::split(text, FileId::default(), &|_| Some(0.0)) else { return Vec::new() };
    parser::parse(&tokens, &Report::default()).map(|file| parser::paths_in_text(&file)).unwrap_or_default()
}

/// Parses a text, applies some changes to it, and checks it. It reports each fault, and returns `None` if there are
/// errors. Each of `changes` is a `PATH=VALUE` of which [`may_change`] holds, with the source that its spans lie in.
pub fn read(
    (text, file): (&str, FileId),
    surroundings: Surroundings,
    changes: &[(&str, FileId)],
    set_form: SetForm,
    report: &Report,
) -> Option<Program> {
    let variable = surroundings.variable;
    let mut syntax = parser::parse(&report.keep(tokens::split(text, file, variable))?, report)?;
    let mut applied = Vec::new();
    for (index, &(text, file)) in changes.iter().enumerate() {
        let tokens = report.keep(tokens::split(text, file, variable))?;
        let is_applied = report.keep(parser::change(&tokens, &mut syntax, report))?;
        if is_applied {
            applied.push(index);
        }
    }
    check::program(&syntax, surroundings, set_form, report).map(|program| Program { changes: applied, ..program })
}
