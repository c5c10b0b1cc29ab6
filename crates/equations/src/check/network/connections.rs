//! `connect`.

use nmlcc_base::{Code, Dimension, Result, Span};

use super::{Checker, lacks, list};
use crate::Column;
use crate::check::implicit::shown;
use crate::check::settings::Settings;
use crate::check::typing::{Scope, Variables};
use crate::program::{Component, IS_HELD, Pattern, Projection, Role, Selection, Value, Variable, WEIGHT};
use crate::syntax::{self, Expression, Form, Kind};
use crate::term::{End, Head, Term};
use crate::units;

/// Seconds.
const DEFAULT_DELAY: f64 = 1e-3;

const PATTERNS: [&str; 5] = ["probability", "one_to_one", "pairs", "in_degree", "out_degree"];

impl Checker<'_> {
    pub(super) fn projection(&mut self, connect: &syntax::Connect) -> Result<Projection> {
        let settings =
            Settings::new(&connect.settings, &[&PATTERNS[..], &["if", "weight", "delay"]].concat(), "`connect`")?;
        let layers: Vec<_> = connect.layers.iter().map(|layer| self.selection(layer)).collect::<Result<_>>()?;
        let written = connect.settings.iter().chain(&connect.synapse.settings).flat_map(|own| &own.value);
        let mut variables = self.of_pairs(written, connect, &layers)?;
        let synapse = self.use_of(&connect.synapse, Kind::Synapse, &variables)?;
        let component = &self.program.components[synapse.component];
        self.check_ends(connect, component, settings)?;

        // Here the two indices hide parameters at the top level.
        variables.extend(["i", "j"].map(|name| (name.to_owned(), Dimension::NONE)));
        let value = |name, default: Term| match settings.get(name) {
            Some(value) => self.value(value, default.dimension, &variables),
            None => Ok(Value { term: default, span: connect.span }),
        };
        let pattern = self.pattern(settings, &layers, &value)?;
        let (weight, delay) =
            (value("weight", Term::pure(1.0))?, value("delay", Term::number(DEFAULT_DELAY, Dimension::TIME))?);
        let scope = Scope::constant(self.scope.globals, &variables).with_random();
        let condition = settings.get("if").map(|own| match scope.condition(own)? {
            test if test.reads_time() => Err(super::changes_between_runs(own)),
            test => Ok(test),
        });
        let (name, condition) = (connect.name.as_ref().map(|name| name.text.clone()), condition.transpose()?);
        let source_end =
            component.is_graded().then(|| self.source_end(component)).map(|own| self.program.components.push(own));
        let identity = Default::default();
        Ok(Projection {
            span: connect.span,
            name,
            identity,
            layers,
            synapse,
            pattern,
            condition,
            weight,
            delay,
            source_end,
        })
    }

    /// What some expressions may read of a pair of cells: their indices, their layers' sizes and their parameters.
    pub(super) fn of_pairs<'e>(
        &self,
        written: impl IntoIterator<Item = &'e Expression>,
        connect: &syntax::Connect,
        layers: &[Selection],
    ) -> Result<Variables> {
        let mut variables = Variables::new();
        let names = written.into_iter().flat_map(Expression::variables);
        for (name, span) in names.filter(|(name, _)| !self.scope.globals.defines(name)) {
            let dimension = match (name, End::split(name)) {
                ("N", _) if layers.iter().any(|layer| layer.cells.len() != layers[0].cells.len()) => {
                    return Err(Code::BadValue.at(span, "the layers differ in size").hint("write `N_pre` or `N_post`"));
                }
                ("i" | "j" | "N" | "N_pre" | "N_post", _) => Dimension::NONE,
                (_, Some((end, parameter))) => {
                    let at_end = layers.iter().zip(&connect.layers).skip(end as usize).take(layers.len() - 1);
                    let all = at_end.map(|(layer, written)| self.fixed_variable(layer, written, parameter, span));
                    let all: Vec<_> = all.collect::<Result<_>>()?;
                    if all.iter().any(|own| *own != all[0]) {
                        return Err(
                            Code::WrongDimension.at(span, format!("the layers have `{parameter}` in different units"))
                        );
                    }
                    all[0]
                }
                _ => continue,
            };
            variables.insert(name.into(), dimension);
        }
        Ok(variables)
    }

    /// The dimension of a parameter of some cells, or of a variable that follows from their parameters.
    fn fixed_variable(
        &self,
        layer: &Selection,
        written: &syntax::Selection,
        name: &str,
        span: Span,
    ) -> Result<Dimension> {
        let error = || {
            Code::UnknownVariable.at(span, format!("the cells of `{}` have no parameter `{name}`", written.name.text))
        };
        let model = self.program.model_of(layer).ok_or_else(error)?;
        let variable = shown(model, name).ok_or_else(|| error().suggest(name, model.variables.keys()))?;
        let is_fixed = |name: &&str| match model.role_of(name) {
            Some(Role::Algebraic(value)) => !value.has(&|head| matches!(head, Head::Time | Head::Step)),
            role => role.is_some_and(Role::is_parameter),
        };
        match model.needed_by(vec![name]).iter().all(is_fixed) {
            true => Ok(variable.dimension),
            false => {
                Err(error().see(variable.span, "this changes during a run, and only the synapse itself can read it"))
            }
        }
    }

    fn check_ends(&self, connect: &syntax::Connect, synapse: &Component, settings: Settings) -> Result<()> {
        let span = connect.synapse.name.span;
        if !synapse.takes_spikes() && !synapse.is_graded() {
            let error = Code::WrongType.at(span, "this synapse has no `on_pre`, so spikes would do nothing");
            return Err(error.see(synapse.name.span, "defined here"));
        }
        for ends in connect.layers.windows(2) {
            let senders = if synapse.takes_spikes() { self.senders(&ends[0])? } else { self.selection(&ends[0])? };
            match self.program.model_of(&senders) {
                Some(model) => check_reads(synapse, End::Pre, (model, &ends[0]))?,
                None if synapse.is_graded() || synapse.reads_of(End::Pre).next().is_some() => {
                    return Err(Code::WrongType
                        .at(ends[0].name.span, "a spike generator has no variables for this synapse to read"));
                }
                None => {}
            }
            self.receivers(&ends[1], synapse)?;
        }
        let idle = |name, reason| {
            settings.find(name).map(|own| Code::WrongType.at(own.name.span, "this would do nothing").see(span, reason))
        };
        let weight = idle("weight", "this synapse does not read `weight`").filter(|_| !synapse.requires(WEIGHT));
        let delay = idle("delay", "this synapse has no `on_pre`, and acts at once").filter(|_| synapse.is_graded());
        weight.or(delay).map_or(Ok(()), Err)
    }

    /// LEMS has a component at each end of a graded synapse. The one on the sending cell only shows that.
    fn source_end(&self, synapse: &Component) -> Component {
        let mut end = self.new_component(Kind::Synapse, &format!("{}_source", synapse.name.text), synapse.name.span);
        end.is_source_end = true;
        let shown = |(name, own): (&str, &Variable)| {
            (format!("{name}_post"), Variable { role: Role::OfCell(End::Post, name.into()), ..own.clone() })
        };
        end.variables = synapse.reads_of(End::Pre).map(shown).collect();
        end
    }

    fn pattern(
        &self,
        settings: Settings,
        layers: &[Selection],
        value: &dyn Fn(&'static str, Term) -> Result<Value>,
    ) -> Result<Pattern> {
        let mut given = PATTERNS.into_iter().filter_map(|name| Some((name, settings.find(name)?)));
        let (first, second) = (given.next(), given.next());
        if let Some(((first, _), (second, setting))) = first.zip(second) {
            return Err(
                Code::Duplicate.at(setting.name.span, format!("only one of `{first}` and `{second}` can be given"))
            );
        }
        match first.map(|(name, setting)| (name, setting.name.span, &setting.value)) {
            Some(("one_to_one", span, _)) => one_to_one(layers, span),
            Some(("pairs", _, Some(pairs))) => self.pairs(pairs, layers),
            Some((name @ ("in_degree" | "out_degree"), ..)) => {
                let (degree, (end, far)) = (
                    value(name, Term::pure(0.0))?,
                    if name == "in_degree" { (End::Post, "i") } else { (End::Pre, "j") },
                );
                let is_far =
                    |own: &&str| *own == far || End::split(own).is_some_and(|(own, rest)| own != end && rest != "N");
                if let Some(own) = degree.term.variables().into_iter().find(is_far) {
                    return Err(Code::BadValue
                        .at(degree.span, format!("`{name}` belongs to one cell, and cannot read `{own}`")));
                }
                let at_end = layers.iter().skip(end as usize).take(layers.len() - 1);
                at_end
                    .into_iter()
                    .try_for_each(|layer| crate::values::check_lengths(&degree, layer.cells.len(), "cells"))?;
                Ok(Pattern::Degree(end, degree))
            }
            _ => match value("probability", Term::pure(1.0))? {
                Value { term: chance, span } if !chance.lengths().is_empty() => {
                    Err(Code::BadExpression.at(span, "a probability cannot be a list"))
                }
                Value { term: chance, .. } if chance.value().is_none_or(|value| (0.0..=1.0).contains(&value)) => {
                    Ok(Pattern::Probability(chance))
                }
                Value { span, .. } => Err(Code::BadValue.at(span, "a probability lies between 0 and 1")),
            },
        }
    }

    fn pairs(&self, pairs: &Expression, layers: &[Selection]) -> Result<Pattern> {
        let least = |layers: &[Selection]| layers.iter().map(|layer| layer.cells.len() as u64).min().unwrap_or(0);
        let (senders, receivers) = (least(&layers[..layers.len() - 1]), least(&layers[1..]));
        let is_column = |own: &Expression| !matches!(own.form, Form::List) && own.names().contains(&"file");
        let columns = match (&pairs.form, pairs.operands.as_slice()) {
            (Form::Call(name), [Expression { form: Form::Text(path), span, .. }]) if name.text == "file" => {
                Some([0, 1].map(|number| Ok((self.scope.column(path, &Column::Numbered(number), *span)?, *span))))
            }
            (Form::List, [pre, post]) if is_column(pre) && is_column(post) => {
                Some([pre, post].map(|own| Ok((self.numbers(own, Dimension::NONE)?, own.span))))
            }
            _ => None,
        };
        if let Some([pre, post]) = columns {
            let numbers = |column: Result<(Vec<f64>, Span)>, size| {
                column.and_then(|(all, span)| self.cell_numbers(all, size, span))
            };
            let (pre, post) = (numbers(pre, senders)?, numbers(post, receivers)?);
            if pre.len() != post.len() {
                return Err(Code::BadValue
                    .at(pairs.span, format!("these columns have {} and {} values", pre.len(), post.len())));
            }
            return Ok(Pattern::Pairs(pre.into_iter().zip(post).map(Into::into).collect()));
        }
        let pair = |pair: &Expression| match list(pair, "(0, 1)")? {
            [pre, post] => Ok([self.whole(pre, 0..senders)? as u32, self.whole(post, 0..receivers)? as u32]),
            _ => Err(Code::BadExpression.at(pair.span, "expected two numbers, such as `(0, 1)`")),
        };
        Ok(Pattern::Pairs(list(pairs, "[(0, 1), (1, 2)]")?.iter().map(pair).collect::<Result<_>>()?))
    }
}

