//! Builds the members and the dynamics of a component type.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};

use nmlcc_base::{Dimension, Result};

use super::component_type::{ComponentType, SPIKE_COUNTER, name_of_hold, translated_name};
use super::formulas::Formulas;
use super::options::Audience;
use super::type_builder::TypeBuilder;
use crate::definition::{
    Assignment, CellRead, Derivation, Formula, Jump, Member, Operator, Origin, Spelling, TypeDefinition,
};
use crate::program::{Event, INDICES, INPUT, IS_HELD, Role, SPIKE_COUNT, Variable, WEIGHT, is_made_up};
use crate::syntax::{Kind, Op};
use crate::term::{End, Head, Term};
use crate::{check, units};

/// What all types of a file have in common.
pub struct Setting {
    pub audience: Audience,
    /// Whether a model that spikes also counts its spikes.
    pub counts_spikes: bool,
    /// Whether the random numbers follow the order of the statements.
    pub draws_in_order: bool,
    /// The step in seconds, which is given only for other simulators.
    pub step: Option<f64>,
    /// The name and the dimension of all that any cell adds up. Other simulators need each attachment to give them all.
    pub sums: Vec<(String, Dimension)>,
    /// How many random draws the types hold so far. Each draw has a stream of its own, so two types that draw never
    /// share a mechanism.
    pub draws: Cell<usize>,
}

impl ComponentType<'_> {
    /// Translates the component into the definition of its type. Its random draws are counted in `setting`.
    pub fn definition(&self, setting: &Setting) -> Result<TypeDefinition> {
        let component = self.component;
        let mut builder = TypeBuilder {
            ty: self,
            component,
            formulas: Formulas::new(self, setting.audience, setting.step, &setting.draws),
            members: Vec::new(),
            states: Vec::new(),
            written_out: HashMap::new(),
            draws: HashMap::new(),
            counts_spikes: setting.counts_spikes && component.spikes(),
            sorts_draws: !setting.draws_in_order && component.terms().any(|(term, _)| term.is_random()),
        };
        if builder.counts_spikes {
            let exposure = builder.expose(SPIKE_COUNTER, Dimension::NONE);
            builder.add_state(SPIKE_COUNTER, Dimension::NONE, component.name.span).exposure = exposure;
        }
        let mut start = builder.add_variables()?;
        let rates = builder.rates(setting);
        builder.formulas.is_in_handler = true;
        let events = component.events.iter().cloned().chain(builder.noise_for_others());
        let handlers = events.map(|event| builder.handler(&event)).collect::<Result<_>>()?;
        for event in component.events.iter().filter(|event| event.is_periodic) {
            start.extend(builder.assignments(event)?);
        }
        builder.add_sums(&setting.sums);
        let base = builder.base();

        let TypeBuilder { formulas, mut members, states, .. } = builder;
        members.extend(formulas.constants);
        let close_spikes = component
            .has_close_spikes
            .then_some((component.name.span, "let a target send listed spikes less than two steps apart"));
        let respelled = self.variables.iter().filter(|(written, name)| written != name && !is_made_up(written));
        Ok(TypeDefinition {
            name: self.name.clone(),
            base,
            origin: formulas.origin,
            members,
            states,
            derived: formulas.derived,
            rates,
            start,
            handlers,
            needs_whole_steps: component.needs_whole_steps,
            beyond_other_targets: component
                .need_of_direct_engine()
                .or(close_spikes)
                .map(|(span, what)| (Origin(span), what)),
            spellings: respelled
                .map(|(written, name)| Spelling { written: written.clone(), name: name.clone() })
                .collect(),
        })
    }
}

