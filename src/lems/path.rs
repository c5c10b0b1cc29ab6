//! Paths such as `pop[0]/v`, `../pop/3/cell` and `gates[*]/fcond`.

use crate::source::{Code, Result, Text};

/// What stands in the brackets of a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Selector<'a> {
    None,
    All,
    Index(u64),
    /// It selects those whose attribute, named first, has the value that comes second.
    Where(&'a str, &'a str),
}

/// The part of a path between two slashes.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    pub name: Text<'a>,
    pub selector: Selector<'a>,
}

/// Returns the steps of a path, of which there is at least one. `.` is left out. It fails if the path starts with `//`,
/// has a malformed step, or names nothing.
pub fn parse(path: Text<'_>) -> Result<Vec<Step<'_>>> {
    if path.text.starts_with("//") {
        let error = Code::Unsupported.at(path.span, "only a <DerivedParameter> can search the whole model with `//`");
        return Err(error.hint("name the way to the component, or give the value as a <Parameter>"));
    }
    let mut steps = Vec::new();
    let mut start = 0;
    // jLEMS reads past slashes at the end.
    for text in path.text.trim_end_matches('/').split('/') {
        let span = path.span.part(start..start + text.len());
        start += text.len() + 1;
        let (name, selector) = match text.trim().split_once('[') {
            None => (text.trim(), Some(Selector::None)),
            Some((name, rest)) => (name.trim_end(), rest.strip_suffix(']').and_then(|inside| selector(inside.trim()))),
        };
        match selector {
            Some(Selector::None) if name == "." => {}
            // A population that is the simulation's target has no name in a path.
            Some(selector) if !name.is_empty() || (steps.is_empty() && matches!(selector, Selector::Index(_))) => {
                steps.push(Step { name: Text { text: name, span }, selector })
            }
            _ => {
                return Err(Code::BadPath.at(span, format!("`{path}` is not a path like `pop[0]/v` or `pop/0/cell/v`")));
            }
        }
    }
    if steps.is_empty() { Err(Code::BadPath.at(path.span, "this path names nothing")) } else { Ok(steps) }
}

/// Reads the text between the brackets of a step. Returns `None` if that is malformed.
fn selector(inside: &str) -> Option<Selector<'_>> {
    match inside.split_once('=') {
        Some((attribute, value)) => Some(Selector::Where(attribute.trim(), value.trim().trim_matches(['\'', '"']))),
        None if inside == "*" => Some(Selector::All),
        None => inside.parse().ok().map(Selector::Index),
    }
}
