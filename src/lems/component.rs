//! An element together with its type.

use std::rc::Rc;

use super::{ComponentType, Library, Value};
use crate::source::view::{check_attributes, unknown_child};
use crate::source::{Code, Element, Result, Span, Text};
use crate::units::Dimension;

#[derive(Clone, Debug)]
pub struct Component<'a> {
    pub ty: Rc<ComponentType<'a>>,
    pub span: Span,
    /// Its own element, then those that it extends. None for a component that the compiler makes up.
    pub layers: Vec<&'a Element>,
}

#[derive(Clone, Debug)]
pub struct Child<'a> {
    /// The name under which its parent's type holds it.
    pub slot: &'a str,
    /// Its id, or else its tag.
    pub name: &'a str,
    pub component: Component<'a>,
}

impl<'a> Component<'a> {
    pub fn get(&self, name: &str) -> Option<Text<'a>> {
        let name = self.ty.aliases.get(name).unwrap_or(&name);
        self.layers.iter().find_map(|layer| layer.get(name))
    }

    pub fn require(&self, name: &str) -> Result<Text<'a>> {
        let own = self.ty.aliases.get(name).unwrap_or(&name);
        self.get(name).ok_or_else(|| Code::Missing.at(self.span, format!("this {} needs `{own}`", self.ty.name)))
    }

    /// Its id, or else its type's name.
    pub fn id(&self) -> &'a str {
        self.layers.first().and_then(|own| own.get("id")).map_or(self.ty.name, |id| id.text)
    }

    /// An attribute's value in SI.
    pub fn quantity(&self, library: &Library, name: &str, dimension: Dimension) -> Result<f64> {
        library.units.read_as(self.require(name)?, dimension)
    }

    pub fn check_attributes(&self, library: &Library) {
        let constants = self.ty.values.iter().filter(|(_, value)| matches!(value, Value::Constant { .. }));
        let mut known = self.ty.attribute_names();
        known.extend(constants.map(|(name, _)| *name).filter(|name| self.get(name).is_some()));
        self.layers.iter().for_each(|layer| check_attributes(layer, &known, library.report));
    }

    /// Child elements that are not metadata, inherited ones first.
    pub fn child_elements(&self) -> impl Iterator<Item = &'a Element> {
        self.layers.iter().rev().flat_map(|layer| &layer.children).filter(|child| !child.is_metadata())
    }

    /// Whether a child element stands in a component that this one `extends`. jLEMS inherits no children.
    pub fn inherits(&self, library: &Library, child: &Element) -> bool {
        let mut inherited = self.layers.iter().skip(1).flat_map(|base| &base.children);
        inherited.any(|other| other.span == child.span) && !library.sources.conventions(child.span).has_defaults
    }

    pub fn warn_of_children_left_out(&self, library: &Library) {
        let at = self.get("extends").map_or(self.span, |base| base.span);
        let warning =
            Code::Approximation.at(at, format!("`{}` takes the parameters of this, but not its children", self.id()));
        library.report.add(warning.hint("so it is in jLEMS: repeat the children that it should have"));
    }

    pub fn children(&self, library: &Library<'a>) -> Result<Vec<Child<'a>>> {
        // Each with whether it is inherited.
        let mut children: Vec<(Child, bool)> = Vec::new();
        for element in self.child_elements() {
            let (child, is_inherited) = (self.child(library, element)?, self.inherits(library, element));
            // jLEMS would stop for lack of a single child, so that one may as well be inherited.
            let is_single = self.ty.slots.get(child.slot).is_some_and(|slot| !slot.many);
            if is_single {
                children.retain(|(other, is_inherited)| !(*is_inherited && other.slot == child.slot));
                if let Some((earlier, _)) = children.iter().find(|(other, _)| other.slot == child.slot) {
                    let error =
                        Code::Duplicate.at(element.span, format!("`{}` has a second `{}`", self.id(), child.slot));
                    return Err(error.see(earlier.component.span, "the first is here"));
                }
            } else if is_inherited {
                self.warn_of_children_left_out(library);
                continue;
            }
            children.push((child, is_inherited));
        }
        Ok(children.into_iter().map(|(child, _)| child).collect())
    }

    fn child(&self, library: &Library<'a>, element: &'a Element) -> Result<Child<'a>> {
        let slots = &self.ty.slots;
        let by_tag = slots.get_key_value(element.name.as_str());
        let misplaced = || {
            let fits = |ty: &Rc<ComponentType>| slots.values().any(|slot| ty.is_a(slot.type_name));
            let known = slots.keys().copied().chain(library.types().filter(fits).map(|ty| ty.name));
            unknown_child(element, &Element { name: self.ty.name.into(), ..Element::default() }, known)
        };
        let component = library.component(element, by_tag.map(|(_, slot)| slot.type_name));
        let component =
            component.map_err(|error| if error.code == Code::UnknownElement { misplaced() } else { error })?;
        let by_type =
            |many: bool| slots.iter().find(|(_, slot)| slot.many == many && component.ty.is_a(slot.type_name));
        let (slot, _) = by_tag.or_else(|| by_type(true)).or_else(|| by_type(false)).ok_or_else(misplaced)?;
        Ok(Child { slot, name: element.get("id").map_or(&element.name, |id| id.text), component })
    }
}
