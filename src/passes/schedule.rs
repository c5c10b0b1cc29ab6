//! Makes a kernel do what a reference simulator does, statement by statement.
//!
//! ```text
//! y := 2*x;  step x by -x/tau;  record y   ->   x = x - dt*x/tau;  y = 2*x
//! ```
//!
//! Every variable starts out as a state. Those that no later step reads are then dead code.
//!
//! For a mechanism that has a schedule, it takes the place of `inline.rs` and of the solvers.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};

use super::actions::{Performer, SPIKES, SchemeMethods, Values, assignments};
use super::fold;
use super::inline::{hints, outward, simplifier_for, substituted};
use super::kinetic::{SchemeStart, SchemeStep};
use super::system::System;
use crate::expr::{Dependence, Expr, Reference, Rewriter, Symbol};
use crate::model::{
    Action, Copied, FirstCurrent, FirstSum, KernelCurrent, Kind, Mechanism, Output, Parameter, Schedule, Update,
};
use crate::names::Namer;

/// Turns a mechanism into a solved system that does what its schedule says.
pub fn write_out(mechanism: &Mechanism, schedule: &Schedule, scheme_start: SchemeStart) -> System {
    let mut system = System::of(mechanism);
    let mut schedule = schedule.clone();
    let is_jlems = schedule.reference == Reference::Jlems;
    let exposures: Values =
        schedule.exposures.iter().map(|Copied { original, copy }| (original.clone(), Expr::named(copy))).collect();
    let shown = |expr: &Expr| substituted(expr, &exposures);
    let mut copies: Vec<_> = schedule.exposures.clone();
    for name in &mechanism.recorded {
        let state = add_recorded_state(&mut schedule, mechanism.kind, &mut system.names, name, &mut copies);
        system.kernel.recorded.insert(name.clone(), state);
    }
    if is_jlems {
        // An attachment learns of its cell's spike only with the next currents.
        schedule.with_currents.splice(..0, std::mem::take(&mut schedule.after_row));
    }
    schedule.with_currents.extend(mechanism.with_currents.iter().cloned().map(Action::Assign));
    fix_start(&mut schedule, mechanism, &mut system);
    fix_times(&mut schedule, mechanism.kind);

    let mut variables: IndexSet<_> = mechanism.states.iter().chain(&schedule.copies).cloned().collect();
    variables.extend(schedule.phases().into_iter().flat_map(|actions| assigned(actions)));
    let mut simplifier = simplifier_for(mechanism);
    let mut simplify = |expr: &Expr| simplifier.apply(expr);
    let mut definitions = Values::new();
    for (name, value) in mechanism.derived.iter().filter(|(name, _)| !variables.contains(*name)) {
        definitions.insert(name.clone(), simplify(&substituted(value, &definitions)));
    }

    let schemes = match schedule.reference {
        Reference::Jlems => SchemeMethods { start: SchemeStart::FirstState, step: SchemeStep::Exact },
        Reference::Neuron => SchemeMethods { start: scheme_start, step: SchemeStep::Implicit },
    };
    let mut performer = Performer::new(&definitions, &mut simplify, schemes);
    let voltage = mechanism.voltage.as_ref().map(|voltage| performer.now(&shown(voltage)));
    let outputs = mechanism.outputs.iter();
    system.outputs =
        outputs.map(|output| Output { value: performer.now(&shown(&output.value)), ..output.clone() }).collect();

    performer.perform(&schedule.with_currents);
    for current in &mechanism.currents {
        let value = outward(&shown(&current.value), &mut |expr| performer.now(expr));
        system.kernel.currents.push(KernelCurrent { sum: current.sum.clone(), value, conductance: 0.0.into() });
    }
    let with_currents = std::mem::take(&mut performer.values);
    let mut perform = |actions: &[Action], before: Values| {
        performer.values = before;
        performer.perform(actions);
        std::mem::take(&mut performer.values)
    };
    let mut start = perform(&schedule.start, variables.iter().map(|name| (name.clone(), 0.0.into())).collect());
    let receives = matches!(mechanism.kind, Kind::Point | Kind::Junction) || mechanism.receives_events;
    let on_event = if receives { &schedule.on_event[..] } else { &[] };
    let mut step = perform(&schedule.step, Values::new());
    let after_row = perform(&schedule.after_row, Values::new());
    let mut on_event = perform(on_event, Values::new());
    if is_jlems {
        performer.values = start.clone();
        let first = mechanism.currents.iter().filter_map(|current| {
            Some(FirstCurrent { sum: current.sum.symbol()?, value: performer.now(&shown(&current.value)) })
        });
        system.kernel.first_currents = first.filter(|current| !current.value.is(0.0)).collect();
    }
    start.shift_remove(SPIKES);
    on_event.shift_remove(SPIKES);
    system.spikes = step.shift_remove(SPIKES).unwrap_or_else(|| 0.0.into());
    system.voltage = voltage;
    system.kernel.hints =
        hints(&with_currents.iter().chain(&step).map(|(name, value)| (name.clone(), value.clone())).collect());

    let mut phases = Phases { start, later: [with_currents, step, after_row, on_event] };
    phases.merge_equal(&copies, &mut system);
    phases.write_out_constants(mechanism, &mut system);
    let Phases { start, later: [with_currents, step, after_row, on_event] } = phases;
    let kernel = &mut system.kernel;
    kernel.states = start.keys().cloned().collect();
    kernel.initial = assignments(start);
    kernel.with_currents = assignments(with_currents);
    kernel.on_event = assignments(on_event);
    if mechanism.kind == Kind::PointCell {
        // Its spikes depend on the values from before the step, as those of `after_step` do.
        kernel.after_step = assignments(step);
    } else {
        kernel.step = step.into_iter().map(|(state, value)| Update { state, value, derivative: None }).collect();
        kernel.after_step = assignments(after_row);
    }
    System { reference: Some(schedule.reference), ..system }
}

