//! The variables of a model, synapse, channel or stimulus.

use std::collections::HashSet;

use indexmap::IndexMap;
use nmlcc_base::{Code, Dimension, Report, Result};

use super::builder::Builder;
use super::errors::{defined_twice, report_all};
use super::globals::Globals;
use super::settings::Settings;
use super::typing::{Scope, Variables};
use super::{far_ends, implicit, shared};
use crate::order::{self, Needs};
use crate::program::{Component, Event, INPUT, Role, SPIKE_COUNT, TEMPERATURE, Variable, WEIGHT};
use crate::syntax::{Definition, Equation, Kind, Member};
use crate::term::{End, Term};

/// Returns the variables that a kind of component can read without declaring them.
fn provided(kind: Kind) -> Vec<(&'static str, Dimension)> {
    let (v, temperature) = (("v", Dimension::VOLTAGE), (TEMPERATURE, Dimension::TEMPERATURE));
    match kind {
        Kind::Model => vec![(INPUT, Dimension::CURRENT), temperature],
        Kind::Synapse => vec![v, temperature, (WEIGHT, Dimension::NONE), (SPIKE_COUNT, Dimension::NONE)],
        Kind::Channel => vec![v, temperature, ("caConc", Dimension::CONCENTRATION)],
        Kind::Stimulus => vec![v, temperature],
    }
}

/// What a file has at the two ends of a synapse.
pub struct Ends<'c> {
    /// For each end, the models and synapses that may be there, the likeliest first.
    pub components: [Vec<&'c Component>; 2],
    /// The ends at which some `connect` gives it the synapses of another.
    pub at_synapses: Vec<End>,
}

/// Checks a definition, whose `members` include those that it inherits. `checked` has the components that it may use as
/// parts. It reports each mistake, and returns `None` if there is one.
pub fn check<'a>(
    Definition { kind, name, .. }: &Definition,
    members: &[&'a Member],
    globals: &'a Globals<'a>,
    checked: &IndexMap<&str, Component>,
    ends: &Ends,
    report: &Report,
) -> Option<Component> {
    let component = Component { ends_at_synapses: ends.at_synapses.clone(), ..Component::new(*kind, name.clone()) };
    let mut builder =
        Builder { globals, component, dimensions: Variables::new(), regimes: Vec::new(), resting: Vec::new() };
    let undefined = implicit::undefined(members, globals);
    let cell = ends.components[End::Post as usize].first().filter(|_| matches!(kind, Kind::Synapse | Kind::Stimulus));
    let explained = |error| implicit::with_hint_at_suffix(error, &undefined, cell.copied());
    // Every member is tried, so that all mistakes of a stage are reported.
    let passes =
        |results: Vec<Result<()>>| report_all(report, results.into_iter().map(|result| result.map_err(explained)));

    report.keep(check_names(members))?;
    builder.add_indices(&undefined);
    passes(builder.add_parameters(members))?;
    passes(members.iter().map(|member| builder.declare(member, checked)).collect())?;
    for (variable, dimension) in provided(*kind) {
        if !builder.dimensions.contains_key(variable) {
            builder.add(variable, name.span, dimension, Role::Required);
        }
    }
    builder.add_noise_and_cells(&undefined, &ends.components);
    passes(members.iter().map(|member| builder.define(member, checked)).collect())?;
    report.keep(builder.sort())?;
    passes(builder.add_regimes_and_events(members))?;
    report.keep(builder.finish())
}

/// Fails if two members define one name, or one defines `t`.
fn check_names(members: &[&Member]) -> Result<()> {
    let mut seen = IndexMap::new();
    for name in members.iter().filter_map(|member| member.name()) {
        if name.text == "t" {
            return Err(Code::Duplicate.at(name.span, "`t` is the time, and cannot be defined"));
        }
        if let Some(first) = seen.insert(&name.text, name.span) {
            return Err(defined_twice(name, first));
        }
    }
    Ok(())
}

