//! Checks the durations of the runs, and the `set`s of parameters at the top level.

use indexmap::IndexMap;
use nmlcc_base::{Code, Dimension, Result, tidy};

use super::errors::unknown;
use super::globals::Globals;
use super::typing::{Scope, Variables};
use crate::program::Value;
use crate::protocol::LevelSet;
use crate::syntax::{File, Global};

/// Returns the time in seconds at which each run starts, and then that at which the last one ends.
/// It fails if a duration is not above 0, or if a `set` has no run after it.
pub fn starts(file: &File, globals: &Globals) -> Result<Vec<f64>> {
    let none = Variables::new();
    let scope = Scope::constant(globals, &none);
    let mut starts = vec![0.0];
    for run in &file.runs {
        let duration = scope.value_as(&run.duration, Dimension::TIME)?.value().filter(|seconds| *seconds > 0.0);
        let duration = duration.ok_or_else(|| Code::BadValue.at(run.duration.span, "this must be above 0"))?;
        let end = starts[starts.len() - 1] + duration;
        starts.push(if starts.len() == 1 { end } else { tidy(end, end) });
    }
    match file.sets.iter().find(|set| set.runs_before == file.runs.len()) {
        Some(set) => Err(Code::Missing.at(set.variable.span, "no `run` follows this, so it would do nothing")),
        None => Ok(starts),
    }
}

/// Returns the `set`s of each parameter at the top level that has any. Their values read other parameters as those are
/// before any `set`. It fails if a `set` with no owner names no such parameter.
pub fn level_sets(file: &File, globals: &Globals, starts: &[f64]) -> Result<IndexMap<String, Vec<LevelSet>>> {
    let none = Variables::new();
    let scope = Scope::constant(globals, &none);
    let parameters = Vec::from_iter(file.globals.iter().filter_map(|global| match global {
        Global::Constant(constant) => Some(&constant.name.text),
        _ => None,
    }));
    let mut sets: IndexMap<_, Vec<_>> = IndexMap::new();
    for set in file.sets.iter().filter(|set| set.owner.is_none()) {
        let name = &set.variable;
        if !parameters.contains(&&name.text) {
            let error = unknown("`param` at the top level named", name, parameters);
            return Err(error.hint(format!("one of a group is set as `set group.{} = …;`", name.text)));
        }
        let term = scope.value_as(&set.value, globals.constants[&name.text].dimension)?;
        let value = Value { term, span: set.value.span };
        sets.entry(name.text.clone()).or_default().push(LevelSet { seconds: starts[set.runs_before], value });
    }
    Ok(sets)
}
