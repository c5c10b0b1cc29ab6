//! Writes down the statements that a reference simulator runs for a component, in its order.
//!
//! Each instance's expressions are read a second time, as a [`Part`]. `jlems.rs` and `neuron.rs` then put the parts in
//! order.

mod jlems;
mod neuron;
mod settling;

use std::collections::HashSet;

use indexmap::IndexMap;

use super::instances::{Definition, Equation, InstanceId};
use super::{Flattener, Typed};
use crate::expr::{Expr, Reference, Symbol, symbols};
use crate::lems::raw;
use crate::model::{Action, Assignment, Schedule, Scheme};
use crate::source::{Code, Result, Text};

/// What one instance does.
#[derive(Default)]
struct Part {
    /// Fills its copies of the time and of its requirements.
    copy_in: Vec<Action>,
    /// Fills the copies of its exposures.
    copy_out: Vec<Action>,
    on_start: Vec<Action>,
    schemes: Vec<Scheme>,
    outside_regimes: Block,
    regimes: Option<Regimes>,
}

/// The dynamics of a regime, or those outside any.
#[derive(Default)]
struct Block {
    derived: Vec<Action>,
    derivatives: Vec<Assignment>,
    conditions: Vec<Action>,
}

struct Regimes {
    /// Makes the initial regime the active one.
    choose_first: Action,
    enter_first: Vec<Action>,
    /// Notes which regime is active, since its conditions are all tried even if one of them leaves it.
    note_active: Action,
    blocks: Vec<Block>,
}

/// In jLEMS, what passes between two components is copied at set times. NEURON reads it where it is.
#[derive(Default)]
pub(super) struct Copies<'a> {
    names: Vec<String>,
    /// Each with what it is a copy of.
    requirements: IndexMap<(InstanceId, &'a str), (Typed, Expr)>,
    exposures: IndexMap<(InstanceId, &'a str), (Typed, Expr)>,
    /// By what they are copies of. They are filled after the component's turn, as exposures are.
    of_peer: IndexMap<(InstanceId, Expr), Typed>,
    /// The states and derived variables.
    assigned: HashSet<String>,
}

impl Copies<'_> {
    pub fn exposure(&self, id: InstanceId, name: &str) -> Option<Typed> {
        let exposures: &IndexMap<(InstanceId, &str), _> = &self.exposures;
        exposures.get(&(id, name)).map(|(copy, _)| copy.clone())
    }
}

impl<'a> Flattener<'a, '_, '_> {
    pub(super) fn schedule(&mut self) -> Result<Schedule> {
        let instances = self.instances[..self.running].iter();
        let variables = instances.flat_map(|own| {
            own.resolved.iter().filter(|(name, _)| !matches!(own.definitions[*name], Definition::Value(_)))
        });
        let assigned = variables.filter_map(|(_, own)| Some(own.expr.as_name()?.to_owned())).collect();
        self.copies = Some(Copies { assigned, ..Copies::default() });
        (0..self.running).for_each(|id| self.add_exposures(id));

        let changing = self.mechanism.changing_variables().into_iter().map(String::from).collect();
        let mut parts = (0..self.running).map(|id| self.part(id, &changing)).collect::<Result<Vec<_>>>()?;
        let mut schedule = Schedule::new(self.setting.context.reference);
        schedule.on_event = self.on_event()?;

        let Copies { names, requirements, exposures, of_peer, .. } = self.copies.take().unwrap_or_default();
        let fill = |(copy, original): &(Typed, Expr)| Some(Action::assign(copy.expr.as_name()?, original));
        requirements.iter().for_each(|((id, _), pair)| parts[*id].copy_in.extend(fill(pair)));
        exposures.iter().for_each(|((id, _), pair)| parts[*id].copy_out.extend(fill(pair)));
        of_peer.into_iter().for_each(|((id, original), copy)| parts[id].copy_out.extend(fill(&(copy, original))));
        let named = |(copy, original): &(Typed, Expr)| Some((original.as_name()?.into(), copy.expr.as_name()?.into()));
        (schedule.copies, schedule.exposures) = (names, exposures.values().filter_map(named).collect());
        match schedule.reference {
            Reference::Jlems => self.order_as_jlems(&parts, &mut schedule),
            Reference::Neuron => self.order_as_neuron(&parts, &mut schedule),
        }
        Ok(schedule)
    }

