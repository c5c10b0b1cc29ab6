//! An element together with its type.

use std::rc::Rc;

use super::types::ComponentType;
use crate::source::{Code, Details, Element, Result, Span, Text};

#[derive(Clone, Debug)]
pub struct Component<'a> {
    pub ty: Rc<ComponentType<'a>>,
    pub span: Span,
    /// Its own element, then those that it extends, and last that with its type's defaults. A component that the
    /// compiler makes up has none.
    pub layers: Vec<&'a Element>,
}

/// A component inside another.
#[derive(Clone, Debug)]
pub struct Child<'a> {
    /// The name under which its parent's type holds it.
    pub slot: &'a str,
    /// Its id, or else its tag.
    pub name: &'a str,
    pub component: Component<'a>,
}

impl<'a> Component<'a> {
    /// Returns the value of an attribute, from the first layer that has it.
    pub fn get(&self, name: &str) -> Option<Text<'a>> {
        let name = self.ty.aliases.get(name).unwrap_or(&name);
        self.layers.iter().find_map(|layer| layer.get(name))
    }

    /// Returns the value of an attribute, or an error that says that it is missing.
    pub fn require(&self, name: &str) -> Result<Text<'a>> {
        let attribute = self.ty.aliases.get(name).unwrap_or(&name);
        self.get(name).ok_or_else(|| Code::Missing.at(self.span, format!("this {} needs `{attribute}`", self.ty.name)))
    }

    /// Returns the component's id, or else its type's name.
    pub fn id(&self) -> &'a str {
        self.layers.first().and_then(|element| element.get("id")).map_or(self.ty.name, |id| id.text)
    }

    /// Returns what the front end says of the component beyond its attributes. A component inherits none of that.
    pub fn details(&self) -> &'a Details {
        self.layers.first().map_or(Details::NONE, |element| element.details())
    }

    /// Returns what messages call the component.
    pub fn label(&self) -> &'a str {
        self.details().label.as_deref().unwrap_or(self.id())
    }

    /// Returns the child elements that are not metadata, inherited ones first.
    pub fn child_elements(&self) -> impl Iterator<Item = &'a Element> {
        self.layers.iter().rev().flat_map(|layer| &layer.children).filter(|child| !child.is_metadata())
    }

    /// Returns whether a child element stands in a component that this one `extends`. jLEMS inherits no children.
    pub fn inherits(&self, child: &Element) -> bool {
        let mut inherited = self.layers.iter().skip(1).flat_map(|base| &base.children);
        inherited.any(|candidate| candidate.span == child.span)
    }
}