impl<'a> Builder<'a> {
    /// Checks the parameters, and adds each after those that it reads. One that reads a faulty one is left out.
    /// They come before all other members, since each takes its dimension from its value.
    fn add_parameters(&mut self, members: &[&Member]) -> Vec<Result<()>> {
        let parameters: Vec<_> = members
            .iter()
            .filter_map(|member| if let Member::Parameter(parameter) = member { Some(parameter) } else { None })
            .collect();
        let is_outer = |name: &str| self.globals.constants.contains_key(name) || self.globals.units.contains_key(name);
        let needs = |parameter: &&'_ Equation| -> Vec<String> {
            let names = parameter.value.iter().flat_map(|value| value.names());
            names.filter(|name| *name != parameter.name.text || !is_outer(name)).map(String::from).collect()
        };
        let needed: Vec<_> = parameters.iter().map(needs).collect();
        let entries = parameters.iter().zip(&needed);
        let needs: Needs = entries
            .map(|(parameter, names)| {
                (&*parameter.name.text, (parameter.name.span, names.iter().map(|name| &**name).collect()))
            })
            .collect();
        let order = match order::sorted(&needs, "parameters") {
            Ok(order) => order,
            Err(error) => return vec![Err(error)],
        };
        let (mut results, mut failed) = (Vec::new(), Vec::new());
        for index in order {
            let is_sound = !needed[index].iter().any(|name| failed.contains(&name));
            if is_sound {
                results.push(self.add_parameter(parameters[index]));
            }
            if !is_sound || results.last().is_some_and(Result::is_err) {
                failed.push(&parameters[index].name.text);
            }
        }
        results
    }

    /// Checks a parameter, and adds it with the dimension of its value.
    fn add_parameter(&mut self, equation: &Equation) -> Result<()> {
        Settings::new(&equation.settings, &[], "a parameter")?;
        let value =
            Scope::constant(self.globals, &self.dimensions).for_each().value_of(equation).map_err(
                |error| match error.code {
                    Code::UnknownVariable if error.hints.is_empty() => {
                        error.hint("a parameter can read only other parameters")
                    }
                    _ => error,
                },
            )?;
        let (dimension, role) = (value.dimension, self.role_of_parameter(value, &equation.name));
        if matches!(role, Role::Varying(_)) && self.component.kind == Kind::Channel {
            return Err(Code::Unsupported.at(equation.name.span, "a channel has one value of each parameter"));
        }
        self.add(&equation.name.text, equation.name.span, dimension, role);
        Ok(())
    }

    /// Makes a member's names and dimensions known, or sets the channel's ion. Parameters and events are left alone. It
    /// fails for `summed` outside a model or a synapse, a regime that is defined twice, and an ion that is not the only one of a
    /// channel.
    fn declare(&mut self, member: &'a Member, checked: &IndexMap<&str, Component>) -> Result<()> {
        match member {
            Member::Summed(equation) if !matches!(self.component.kind, Kind::Model | Kind::Synapse) => {
                return Err(Code::WrongType
                    .at(equation.name.span, "only a model or a synapse has `summed` variables")
                    .hint(format!("a synapse adds to one with `{}_post: unit = …;`", equation.name.text)));
            }
            Member::Linked(equation) if !matches!(self.component.kind, Kind::Model | Kind::Synapse) => {
                return Err(Code::WrongType.at(equation.name.span, "only a model or a synapse has `linked` variables"));
            }
            Member::Algebraic(equation)
            | Member::Derivative(equation)
            | Member::State(equation)
            | Member::Required(equation)
            | Member::Summed(equation)
            | Member::Linked(equation) => {
                let unit =
                    equation.unit.as_ref().ok_or_else(|| Code::Internal.at(equation.name.span, "this has no unit"))?;
                let dimension = self.scope().dimension(unit)?;
                // `define` gives it its true role.
                self.add(&equation.name.text, equation.name.span, dimension, Role::Required);
            }
            Member::Part(name, model) => self.declare_part(name, model, checked)?,
            Member::Regime(name, _) => match self.regimes.iter().find(|regime| regime.text == name.text) {
                Some(first) => return Err(defined_twice(name, first.span)),
                None => self.regimes.push(name),
            },
            Member::Ion(name) if self.component.kind == Kind::Channel && self.component.ion.is_none() => {
                self.component.ion = Some(name.text.clone());
            }
            Member::Ion(name) => return Err(Code::WrongType.at(name.span, "only a channel has an ion, and only one")),
            Member::Parameter(_) | Member::Event(_) => {}
        }
        Ok(())
    }

    /// Checks the equation of a member that has been declared, and gives its variable its role.
    /// For a `part`, it copies the equations and events of that part's model.
    fn define(&mut self, member: &Member, checked: &IndexMap<&str, Component>) -> Result<()> {
        let (defined, role) = match member {
            Member::Algebraic(equation) => (equation, self.check_algebraic(equation)?),
            Member::Required(equation) => {
                (equation, Settings::new(&equation.settings, &[], "`requires`").map(|_| Role::Required)?)
            }
            Member::Summed(equation) => {
                Settings::new(&equation.settings, &[], "`summed`")?;
                (equation, self.role_of_gathered())
            }
            Member::Linked(equation) => {
                self.component.linked.insert(equation.name.text.clone());
                Settings::new(&equation.settings, &[], "`linked`")?;
                (equation, self.role_of_gathered())
            }
            Member::Derivative(equation) | Member::State(equation) => (equation, self.check_state(equation)?),
            Member::Part(name, model) => return self.define_part(name, model, checked),
            _ => return Ok(()),
        };
        self.component.variables[&defined.name.text].role = role;
        Ok(())
    }

    /// Returns the role of a `summed` or a `linked` variable.
    fn role_of_gathered(&self) -> Role {
        if self.component.kind == Kind::Model { Role::Summed } else { Role::Fed }
    }

    /// Checks an equation with no `d/dt`, and returns its role. It fails for a `held` outside a model.
    fn check_algebraic(&mut self, equation: &Equation) -> Result<Role> {
        let settings = Settings::new(&equation.settings, &["held"], "an equation without `d/dt`")?;
        if let Some(flag) = settings.find("held") {
            if self.component.kind != Kind::Model {
                return Err(Code::WrongType.at(flag.name.span, "only a model can hold an equation through a step"));
            }
            self.component.held_equations.insert(equation.name.text.clone());
        }
        Ok(Role::Algebraic(self.scope().value_of(equation)?))
    }

    /// Checks the first value and the derivative of a state, and returns its role. A state that is marked
    /// `unless refractory` is also added to `resting`.
    fn check_state(&mut self, equation: &Equation) -> Result<Role> {
        let settings = Settings::new(&equation.settings, &["init", "unless refractory", "shared"], "a state")?;
        let name = &equation.name.text;
        self.resting.extend(settings.find("unless refractory").map(|flag| (name.clone(), flag.name.span)));
        if let Some(flag) = settings.find("shared") {
            if self.component.kind != Kind::Model {
                return Err(Code::WrongType.at(flag.name.span, "only the cells of a group can share a state"));
            }
            self.component.shared.insert(name.clone());
        }
        let scope = self.scope();
        let dimension = self.dimensions[name];
        let of_start = if self.component.kind == Kind::Channel { scope.with_random() } else { scope.for_each() };
        let start = settings.get("init").map(|value| of_start.value_as(value, dimension)).transpose()?;
        let rate =
            equation.value.as_ref().map(|value| scope.value_as(value, dimension / Dimension::TIME)).transpose()?;
        let start = start.unwrap_or_else(|| Term::number(0.0, dimension));
        Ok(Role::State { start: self.with_lists_as_parameters(&start, equation.name.span), rate })
    }

    /// Puts each variable after those that its value or its first value needs, and fails if they form a loop.
    fn sort(&mut self) -> Result<()> {
        let variables = &self.component.variables;
        let needs = variables.iter().map(|(name, variable)| match &variable.role {
            Role::Algebraic(value) | Role::State { start: value, .. } => (&**name, (variable.span, value.variables())),
            _ => (&**name, (variable.span, Vec::new())),
        });
        let order = order::sorted(&needs.collect(), "variables")?;
        let sorted = order.into_iter().filter_map(|index| variables.get_index(index));
        self.component.variables = sorted.map(|(name, variable)| (name.clone(), variable.clone())).collect();
        Ok(())
    }

    /// Checks the use of noise, and that the component defines what its kind must. It drops the provided variables that
    /// nothing reads.
    fn finish(self) -> Result<Component> {
        let mut component = self.component;
        implicit::check_noise_and_step(&component)?;
        shared::check_and_share_draws(&mut component)?;
        let is_from_sender = |(name, _): &(&String, _)| !component.pathways_from_receiver.contains(*name);
        if let Some((_, event)) = component.pathways().into_iter().find(is_from_sender)
            && !component.events.iter().any(|event| event.condition.is_none() && event.pathway.is_none())
        {
            let error = Code::Missing.at(event.span, "a synapse needs an `on_pre` with no name before any with one");
            return Err(error.hint("leave out the name of one pathway, or write `on_pre;`"));
        }
        let names_current = component.role_of("i").is_some_and(|role| !matches!(role, Role::Varying(_)));
        let output = match component.kind {
            Kind::Model => None,
            Kind::Synapse if !names_current => None,
            Kind::Stimulus
                if !names_current && (!component.changes.is_empty() || component.contributions().count() > 0) =>
            {
                None
            }
            Kind::Channel => Some(("fopen", "1", Dimension::NONE, "the share of channels that are open")),
            Kind::Synapse | Kind::Stimulus => Some(("i", "ampere", Dimension::CURRENT, "the current into the cell")),
        };
        if let Some((name, unit, dimension, meaning)) = output
            && !component.variables.get(name).is_some_and(|variable| {
                variable.dimension == dimension && matches!(variable.role, Role::Algebraic(_) | Role::State { .. })
            })
        {
            let message = format!("a {} needs `{name}: {unit} = …;`, {meaning}", component.kind.keyword());
            return Err(Code::Missing.at(component.name.span, message));
        }
        let read: HashSet<String> =
            component.terms().flat_map(|(term, _)| term.variables()).map(String::from).collect();
        let is_declared = |variable: &Variable| variable.span != component.name.span;
        let has_pathways = !component.pathways_from_receiver.is_empty();
        let lacks_on_pre = component.events.iter().all(|event| event.condition.is_some() || event.pathway.is_some());
        if lacks_on_pre && (has_pathways || (read.contains(SPIKE_COUNT) && !component.is_graded())) {
            // A synapse with only an `on_post` takes spikes, and does nothing with them.
            component.events.push(Event::new(component.name.span, None, Vec::new()));
        }
        let takes_spikes = component.takes_spikes();
        component.variables.retain(|name, variable| match &variable.role {
            Role::Required => is_declared(variable) || read.contains(name),
            // To add to a state of the sender is not to read it.
            Role::OfCell(End::Pre, state)
                if takes_spikes && component.far_changes.contains_key(&(End::Pre, state.clone())) =>
            {
                read.contains(name)
            }
            _ => true,
        });
        far_ends::turn_to_synapses(&mut component, &read)?;
        implicit::check_start(&component)?;
        Ok(component)
    }
}