    fn add_exposures(&mut self, id: InstanceId) {
        let instance = &self.instances[id];
        // A variable with the name of an exposure is exposed even if it does not say so.
        let implied = instance.component.ty.exposures.keys().map(|name| (*name, *name));
        let all: IndexMap<_, _> = implied.chain(instance.exposures.iter().map(|(name, own)| (*name, *own))).collect();
        let is_own_type = !instance.component.ty.is_core && self.setting.context.reference == Reference::Jlems;
        let span = instance.component.ty.span;
        for (name, variable) in all {
            if is_own_type && name != variable {
                let warning = Code::ReferenceDiffers
                    .at(span, format!("jLEMS may lose `{variable}`, which is exposed as `{name}`, and read 0"));
                self.library
                    .report
                    .add(warning.hint("the file is followed here: for the two to agree, give both one name"));
            }
            if let Some(value) = self.instances[id].resolved.get(variable).cloned()
                && let Some(copy) = self.copy_of(id, &format!("exposed_{name}"), &value)
                && let Some(copies) = &mut self.copies
            {
                copies.exposures.insert((id, name), (copy, value.expr));
            }
        }
    }

    /// A variable that only the schedule has. `None` while no schedule is being written.
    pub(super) fn new_copy(&mut self, id: InstanceId, hint: &str) -> Option<String> {
        let copies = self.copies.as_mut()?;
        let name = self.setting.names.fresh(&format!("{}{hint}", self.instances[id].prefix));
        copies.names.push(name.clone());
        copies.assigned.insert(name.clone());
        Some(name)
    }

    /// `None` where the reference makes no copy, or where a copy could never be out of date.
    fn copy_of(&mut self, id: InstanceId, hint: &str, value: &Typed) -> Option<Typed> {
        let copies = self.copies.as_ref().filter(|_| self.setting.context.reference == Reference::Jlems)?;
        let changes = |symbol: &&Symbol| symbol.name().is_none_or(|name| copies.assigned.contains(name));
        let name = symbols([&value.expr]).iter().any(changes).then(|| self.new_copy(id, hint))??;
        Some(Typed::new(Expr::named(&name), value.dimension))
    }

    /// What an instance reads for a requirement, or for the time.
    pub(super) fn copied_in(&mut self, id: InstanceId, name: &'a str, value: Typed) -> Typed {
        if let Some((copy, _)) = self.copies.as_ref().and_then(|copies| copies.requirements.get(&(id, name))) {
            return copy.clone();
        }
        let Some(copy) = self.copy_of(id, &format!("own_{name}"), &value) else { return value };
        self.copies
            .iter_mut()
            .for_each(|all| drop(all.requirements.insert((id, name), (copy.clone(), value.expr.clone()))));
        copy
    }

    /// What one end of a junction reads for a variable of the other.
    pub(super) fn seen_of_peer(&mut self, id: InstanceId, value: Typed) -> Typed {
        let key = (id, value.expr.clone());
        if let Some(copy) = self.copies.as_ref().and_then(|copies| copies.of_peer.get(&key)) {
            return copy.clone();
        }
        let copy = self.setting.context.sees_peer_late.then(|| self.copy_of(id, "last_peer", &value));
        let Some((copy, copies)) = copy.flatten().zip(self.copies.as_mut()) else { return value };
        copies.of_peer.entry(key).or_insert(copy).clone()
    }

