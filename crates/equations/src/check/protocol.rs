//! Several runs in turn. They become one, in which a parameter that is `set` between two of them changes with the time.
//!
//! ```text
//! run 1 s; set drive = 2 mV; run 1 s;   ->   drive = if the step starts before 1 s { drive } else { 2 mV }
//! ```

use nmlcc_base::{Code, Dimension, Result, tidy};

use super::errors::unknown;
use super::globals::Globals;
use super::typing::{Scope, Variables};
use crate::syntax::{File, Global, Op};
use crate::term::{Head, Term};

/// In seconds: a time that no run reaches.
pub const NEVER: f64 = 1e30;
/// A sum of steps can fall just short of a time that it should equal.
const HEAD_START: f64 = 1.0 + 1e-9;

/// The value that a parameter at the top level has from a time on.
pub struct Later {
    pub parameter: String,
    /// That of its `set`, among all.
    pub place: usize,
    pub time: f64,
    pub value: Term,
}

/// A value that takes others from some times on, which are in order. `place` is for [`Head::StepStart`].
pub fn by_time(first: Term, changes: &[[Term; 2]], place: Option<usize>) -> Term {
    // A tree stays shallow, where a chain would soon be too deep.
    let (earlier, [[time, value], later @ ..]) = changes.split_at(changes.len() / 2) else { return first };
    let now = Term::leaf(Head::StepStart(place), Dimension::TIME).with(Op::Mul, Term::pure(HEAD_START));
    now.with(Op::Less, time.clone()).select(by_time(first, earlier, place), by_time(value.clone(), later, place))
}

/// Returns the time at which each run starts and the last one ends, and what is set at the top level.
pub fn read(file: &File, globals: &Globals) -> Result<(Vec<f64>, Vec<Later>)> {
    let none = Variables::new();
    let (scope, mut starts, mut later) = (Scope::constant(globals, &none), vec![0.0], Vec::new());
    for run in &file.runs {
        let duration = scope.value_as(&run.duration, Dimension::TIME)?.value().filter(|seconds| *seconds > 0.0);
        let duration = duration.ok_or_else(|| Code::BadValue.at(run.duration.span, "this must be above 0"))?;
        let end = starts[starts.len() - 1] + duration;
        starts.push(if starts.len() == 1 { end } else { tidy(end, end) });
    }
    for (place, set) in file.sets.iter().enumerate() {
        let name = &set.parameter;
        if set.runs_before == file.runs.len() {
            return Err(Code::Missing.at(name.span, "no `run` follows this, so it would do nothing"));
        }
        if set.owner.is_some() {
            continue;
        }
        let parameters = file.globals.iter().filter_map(|global| {
            if let Global::Constant(constant) = global { Some(&constant.name.text) } else { None }
        });
        if !parameters.clone().any(|parameter| *parameter == name.text) {
            let error = unknown("`param` at the top level named", name, parameters);
            return Err(error.hint(format!("one of a group is set as `set group.{} = …;`", name.text)));
        }
        let value = scope.value_as(&set.value, globals.constants[&name.text].dimension)?;
        later.push(Later { parameter: name.text.clone(), place, time: starts[set.runs_before], value });
    }
    Ok((starts, later))
}
