//! The `set`s of parameters at the top level. Until now, the components read those as [`Head::Level`].

use indexmap::IndexMap;
use nmlcc_base::{Dimension, Result};

use super::cost;
use super::sets::{Level, SetForm};
use super::switches::{Switch, by_time};
use crate::program::{Program, Role, SetOwner, SetTarget, TimedSet, Use, Variable};
use crate::term::{Head, Term};

/// Replaces each level, which is a parameter at the top level that is `set`, in each component.
/// It becomes a choice among its values by the time, or else a parameter whose changes are added to the timeline.
pub fn apply(levels: &[Level], form: SetForm, program: &mut Program) -> Result<()> {
    let mut replacements: IndexMap<&str, Term> = IndexMap::new();
    let mut live_levels = Vec::new();
    for level in levels {
        let changes_later = level.sets.iter().any(|set| set.seconds > 0.0);
        let is_live = changes_later && cost::is_live(form, level.sets.len(), readers_of_levels(program), program);
        let replacement = match value_at_start(level) {
            Some(start) if is_live => {
                live_levels.push((level, start));
                Term::variable(&parameter_name(level), level.first.dimension)
            }
            _ => {
                let switches = level.sets.iter().map(|set| Switch {
                    time: Term::number(set.seconds, Dimension::TIME),
                    value: set.value.term.clone(),
                });
                by_time(with_levels(&level.first, &replacements), &Vec::from_iter(switches))
            }
        };
        replacements.insert(&level.name, replacement);
    }
    if replacements.is_empty() {
        return Ok(());
    }
    for component in &mut program.components {
        let span = component.name.span;
        for term in component.terms_mut() {
            *term = with_levels(term, &replacements).within_limits(span)?;
        }
    }
    for (level, start) in live_levels {
        add_parameter(level, start, program);
    }
    Ok(())
}

/// Returns the groups, connections and stimuli whose equations read any level.
fn readers_of_levels(program: &Program) -> impl Iterator<Item = SetOwner> {
    let reads_level = |used: &Use| {
        program.components[used.component].terms().any(|(term, _)| term.has(&|head| matches!(head, Head::Level(_))))
    };
    program.owners().filter(move |(_, used)| reads_level(used)).map(|(owner, _)| owner)
}

/// Returns the value that a level has in the first run, or `None` if that follows another level as it changes.
fn value_at_start(level: &Level) -> Option<f64> {
    let before_runs = level.sets.iter().rfind(|set| set.seconds == 0.0);
    before_runs.map_or(&level.first, |set| &set.value.term).value()
}

/// Returns the name of the made-up parameter that stands for a level in a component.
fn parameter_name(level: &Level) -> String {
    format!("'top_{}'", level.name)
}

fn with_levels(term: &Term, replacements: &IndexMap<&str, Term>) -> Term {
    term.replace(&mut |part| match &part.head {
        Head::Level(name) => replacements.get(name.as_str()).cloned(),
        _ => None,
    })
}

/// Gives each component that reads a level the parameter for it, and adds the level's later `set`s to the timeline for
/// all uses of those components.
fn add_parameter(level: &Level, start: f64, program: &mut Program) {
    let name = parameter_name(level);
    for component in &mut program.components {
        if component.terms().any(|(term, _)| term.variables().contains(&name.as_str())) {
            let (span, dimension) = (component.name.span, level.first.dimension);
            component.variables.shift_insert(
                0,
                name.clone(),
                Variable { span, dimension, role: Role::Parameter(start) },
            );
        }
    }
    let readers = program.owners().filter(|(_, used)| program.components[used.component].variables.contains_key(&name));
    for owner in Vec::from_iter(readers.map(|(owner, _)| owner)) {
        program.timeline.extend(level.sets.iter().filter(|set| set.seconds > 0.0).map(|set| TimedSet {
            seconds: set.seconds,
            owner,
            cells: None,
            target: SetTarget::Variable(name.clone()),
            span: set.value.span,
            value: set.value.clone(),
            random_key: name.clone(),
        }));
    }
}