fn one_to_one(layers: &[Selection], span: Span) -> Result<Pattern> {
    match layers.windows(2).map(|ends| [0, 1].map(|end| ends[end].cells.len())).find(|[a, b]| a != b) {
        Some([a, b]) => Err(Code::BadValue.at(span, format!("this needs layers of one size, not {a} and {b}"))),
        None => Ok(Pattern::OneToOne),
    }
}

/// A model, and where a statement names its cells.
type Cells<'a> = (&'a Component, &'a syntax::Selection);

fn check_unit(own: &Variable, theirs: &Variable, (model, written): Cells, name: &str) -> Result<()> {
    if own.dimension == theirs.dimension {
        return Ok(());
    }
    let [found, wanted] = [theirs, own].map(|variable| units::name(variable.dimension));
    let message = format!("the `{name}` of `{}` has the unit {found}, but {wanted} is expected", model.name.text);
    Err(Code::WrongDimension.at(written.name.span, message).see(own.span, "used here"))
}

fn check_reads(device: &Component, end: End, cells @ (model, written): Cells) -> Result<()> {
    device.reads_of(end).filter(|(name, _)| !name.starts_with(IS_HELD)).try_for_each(|(name, variable)| {
        let missing = || lacks(written, model, &format!("has no `{name}`")).see(variable.span, "used here");
        check_unit(variable, shown(model, name).ok_or_else(missing)?, cells, name)
    })
}

/// Whether a cell has all that a synapse or a stimulus on it reads, changes and adds to.
pub(super) fn check_cell(device: &Component, cells @ (model, written): Cells) -> Result<()> {
    check_reads(device, End::Post, cells)?;
    if let Some(change) =
        device.changes.iter().find(|own| !matches!(model.role_of(&own.variable), Some(Role::State { .. })))
    {
        let error =
            lacks(written, model, &format!("has no state `{}`", change.variable)).see(change.span, "changed here");
        return Err(error.hint("only what is declared with `d/dt` or `state` can be changed"));
    }
    for (sum, name, own) in device.contributions() {
        match model.variables.get(sum).filter(|own| matches!(own.role, Role::Summed)) {
            Some(total) => check_unit(own, total, cells, sum)?,
            // It may just be a variable of its own.
            None if device.has_current()
                || device.terms().any(|(term, _)| term.variables().contains(&name.as_str())) => {}
            None => {
                let error =
                    lacks(written, model, &format!("has no `summed {sum}`")).see(own.span, "this would add to it");
                return Err(error.hint(format!("declare it as `summed {sum}: {};`", units::name(own.dimension))));
            }
        }
    }
    Ok(())
}
