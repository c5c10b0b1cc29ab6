//! The built-in spike generators and stimuli, and `inject`. Those that NeuroML lacks become components of the file.

use indexmap::IndexMap;
use nmlcc_base::{Code, Dimension, Result, Span, tidy};

use super::checker::{Checker, Generators};
use crate::check::blocks::Jump;
use crate::check::implicit::shown;
use crate::check::settings::Settings;
use crate::check::typing::{Lists, Scope};
use crate::program::{Cells, Component, Event, Injection, Role, Use, Value, Variable, WEIGHT};
use crate::syntax::{self, Expression, Form, Kind, Name, Op, Sent};
use crate::term::{Head, Term};
use crate::values::{Member, check_lengths, of_cells};

/// The most spikes of one group, or changes of a sampled current in all its cells together.
pub const MAX_EVENTS: usize = 20_000_000;

/// The most listed spikes of a cell that has synapses on it. Each step looks at all of them.
const MAX_TIMES_OF_TARGET: usize = 200;

/// A cell with synapses on it can send all its listed spikes of this many seconds in one step, even if its file gives a
/// shorter step. The command line may choose another.
const LEAST_WINDOW: f64 = 1e-3;

/// The component for one use of a built-in generator or stimulus while it is being made, with the values of that use.
struct BuiltIn {
    component: Component,
    values: IndexMap<String, Value>,
}

impl BuiltIn {
    /// Adds a variable, and returns the term that reads it.
    fn add(&mut self, name: &str, dimension: Dimension, role: Role) -> Term {
        self.component.variables.insert(name.into(), Variable { span: self.component.name.span, dimension, role });
        Term::variable(name, dimension)
    }

    /// Adds a state that only events change, and returns the term that reads it.
    fn add_state(&mut self, name: &str, start: Term) -> Term {
        self.add(name, start.dimension, Role::State { start, rate: None })
    }

    /// Makes a value a parameter of this name, and returns the term that reads it. A value that changes with time stays
    /// a formula, whose parts that vary among cells become made-up parameters.
    fn add_parameter(&mut self, name: &str, Value { term, span }: &Value) -> Term {
        let is_fixed = !term.reads_time();
        term.replace(&mut |part| {
            if part.reads_time()
                || (!is_fixed && part.value().is_some())
                || matches!(part.head, Head::Binary(op) if op.precedence() <= Op::COMPARISON)
                || (!is_fixed && part.has(&|head| matches!(head, Head::Column(_))))
            {
                return None;
            }
            let name = if is_fixed { name.into() } else { format!("'{name}'{}", self.values.len()) };
            self.values.insert(name.clone(), Value { term: part.clone(), span: *span });
            Some(self.add(&name, part.dimension, Role::Parameter(0.0)))
        })
    }

    /// Adds an event that sends no spike. With no condition, it happens when a spike arrives.
    fn add_event(&mut self, condition: Option<Term>, assignments: Vec<(String, Term)>) {
        self.component.events.push(Event::new(self.component.name.span, condition, assignments));
    }

    /// Adds an event that sends a spike.
    fn spike_when(&mut self, condition: Term, assignments: Vec<(String, Term)>) {
        let event = Event::new(self.component.name.span, Some(condition), assignments);
        self.component.events.push(Event { sent: Some(Sent::Spike), ..event });
    }
}

/// Returns the value of a setting that must be given.
fn needed<'s>(settings: Settings<'s>, used: &syntax::Use, name: &str) -> Result<&'s Expression> {
    settings
        .get(name)
        .ok_or_else(|| Code::Missing.at(used.name.span, format!("`{}` needs `{name} = …`", used.name.text)))
}

/// Checks the settings of a built-in generator or stimulus against the names that it takes.
fn settings<'s>(used: &'s syntax::Use, allowed: &[&str]) -> Result<Settings<'s>> {
    Settings::new(&used.settings, allowed, &format!("`{}`", used.name.text))
}

