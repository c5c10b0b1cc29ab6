//! The tree of components in a network that a model builds from its custom types.

use std::rc::Rc;

use crate::lems::{Child, Component, ComponentType, Library};

/// A node is a component of the network, together with those around it.
pub struct Node<'a> {
    pub(super) component: Component<'a>,
    /// This is the path from the network to the component. For the network itself it is empty.
    pub(super) path: String,
    pub(super) parent: Option<Rc<Node<'a>>>,
}

impl<'a> Node<'a> {
    pub fn root(network: &Component<'a>) -> Rc<Self> {
        Rc::new(Self { component: network.clone(), path: String::new(), parent: None })
    }

    pub fn child(self: &Rc<Self>, name: &str, component: Component<'a>) -> Rc<Self> {
        Rc::new(Self { component, path: joined(&self.path, name), parent: Some(self.clone()) })
    }

    /// Yields this node, and then those around it from the inside out.
    pub(super) fn ancestry(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |node| node.parent.as_deref())
    }
}

/// Adds a name to a path, which may be empty.
pub fn joined(path: &str, name: &str) -> String {
    if path.is_empty() { name.into() } else { format!("{path}/{name}") }
}

/// Returns whether a type has no dynamics, and makes members with `<MultiInstantiate>`.
fn is_population(ty: &ComponentType) -> bool {
    ty.dynamics.is_none() && ty.structure.is_some_and(|structure| structure.multi_instantiate().next().is_some())
}

/// Returns whether a component is a population, or a container with one inside.
pub fn is_custom_network<'a>(library: &Library<'a>, component: &Component<'a>) -> bool {
    let holds_one =
        |child: &Child<'a>| !child.component.ty.is_a("network") && is_custom_network(library, &child.component);
    let is_container = component.ty.dynamics.is_none() && !component.ty.is_core;
    is_population(&component.ty)
        || (is_container && component.children(library).is_ok_and(|children| children.iter().any(holds_one)))
}