impl<'a> TypeBuilder<'a> {
    /// Returns the core type to extend, and adds the members and variables that a type on that base needs.
    fn base(&mut self) -> &'static str {
        let span = self.component.name.span;
        match self.component.kind {
            Kind::Model if self.component.spikes() => "baseSpikingCell",
            Kind::Model => "baseCell",
            Kind::Synapse => {
                self.members.push(Member::Weight(self.formulas.declaration(WEIGHT, Dimension::NONE, span)));
                let is_graded = self.component.is_graded();
                if is_graded || self.component.reads_of(End::Pre).next().is_some() {
                    self.members.push(Member::Sender);
                }
                if is_graded { "baseGradedSynapse" } else { "baseSynapse" }
            }
            Kind::Stimulus => {
                self.members.push(Member::InPort);
                "basePointCurrent"
            }
            Kind::Channel => {
                self.members.push(Member::Species);
                let product =
                    Formula::Variable("conductance".into()).with(Operator::Mul, Formula::Variable("fopen".into()));
                let value = self.formulas.derivation(product);
                let mut conductance = self.formulas.variable("g", Dimension::CONDUCTANCE, value, span);
                conductance.exposure = Some("g".into());
                self.formulas.derived.push(conductance);
                "baseIonChannel"
            }
        }
    }

    /// Adds all variables of the component, and returns the assignments of the first values.
    fn add_variables(&mut self) -> Result<Vec<Assignment>> {
        let mut starts = Vec::new();
        let drawn_starts = self.draw_starts_by_name(&mut starts);
        for (key, variable) in &self.component.variables {
            let name = self.formulas.variables[key].clone();
            let Variable { dimension, span, .. } = *variable;
            match &variable.role {
                Role::Parameter(_) | Role::Varying(_) => {
                    let is_index =
                        matches!(variable.role, Role::Varying(_)) && INDICES.iter().any(|(index, _)| index == key);
                    let declaration = self.formulas.declaration(&name, dimension, span);
                    self.members.push(Member::Parameter { declaration, is_hidden: is_made_up(key) || is_index });
                }
                Role::Required => self.add_requirement(key, &name, variable),
                Role::Fed | Role::OfSynapse(..) => {
                    let declaration = self.formulas.declaration(&name, dimension, span);
                    self.members.push(Member::Requirement { declaration, read: Some(CellRead::Feed) });
                }
                Role::Summed => self.add_sum(key, dimension, translated_name(&format!("{key}_post"))),
                Role::OfCell(End::Pre, of_cell) => {
                    let value = Derivation::OfSender(translated_name(of_cell));
                    let read = self.formulas.variable(&name, dimension, value, span);
                    self.formulas.derived.insert(0, read);
                }
                Role::OfCell(End::Post, of_cell) => self.add_read_of_cell(&name, of_cell, variable),
                Role::Noise if self.formulas.audience == Audience::Others => {
                    self.add_state(&name, dimension, span);
                }
                Role::Noise => {
                    let source = Term::leaf(Head::Noise(self.formulas.derived.len()), Dimension::NONE);
                    let noise = self.formulas.derive(&name, &white_noise(source), span);
                    self.formulas.derived.push(noise);
                }
                Role::Algebraic(value) => self.add_algebraic(key, value, variable),
                Role::State { start, .. } => {
                    self.add_state_of_component(key, variable);
                    let start = drawn_starts.get(key).unwrap_or(start);
                    let start = match self.formulas.audience {
                        Audience::Nmlcc => start.clone(),
                        // jLEMS has yet to work out derived variables.
                        Audience::Others => self.in_handler(start, span)?,
                    };
                    if start.value() != Some(0.0) {
                        self.draws.clear();
                        self.assign(&name, &start, self.formulas.origin, &mut starts);
                    }
                }
            }
        }
        if self.formulas.audience == Audience::Nmlcc {
            self.add_holds();
        }
        Ok(starts)
    }

    /// If draws are sorted, adds those of all first values to `block` in the order of their states' names.
    /// Returns each first value in terms of its draws. Otherwise it does nothing, and returns none.
    fn draw_starts_by_name(&mut self, block: &mut Vec<Assignment>) -> BTreeMap<&'a String, Term> {
        let mut starts = BTreeMap::new();
        if !self.sorts_draws {
            return starts;
        }
        for (key, variable) in &self.component.variables {
            if let Role::State { start, .. } = &variable.role {
                starts.insert(key, start.clone());
            }
        }
        for start in starts.values_mut() {
            self.draws.clear();
            *start = self.drawn(start, self.formulas.origin, block);
        }
        starts
    }

    /// Adds the derived variable of an equation, and keeps its value written out for the handlers.
    fn add_algebraic(&mut self, key: &'a str, value: &Term, variable: &Variable) {
        let name = self.formulas.variables[key].clone();
        let exposure = if is_made_up(key) { None } else { self.expose(&name, variable.dimension) };
        let mut derived = self.formulas.derive(&name, value, variable.span);
        derived.exposure = exposure;
        derived.is_made_up = is_made_up(key);
        derived.is_held = self.component.held_equations.contains(key);
        self.formulas.derived.push(derived);
        self.written_out.insert(key, self.write_out(value, variable.span));
    }

    /// Adds a state that the component has, with its exposure, its label, and any jump that it makes in its cell.
    fn add_state_of_component(&mut self, key: &str, variable: &Variable) {
        let name = self.formulas.variables[key].clone();
        let exposure = if is_made_up(key) { None } else { self.expose(&name, variable.dimension) };
        let change = self.component.changes.iter().find(|change| change.increment == key);
        let greatest = self.component.generators.get(key).copied();
        let state = self.add_state(&name, variable.dimension, variable.span);
        state.greatest = greatest;
        state.exposure = exposure;
        state.is_made_up = is_made_up(key);
        if key == check::REFRACTORY_END {
            state.label = Some("refractory".into());
        } else if !state.is_made_up {
            state.label = Some(key.into());
        }
        state.jump = change.map(|change| Jump {
            variable: translated_name(&change.variable),
            is_assignment: change.is_assignment,
            origin: Origin(change.span),
        });
    }

    /// Adds a variable for each state that rests during the refractory period, which tells synapses that it does.
    fn add_holds(&mut self) {
        for (key, refractory) in &self.component.held {
            let state = self.formulas.variables[key].clone();
            let is_refractory = Term::variable(refractory, Dimension::NONE);
            let mut hold = self.formulas.derive(&name_of_hold(&state), &is_refractory, self.component.name.span);
            hold.holds = Some(state);
            self.formulas.derived.push(hold);
        }
    }

    /// Returns the time derivatives, and adds the constants and derived variables that their formulas need.
    /// With several sources of noise, their order decides which stream each source gets.
    fn rates(&mut self, setting: &Setting) -> Vec<Assignment> {
        let mut variables = Vec::from_iter(&self.component.variables);
        let noise_sources = variables.iter().filter(|(_, variable)| matches!(variable.role, Role::Noise)).count();
        if !setting.draws_in_order && noise_sources > 1 {
            variables.sort_by_key(|(key, _)| *key);
        }
        let mut rates = Vec::new();
        for (key, variable) in variables {
            if let Role::State { rate: Some(rate), .. } = &variable.role {
                let state = self.formulas.variables[key].clone();
                rates.push(Assignment { state, value: self.formulas.value(rate), origin: Origin(variable.span) });
            }
        }
        rates
    }

    /// Adds a variable that the surroundings provide.
    /// A model's `input` becomes a sum, and a synapse's `weight` and a channel's `v` are declared elsewhere.
    fn add_requirement(&mut self, key: &str, name: &str, variable: &Variable) {
        match (self.component.kind, name) {
            (Kind::Model, INPUT) => self.add_sum(key, variable.dimension, "i".into()),
            (Kind::Synapse, WEIGHT) | (Kind::Channel, "v") => {}
            _ => {
                let read = if key == SPIKE_COUNT { Some(CellRead::SpikeCount) } else { None };
                let declaration = self.formulas.declaration(name, variable.dimension, variable.span);
                self.members.push(Member::Requirement { declaration, read });
            }
        }
    }

    fn add_synapses(&mut self) {
        if !self.members.contains(&Member::Synapses) {
            self.members.push(Member::Synapses);
        }
    }

    /// Adds a variable that adds up the exposure `summand` of all synapses and stimuli of a cell.
    fn add_sum(&mut self, key: &str, dimension: Dimension, summand: String) {
        self.add_synapses();
        let name = self.formulas.variables[key].clone();
        let value = Derivation::SumOverSynapses(summand);
        let mut sum = self.formulas.variable(&name, dimension, value, self.component.name.span);
        sum.exposure = self.expose(&name, dimension);
        sum.is_made_up = false;
        self.formulas.derived.insert(0, sum);
    }

    /// Lets any attachment go on any cell, by giving it a 0 for each of `sums` that it does not define.
    /// A model only gets its list of synapses.
    fn add_sums(&mut self, sums: &[(String, Dimension)]) {
        for (name, dimension) in sums {
            let is_defined = matches!(self.component.role_of(name), Some(Role::Algebraic(_) | Role::State { .. }));
            match self.component.kind {
                Kind::Model => self.add_synapses(),
                Kind::Synapse | Kind::Stimulus if !is_defined => {
                    let stand_in = self.formulas.names.fresh(&format!("no_{name}"));
                    let exposure = self.expose(name, *dimension);
                    let mut zero =
                        self.formulas.derive(&stand_in, &Term::number(0.0, *dimension), self.component.name.span);
                    zero.exposure = exposure;
                    self.formulas.derived.push(zero);
                }
                _ => {}
            }
        }
    }

    /// Adds a variable that has the value of the variable `of_cell` of the receiving cell.
    fn add_read_of_cell(&mut self, name: &str, of_cell: &str, variable: &Variable) {
        let Variable { dimension, span, .. } = *variable;
        let in_cell = translated_name(of_cell);
        let required = if self.ty.hides(of_cell) { format!("nmlcc_post_{in_cell}") } else { in_cell.clone() };
        if !self.component.requires(&required) {
            let read = match of_cell.strip_prefix(IS_HELD) {
                Some(state) => CellRead::IsHeld(translated_name(state)),
                None => CellRead::Variable(in_cell),
            };
            let declaration = self.formulas.declaration(&required, dimension, span);
            self.members.push(Member::Requirement { declaration, read: Some(read) });
        }
        let copy = self.formulas.variable(name, dimension, Derivation::Formula(Formula::Variable(required)), span);
        self.formulas.derived.insert(0, copy);
    }

    /// Returns the event that draws each noise again after each step, since other simulators hold a noise in a state.
    /// It returns `None` for nmlcc, and for a component with no noise.
    fn noise_for_others(&self) -> Option<Event> {
        if self.formulas.audience != Audience::Others {
            return None;
        }
        let variables = self.component.variables.iter();
        let mut sources = variables.filter(|(_, variable)| matches!(variable.role, Role::Noise)).peekable();
        let span = sources.peek()?.1.span;
        let uniform = |number| Term::leaf(Head::Random(number), Dimension::NONE);
        let noise = |source: usize| white_noise(check::normal(uniform(2 * source), uniform(2 * source + 1)));
        let assignments = sources.enumerate().map(|(source, (key, _))| (key.clone(), noise(source))).collect();
        Some(Event::new(span, Some(Term::pure(1.0)), assignments))
    }
}

/// Returns the mean of white noise over one step, given a standard normal number.
fn white_noise(normal: Term) -> Term {
    let steps = Term::step().with(Op::Div, Term::number(1.0, Dimension::TIME));
    normal.with(Op::Div, check::root(steps)).with(Op::Mul, Term::number(1.0, units::NOISE))
}
