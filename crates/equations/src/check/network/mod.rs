//! Checks what a file simulates: its groups, stimuli and run.

mod connections;
mod monitors;

use std::ops::Range;

use indexmap::IndexMap;
use nmlcc_base::{Code, Diagnostic, Dimension, Report, Result};

use super::globals::Globals;
use super::settings::Settings;
use super::typing::{Scope, Variables};
use super::{defined_twice, unknown};
use crate::program::{Cells, Component, Group, INPUT, Program, Role, Run, Selection, TEMPERATURE, Use};
use crate::syntax::{self, Expression, File, Form, Kind, Name};

const GENERATORS: [&str; 3] = ["Poisson", "Regular", "Times"];
const MAX_CELLS: u64 = 10_000_000;
/// Seconds.
const DEFAULT_STEP: f64 = 1e-4;

pub fn check(file: &File, components: Vec<Component>, globals: &Globals, report: &Report) -> Option<Program> {
    fn all<T>(report: &Report, results: impl Iterator<Item = Result<T>>) -> Option<Vec<T>> {
        results.map(|result| report.keep(result)).collect::<Vec<_>>().into_iter().collect()
    }
    let mut seen = IndexMap::new();
    for name in file.groups.iter().map(|group| &group.name).chain(file.connects.iter().flat_map(|own| &own.name)) {
        report.keep(seen.insert(&name.text, name.span).map_or(Ok(()), |first| Err(defined_twice(name, first))))?;
    }
    let none = Variables::new();
    let mut checker =
        Checker { scope: Scope::constant(globals, &none), program: Program { components, ..Program::default() } };
    checker.program.groups = all(report, file.groups.iter().map(|group| checker.group(group)))?;
    checker.program.projections = all(report, file.connects.iter().map(|connect| checker.projection(connect)))?;
    let injection = |(stimulus, cells): &(syntax::Use, Vec<_>)| {
        let cells = cells.iter().map(|cells| checker.receivers(cells)).collect::<Result<_>>()?;
        Ok((checker.use_of(stimulus, Kind::Stimulus)?, cells))
    };
    let injections = all(report, file.injections.iter().map(injection));
    let records = all(report, file.records.iter().map(|record| Ok((checker.record(record)?, record.file.clone()))));
    let run = report.keep(checker.run(file));
    let program = Program { injections: injections?, records: records?, run: run?, ..checker.program };
    report.keep(check_temperature(&program)).map(|()| program)
}

