//! The built-in spike generators and stimuli, and `inject`. Those that NeuroML lacks become components of the file.

use indexmap::IndexMap;
use nmlcc_base::{Code, Dimension, Result, Span, tidy};

use super::Checker;
use crate::check::implicit::shown;
use crate::check::settings::Settings;
use crate::check::typing::Scope;
use crate::program::{Cells, Component, Event, Injection, Role, Use, Value, Variable, WEIGHT};
use crate::syntax::{self, Expression, Form, Kind, Name, Op};
use crate::term::{Head, Term};
use crate::values::{Member, check_lengths};

pub const BUILT_IN: [(&str, Kind); 5] = [
    ("Poisson", Kind::Model),
    ("Regular", Kind::Model),
    ("Times", Kind::Model),
    ("PoissonInput", Kind::Stimulus),
    ("Samples", Kind::Stimulus),
];
/// Spikes of one group, or changes of a sampled current in all its cells together.
pub const MAX_EVENTS: usize = 20_000_000;

/// A component on its way, with the values of its one use.
struct Made {
    component: Component,
    values: IndexMap<String, Value>,
}

impl Made {
    fn add(&mut self, name: &str, dimension: Dimension, role: Role) -> Term {
        self.component.variables.insert(name.into(), Variable { span: self.component.name.span, dimension, role });
        Term::variable(name, dimension)
    }

    fn state(&mut self, name: &str, start: Term) -> Term {
        self.add(name, start.dimension, Role::State { start, rate: None })
    }

    /// A value as a parameter of this name. If it changes with time, its parts that vary among cells are parameters.
    fn parameter(&mut self, name: &str, Value { term, span }: &Value) -> Term {
        let is_fixed = !term.reads_time();
        term.replace(&mut |part| {
            if part.reads_time()
                || (!is_fixed && part.value().is_some())
                || matches!(part.head, Head::Binary(op) if op.precedence() <= Op::COMPARISON)
            {
                return None;
            }
            let name = if is_fixed { name.into() } else { format!("'{name}'{}", self.values.len()) };
            self.values.insert(name.clone(), Value { term: part.clone(), span: *span });
            Some(self.add(&name, part.dimension, Role::Parameter(0.0)))
        })
    }

    fn event(&mut self, condition: Option<Term>, assignments: Vec<(String, Term)>, spikes: bool) {
        self.component.events.push(Event { span: self.component.name.span, condition, assignments, spikes });
    }
}

fn needed<'s>(settings: Settings<'s>, used: &syntax::Use, name: &str) -> Result<&'s Expression> {
    settings
        .get(name)
        .ok_or_else(|| Code::Missing.at(used.name.span, format!("`{}` needs `{name} = …`", used.name.text)))
}

fn settings<'s>(used: &'s syntax::Use, known: &[&str]) -> Result<Settings<'s>> {
    Settings::new(&used.settings, known, &format!("`{}`", used.name.text))
}

