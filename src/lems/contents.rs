//! The attributes and the children of a component, which only the library of types and units can make sense of.

use std::rc::Rc;

use super::component::{Child, Component};
use super::library::Library;
use super::types::{ComponentType, Value};
use crate::source::view::{check_attributes, unknown_child};
use crate::source::{Code, Element, Result};
use crate::units::Dimension;

impl<'a> Component<'a> {
    /// Returns an attribute's value in SI.
    pub fn quantity(&self, library: &Library, name: &str, dimension: Dimension) -> Result<f64> {
        library.units.read_as(self.require(name)?, dimension)
    }

    /// Reports each attribute of the component that its type does not have.
    pub fn check_attributes(&self, library: &Library) {
        let constants = self.ty.values.iter().filter(|(_, value)| matches!(value, Value::Constant { .. }));
        let mut allowed = self.ty.attribute_names();
        allowed.extend(constants.map(|(name, _)| *name).filter(|name| self.get(name).is_some()));
        for layer in &self.layers {
            check_attributes(layer, &allowed, library.report);
        }
    }

    /// Warns that the component does not get the children of the one that it extends.
    pub fn warn_of_children_left_out(&self, library: &Library) {
        let span = self.get("extends").map_or(self.span, |base| base.span);
        let warning =
            Code::Approximation.at(span, format!("`{}` takes the parameters of this, but not its children", self.id()));
        library.report.add(warning.hint("so it is in jLEMS: repeat the children that it should have"));
    }

    /// Returns the component's children. It inherits one only for a slot that holds a single child, and that it leaves
    /// empty. It warns if it leaves out other children of the component that it extends. It fails if the component
    /// itself gives two children for a slot that holds one.
    pub fn children(&self, library: &Library<'a>) -> Result<Vec<Child<'a>>> {
        struct Candidate<'a> {
            child: Child<'a>,
            is_inherited: bool,
        }
        let mut kept: Vec<Candidate> = Vec::new();
        for element in self.child_elements() {
            let child = self.child(library, element)?;
            let is_inherited = self.inherits(element);
            // jLEMS would stop for lack of a single child, so that one may as well be inherited.
            let is_single = self.ty.slots.get(child.slot).is_some_and(|slot| !slot.many);
            if is_single {
                kept.retain(|earlier| !(earlier.is_inherited && earlier.child.slot == child.slot));
                if let Some(earlier) = kept.iter().find(|earlier| earlier.child.slot == child.slot) {
                    let error =
                        Code::Duplicate.at(element.span, format!("`{}` has a second `{}`", self.id(), child.slot));
                    return Err(error.see(earlier.child.component.span, "the first is here"));
                }
            } else if is_inherited {
                self.warn_of_children_left_out(library);
                continue;
            }
            kept.push(Candidate { child, is_inherited });
        }
        Ok(kept.into_iter().map(|candidate| candidate.child).collect())
    }

    /// Reads a child element. It goes into the slot that its tag names, or else into the first that takes its type,
    /// where slots for many children come first. It fails if no slot fits.
    fn child(&self, library: &Library<'a>, element: &'a Element) -> Result<Child<'a>> {
        let slots = &self.ty.slots;
        let by_tag = slots.get_key_value(element.name.as_str());
        let misplaced = || {
            let fits = |ty: &Rc<ComponentType>| slots.values().any(|slot| ty.is_a(slot.type_name));
            let allowed = slots.keys().copied().chain(library.types().filter(fits).map(|ty| ty.name));
            unknown_child(element, &Element { name: self.ty.name.into(), ..Element::default() }, allowed)
        };
        let component = library.component(element, by_tag.map(|(_, slot)| slot.type_name));
        let component =
            component.map_err(|error| if error.code == Code::UnknownElement { misplaced() } else { error })?;
        let fitting = || slots.iter().filter(|(_, slot)| component.ty.is_a(slot.type_name));
        let by_type = || fitting().find(|(_, slot)| slot.many).or_else(|| fitting().next());
        let (slot, _) = by_tag.or_else(by_type).ok_or_else(misplaced)?;
        Ok(Child { slot, name: element.get("id").map_or(&element.name, |id| id.text), component })
    }
}
