//! The components, the network and the run of a file, as a tree of NeuroML's elements.

use std::fmt::Display;

use nmlcc_base::{Details, Span, Standing};

use crate::definition::TypeDefinition;
use crate::table::Table;

/// One element, with what NeuroML has no attribute for.
#[derive(Debug, Default)]
pub struct Node {
    pub tag: &'static str,
    /// The name and the value of each attribute. These are what `--set` lists and replaces.
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Node>,
    /// The type that a `ComponentType` defines.
    pub definition: Option<Box<TypeDefinition>>,
    pub details: Option<Box<Details>>,
    /// With this, the node stands for one element for each connection.
    pub table: Option<Box<Table>>,
    /// The place in the file that it stands for. With `None`, that is its parent's.
    pub origin: Option<Span>,
}

impl Node {
    pub(crate) fn new(tag: &'static str) -> Self {
        Self { tag, ..Self::default() }
    }

    pub(crate) fn defining(definition: TypeDefinition) -> Self {
        let node = Self::new("ComponentType").with("name", &definition.name).with("extends", definition.base);
        Self { origin: Some(definition.origin.0), definition: Some(definition.into()), ..node }
    }

    pub(crate) fn with(mut self, name: &str, value: impl Display) -> Self {
        self.attributes.push((name.into(), value.to_string()));
        self
    }

    /// Adds an attribute if there is a value for it.
    pub(crate) fn maybe(self, name: &str, value: Option<impl Display>) -> Self {
        match value {
            Some(value) => self.with(name, value),
            None => self,
        }
    }

    pub(crate) fn children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    pub(crate) fn at(self, origin: Span) -> Self {
        Self { origin: Some(origin), ..self }
    }

    /// Returns the node's details to be changed, and gives it empty ones if it has none.
    pub(crate) fn details_mut(&mut self) -> &mut Details {
        self.details.get_or_insert_default()
    }

    /// Marks a component as one that its author never named.
    pub(crate) fn implied(mut self) -> Self {
        self.details_mut().standing = Standing::Implied;
        self
    }
}
