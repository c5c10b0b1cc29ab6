//! The members and the dynamics of a `<ComponentType>`.

use std::collections::{BTreeMap, HashMap, HashSet};

use nmlcc_base::{Dimension, Result, Span};

use super::Audience;
use super::component_type::{ComponentType, in_lems};
use super::formulas::{Formulas, self_contained};
use super::xml::Element;
use crate::program::{Component, Event, HOLDS, INDICES, INPUT, OF_CELL, Role, SPIKE_COUNT, WEIGHT, is_made_up};
use crate::syntax::{Kind, Op};
use crate::term::{End, Head, Term};
use crate::{check, units};

/// What all types of a file have in common.
pub struct Setting<'a> {
    pub audience: Audience,
    pub counts_spikes: bool,
    /// See [`crate::program::Program::draws_in_order`].
    pub draws_in_order: bool,
    /// For other simulators.
    pub step: Option<f64>,
    /// For other simulators, in which each attachment must give all that its cell adds up: each name and dimension.
    pub sums: &'a [(String, Dimension)],
}

impl ComponentType<'_> {
    pub fn definition(
        &self,
        &Setting { audience, counts_spikes, draws_in_order, step, sums }: &Setting,
    ) -> Result<Element> {
        let component = self.component;
        let formulas = Formulas {
            quantities: self.quantities,
            audience,
            step,
            names: self.names.clone(),
            variables: self.variables.clone(),
            constants: Vec::new(),
            derived: Vec::new(),
            known_constants: HashMap::new(),
            conditional: HashSet::new(),
            is_in_handler: false,
        };
        let mut writer = Writer {
            ty: self,
            component,
            formulas,
            members: Vec::new(),
            states: Vec::new(),
            written_out: HashMap::new(),
            has_attachments: false,
            sorts_draws: !draws_in_order && component.terms().any(|(term, _)| term.is_random()),
        };
        let counts_spikes = counts_spikes && component.spikes();
        if counts_spikes {
            let state = writer.exposed("spike_count", Dimension::NONE, |formulas| {
                formulas.declaration("StateVariable", "spike_count", Dimension::NONE)
            });
            writer.states.push(state);
        }
        let (start, rates) = (writer.variables()?, writer.rates(draws_in_order));
        writer.formulas.is_in_handler = true;
        let events = component.events.iter().cloned().chain(writer.noise_for_others());
        let handlers: Vec<_> = events.map(|event| writer.handler(&event, counts_spikes)).collect::<Result<_>>()?;
        writer.add_sums(sums);
        let base = writer.base();

        let Writer { formulas, members, states, .. } = writer;
        let start = (!start.is_empty()).then(|| Element::new("OnStart").children(start));
        let dynamics = states.into_iter().chain(formulas.derived).chain(rates).chain(start).chain(handlers);
        let ty = Element::new("ComponentType").with("name", &self.name).with("extends", base);
        Ok(ty
            .children(members)
            .children(formulas.constants)
            .children([Element::new("Dynamics").children(dynamics)])
            .from(component.name.span))
    }
}

struct Writer<'a> {
    ty: &'a ComponentType<'a>,
    has_attachments: bool,
    /// Streams of random numbers are handed out in the order in which the LEMS draws, so that must go by names.
    sorts_draws: bool,
    component: &'a Component,
    formulas: Formulas<'a>,
    members: Vec<Element>,
    states: Vec<Element>,
    /// Each algebraic variable in terms of no other, unless that is too large.
    written_out: HashMap<&'a str, Result<Term>>,
}

