//! The variables of a model, synapse, channel or stimulus.

use std::collections::HashSet;

use indexmap::IndexMap;
use nmlcc_base::{Code, Dimension, Report, Result, Span};

use super::globals::Globals;
use super::settings::Settings;
use super::typing::{Scope, Variables};
use super::{defined_twice, implicit};
use crate::order::{self, Needs};
use crate::program::{Component, INPUT, Role, SPIKE_COUNT, TEMPERATURE, Variable, WEIGHT};
use crate::syntax::{Definition, Equation, Kind, Member, Name};
use crate::term::Term;

pub struct Builder<'a> {
    pub globals: &'a Globals<'a>,
    pub component: Component,
    /// Every name that an equation may read.
    pub dimensions: Variables,
    pub regimes: Vec<&'a Name>,
    /// The states that rest while the cell is refractory, and where that is said.
    pub resting: Vec<(String, Span)>,
}

/// What is there without being declared.
fn provided(kind: Kind) -> Vec<(&'static str, Dimension)> {
    let (v, temperature) = (("v", Dimension::VOLTAGE), (TEMPERATURE, Dimension::TEMPERATURE));
    match kind {
        Kind::Model => vec![(INPUT, Dimension::CURRENT), temperature],
        Kind::Synapse => vec![v, temperature, (WEIGHT, Dimension::NONE), (SPIKE_COUNT, Dimension::NONE)],
        Kind::Channel => vec![v, temperature, ("caConc", Dimension::CONCENTRATION)],
        Kind::Stimulus => vec![v, temperature],
    }
}

