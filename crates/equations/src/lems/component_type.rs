//! A model, synapse, channel or stimulus as a `<ComponentType>`: the names of its variables, and its components.

use indexmap::IndexMap;

use super::Audience;
use super::names::Names;
use super::quantities::Quantities;
use super::xml::Element;
use crate::program::{Component, HOLDS, IS_HELD, Role, SPIKE_COUNT, Use, WEIGHT, is_made_up};
use crate::syntax::Kind;
use crate::term::End;
use crate::values;

/// Attributes, members and functions of LEMS.
const RESERVED: &str = "t id type extends metaid neuroLexId description notes annotation property synapses spike in \
    spike_count H exp log ln sqrt sin cos tan sinh cosh tanh abs ceil floor random factorial sum product";
const RESERVED_IN_CHANNELS: [&str; 3] = ["g", "conductance", "species"];

/// A name of the user's that is clear of ours. No two get the same, so a synapse can tell what its cell calls one.
fn escaped(name: &str) -> String {
    match name.trim_end_matches("_1") {
        stem if RESERVED.split_whitespace().any(|word| word == stem) => format!("{name}_1"),
        stem if stem.trim_start_matches("user_").starts_with("nmlcc_") => format!("user_{name}"),
        _ => name.into(),
    }
}

/// What LEMS calls a model's variable.
pub fn in_lems(name: &str) -> String {
    let of_model = |name: &str| Names::avoiding(&[]).fresh(&escaped(name));
    name.strip_prefix(IS_HELD).map_or_else(|| of_model(name), |state| format!("{HOLDS}{}", of_model(state)))
}

fn default_of(role: &Role) -> Option<f64> {
    match role {
        Role::Parameter(default) => Some(*default),
        Role::Varying(default) => Some(values::on_its_own(default)),
        _ => None,
    }
}

pub struct ComponentType<'a> {
    pub component: &'a Component,
    /// That of the component, unless NeuroML has a type of that name.
    pub name: String,
    pub quantities: &'a Quantities,
    pub names: Names,
    /// What each variable is called in LEMS.
    pub variables: IndexMap<String, String>,
}

impl<'a> ComponentType<'a> {
    pub fn new(component: &'a Component, name: String, quantities: &'a Quantities) -> Self {
        let mut reserved: Vec<_> = RESERVED.split_whitespace().collect();
        reserved.extend(RESERVED_IN_CHANNELS.into_iter().filter(|_| component.kind == Kind::Channel));
        reserved.extend((component.kind != Kind::Model).then_some(WEIGHT));
        let mut names = Names::avoiding(&reserved);
        // Required names must stay as they are, and a user's own choose before those that are put together.
        let mut all: Vec<_> = component.variables.keys().collect();
        // In LEMS, `i` is a current.
        let is_index = |name: &str| name == "i" && matches!(component.role_of(name), Some(Role::Varying(_)));
        all.sort_by_key(|name| (!component.requires(name), is_made_up(name), name.contains('.') || is_index(name)));
        let mut variables = IndexMap::from([(SPIKE_COUNT.to_owned(), "spike_count".to_owned())]);
        for name in all.into_iter().filter(|name| *name != SPIKE_COUNT) {
            let fresh = names.fresh(&escaped(if is_index(name) { "index" } else { name }));
            variables.insert(name.clone(), if component.requires(name) { name.clone() } else { fresh });
        }
        component.reads_of(End::Post).for_each(|(name, _)| names.claim(in_lems(name)));
        Self { component, name, quantities, names, variables }
    }

    /// A `<Component>` of this type. Only nmlcc finds the defaults by itself, so that `--set` can change them.
    pub fn instance(&self, id: &str, values: &IndexMap<String, f64>, audience: Audience) -> Element {
        let mut element = Element::new("Component").with("id", id).with("type", &self.name);
        if self.component.kind == Kind::Channel {
            element = element.with("conductance", "10pS").maybe("species", self.component.ion.as_ref());
        }
        self.component.variables.iter().fold(element, |element, (name, variable)| {
            let default = default_of(&variable.role);
            let value = values.get(name).copied().or(default.filter(|_| audience == Audience::Others));
            element.maybe(&self.variables[name], value.map(|own| self.quantities.quantity(own, variable.dimension)))
        })
    }

    /// As [`Self::instance`]. A parameter that differs among its members gets a mark. If the use itself gives that, it
    /// also gets a stand-in, which keeps out a change to the type's default.
    pub fn instance_for(&self, id: &str, used: &Use, audience: Audience) -> Element {
        let mut values = used.constants();
        for (name, crate::program::Value { span, .. }) in used.varying() {
            let own = &self.component.variables[name];
            values.extend(default_of(&own.role).filter(|_| *span != own.span).map(|value| (name.clone(), value)));
        }
        let marks = used.varying().filter(|_| audience == Audience::Nmlcc);
        self.instance(id, &values, audience)
            .children(marks.map(|own| Element::property("varies", &self.variables[own.0])))
    }

    /// A variable of its cell that it cannot require by that name, since it has one of its own.
    pub fn hides(&self, name: &str) -> bool {
        let name = in_lems(name);
        name == WEIGHT
            || name == "i"
            || self.variables.iter().any(|(own, new)| *new == name && !self.component.requires(own))
    }
}
