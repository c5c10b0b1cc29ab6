//! What other LEMS simulators need, and what they cannot be told.

use nmlcc_base::{Code, Diagnostic, Dimension, Span, tidy};

use super::component_type::ComponentType;
use crate::check::factors_of_noise;
use crate::program::{Cells, Component, Interval, Program, Recorded, Role, Run, Value};
use crate::syntax::Kind;
use crate::term::{End, Head};

/// An adaptive method may be given a step that is far too long for Euler's.
const EULER_STEPS_PER_ADAPTIVE_STEP: f64 = 100.0;

pub fn step(run: &Run) -> f64 {
    match &run.method {
        Some(method) if method.text == "euler" => run.step,
        method => {
            let is_adaptive = method.as_ref().is_some_and(|own| own.text == "rk45");
            let step = run.step / if is_adaptive { EULER_STEPS_PER_ADAPTIVE_STEP } else { 1.0 };
            tidy(step, step)
        }
    }
}

/// All that any cell adds up. It is empty if every attachment has a current, and that is all.
pub fn sums(program: &Program) -> Vec<(String, Dimension)> {
    let variables = program.components.iter().flat_map(|own| &own.variables);
    let summed = variables.filter(|(_, own)| matches!(own.role, Role::Summed));
    let mut sums: indexmap::IndexMap<_, _> =
        summed.map(|(name, own)| (format!("{name}_post"), own.dimension)).collect();
    if !sums.is_empty() || program.components.iter().any(|own| own.kind == Kind::Synapse && !own.has_current()) {
        sums.insert("i".into(), Dimension::CURRENT);
    }
    sums.into_iter().collect()
}

fn lacks(span: Span, what: &str) -> Diagnostic {
    Code::Unsupported.at(span, format!("LEMS cannot {what}"))
}

/// Errors, and warnings for what is only left out.
pub fn obstacles(program: &Program, types: &[ComponentType]) -> Vec<Diagnostic> {
    let mut all = Vec::from_iter(
        program.components.iter().zip(types).filter_map(|(own, ty)| in_component(own, ty, program.run.is_some())),
    );
    for group in &program.groups {
        all.extend(match &group.cells {
            Cells::Model(used) => used.varying().next().map(|(_, Value { span, .. })| {
                lacks(*span, "give each cell of a population a value of its own")
                    .hint("use a group for each value, or for random values a state that starts from `random()`")
            }),
            Cells::OwnTimes(_) | Cells::Spikes(_) => {
                Some(lacks(group.name.span, "give each cell of a population spike times of its own"))
            }
            _ => None,
        });
    }
    let of_synapses = program.projections.iter().filter_map(|own| own.synapse.varying().next());
    all.extend(of_synapses.map(|(_, Value { span, .. })| {
        lacks(*span, "give each synapse a value of its own, but for its weight and its delay")
    }));
    let sampled = program.injections.iter().filter(|own| !own.events.is_empty());
    all.extend(sampled.map(|own| lacks(own.stimulus.span, "read a sampled current")));
    for (what, file) in &program.records {
        all.extend(match what {
            Recorded::Rate(..) => Some(lacks(file.span, "record a rate").hint("record the spikes")),
            Recorded::Variables(_, Interval::Every(_) | Interval::End) => {
                Some(Code::NoEffect.at(file.span, "LEMS cannot leave rows out, so this will have one for every step"))
            }
            _ => None,
        });
    }
    all
}

fn in_component(component: &Component, ty: &ComponentType, has_run: bool) -> Option<Diagnostic> {
    let is_noise = |name: &str| matches!(component.role_of(name), Some(Role::Noise));
    let rate_of =
        |name: &str| if let Some(Role::State { rate, .. }) = component.role_of(name) { rate.as_ref() } else { None };
    let is_noisy = |name: &&str| rate_of(name).is_some_and(|rate| rate.variables().into_iter().any(is_noise));
    let with = |test: fn(&Head) -> bool| component.terms().find(|(term, _)| term.has(&test)).map(|(_, span)| span);
    let noise = component.variables.iter().find(|(name, _)| is_noise(name)).map(|(_, own)| own.span);
    let multiplicative = component.variables.iter().find(|(name, _)| {
        let factors = rate_of(name).and_then(|rate| factors_of_noise(rate, &is_noise));
        component.needed_by(factors.unwrap_or_default()).iter().any(is_noisy)
    });
    let found = [
        (component.changes.first().map(|own| own.span), "let a synapse or a stimulus change a state of its cell"),
        (
            component.reads_of(End::Pre).next().filter(|_| component.takes_spikes()).map(|own| own.1.span),
            "let a synapse both take spikes and read the cell that sends them",
        ),
        (
            component.reads_of(End::Post).find(|(name, _)| ty.hides(name)).map(|own| own.1.span),
            "let a synapse read a variable of its cell that it has itself",
        ),
        (with(|head| matches!(head, Head::Poisson(_))), "draw from a Poisson distribution"),
        (
            multiplicative.map(|own| own.1.span),
            "take Heun's step, which noise needs if its size depends on a noisy state",
        ),
        (
            noise.or(with(|head| matches!(head, Head::Step))).filter(|_| !has_run),
            "read the step, and this file has no `run` to give it",
        ),
    ];
    found.into_iter().find_map(|(span, what)| Some(lacks(span?, what)))
}
