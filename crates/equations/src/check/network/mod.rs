//! Checks what a file simulates: its groups, stimuli and runs.

mod connections;
mod identities;
mod inputs;
mod monitors;
mod runs;
mod sets;

use std::ops::Range;

use indexmap::IndexMap;
use nmlcc_base::{Code, Diagnostic, Dimension, MAX_CELLS, Report, Result};

pub use self::runs::draws_in_order;
use super::globals::Globals;
use super::settings::Settings;
use super::typing::{Scope, Variables};
use super::{defined_twice, unknown};
use crate::program::{
    Cells, Component, Group, INPUT, Program, Role, SPIKE_COUNT, Selection, TEMPERATURE, Use, Value, is_made_up,
};
use crate::syntax::{self, Expression, File, Form, Kind};

const FIRST_VALUE: &str = "a state gets its first value from `, init = …` in its definition, which may read a `param`";

/// `starts` has the time at which each run starts, and that at which the last one ends.
pub fn check(
    file: &File,
    (components, starts): (Vec<Component>, &[f64]),
    globals: &Globals,
    report: &Report,
) -> Option<Program> {
    fn all<T>(report: &Report, results: impl Iterator<Item = Result<T>>) -> Option<Vec<T>> {
        results.map(|result| report.keep(result)).collect::<Vec<_>>().into_iter().collect()
    }
    let mut seen = IndexMap::new();
    let labels = file.connects.iter().map(|own| &own.name).chain(file.injections.iter().map(|own| &own.name));
    for name in file.groups.iter().map(|group| &group.name).chain(labels.flatten()) {
        report.keep(seen.insert(&name.text, name.span).map_or(Ok(()), |first| Err(defined_twice(name, first))))?;
    }
    let none = Variables::new();
    let mut checker = Checker {
        scope: Scope::constant(globals, &none),
        program: Program {
            components: components.into(),
            draws_in_order: globals.draws_in_order,
            ..Program::default()
        },
    };
    checker.program.groups = all(report, file.groups.iter().map(|group| checker.group(group, file)))?.into();
    checker.program.projections = all(report, file.connects.iter().map(|connect| checker.projection(connect)))?.into();
    let injections = all(report, file.injections.iter().map(|inject| checker.injection(inject)));
    let records = all(report, file.records.iter().map(|record| Ok((checker.record(record)?, record.file.clone()))));
    let run = report.keep(checker.run(file, starts));
    checker.program = Program { injections: injections?.into(), records: records?, run: run?, ..checker.program };
    checker.sets(file, starts, report)?;
    let mut program = checker.program;
    identities::assign(&mut program, file);
    report.keep(check_temperature(&program)).map(|()| program)
}

fn check_temperature(program: &Program) -> Result<()> {
    let Some(run) = program.run.as_ref().filter(|run| run.temperature.is_none()) else { return Ok(()) };
    match program.uses().find(|used| program.components[used.component].requires(TEMPERATURE)) {
        Some(used) => Err(Code::Missing.at(run.span, "this run needs a `temperature`").see(used.span, "this reads it")),
        None => Ok(()),
    }
}

struct Checker<'a> {
    scope: Scope<'a>,
    program: Program,
}