/// `models` has those that may be at each end of a synapse, the likeliest first.
pub fn check<'a>(
    Definition { kind, name, .. }: &Definition,
    members: &[&'a Member],
    globals: &'a Globals<'a>,
    known: &IndexMap<&str, Component>,
    models: &[Vec<&Component>; 2],
    report: &Report,
) -> Option<Component> {
    let component = Component::new(*kind, name.clone());
    let mut builder =
        Builder { globals, component, dimensions: Variables::new(), regimes: Vec::new(), resting: Vec::new() };
    // Every member is tried, so that all mistakes of a stage are reported.
    let stage = |results: Vec<Result<()>>| results.into_iter().filter_map(|result| report.keep(result)).count();
    let passes = |results: Vec<Result<()>>| (results.len() == stage(results)).then_some(());

    report.keep(check_names(members))?;
    let undefined = implicit::undefined(members, globals);
    builder.add_indices(&undefined);
    passes(builder.add_parameters(members))?;
    passes(members.iter().map(|member| builder.declare(member, known)).collect())?;
    for (own, dimension) in provided(*kind) {
        if !builder.dimensions.contains_key(own) {
            builder.add(own, name.span, dimension, Role::Required);
        }
    }
    builder.add_noise_and_cells(&undefined, models);
    passes(members.iter().map(|member| builder.define(member, known)).collect())?;
    report.keep(builder.sort())?;
    passes(builder.add_regimes_and_events(members))?;
    report.keep(builder.finish())
}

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
    pub fn scope(&self) -> Scope<'_> {
        Scope::constant(self.globals, &self.dimensions).with_time()
    }

    pub fn add(&mut self, name: &str, span: Span, dimension: Dimension, role: Role) -> Term {
        self.dimensions.insert(name.into(), dimension);
        self.component.variables.insert(name.into(), Variable { span, dimension, role });
        Term::variable(name, dimension)
    }

    /// One that starts at 0, and changes only in events.
    pub fn add_state(&mut self, name: &str, span: Span, dimension: Dimension) -> Term {
        self.add(name, span, dimension, Role::State { start: Term::number(0.0, dimension), rate: None })
    }

    /// They come first, since each takes its dimension from its value.
    fn add_parameters(&mut self, members: &[&Member]) -> Vec<Result<()>> {
        let all: Vec<_> = members
            .iter()
            .filter_map(|member| if let Member::Parameter(own) = member { Some(own) } else { None })
            .collect();
        let is_outer = |name: &str| self.globals.constants.contains_key(name) || self.globals.units.contains_key(name);
        let needs = |own: &&'_ Equation| -> Vec<String> {
            let names = own.value.iter().flat_map(|value| value.names());
            names.filter(|name| *name != own.name.text || !is_outer(name)).map(String::from).collect()
        };
        let needed: Vec<_> = all.iter().map(needs).collect();
        let entries = all.iter().zip(&needed);
        let needs: Needs = entries
            .map(|(own, names)| (&*own.name.text, (own.name.span, names.iter().map(|name| &**name).collect())))
            .collect();
        let order = match order::sorted(&needs, "parameters") {
            Ok(order) => order,
            Err(error) => return vec![Err(error)],
        };
        let (mut results, mut failed) = (Vec::new(), Vec::new());
        for index in order {
            let is_sound = !needed[index].iter().any(|name| failed.contains(&name));
            results.extend(is_sound.then(|| self.add_parameter(all[index])));
            failed.extend((!is_sound || results.last().is_some_and(Result::is_err)).then_some(&all[index].name.text));
        }
        results
    }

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

    /// Makes a member's names and dimensions known.
    fn declare(&mut self, member: &'a Member, known: &IndexMap<&str, Component>) -> Result<()> {
        match member {
            Member::Summed(own) if self.component.kind != Kind::Model => {
                return Err(Code::WrongType
                    .at(own.name.span, "only a model has `summed` variables")
                    .hint(format!("a synapse adds to one with `{}_post: unit = …;`", own.name.text)));
            }
            Member::Algebraic(own)
            | Member::Derivative(own)
            | Member::State(own)
            | Member::Required(own)
            | Member::Summed(own) => {
                let dimension = own.unit.as_ref().map(|unit| self.scope().dimension(unit)).transpose()?;
                self.add(&own.name.text, own.name.span, dimension.unwrap_or_default(), Role::Required);
            }
            Member::Part(name, model) => self.declare_part(name, model, known)?,
            Member::Regime(name, _) => match self.regimes.iter().find(|other| other.text == name.text) {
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

    fn define(&mut self, member: &Member, known: &IndexMap<&str, Component>) -> Result<()> {
        let (equation, role) = match member {
            Member::Algebraic(own) => {
                Settings::new(&own.settings, &[], "an equation without `d/dt`")?;
                (own, Role::Algebraic(self.scope().value_of(own)?))
            }
            Member::Required(own) => (own, Settings::new(&own.settings, &[], "`requires`").map(|_| Role::Required)?),
            Member::Summed(own) => (own, Settings::new(&own.settings, &[], "`summed`").map(|_| Role::Summed)?),
            Member::Derivative(own) | Member::State(own) => (own, self.state(own)?),
            Member::Part(name, model) => return self.define_part(name, model, known),
            _ => return Ok(()),
        };
        self.component.variables[&equation.name.text].role = role;
        Ok(())
    }

    fn state(&mut self, equation: &Equation) -> Result<Role> {
        let settings = Settings::new(&equation.settings, &["init", "unless refractory"], "a state")?;
        let name = &equation.name.text;
        self.resting.extend(settings.find("unless refractory").map(|flag| (name.clone(), flag.name.span)));
        let (scope, dimension) = (self.scope(), self.dimensions[name]);
        let start = settings.get("init").map(|value| scope.with_random().value_as(value, dimension)).transpose()?;
        let rate =
            equation.value.as_ref().map(|value| scope.value_as(value, dimension / Dimension::TIME)).transpose()?;
        Ok(Role::State { start: start.unwrap_or_else(|| Term::number(0.0, dimension)), rate })
    }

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

    fn finish(self) -> Result<Component> {
        let mut component = self.component;
        implicit::check_noise_and_step(&component)?;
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
            && !component.variables.get(name).is_some_and(|own| {
                own.dimension == dimension && matches!(own.role, Role::Algebraic(_) | Role::State { .. })
            })
        {
            let message = format!("a {} needs `{name}: {unit} = …;`, {meaning}", component.kind.keyword());
            return Err(Code::Missing.at(component.name.span, message));
        }
        let read: HashSet<String> =
            component.terms().flat_map(|(term, _)| term.variables()).map(String::from).collect();
        let is_declared = |variable: &Variable| variable.span != component.name.span;
        component
            .variables
            .retain(|name, own| !matches!(own.role, Role::Required) || is_declared(own) || read.contains(name));
        Ok(component)
    }
}
