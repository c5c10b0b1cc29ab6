//! Elements by their ids.

use std::cell::Cell;
use std::collections::hash_map::{Entry, HashMap};

use crate::source::{Code, Diagnostic, Element, Report, Result, Span};

/// A suggestion looks at every id, so a file with very many faults gets them only for the first few.
const MOST_SUGGESTIONS: usize = 50;

/// In an included file an id may be missing, and jNeuroML treats that as one more id.
pub type Id<'a> = Option<&'a str>;

pub fn id_in<'a>(element: &'a Element, attribute: &str) -> Id<'a> {
    element.get(attribute).map(|value| value.text)
}

/// The value of an attribute, or else the element.
pub fn span_of(element: &Element, attribute: &str) -> Span {
    element.get(attribute).map_or(element.span, |value| value.span)
}

pub fn repeated_id(second: &Element, first: &Element) -> Diagnostic {
    let error = match second.require("id") {
        Ok(id) => Code::Duplicate.at(id.span, format!("the id `{id}` is used twice")),
        Err(missing) => missing,
    };
    error.see(span_of(first, "id"), "the other is here")
}

pub struct Ids<'a> {
    /// What messages call the elements.
    noun: &'static str,
    elements: HashMap<Id<'a>, &'a Element>,
    suggestions: Cell<usize>,
}

impl<'a> Ids<'a> {
    /// Reports each element that has the id of an earlier one.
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

    /// The element that an attribute of `user` names.
    pub fn find(&self, user: &Element, attribute: &str) -> Result<&'a Element> {
        if let Some(found) = self.elements.get(&id_in(user, attribute)) {
            return Ok(found);
        }
        let id = user.require(attribute)?;
        let error = Code::UnknownId.at(id.span, format!("there is no {} `{id}`", self.noun));
        if self.suggestions.replace(self.suggestions.get() + 1) >= MOST_SUGGESTIONS {
            return Err(error);
        }
        Err(error.suggest(id.text, self.elements.keys().flatten()))
    }
}
