//! The names that a flattened component can be recorded by.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::flattener::Flattener;
use super::instances::InstanceId;
use super::typing::Typed;
use crate::expr::Expr;
use crate::lems::path::{Selector, Step};
use crate::lems::{Component, Library};
use crate::source::{Code, Result, Text};
use crate::units::Dimension;

/// The variables and children of one instance, under the names that its file gives them.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub name: String,
    /// What messages call it.
    label: String,
    /// The name under which its parent's type holds it.
    pub slot: String,
    /// The value of each variable and exposure, which is a number or a variable of the mechanism.
    pub variables: IndexMap<String, Typed>,
    /// The variables that the translation of an `.eqs` file has made up. Wildcards and lists leave them out.
    pub made_up: HashSet<String>,
    is_generated: bool,
    pub children: Vec<Scope>,
}

impl Scope {
    /// Returns a variable that the simulator needs from a component. It is an error if there is none of this dimension.
    pub fn output(&self, name: &str, dimension: Dimension, component: &Component, library: &Library) -> Result<Expr> {
        match self.variables.get(name) {
            Some(value) if value.dimension == dimension => Ok(value.expr.clone()),
            _ => {
                let needed = format!("`{name}` of dimension {}", library.units.name(dimension));
                let message =
                    format!("a component used here must give {needed}, and this {} does not", component.ty.name);
                Err(Code::WrongType.at(component.span, message))
            }
        }
    }

    /// Whether there is such a variable, and the translation of an `.eqs` file has not made it up.
    pub fn exposes(&self, name: &str) -> bool {
        self.variables.contains_key(name) && !self.made_up.contains(name)
    }

    /// Returns a point cell's membrane potential, with its name. Dimensionless cells call it `V`.
    pub fn voltage(&self) -> Option<(&String, &Typed)> {
        self.variables.get_key_value("v").or(self.variables.get_key_value("V"))
    }

    /// Lists the children that a `<MultiInstantiate>` has made.
    pub fn members(&self) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(|child| child.name.is_empty())
    }

    /// Finds a variable of an `.eqs` file by its author's spelling, as `m.x` for `m_x` or `type` for `type_1`.
    fn find_as_written(&self, steps: &[Step], variable: Text) -> Option<&Typed> {
        if !self.is_generated || steps.iter().any(|step| !matches!(step.selector, Selector::None)) {
            return None;
        }
        let written = Vec::from_iter(steps.iter().map(|step| step.name.text).chain([variable.text])).join(".");
        self.variables.get(&nmlcc_equations::in_lems(&written))
    }

    /// Follows a path down through the children, and returns the variable at its end.
    pub fn find(&self, steps: &[Step], variable: Text) -> Result<&Typed> {
        self.find_in_lems(steps, variable).or_else(|error| self.find_as_written(steps, variable).ok_or(error))
    }

    /// Does the work of [`Self::find`] for names as LEMS spells them.
    fn find_in_lems(&self, steps: &[Step], variable: Text) -> Result<&Typed> {
        let Some((step, rest)) = steps.split_first() else {
            let unknown = || Code::BadPath.at(variable.span, format!("`{}` has no `{variable}`", self.label));
            return self.variables.get(variable.text).ok_or_else(|| {
                unknown().suggest(variable.text, self.variables.keys().filter(|name| self.exposes(name)))
            });
        };
        let name = step.name;
        let mut named = self.children.iter().filter(|child| child.name == name.text || child.slot == name.text);
        let child = match step.selector {
            Selector::None => named.next(),
            Selector::Index(index) => {
                // An index on the holder of some members picks one of those.
                let holder = match named.clone().next() {
                    None if name.text == self.name => Some(self),
                    child => child,
                };
                holder.and_then(|holder| holder.members().nth(index as usize)).or_else(|| named.nth(index as usize))
            }
            Selector::All | Selector::Where(..) => None,
        };
        let unknown = || {
            let error = Code::BadPath.at(name.span, format!("`{}` holds no `{name}`", self.label));
            error.suggest(name.text, self.children.iter().map(|child| &child.name))
        };
        child.ok_or_else(unknown)?.find(rest, variable)
    }
}

impl Flattener<'_, '_, '_> {
    /// Gathers the resolved variables of an instance and of all inside it.
    pub(super) fn scope(&self, id: InstanceId) -> Scope {
        let instance = &self.instances[id];
        let exposed =
            instance.exposures.iter().filter_map(|(name, variable)| Some((name, instance.resolved.get(variable)?)));
        let is_generated =
            self.conventions.is_generated || self.library.sources.conventions(instance.component.span).is_generated;
        let is_made_up = |name: &&&str| {
            is_generated && instance.definitions.get(*name).is_none_or(|definition| !definition.is_written())
        };
        Scope {
            made_up: instance
                .resolved
                .keys()
                .chain(instance.exposures.keys())
                .filter(is_made_up)
                .map(|name| (*name).into())
                .collect(),
            is_generated,
            name: instance.name.into(),
            label: self.library.other_name(&instance.component, "label").unwrap_or(instance.name).into(),
            slot: instance.slot.into(),
            variables: instance
                .resolved
                .iter()
                .chain(exposed)
                .map(|(name, value)| ((*name).into(), value.clone()))
                .collect(),
            children: instance.children.iter().map(|&child| self.scope(child)).collect(),
        }
    }
}
