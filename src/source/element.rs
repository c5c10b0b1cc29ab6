//! An owned tree of elements that keeps spans, and forgets namespaces, comments and text.

use std::fmt;
use std::rc::Rc;

use nmlcc_base::{Code, Details, Result, Span};
use nmlcc_equations::definition::TypeDefinition;

use super::table::Table;

/// An attribute's value, and where it stands.
#[derive(Clone, Copy, Debug)]
pub struct Text<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl Text<'_> {
    /// Reads a finite number with no unit, and fails for any other text.
    pub fn number(self) -> Result<f64> {
        let error = || {
            let error = Code::BadValue.at(self.span, format!("`{self}` is not a number"));
            if self.text.contains(',') { error.hint("write a decimal point, not a comma") } else { error }
        };
        self.text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(error)
    }

    /// Reads a whole number that is not negative, and fails for any other text. Generated files write some as `3.0`.
    pub fn index(self) -> Result<u64> {
        let from_float = || self.number().ok().filter(|value| value.fract() == 0.0 && (0.0..9e18).contains(value));
        let index = self.text.parse().ok().or_else(|| from_float().map(|value| value as u64));
        index.ok_or_else(|| Code::BadValue.at(self.span, format!("`{self}` is not a whole number of 0 or more")))
    }

    /// Reads a number from 0 to 1, and fails for any other text.
    pub fn fraction(self) -> Result<f64> {
        let value = self.number()?;
        if (0.0..=1.0).contains(&value) {
            Ok(value)
        } else {
            Err(Code::BadValue.at(self.span, format!("the fraction {self} is not between 0 and 1")))
        }
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.text)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Attribute {
    pub name: String,
    /// The value has no surrounding spaces.
    pub value: String,
    pub name_span: Span,
    /// The place of the value.
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Element {
    pub name: String,
    /// The place of the name in the opening tag. No two elements have the same.
    pub span: Span,
    pub attributes: Vec<Attribute>,
    pub children: Vec<Element>,
    /// Runs of connections that stay in the text until [`Element::for_each_row`] reads them.
    pub runs: Vec<Span>,
    /// With this, the element stands for one element for each row.
    pub table: Option<Rc<dyn Table>>,
    /// For a `ComponentType` of an `.eqs` file, this takes the place of the children.
    pub definition: Option<Rc<TypeDefinition>>,
    /// Use [`Element::details`] to read these.
    pub details: Option<Rc<Details>>,
}

impl Element {
    /// Returns the value of an attribute.
    pub fn get(&self, name: &str) -> Option<Text<'_>> {
        let attribute = self.attributes.iter().find(|attribute| attribute.name == name)?;
        Some(Text { text: &attribute.value, span: attribute.span })
    }

    /// Returns the value of an attribute, or an error that says that it is missing.
    pub fn require(&self, name: &str) -> Result<Text<'_>> {
        self.get(name).ok_or_else(|| Code::Missing.at(self.span, format!("<{}> needs `{name}`", self.name)))
    }

    pub fn children_named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// Returns whether the element is a note, an annotation, a property or a setting for another tool. Those may stand
    /// anywhere, and have no dynamics.
    pub fn is_metadata(&self) -> bool {
        matches!(self.name.as_str(), "notes" | "annotation" | "property" | "About" | "Meta")
    }

    /// Returns the value of the first `<property>` child with this tag.
    pub fn property(&self, tag: &str) -> Option<Text<'_>> {
        let tagged = self.children_named("property").filter(|property| property.has("tag", tag));
        tagged.into_iter().find_map(|property| property.get("value"))
    }

    /// Returns whether an attribute has exactly this value.
    pub fn has(&self, attribute: &str, value: &str) -> bool {
        self.get(attribute).is_some_and(|written| written.text == value)
    }

    /// Returns what the front end says of the element beyond its attributes.
    pub fn details(&self) -> &Details {
        self.details.as_deref().unwrap_or(Details::NONE)
    }

    /// Returns whether two elements say the same, apart from metadata, any `description`, the order of attributes, and
    /// white space in their values.
    pub fn says_the_same(&self, other: &Element) -> bool {
        fn attributes(element: &Element) -> Vec<(&str, String)> {
            let meaningful = element.attributes.iter().filter(|attribute| attribute.name != "description");
            let mut pairs: Vec<_> = meaningful
                .map(|attribute| (attribute.name.as_str(), attribute.value.split_whitespace().collect()))
                .collect();
            pairs.sort();
            pairs
        }
        fn children(element: &Element) -> impl Iterator<Item = &Element> {
            element.children.iter().filter(|child| !child.is_metadata())
        }
        self.name == other.name
            && attributes(self) == attributes(other)
            && self.definition == other.definition
            && children(self).count() == children(other).count()
            && children(self).zip(children(other)).all(|(child, counterpart)| child.says_the_same(counterpart))
    }
}
