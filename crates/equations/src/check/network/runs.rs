//! `run`, and `set` between two runs.

use nmlcc_base::{Code, Dimension, Result};

use super::Checker;
use crate::check::protocol::{self, NEVER};
use crate::check::settings::Settings;
use crate::check::unknown;
use crate::program::{Cells, Role, Run, is_made_up};
use crate::syntax::{self, File, Form, Name, Op};
use crate::term::Term;

/// Seconds.
const DEFAULT_STEP: f64 = 1e-4;

/// The statement that a `set` names, by its index.
#[derive(Clone, Copy)]
enum Owner {
    Group(usize),
    Projection(usize),
    Injection(usize),
}

impl Checker<'_> {
    /// All runs of a file as one.
    pub(super) fn run(&self, file: &File, starts: &[f64]) -> Result<Option<Run>> {
        let [first, others @ ..] = file.runs.as_slice() else { return Ok(None) };
        if file.groups.is_empty() {
            return Err(Code::Missing.at(first.span, "there is no `group` to run"));
        }
        let whole = self.one_run(first, starts[starts.len() - 1])?;
        for other in others {
            let own = self.one_run(other, whole.duration)?;
            let differs = |name: &str| match name {
                "step" => own.step != whole.step,
                "method" => own.method.as_ref().map(|own| &own.text) != whole.method.as_ref().map(|own| &own.text),
                "tolerance" => own.tolerance != whole.tolerance,
                "seed" => own.seed != whole.seed,
                _ => own.temperature != whole.temperature,
            };
            if let Some(setting) = other.settings.iter().find(|own| differs(&own.name.text)) {
                let error = Code::Unsupported
                    .at(setting.name.span, format!("all runs have the first one's `{}`", setting.name.text));
                return Err(error.see(first.span, "give it here"));
            }
        }
        Ok(Some(whole))
    }

    fn one_run(&self, run: &syntax::Run, duration: f64) -> Result<Run> {
        let settings = Settings::new(&run.settings, &["step", "method", "tolerance", "seed", "temperature"], "`run`")?;
        let positive = |name, dimension| settings.get(name).map(|value| self.positive(value, dimension)).transpose();
        let method = settings.get("method").map(|method| match &method.form {
            Form::Name(text) => Ok(Name { text: text.clone(), span: method.span }),
            _ => Err(Code::BadExpression.at(method.span, "expected the name of a method, such as `rk4`")),
        });
        Ok(Run {
            span: run.span,
            duration,
            step: positive("step", Dimension::TIME)?.unwrap_or(DEFAULT_STEP),
            method: method.transpose()?,
            tolerance: positive("tolerance", Dimension::NONE)?,
            seed: settings.get("seed").map(|seed| self.whole(seed, 0..1 << 53)).transpose()?,
            temperature: positive("temperature", Dimension::TEMPERATURE)?,
        })
    }

    fn owner_of(&self, name: &Name) -> Result<Owner> {
        let program = &self.program;
        let groups = program.groups.iter().enumerate().map(|(index, own)| (&own.name.text, Owner::Group(index)));
        let projections = program.projections.iter().enumerate();
        let projections = projections.filter_map(|(index, own)| Some((own.name.as_ref()?, Owner::Projection(index))));
        let injections = program.injections.iter().enumerate();
        let injections = injections.filter_map(|(index, own)| Some((own.name.as_ref()?, Owner::Injection(index))));
        let all = Vec::from_iter(groups.chain(projections).chain(injections));
        let found = all.iter().find(|(own, _)| **own == name.text).map(|(_, owner)| *owner);
        found.ok_or_else(|| unknown("group, connection or stimulus named", name, all.iter().map(|own| own.0)))
    }

    /// For the parameter of a group, a connection or a stimulus. Later ones must come first.
    pub(super) fn set(
        &mut self,
        syntax::Set { owner, parameter, value, .. }: &syntax::Set,
        file: &File,
        time: f64,
    ) -> Result<()> {
        let Some(written) = owner else { return Ok(()) };
        let (owner, mut time) = (self.owner_of(&written.name)?, Term::number(time, Dimension::TIME));
        let (used, variables) = match owner {
            Owner::Group(index) => match &self.program.groups[index].cells {
                Cells::Model(used) => (used, self.indices()),
                _ => return Err(Code::WrongType.at(written.name.span, "a list of spike times has no parameters")),
            },
            Owner::Projection(index) => {
                let projection = &self.program.projections[index];
                (&projection.synapse, self.of_pairs([value], &file.connects[index], &projection.layers)?)
            }
            Owner::Injection(index) => (&self.program.injections[index].stimulus, self.indices()),
        };
        let (index, component) = (used.component, &self.program.components[used.component]);
        let names = component.variables.iter().filter(|(name, own)| own.role.is_parameter() && !is_made_up(name));
        let Some((_, variable)) = names.clone().find(|(name, _)| **name == parameter.text) else {
            let error = Code::BadPath
                .at(parameter.span, format!("`{}` has no parameter `{}`", written.name.text, parameter.text));
            if matches!(component.role_of(&parameter.text), Some(Role::State { .. })) {
                return Err(error.hint(super::FIRST_VALUE));
            }
            return Err(error
                .suggest(&parameter.text, names.map(|own| own.0))
                .hint("only a `param` that is computed from no other can be set"));
        };
        let value = self.value(value, variable.dimension, &variables)?;
        match (owner, &written.first) {
            (_, None) => {}
            (Owner::Group(_), Some(_)) => {
                let (cells, own) = (self.selection(written)?.cells, Term::variable("i", Dimension::NONE));
                let bound = |op, cell: u32| own.clone().with(op, Term::pure(cell.into()));
                let is_chosen = bound(Op::GreaterEqual, cells.start).with(Op::And, bound(Op::Less, cells.end));
                time = is_chosen.select(time, Term::number(NEVER, Dimension::TIME));
            }
            (_, Some(first)) => return Err(Code::Unsupported.at(first.span, "only the cells of a group can be chosen")),
        }

        let names = protocol::add_switch(&mut self.program.components[index], &parameter.text);
        let used = match owner {
            Owner::Group(index) => {
                if let Cells::Model(used) = &mut self.program.groups[index].cells {
                    Some(used)
                } else {
                    None
                }
            }
            Owner::Projection(index) => Some(&mut self.program.projections[index].synapse),
            Owner::Injection(index) => Some(&mut self.program.injections[index].stimulus),
        };
        used.into_iter().for_each(|used| {
            used.values.extend(names.clone().into_iter().zip([(time.clone(), value.1), value.clone()]))
        });
        Ok(())
    }
}
