//! A model, synapse, channel or stimulus as a component type: the names of its variables, and its components.

use indexmap::IndexMap;

use super::names::Names;
use super::options::Audience;
use super::quantities::Quantities;
use crate::definition::SPIKE_PORT;
use crate::outline::Node;
use crate::program::{Component, IS_HELD, Role, SPIKE_COUNT, Use, Value, WEIGHT, is_made_up};
use crate::syntax::{Kind, Sent};
use crate::term::End;
use crate::values;

/// No variable may have the name of one of these attributes, members and functions of LEMS.
const RESERVED: &str = "t id type extends metaid neuroLexId description notes annotation property synapses spike in \
    spike_count H exp log ln sqrt sin cos tan sinh cosh tanh abs ceil floor random factorial sum product";
const RESERVED_IN_CHANNELS: [&str; 3] = ["g", "conductance", "species"];

/// The name of the state that counts a model's spikes.
pub const SPIKE_COUNTER: &str = "spike_count";

/// Returns a user's name, changed if it could be one of ours. No two names give the same result, so a synapse can tell
/// what its cell calls a variable.
fn escaped(name: &str) -> String {
    match name.trim_end_matches("_1") {
        stem if RESERVED.split_whitespace().any(|word| word == stem) => format!("{name}_1"),
        stem if stem.trim_start_matches("user_").starts_with("nmlcc_") => format!("user_{name}"),
        _ => name.into(),
    }
}

/// Returns the name that a model's variable has in its type, and so in NMODL and in LEMS.
pub fn translated_name(name: &str) -> String {
    match name.strip_prefix(IS_HELD) {
        Some(state) => name_of_hold(&translated_name(state)),
        None => Names::avoiding(&[]).fresh(&escaped(name)),
    }
}

/// Returns the name of the variable that is 1 while a model holds a state still.
pub fn name_of_hold(state: &str) -> String {
    format!("nmlcc_holds_{state}")
}

/// Returns the name of the port from which a model sends something.
pub fn port_of(sent: &Sent) -> String {
    match sent {
        Sent::Spike => SPIKE_PORT.into(),
        Sent::Event(name) => format!("event_{name}"),
    }
}

/// Returns the name of the port at which a synapse takes the events of a further pathway.
pub fn port_of_pathway(pathway: &str) -> String {
    format!("pathway_{pathway}")
}

fn default_of(role: &Role) -> Option<f64> {
    match role {
        Role::Parameter(default) => Some(*default),
        Role::Varying(default) => Some(values::without_statement(default)),
        _ => None,
    }
}

/// A checked component, with the names that it and its variables have in the translation.
pub struct ComponentType<'a> {
    pub component: &'a Component,
    /// This is the component's name, unless NeuroML has a type of that name.
    pub name: String,
    pub quantities: &'a Quantities,
    /// The names that a further variable must avoid.
    pub names: Names,
    /// The translated name of each variable, by its name in the component.
    pub variables: IndexMap<String, String>,
}

impl<'a> ComponentType<'a> {
    /// Chooses the translated name of each variable of a component, for a type that is called `name`.
    pub fn new(component: &'a Component, name: String, quantities: &'a Quantities) -> Self {
        let mut reserved: Vec<_> = RESERVED.split_whitespace().collect();
        if component.kind == Kind::Channel {
            reserved.extend(RESERVED_IN_CHANNELS);
        }
        if component.kind != Kind::Model {
            reserved.push(WEIGHT);
        }
        let mut names = Names::avoiding(&reserved);
        // In LEMS, `i` is a current.
        let is_index = |name: &str| name == "i" && matches!(component.role_of(name), Some(Role::Varying(_)));
        // Required names must stay as they are, and a user's own choose before those that are put together.
        let mut by_priority: Vec<_> = component.variables.keys().collect();
        by_priority
            .sort_by_key(|name| (!component.requires(name), is_made_up(name), name.contains('.') || is_index(name)));
        let mut variables = IndexMap::from([(SPIKE_COUNT.to_owned(), SPIKE_COUNTER.to_owned())]);
        for name in by_priority.into_iter().filter(|name| *name != SPIKE_COUNT) {
            let fresh = match name.strip_suffix("_post") {
                // The cell that the other synapse is on must not take it for a term of its own sum.
                Some(sum) if component.ends_at_synapses.contains(&End::Post) => {
                    names.fresh(&escaped(&format!("{sum}_of_target")))
                }
                _ => names.fresh(&escaped(if is_index(name) { "index" } else { name })),
            };
            variables.insert(name.clone(), if component.requires(name) { name.clone() } else { fresh });
        }
        for (name, _) in component.reads_of(End::Post) {
            names.claim(translated_name(name));
        }
        Self { component, name, quantities, names, variables }
    }

    /// Returns a component of this type with these values. For other simulators it also states the defaults.
    /// For nmlcc it leaves them out, so that `--set` can change them.
    pub fn instance(&self, id: &str, values: &IndexMap<String, f64>, audience: Audience) -> Node {
        match audience {
            Audience::Nmlcc => self.instance_with(id, |name, _| values.get(name).copied()),
            Audience::Others => self.instance_with_defaults(id, values),
        }
    }

    /// Returns a component of this type that states the value of every parameter.
    pub fn instance_with_defaults(&self, id: &str, values: &IndexMap<String, f64>) -> Node {
        self.instance_with(id, |name, role| values.get(name).copied().or(default_of(role)))
    }

    /// Returns a component of this type that states each parameter for which `value_of` gives a value.
    fn instance_with(&self, id: &str, value_of: impl Fn(&str, &Role) -> Option<f64>) -> Node {
        let mut node = Node::new("Component").with("id", id).with("type", &self.name);
        if self.component.kind == Kind::Channel {
            node = node.with("conductance", "10pS").maybe("species", self.component.ion.as_ref());
        }
        for (name, variable) in &self.component.variables {
            if let Some(value) = value_of(name, &variable.role) {
                node = node.with(&self.variables[name], self.quantities.quantity(value, variable.dimension));
            }
        }
        node
    }

    /// Returns the component for one group, connection or injection, which lists the parameters that differ among its
    /// members. If the use itself gives such a parameter, the component also states its default, so that a change to
    /// the type's default does not reach it.
    pub fn instance_for(&self, id: &str, used: &Use, audience: Audience) -> Node {
        let mut values = used.constants();
        for (name, Value { span, .. }) in used.varying() {
            let parameter = &self.component.variables[name];
            if *span != parameter.span {
                values.extend(default_of(&parameter.role).map(|value| (name.clone(), value)));
            }
        }
        let mut node = self.instance(id, &values, audience);
        node.details_mut().varying_parameters = used.varying().map(|(name, _)| self.variables[name].clone()).collect();
        node
    }

    /// Returns whether the type cannot require a variable of its cell by this name, since it has one of that name
    /// itself.
    pub fn hides(&self, name: &str) -> bool {
        let name = translated_name(name);
        name == WEIGHT
            || name == "i"
            || self.variables.iter().any(|(key, translated)| *translated == name && !self.component.requires(key))
    }
}
