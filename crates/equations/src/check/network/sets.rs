//! `set` for the parameter of a group, a connection or a stimulus.
//!
//! The component gets a *switch* for each change that any one of its members goes through. A switch is two parameters,
//! a time and the value from then on, so a thousand `set`s of different cells need only one.
//! A long series of constants for the same members is a *timetable* instead: it stands in the component's equations,
//! and one parameter says which timetable a member follows.

use std::ops::Range;

use indexmap::IndexMap;
use nmlcc_base::{Code, Dimension, Report, Result, Span};

use super::checker::Checker;
use crate::check::errors::unknown;
use crate::check::protocol::{self, NEVER};
use crate::program::{Cells, Component, Role, Use, Value, Variable, is_made_up, present_value};
use crate::syntax::{self, File, Kind, Name, Op};
use crate::term::{End, Term};

/// The statement that a `set` names, by its index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Owner {
    Group(usize),
    Projection(usize),
    Injection(usize),
}

/// One `set`.
struct Change {
    members: Range<u32>,
    time: f64,
    value: Value,
}

const ALL: Range<u32> = 0..u32::MAX;
/// Switches let other values use the same kernel, but each is two parameters of every member.
const MOST_SWITCHES: usize = 32;

/// All the ways in which the `set`s change one parameter of a component.
#[derive(Default)]
struct Course {
    switches: usize,
    /// Each has times, and the values from then on.
    timetables: Vec<Vec<[Term; 2]>>,
}

impl Checker<'_> {
    /// `starts` has the time at which each run starts.
    pub(super) fn sets(&mut self, file: &File, starts: &[f64], report: &Report) -> Option<()> {
        let mut all: IndexMap<_, Vec<_>> = IndexMap::new();
        let results = file.sets.iter().map(|set| report.keep(self.change(set, file, starts[set.runs_before])));
        let results = Option::<Vec<_>>::from_iter(Vec::from_iter(results))?;
        for (set, found) in file.sets.iter().zip(results) {
            found
                .into_iter()
                .for_each(|(owner, change)| all.entry((owner, &*set.parameter.text)).or_default().push(change));
        }
        let mut courses: IndexMap<_, Course> = IndexMap::new();
        for ((owner, parameter), changes) in all {
            let (used, span) = (self.use_mut(owner)?, changes[0].value.span);
            let course = courses.entry((used.component, parameter)).or_default();
            if let Some(timetable) = timetable(&changes) {
                course.timetables.push(timetable);
                let number = for_members(&changes[0].members, course.timetables.len());
                used.values.insert(timetable_name(parameter), Value { term: number, span });
                continue;
            }
            let switches = switches(&changes);
            course.switches = switches.len().max(course.switches);
            for (number, terms) in switches.into_iter().enumerate() {
                used.values
                    .extend(switch_names(parameter, number).into_iter().zip(terms.map(|term| Value { term, span })));
            }
        }
        for (&(component, parameter), course) in &courses {
            add_course(&mut self.program.components[component], parameter, course);
        }
        for &(component, parameter) in courses.keys() {
            if self.program.components[component].kind == Kind::Model {
                show_present_value(&mut self.program.components.raw, parameter);
            }
        }
        Some(())
    }

    fn use_mut(&mut self, owner: Owner) -> Option<&mut Use> {
        match owner {
            Owner::Group(index) => match &mut self.program.groups[index].cells {
                Cells::Model(used) => Some(used),
                _ => None,
            },
            Owner::Projection(index) => Some(&mut self.program.projections[index].synapse),
            Owner::Injection(index) => Some(&mut self.program.injections[index].stimulus),
        }
    }

    fn owner_of(&self, name: &Name) -> Result<Owner> {
        let program = &self.program;
        let groups = program.groups.iter().enumerate().map(|(index, group)| (&group.name.text, Owner::Group(index)));
        let projections = program.projections.iter().enumerate();
        let projections =
            projections.filter_map(|(index, projection)| Some((projection.name.as_ref()?, Owner::Projection(index))));
        let injections = program.injections.iter().enumerate();
        let injections =
            injections.filter_map(|(index, injection)| Some((injection.name.as_ref()?, Owner::Injection(index))));
        let all = Vec::from_iter(groups.chain(projections).chain(injections));
        let found = all.iter().find(|(candidate, _)| **candidate == name.text).map(|(_, owner)| *owner);
        found.ok_or_else(|| {
            unknown("group, connection or stimulus named", name, all.iter().map(|candidate| candidate.0))
        })
    }

    /// `None` for a parameter at the top level.
    fn change(&self, set: &syntax::Set, file: &File, time: f64) -> Result<Option<(Owner, Change)>> {
        let syntax::Set { owner: Some(written), parameter, value, .. } = set else { return Ok(None) };
        let owner = self.owner_of(&written.name)?;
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
        let component = &self.program.components[used.component];
        let names =
            component.variables.iter().filter(|(name, variable)| variable.role.is_parameter() && !is_made_up(name));
        let Some((_, variable)) = names.clone().find(|(name, _)| **name == parameter.text) else {
            let error = Code::BadPath
                .at(parameter.span, format!("`{}` has no parameter `{}`", written.name.text, parameter.text));
            if matches!(component.role_of(&parameter.text), Some(Role::State { .. })) {
                return Err(error.hint(super::checker::FIRST_VALUE));
            }
            return Err(error
                .suggest(&parameter.text, names.map(|entry| entry.0))
                .hint("only a `param` that is computed from no other can be set"));
        };
        let value = self.value(value, variable.dimension, &variables)?;
        let members = match (owner, &written.first) {
            (_, None) => ALL,
            (Owner::Group(_), Some(_)) => self.selection(written)?.cells,
            (_, Some(first)) => return Err(Code::Unsupported.at(first.span, "only the cells of a group can be chosen")),
        };
        Ok(Some((owner, Change { members, time, value })))
    }
}

