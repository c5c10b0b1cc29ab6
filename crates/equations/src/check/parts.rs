//! Models inside other models. A part's variables and events become its owner's, under the name `part.variable`.

use indexmap::IndexMap;
use nmlcc_base::{Code, Result};

use super::builder::Builder;
use super::errors::unknown;
use super::settings::Settings;
use crate::program::{Component, Event, Role};
use crate::syntax::{Kind, Name, Use};
use crate::term::Term;

/// The most variables that a component may have with all its parts, which can double at each level of nesting.
const MAX_VARIABLES: usize = 10_000;

/// Looks up the model that a `part` names. It fails if the name is unknown, or is not that of a `model`.
fn model<'c>(name: &Name, checked: &'c IndexMap<&str, Component>) -> Result<&'c Component> {
    match checked.get(&*name.text) {
        Some(model) if model.kind == Kind::Model => Ok(model),
        Some(_) => Err(Code::WrongType.at(name.span, "only a `model` can be a part")),
        None => Err(unknown("model", name, checked.keys())),
    }
}

impl Builder<'_> {
    /// Checks that a model can be a part here, and makes the names and dimensions of its variables known.
    pub(super) fn declare_part(&mut self, part: &Name, used: &Use, checked: &IndexMap<&str, Component>) -> Result<()> {
        let model = model(&used.name, checked)?;
        if self.dimensions.len() + model.variables.len() > MAX_VARIABLES {
            return Err(
                Code::Limit.at(part.span, format!("with this part, there are more than {MAX_VARIABLES} variables"))
            );
        }
        if !model.events.is_empty() && self.component.kind == Kind::Channel {
            return Err(Code::Unsupported.at(used.name.span, "this model has events, which a channel cannot have"));
        }
        if model.sends().next().is_some() && self.component.kind != Kind::Model {
            return Err(Code::WrongType.at(used.name.span, "this model spikes, which only a cell can"));
        }
        if !model.held_equations.is_empty() && self.component.kind != Kind::Model {
            return Err(Code::WrongType.at(used.name.span, "this model has a `held` equation, which only a cell can"));
        }
        let kind_of = |name: &String, role: &Role| match role {
            Role::Summed if model.linked.contains(name) => Some("linked"),
            Role::Summed => Some("summed"),
            Role::State { .. } if model.shared.contains(name) => Some("shared"),
            _ => None,
        };
        let mut variables = model.variables.iter();
        if let Some((kind, variable)) = variables.find_map(|(name, found)| Some((kind_of(name, &found.role)?, found))) {
            let error = Code::Unsupported
                .at(used.name.span, format!("a part cannot have a `{kind}` variable"))
                .see(variable.span, "declared here");
            return Err(error.hint("declare it in the model around the part, and let the part require it"));
        }
        for (name, variable) in &model.variables {
            self.add(&format!("{}.{name}", part.text), part.span, variable.dimension, Role::Required);
        }
        Ok(())
    }

    /// Copies a part's equations and events into its owner. What the part requires comes from its settings, or else
    /// from the owner's variable of the same name. It fails if neither gives it with the right unit.
    pub(super) fn define_part(&mut self, part: &Name, used: &Use, checked: &IndexMap<&str, Component>) -> Result<()> {
        let model = model(&used.name, checked)?;
        let settable = model
            .variables
            .iter()
            .filter(|(_, variable)| variable.role.is_parameter() || matches!(variable.role, Role::Required));
        let settable: Vec<_> = settable.map(|(name, _)| name.as_str()).collect();
        let settings = Settings::of_arguments(&used.settings, &settable, &format!("`{}`", used.name.text))?;
        let full = |name: &str| format!("{}.{name}", part.text);
        let moved = |term: &Term| {
            term.substitute(|name| Some(Term::variable(&full(name), model.variables.get(name)?.dimension)))
        };

        for (name, variable) in &model.variables {
            let role = match (settings.get(name), &variable.role) {
                (Some(value), _) => Role::Algebraic(self.scope().value_as(value, variable.dimension)?),
                (None, Role::Required) if self.dimensions.get(name) == Some(&variable.dimension) => {
                    Role::Algebraic(Term::variable(name, variable.dimension))
                }
                (None, Role::Required) => {
                    let message =
                        format!("`{}` needs `{name}`, and nothing here has that name and unit", used.name.text);
                    let error = Code::UnmetRequirement.at(used.name.span, message);
                    return Err(error.see(variable.span, "required here").hint(format!("give it as `{name} = …`")));
                }
                (None, Role::Algebraic(value)) => Role::Algebraic(moved(value)),
                (None, Role::State { start, rate }) => {
                    Role::State { start: moved(start), rate: rate.as_ref().map(moved) }
                }
                (None, role) => role.clone(),
            };
            self.component.variables[&full(name)].role = role;
        }
        self.component.events.extend(model.events.iter().map(|event| Event {
            condition: event.condition.as_ref().map(moved),
            assignments: event.assignments.iter().map(|(state, value)| (full(state), moved(value))).collect(),
            ..event.clone()
        }));
        self.component.held_equations.extend(model.held_equations.iter().map(|name| full(name)));
        self.component.needs_whole_steps |= model.needs_whole_steps;
        self.component.held.extend(model.held.iter().map(|(state, refractory)| (full(state), full(refractory))));
        Ok(())
    }
}