fn check_temperature(program: &Program) -> Result<()> {
    let Some(run) = program.run.as_ref().filter(|run| run.temperature.is_none()) else { return Ok(()) };
    let cells =
        program.groups.iter().filter_map(|own| if let Cells::Model(used) = &own.cells { Some(used) } else { None });
    let others = program.projections.iter().map(|own| &own.synapse).chain(program.injections.iter().map(|own| &own.0));
    match cells.chain(others).find(|used| program.components[used.component].requires(TEMPERATURE)) {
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
        Ok(self.scope.value_as(expression, dimension)?.value().unwrap_or_default())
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

    fn use_of(&self, used: &syntax::Use, kind: Kind) -> Result<Use> {
        let (name, components) = (&used.name, &self.program.components);
        let Some(index) = components.iter().position(|own| own.name.text == name.text) else {
            let own = components.iter().filter(|own| own.kind == kind).map(|own| own.name.text.as_str());
            return Err(unknown(
                kind.keyword(),
                name,
                own.chain(GENERATORS.into_iter().filter(|_| kind == Kind::Model)),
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
        let parameters = component.variables.iter().filter(|(_, own)| matches!(own.role, Role::Parameter(_)));
        let names: Vec<_> = parameters.clone().map(|(name, _)| name.as_str()).collect();
        let settings = Settings::new(&used.settings, &names, &format!("`{}`", name.text))?;
        let given = parameters.filter_map(|(name, own)| Some((name, settings.get(name)?, own.dimension)));
        let values = given.map(|(name, value, dimension)| Ok((name.clone(), self.number(value, dimension)?)));
        Ok(Use { span: name.span, component: index, values: values.collect::<Result<_>>()? })
    }

    fn group(&self, syntax::Group { name, size, model }: &syntax::Group) -> Result<Group> {
        let size = size.as_ref().map_or(Ok(1), |size| self.whole(size, 1..MAX_CELLS + 1))? as u32;
        let kind = model.name.text.as_str();
        let only = |wanted: &str| {
            let missing = || Code::Missing.at(model.name.span, format!("`{kind}` needs `{wanted} = …`"));
            Settings::new(&model.settings, &[wanted], &format!("`{kind}`"))?.get(wanted).ok_or_else(missing)
        };
        let cells = match kind {
            _ if self.program.components.iter().any(|own| own.name.text == kind) => {
                Cells::Model(self.use_of(model, Kind::Model)?)
            }
            "Poisson" | "Regular" if self.number(only("rate")?, Dimension::PER_TIME)? == 0.0 => {
                Cells::Times(Vec::new())
            }
            "Poisson" => Cells::Poisson(self.positive(only("rate")?, Dimension::PER_TIME)?),
            "Regular" => Cells::Regular(self.positive(only("rate")?, Dimension::PER_TIME)?),
            "Times" => {
                let time = |time: &Expression| match self.number(time, Dimension::TIME)? {
                    0.0 => Ok(0.0),
                    _ => self.positive(time, Dimension::TIME),
                };
                Cells::Times(list(only("at")?, "[1 ms, 5 ms]")?.iter().map(time).collect::<Result<_>>()?)
            }
            _ => Cells::Model(self.use_of(model, Kind::Model)?),
        };
        Ok(Group { name: name.clone(), size, cells })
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
        let group = groups.iter().position(|group| group.name.text == selection.name.text);
        let group =
            group.ok_or_else(|| unknown("group", &selection.name, groups.iter().map(|group| &group.name.text)))?;
        Ok(Selection { group, cells: self.range(selection, groups[group].size)?.unwrap_or(0..groups[group].size) })
    }

    fn model_of(&self, selection: &Selection) -> Option<&Component> {
        match &self.program.groups[selection.group].cells {
            Cells::Model(used) => Some(&self.program.components[used.component]),
            _ => None,
        }
    }

    fn senders(&self, written: &syntax::Selection) -> Result<Selection> {
        let selection = self.selection(written)?;
        match self.model_of(&selection) {
            Some(model) if !model.spikes() => Err(lacks(written, model, "has no `spike when`")),
            _ => Ok(selection),
        }
    }

    fn receivers(&self, written: &syntax::Selection) -> Result<Selection> {
        let selection = self.selection(written)?;
        match self.model_of(&selection) {
            Some(model) if model.requires(INPUT) => Ok(selection),
            Some(model) => Err(lacks(written, model, "does not read `input`, so no current reaches it")),
            None => Err(Code::WrongType.at(written.name.span, "a spike generator takes no current")),
        }
    }

    fn run(&self, file: &File) -> Result<Option<Run>> {
        let run = match file.runs.as_slice() {
            [] => return Ok(None),
            [run] if file.groups.is_empty() => return Err(Code::Missing.at(run.span, "there is no `group` to run")),
            [run] => run,
            [first, second, ..] => {
                return Err(defined_twice(&Name { text: "run".into(), span: second.span }, first.span));
            }
        };
        let settings = Settings::new(&run.settings, &["step", "method", "tolerance", "seed", "temperature"], "`run`")?;
        let positive = |name, dimension| settings.get(name).map(|value| self.positive(value, dimension)).transpose();
        let method = settings.get("method").map(|method| match &method.form {
            Form::Name(text) => Ok(Name { text: text.clone(), span: method.span }),
            _ => Err(Code::BadExpression.at(method.span, "expected the name of a method, such as `rk4`")),
        });
        Ok(Some(Run {
            span: run.span,
            duration: self.positive(&run.duration, Dimension::TIME)?,
            step: positive("step", Dimension::TIME)?.unwrap_or(DEFAULT_STEP),
            method: method.transpose()?,
            tolerance: positive("tolerance", Dimension::NONE)?,
            seed: settings.get("seed").map(|seed| self.whole(seed, 0..1 << 53)).transpose()?,
            temperature: positive("temperature", Dimension::TEMPERATURE)?,
        }))
    }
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
