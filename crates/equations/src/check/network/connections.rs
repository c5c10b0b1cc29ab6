//! `connect`.

use nmlcc_base::{Code, Dimension, Result, Span};

use super::checker::{Checker, changes_between_runs};
use super::ends::{NamedCells, check_reads, sent};
use crate::check::settings::Settings;
use crate::check::typing::{Scope, Variables};
use crate::program::{COUNTS, Component, Identity, Layer, Pathway, Pattern, Projection, Role, Value, Variable, WEIGHT};
use crate::surroundings::{Column, Store};
use crate::syntax::{self, Expression, File, Form, Kind, Sent};
use crate::term::{End, Term};

/// The delay of a connection that gives none, in seconds.
const DEFAULT_DELAY: f64 = 1e-3;

/// The settings that choose the pairs of cells. A `connect` has at most one of them.
const PATTERNS: [&str; 5] = ["probability", "one_to_one", "pairs", "in_degree", "out_degree"];

impl Checker<'_> {
    /// Checks a `connect`, and returns its projection, whose identity is filled in once all statements are known.
    /// For a graded synapse, it adds the component of the sending end to the program.
    pub(super) fn check_projection(&mut self, connect: &syntax::Connect, file: &File) -> Result<Projection> {
        let of_pathways = self.settings_of_pathways(&connect.synapse.name.text);
        let mut allowed = [&PATTERNS[..], &["if", "weight", "delay", "event"]].concat();
        allowed.extend(of_pathways.iter().map(String::as_str));
        let settings = Settings::new(&connect.settings, &allowed, "`connect`")?;
        let layers = self.check_layers(connect, file)?;
        let written = connect.settings.iter().chain(&connect.synapse.settings).flat_map(|setting| &setting.value);
        let mut variables = self.of_pairs(written, connect, &layers)?;
        let synapse = self.check_use(&connect.synapse, Kind::Synapse, &variables)?;
        let component = &mut self.program.components[synapse.component];
        // A synapse that cannot act on its cell is mere wiring, or is there for other connections.
        component.needs_no_spikes =
            !component.takes_spikes() && !component.has_current() && component.changes.is_empty();
        let component = &self.program.components[synapse.component];
        let carried = sent(settings, "event")?.unwrap_or(Sent::Spike);
        self.check_ends(connect, &layers, component, settings, &carried)?;

        // Here the two indices hide parameters at the top level.
        variables.extend(["i", "j"].map(|name| (name.to_owned(), Dimension::NONE)));
        let value = |name, default: Term| match settings.get(name) {
            Some(value) => self.value(value, default.dimension, &variables),
            None => Ok(Value { term: default, span: connect.span }),
        };
        self.refuse_counts(settings)?;
        let pattern = self.check_pattern(settings, &layers, &value)?;
        let weight = value("weight", Term::pure(1.0))?;
        let delay = value("delay", Term::number(DEFAULT_DELAY, Dimension::TIME))?;
        let scope = Scope::constant(self.scope.globals, &variables).with_random();
        let condition = settings.get("if").map(|written| match scope.condition(written)? {
            test if test.reads_time() => Err(changes_between_runs(written)),
            test => Ok(test),
        });
        let condition = condition.transpose()?;
        let pathways = self.check_pathways(connect, component, settings, &carried, &variables)?;
        let mut source_end = None;
        if component.is_graded() {
            let end = self.new_source_end(component);
            source_end = Some(self.program.components.push(end));
        }
        let feeds = self.check_far_ends(connect, &layers, synapse.component)?;
        let name = connect.name.as_ref().map(|name| name.text.clone());
        let identity = Identity::default();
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
            carried,
            pathways,
            feeds,
            source_end,
        })
    }

    /// Returns the names of the settings that the pathways of a synapse have in a `connect`.
    fn settings_of_pathways(&self, synapse: &str) -> Vec<String> {
        let synapses = self.program.components.iter().filter(|component| component.name.text == synapse);
        let names = synapses.flat_map(|synapse| synapse.pathways().into_keys());
        names.flat_map(|name| [format!("{name}.delay"), format!("{name}.event")]).collect()
    }

    /// Checks the delay and the event of each further pathway of a synapse. The delays may read these variables.
    fn check_pathways(
        &self,
        connect: &syntax::Connect,
        synapse: &Component,
        settings: Settings,
        by_default: &Sent,
        variables: &Variables,
    ) -> Result<Vec<Pathway>> {
        let mut pathways = Vec::new();
        for name in synapse.pathways().into_keys() {
            let end = if synapse.pathways_from_receiver.contains(name) { End::Post } else { End::Pre };
            let usual = if end == End::Pre { by_default.clone() } else { Sent::Spike };
            let carried = sent(settings, &format!("{name}.event"))?.unwrap_or(usual);
            for senders in &connect.layers[end as usize..connect.layers.len() - 1 + end as usize] {
                self.check_senders(senders, &carried)?;
            }
            let delay =
                settings.get(&format!("{name}.delay")).map(|delay| self.value(delay, Dimension::TIME, variables));
            let at_once = || Value { term: Term::number(0.0, Dimension::TIME), span: connect.span };
            let delay = delay.transpose()?.or_else(|| (end == End::Post).then(at_once));
            pathways.push(Pathway { name: name.clone(), end, carried, delay });
        }
        Ok(pathways)
    }

    /// Fails if a setting that chooses the pairs reads how many connections a cell has.
    fn refuse_counts(&self, settings: Settings) -> Result<()> {
        let rules = PATTERNS.into_iter().chain(["if"]).filter_map(|name| settings.get(name));
        let is_count = |name: &str| COUNTS.contains(&name) && !self.scope.globals.defines(name);
        match rules.flat_map(Expression::variables).find(|(name, _)| is_count(name)) {
            Some((name, span)) => {
                Err(Code::UnknownVariable.at(span, format!("`{name}` is known only once the pairs are chosen")))
            }
            None => Ok(()),
        }
    }

    /// Fails unless the synapse can act between the cells of each two layers, and makes use of any `weight` and `delay`
    /// that is given.
    fn check_ends(
        &self,
        connect: &syntax::Connect,
        layers: &[Layer],
        synapse: &Component,
        settings: Settings,
        carried: &Sent,
    ) -> Result<()> {
        let span = connect.synapse.name.span;
        if !synapse.takes_spikes() && !synapse.is_graded() {
            let error = Code::WrongType.at(span, "this synapse has no `on_pre`, so spikes would do nothing");
            return Err(error.see(synapse.name.span, "defined here").hint("if that is meant, write `on_pre;`"));
        }
        for (ends, written) in layers.windows(2).zip(connect.layers.windows(2)) {
            for end in [End::Pre, End::Post] {
                if synapse.ends_at_synapses.contains(&end) && ends[end as usize].synapses.is_none() {
                    let message = "these are cells, and another `connect` has synapses at this end of the same synapse";
                    let hint = format!("give one of them a copy: `synapse Copy: {} {{}}`", synapse.name.text);
                    return Err(Code::WrongType.at(written[end as usize].name.span, message).hint(hint));
                }
            }
            self.check_sending_end(&ends[0], &written[0], synapse, carried)?;
            if ends[1].synapses.is_none() {
                self.check_receivers(&written[1], synapse)?;
            }
        }
        let idle = |setting: &syntax::Setting, reason| {
            Code::WrongType.at(setting.name.span, "this would do nothing").see(span, reason)
        };
        if let Some(weight) = settings.find("weight")
            && !synapse.requires(WEIGHT)
        {
            return Err(idle(weight, "this synapse does not read `weight`"));
        }
        if let Some(setting) = settings.find("delay").or(settings.find("event"))
            && synapse.is_graded()
        {
            return Err(idle(setting, "this synapse has no `on_pre`, and acts at once"));
        }
        Ok(())
    }

    /// Fails unless a layer sends what a synapse takes, and its cells have all that the synapse reads of them.
    fn check_sending_end(
        &self,
        layer: &Layer,
        written: &syntax::Selection,
        synapse: &Component,
        carried: &Sent,
    ) -> Result<()> {
        match (&layer.synapses, synapse.takes_spikes()) {
            (Some(_), true) => {
                let error = Code::WrongType.at(written.name.span, "synapses send no spikes");
                return Err(error.see(synapse.name.span, "this takes spikes"));
            }
            (Some(_), false) => return Ok(()),
            (None, true) => _ = self.check_senders(written, carried)?,
            (None, false) => {}
        }
        match self.program.model_of(&layer.cells) {
            Some(model) => check_reads(synapse, End::Pre, NamedCells { model, written }),
            None if synapse.is_graded() || synapse.reads_of(End::Pre).next().is_some() => {
                Err(Code::WrongType
                    .at(written.name.span, "a spike generator has no variables for this synapse to read"))
            }
            None => Ok(()),
        }
    }

    /// Makes the component for the sending end of a graded synapse, since NeuroML has one at each end. It only shows
    /// what the synapse reads of that cell.
    pub(super) fn new_source_end(&self, synapse: &Component) -> Component {
        let mut end = self.new_component(Kind::Synapse, &format!("{}_source", synapse.name.text), synapse.name.span);
        end.needs_no_spikes = true;
        let shown = |(name, variable): (&str, &Variable)| {
            (format!("{name}_post"), Variable { role: Role::OfCell(End::Post, name.into()), ..variable.clone() })
        };
        end.variables = synapse.reads_of(End::Pre).map(shown).collect();
        end
    }

    /// Checks the setting that chooses the pairs. With none, all pairs are connected. `value` checks the setting of a
    /// name, or else returns the default that it is given.
    fn check_pattern(
        &self,
        settings: Settings,
        layers: &[Layer],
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
            Some(("pairs", _, Some(pairs))) => self.check_pairs(pairs, layers),
            Some((name @ ("in_degree" | "out_degree"), ..)) => {
                let degree = value(name, Term::pure(0.0))?;
                let (end, far_index) = if name == "in_degree" { (End::Post, "i") } else { (End::Pre, "j") };
                let is_of_far_cell = |read: &&str| {
                    *read == far_index
                        || End::split(read).is_some_and(|(read_end, rest)| read_end != end && rest != "N")
                };
                if let Some(read) = degree.term.variables().into_iter().find(is_of_far_cell) {
                    let message = format!("`{name}` belongs to one cell, and cannot read `{read}`");
                    return Err(Code::BadValue.at(degree.span, message));
                }
                for size in layers.iter().skip(end as usize).take(layers.len() - 1).filter_map(Layer::size) {
                    crate::values::check_lengths(&degree, size, "cells")?;
                }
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

    /// Fails if an array of more than two columns has the shape of a matrix between layers of these sizes, or has just
    /// two rows, which then most likely are the senders and the receivers. In any other, each row starts with a pair.
    fn check_is_table(&self, array: &str, sizes: (u64, u64), span: Span) -> Result<()> {
        let rows = self.scope.rows(Store::Array, array, &Column::All, span)?;
        let (height, width) = (rows.values.len() / rows.width, rows.width);
        if width <= 2 || (height != 2 && (height as u64, width as u64) != sizes) {
            return Ok(());
        }
        Err(Code::BadValue
            .at(span, format!("this must have a row for each pair, and has {height} rows of {width} numbers"))
            .hint("NumPy's `argwhere` gives that for a matrix, and `column_stack` for two lists")
            .hint("if its first two columns are the pairs, name them, as in `(array(\"a\", 0), array(\"a\", 1))`"))
    }

    /// Checks the value of `pairs`, which is a list of pairs, a file or an array of two columns, or a list of two columns.
    fn check_pairs(&self, pairs: &Expression, layers: &[Layer]) -> Result<Pattern> {
        let least =
            |layers: &[Layer]| layers.iter().filter_map(Layer::size).min().map_or(u32::MAX.into(), |size| size as u64);
        let (senders, receivers) = (least(&layers[..layers.len() - 1]), least(&layers[1..]));
        let is_column = |column: &Expression| {
            !matches!(column.form, Form::List) && column.names().iter().any(|name| self.scope.store_of(name).is_some())
        };
        let columns = match (&pairs.form, pairs.operands.as_slice()) {
            (Form::Call(name), [Expression { form: Form::Text(path), span, .. }]) => {
                let store = self.scope.store_of(&name.text);
                if store == Some(Store::Array) {
                    self.check_is_table(path, (senders, receivers), *span)?;
                }
                store.map(|store| {
                    [0, 1].map(|number| {
                        Ok((self.scope.rows(store, path, &Column::Numbered(number), *span)?.values, *span))
                    })
                })
            }
            (Form::List, [pre, post]) if is_column(pre) && is_column(post) => {
                Some([pre, post].map(|column| Ok((self.numbers(column, Dimension::NONE)?, column.span))))
            }
            _ => None,
        };
        if let Some([pre, post]) = columns {
            let numbers = |column: Result<(Vec<f64>, Span)>, size| {
                column.and_then(|(numbers, span)| self.check_cell_numbers(numbers, size, span))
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

/// Returns the pattern that pairs cells of equal numbers, and fails unless all layers have one size.
fn one_to_one(layers: &[Layer], span: Span) -> Result<Pattern> {
    match layers.windows(2).filter_map(|ends| Some([ends[0].size()?, ends[1].size()?])).find(|[a, b]| a != b) {
        Some([a, b]) => Err(Code::BadValue.at(span, format!("this needs layers of one size, not {a} and {b}"))),
        None => Ok(Pattern::OneToOne),
    }
}

/// Returns the elements of a list, and fails for any other expression. `example` shows a list in the error.
fn list<'e>(expression: &'e Expression, example: &str) -> Result<&'e [Expression]> {
    match expression.form {
        Form::List => Ok(&expression.operands),
        _ => Err(Code::BadExpression.at(expression.span, format!("expected a list, such as `{example}`"))),
    }
}