impl Checker<'_> {
    fn number(&self, expression: &Expression, dimension: Dimension) -> Result<f64> {
        self.scope.value_as(expression, dimension)?.value().ok_or_else(|| changes_between_runs(expression))
    }

    /// The names that a value for each cell may read.
    fn indices(&self) -> Variables {
        ["i", "N"]
            .into_iter()
            .filter(|name| !self.scope.globals.defines(name))
            .map(|name| (name.into(), Dimension::NONE))
            .collect()
    }

    /// A value for each cell or synapse, which may read these variables.
    fn value(&self, expression: &Expression, dimension: Dimension, variables: &Variables) -> Result<Value> {
        let term = Scope::constant(self.scope.globals, variables).for_each().value_as(expression, dimension)?;
        if term.reads_time() {
            Err(changes_between_runs(expression))
        } else {
            Ok(Value { term, span: expression.span })
        }
    }

    fn positive(&self, expression: &Expression, dimension: Dimension) -> Result<f64> {
        let value = self.number(expression, dimension)?;
        if value > 0.0 { Ok(value) } else { Err(Code::BadValue.at(expression.span, "this must be above 0")) }
    }

    fn whole(&self, expression: &Expression, range: Range<u64>) -> Result<u64> {
        let value = self.number(expression, Dimension::NONE)?;
        if value.fract() == 0.0 && value >= 0.0 && range.contains(&(value as u64)) {
            return Ok(value as u64);
        }
        let message =
            format!("this is {value}, and must be a whole number from {} to {}", range.start, range.end.max(1) - 1);
        Err(Code::BadValue.at(expression.span, message))
    }

    fn use_of(&self, used: &syntax::Use, kind: Kind, variables: &Variables) -> Result<Use> {
        let (name, components) = (&used.name, &self.program.components);
        let Some(index) = components.position(|own| own.name.text == name.text) else {
            let own = components.iter().filter(|own| own.kind == kind).map(|own| own.name.text.as_str());
            return Err(unknown(
                kind.keyword(),
                name,
                own.chain(inputs::BUILT_IN.into_iter().filter(|own| own.1 == kind).map(|own| own.0)),
            ));
        };
        let component = &components[index];
        if component.kind != kind {
            return Err(Code::WrongType.at(name.span, format!("`{}` is no {}", name.text, kind.keyword())));
        }
        if let Some(required) = component.unmet_requirement() {
            let message = format!("`{}` requires `{required}`, so it can only be a part of another model", name.text);
            return Err(Code::UnmetRequirement.at(name.span, message));
        }
        let parameters = component.variables.iter().filter(|(_, own)| own.role.is_parameter());
        let names: Vec<_> = parameters.clone().map(|(name, _)| name.as_str()).filter(|own| !is_made_up(own)).collect();
        let is_state = |own: &syntax::Setting| matches!(component.role_of(&own.name.text), Some(Role::State { .. }));
        let settings = Settings::new(&used.settings, &names, &format!("`{}`", name.text))
            .map_err(|error| if used.settings.iter().any(is_state) { error.hint(FIRST_VALUE) } else { error })?;
        let mut values = IndexMap::new();
        for (name, own) in parameters {
            match (settings.get(name), &own.role) {
                (Some(value), _) => values.insert(name.clone(), self.value(value, own.dimension, variables)?),
                (None, Role::Varying(default)) => {
                    values.insert(name.clone(), Value { term: default.clone(), span: own.span })
                }
                _ => None,
            };
        }
        Ok(Use { span: name.span, component: index, values })
    }

    fn is_defined(&self, name: &str) -> bool {
        self.program.components.iter().any(|own| own.name.text == name)
    }

    fn group(&mut self, syntax::Group { name, size, model }: &syntax::Group, file: &File) -> Result<Group> {
        let size = size.as_ref().map_or(Ok(1), |size| self.whole(size, 1..MAX_CELLS + 1))? as u32;
        let is_set = file.sets.iter().flat_map(|set| &set.owner).any(|owner| owner.name.text == name.text);
        let cells = match model.name.text.as_str() {
            kind @ ("Poisson" | "Regular") if !self.is_defined(kind) => self.generator(model, is_set)?,
            "Times" if !self.is_defined("Times") => self.times(model, size)?,
            _ => Cells::Model(self.use_of(model, Kind::Model, &self.indices())?),
        };
        Ok(Group { name: name.clone(), size, model: model.name.text.clone(), cells })
    }

    /// `None` for all.
    fn range(&self, selection: &syntax::Selection, size: u32) -> Result<Option<Range<u32>>> {
        let Some(first) = &selection.first else { return Ok(None) };
        let first = self.whole(first, 0..size.into())?;
        let end =
            selection.end.as_ref().map_or(Ok(first + 1), |end| self.whole(end, first + 1..u64::from(size) + 1))?;
        Ok(Some(first as u32..end as u32))
    }

    fn selection(&self, selection: &syntax::Selection) -> Result<Selection> {
        let groups = &self.program.groups;
        let group = groups.position(|group| group.name.text == selection.name.text);
        let group =
            group.ok_or_else(|| unknown("group", &selection.name, groups.iter().map(|group| &group.name.text)))?;
        Ok(Selection { group, cells: self.range(selection, groups[group].size)?.unwrap_or(0..groups[group].size) })
    }

    fn senders(&self, written: &syntax::Selection) -> Result<Selection> {
        let selection = self.selection(written)?;
        match self.program.model_of(&selection) {
            Some(model) if !model.spikes() => Err(lacks(written, model, "has no `spike when`")),
            _ => Ok(selection),
        }
    }

    /// Cells that a synapse or a stimulus can be put on.
    fn receivers(&self, written: &syntax::Selection, device: &Component) -> Result<Selection> {
        let selection = self.selection(written)?;
        let model = self.program.model_of(&selection);
        let model = model.ok_or_else(|| Code::WrongType.at(written.name.span, "a spike generator takes no current"))?;
        if device.has_current() && !model.requires(INPUT) {
            return Err(lacks(written, model, "does not read `input`, so no current reaches it"));
        }
        if device.requires(SPIKE_COUNT) && !model.spikes() {
            return Err(lacks(written, model, "never spikes, so `on_post` would never run"));
        }
        connections::check_cell(device, (model, written)).map(|()| selection)
    }
}

fn changes_between_runs(expression: &Expression) -> Diagnostic {
    let error =
        Code::BadValue.at(expression.span, "this reads a parameter that is `set` later, and cannot change with it");
    error.hint("a parameter of a group, a connection or a stimulus changes with `set name.parameter = …;`")
}

fn list<'e>(expression: &'e Expression, example: &str) -> Result<&'e [Expression]> {
    match expression.form {
        Form::List => Ok(&expression.operands),
        _ => Err(Code::BadExpression.at(expression.span, format!("expected a list, such as `{example}`"))),
    }
}

fn lacks(selection: &syntax::Selection, model: &Component, what: &str) -> Diagnostic {
    Code::WrongType
        .at(selection.name.span, format!("`{}` {what}", model.name.text))
        .see(model.name.span, "defined here")
}
