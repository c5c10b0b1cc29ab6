//! The compiled form of a `set` of a group, a connection or a stimulus.
//!
//! The component gets a *switch* for each change that any one of its members goes through. A switch is two parameters,
//! a time and the value from then on, so a thousand `set`s of different cells need only one.

use std::ops::Range;

use indexmap::IndexMap;
use nmlcc_base::{Dimension, Result, Span};

use super::sets::Set;
use crate::program::{Component, ComponentId, Program, Role, SetOwner, Value, Variable, present_value};
use crate::syntax::{Kind, Op};
use crate::term::{End, Head, Term};

/// A time in seconds that no run reaches.
const NEVER: f64 = 1e30;
/// A sum of steps can fall just short of a time that it should equal, so it is multiplied by this.
const HEAD_START: f64 = 1.0 + 1e-9;
/// The numbers of all members of any owner.
const ALL: Range<u32> = 0..u32::MAX;

/// A time, and the value from then on.
pub struct Switch {
    pub time: Term,
    pub value: Term,
}

/// Returns a term that is `first` until the first switch, and then has the value of each in turn.
pub fn by_time(first: Term, switches: &[Switch]) -> Term {
    // A tree stays shallow, where a chain would soon be too deep.
    let (earlier, [Switch { time, value }, later @ ..]) = switches.split_at(switches.len() / 2) else { return first };
    let now = Term::leaf(Head::StepStart, Dimension::TIME).with(Op::Mul, Term::pure(HEAD_START));
    now.with(Op::Less, time.clone()).select(by_time(first, earlier), by_time(value.clone(), later))
}

/// The `set`s of one parameter of one owner, sorted by the members that they reach.
pub struct Histories<'a> {
    /// The members between two neighbouring borders go through the same `set`s.
    borders: Vec<u32>,
    /// For each border but the last, the `set`s of the members from there on, in order.
    sets: Vec<Vec<&'a Set>>,
    dimension: Dimension,
}