/// Returns the variables that the actions assign to.
fn assigned(actions: &[Action]) -> Vec<String> {
    let mut names = Vec::new();
    for mut action in actions.iter().cloned() {
        action.visit(&mut |_| {}, &mut |name| names.push(name.clone()));
    }
    names
}

/// Adds to a schedule the actions that keep a variable's value from the end of a step until samples are taken, which is
/// after the next events and currents. Returns the new state that a sample reads. The variable and its first copy are
/// added to `copies`.
fn add_recorded_state(
    schedule: &mut Schedule,
    kind: Kind,
    names: &mut Namer,
    name: &str,
    copies: &mut Vec<Copied>,
) -> String {
    let shown = schedule
        .exposures
        .iter()
        .find(|exposure| exposure.original == name)
        .map_or(name, |exposure| &exposure.copy)
        .to_owned();
    let kept = names.fresh(&format!("recorded_{name}"));
    let keep = Action::assign(&kept, Expr::named(&shown));
    copies.push(Copied { original: shown, copy: kept.clone() });
    schedule.start.push(keep.clone());
    if schedule.reference == Reference::Neuron || kind == Kind::PointCell {
        schedule.step.push(keep);
        return kept;
    }
    let sampled = names.fresh(&format!("sampled_{name}"));
    schedule.with_currents.insert(0, Action::assign(&sampled, Expr::named(&kept)));
    schedule.with_currents.push(keep.clone());
    // In jLEMS, the spike of an input's own cell reaches it before the row is written.
    if let Some(Action::When(_, answer)) = schedule.after_row.last_mut() {
        answer.push(keep);
    }
    sampled
}

/// Makes a mechanism's schedule keep the value that a recording of a variable would show, and returns what reads it
/// when the currents are computed. A mechanism with no schedule stays as it is, and the result is the variable itself.
pub fn keep_value_for_row(mechanism: &mut Mechanism, variable: &str) -> Expr {
    let mut names = Namer::default().claiming(mechanism.variables());
    let Some(schedule) = &mut mechanism.schedule else { return Expr::named(variable) };
    Expr::named(&add_recorded_state(schedule, mechanism.kind, &mut names, variable, &mut Vec::new()))
}

/// Replaces the symbols that `lookup` gives a value for, in all the actions.
fn replace(actions: &mut [Action], lookup: &dyn Fn(&Symbol) -> Option<Expr>) {
    let mut rewriter = Rewriter::substituting(lookup);
    for action in actions {
        action.visit(&mut |expr| *expr = rewriter.apply(expr), &mut |_| {});
    }
}