impl Writer<'_> {
    /// Returns the core type to extend, and adds what that calls for.
    fn base(&mut self) -> &'static str {
        let weight = self.formulas.declaration("Property", WEIGHT, Dimension::NONE).with("defaultValue", 1);
        match self.component.kind {
            Kind::Model if self.component.spikes() => "baseSpikingCell",
            Kind::Model => "baseCell",
            Kind::Synapse => {
                self.members.push(weight);
                let is_graded = self.component.is_graded();
                if is_graded || self.component.reads_of(End::Pre).next().is_some() {
                    self.members
                        .push(Element::new("InstanceRequirement").with("name", "peer").with("type", "baseSynapse"));
                }
                if is_graded { "baseGradedSynapse" } else { "baseSynapse" }
            }
            Kind::Stimulus => {
                self.members.push(Element::new("EventPort").with("name", "in").with("direction", "in"));
                "basePointCurrent"
            }
            Kind::Channel => {
                self.members.push(Element::new("Text").with("name", "species"));
                let g = self.formulas.derive_from_text("g", Dimension::CONDUCTANCE, "conductance*fopen");
                self.formulas.derived.push(g.with("exposure", "g"));
                "baseIonChannel"
            }
        }
    }

    fn exposed(&mut self, name: &str, dimension: Dimension, define: impl FnOnce(&mut Formulas) -> Element) -> Element {
        let is_inherited =
            matches!((self.component.kind, name), (Kind::Channel, "fopen") | (Kind::Synapse | Kind::Stimulus, "i"));
        self.members.extend((!is_inherited).then(|| self.formulas.declaration("Exposure", name, dimension)));
        define(&mut self.formulas).with("exposure", name)
    }

    /// Returns the assignments of the first values.
    fn variables(&mut self) -> Result<Vec<Element>> {
        let (mut starts, audience) = (Vec::new(), self.formulas.audience);
        let mut drawn = BTreeMap::new();
        for (name, variable) in self.component.variables.iter().filter(|_| self.sorts_draws) {
            if let Role::State { start, .. } = &variable.role {
                drawn.insert(name, start.clone());
            }
        }
        drawn.values_mut().for_each(|start| *start = self.drawn(start, &mut starts));
        for (key, variable) in &self.component.variables {
            let (name, dimension, span) = (self.formulas.variables[key].clone(), variable.dimension, variable.span);
            let mut define = |define: &dyn Fn(&mut Formulas) -> Element| match is_made_up(key) {
                true => define(&mut self.formulas).from(span),
                false => {
                    let written = (audience == Audience::Nmlcc).then(|| Element::property("name", key));
                    self.exposed(&name, dimension, define).children(written).from(span)
                }
            };
            match &variable.role {
                Role::Parameter(_) | Role::Varying(_) => {
                    let is_hidden = audience == Audience::Nmlcc
                        && (is_made_up(key)
                            || INDICES
                                .iter()
                                .any(|(index, _)| index == key && matches!(variable.role, Role::Varying(_))));
                    let mark = is_hidden.then(|| Element::property("made up", ""));
                    self.members
                        .push(self.formulas.declaration("Parameter", &name, dimension).children(mark).from(span))
                }
                Role::Required => self.require(&name, dimension, span),
                Role::Summed => self.sum((key, &name), dimension, &in_lems(&format!("{key}_post"))),
                Role::OfCell(end, theirs) => self.read_of_cell(&name, (*end, theirs), dimension, span),
                Role::Noise if audience == Audience::Others => {
                    self.states.push(self.formulas.declaration("StateVariable", &name, dimension).from(span));
                }
                Role::Noise => {
                    let source = Term::leaf(Head::Noise(self.formulas.derived.len()), Dimension::NONE);
                    let definition = self.formulas.derive(&name, &white_noise(source));
                    self.formulas.derived.push(definition.from(span));
                }
                Role::Algebraic(value) => {
                    let definition = define(&|formulas| formulas.derive(&name, value));
                    self.formulas.derived.push(definition);
                    self.written_out.insert(key, self.write_out(value, span));
                }
                Role::State { start, .. } => {
                    let definition = define(&|formulas| formulas.declaration("StateVariable", &name, dimension));
                    let change = self.component.changes.iter().find(|change| change.increment == *key);
                    let mark = change.map(|change| {
                        Element::property(
                            if change.is_assignment { "sets" } else { "adds to" },
                            in_lems(&change.variable),
                        )
                        .from(change.span)
                    });
                    let is_watched = key == check::REFRACTORY_END && audience == Audience::Nmlcc;
                    let label = is_watched.then(|| Element::property("label", "refractory"));
                    self.states.push(definition.children(mark).children(label));
                    let start = drawn.get(key).unwrap_or(start);
                    // jLEMS has yet to work out derived variables.
                    let start =
                        if audience == Audience::Others { self.in_handler(start, span)? } else { start.clone() };
                    if start.value() != Some(0.0) {
                        self.assign(&name, &start, &mut starts);
                    }
                }
            }
        }
        for state in self.component.held.iter().filter(|_| audience == Audience::Nmlcc) {
            let name = format!("{HOLDS}{}", self.formulas.variables[state]);
            let definition = self.formulas.derive(&name, &Term::variable(check::REFRACTORY, Dimension::NONE));
            self.formulas.derived.push(definition);
        }
        Ok(starts)
    }

    fn rates(&mut self, draws_in_order: bool) -> Vec<Element> {
        let (mut rates, mut variables) = (Vec::new(), Vec::from_iter(&self.component.variables));
        if !draws_in_order && variables.iter().filter(|(_, variable)| matches!(variable.role, Role::Noise)).count() > 1
        {
            variables.sort_by_key(|(name, _)| *name);
        }
        for (key, variable) in variables {
            if let Role::State { rate: Some(rate), .. } = &variable.role {
                let derivative = Element::new("TimeDerivative").with("variable", &self.formulas.variables[key]);
                rates.push(derivative.with("value", self.formulas.value(rate)).from(variable.span));
            }
        }
        rates
    }

    fn require(&mut self, name: &str, dimension: Dimension, span: Span) {
        match (self.component.kind, name) {
            (Kind::Model, INPUT) => self.sum((name, name), dimension, "i"),
            (Kind::Synapse, WEIGHT) | (Kind::Channel, "v") => {}
            _ => self.members.push(self.formulas.declaration("Requirement", name, dimension).from(span)),
        }
    }

    fn add_attachments(&mut self) {
        if !std::mem::replace(&mut self.has_attachments, true) {
            self.members.push(Element::new("Attachments").with("name", "synapses").with("type", "basePointCurrent"));
        }
    }

    /// `written` is the user's name for it.
    fn sum(&mut self, (written, name): (&str, &str), dimension: Dimension, exposure: &str) {
        self.add_attachments();
        let sum = self.exposed(name, dimension, |formulas| formulas.declaration("DerivedVariable", name, dimension));
        let sum = sum.children((self.formulas.audience == Audience::Nmlcc).then(|| Element::property("name", written)));
        self.formulas.derived.insert(0, sum.with("select", format!("synapses[*]/{exposure}")).with("reduce", "add"));
    }

    /// Lets any attachment go on any cell.
    fn add_sums(&mut self, sums: &[(String, Dimension)]) {
        for (name, dimension) in sums {
            match self.component.kind {
                Kind::Model => self.add_attachments(),
                Kind::Synapse | Kind::Stimulus
                    if !matches!(self.component.role_of(name), Some(Role::Algebraic(_) | Role::State { .. })) =>
                {
                    let own = self.formulas.names.fresh(&format!("no_{name}"));
                    let zero = self
                        .exposed(name, *dimension, |formulas| formulas.derive(&own, &Term::number(0.0, *dimension)));
                    self.formulas.derived.push(zero);
                }
                _ => {}
            }
        }
    }

    fn read_of_cell(&mut self, name: &str, (end, theirs): (End, &str), dimension: Dimension, span: Span) {
        let variable = self.formulas.declaration("DerivedVariable", name, dimension).from(span);
        if end == End::Pre {
            return self.formulas.derived.insert(0, variable.with("select", format!("peer/{}", in_lems(theirs))));
        }
        let required = format!("{}{}", if self.ty.hides(theirs) { OF_CELL } else { "" }, in_lems(theirs));
        if !self.component.requires(&required) {
            self.members.push(self.formulas.declaration("Requirement", &required, dimension).from(span));
        }
        self.formulas.derived.insert(0, variable.with("value", required));
    }

    /// Other simulators hold each noise in a state, which this draws again after each step.
    fn noise_for_others(&self) -> Option<Event> {
        let mut sources = self.component.variables.iter().filter(|(_, own)| matches!(own.role, Role::Noise)).peekable();
        let span = sources.peek().filter(|_| self.formulas.audience == Audience::Others)?.1.span;
        let uniform = |number| Term::leaf(Head::Random(number), Dimension::NONE);
        let assignments =
            sources.map(|(name, _)| (name.clone(), white_noise(check::normal(uniform(0), uniform(1))))).collect();
        Some(Event { span, condition: Some(Term::pure(1.0)), assignments, spikes: false })
    }

    fn write_out(&self, term: &Term, span: Span) -> Result<Term> {
        let mut needed = term.variables().into_iter().filter_map(|name| self.written_out.get(name));
        needed.try_for_each(|value| value.clone().map(drop))?;
        term.substitute(|name| self.written_out.get(name)?.clone().ok()).within_limits(span)
    }

    fn in_handler(&self, term: &Term, span: Span) -> Result<Term> {
        self_contained(&self.write_out(term, span)?, self.formulas.audience).within_limits(span)
    }

    fn add_state(&mut self, hint: &str, dimension: Dimension) -> String {
        let name = self.formulas.names.fresh(hint);
        self.states.push(self.formulas.declaration("StateVariable", &name, dimension));
        name
    }

    fn assign(&mut self, state: &str, value: &Term, block: &mut Vec<Element>) {
        let value = self.drawn(value, block);
        block.push(assignment(state, &self.formulas.value(&value)));
    }

    /// Draws the random numbers of a term into states, since it may hold one several times.
    fn drawn(&mut self, value: &Term, block: &mut Vec<Element>) -> Term {
        let mut draws = HashMap::new();
        let mut value = value.clone();
        // The mean of a count may itself be drawn.
        for is_count in [false, true] {
            value = value.replace(&mut |part| {
                let (Head::Random(number) | Head::Poisson(number)) = part.head else { return None };
                if matches!(part.head, Head::Poisson(_)) != is_count {
                    return None;
                }
                let draw = draws.entry(number).or_insert_with(|| {
                    let name = self.add_state("draw", Dimension::NONE);
                    block.push(assignment(&name, &self.formulas.value(part)));
                    self.made_up_for(name)
                });
                Some(Term::variable(draw, Dimension::NONE))
            });
        }
        value
    }

    /// Lets terms read a state that only LEMS has.
    fn made_up_for(&mut self, name: String) -> String {
        let key = format!("''{name}");
        self.formulas.variables.insert(key.clone(), name);
        key
    }

    fn handler(&mut self, event: &Event, counts_spikes: bool) -> Result<Element> {
        let mut values = Vec::new();
        for (state, value) in &event.assignments {
            values.push((state.as_str(), self.in_handler(value, event.span)?));
        }
        if self.sorts_draws {
            values.sort_by_key(|(state, _)| *state);
        }
        if event.spikes && counts_spikes {
            values.push((SPIKE_COUNT, Term::variable(SPIKE_COUNT, Dimension::NONE).with(Op::Add, Term::pure(1.0))));
        }
        // In LEMS an assignment sees those before it, so a state that is still to be read waits in another.
        let (mut block, mut waiting) = (Vec::new(), Vec::new());
        for (index, (state, value)) in values.iter().enumerate() {
            let mut target = self.formulas.variables[*state].clone();
            if values[index + 1..].iter().any(|(_, later)| later.variables().contains(state)) {
                let next = self.add_state(&format!("next_{target}"), value.dimension);
                waiting.push((target, Term::variable(&self.made_up_for(next.clone()), value.dimension)));
                target = next;
            }
            self.assign(&target, value, &mut block);
        }
        waiting.iter().for_each(|(state, value)| self.assign(state, value, &mut block));
        block.extend(event.spikes.then(|| Element::new("EventOut").with("port", "spike")));
        let handler = match &event.condition {
            Some(test) => {
                Element::new("OnCondition").with("test", self.formulas.condition(&self.in_handler(test, event.span)?))
            }
            None => Element::new("OnEvent").with("port", "in"),
        };
        Ok(handler.children(block).from(event.span))
    }
}

fn assignment(state: &str, value: &str) -> Element {
    Element::new("StateAssignment").with("variable", state).with("value", value)
}

/// Its mean over one step, given a standard normal number.
fn white_noise(normal: Term) -> Term {
    let steps = Term::step().with(Op::Div, Term::number(1.0, Dimension::TIME));
    normal.with(Op::Div, check::root(steps)).with(Op::Mul, Term::number(1.0, units::NOISE))
}