impl Checker<'_> {
    /// With a name that no other has.
    pub(super) fn new_component(&self, kind: Kind, stem: &str, span: Span) -> Component {
        let mut names = (1..).map(|number| format!("{stem}_{number}"));
        Component::new(kind, Name { text: names.find(|own| !self.is_defined(own)).unwrap_or_default(), span })
    }

    fn start(&self, kind: Kind, name: &Name) -> Made {
        let component = Component { is_built_in: true, ..self.new_component(kind, &name.text, name.span) };
        Made { component, values: IndexMap::new() }
    }

    fn finish(&mut self, Made { component, values }: Made) -> Use {
        let used = Use { span: component.name.span, component: self.program.components.next_idx(), values };
        self.program.components.push(component);
        used
    }

    /// It may differ from cell to cell, and change with time.
    fn rate(&self, expression: &Expression) -> Result<Value> {
        let indices = self.indices();
        let rate = Scope::constant(self.scope.globals, &indices)
            .for_each()
            .with_time()
            .value_as(expression, Dimension::PER_TIME)?;
        match rate.value() {
            Some(..0.0) => Err(Code::BadValue.at(expression.span, "this must be above 0")),
            _ if rate.has(&|head| matches!(head, Head::Poisson(_))) => {
                Err(Code::Unsupported.at(expression.span, "`poisson` can only be used in an event"))
            }
            _ => Ok(Value { term: rate, span: expression.span }),
        }
    }

    /// `Poisson` or `Regular`. `is_set` says that a `set` will change its rate.
    pub(super) fn generator(&mut self, used: &syntax::Use, is_set: bool) -> Result<Cells> {
        let (rate, is_poisson) =
            (self.rate(needed(settings(used, &["rate"])?, used, "rate")?)?, used.name.text == "Poisson");
        match rate.term.value().filter(|_| !is_set) {
            Some(0.0) => return Ok(Cells::Times(Vec::new())),
            Some(rate) => return Ok(if is_poisson { Cells::Poisson(rate) } else { Cells::Regular(rate) }),
            None => {}
        }
        let mut made = self.start(Kind::Model, &used.name);
        let expected = made.parameter("rate", &rate).with(Op::Mul, Term::step());
        if is_poisson {
            made.event(Some(Term::leaf(Head::Random(0), Dimension::NONE).with(Op::Less, expected)), Vec::new(), true);
        } else {
            let phase = made.state("'phase'", Term::pure(0.0));
            let moved = |op, by| vec![("'phase'".to_owned(), phase.clone().with(op, by))];
            made.event(Some(Term::pure(1.0)), moved(Op::Add, expected), false);
            made.event(
                Some(phase.clone().with(Op::Greater, Term::pure(1.0 - 1e-9))),
                moved(Op::Sub, Term::pure(1.0)),
                true,
            );
        }
        Ok(Cells::Model(self.finish(made)))
    }

    /// The values of a list or a column, with any arithmetic on them.
    pub(super) fn numbers(&self, expression: &Expression, dimension: Dimension) -> Result<Vec<f64>> {
        if matches!(expression.form, Form::List) && expression.operands.is_empty() {
            return Ok(Vec::new());
        }
        let term = Scope { has_arrays: true, ..self.scope }.value_as(expression, dimension)?;
        let no_list = || {
            Code::BadExpression
                .at(expression.span, "expected a list such as `[1, 5]`, or a column such as `file(\"name.csv\", 0)`")
        };
        let count = *term.lengths().first().filter(|_| !term.reads_time()).ok_or_else(no_list)?;
        check_lengths(&Value { term: term.clone(), span: expression.span }, count, "in its first list")?;
        let value = |place| match (Member { place, ..Member::default() }).value_of(&term) {
            own if own.is_finite() => Ok(if matches!(term.head, Head::Array(..)) { own } else { tidy(own, own) }),
            own => Err(Code::BadValue.at(expression.span, format!("the value at place {place} is {own}"))),
        };
        (0..count).map(value).collect()
    }

    /// Numbers of cells, of which there are so many.
    pub(super) fn cell_numbers(&self, numbers: Vec<f64>, size: u64, span: Span) -> Result<Vec<u32>> {
        let whole = |(place, own): (usize, f64)| match own.fract() == 0.0 && (0.0..size as f64).contains(&own) {
            true => Ok(own as u32),
            false => Err(Code::BadValue.at(
                span,
                format!(
                    "the value at place {place} is {own}, and must be a whole number from 0 to {}",
                    size.max(1) - 1
                ),
            )),
        };
        numbers.into_iter().enumerate().map(whole).collect()
    }

    pub(super) fn times(&self, used: &syntax::Use, size: u32) -> Result<Cells> {
        let settings = settings(used, &["at", "cell"])?;
        let at = needed(settings, used, "at")?;
        let items = if matches!(at.form, Form::List) { &at.operands[..] } else { std::slice::from_ref(at) };
        let values: Vec<_> =
            items.iter().map(|item| self.value(item, Dimension::TIME, &self.indices())).collect::<Result<_>>()?;
        let is_listed = !matches!(at.form, Form::List) && !values[0].term.lengths().is_empty();
        let times = match values.iter().map(|value| value.term.value()).collect::<Option<Vec<_>>>() {
            Some(times) => times,
            None if is_listed || settings.get("cell").is_some() => self.numbers(at, Dimension::TIME)?,
            None => return check_count(values.len() * size as usize, at.span).map(|()| Cells::OwnTimes(values)),
        };
        if let Some(place) = times.iter().position(|time| *time < 0.0) {
            return Err(Code::BadValue
                .at(items.get(place).filter(|_| !is_listed).unwrap_or(at).span, "a time cannot be below 0"));
        }
        check_count(times.len(), at.span)?;
        let Some(written) = settings.get("cell") else { return Ok(Cells::Times(times)) };
        let cells = self.cell_numbers(self.numbers(written, Dimension::NONE)?, size.into(), written.span)?;
        if cells.len() != times.len() {
            return Err(Code::BadValue
                .at(written.span, format!("this has {} values, and there are {} times", cells.len(), times.len())));
        }
        Ok(Cells::Spikes(cells.into_iter().zip(times).collect()))
    }

    pub(super) fn injection(
        &mut self,
        syntax::Inject { name, stimulus, cells, .. }: &syntax::Inject,
    ) -> Result<Injection> {
        let (stimulus, events) = match stimulus.name.text.as_str() {
            "PoissonInput" if !self.is_defined("PoissonInput") => {
                (self.poisson_input(stimulus, &cells[0])?, Vec::new())
            }
            "Samples" if !self.is_defined("Samples") => self.samples(stimulus)?,
            _ => (self.use_of(stimulus, Kind::Stimulus, &self.indices())?, Vec::new()),
        };
        let device = &self.program.components[stimulus.component];
        let cells: Vec<_> = cells.iter().map(|cells| self.receivers(cells, device)).collect::<Result<_>>()?;
        check_count(events.len().saturating_mul(cells.iter().map(|own| own.cells.len()).sum()), stimulus.span)?;
        Ok(Injection {
            name: name.as_ref().map(|given| given.text.clone()),
            identity: Default::default(),
            stimulus,
            cells,
            events,
        })
    }

    /// Many Poisson sources, which need one draw for each cell and step.
    fn poisson_input(&mut self, used: &syntax::Use, cells: &syntax::Selection) -> Result<Use> {
        let settings = settings(used, &["target", "count", "rate", "weight"])?;
        let target = needed(settings, used, "target")?;
        let model = self.program.model_of(&self.selection(cells)?);
        let found = if let Form::Name(name) = &target.form {
            model.and_then(|own| Some((name, shown(own, name)?.dimension)))
        } else {
            None
        };
        let (variable, dimension) = found.ok_or_else(|| {
            Code::UnknownVariable
                .at(target.span, format!("expected a state of the cells of `{}`, such as `v`", cells.name.text))
        })?;
        let count = self.value(needed(settings, used, "count")?, Dimension::NONE, &self.indices())?;
        if count.term.value().is_some_and(|own| own < 0.0) {
            return Err(Code::BadValue.at(count.span, "this cannot be below 0"));
        }
        let (rate, weight) = (
            self.rate(needed(settings, used, "rate")?)?,
            self.value(needed(settings, used, "weight")?, dimension, &self.indices())?,
        );

        let mut made = self.start(Kind::Stimulus, &used.name);
        let mean =
            made.parameter("count", &count).with(Op::Mul, made.parameter("rate", &rate)).with(Op::Mul, Term::step());
        let added =
            made.parameter("weight", &weight).with(Op::Mul, Term::new(Head::Poisson(0), vec![mean], Dimension::NONE));
        made.add(&format!("{variable}_post"), dimension, Role::OfCell(crate::term::End::Post, variable.clone()));
        let assignment = made.component.change(variable, (added, false), target.span);
        made.event(Some(Term::pure(1.0)), vec![assignment], false);
        Ok(self.finish(made))
    }

    /// A current that holds each of its values until the next. Also returns the events that bring them.
    fn samples(&mut self, used: &syntax::Use) -> Result<(Use, Vec<[f64; 2]>)> {
        const NANOAMPERE: f64 = 1e-9;
        let settings = settings(used, &["current", "every"])?;
        let written = needed(settings, used, "current")?;
        let (currents, interval) = (
            self.numbers(written, Dimension::CURRENT)?,
            self.positive(needed(settings, used, "every")?, Dimension::TIME)?,
        );
        let first = currents.first().ok_or_else(|| Code::BadValue.at(written.span, "this has no values"))?;
        let changes = currents.windows(2).zip(1..).filter(|(pair, _)| pair[0] != pair[1]);
        let events = changes.map(|(pair, place)| [f64::from(place) * interval, pair[1] / NANOAMPERE]).collect();

        let mut made = self.start(Kind::Synapse, &used.name);
        let start =
            made.parameter("first", &Value { term: Term::number(*first, Dimension::CURRENT), span: written.span });
        made.state("i", start);
        let current = made
            .add(WEIGHT, Dimension::NONE, Role::Required)
            .with(Op::Mul, Term::number(NANOAMPERE, Dimension::CURRENT));
        made.event(None, vec![("i".into(), current)], false);
        Ok((self.finish(made), events))
    }
}

fn check_count(events: usize, span: Span) -> Result<()> {
    if events > MAX_EVENTS {
        Err(Code::Limit.at(span, format!("this makes more than {MAX_EVENTS} spikes or samples in all its cells")))
    } else {
        Ok(())
    }
}