/// `None` if switches must serve, or can as well.
fn timetable(changes: &[Change]) -> Option<Vec<[Term; 2]>> {
    let fits = |change: &Change| change.members == changes[0].members && change.value.term.value().is_some();
    if changes.len() <= MOST_SWITCHES || !changes.iter().all(fits) {
        return None;
    }
    Some(changes.iter().map(|change| [Term::number(change.time, Dimension::TIME), change.value.term.clone()]).collect())
}

/// A number for some members, and 0 for the others.
fn for_members(members: &Range<u32>, number: usize) -> Term {
    let pieces = [(ALL.start, 0), (members.start, number), (members.end, 0)];
    let pieces = if *members == ALL { &pieces[1..2] } else { &pieces };
    by_number("i", pieces, &|number| Term::pure(number as f64))
}

/// The time and the value of each switch, for any member. A member's changes fill its switches in their order.
fn switches(changes: &[Change]) -> Vec<[Term; 2]> {
    let mut borders = Vec::from_iter(changes.iter().flat_map(|change| [change.members.start, change.members.end]));
    borders.extend([ALL.start, ALL.end]);
    borders.sort_unstable();
    borders.dedup();
    // The members between two borders go through the same changes.
    let mut histories = vec![Vec::new(); borders.len() - 1];
    for change in changes {
        let [first, end] =
            [change.members.start, change.members.end].map(|cell| borders.partition_point(|at| *at < cell));
        histories[first..end].iter_mut().for_each(|history| history.push(change));
    }
    let switch = |number: usize| {
        let mut pieces =
            Vec::from_iter(borders.iter().zip(&histories).map(|(first, all)| (*first, all.get(number).copied())));
        pieces.dedup_by_key(|(_, change)| change.map(std::ptr::from_ref));
        let time = |change: Option<&Change>| Term::number(change.map_or(NEVER, |found| found.time), Dimension::TIME);
        let idle = Term::number(0.0, changes[0].value.term.dimension);
        let value = |change: Option<&Change>| change.map_or(&idle, |found| &found.value.term).clone();
        [by_number("i", &pieces, &time), by_number("i", &pieces, &value)]
    };
    (0..histories.iter().map(Vec::len).max().unwrap_or(0)).map(switch).collect()
}