impl Checker<'_> {
    /// Returns an empty component, whose name is `stem` and the first number that makes it new.
    pub(super) fn new_component(&self, kind: Kind, stem: &str, span: Span) -> Component {
        let mut number = 1;
        while self.is_defined(&format!("{stem}_{number}")) {
            number += 1;
        }
        Component::new(kind, Name { text: format!("{stem}_{number}"), span })
    }

    /// Begins the component for one use of the built-in generator or stimulus of this name.
    fn new_built_in(&self, kind: Kind, name: &Name) -> BuiltIn {
        let component = Component { is_built_in: true, ..self.new_component(kind, &name.text, name.span) };
        BuiltIn { component, values: IndexMap::new() }
    }

    /// Adds the component to the program, and returns its one use.
    fn add_built_in(&mut self, BuiltIn { component, values }: BuiltIn) -> Use {
        Use { span: component.name.span, component: self.program.components.push(component), values }
    }

    /// Checks a value that may differ from cell to cell and change with time.
    fn varying_in_time(&self, expression: &Expression, dimension: Dimension) -> Result<Value> {
        let indices = self.indices();
        let term =
            Scope::constant(self.scope.globals, &indices).for_each().with_time().value_as(expression, dimension)?;
        if term.has(&|head| matches!(head, Head::Poisson(_))) {
            return Err(
                Code::Unsupported.at(expression.span, "a value that may change with time cannot draw from `poisson`")
            );
        }
        Ok(Value { term, span: expression.span })
    }

    /// Checks a rate of spikes, which may differ from cell to cell and change with time.
    fn check_rate(&self, expression: &Expression) -> Result<Value> {
        let rate = self.varying_in_time(expression, Dimension::PER_TIME)?;
        if rate.term.value().is_some_and(|hertz| hertz < 0.0) {
            return Err(Code::BadValue.at(expression.span, "a rate cannot be below 0"));
        }
        Ok(rate)
    }

    /// Checks a use of `Poisson` or `Regular`. Unless they are mere sources with one constant rate, this adds a
    /// component to the program, which looks at the rate in each step.
    pub(super) fn check_generator(&mut self, used: &syntax::Use, need: Generators) -> Result<Cells> {
        let rate = self.check_rate(needed(settings(used, &["rate"])?, used, "rate")?)?;
        let is_poisson = used.name.text == "Poisson";
        if let (Some(rate), Generators::Sources) = (rate.term.value(), need) {
            return Ok(if is_poisson { Cells::Poisson(rate) } else { Cells::Regular(rate) });
        }
        let mut built_in = self.new_built_in(Kind::Model, &used.name);
        let expected = built_in.add_parameter("rate", &rate).with(Op::Mul, Term::step());
        if is_poisson {
            built_in.spike_when(Term::leaf(Head::Random(0), Dimension::NONE).with(Op::Less, expected), Vec::new());
        } else {
            let phase = built_in.add_state("'phase'", Term::pure(0.0));
            let moved = |op, by| vec![("'phase'".to_owned(), phase.clone().with(op, by))];
            built_in.add_event(Some(Term::pure(1.0)), moved(Op::Add, expected));
            built_in
                .spike_when(phase.clone().with(Op::Greater, Term::pure(1.0 - 1e-9)), moved(Op::Sub, Term::pure(1.0)));
        }
        Ok(Cells::Model(self.add_built_in(built_in)))
    }

    /// Returns the values of a list or a column, with any arithmetic on them done. It fails if the expression holds
    /// neither or reads the time, if its lists differ in length, or if a value is not finite.
    pub(super) fn numbers(&self, expression: &Expression, dimension: Dimension) -> Result<Vec<f64>> {
        if matches!(expression.form, Form::List) && expression.operands.is_empty() {
            return Ok(Vec::new());
        }
        let term = Scope { lists: Lists::OfNumbers, ..self.scope }.value_as(expression, dimension)?;
        let no_list = || {
            Code::BadExpression
                .at(expression.span, "expected a list such as `[1, 5]`, or a column such as `file(\"name.csv\", 0)`")
        };
        if term.reads_time() {
            return Err(no_list());
        }
        let count = *term.lengths().first().ok_or_else(no_list)?;
        check_lengths(&Value { term: term.clone(), span: expression.span }, count, "in its first list")?;
        let value = |place| match (Member { place, ..Member::default() }).value_of(&term) {
            number if number.is_finite() => {
                Ok(if matches!(term.head, Head::Array(..)) { number } else { tidy(number, number) })
            }
            number => Err(Code::BadValue.at(expression.span, format!("the value at place {place} is {number}"))),
        };
        (0..count).map(value).collect()
    }

    /// Turns numbers into those of cells, and fails unless each is whole and from 0 to `size - 1`.
    pub(super) fn check_cell_numbers(&self, numbers: Vec<f64>, size: u64, span: Span) -> Result<Vec<u32>> {
        if let Some(place) =
            numbers.iter().position(|number| number.fract() != 0.0 || !(0.0..size as f64).contains(number))
        {
            let (number, last) = (numbers[place], size.max(1) - 1);
            let message =
                format!("the value at place {place} is {number}, and must be a whole number from 0 to {last}");
            return Err(Code::BadValue.at(span, message));
        }
        Ok(numbers.into_iter().map(|number| number as u32).collect())
    }

    /// Checks a use of `Times` for a group of `size` cells.
    pub(super) fn check_times(&self, used: &syntax::Use, size: u32) -> Result<Cells> {
        let settings = settings(used, &["at", "cell"])?;
        let at = needed(settings, used, "at")?;
        let elements = if matches!(at.form, Form::List) { &at.operands[..] } else { std::slice::from_ref(at) };
        let values: Vec<_> = elements
            .iter()
            .map(|element| self.value(element, Dimension::TIME, &self.indices()))
            .collect::<Result<_>>()?;
        let is_listed = !matches!(at.form, Form::List) && !values[0].term.lengths().is_empty();
        let times = match values.iter().map(|value| value.term.value()).collect::<Option<Vec<_>>>() {
            Some(times) => times,
            None if is_listed || settings.get("cell").is_some() => self.numbers(at, Dimension::TIME)?,
            None => return check_count(values.len() * size as usize, at.span).map(|()| Cells::TimesByCell(values)),
        };
        if let Some(place) = times.iter().position(|time| *time < 0.0) {
            let written = if is_listed { at } else { elements.get(place).unwrap_or(at) };
            return Err(Code::BadValue.at(written.span, "a time cannot be below 0"));
        }
        check_count(times.len(), at.span)?;
        let Some(written) = settings.get("cell") else { return Ok(Cells::Times(times)) };
        let cells = self.check_cell_numbers(self.numbers(written, Dimension::NONE)?, size.into(), written.span)?;
        if cells.len() != times.len() {
            return Err(Code::BadValue
                .at(written.span, format!("this has {} values, and there are {} times", cells.len(), times.len())));
        }
        Ok(Cells::Spikes(cells.into_iter().zip(times).collect()))
    }

    /// Turns `size` cells with listed spikes into cells of a model, on which there can be synapses. `step` is
    /// that of the run.
    pub(super) fn times_as_model(&mut self, cells: Cells, name: &Name, size: u32, step: f64) -> Result<Cells> {
        let check_most = |count: usize| {
            if count <= MAX_TIMES_OF_TARGET {
                return check_count(count * size as usize, name.span);
            }
            let message = format!("a cell with synapses on it can have {MAX_TIMES_OF_TARGET} listed spikes at most");
            Err(Code::Limit.at(name.span, message).hint("write a model that spikes by a `signal`"))
        };
        let trains = sorted_trains(&cells, size)?;
        let value = |term| Value { term, span: name.span };
        let times: Vec<Value> = match cells {
            Cells::Times(times) => times.into_iter().map(|time| value(Term::number(time, Dimension::TIME))).collect(),
            Cells::TimesByCell(times) => times,
            Cells::Spikes(spikes) => {
                const NEVER: f64 = 1e30;
                let mut by_cell = vec![Vec::new(); size as usize];
                for (cell, time) in spikes {
                    by_cell[cell as usize].push(time);
                }
                let most = by_cell.iter().map(Vec::len).max().unwrap_or(0);
                check_most(most)?;
                let of_all = |rank| by_cell.iter().map(|times| times.get(rank).copied().unwrap_or(NEVER)).collect();
                (0..most).map(|rank| value(Term::leaf(Head::Array(of_all(rank), None), Dimension::TIME))).collect()
            }
            other => return Ok(other),
        };
        check_most(times.len())?;

        let mut built_in = self.new_built_in(Kind::Model, name);
        built_in.component.needs_whole_steps = true;
        // A time that is a hair past the end of a step belongs to that step, as for any listed spike.
        let now = Term::time().with(Op::Add, Term::pure(1e-6).with(Op::Mul, Term::step()));
        let mut due = Term::pure(0.0);
        for (rank, time) in times.iter().enumerate() {
            let is_due = built_in.add_parameter(&format!("'at'{rank}"), time).with(Op::LessEqual, now.clone());
            due = due.with(Op::Add, is_due.select(Term::pure(1.0), Term::pure(0.0)));
        }
        let [sent, reached] = ["'sent'", "'due'"].map(|name| built_in.add_state(name, Term::pure(0.0)));
        built_in.add_event(Some(Term::pure(1.0)), vec![("'due'".to_owned(), due)]);
        let row = |time: f64| (time / step - 1e-6).ceil().max(1.0);
        let mut neighbours = trains.iter().flatten().flat_map(|train| train.windows(2));
        built_in.component.has_close_spikes = neighbours.any(|pair| row(pair[1]) - row(pair[0]) < 2.0);
        let window = step.max(LEAST_WINDOW) * (1.0 + 1e-5);
        let most_at_once = trains
            .as_ref()
            .map_or(times.len(), |trains| trains.iter().map(|train| most_within(train, window)).max().unwrap_or(0));
        let one_too_many = trains.iter().flatten().flat_map(|train| train.windows(most_at_once + 1));
        built_in.component.longest_step = one_too_many.map(|times| times[most_at_once] - times[0]).reduce(f64::min);
        // An event happens only once in a step.
        for _ in 0..most_at_once.max(1) {
            let counted = vec![("'sent'".to_owned(), sent.clone().with(Op::Add, Term::pure(1.0)))];
            built_in.spike_when(sent.clone().with(Op::Less, reached.clone()), counted);
        }
        Ok(Cells::Model(self.add_built_in(built_in)))
    }

    /// Checks an `inject`, and returns its injection, whose identity is filled in once all statements are known.
    /// For a built-in stimulus, it adds a component to the program.
    pub(super) fn check_injection(
        &mut self,
        syntax::Inject { name, stimulus, cells, .. }: &syntax::Inject,
    ) -> Result<Injection> {
        let (stimulus, events) = match stimulus.name.text.as_str() {
            "PoissonInput" if !self.is_defined("PoissonInput") => {
                (self.check_poisson_input(stimulus, &cells[0])?, Vec::new())
            }
            "Samples" if !self.is_defined("Samples") => self.check_samples(stimulus)?,
            _ => (self.check_use(stimulus, Kind::Stimulus, &self.indices())?, Vec::new()),
        };
        let device = &self.program.components[stimulus.component];
        let cells: Vec<_> = cells.iter().map(|cells| self.check_receivers(cells, device)).collect::<Result<_>>()?;
        check_count(
            events.len().saturating_mul(cells.iter().map(|selection| selection.cells.len()).sum()),
            stimulus.span,
        )?;
        Ok(Injection {
            name: name.as_ref().map(|given| given.text.clone()),
            identity: Default::default(),
            stimulus,
            cells,
            events,
        })
    }

    /// Checks a use of `PoissonInput`, and adds its component to the program.
    /// It stands for many Poisson sources, and needs one draw for each cell and step.
    fn check_poisson_input(&mut self, used: &syntax::Use, cells: &syntax::Selection) -> Result<Use> {
        let settings = settings(used, &["target", "count", "rate", "weight"])?;
        let target = needed(settings, used, "target")?;
        let model = self.program.model_of(&self.check_selection(cells)?);
        let state = match (&target.form, model) {
            (Form::Name(name), Some(model)) => shown(model, name).map(|variable| (name, variable.dimension)),
            _ => None,
        };
        let (variable, dimension) = state.ok_or_else(|| {
            Code::UnknownVariable
                .at(target.span, format!("expected a state of the cells of `{}`, such as `v`", cells.name.text))
        })?;
        let count = self.value(needed(settings, used, "count")?, Dimension::NONE, &self.indices())?;
        if count.term.value().is_some_and(|count| count < 0.0) {
            return Err(Code::BadValue.at(count.span, "this cannot be below 0"));
        }
        let rate = self.check_rate(needed(settings, used, "rate")?)?;
        let weight = self.varying_in_time(needed(settings, used, "weight")?, dimension)?;

        let mut built_in = self.new_built_in(Kind::Stimulus, &used.name);
        let mean = built_in
            .add_parameter("count", &count)
            .with(Op::Mul, built_in.add_parameter("rate", &rate))
            .with(Op::Mul, Term::step());
        let added = built_in
            .add_parameter("weight", &weight)
            .with(Op::Mul, Term::new(Head::Poisson(0), vec![mean], Dimension::NONE));
        built_in.add(&format!("{variable}_post"), dimension, Role::OfCell(crate::term::End::Post, variable.clone()));
        let assignment = built_in.component.change(variable, Jump { added, is_assignment: false }, target.span);
        built_in.add_event(Some(Term::pure(1.0)), vec![assignment]);
        Ok(self.add_built_in(built_in))
    }

    /// Checks a use of `Samples`, which is a current that holds each of its values until the next, and adds its
    /// component to the program.
    /// Returns the stimulus, and the time and the weight of each event that brings a new value.
    fn check_samples(&mut self, used: &syntax::Use) -> Result<(Use, Vec<[f64; 2]>)> {
        const NANOAMPERE: f64 = 1e-9;
        let settings = settings(used, &["current", "every"])?;
        let written = needed(settings, used, "current")?;
        let currents = self.numbers(written, Dimension::CURRENT)?;
        let interval = self.positive(needed(settings, used, "every")?, Dimension::TIME)?;
        let first = currents.first().ok_or_else(|| Code::BadValue.at(written.span, "this has no values"))?;
        let changes = currents.windows(2).zip(1..).filter(|(pair, _)| pair[0] != pair[1]);
        let events = changes.map(|(pair, place)| [f64::from(place) * interval, pair[1] / NANOAMPERE]).collect();

        let mut built_in = self.new_built_in(Kind::Synapse, &used.name);
        let start = built_in
            .add_parameter("first", &Value { term: Term::number(*first, Dimension::CURRENT), span: written.span });
        built_in.add_state("i", start);
        let current = built_in
            .add(WEIGHT, Dimension::NONE, Role::Required)
            .with(Op::Mul, Term::number(NANOAMPERE, Dimension::CURRENT));
        built_in.add_event(None, vec![("i".into(), current)]);
        Ok((self.add_built_in(built_in), events))
    }
}

