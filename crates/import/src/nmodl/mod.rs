//! Reads a `.mod` file, and executes its code symbolically into the equations of a [`Mechanism`].
//!
//! `tokens` and `parser` give the `syntax`. `execution` runs its blocks on the values of a `graph`, and records what
//! each does to the `variables`. `reduction` finds the states among those, and writes their equations.

mod calculus;
mod execution;
mod graph;
mod limits;
mod overlap;
mod parser;
mod reduction;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod units;
mod variables;

use nmlcc_base::{Code, Report, Result, Span};
pub use tokens::Text;

use crate::mechanism::Mechanism;
use graph::Graph;
use syntax::File;
use variables::Variables;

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
    let single = equations(&file, heading.clone(), 1, report)?;
    let Some(timer) = single.timers.first() else { return Ok(single) };
    let queued = equations(&file, heading, limits::PENDING_EVENTS, report)?;
    let places: Vec<Span> = queued.timers.iter().map(|timer| timer.span).collect();
    let of_timers = single.states.iter().chain(&queued.states).filter(|state| places.contains(&state.span));
    if overlap::behave_alike(&single, &queued, &of_timers.map(|state| state.name.as_str()).collect()) {
        return Ok(single);
    }
    let message = format!("at most {} of these events can be under way at once", limits::PENDING_EVENTS);
    report.add(Code::Approximation.at(timer.span, message).hint("a further one takes the place of the latest"));
    Ok(queued)
}

/// Executes a file into equations, with room for `queue_length` events with each flag.
fn equations(file: &File, heading: Mechanism, queue_length: usize, report: &Report) -> Result<Mechanism> {
    let (mut variables, mut graph) = (Variables::of(file)?, Graph::new());
    let mut effects = execution::execute(file, &mut variables, &mut graph, queue_length, report)?;
    reduction::reduce(&mut effects, &mut graph, &variables, heading.span, report)?;
    reduction::assemble(heading, &effects, &mut graph, &variables)
}