    fn part(&mut self, id: InstanceId, changing: &HashSet<String>) -> Result<Part> {
        let Some(dynamics) = self.instances[id].component.ty.dynamics else { return Ok(Part::default()) };
        let conditions = self.conditions(id)?;
        let mut block = |regime, derivatives: Vec<raw::TimeDerivative<'a>>| {
            let derivatives = self.derivatives(id, derivatives.into_iter())?;
            let derivatives = derivatives.into_iter().map(|(state, rate)| Assignment::new(state, rate)).collect();
            let conditions = conditions.iter().filter(|(own, _)| *own == regime).map(|(_, action)| action.clone());
            Ok(Block { derived: self.derived(id, regime, changing)?, derivatives, conditions: conditions.collect() })
        };
        let outside_regimes = block(None, dynamics.time_derivative().collect())?;
        let blocks =
            dynamics.regime().enumerate().map(|(number, own)| block(Some(number), own.time_derivative().collect()));
        let blocks = blocks.collect::<Result<_>>()?;
        let regimes = self.initial_regime(id).map(|(number, first)| {
            let (state, active) = self.regime(id);
            Ok(Regimes {
                choose_first: Action::assign(&state, number as f64),
                enter_first: self.entry(id, first, &mut Vec::new())?,
                note_active: Action::assign(active.as_name().unwrap_or(&state), Expr::named(&state)),
                blocks,
            })
        });
        Ok(Part {
            on_start: self.on_start(id)?.into_iter().map(Action::Assign).collect(),
            schemes: self.schemes(id)?,
            outside_regimes,
            regimes: regimes.transpose()?,
            ..Part::default()
        })
    }

    /// Neither reference sorts derived variables by what they need.
    fn derived(&mut self, id: InstanceId, regime: Option<usize>, changing: &HashSet<String>) -> Result<Vec<Action>> {
        let instance = &self.instances[id];
        let mut equations: Vec<_> = instance.equations.iter().filter(|own| own.regime == regime).copied().collect();
        let flat_name = |equation: &Equation| instance.resolved[equation.name.text].expr.as_name();
        if id == self.top && self.setting.subject.is_some() {
            // The export writes a density's law itself.
            equations.sort_by_key(|own| flat_name(own).and_then(|name| self.mechanism.derived.get_index_of(name)));
        } else if self.setting.context.reference == Reference::Jlems {
            equations.sort_by_key(|own| !matches!(own.definition, Definition::Derived(raw) if raw.select().is_some()));
        }
        let is_state = |own: &Equation| matches!(instance.definitions[own.name.text], Definition::State(_));
        let ahead = equations.iter().filter(|own| !instance.component.ty.is_core && !is_state(own));
        let mut ahead: IndexMap<_, _> =
            ahead.rev().filter_map(|own| Some((flat_name(own)?.to_owned(), *own))).collect();
        ahead.retain(|name, _| changing.contains(name));

        let mut actions = Vec::new();
        for Equation { name, definition, .. } in equations {
            let action = self.derivation(id, name, definition)?;
            if let Action::Assign(Assignment { state, value }) = &action {
                if let Some(later) = symbols([value]).iter().find_map(|symbol| ahead.get(symbol.name()?)) {
                    self.warn_of_late_value(name, later);
                }
                ahead.swap_remove(state);
            }
            actions.push(action);
        }
        Ok(actions)
    }

    fn warn_of_late_value(&self, reader: Text, later: &Equation) {
        let (name, span) = (later.name.text, later.name.span);
        let warning = Code::Approximation.at(reader.span, format!("`{reader}` reads `{name}` from the step before"));
        let hint = match later.definition {
            Definition::Conditional(_) => format!(
                "jNeuroML works out conditional variables last, in their order: make `{reader}` one, after `{name}`"
            ),
            _ => format!("jNeuroML works out derived variables in their order: move `{name}` before `{reader}`"),
        };
        self.library.report.add(warning.see(span, "derived here").hint(hint));
    }

    /// The dynamics of a regime, each under the condition that it is active.
    fn in_each_regime(&self, id: InstanceId, regimes: &Regimes, work: impl Fn(&Block) -> Vec<Action>) -> Vec<Action> {
        let guarded =
            regimes.blocks.iter().enumerate().flat_map(|(number, own)| self.in_regime(id, Some(number), work(own)));
        [regimes.note_active.clone()].into_iter().chain(guarded).collect()
    }
}