/// Returns the listed times of each of `size` cells in order, or one list if all have the same. Returns `None` if they
/// are drawn at random.
fn sorted_trains(cells: &Cells, size: u32) -> Result<Option<Vec<Vec<f64>>>> {
    let mut trains = vec![Vec::new(); size as usize];
    match cells {
        Cells::Times(times) => trains = vec![times.clone()],
        Cells::Spikes(spikes) => spikes.iter().for_each(|&(cell, time)| trains[cell as usize].push(time)),
        Cells::TimesByCell(times) if !times.iter().any(|time| time.term.is_random()) => {
            for time in times {
                trains.iter_mut().zip(of_cells(time, size as usize, 0)?).for_each(|(train, time)| train.push(time));
            }
        }
        _ => return Ok(None),
    }
    trains.iter_mut().for_each(|train| train.sort_by(f64::total_cmp));
    Ok(Some(trains))
}

/// Returns the most of some sorted times that any window of a length holds.
fn most_within(times: &[f64], length: f64) -> usize {
    let from = |(first, start): (usize, &f64)| times.partition_point(|time| *time <= start + length) - first;
    times.iter().enumerate().map(from).max().unwrap_or(0)
}

/// Fails if a statement makes too many spikes or samples.
fn check_count(events: usize, span: Span) -> Result<()> {
    if events > MAX_EVENTS {
        Err(Code::Limit.at(span, format!("this makes more than {MAX_EVENTS} spikes or samples in all its cells")))
    } else {
        Ok(())
    }
}
