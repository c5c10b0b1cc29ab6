//! What the blocks of a file do to its variables.

use std::collections::{BTreeMap, BTreeSet};

use nmlcc_base::Span;

use crate::nmodl::graph::{Slot, Value};
use crate::nmodl::syntax::Name;

/// The new values of some variables.
pub type Changes = BTreeMap<Slot, Value>;

#[derive(Debug, Default)]
pub struct Effects {
    /// What every variable holds after `INITIAL`.
    pub start: Changes,
    /// What one step leaves, apart from the integration of the derivatives.
    pub step: Changes,
    pub derivatives: Changes,
    /// The currents, and the concentrations that the mechanism writes.
    pub outputs: Changes,
    pub on_event: Option<Changes>,
    /// The deadline of each timer, and what happens at it.
    pub timers: Vec<(Slot, Changes)>,
    pub schemes: Vec<SchemeEffects>,
    /// The values that a step gives to variables on all of its paths, in order. A step written with `dt` is among them.
    pub stages: Vec<(Slot, Value)>,
    /// The variables that a block reads before it writes them, and so remembers from the step before.
    pub remembered: BTreeSet<Slot>,
    /// The variables that any statement assigns to.
    pub written: BTreeSet<Slot>,
    /// The variables of the timers that an event from a connection starts.
    pub per_connection: BTreeSet<Slot>,
    /// The variables of which only the change since the start is kept.
    pub offsets: BTreeSet<Slot>,
    /// The `GLOBAL` parameters that a table reads and does not list after `DEPEND`.
    pub frozen_in_tables: BTreeSet<Slot>,
    pub is_implicit: bool,
}

/// What a `KINETIC` block says.
#[derive(Debug, Default)]
pub struct SchemeEffects {
    pub name: Name,
    pub states: BTreeSet<Slot>,
    pub reactions: Vec<ReactionEffects>,
    /// The states that get a flux by `<<`.
    pub fed: BTreeSet<Slot>,
    pub volumes: Changes,
    pub conserved: Vec<Conserved>,
    pub starts_at_rest: bool,
}

#[derive(Debug)]
pub struct ReactionEffects {
    pub reactants: Vec<Value>,
    pub products: Vec<Value>,
    pub forward: Value,
    pub backward: Value,
    /// How many of each state the reaction makes.
    pub gains: BTreeMap<Slot, f64>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Conserved {
    /// Each state of the sum with its factor.
    pub terms: BTreeMap<Slot, f64>,
    pub total: Value,
    /// The state whose equation NEURON replaces with this sum.
    pub last: Slot,
    /// What the sum leaves for that state.
    pub rest: Value,
}

impl Effects {
    /// Returns the changes of an event from a connection, and those of the timers.
    pub fn events(&self) -> impl Iterator<Item = &Changes> {
        self.on_event.iter().chain(self.timers.iter().map(|(_, changes)| changes))
    }

    /// Returns the changes of a step and of all events.
    pub fn updates_mut(&mut self) -> impl Iterator<Item = &mut Changes> {
        let timers = self.timers.iter_mut().map(|(_, changes)| changes);
        std::iter::once(&mut self.step).chain(&mut self.on_event).chain(timers)
    }

    /// Returns every value, so that a pass can rewrite them all.
    pub fn values_mut(&mut self) -> Vec<&mut Value> {
        let timers = self.timers.iter_mut().map(|(_, changes)| changes);
        let changes = [&mut self.start, &mut self.step, &mut self.derivatives, &mut self.outputs];
        let changes = changes.into_iter().chain(&mut self.on_event).chain(timers);
        let mut values: Vec<&mut Value> = changes.flat_map(|changes| changes.values_mut()).collect();
        values.extend(self.stages.iter_mut().map(|(_, value)| value));
        for scheme in &mut self.schemes {
            values.extend(scheme.volumes.values_mut());
            values.extend(scheme.conserved.iter_mut().flat_map(|sum| [&mut sum.total, &mut sum.rest]));
            for reaction in &mut scheme.reactions {
                values.extend(reaction.reactants.iter_mut().chain(&mut reaction.products));
                values.extend([&mut reaction.forward, &mut reaction.backward]);
            }
        }
        values
    }
}

impl SchemeEffects {
    /// Returns the values that the scheme of a mechanism shows.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        let reactions = self.reactions.iter().flat_map(|reaction| {
            reaction.reactants.iter().chain(&reaction.products).copied().chain([reaction.forward, reaction.backward])
        });
        let summed = self.conserved.iter().flat_map(|sum| sum.terms.keys());
        let volumes = summed.filter_map(|state| self.volumes.get(state).copied());
        reactions.chain(self.conserved.iter().map(|sum| sum.total)).chain(volumes)
    }
}
