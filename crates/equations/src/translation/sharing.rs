//! What other LEMS simulators need, and what they cannot be told.

use indexmap::IndexMap;
use nmlcc_base::{Code, Diagnostic, Dimension, Result, Span, tidy};

use super::component_type::ComponentType;
use crate::check::variables_scaling_noise;
use crate::program::{Cells, Component, Interval, Listened, Program, Recorded, Role, Run, Value};
use crate::syntax::{Kind, Op, Sent};
use crate::term::{End, Function, Head, Term};

/// Euler's method takes this many steps for each of an adaptive method, whose step may be far too long for it.
const EULER_STEPS_PER_ADAPTIVE_STEP: f64 = 100.0;

/// The functions that cannot be written with those of LEMS.
const LACKING: [&str; 3] = ["atan", "asin", "acos"];
/// Nearer to 0 than this, three terms of a series are more exact than a formula that subtracts 1 or adds it.
const SERIES_RANGE: f64 = 1e-4;

/// Writes each `exprel`, `expm1` and `log1p` of a component with the functions of LEMS.
pub fn use_plain_functions(component: &mut Component) -> Result<()> {
    let span = component.name.span;
    for term in component.terms_mut() {
        *term = with_plain_functions(term).within_limits(span)?;
    }
    Ok(())
}

/// Does that for one term. Both branches of each choice are finite, as an event needs them.
fn with_plain_functions(term: &Term) -> Term {
    term.replace(&mut |part| {
        let (Head::Call(Function { name, .. }), [argument]) = (&part.head, &*part.operands) else { return None };
        if !["exprel", "expm1", "log1p"].contains(name) {
            return None;
        }
        let x = with_plain_functions(argument);
        let call =
            |name, apply, argument| Term::new(Head::Call(Function { name, apply }), vec![argument], Dimension::NONE);
        let series = |second: f64, third: f64| {
            let rest = Term::pure(second).with(Op::Add, Term::pure(third).with(Op::Mul, x.clone()));
            Term::pure(1.0).with(Op::Add, x.clone().with(Op::Mul, rest))
        };
        let is_small = call("abs", f64::abs, x.clone()).with(Op::Less, Term::pure(SERIES_RANGE));
        let grown = call("exp", f64::exp, x.clone()).with(Op::Sub, Term::pure(1.0));
        let (near, far) = match *name {
            "exprel" => {
                (series(0.5, 1.0 / 6.0), grown.with(Op::Div, is_small.clone().select(Term::pure(1.0), x.clone())))
            }
            "expm1" => (x.clone().with(Op::Mul, series(0.5, 1.0 / 6.0)), grown),
            _ => (
                x.clone().with(Op::Mul, series(-0.5, 1.0 / 3.0)),
                call("log", f64::ln, Term::pure(1.0).with(Op::Add, x.clone())),
            ),
        };
        Some(is_small.select(near, far))
    })
}

/// Returns the step, in seconds, with which Euler's method stands in for the method of a run.
pub fn step(run: &Run) -> f64 {
    let step = match run.method.as_ref().map(|method| method.text.as_str()) {
        Some("euler") => return run.step,
        Some("rk45") => run.step / EULER_STEPS_PER_ADAPTIVE_STEP,
        _ => run.step,
    };
    tidy(step, step)
}

/// Returns the name and the dimension of all that any cell adds up. The list is empty if every attachment has a
/// current, and cells add up nothing else.
pub fn sums(program: &Program) -> Vec<(String, Dimension)> {
    let variables = program.components.iter().flat_map(|component| &component.variables);
    let summed = variables.filter(|(_, variable)| matches!(variable.role, Role::Summed));
    let mut sums: IndexMap<_, _> = summed.map(|(name, sum)| (format!("{name}_post"), sum.dimension)).collect();
    let lacks_current = |component: &Component| component.kind == Kind::Synapse && !component.has_current();
    if !sums.is_empty() || program.components.iter().any(lacks_current) {
        sums.insert("i".into(), Dimension::CURRENT);
    }
    sums.into_iter().collect()
}

fn lems_cannot(span: Span, what: &str) -> Diagnostic {
    Code::Unsupported.at(span, format!("LEMS cannot {what}"))
}