/// Chooses a piece by the value of a variable. `pieces` has the first value of each, in order.
fn by_number<T: Copy>(variable: &str, pieces: &[(u32, T)], term: &impl Fn(T) -> Term) -> Term {
    let (low, high) = pieces.split_at(pieces.len() / 2);
    if low.is_empty() {
        return term(high[0].1);
    }
    let is_low = Term::variable(variable, Dimension::NONE).with(Op::Less, Term::pure(high[0].0.into()));
    is_low.select(by_number(variable, low, term), by_number(variable, high, term))
}

fn switch_names(parameter: &str, number: usize) -> [String; 2] {
    ["until", "later"].map(|stem| format!("'{}_{stem}'{number} of {parameter}", parameter.replace('.', "_")))
}

fn timetable_name(parameter: &str) -> String {
    format!("'{}_timetable'0 of {parameter}", parameter.replace('.', "_"))
}

/// From now on, the component reads the parameter through its switches and timetables.
fn add_course(component: &mut Component, parameter: &str, course: &Course) {
    let Variable { span, dimension, .. } = component.variables[parameter];
    let present = Term::variable(&present_value(parameter), dimension);
    component.terms_mut().for_each(|term| *term = term.substitute(|name| (name == parameter).then(|| present.clone())));
    let (mut added, mut changes) = (IndexMap::new(), Vec::new());
    for [time, value] in (0..course.switches).map(|number| switch_names(parameter, number)) {
        changes.push([(time, Dimension::TIME, NEVER), (value, dimension, 0.0)].map(|(name, dimension, default)| {
            added.insert(name.clone(), Variable { span, dimension, role: Role::Parameter(default) });
            Term::variable(&name, dimension)
        }));
    }
    let first = Term::variable(parameter, dimension);
    let mut value = protocol::by_time(first.clone(), &changes, None);
    if !course.timetables.is_empty() {
        let name = timetable_name(parameter);
        added.insert(name.clone(), Variable { span, dimension: Dimension::NONE, role: Role::Parameter(0.0) });
        let timed = course.timetables.iter().map(|timetable| protocol::by_time(first.clone(), timetable, None));
        let all = Vec::from_iter([value].into_iter().chain(timed));
        value = by_number(&name, &Vec::from_iter((0..).zip(&all)), &Term::clone);
    }
    added.append(&mut component.variables);
    component.variables = added;
    add_present_value(component, parameter, value, span);
}

fn add_present_value(component: &mut Component, parameter: &str, value: Term, span: Span) {
    let place = component.variables.get_index_of(parameter).map_or(0, |index| index + 1);
    let variable = Variable { span, dimension: value.dimension, role: Role::Algebraic(value) };
    component.variables.insert_before(place, present_value(parameter), variable);
}

/// Lets synapses and stimuli read a parameter of their cells through its switches, on any model.
fn show_present_value(components: &mut [Component], parameter: &str) {
    let (present, mut is_read) = (present_value(parameter), false);
    for device in components.iter_mut().filter(|component| matches!(component.kind, Kind::Synapse | Kind::Stimulus)) {
        for (name, variable) in &mut device.variables {
            let end = match &variable.role {
                Role::OfCell(end, read) if read == parameter => *end,
                Role::Required if name == parameter && name == "v" => End::Post,
                _ => continue,
            };
            (variable.role, is_read) = (Role::OfCell(end, present.clone()), true);
        }
    }
    for model in components.iter_mut().filter(|component| is_read && component.kind == Kind::Model) {
        if let (Some(variable), false) = (model.variables.get(parameter), model.variables.contains_key(&present)) {
            add_present_value(model, parameter, Term::variable(parameter, variable.dimension), variable.span);
        }
    }
}