impl<'a> Histories<'a> {
    /// Sorts some `set`s by the members that they reach. There must be at least one `set`.
    pub fn of(sets: &[&'a Set]) -> Self {
        let bounds = |set: &Set| set.cells.as_ref().map_or([ALL.start, ALL.end], |cells| [cells.start, cells.end]);
        let mut borders = Vec::from_iter(sets.iter().flat_map(|set| bounds(set)).chain([ALL.start, ALL.end]));
        borders.sort_unstable();
        borders.dedup();
        let mut histories = vec![Vec::new(); borders.len() - 1];
        for &set in sets {
            let [first, end] = bounds(set).map(|cell| borders.partition_point(|border| *border < cell));
            for history in &mut histories[first..end] {
                history.push(set);
            }
        }
        Self { borders, sets: histories, dimension: sets[0].value.term.dimension }
    }

    /// Returns the most `set`s that any one member goes through.
    pub fn longest(&self) -> usize {
        self.sets.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// Returns each `set` that fills the switch with this number, and for which members. `None` stands for all. The
    /// last range may reach beyond the last member.
    pub fn sets_in_switch(&self, number: usize) -> impl Iterator<Item = (Option<Range<u32>>, &'a Set)> {
        self.borders.windows(2).zip(&self.sets).filter_map(move |(borders, history)| {
            let members = borders[0]..borders[1];
            Some((if members == ALL { None } else { Some(members) }, *history.get(number)?))
        })
    }

    /// Returns the switch with this number, as terms that hold for any member. A member's `set`s fill its switches in
    /// their order.
    pub fn switch(&self, number: usize, draws_in_order: bool) -> Switch {
        let pieces = self.borders.iter().zip(&self.sets).map(|(first, history)| (*first, history.get(number).copied()));
        let mut pieces = Vec::from_iter(pieces);
        pieces.dedup_by_key(|(_, set)| set.map(std::ptr::from_ref));
        let time = by_member(&pieces, &|set| Term::number(set.map_or(NEVER, |set| set.seconds), Dimension::TIME));
        let idle = Term::number(0.0, self.dimension);
        let value = by_member(&pieces, &|set| set.map_or(&idle, |set| &set.value.term).clone());
        Switch { time, value: if draws_in_order { value } else { value.with_draws_from_zero() } }
    }
}

/// Returns a term that chooses a piece by the member's number `i`. `pieces` has the first number of each, in order.
fn by_member(pieces: &[(u32, Option<&Set>)], term_of: &impl Fn(Option<&Set>) -> Term) -> Term {
    let (low, high) = pieces.split_at(pieces.len() / 2);
    let (first_high, set) = high[0];
    if low.is_empty() {
        return term_of(set);
    }
    let is_low = Term::variable("i", Dimension::NONE).with(Op::Less, Term::pure(first_high.into()));
    is_low.select(by_member(low, term_of), by_member(high, term_of))
}

/// Gathers the switches that the components need.
#[derive(Default)]
pub struct Switches<'a> {
    /// The number of switches of each parameter of each component.
    counts: IndexMap<(ComponentId, &'a str), usize>,
}

impl<'a> Switches<'a> {
    /// Gives an owner the values of the switches for all its `set`s of one parameter.
    pub fn add(&mut self, program: &mut Program, owner: SetOwner, parameter: &'a str, sets: &[&Set]) -> Result<()> {
        let histories = Histories::of(sets);
        self.add_first(program, owner, parameter, &histories, histories.longest())
    }

    /// Gives an owner only the switches that its `set`s before the first run need, if it has any.
    pub fn add_for_start(
        &mut self,
        program: &mut Program,
        owner: SetOwner,
        parameter: &'a str,
        sets: &[&Set],
    ) -> Result<()> {
        let before_runs = &sets[..sets.partition_point(|set| set.seconds == 0.0)];
        if before_runs.is_empty() {
            return Ok(());
        }
        let at_start = Histories::of(before_runs);
        let count = at_start.longest();
        // The draws of a switch are numbered through all the `set`s that fill it.
        let histories =
            if before_runs.iter().any(|set| set.value.term.is_random()) { Histories::of(sets) } else { at_start };
        self.add_first(program, owner, parameter, &histories, count)
    }

    /// Gives an owner the values of its first `count` switches of a parameter.
    /// It also notes how many switches the owner's component needs.
    fn add_first(
        &mut self,
        program: &mut Program,
        owner: SetOwner,
        parameter: &'a str,
        histories: &Histories,
        count: usize,
    ) -> Result<()> {
        let draws_in_order = program.draws_in_order;
        let used = program.use_of_mut(owner)?;
        for number in 0..count {
            let Switch { time, value } = histories.switch(number, draws_in_order);
            let span = histories.sets_in_switch(number).next().map_or(used.span, |(_, set)| set.value.span);
            used.values.insert(time_name(parameter, number), Value { term: time, span });
            used.values.insert(value_name(parameter, number), Value { term: value, span });
        }
        let most = self.counts.entry((used.component, parameter)).or_default();
        *most = count.max(*most);
        Ok(())
    }

    /// Returns the names from which a component may read the value of a parameter: the parameter itself, and the values
    /// of its switches.
    pub fn holders_of_value(&self, component: ComponentId, parameter: &'a str) -> Vec<String> {
        let count = self.counts.get(&(component, parameter)).copied().unwrap_or(0);
        [parameter.to_owned()].into_iter().chain((0..count).map(|number| value_name(parameter, number))).collect()
    }

    /// Makes each component, and whatever is attached to its cells, read its parameters through their switches.
    pub fn add_to_components(&self, program: &mut Program) {
        for (&(component, parameter), &count) in &self.counts {
            add_switches(&mut program.components[component], parameter, count);
        }
        for &(component, parameter) in self.counts.keys() {
            if program.components[component].kind == Kind::Model {
                show_present_value(&mut program.components.raw, parameter);
            }
        }
    }
}

/// Returns the name of the made-up parameter that holds the time of a switch.
fn time_name(parameter: &str, number: usize) -> String {
    format!("'{}_until'{number} of {parameter}", parameter.replace('.', "_"))
}

/// Returns the name of the made-up parameter that holds the value of a switch.
pub fn value_name(parameter: &str, number: usize) -> String {
    format!("'{}_later'{number} of {parameter}", parameter.replace('.', "_"))
}

/// Gives a component `count` switches for a parameter, and makes all its terms read the parameter through them.
fn add_switches(component: &mut Component, parameter: &str, count: usize) {
    let Variable { span, dimension, .. } = component.variables[parameter];
    let present = Term::variable(&present_value(parameter), dimension);
    for term in component.terms_mut() {
        *term = term.substitute(|name| (name == parameter).then(|| present.clone()));
    }
    let mut added = IndexMap::new();
    let mut add = |name: String, dimension, default| {
        let term = Term::variable(&name, dimension);
        added.insert(name, Variable { span, dimension, role: Role::Parameter(default) });
        term
    };
    let switches = Vec::from_iter((0..count).map(|number| Switch {
        time: add(time_name(parameter, number), Dimension::TIME, NEVER),
        value: add(value_name(parameter, number), dimension, 0.0),
    }));
    added.append(&mut component.variables);
    component.variables = added;
    add_present_value(component, parameter, by_time(Term::variable(parameter, dimension), &switches), span);
}

/// Adds the equation for the present value of a parameter, right after that parameter.
fn add_present_value(component: &mut Component, parameter: &str, value: Term, span: Span) {
    let place = component.variables.get_index_of(parameter).map_or(0, |index| index + 1);
    let variable = Variable { span, dimension: value.dimension, role: Role::Algebraic(value) };
    component.variables.insert_before(place, present_value(parameter), variable);
}

/// Lets synapses and stimuli read a parameter of their cells through its switches, on any model.
fn show_present_value(components: &mut [Component], parameter: &str) {
    let present = present_value(parameter);
    let mut is_read = false;
    for device in components.iter_mut().filter(|component| matches!(component.kind, Kind::Synapse | Kind::Stimulus)) {
        for (name, variable) in &mut device.variables {
            let end = match &variable.role {
                Role::OfCell(end, read) if read == parameter => *end,
                Role::Required if name == parameter && name == "v" => End::Post,
                _ => continue,
            };
            variable.role = Role::OfCell(end, present.clone());
            is_read = true;
        }
    }
    if !is_read {
        return;
    }
    for model in components.iter_mut().filter(|component| component.kind == Kind::Model) {
        if let Some(variable) = model.variables.get(parameter)
            && !model.variables.contains_key(&present)
        {
            add_present_value(model, parameter, Term::variable(parameter, variable.dimension), variable.span);
        }
    }
}
