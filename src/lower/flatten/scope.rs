//! The names that a flattened component can be recorded by.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::flattener::Flattener;
use super::instances::{Definition, Instance, InstanceId};
use super::typing::Typed;
use crate::expr::Expr;
use crate::lems::path::{Selector, Step};
use crate::lems::{Component, Library, Value};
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
    /// The variables that its author did not write. Wildcards and lists leave them out.
    pub made_up: HashSet<String>,
    /// The names of some variables by the spelling of their author, as `m_x` by `m.x`.
    spellings: IndexMap<String, String>,
    /// For each state that it may hold still, the name of the variable that is 1 while it does.
    pub holds: IndexMap<String, String>,
    pub children: Vec<Scope>,
}

impl Scope {
    /// Tells whether a component of this name lies within it, at any depth.
    pub fn contains(&self, name: &str) -> bool {
        self.children.iter().any(|child| child.name == name || child.contains(name))
    }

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

    /// Whether there is such a variable, and it is not made up.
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

    /// Finds a variable by its author's spelling, as `m.x` for `m_x` or `type` for `type_1`.
    fn find_as_written(&self, steps: &[Step], variable: Text) -> Option<&Typed> {
        if steps.iter().any(|step| !matches!(step.selector, Selector::None)) {
            return None;
        }
        let written = Vec::from_iter(steps.iter().map(|step| step.name.text).chain([variable.text])).join(".");
        self.variables.get(self.spellings.get(&written)?)
    }

    /// Follows a path down through the children, and returns the variable at its end. It tries the declared names and
    /// then those as written, and fails if neither leads to a variable.
    pub fn find(&self, steps: &[Step], variable: Text) -> Result<&Typed> {
        self.find_by_name(steps, variable).or_else(|error| self.find_as_written(steps, variable).ok_or(error))
    }

    /// Does the work of [`Self::find`] for the names that the types declare. It fails if a step or the variable is
    /// unknown.
    fn find_by_name(&self, steps: &[Step], variable: Text) -> Result<&Typed> {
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
        let mut made_up = HashSet::new();
        if self.shows_only_written_variables {
            let names = instance.resolved.keys().chain(instance.exposures.keys());
            made_up.extend(names.filter(|name| !is_written(instance, name)).map(|name| (*name).to_owned()));
        }
        let spellings = instance.component.ty.spellings.iter();
        let equations = instance.dynamics.equations.iter();
        Scope {
            made_up,
            spellings: spellings.map(|(&written, &name)| (written.into(), name.into())).collect(),
            holds: equations.filter_map(|equation| Some((equation.holds?.into(), equation.name.text.into()))).collect(),
            name: instance.name.into(),
            label: instance.component.details().label.as_deref().unwrap_or(instance.name).into(),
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

/// Returns whether a name is a parameter of an instance, or a variable that a user wrote for it.
fn is_written(instance: &Instance, name: &str) -> bool {
    let is_users = !instance.component.ty.is_core;
    match instance.definitions.get(name) {
        Some(Definition::Value(value)) => matches!(value, Value::Parameter { .. }),
        Some(Definition::State(state)) => is_users && !state.is_made_up,
        Some(Definition::Derived(equation)) => is_users && !equation.is_made_up,
        Some(Definition::InRegimes) => is_users,
        None => false,
    }
}