/// Makes the start read 0 for the time and for sums of currents, since none have been added up yet. A point cell takes
/// its sums from new parameters.
fn fix_start(schedule: &mut Schedule, mechanism: &Mechanism, System { kernel, names, .. }: &mut System) {
    for sum in mechanism.symbols().into_iter().filter(|symbol| symbol.is_sum() && mechanism.kind == Kind::PointCell) {
        let name = names.fresh(&format!("first_{sum}"));
        kernel.parameters.push(Parameter { name: name.clone(), value: 0.0, unit: String::new(), is_pinned: false });
        kernel.first_sums.push(FirstSum { sum, parameter: name });
    }
    replace(&mut schedule.start, &|symbol| {
        let parameter =
            kernel.first_sums.iter().find(|first| first.sum == *symbol).map(|first| Expr::named(&first.parameter));
        parameter.or_else(|| (*symbol == Symbol::Time || symbol.is_sum()).then(|| 0.0.into()))
    });
}

/// Shifts the time that a schedule of NEURON reads: by a whole step in its step, and by half a step in the currents of
/// a density. `time.rs` says which time a kernel reads in each phase. A schedule of jLEMS stays as it is.
fn fix_times(schedule: &mut Schedule, kind: Kind) {
    let later = |steps: f64| {
        move |symbol: &Symbol| {
            (*symbol == Symbol::Time).then(|| Expr::from(Symbol::Time) + steps * Expr::from(Symbol::Step))
        }
    };
    if schedule.reference == Reference::Neuron {
        replace(&mut schedule.step, &later(1.0));
        if kind == Kind::Density {
            replace(&mut schedule.with_currents, &later(0.5));
        }
    }
}

/// What each variable is set to, at the start and in each phase of a step.
struct Phases {
    start: Values,
    /// The phases with the currents, in the step, after the row, and on an event.
    later: [Values; 4],
}

impl Phases {
    /// Drops each copy that is never out of date, and makes the phases, the system and its recordings read the
    /// original.
    fn merge_equal(&mut self, copies: &[Copied], system: &mut System) {
        let mut originals: IndexMap<String, String> = IndexMap::new();
        for Copied { original, copy } in copies {
            let original = originals.get(original).unwrap_or(original).clone();
            if [&self.start].into_iter().chain(&self.later).all(|values| values.get(&original) == values.get(copy)) {
                originals.insert(copy.clone(), original);
            }
        }
        for state in system.kernel.recorded.values_mut() {
            *state = originals.get(state).unwrap_or(state).clone();
        }
        self.start.retain(|name, _| !originals.contains_key(name));
        self.replace(&originals.into_iter().map(|(copy, original)| (copy, Expr::named(&original))).collect(), system);
    }

    /// Replaces each variable that is only ever given its first value by that value, which need not be read from
    /// memory. It leaves one whose first value is not fixed, or which a caller can make differ from that.
    fn write_out_constants(&mut self, mechanism: &Mechanism, system: &mut System) {
        let mut done = HashSet::new();
        loop {
            let mut changes = Dependence::on(|symbol| !system.kernel.is_fixed(symbol));
            let is_constant = |(name, first): &(&String, &Expr)| {
                let keeps = |value: &Expr| value == *first || value.as_name() == Some(name);
                !changes.of(first)
                    && !mechanism.can_be_set_apart(name, first)
                    && self.later.iter().filter_map(|values| values.get(*name)).all(keeps)
                    && done.insert((*name).clone())
            };
            let constants: Values =
                self.start.iter().filter(is_constant).map(|(name, value)| (name.clone(), value.clone())).collect();
            drop(changes);
            if constants.is_empty() {
                return;
            }
            self.replace(&constants, system);
        }
    }

    /// Replaces variables wherever they are read after the start, and drops the later assignments to them.
    fn replace(&mut self, replacements: &Values, system: &mut System) {
        let mut rewriter = Rewriter::new(|expr: Expr| {
            expr.as_name().and_then(|name| replacements.get(name)).cloned().unwrap_or_else(|| fold::node(expr))
        });
        for values in &mut self.later {
            for value in values.values_mut() {
                *value = rewriter.apply(value);
            }
            values.retain(|name, value| !replacements.contains_key(name) && value.as_name() != Some(name));
        }
        system.map_expressions(|expr| rewriter.apply(expr));
    }
}