/// Returns an error for each thing that LEMS cannot express, and a warning for each that is only left out.
pub fn obstacles(program: &Program, types: &[ComponentType]) -> Vec<Diagnostic> {
    let mut obstacles = Vec::from_iter(types.iter().filter_map(|ty| first_obstacle_in(ty, program.run.as_ref())));
    for group in &program.groups {
        obstacles.extend(match &group.cells {
            Cells::Model(used) => used.varying().next().map(|(_, Value { term, span })| {
                if matches!(term.head, Head::SharedRandom) {
                    return lems_cannot(*span, "draw one number for all cells of a population");
                }
                lems_cannot(*span, "give each cell of a population a value of its own")
                    .hint("use a group for each value, or for random values a state that starts from `random()`")
            }),
            Cells::TimesByCell(_) | Cells::Spikes(_) => {
                Some(lems_cannot(group.name.span, "give each cell of a population spike times of its own"))
            }
            _ => None,
        });
    }
    for (_, Value { span, .. }) in
        program.projections.iter().filter_map(|projection| projection.synapse.varying().next())
    {
        obstacles.push(lems_cannot(*span, "give each synapse a value of its own, but for its weight and its delay"));
    }
    for sampled in program.injections.iter().filter(|injection| !injection.events.is_empty()) {
        obstacles.push(lems_cannot(sampled.stimulus.span, "read a sampled current"));
    }
    obstacles.extend(program.timeline.first().map(|set| lems_cannot(set.span, "set a state or a weight during a run")));
    for (recorded, file) in &program.records {
        obstacles.extend(match recorded {
            Recorded::Rate(..) => Some(lems_cannot(file.span, "record a rate").hint("record the spikes")),
            Recorded::AtSpikes(..) => Some(lems_cannot(file.span, "record a value at spikes")),
            Recorded::Variables(_, Interval::Every(_) | Interval::From { .. } | Interval::End) => {
                Some(Code::NoEffect.at(file.span, "LEMS cannot leave rows out, so this will have one for every step"))
            }
            Recorded::Spikes(Listened { start: Some(_), .. }) => {
                Some(Code::NoEffect.at(file.span, "LEMS cannot leave spikes out, so this will have all of them"))
            }
            _ => None,
        });
    }
    obstacles
}

/// Returns the error for the first thing in a type that LEMS cannot express, if there is one.
fn first_obstacle_in(ty: &ComponentType, run: Option<&Run>) -> Option<Diagnostic> {
    let component = ty.component;
    let first_place_of =
        |test: fn(&Head) -> bool| component.terms().find(|(term, _)| term.has(&test)).map(|(_, span)| span);
    if let Some((span, what)) = component.need_of_direct_engine() {
        return Some(lems_cannot(span, what));
    }
    if let Some(change) = component.changes.first() {
        return Some(lems_cannot(change.span, "let a synapse or a stimulus change a state of its cell"));
    }
    if component.takes_spikes()
        && let Some((_, read)) = component.reads_of(End::Pre).next()
    {
        return Some(lems_cannot(read.span, "let a synapse both take spikes and read the cell that sends them"));
    }
    if let Some((_, read)) = component.reads_of(End::Post).find(|(name, _)| ty.hides(name)) {
        return Some(lems_cannot(read.span, "let a synapse read a variable of its cell that it has itself"));
    }
    if let Some(span) = first_place_of(|head| matches!(head, Head::Poisson(_))) {
        return Some(lems_cannot(span, "draw from a Poisson distribution"));
    }
    if let Some(span) = first_place_of(|head| matches!(head, Head::Call(function) if LACKING.contains(&function.name)))
    {
        return Some(lems_cannot(span, "take `atan`, `asin` or `acos`"));
    }
    if let Some(event) = component.events.iter().find(|event| matches!(event.sent, Some(Sent::Event(_)))) {
        return Some(lems_cannot(event.span, "let a projection carry events other than spikes"));
    }
    if let Some(span) = first_multiplicative_noise(component) {
        return Some(lems_cannot(span, "take Heun's step, which noise needs if its size depends on a noisy state"));
    }
    if run.is_some() {
        return None;
    }
    let noise = component.variables.values().find(|variable| matches!(variable.role, Role::Noise));
    let span = noise.map(|noise| noise.span).or_else(|| first_place_of(|head| matches!(head, Head::Step)))?;
    Some(lems_cannot(span, "read the step, and this file has no `run` to give it"))
}

/// Returns the place of the first state in whose derivative the size of a noise depends on a noisy state.
fn first_multiplicative_noise(component: &Component) -> Option<Span> {
    let is_noise = |name: &str| matches!(component.role_of(name), Some(Role::Noise));
    let rate_of =
        |name: &str| if let Some(Role::State { rate, .. }) = component.role_of(name) { rate.as_ref() } else { None };
    let is_noisy = |name: &&str| rate_of(name).is_some_and(|rate| rate.variables().into_iter().any(is_noise));
    let (_, state) = component.variables.iter().find(|(name, _)| {
        let factors = rate_of(name).and_then(|rate| variables_scaling_noise(rate, &is_noise));
        factors.is_some_and(|factors| component.needed_by(factors).iter().any(is_noisy))
    })?;
    Some(state.span)
}
