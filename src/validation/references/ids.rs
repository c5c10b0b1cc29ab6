//! Finds elements by their ids.

use std::cell::Cell;
use std::collections::hash_map::{Entry, HashMap};

use crate::source::{Code, Diagnostic, Element, Report, Result, Span};

/// A suggestion looks at every id, so a file with very many faults gets them only for the first few.
const MOST_SUGGESTIONS: usize = 50;

/// This is the id of an element. In an included file it may be missing, and jNeuroML treats that as one more id.
pub type Id<'a> = Option<&'a str>;

pub fn id_in<'a>(element: &'a Element, attribute: &str) -> Id<'a> {
    element.get(attribute).map(|value| value.text)
}

/// Returns where the value of an attribute is written, or where the element is if it lacks the attribute.
pub fn span_of(element: &Element, attribute: &str) -> Span {
    element.get(attribute).map_or(element.span, |value| value.span)
}

/// Makes the error for an element that has the id of an earlier one, or that has none as that one does.
pub fn repeated_id(second: &Element, first: &Element) -> Diagnostic {
    let error = match second.require("id") {
        Ok(id) => Code::Duplicate.at(id.span, format!("the id `{id}` is used twice")),
        Err(missing) => missing,
    };
    error.see(span_of(first, "id"), "the other is here")
}

/// These are some elements of one kind, by their ids.
pub struct Ids<'a> {
    /// Messages call the elements this.
    noun: &'static str,
    elements: HashMap<Id<'a>, &'a Element>,
    /// This counts the unknown ids so far.
    suggestions: Cell<usize>,
}

impl<'a> Ids<'a> {
    /// Gathers some elements, and reports each that has the id of an earlier one.
    pub fn unique(noun: &'static str, elements: impl IntoIterator<Item = &'a Element>, report: &Report) -> Self {
        let mut by_id: HashMap<Id, &Element> = HashMap::new();
        for element in elements {
            match by_id.entry(id_in(element, "id")) {
                Entry::Occupied(first) => report.add(repeated_id(element, first.get())),
                Entry::Vacant(place) => drop(place.insert(element)),
            }
        }
        Self { noun, elements: by_id, suggestions: Cell::new(0) }
    }

    /// Returns the element that an attribute of `user` names. It fails if there is none.
    pub fn find(&self, user: &Element, attribute: &str) -> Result<&'a Element> {
        if let Some(element) = self.elements.get(&id_in(user, attribute)) {
            return Ok(element);
        }
        let id = user.require(attribute)?;
        let error = Code::UnknownId.at(id.span, format!("there is no {} `{id}`", self.noun));
        if self.suggestions.replace(self.suggestions.get() + 1) >= MOST_SUGGESTIONS {
            return Err(error);
        }
        Err(error.suggest(id.text, self.elements.keys().flatten()))
    }
}
