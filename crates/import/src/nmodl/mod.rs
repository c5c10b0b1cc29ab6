//! Reads a `.mod` file, and executes its code symbolically into the equations of a [`Mechanism`].
//!
//! `tokens` and `parser` give the `syntax`. `execution` runs its blocks on the values of a `graph`, and records what
//! each does to the `variables`. `reduction` finds the states among those, and writes their equations.

mod calculus;
mod execution;
mod graph;
mod library;
mod limits;
mod overlap;
mod parser;
mod reduction;
mod setup;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod units;
mod variables;

use nmlcc_base::{Code, Report, Result, Span, shortest};
pub use setup::Setup;
pub use tokens::Text;

use crate::mechanism::Mechanism;
use execution::{Execution, Program};

/// Decodes a file as UTF-8, or else as Latin-1, and turns every kind of line end into `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let text = match std::str::from_utf8(bytes) {
        Ok(text) => text.trim_start_matches('\u{feff}').to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    };
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Reads a mechanism on its own, and adds its warnings to the report. It fails at the first thing that cannot be carried.
///
/// `include` gives the text for an `INCLUDE`, from the name that is written and the place where it is.
pub fn read(text: &Text, include: &mut dyn FnMut(&str, Span) -> Result<Text>, report: &Report) -> Result<Mechanism> {
    let mechanism = read_for(text, include, &Setup::default(), report)?;
    warn_of_assumptions(&mechanism, report);
    Ok(mechanism)
}

/// Reads a mechanism as a script has set it up. The caller must check that the model is as the mechanism's `fixed`,
/// `pointer` and `sets_reversal` assume. It fails as [`read`] does.
pub fn read_for(
    text: &Text,
    include: &mut dyn FnMut(&str, Span) -> Result<Text>,
    setup: &Setup,
    report: &Report,
) -> Result<Mechanism> {
    let tokens = tokens::split(text, include)?;
    let file = parser::parse(&tokens.list, Span::new(text.file, 0..text.text.trim_end().len()).end())?;
    let Some((kind, name)) = &file.name else {
        return Err(Code::Missing.at(Span::new(text.file, 0..0), "this file has no SUFFIX or POINT_PROCESS"));
    };
    if name.text == "nothing" {
        return Err(Code::Unsupported.at(name.span, "this file has functions for a script, and no mechanism"));
    }
    let (title, comments) = (tokens.title, tokens.comments);
    let heading =
        Mechanism { name: name.text.clone(), span: name.span, title, comments, kind: *kind, ..Mechanism::default() };
    let program = Program { file: &file, library: &library::parse(name.span)?, setup, queue_length: 1 };
    let single = equations(program, heading.clone(), report)?;
    let Some(timer) = single.timers.first() else { return Ok(single) };
    let queued = equations(Program { queue_length: limits::PENDING_EVENTS, ..program }, heading, report)?;
    if overlap::behave_alike(&single, &queued, setup) {
        return Ok(single);
    }
    let message = format!("at most {} of these events can be under way at once", limits::PENDING_EVENTS);
    report.add(Code::Approximation.at(timer.span, message).hint("a further one takes the place of the latest"));
    Ok(queued)
}

/// Fills in the equations of a mechanism that has only its name and its comments.
fn equations(program: Program<'_>, heading: Mechanism, report: &Report) -> Result<Mechanism> {
    let Execution { mut effects, mut graph, mut variables } = execution::execute(program, report)?;
    reduction::reduce(&mut effects, &mut graph, &variables, heading.span, report)?;
    reduction::carry_reversals(&mut effects, &mut graph, &mut variables, report)?;
    reduction::assemble(heading, &effects, &mut graph, &variables)
}

/// Warns of what the equations assume about the model that they become a part of.
fn warn_of_assumptions(mechanism: &Mechanism, report: &Report) {
    for parameter in &mechanism.fixed {
        let message = format!("`{}` is fixed at {}", parameter.name, shortest(parameter.default));
        let hint = "it bounds a loop, or switches off what cannot be carried; for another value, change the file";
        report.add(Code::Approximation.at(parameter.span, message).hint(hint));
    }
    if let Some(pointer) = &mechanism.pointer {
        let message = format!("`{pointer}` is taken to point at the voltage of another cell");
        report
            .add(Code::Approximation.at(mechanism.span, message).hint("place this as a graded synapse or a junction"));
    }
    for ion in mechanism.ions.iter().filter(|ion| ion.sets_reversal) {
        let message = format!("others get `e{}` only if this ion follows Nernst's equation", ion.name);
        let mut warning = Code::Approximation.at(ion.span, message);
        if ion.has_stand_in {
            warning = warning.hint(format!("`{}o` is given the value for which that has the file's result", ion.name));
        }
        report.add(warning);
    }
}
