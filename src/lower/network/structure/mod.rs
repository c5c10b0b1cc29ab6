//! Networks that a model builds from custom types, with `<MultiInstantiate>`, `<ForEach>` and `<EventConnection>`.
//!
//! A component that only holds others is a *container*. Each population in one is named by its path from the network,
//! and a component with dynamics that stands there on its own is a population of one cell.

mod assignments;
mod connections;
mod node;
mod populations;
mod values;

use std::rc::Rc;

pub use self::node::{Node, is_custom_network, joined};
use super::builder::NetworkBuilder;
use super::size::Size;
use crate::lems::{Child, Component};
use crate::source::{Code, Result};

const MAX_DEPTH: usize = 64;

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds the populations and connections of a simulation's target, for which [`is_custom_network`] must hold.
    pub fn read_custom_network(&mut self, network: &Component<'a>) -> Result<()> {
        let mut connecting = Vec::new();
        self.add_custom_populations(&Node::root(network), &mut connecting)?;
        self.add_custom_connections(&connecting, Size::default())
    }

    /// Adds the populations in a component and in all that it holds, in the order in which jLEMS steps them. Each
    /// component with a `<Structure>` is added to `connecting`, since its connections must wait for all populations. It
    /// fails for a type with two `<MultiInstantiate>`s, and beyond a depth of [`MAX_DEPTH`].
    pub(super) fn add_custom_populations(
        &mut self,
        node: &Rc<Node<'a>>,
        connecting: &mut Vec<Rc<Node<'a>>>,
    ) -> Result<()> {
        let library = self.lowerer.library;
        let component = &node.component;
        if node.ancestry().count() > MAX_DEPTH {
            return Err(
                Code::Limit.at(component.span, format!("this lies inside more than {MAX_DEPTH} other components"))
            );
        }
        if component.ty.dynamics.is_some() || component.ty.is_a("cell") {
            return self.add_single_cell(node);
        }
        component.check_attributes(library);
        if let Some(structure) = component.ty.structure {
            if let Some(second) = structure.multi_instantiate().nth(1) {
                let error = Code::Unsupported.at(second.0.span, "a type may have one <MultiInstantiate>");
                return Err(error.hint("give each population a component of its own"));
            }
            for builder in structure.multi_instantiate() {
                self.add_custom_population(node, builder, connecting)?;
            }
            for reference in structure.child_instance() {
                let slot = reference.component()?.text;
                let referenced = library.find(component.require(slot)?, "component", |_| true)?;
                self.add_custom_populations(&node.child(slot, referenced), connecting)?;
            }
            connecting.push(node.clone());
        }
        // jLEMS steps the single children first, and then one list after another.
        let mut children = component.children(library)?;
        let slots: indexmap::IndexSet<_> = children.iter().map(|child| child.slot).collect();
        children.sort_by_key(|child| (component.ty.slots[child.slot].many, slots.get_index_of(child.slot)));
        for Child { name, component, .. } in children {
            self.add_custom_populations(&node.child(name, component), connecting)?;
        }
        Ok(())
    }
}
