//! What the caller tells the flattener about the place where a component is used.

use super::typing::Typed;
use crate::expr::Reference;
use crate::lems::Component;
use crate::model::Mechanism;
use crate::names::Namer;
use crate::units::{Dimension, UnitSystem};

/// What the reference simulator does with a component, where it is used.
#[derive(Clone, Copy)]
pub struct Context {
    pub reference: Reference,
    /// Whether to write the reference's order of work down too, as a [`crate::model::Schedule`].
    pub needs_schedule: bool,
    /// The seed for `random` in a derived parameter or an `<Assign>`.
    pub seed: u64,
    /// How often jLEMS starts the component: twice for each one around it.
    pub starts: usize,
    /// Whether this is the end of a junction that jLEMS comes to first, and so has the other end's last voltage.
    pub sees_peer_late: bool,
    /// The port that events from outside arrive at, as an index into the type's, if a connection names one.
    pub port: Option<usize>,
    /// Whether an input counts its spikes, in case they are recorded.
    pub counts_spikes: bool,
}

/// Where a component is used.
pub struct Setting<'a, 's> {
    /// The mechanism to add to. It has the kind, and any parameters that `overrides` read.
    pub mechanism: Mechanism,
    pub system: UnitSystem,
    pub context: Context,
    /// Gives each variable of the mechanism a name that no other has.
    pub names: Namer,
    /// Meets a requirement that no component does, given its name and dimension.
    pub outside: &'s dyn Fn(&str, Dimension) -> Option<Typed>,
    /// The values to take in place of the top component's, by name.
    pub overrides: Vec<(&'s str, Typed)>,
    /// The component that the top one's `ChildInstance` stands for. Its variables get no prefix.
    pub subject: Option<Component<'a>>,
    /// The components around the network, outermost first, which may meet requirements.
    pub enclosing: &'s [Component<'a>],
    /// Whether the top component's `<spike>` children become [`Flat::events`](super::Flat::events).
    pub schedules_spikes: bool,
    /// The language whose hand-written functions to call, in place of the generated ones.
    pub by_hand_language: Option<&'s str>,
}
